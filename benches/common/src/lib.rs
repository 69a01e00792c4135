//! What the problems and the ensembles share: the accuracies, the tolerances and the tables.

pub mod report;

/// The errors at which solvers are compared, loosest first.
pub const ACCURACIES: [f64; 2] = [1e-4, 1e-8];

/// The most by which two peers may disagree about a reference.
pub const AGREEMENT: f64 = ACCURACIES[1] / 100.0;

/// The relative tolerances of a sweep: 1e-1 to 1e-13 in half decades.
pub fn tolerances() -> impl Iterator<Item = f64> {
    (2..=26).map(|halves| 10_f64.powf(-0.5 * f64::from(halves)))
}
