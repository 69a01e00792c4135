//! Block elimination of a few dense rows and columns, which would ruin the band of the rest.

use super::band::{Band, subtract};
use super::inner::Core;
use super::layout::Layout;
use super::matrix::{Matrix, OUTSIDE};
use crate::linear::element::{Element, dispatch};
use crate::linear::memory::{OutOfMemory, filled, reserved};
use crate::model::Pattern;
use alloc::vec::Vec;
use core::mem::take;

/// The largest backward error accepted, relative to each row.
const MAX_RESIDUAL: f64 = 1e-11;
/// The most steps of iterative refinement in a solve.
const MAX_REFINEMENTS: usize = 2;
/// How many states may join the border to mend a singular core, before the border is given up.
const MAX_REPAIRS: usize = 4;

/// The factors of a matrix `[B E; C D]`, with core `B`. The border may be empty.
///
/// No pivot passes between core and border, so a core that is nearly singular spoils the factors
/// of a matrix that is not. A trial solve detects that. Iterative refinement then mends a mild
/// case (Govaerts and Pryce, 1990), and a change of layout a severe one.
pub struct Bordered<T: Element> {
    pub core: Core<T>,
    pub border: Vec<u32>,
    /// The place of each state in `border`, or [`OUTSIDE`].
    places: Vec<u32>,
    /// `[C D]` row by row, with zeros in place of `D` once that has gone into `schur`.
    rows: Vec<T>,
    /// `B⁻¹E` column by column, with zeros in the rows of the border.
    columns: Vec<T>,
    /// `D - C B⁻¹ E`.
    schur: Band<T>,
    /// Room for the entries of `schur`, and for the border's part of a solution.
    corner: Vec<T>,
    /// The solution of the trial, and the norms of the rows that its residual is measured by.
    trial: Vec<T>,
    norms: Vec<f64>,
    /// The steps of iterative refinement that these factors need.
    refinements: usize,
    /// The terms of the matrix, for residuals.
    terms: Vec<(u32, u32, T)>,
    given: Vec<T>,
    correction: Vec<T>,
    repairs: usize,
}

impl<T: Element> Bordered<T> {
    pub fn new(pattern: &Pattern, layout: &Layout) -> Result<Self, OutOfMemory> {
        let count = layout.border.len();
        let dim = if count == 0 { 0 } else { pattern.dim() };
        let mut places = filled(dim, OUTSIDE)?;
        for (place, &state) in layout.border.iter().enumerate() {
            places[state as usize] = place as u32;
        }
        let len = dim.checked_mul(count).ok_or(OutOfMemory)?;
        Ok(Self {
            core: Core::new(pattern, layout)?,
            border: layout.border.clone(),
            places,
            rows: filled(len, T::ZERO)?,
            columns: filled(len, T::ZERO)?,
            schur: Band::new(count, count.saturating_sub(1), count.saturating_sub(1))?,
            corner: filled(count * count, T::ZERO)?,
            trial: filled(dim, T::ZERO)?,
            norms: filled(dim, 0.0)?,
            refinements: 0,
            terms: reserved(if count == 0 { 0 } else { pattern.positions().len() + dim })?,
            given: filled(dim, T::ZERO)?,
            correction: filled(dim, T::ZERO)?,
            repairs: 0,
        })
    }

    /// `false` if the matrix is singular or not finite.
    pub fn factor(&mut self, matrix: &Matrix<T>) -> bool {
        if self.border.is_empty() {
            return self.core.factor(matrix);
        }
        if !matrix.is_finite() {
            return false;
        }
        if self.core.factor(matrix) {
            if !self.factor_border(matrix) {
                // Either the matrix is singular, or a poor core makes it seem so. One repair tells.
                if self.repairs > 0 {
                    return false;
                }
            } else if self.find_refinements(matrix) {
                return true;
            }
        }
        self.repair(matrix.pattern).is_ok() && self.factor(matrix)
    }

    /// Overwrites `x` with the solution.
    pub fn solve(&mut self, x: &mut [T]) {
        if self.border.is_empty() {
            return self.core.solve(x);
        }
        self.given.copy_from_slice(x);
        self.substitute(x);
        let mut correction = take(&mut self.correction);
        for _ in 0..self.refinements {
            self.residual(x, &mut correction);
            self.substitute(&mut correction);
            x.iter_mut().zip(&correction).for_each(|(x, &change)| *x += change);
        }
        self.correction = correction;
    }

    /// What `x` leaves of the last right-hand side.
    fn residual(&self, x: &[T], residual: &mut [T]) {
        residual.copy_from_slice(&self.given);
        self.terms.iter().for_each(|&(i, j, value)| residual[i as usize] -= value * x[j as usize]);
    }

    fn substitute(&mut self, x: &mut [T]) {
        self.core.solve(x);
        let (dim, tail) = (self.places.len(), &mut self.corner[..self.border.len()]);
        for ((value, &state), row) in tail.iter_mut().zip(&self.border).zip(self.rows.chunks(dim)) {
            *value = x[state as usize] - dot(row, x);
        }
        self.schur.solve(tail);
        for ((&value, &state), column) in
            tail.iter().zip(&self.border).zip(self.columns.chunks(dim))
        {
            dispatch!(T, |field| subtract(field, x, column, value));
            x[state as usize] = value;
        }
    }

    fn factor_border(&mut self, matrix: &Matrix<T>) -> bool {
        let (dim, count) = (self.places.len(), self.border.len());
        for part in [&mut self.rows, &mut self.columns, &mut self.corner] {
            part.fill(T::ZERO);
        }
        matrix.terms().for_each(|(i, j, value)| match (self.places[i], self.places[j]) {
            (OUTSIDE, OUTSIDE) => {}
            (OUTSIDE, column) => self.columns[column as usize * dim + i] += value,
            (row, OUTSIDE) => self.rows[row as usize * dim + j] += value,
            (row, column) => self.corner[column as usize * count + row as usize] += value,
        });
        for (column, corner) in self.columns.chunks_mut(dim).zip(self.corner.chunks_mut(count)) {
            self.core.solve(column);
            for (value, row) in corner.iter_mut().zip(self.rows.chunks(dim)) {
                *value -= dot(row, column);
            }
        }
        self.schur.factor(
            self.corner.iter().enumerate().map(|(at, &value)| (at % count, at / count, value)),
        )
    }

    /// Finds how much refinement gives a small residual on a system whose solution is of order 1;
    /// `false` if none does.
    fn find_refinements(&mut self, matrix: &Matrix<T>) -> bool {
        self.terms.clear();
        self.terms.extend(matrix.terms().map(|(i, j, value)| (i as u32, j as u32, value)));
        self.given.fill(T::ZERO);
        self.norms.fill(0.0);
        for &(i, j, value) in &self.terms {
            // Irregular, so that it is unlikely to be special for the matrix.
            let fraction = f64::from((j + 1).wrapping_mul(0x9e37_79b9)) / f64::from(u32::MAX);
            self.given[i as usize] += value.scale(0.5 + fraction);
            self.norms[i as usize] += value.size();
        }
        let (mut x, mut residual) = (take(&mut self.trial), take(&mut self.correction));
        x.fill(T::ZERO);
        residual.copy_from_slice(&self.given);
        let needed = (0..=MAX_REFINEMENTS).find(|_| {
            self.substitute(&mut residual);
            x.iter_mut().zip(&residual).for_each(|(x, &change)| *x += change);
            self.residual(&x, &mut residual);
            let limit = MAX_RESIDUAL * x.iter().fold(0.0, |largest, x| x.size().max(largest));
            limit.is_finite()
                && residual.iter().zip(&self.norms).all(|(r, norm)| r.size() <= limit * norm)
        });
        (self.trial, self.correction, self.refinements) = (x, residual, needed.unwrap_or(0));
        needed.is_some()
    }

    /// Moves the core's weakest state to the border, or in the end does without a border.
    fn repair(&mut self, pattern: &Pattern) -> Result<(), OutOfMemory> {
        let border = match self.core.weakest() {
            Some(state) if self.repairs < MAX_REPAIRS => [&self.border[..], &[state]].concat(),
            _ => Vec::new(),
        };
        let layout = Layout::with_border(pattern, &border)?;
        *self = Self { repairs: self.repairs + 1, ..Self::new(pattern, &layout)? };
        Ok(())
    }
}

/// The sum of the products, in several partial sums that do not wait for each other.
fn dot<T: Element>(x: &[T], y: &[T]) -> T {
    let ((x, x_rest), (y, y_rest)) = (x.as_chunks::<8>(), y.as_chunks::<8>());
    let mut sums = [T::ZERO; 8];
    for (x, y) in x.iter().zip(y) {
        for k in 0..8 {
            sums[k] += x[k] * y[k];
        }
    }
    let rest = x_rest.iter().zip(y_rest).map(|(&x, &y)| x * y);
    rest.chain(sums).fold(T::ZERO, |sum, term| sum + term)
}
