//! Allocation that reports failure instead of aborting.

use alloc::vec::Vec;

/// The factors do not fit in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory;

/// An empty vector with room for `len` elements.
pub(super) fn reserved<T>(len: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(len).map_err(|_| OutOfMemory)?;
    Ok(vector)
}

/// `len` copies of `value`.
pub(super) fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = reserved(len)?;
    vector.resize(len, value);
    Ok(vector)
}

/// The items, in a vector.
pub(super) fn collected<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = reserved(items.len())?;
    vector.extend(items);
    Ok(vector)
}
