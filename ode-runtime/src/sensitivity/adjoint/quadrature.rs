//! The integrals of `λᵀ ∂f/∂p`, by adaptive quadrature along the interpolants of the solution and its adjoint.
//!
//! They take no part in the adjoint's steps, so thousands of parameters add nothing to its linear systems.

use super::Declined;
use super::path::stride;
use crate::driver::dense::Dense;
use crate::number::{Arith, Native, Plain, Scalar, math};
use alloc::vec;
use alloc::vec::Vec;

/// Kronrod's extension of the Gauss rule with 7 points on [-1, 1] (A. S. Kronrod, Nodes and Weights of Quadrature
/// Formulas, 1965): a node that is not negative, its weight, and its weight in the Gauss rule.
const RULE: [[f64; 3]; 8] = [
    [0.0, 0.209_482_141_084_727_82, 0.417_959_183_673_469_4],
    [0.207_784_955_007_898_48, 0.204_432_940_075_298_89, 0.0],
    [0.405_845_151_377_397_2, 0.190_350_578_064_785_42, 0.381_830_050_505_118_9],
    [0.586_087_235_467_691_1, 0.169_004_726_639_267_9, 0.0],
    [0.741_531_185_599_394_5, 0.140_653_259_715_525_92, 0.279_705_391_489_276_64],
    [0.864_864_423_359_769_1, 0.104_790_010_322_250_19, 0.0],
    [0.949_107_912_342_758_5, 0.063_092_092_629_978_56, 0.129_484_966_168_869_7],
    [0.991_455_371_120_812_6, 0.022_935_322_010_529_224, 0.0],
];

/// A panel is at most this many times as long as a step within it, so that its nodes see every layer.
const STEPS_PER_PANEL: f64 = 16.0;
/// An integrand that takes more panels than this for each step is not integrable, or is lost in rounding.
const MOST_PANELS: usize = 10_000;

/// Writes the integrand, given the adjoint's time and value.
pub type Integrand<'a> = dyn FnMut(f64, &[f64], &mut [f64]) + 'a;

/// The integrals so far.
pub struct Quadrature {
    pub sums: Vec<f64>,
    /// The absolute error allowed in each, which is infinite for one that is not wanted.
    pub allowed: Vec<f64>,
    rtol: f64,
    lambda: Vec<f64>,
    values: Vec<f64>,
    /// The mean over a panel, and its difference from that by the Gauss rule.
    means: Vec<f64>,
    errors: Vec<f64>,
}

impl Quadrature {
    #[inline]
    pub fn new(states: usize, count: usize, rtol: f64) -> Self {
        let [sums, allowed, values, means, errors] = [(); 5].map(|()| vec![0.0; count]);
        Self { sums, allowed, rtol, lambda: vec![0.0; states], values, means, errors }
    }

    /// Adds the integrals over the adjoint's `steps`, the last of which ends at `end`.
    #[inline]
    pub fn add(
        &mut self,
        steps: &Dense,
        end: f64,
        integrand: &mut Integrand<'_>,
    ) -> Result<(), Declined> {
        let Some(&(mut start, h, _)) = steps.steps.first() else { return Ok(()) };
        if self.allowed.iter().all(|allowed| allowed.is_infinite()) {
            return Ok(());
        }
        let (direction, mut wanted, mut first) = (h.signum(), f64::INFINITY, 0);
        for _ in 0..MOST_PANELS * steps.steps.len() {
            let ahead = steps.steps[first..]
                .iter()
                .map(|&(t, h, _)| ((t + h - start) * direction, h.abs()));
            let (left, most) = ((end - start).abs(), stride(wanted, STEPS_PER_PANEL, ahead));
            let length = left.min(most.max(f64::EPSILON * start.abs()));
            let panel = [start, direction * length];
            let (error, last) = match Native::detect() {
                Some(a) => a.enter(
                    #[inline(always)]
                    || self.try_panel(a, steps, first, panel, integrand),
                ),
                None => self.try_panel(Plain, steps, first, panel, integrand),
            };
            if error <= 1.0 {
                self.sums
                    .iter_mut()
                    .zip(&self.means)
                    .for_each(|(sum, mean)| *sum += direction * length * mean);
                if length == left {
                    return Ok(());
                }
                (start, first) = (start + direction * length, last);
            } else if error.is_nan() {
                break;
            }
            // The estimate is of order 14, but falls more slowly where pieces meet.
            let next = length * (0.8 / math::sqrt(math::sqrt(math::sqrt(error)))).clamp(0.2, 100.0);
            wanted = if error <= 1.0 && length < wanted { next.max(wanted) } else { next };
        }
        Err(Declined)
    }

    /// Finds the means over a panel that starts in the step `cursor`. Gives their largest error in tolerances, and the
    /// step of the last node.
    #[inline(always)]
    fn try_panel(
        &mut self,
        a: impl Scalar,
        steps: &Dense,
        mut cursor: usize,
        [start, length]: [f64; 2],
        integrand: &mut Integrand<'_>,
    ) -> (f64, usize) {
        self.means.fill(0.0);
        self.errors.fill(0.0);
        let below = RULE[1..].iter().rev().map(|&[node, kronrod, gauss]| [-node, kronrod, gauss]);
        for [node, kronrod, gauss] in below.chain(RULE) {
            let sigma = start + 0.5 * (1.0 + node) * length;
            while steps
                .steps
                .get(cursor + 1)
                .is_some_and(|next| (sigma - next.0) * length.signum() >= 0.0)
            {
                cursor += 1;
            }
            steps.piece(cursor).at_in(a, sigma, &mut self.lambda);
            integrand(sigma, &self.lambda, &mut self.values);
            for ((mean, error), value) in
                self.means.iter_mut().zip(&mut self.errors).zip(&self.values)
            {
                *mean += 0.5 * kronrod * value;
                *error += 0.5 * (kronrod - gauss) * value;
            }
        }
        let wanted = (0..self.sums.len()).filter(|&i| self.allowed[i].is_finite());
        let errors = wanted.map(|i| {
            let size = self.sums[i].abs() + (length * self.means[i]).abs();
            (length * self.errors[i]).abs() / (self.allowed[i] + self.rtol * size)
        });
        (
            errors
                .fold(0.0, |most, error| if error > most || error.is_nan() { error } else { most }),
            cursor,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::RULE;

    #[test]
    fn the_rules_are_exact_to_their_degrees() {
        for (column, degree) in [(1, 22), (2, 12)] {
            for power in (0..=degree).step_by(2) {
                let term = |row: &[f64; 3]| row[column] * row[0].powi(power);
                let sum = term(&RULE[0]) + 2.0 * RULE[1..].iter().map(term).sum::<f64>();
                assert!((sum - 2.0 / f64::from(power + 1)).abs() < 1e-15, "{column}, {power}");
            }
        }
    }
}
