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

/// Whether this many bytes could be had. An allocation that succeeds does not show that, where a container's limit is
/// lower than the machine's.
pub fn has_room(bytes: usize) -> bool {
    const ALWAYS_FITS: usize = 1 << 26;
    bytes <= ALWAYS_FITS
        || bytes <= container_limit() && reserved::<u8>(bytes).map(core::hint::black_box).is_ok()
}

fn container_limit() -> usize {
    #[cfg(all(feature = "std", target_os = "linux"))]
    for file in ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"] {
        if let Some(limit) =
            std::fs::read_to_string(file).ok().and_then(|text| text.trim().parse().ok())
        {
            return limit;
        }
    }
    usize::MAX
}
