//! Where a Jacobian can be non-zero.

use super::{Equations, Extent, ModelError, Shape};
use alloc::vec::Vec;

/// The positions of a Jacobian's entries, in the order in which their values are written.
///
/// A position may occur more than once, as a periodic stencil on a short array makes it; such
/// values add up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    dim: usize,
    positions: Vec<(u32, u32)>,
}

impl Pattern {
    /// The largest number of states.
    pub const MAX_DIM: usize = u32::MAX as usize;

    /// An empty pattern for `dim` states, with room for `entries`; `None` if memory is short.
    pub fn with_capacity(dim: usize, entries: usize) -> Option<Self> {
        let mut positions = Vec::new();
        positions.try_reserve_exact(entries).ok()?;
        (dim <= Self::MAX_DIM).then_some(Self { dim, positions })
    }

    /// The pattern of a model's Jacobian.
    pub(crate) fn of<E: Equations + ?Sized>(model: &E, shape: &Shape) -> Result<Self, ModelError> {
        let extent = Extent::Grid(shape.states, shape.states);
        let mut pattern = Self::with_capacity(shape.states, shape.entries)
            .ok_or(ModelError::TooLarge { array: "jacobian", extent })?;
        E::pattern(model, &mut pattern);
        Ok(pattern)
    }

    /// The pattern of the transposed matrix, whose values come in the same order.
    pub(crate) fn transposed(&self) -> Self {
        Self {
            dim: self.dim,
            positions: self.positions.iter().map(|&(row, column)| (column, row)).collect(),
        }
    }

    /// Where `(row, column)` stands, if the positions are sorted.
    pub(crate) fn search(&self, row: usize, column: usize) -> Option<usize> {
        self.positions.binary_search(&(row.try_into().ok()?, column.try_into().ok()?)).ok()
    }

    /// Adds the position of the next value.
    #[inline]
    pub fn push(&mut self, row: usize, column: usize) {
        debug_assert!(row < self.dim && column < self.dim);
        self.positions.push((row as u32, column as u32));
    }

    /// The number of rows, and of columns.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// `(row, column)` of each value.
    pub fn positions(&self) -> impl ExactSizeIterator<Item = (usize, usize)> + Clone + '_ {
        self.positions.iter().map(|&(row, column)| (row as usize, column as usize))
    }
}
