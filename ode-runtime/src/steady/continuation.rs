//! Pseudo-transient continuation: steps in time that lengthen until the states stop moving (C. T.
//! Kelley and D. E. Keyes, SIAM J. Numer. Anal. 35 (1998) 508-523).
//!
//! There, each step is one Newton correction, and the steps grow as the residual falls until the
//! method turns into Newton's. Here the Jacobian may be singular at the steady state. A step then
//! keeps the conserved totals but for rounding, whose effect grows with the step. So each step is
//! solved in full, and is lengthened only while convergence is slow. Where the path can matter, the
//! driver covers the step.

use super::rest::{Finding, RestTest};
use super::rounding;
use super::scales::NEGLIGIBLE;
use super::solver::{Root, Solver};
use super::transient::Transient;
use super::vector::{along, largest, norm, scattered};
use crate::error::Error;
use crate::evaluation::RIGID;
use crate::number::all_finite;
use alloc::vec::Vec;

/// The factor by which a step is lengthened, or shortened after a failure. Each length costs a
/// factorisation, and a length that overshoots the slowest time scale costs accuracy in the totals.
const GROWTH: f64 = 10.0;
/// Once rounding can move a state by this fraction of the largest, longer steps mean nothing.
const SWAMPED: f64 = 1e-2;
/// The bound on the work, in Newton corrections. It is enough to cross the range of `f64` in time.
const MOST_CORRECTIONS: usize = 10_000;

/// How the continuation ended.
pub enum End {
    /// The solution came to rest here.
    Rest(Vec<f64>),
    /// It had all but stopped here when rounding or the bound on the work ended the search. That
    /// happens where the approach is as slow as `1/t`.
    Unconfirmed(Vec<f64>),
    /// It was still moving.
    Moving,
}

/// The state with the smallest derivatives so far.
pub struct Best {
    pub y: Vec<f64>,
    size: f64,
    /// What each derivative is measured against.
    pub units: Vec<f64>,
}

impl Best {
    #[inline]
    pub fn new(solver: &mut Solver<'_>, y: &[f64]) -> Self {
        let units = solver.scales.typical_sizes();
        Self { y: y.to_vec(), size: norm(&solver.model.slope(y), &units), units }
    }

    /// Considers `y`, where the derivatives are `f`.
    #[inline]
    fn offer(&mut self, y: &[f64], f: &[f64]) {
        let size = norm(f, &self.units);
        if size < self.size {
            self.y.copy_from_slice(y);
            self.size = size;
        }
    }
}

/// Follows the solution from `guess` to its end.
#[inline]
pub fn run(
    solver: &mut Solver<'_>,
    transient: &mut Transient,
    guess: &[f64],
    best: &mut Best,
) -> Result<End, Error> {
    let Some(mut y) = consistent_start(solver, guess)? else { return Ok(End::Moving) };
    let sizes = solver.scales.typical_sizes();
    let rounding = rounding::in_equations(&mut solver.model, &y, &sizes);
    // Where a linear model ends is fixed by its conserved totals, which any step keeps.
    let path_matters = !is_linear(solver, &y, &sizes, &rounding);
    let mut h = first_step(solver, &sizes, &rounding);
    if !path_matters {
        // Skipping two lengths saves their factorisations, and leaves the totals ten digits.
        h *= GROWTH * GROWTH;
    }
    let mut test = RestTest::new(y.len());
    solver.corrections = 0;
    while solver.corrections < MOST_CORRECTIONS && (1.0 / h).is_normal() {
        let f = solver.model.slope(&y);
        if f.iter().all(|&f| f == 0.0) {
            return Ok(End::Rest(y));
        }
        best.offer(&y, &f);

        let euler = solver.solve(1.0 / h, &y)?;
        let tolerated = euler.as_ref().is_some_and(|step| transient.tolerates(solver, step));
        let driven = path_matters && !tolerated && !transient.has_ended();
        let mut step = match euler {
            _ if driven => {
                let expected = euler.as_ref().map_or(&y, |step| &step.y);
                let end = transient.advance(solver, &y, expected, h);
                Root { change: along(&end, -1.0, &y), y: end }
            }
            Some(step) => step,
            None => {
                h /= GROWTH;
                continue;
            }
        };
        solver.model.raise_to_floors(&mut step.y);
        solver.scales.note(&step.y);
        y.clone_from(&step.y);
        if driven && transient.has_ended() {
            test.interrupt(solver, &y, h);
            continue;
        }

        let swamped = largest(solver.noise.iter().copied()) > SWAMPED * solver.scales.largest;
        match test.judge(solver, &step, h) {
            Finding::Rest(steady) => return Ok(End::Rest(steady)),
            _ if driven => h *= GROWTH,
            _ if swamped => break,
            Finding::Repeat => {}
            Finding::Lengthen { least } => h = least.max(GROWTH * h),
        }
    }
    Ok(test.candidate.map_or(End::Moving, End::Unconfirmed))
}

/// The guess, with algebraic states that satisfy their equations; `None` if there are none such.
#[inline]
fn consistent_start(solver: &mut Solver<'_>, guess: &[f64]) -> Result<Option<Vec<f64>>, Error> {
    let mut y = guess.to_vec();
    solver.model.raise_to_floors(&mut y);
    if (0..y.len()).all(|i| solver.model.is_differential(i)) {
        return Ok(Some(y));
    }
    let Some(root) = solver.solve(RIGID, &y)? else { return Ok(None) };
    for i in (0..y.len()).filter(|&i| !solver.model.is_differential(i)) {
        y[i] = root.y[i];
    }
    solver.scales.note(&y);
    Ok(Some(y))
}

/// Whether `f` is linear along a line from `y` on which every state changes by about its size.
#[inline]
fn is_linear(solver: &mut Solver<'_>, y: &[f64], sizes: &[f64], rounding: &[f64]) -> bool {
    let line = scattered(sizes, 0.0, 1.0, 6);
    let [a, b, c] = [0.0, 1.0, 2.0].map(|distance| solver.model.slope(&along(y, distance, &line)));
    let is_straight = |i: usize| {
        // The second difference adds up the rounding errors of four values.
        let allowed = NEGLIGIBLE * (a[i].abs() + b[i].abs() + c[i].abs()) + 4.0 * rounding[i];
        (a[i] - 2.0 * b[i] + c[i]).abs() <= allowed
    };
    solver.model.is_smooth() && all_finite(&c) && (0..y.len()).all(is_straight)
}

/// The longest step in which the effect of rounding is negligible. That is some hundred times the
/// fastest time scale.
#[inline]
fn first_step(solver: &Solver<'_>, sizes: &[f64], rounding: &[f64]) -> f64 {
    let differential = (0..sizes.len()).filter(|&i| solver.model.is_differential(i));
    let h = NEGLIGIBLE / largest(differential.map(|i| rounding[i] / sizes[i]));
    if h.is_normal() { h } else { 1.0 }
}
