//! The solution between its points, as one polynomial for each step.

use crate::error::ErrorKind;
use alloc::vec::Vec;

/// The polynomial of one step.
#[derive(Clone, Copy, Debug)]
pub struct Piece<'a> {
    /// Where the step starts, and its signed length.
    pub t: f64,
    pub h: f64,
    /// The vectors `c0, c1, …` of `c0 + θ c1 + …`.
    pub coefficients: &'a [f64],
}

impl Piece<'_> {
    /// Writes the state at `t`.
    pub fn at(&self, t: f64, y: &mut [f64]) {
        let theta = (t - self.t) / self.h;
        y.fill(0.0);
        for row in self.coefficients.rchunks_exact(y.len()) {
            y.iter_mut().zip(row).for_each(|(y, c)| *y = *y * theta + c);
        }
    }
}

/// The pieces of a whole solve. A piece holds until the next begins, which an event can make early.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Dense {
    /// The start and length of each piece, and where its coefficients end.
    pub(crate) steps: Vec<(f64, f64, usize)>,
    pub(crate) coefficients: Vec<f64>,
}

impl Dense {
    /// Adds the next piece.
    pub fn push(&mut self, piece: Piece<'_>) -> Result<(), ErrorKind> {
        append(&mut self.coefficients, piece.coefficients)?;
        append(&mut self.steps, &[(piece.t, piece.h, self.coefficients.len())])
    }

    /// Piece number `index`.
    pub fn piece(&self, index: usize) -> Piece<'_> {
        let (t, h, end) = self.steps[index];
        let start = index.checked_sub(1).map_or(0, |before| self.steps[before].2);
        Piece { t, h, coefficients: &self.coefficients[start..end] }
    }

    /// The piece that holds at `t`, and at a jump the later one.
    pub fn find(&self, t: f64) -> Option<Piece<'_>> {
        let begun = self.steps.partition_point(|&(start, h, _)| (t - start) * h.signum() >= 0.0);
        (!self.steps.is_empty()).then(|| self.piece(begun.saturating_sub(1)))
    }
}

/// Extends a vector, or fails if memory is short.
pub fn append<T: Copy>(to: &mut Vec<T>, items: &[T]) -> Result<(), ErrorKind> {
    to.try_reserve(items.len()).map_err(|_| ErrorKind::OutOfMemory)?;
    to.extend_from_slice(items);
    Ok(())
}
