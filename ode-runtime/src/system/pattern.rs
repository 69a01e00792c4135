//! Where a Jacobian can be non-zero.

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
