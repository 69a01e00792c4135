//! Computes the references that nobody has published, with one peer checked by another.

use crate::peers;
use ode_bench::{AGREEMENT, Case, cases};
use std::error::Error;
use std::path::Path;

/// A peer's method and its relative tolerance.
type Source = (&'static str, f64);

const NON_STIFF: [Source; 2] = [("ivp DOP853", 1e-15), ("differential-equations Verner 9", 1e-14)];
const SOURCES: [(&str, [Source; 2]); 15] = [
    ("robertson", [("ivp Radau", 1e-14), ("CVODE BDF", 1e-14)]),
    ("brusselator", [("CVODE BDF", 1e-14), ("diffsol BDF", 1e-13)]),
    ("lotka", NON_STIFF),
    ("lorenz", NON_STIFF),
    ("hill", NON_STIFF),
    ("saturable", NON_STIFF),
    ("hodgkin", NON_STIFF),
    ("pendulum", NON_STIFF),
    ("stored", NON_STIFF),
    ("grid", NON_STIFF),
    ("recorded", NON_STIFF),
    ("resets", NON_STIFF),
    ("doses", NON_STIFF),
    ("bounces", NON_STIFF),
    ("cell", [("ivp Radau", 1e-14), ("CVODE BDF", 1e-14)]),
];

fn solve(case: &Case, (label, rtol): Source) -> Result<Vec<f64>, String> {
    let peer = peers::contestants(case).into_iter().find(|peer| peer.label() == label);
    peer.and_then(|mut peer| peer.values(rtol, case.floor * rtol))
        .ok_or_else(|| format!("{label} did not solve {} at rtol {rtol:e}", case.name))
}

/// Rewrites the files in `references/`.
pub fn write() -> Result<(), Box<dyn Error>> {
    let mut failures = Vec::new();
    for mut case in cases() {
        let Some(&(name, [first, second])) = SOURCES.iter().find(|(name, _)| *name == case.name)
        else {
            continue;
        };
        case.reference = solve(&case, first)?;
        let gap = case.error(&solve(&case, second)?);
        let origin = format!(
            "{} at rtol {:e}; {} at rtol {:e} differs by {gap:.0e}",
            first.0, first.1, second.0, second.1
        );
        if gap > AGREEMENT {
            failures.push(format!("no reference for {name}: {origin}"));
            continue;
        }
        eprintln!("{name}: {origin}");
        let values: String = case.reference.iter().map(|value| format!("{value:e}\n")).collect();
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("references/{name}.txt"));
        std::fs::write(path, format!("# {origin}\n{values}"))?;
    }
    if failures.is_empty() { Ok(()) } else { Err(failures.join("\n").into()) }
}
