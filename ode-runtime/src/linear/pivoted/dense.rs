//! LU of a large full matrix, by nalgebra.

use super::matrix::invert_norms;
use crate::linear::element::Element;
use crate::linear::memory::{OutOfMemory, filled, reserved};
use alloc::vec::Vec;
use nalgebra::{DMatrix, DVectorViewMut, Dyn, LU};

/// The factors of a matrix whose rows were scaled.
pub struct Dense<T: Element> {
    factors: Option<LU<T, Dyn, Dyn>>,
    scales: Vec<f64>,
}

impl<T: Element> Dense<T> {
    pub fn new(dim: usize) -> Result<Self, OutOfMemory> {
        // nalgebra consumes the matrix, so each factorisation allocates; find out now if it can.
        reserved::<T>(dim.checked_mul(dim).ok_or(OutOfMemory)?)?;
        Ok(Self { factors: None, scales: filled(dim, 0.0)? })
    }

    /// Factors the sum of `(row, column, value)`; `false` if it is singular or not finite.
    pub fn factor(&mut self, terms: impl Iterator<Item = (usize, usize, T)>) -> bool {
        let dim = self.scales.len();
        self.factors = None;
        let Ok(mut values) = filled(dim * dim, T::ZERO) else { return false };
        self.scales.fill(0.0);
        terms.for_each(|(i, j, value)| {
            values[j * dim + i] += value;
            self.scales[i] += value.size();
        });
        if invert_norms(&mut self.scales) {
            values.chunks_exact_mut(dim).for_each(|column| self.scale(column));
            self.factors = Some(DMatrix::from_vec(dim, dim, values).lu()).filter(LU::is_invertible);
        }
        self.factors.is_some()
    }

    /// Overwrites `x` with the solution.
    pub fn solve(&self, x: &mut [T]) {
        if let Some(factors) = &self.factors {
            self.scale(x);
            factors.solve_mut(&mut DVectorViewMut::from_slice(x, self.scales.len()));
        }
    }

    fn scale(&self, column: &mut [T]) {
        column.iter_mut().zip(&self.scales).for_each(|(value, &scale)| *value = value.scale(scale));
    }
}
