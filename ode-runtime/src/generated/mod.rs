//! What generated code calls, other than arithmetic.

mod block;
mod capture;
mod cells;
mod lookup;

pub use block::{Block, check_parts, element, filled, output};
pub use capture::{Lent, Real, Whole, grid, size, vector, volume};
pub use cells::{Cells, variables};
pub use lookup::{Lookup, NO_SIGNALS, knots};

use crate::model::Pattern;
use crate::number::Arith;
use core::cell::Cell;

/// A buffer that several windows can write to.
#[inline(always)]
pub fn shared<T>(buffer: &mut [T]) -> &[Cell<T>] {
    Cell::from_mut(buffer).as_slice_of_cells()
}

/// An element that may not exist, in which case its value is not used.
#[inline(always)]
pub fn read<T: Copy>(buffer: &[T], position: usize, otherwise: T) -> T {
    if position < buffer.len() { buffer[position] } else { otherwise }
}

/// As [`read`], from a [`shared`] buffer.
#[inline(always)]
pub fn read_shared<T: Copy>(buffer: &[Cell<T>], position: usize, otherwise: T) -> T {
    if position < buffer.len() { buffer[position].get() } else { otherwise }
}

/// Adds to an element of a [`shared`] buffer, if that exists.
#[inline(always)]
pub fn add_shared<T: Copy + core::ops::Add<Output = T>>(
    buffer: &[Cell<T>],
    position: usize,
    value: T,
) {
    if let Some(element) = buffer.get(position) {
        element.set(element.get() + value);
    }
}

/// The passes of a loop, without those further than `width` from its ends if the outer loops are in their interior.
#[inline(always)]
pub fn rim(length: usize, width: usize, is_inside: bool) -> impl Iterator<Item = usize> {
    let skipped = if is_inside { length.saturating_sub(2 * width) } else { 0 };
    (0..length - skipped).map(move |pass| if pass < width { pass } else { pass + skipped })
}

/// A condition on indices, as a condition on numbers.
#[inline(always)]
pub fn mask<A: Arith>(a: A, holds: bool) -> A::Mask {
    a.lt(a.splat(0.0), a.splat(f64::from(holds)))
}

/// `x`, or 1 if that is zero.
#[inline(always)]
pub fn non_zero<A: Arith>(a: A, x: A::Num) -> A::Num {
    a.select(a.eq(x, a.splat(0.0)), a.splat(1.0), x)
}

/// Calls a Rust function where the call is `live`, since elsewhere it may not take its arguments.
#[inline(always)]
pub fn call<A: Arith, const N: usize>(
    a: A,
    live: A::Mask,
    arguments: [A::Num; N],
    function: impl Fn([f64; N]) -> f64,
) -> A::Num {
    if const { A::WIDTH > 1 } {
        a.each_lane(live, arguments, |_, arguments| function(arguments))
    } else if a.any(live) {
        a.call(arguments, function)
    } else {
        a.splat(0.0)
    }
}

/// Division of indices. By zero it gives a number that [`Cells`] reports.
#[inline(always)]
pub fn quotient(x: i64, y: i64) -> i64 {
    x.checked_div_euclid(y).unwrap_or(i64::MIN)
}

/// The remainder of [`quotient`], which is never negative.
#[inline(always)]
pub fn remainder(x: i64, y: i64) -> i64 {
    // A periodic index wraps only at the ends, and division is slow.
    if 0 <= x && x < y { x } else { x.checked_rem_euclid(y).unwrap_or(i64::MIN) }
}

/// Adds an entry. The derivative of an empty sum can name a cell that does not exist; it is zero,
/// and is put on the diagonal.
#[inline]
pub fn push_entry(pattern: &mut Pattern, row: usize, column: usize) {
    pattern.push(row, if column < pattern.dim() { column } else { row });
}
