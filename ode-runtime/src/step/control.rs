//! Measuring an error against the tolerances.

use super::vector::{fill, shared};
use crate::model::Shape;
use crate::number::{Arith, Size};

/// How the errors of the states combine into one number, each relative to its tolerance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Norm {
    /// The root mean square, as in SciPy and SUNDIALS.
    #[default]
    Rms,
    /// The largest, as in Matlab.
    Max,
}

/// The tolerances of a solve. All norms are squared, which saves a root.
#[derive(Clone, Copy, Debug)]
pub struct Control<'a> {
    /// One for each state.
    pub rtol: &'a [f64],
    /// One for each state, never zero.
    pub atol: &'a [f64],
    /// How errors combine.
    pub norm: Norm,
    /// The number of values in a state, over the number of those that are not discrete. It takes the
    /// discrete ones, which have no error, out of the mean.
    pub concentration: f64,
    /// The error is held to the tolerance times the step.
    pub per_unit_step: bool,
    /// The step is fixed, and the tolerances only end iterations.
    pub fixed: bool,
}

/// The [`Control::concentration`] of a model.
#[inline]
pub fn concentration(shape: &Shape) -> f64 {
    shape.states as f64 / (shape.states - shape.discrete).max(1) as f64
}

impl Control<'_> {
    /// The tolerance of state `index` where it has the value `y`.
    #[inline]
    pub fn tolerance(&self, index: usize, y: f64) -> f64 {
        self.atol[index] + self.rtol[index] * y.abs()
    }

    /// Writes the reciprocal of each state's tolerance over a step from `y` to `y_new`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn weigh<A: Arith, N: Size>(
        &self,
        a: A,
        y: &[A::Num],
        y_new: &[A::Num],
        out: &mut [A::Num],
    ) {
        shared::<A, N, _>(
            a,
            #[inline(always)]
            || {
                let n = N::known(y.len());
                let (y, y_new, out) = (&y[..n], &y_new[..n], &mut out[..n]);
                let (rtol, atol) = (&self.rtol[..n], &self.atol[..n]);
                fill::<A, N>(
                    out,
                    #[inline(always)]
                    |i| {
                        let size = a.max(a.abs(y[i]), a.abs(y_new[i]));
                        a.splat(1.0) / a.mul_add(a.splat(rtol[i]), size, a.splat(atol[i]))
                    },
                );
            },
        )
    }

    /// The squared norm of weighted values; NaN if any is.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn norm_sq<A: Arith, N: Size>(
        &self,
        a: A,
        values: &[A::Num],
        weights: &[A::Num],
    ) -> A::Num {
        shared::<A, N, _>(
            a,
            #[inline(always)]
            || {
                let n = N::known(values.len());
                let (values, weights) = (&values[..n], &weights[..n]);
                self.reduce(
                    a,
                    n,
                    #[inline(always)]
                    |i| a.square(values[i] * weights[i]),
                )
            },
        )
    }

    /// The mean or the largest of `n` squares; NaN if any is.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn reduce<A: Arith>(&self, a: A, n: usize, square: impl Fn(usize) -> A::Num) -> A::Num {
        // Four partial sums fill a vector register, and shorten the chain of additions.
        let mut sums = [a.splat(-0.0); 4];
        for block in 0..n / 4 {
            for (lane, sum) in sums.iter_mut().enumerate() {
                *sum = *sum + square(4 * block + lane);
            }
        }
        for (lane, sum) in sums.iter_mut().enumerate().take(n % 4) {
            *sum = *sum + square(n / 4 * 4 + lane);
        }
        let sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
        if self.norm == Norm::Rms {
            return sum * a.splat(1.0 / n as f64 * self.concentration);
        }
        let mut largest = sum * a.splat(0.0);
        for i in 0..n {
            largest = a.max(square(i), largest);
        }
        largest
    }

    /// Turns the squared norm of a step's error into the number that must not exceed 1.
    #[inline(always)]
    pub fn per_step<A: Arith>(&self, _: A, norm_sq: A::Num, h: A::Num) -> A::Num {
        if self.per_unit_step { norm_sq / (h * h) } else { norm_sq }
    }

    /// One over the power of `h` in that number's root, for an estimate of the given order.
    #[inline(always)]
    pub fn exponent(&self, order: usize) -> f64 {
        if self.per_unit_step { 1.0 / order as f64 } else { 1.0 / (order + 1) as f64 }
    }
}
