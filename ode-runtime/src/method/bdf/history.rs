//! The past of a multistep solution, as backward differences on an even grid.

use super::MAX_ORDER;
use crate::evaluation::Problem;
use crate::number::{Scalar, Size};
use crate::step::stepper::Step;
use crate::step::vector::{combine, grow};
use alloc::vec::Vec;

pub struct BackwardDifferences<N: Size> {
    /// `rows[m]` is the difference of order `m + 1` at the present point. Those below `order` define
    /// the predicting polynomial, and the next is the last step's distance from its prediction.
    pub rows: [N::Buffer<f64>; MAX_ORDER + 1],
    pub order: usize,
    /// The grid's signed spacing.
    pub h: f64,
}

impl<N: Size> BackwardDifferences<N> {
    #[inline(always)]
    pub fn new(dim: usize) -> Self {
        Self { rows: core::array::from_fn(|_| N::filled(dim, 0.0)), order: 1, h: 1.0 }
    }

    /// Begins with the tangent.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn start(&mut self, p: &mut (impl Problem + ?Sized), step: &Step<'_>) {
        let first = self.rows[0].as_mut();
        p.rhs(step.t, step.y, first);
        let mass = p.mass();
        for (i, value) in first.iter_mut().enumerate() {
            *value *= mass.map_or(step.h, |mass| step.h * mass[i]);
        }
        (self.order, self.h) = (1, step.h);
    }

    /// Moves on to a point that lies `delta` from its prediction.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn push(&mut self, delta: &[f64]) {
        let n = N::known(delta.len());
        self.rows[self.order].as_mut().copy_from_slice(delta);
        for m in (0..self.order).rev() {
            let (lower, higher) = self.rows.split_at_mut(m + 1);
            let (row, above) = (&mut lower[m].as_mut()[..n], &higher[0].as_ref()[..n]);
            (0..n).for_each(|i| row[i] += above[i]);
        }
    }

    /// Changes the spacing to `h` and keeps the polynomial. Returns the ratio of new to old.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn rescale<A: Scalar>(&mut self, a: A, h: f64) -> f64 {
        if h == self.h {
            return 1.0;
        }
        let ratio = h / core::mem::replace(&mut self.h, h);
        // The Newton basis at the new grid's points, differenced down the points.
        let mut table = [[0.0; MAX_ORDER]; MAX_ORDER + 1];
        for (back, row) in table.iter_mut().enumerate() {
            let mut value = 1.0;
            for (j, entry) in row.iter_mut().enumerate() {
                value *= (j as f64 - back as f64 * ratio) * (1.0 / (j + 1) as f64);
                *entry = value;
            }
        }
        for m in 0..self.order {
            for back in 0..MAX_ORDER - m {
                table[back] = core::array::from_fn(|j| table[back][j] - table[back + 1][j]);
            }
            let (lower, higher) = self.rows.split_at_mut(m + 1);
            let row = lower[m].as_mut();
            row.iter_mut().for_each(|value| *value *= table[0][m]);
            for (&weight, above) in table[0][m + 1..self.order].iter().zip(&*higher) {
                for (value, &above) in row.iter_mut().zip(above.as_ref()) {
                    *value = a.mul_add(weight, above, *value);
                }
            }
        }
        ratio
    }

    /// Appends the polynomial through the past and a new point `delta` from its prediction.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn interpolant<A: Scalar>(&self, a: A, delta: &[f64], out: &mut Vec<f64>) {
        let n = N::known(delta.len());
        // The difference of order m + 1 at the new point has the weight (θ - 1) θ (θ + 1) … /(m + 1)!.
        let mut basis = [[0.0; MAX_ORDER + 1]; MAX_ORDER];
        basis[0][..2].copy_from_slice(&[-1.0, 1.0]);
        for m in 1..self.order {
            for power in 1..=m + 1 {
                let product = basis[m - 1][power - 1] + (m - 1) as f64 * basis[m - 1][power];
                basis[m][power] = product / (m + 1) as f64;
            }
        }
        // That difference is `delta` plus the rows from `m` on.
        for (coefficient, power) in grow(out, self.order * n).chunks_exact_mut(n).zip(1..) {
            let (mut weights, mut sum) = ([0.0; MAX_ORDER], 0.0);
            for m in 0..self.order {
                sum += basis[m][power];
                weights[m] = sum;
            }
            combine::<A, N>(a, coefficient, None, 1.0, &weights[..self.order], &self.rows);
            for (value, &delta) in coefficient.iter_mut().zip(delta) {
                *value = a.mul_add(sum, delta, *value);
            }
        }
    }
}
