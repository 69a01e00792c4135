//! Runs a model's recurrences in lanes.
//!
//! A single solve fills its vector registers with the terms of several slots. Here each term fills one by itself, so
//! the terms stay where they are written, and the sums over pairs of terms are arranged to need few loads.

use super::tape::Rows;
use crate::model::terms::{Guard, Terms};
use crate::model::{Equations, Flat, Frame};
use crate::number::{Arith, ORDERS, RECIPROCALS, Size};
use alloc::vec;
use alloc::vec::Vec;

type States<E> = <<E as Equations>::Values as Flat>::Size;
/// A number for each slot.
type Slots<Num, E> = <<E as Equations>::Slots as Size>::Buffer<Num>;

/// The terms of one order in all slots.
pub(super) struct Row<Num: Copy, E: Equations> {
    pub left: Slots<Num, E>,
    pub right: Slots<Num, E>,
}

/// The series of all slots of a model without arrays.
pub struct LaneTape<Num: Copy, E: Equations> {
    pub(super) rows: Vec<Row<Num, E>>,
    pub(super) guards: Slots<Guard, E>,
}

impl<Num: Copy + core::ops::Mul<Output = Num>, E: Equations> LaneTape<Num, E> {
    const SLOTS: usize = E::SLOTS_OUTSIDE_LOOPS;

    /// Room for the series of a solution up to this order.
    #[inline(never)]
    pub fn new(order: usize, zero: Num) -> Self {
        let slots = || E::Slots::filled(Self::SLOTS, zero);
        let mut rows = vec![];
        rows.resize_with(order, || Row { left: slots(), right: slots() });
        let guards = E::Slots::filled(Self::SLOTS, Guard::None);
        Self { rows, guards }
    }

    /// Begins the series through `(t, y)`, and writes the right-hand side and the arguments there.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn begin<A: Arith<Num = Num>>(
        &mut self,
        a: A,
        model: &E,
        frame: Frame<'_, Num>,
        (t, y): (Num, &[Num]),
        slope: &mut [Num],
        arguments: &mut [Num],
    ) {
        let Row { left, right } = &mut self.rows[0];
        let [left, right] = [&mut left.as_mut()[..Self::SLOTS], &mut right.as_mut()[..Self::SLOTS]];
        let mut terms =
            Terms::first(a, left, right, &mut self.guards.as_mut()[..Self::SLOTS], Self::SLOTS);
        E::recurrences(a, model, frame, &mut terms, t, y, slope, arguments);
    }

    /// Goes on from that `slope`, and writes all but the first row of the states and of the arguments.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn expand<A: Arith<Num = Num>>(
        &mut self,
        a: A,
        model: &E,
        mut frame: Frame<'_, Num>,
        mut slope: <States<E> as Size>::Buffer<Num>,
        Rows { unit, states, arguments, .. }: Rows<'_, Num>,
    ) {
        let (n, zero) = (States::<E>::known(0), a.splat(0.0));
        let switches = if E::EXPANDS_ARGUMENTS { frame.modes.len() / A::WIDTH } else { 0 };
        let (mut y, mut scale) = (slope.clone(), unit);
        // The sums for the present order, and as much of those for the next as is known.
        let mut sums = E::Slots::filled(Self::SLOTS, zero);
        let mut carried = sums.clone();
        for k in 1.. {
            for (y, &slope) in y.as_mut().iter_mut().zip(slope.as_ref()) {
                *y = slope * scale;
            }
            states[k * n..][..n].copy_from_slice(y.as_ref());
            let Some((earlier, [present, ..])) = self.rows.split_at_mut_checked(k) else { break };
            let sums = &mut sums.as_mut()[..Self::SLOTS];
            convolve(a, earlier, sums, &mut carried.as_mut()[..Self::SLOTS]);
            let mut terms = Terms::<A, false> {
                a,
                k: a.splat(ORDERS[k]),
                per_k: a.splat(RECIPROCALS[k]),
                left_0: &earlier[0].left.as_ref()[..Self::SLOTS],
                right_0: &earlier[0].right.as_ref()[..Self::SLOTS],
                sums,
                left: &mut present.left.as_mut()[..Self::SLOTS],
                right: &mut present.right.as_mut()[..Self::SLOTS],
                guards: &mut [],
                next: Self::SLOTS,
            };
            let (time, g) =
                (if k == 1 { unit } else { zero }, &mut arguments[k * switches..][..switches]);
            E::recurrences(
                a,
                model,
                frame.reborrow(),
                &mut terms,
                time,
                y.as_ref(),
                slope.as_mut(),
                g,
            );
            scale = unit * a.splat(RECIPROCALS[k + 1]);
        }
    }
}

/// Writes the sum of `left[j] right[k - j]` for `j` from 1 to `k - 1` in each slot, where `k` is the number of rows.
///
/// A product would wait for its two loads. So an even order also adds up as much of the next as is known, from the same
/// loads, and leaves that in `carried`.
#[cfg_attr(not(debug_assertions), inline(always))]
fn convolve<A: Arith, E: Equations>(
    a: A,
    rows: &[Row<A::Num, E>],
    sums: &mut [A::Num],
    carried: &mut [A::Num],
) {
    let (count, zero) = (sums.len(), a.splat(-0.0));
    match rows {
        [] | [_] => sums.fill(zero),
        [_, first] => {
            for i in 0..count {
                sums[i] = first.left.as_ref()[i] * first.right.as_ref()[i];
                carried[i] = zero;
            }
        }
        [_, first, second, inner @ .., last] if rows.len().is_multiple_of(2) => {
            let pair = Pair { first, second, inner, last };
            let mut at = 0;
            while at + 4 <= count {
                at += pair.write::<A, 4>(a, at, sums, carried);
            }
            match count % 4 {
                3 => pair.write::<A, 3>(a, at, sums, carried),
                2 => pair.write::<A, 2>(a, at, sums, carried),
                1 => pair.write::<A, 1>(a, at, sums, carried),
                _ => 0,
            };
        }
        [_, first, .., last] => {
            for i in 0..count {
                sums[i] = add_both(a, first, last, i, carried[i]);
            }
        }
    }
}

/// `sum`, and the two products in slot `i` that take one factor from each of two rows.
#[cfg_attr(not(debug_assertions), inline(always))]
fn add_both<A: Arith, E: Equations>(
    a: A,
    low: &Row<A::Num, E>,
    high: &Row<A::Num, E>,
    i: usize,
    sum: A::Num,
) -> A::Num {
    let sum = a.mul_add(low.left.as_ref()[i], high.right.as_ref()[i], sum);
    a.mul_add(high.left.as_ref()[i], low.right.as_ref()[i], sum)
}

/// The rows of the orders 1, 2, 3 to `k - 2`, and `k - 1`, for the sums of the orders `k` and `k + 1`.
struct Pair<'r, Num: Copy, E: Equations> {
    first: &'r Row<Num, E>,
    second: &'r Row<Num, E>,
    inner: &'r [Row<Num, E>],
    last: &'r Row<Num, E>,
}

impl<Num: Copy, E: Equations> Pair<'_, Num, E> {
    /// Writes those of `B` slots from number `at` on. The newest terms come last, so that the rest need not wait.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn write<A: Arith<Num = Num>, const B: usize>(
        &self,
        a: A,
        at: usize,
        sums: &mut [Num],
        carried: &mut [Num],
    ) -> usize {
        let [mut this, mut next, mut right] = [[a.splat(-0.0); B]; 3];
        right.copy_from_slice(&self.second.right.as_ref()[at..at + B]);
        let count = self.inner.len();
        for j in 0..count {
            let left = &self.inner[count - 1 - j].left.as_ref()[at..at + B];
            let later = &self.inner[j].right.as_ref()[at..at + B];
            for i in 0..B {
                this[i] = a.mul_add(left[i], right[i], this[i]);
                next[i] = a.mul_add(left[i], later[i], next[i]);
                right[i] = later[i];
            }
        }
        for i in 0..B {
            let older = a.mul_add(self.second.left.as_ref()[at + i], right[i], this[i]);
            sums[at + i] = add_both(a, self.first, self.last, at + i, older);
            carried[at + i] = add_both(a, self.second, self.last, at + i, next[i]);
        }
        B
    }
}
