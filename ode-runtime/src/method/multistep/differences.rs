//! The polynomial through past slopes, as the modified divided differences of F. T. Krogh.
//!
//! With `ψ[j]` the time from point `n - j` to point `n`, row `j` is `ψ[1] ⋯ ψ[j] f[tₙ, …, tₙ₋ⱼ]`. For
//! equal steps that is the backward difference, and it does not depend on the unit of time.

use super::MAX_ORDER;
use alloc::vec;
use alloc::vec::Vec;

/// The most rows.
pub const ROWS: usize = MAX_ORDER + 1;

/// The weights of the backward differences in the Adams-Bashforth formulas: 1, 1/2, 5/12, …
#[inline]
pub fn equal_step_weights() -> [f64; ROWS + 1] {
    let mut weights = [1.0; ROWS + 1];
    for j in 1..weights.len() {
        weights[j] = 1.0 - (0..j).map(|i| weights[i] / (j + 1 - i) as f64).sum::<f64>();
    }
    weights
}

pub struct DividedDifferences {
    pub rows: Vec<Vec<f64>>,
    /// The signed `ψ`.
    pub ages: [f64; ROWS],
    /// The number of points.
    pub len: usize,
}

impl DividedDifferences {
    /// Room for `points` points.
    #[inline]
    pub fn new(dim: usize, points: usize) -> Self {
        Self { rows: vec![vec![0.0; dim]; points], ages: [0.0; ROWS], len: 0 }
    }

    /// What each row contributes to the polynomial a time `h` ahead.
    #[inline]
    pub fn stretches(&self, h: f64) -> [f64; ROWS] {
        let mut stretches = [1.0; ROWS];
        for j in 1..self.len {
            stretches[j] = stretches[j - 1] * ((h + self.ages[j - 1]) / self.ages[j]);
        }
        stretches
    }

    /// Adds a point `h` after the newest. This uses up `slope`.
    #[inline]
    pub fn push(&mut self, h: f64, slope: &mut [f64]) {
        let stretches = self.stretches(h);
        self.len = (self.len + 1).min(self.rows.len());
        for (row, stretch) in self.rows[..self.len].iter_mut().zip(stretches) {
            for (old, new) in row.iter_mut().zip(&mut *slope) {
                (*old, *new) = (*new, *new - stretch * *old);
            }
        }
        (1..self.len).rev().for_each(|j| self.ages[j] = self.ages[j - 1] + h);
    }

    /// Removes the newest point, and returns its distance from the one before.
    #[inline]
    pub fn pop(&mut self) -> f64 {
        let (gap, mut stretch) = (self.ages[1], 1.0);
        self.len -= 1;
        for j in 0..self.len {
            if j > 0 {
                stretch *= self.ages[j] / (self.ages[j + 1] - gap);
            }
            let (low, high) = self.rows.split_at_mut(j + 1);
            low[j].iter_mut().zip(&high[0]).for_each(|(row, next)| *row = (*row - next) / stretch);
            self.ages[j] = self.ages[j + 1] - gap;
        }
        gap
    }

    /// Calls `each` for `j` from 0 to `last` with the coefficients of `θ, θ², …` in the integral of
    /// Newton's basis polynomial `j` over a step of `h`. The basis is scaled to 1 at the step's end.
    pub fn integrals(&self, h: f64, last: usize, mut each: impl FnMut(usize, &[f64])) {
        let (mut basis, mut integral) = ([0.0; ROWS + 1], [0.0; ROWS + 1]);
        basis[0] = 1.0;
        for j in 0..=last {
            if j > 0 {
                let rise = h / (h + self.ages[j - 1]);
                (1..=j).rev().for_each(|m| basis[m] += rise * (basis[m - 1] - basis[m]));
                basis[0] *= 1.0 - rise;
            }
            (0..=j).for_each(|m| integral[m] = basis[m] / (m + 1) as f64);
            each(j, &integral[..=j]);
        }
    }
}
