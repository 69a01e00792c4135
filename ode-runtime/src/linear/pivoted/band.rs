//! LU of a band of any width, with partial pivoting.

use super::matrix::invert_norms;
use crate::linear::element::{Element, NEGLIGIBLE, TINY, dispatch};
use crate::linear::memory::{OutOfMemory, filled};
use crate::number::{Field, Scalar};
use alloc::vec::Vec;

/// The diagonal entry stays the pivot unless another is this many times as large. A swap widens `U`.
const SWAP_RATIO: f64 = 2.0;

/// The factors of a matrix whose rows were scaled, stored by columns with the pivots inverted.
pub struct Band<T> {
    below: usize,
    above: usize,
    /// The superdiagonals stored, which leave room for what swaps add.
    top: usize,
    /// The superdiagonals of `U` in use.
    reach: usize,
    values: Vec<T>,
    scales: Vec<f64>,
    /// The row that each step swapped in, counted from the diagonal.
    swaps: Vec<u32>,
    weakest: usize,
}

impl<T: Element> Band<T> {
    pub fn new(dim: usize, below: usize, above: usize) -> Result<Self, OutOfMemory> {
        let top = (below + above).min(dim.saturating_sub(1));
        let values = filled(dim.checked_mul(top + 1 + below).ok_or(OutOfMemory)?, T::ZERO)?;
        let (scales, swaps) = (filled(dim, 0.0)?, filled(dim, 0)?);
        Ok(Self { below, above, top, reach: 0, values, scales, swaps, weakest: 0 })
    }

    /// Factors the sum of `(row, column, value)`; `false` if it is singular or not finite.
    pub fn factor(&mut self, terms: impl Iterator<Item = (usize, usize, T)>) -> bool {
        self.values.fill(T::ZERO);
        self.scales.fill(0.0);
        let (top, step) = (self.top, self.top + self.below);
        terms.for_each(|(i, j, value)| {
            self.values[top + j * step + i] += value;
            self.scales[i] += value.size();
        });
        invert_norms(&mut self.scales) && self.decompose()
    }

    fn decompose(&mut self) -> bool {
        dispatch!(T, |field| self.eliminate(field))
    }

    /// Overwrites `x` with the solution.
    pub fn solve(&self, x: &mut [T]) {
        dispatch!(T, |field| self.substitute(field, x));
    }

    /// The column of the smallest pivot in the last factorisation, even if that failed.
    pub fn weakest(&self) -> usize {
        self.weakest
    }

    #[inline(always)]
    fn eliminate<A: Scalar>(&mut self, field: impl Field<A, Elem = T>) -> bool {
        let (dim, top, height) = (self.scales.len(), self.top, self.top + 1 + self.below);
        for (j, column) in self.values.chunks_exact_mut(height).enumerate() {
            let first = j.saturating_sub(self.above);
            for (value, &scale) in column[top + first - j..].iter_mut().zip(&self.scales[first..]) {
                *value = value.scale(scale);
            }
        }
        let (mut last_column, mut smallest) = (0, f64::INFINITY);
        self.reach = 0;
        for k in 0..dim {
            let (column, later) = self.values[k * height..].split_at_mut(height);
            let column = &mut column[top..=top + self.below.min(dim - 1 - k)];
            let (mut swap, mut largest) = (0, SWAP_RATIO * column[0].size());
            for (row, value) in column.iter().enumerate() {
                if value.size() > largest {
                    (swap, largest) = (row, value.size());
                }
            }
            column.swap(0, swap);
            self.swaps[k] = swap as u32;
            let size = column[0].size();
            if size < smallest {
                (self.weakest, smallest) = (k, size);
            }
            if !size.is_normal() {
                return false;
            }
            let inverse = column[0].reciprocal();
            column[0] = inverse;
            let multipliers = &mut column[1..];
            for value in multipliers.iter_mut() {
                *value = field.mul(value.flushed(NEGLIGIBLE), inverse);
            }
            last_column = last_column.max((k + swap + self.above).min(dim - 1));
            self.reach = self.reach.max(last_column - k);
            for distance in 1..=last_column - k {
                let start = (distance - 1) * height + top - distance;
                let target = &mut later[start..=start + multipliers.len()];
                target.swap(0, swap);
                target[0] = target[0].flushed(NEGLIGIBLE);
                let u = target[0];
                subtract(field, &mut target[1..], multipliers, u);
            }
        }
        true
    }

    #[inline(always)]
    fn substitute<A: Scalar>(&self, field: impl Field<A, Elem = T>, x: &mut [T]) {
        let columns = self.values.chunks_exact(self.top + 1 + self.below).enumerate();
        for (value, &scale) in x.iter_mut().zip(&self.scales) {
            *value = value.scale(scale);
        }
        for (k, column) in columns.clone() {
            x.swap(k, k + self.swaps[k] as usize);
            let known = x[k].flushed(TINY);
            subtract(field, &mut x[k + 1..], &column[self.top + 1..], known);
        }
        for (k, column) in columns.rev() {
            let known = field.mul(x[k], column[self.top]).flushed(TINY);
            x[k] = known;
            let count = self.reach.min(k);
            subtract(field, &mut x[k - count..k], &column[self.top - count..self.top], known);
        }
    }
}

/// `target -= column*factor`, over the shorter of the two.
#[inline(always)]
pub fn subtract<A: Scalar, T: Element>(
    field: impl Field<A, Elem = T>,
    target: &mut [T],
    column: &[T],
    factor: T,
) {
    if factor != T::ZERO {
        for (target, &value) in target.iter_mut().zip(column) {
            *target = field.sub_mul(*target, value, factor);
        }
    }
}
