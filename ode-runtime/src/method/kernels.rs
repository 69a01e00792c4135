//! How a method tells an ensemble what to run in its lanes.

use super::explicit::Explicit;

/// Hears of a method's kernels, in order. Each takes the members that were too stiff for the one
/// before it.
pub trait Kernels {
    /// The stages of an explicit method, with room for `SLOTS` of them.
    fn explicit<T: Explicit, const SLOTS: usize>(&mut self, method: &T);
    /// The increments of `Rodas5P`.
    fn rosenbrock(&mut self);
}
