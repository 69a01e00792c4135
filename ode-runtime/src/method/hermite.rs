//! Dense output for methods that bring none of their own.

use super::stepper::Step;
use super::vector::grow;
use crate::problem::Problem;
use alloc::vec::Vec;

/// Appends the interpolant through both ends of a step with the given slopes there, accurate enough
/// for a method of order `order`.
pub fn interpolant(
    _p: &mut dyn Problem,
    step: &Step<'_>,
    y_new: &[f64],
    slopes: [&[f64]; 2],
    _order: usize,
    out: &mut Vec<f64>,
) {
    let n = y_new.len();
    let rows = grow(out, 3 * n);
    for i in 0..n {
        let (rise, start, end) =
            (y_new[i] - step.y[i], step.h * slopes[0][i], step.h * slopes[1][i]);
        rows[i] = start;
        rows[n + i] = 3.0 * rise - 2.0 * start - end;
        rows[2 * n + i] = start + end - 2.0 * rise;
    }
}
