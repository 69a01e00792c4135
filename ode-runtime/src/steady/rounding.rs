//! Estimates of what rounding does to the equations, and through them to the states.
//!
//! At a steady state the terms of each equation cancel, so its value says nothing of its rounding
//! error. The size of the terms shows when the states are displaced at random.

use super::frozen::Frozen;
use super::vector::{along, scattered};
use crate::evaluation::{Allowance, Problem};
use crate::number::difference::{ONE_SIDED, ROUNDING};
use alloc::vec::Vec;

/// The relative error of an iterative linear solve. Newton's iteration removes it, and the test for an isolated root
/// needs three digits.
const LINEAR_ERROR: f64 = 1e-4;
/// An estimate needs no more than this.
const ONE_DIGIT: f64 = 0.1;

/// The rounding error of each equation near `y`, for states of the given `sizes`.
#[inline]
pub fn in_equations(model: &mut Frozen<'_>, y: &[f64], sizes: &[f64]) -> Vec<f64> {
    let f = model.slope(y);
    let mut terms: Vec<_> = f.iter().map(|f| f.abs()).collect();
    // The terms can cancel by chance along one displacement, but hardly along three.
    for seed in 0..3 {
        let displacement = scattered(sizes, -2.0, 2.0, seed);
        let [ahead, behind] =
            [ONE_SIDED, -ONE_SIDED].map(|step| model.slope(&along(y, step, &displacement)));
        for (i, terms) in terms.iter_mut().enumerate() {
            // A jump close to `y` lies on one side only, and must not pass for a huge term.
            let change = (ahead[i] - f[i]).abs().min((behind[i] - f[i]).abs());
            *terms = terms.max(change / ONE_SIDED);
        }
    }
    terms.into_iter().map(|terms| or_zero(ROUNDING * terms)).collect()
}

/// The error that `errors` in the equations cause in a correction with the model's present factors.
/// Leaves an iterative linear solver with the accuracy that corrections need.
#[inline]
pub fn in_states(model: &mut Frozen<'_>, errors: &[f64]) -> Vec<f64> {
    // Errors of one sign add up in diffusion and kinetics, and mixed signs cover other models.
    let mut alike = errors.to_vec();
    let mut mixed = scattered(errors, -1.0, 1.0, 3);
    model.allow_error(Allowance::Relative(ONE_DIGIT));
    model.solve(&mut alike);
    model.solve(&mut mixed);
    model.allow_error(Allowance::Relative(LINEAR_ERROR));
    alike.iter().zip(mixed).map(|(alike, mixed)| or_zero(alike.abs().max(mixed.abs()))).collect()
}

/// An estimate that has overflowed must not excuse every error.
#[inline]
fn or_zero(estimate: f64) -> f64 {
    if estimate.is_finite() { estimate } else { 0.0 }
}
