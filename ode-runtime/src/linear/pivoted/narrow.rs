//! LU of a narrow band that needs no row swaps, with the rows in flight held in registers.

use super::matrix::{Matrix, OUTSIDE};
use crate::linear::element::{Element, NEGLIGIBLE, TINY, dispatch};
use crate::linear::memory::{OutOfMemory, collected, filled};
use crate::model::Pattern;
use crate::number::{Field, Scalar};
use alloc::vec::Vec;

/// How far the updates to a row may exceed its norm. This bounds `|L| |D| |U|` row by row, and so
/// the backward error, which is all that swapping rows would be for.
const MAX_GROWTH: f64 = 64.0;
/// Rows between two flushes of the values that a solve carries along. A flush in every row would
/// double the length of the dependency chain.
const BLOCK: usize = 64;

/// The numbers of diagonals on each side for which there is a kernel.
const WIDTHS: [usize; 5] = [1, 2, 3, 4, WIDEST];
const WIDEST: usize = 6;

/// Evaluates `$body` with the constant `K` set to `$width`, one of [`WIDTHS`].
macro_rules! with_width {
    ($width:expr, $body:expr) => {
        with_width!($width, $body, 1 2 3 4)
    };
    ($width:expr, $body:expr, $($k:literal)*) => {
        match $width {
            $($k => { const K: usize = $k; $body })*
            _ => { const K: usize = WIDEST; $body }
        }
    };
}

/// Factors `L D U` with `width` diagonals on each side.
pub struct Narrow<T> {
    width: usize,
    /// For each row, its part of `L`, its inverted pivot and its part of `U`. Then one element
    /// that takes the entries outside the core.
    values: Vec<T>,
    /// The element of each entry of the Jacobian.
    targets: Vec<u32>,
}

impl<T: Element> Narrow<T> {
    /// `None` if no kernel is wide enough.
    pub fn new(
        pattern: &Pattern,
        rank: &[u32],
        dim: usize,
        width: usize,
    ) -> Result<Option<Self>, OutOfMemory> {
        let Some(width) = WIDTHS.into_iter().find(|&kernel| kernel >= width) else {
            return Ok(None);
        };
        let len = dim.checked_mul(2 * width + 1).and_then(|len| u32::try_from(len).ok());
        let Some(len) = len else { return Ok(None) };
        let targets = collected(pattern.positions().map(|(i, j)| match (rank[i], rank[j]) {
            (OUTSIDE, _) | (_, OUTSIDE) => len,
            (i, j) => (2 * i + 1) * width as u32 + j,
        }))?;
        Ok(Some(Self { width, values: filled(len as usize + 1, T::ZERO)?, targets }))
    }

    /// `false` if the matrix needs row swaps, is singular or is not finite.
    pub fn factor(&mut self, matrix: &Matrix<T>, order: &[u32]) -> bool {
        let values = &mut self.values[..];
        values.fill(T::ZERO);
        for (&target, &entry) in self.targets.iter().zip(matrix.entries) {
            values[target as usize] -= T::from_real(entry);
        }
        with_width!(
            self.width,
            dispatch!(T, |field| factor::<K, _, _>(field, values, matrix, order))
        )
    }

    /// Solves for the components of `x` that `order` lists.
    pub fn solve(&self, order: &[u32], work: &mut [T], x: &mut [T]) {
        let values = &self.values[..self.values.len() - 1];
        with_width!(
            self.width,
            dispatch!(T, |field| solve::<K, _, _>(field, values, order, work, x))
        );
    }
}

/// Drops the oldest item of `window`, the first, and appends `newest`.
#[inline(always)]
fn slide<const K: usize, T: Copy>(window: &mut [T; K], newest: T) {
    // Shifting in place would be compiled to a `memmove`, which keeps the window out of registers.
    let mut carried = newest;
    for item in window.iter_mut().rev() {
        carried = core::mem::replace(item, carried);
    }
}

#[inline(always)]
fn factor<const K: usize, A: Scalar, T: Element>(
    field: impl Field<A, Elem = T>,
    values: &mut [T],
    matrix: &Matrix<T>,
    order: &[u32],
) -> bool {
    // Of the last `K` rows: the inverted pivot, the part of `U`, and that part's norm.
    let (mut inverses, mut uppers, mut norms) = ([T::ZERO; K], [[T::ZERO; K]; K], [0.0; K]);
    for (row, &state) in values.chunks_exact_mut(2 * K + 1).zip(order) {
        let mut a = [T::ZERO; 2 * WIDEST + 1];
        a[..=2 * K].copy_from_slice(row);
        a[K] += matrix.shift.scale(matrix.mass[state as usize]);
        let norm = a[1..=2 * K].iter().fold(a[0].size(), |sum, value| sum + value.size());
        let mut growth = 0.0;
        for k in 0..K {
            for j in 0..K {
                a[k + 1 + j] = field.sub_mul(a[k + 1 + j], a[k], uppers[k][j]);
            }
            growth += a[k].size() * norms[k];
            row[k] = field.mul(a[k], inverses[k]);
        }
        let inverse = field.recip(a[K]);
        let invertible = inverse.size() > 0.0 && inverse.size() < f64::INFINITY;
        if !(invertible && growth <= MAX_GROWTH * norm && norm < f64::INFINITY) {
            return false;
        }
        let mut upper = [T::ZERO; K];
        for j in 0..K {
            upper[j] = field.mul(a[K + 1 + j].flushed(NEGLIGIBLE * norm), inverse);
        }
        row[K] = inverse;
        row[K + 1..].copy_from_slice(&upper);
        slide(&mut inverses, inverse);
        slide(&mut uppers, upper);
        slide(&mut norms, upper[1..].iter().fold(upper[0].size(), |sum, u| sum + u.size()));
    }
    true
}

#[inline(always)]
fn solve<const K: usize, A: Scalar, T: Element>(
    field: impl Field<A, Elem = T>,
    values: &[T],
    order: &[u32],
    work: &mut [T],
    x: &mut [T],
) {
    let stride = 2 * K + 1;
    let mut last = [T::ZERO; K];
    let blocks = values.chunks(BLOCK * stride).zip(order.chunks(BLOCK));
    for ((rows, states), work) in blocks.clone().zip(work.chunks_mut(BLOCK)) {
        for ((row, &state), y) in rows.chunks_exact(stride).zip(states).zip(work) {
            let mut sum = x[state as usize];
            for k in 0..K {
                sum = field.sub_mul(sum, row[k], last[k]);
            }
            *y = field.mul(sum, row[K]);
            slide(&mut last, sum);
        }
        last.iter_mut().for_each(|value| *value = value.flushed(TINY));
    }
    last = [T::ZERO; K];
    for ((rows, states), work) in blocks.zip(work.chunks(BLOCK)).rev() {
        for ((row, &state), &y) in rows.chunks_exact(stride).zip(states).zip(work).rev() {
            let mut sum = y;
            for k in 0..K {
                sum = field.sub_mul(sum, row[2 * K - k], last[k]);
            }
            x[state as usize] = sum;
            slide(&mut last, sum);
        }
        last.iter_mut().for_each(|value| *value = value.flushed(TINY));
    }
}
