//! How a method tells an ensemble what to run in its lanes.

use super::explicit::Explicit;

/// Hears of a method's kernels. Members start with the first, and a method that has an explicit and an implicit one
/// moves them between the two.
pub trait Kernels {
    /// The model has series, and in lanes they are expected to be faster than Runge-Kutta steps.
    const PREFERS_SERIES: bool;

    /// The stages of an explicit method, with room for `SLOTS` of them.
    fn explicit<T: Explicit, const SLOTS: usize>(&mut self, method: &T, name: &'static str);
    /// The Taylor series of this order.
    fn taylor(&mut self, order: usize);
    /// The increments of `Rodas5P`.
    fn rosenbrock(&mut self);
}
