//! Runs a model's recurrences order by order, and keeps the series of their slots.

use crate::model::terms::{ALIGNMENT, Guard, Terms, tape_length};
use crate::model::{Equations, Flat, Frame};
use crate::number::{Arith, MAX_DEGREE, Size};
use crate::step::series::Answer;
use crate::step::vector::fill;
use alloc::vec::Vec;

/// One over each order.
pub const RECIPROCALS: [f64; MAX_DEGREE + 2] = {
    let (mut table, mut k) = ([0.0; MAX_DEGREE + 2], 1);
    while k < table.len() {
        table[k] = 1.0 / k as f64;
        k += 1;
    }
    table
};

/// The series of all slots. Each order has a row of their left terms and then a row of their right terms.
pub struct Tape<Num: Copy, E: Equations> {
    numbers: <E::Tape as Size>::Buffer<Num>,
    guards: <E::Slots as Size>::Buffer<Guard>,
    /// The number of slots, rounded up to fill vector registers.
    width: usize,
}

/// The point through which a series runs, and the rows to write. See
/// [`Request`](crate::step::series::Request).
pub struct Rows<'r, Num> {
    pub t: f64,
    pub unit: f64,
    pub order: usize,
    pub states: &'r mut [Num],
    pub arguments: &'r mut [Num],
}

impl<Num, E: Equations> Tape<Num, E>
where
    Num: Copy + core::ops::Mul<Output = Num> + core::ops::Add<Output = Num>,
{
    /// A tape that takes its room on the heap, if it needs any, when it is first used.
    #[inline(always)]
    pub fn new(zero: Num) -> Self {
        Self { numbers: E::Tape::filled(0, zero), guards: E::Slots::filled(0, Guard::None), width: 0 }
    }

    /// Makes room for this many slots, unless memory is short.
    #[cold]
    fn make_room(&mut self, slots: usize, zero: Num) -> Option<()> {
        let width = E::Slots::known(slots.checked_next_multiple_of(ALIGNMENT)?);
        Vec::<Num>::new().try_reserve_exact(tape_length(width)).ok()?;
        self.numbers = E::Tape::filled(tape_length(width), zero);
        self.guards = E::Slots::filled(width, Guard::None);
        self.width = width;
        Some(())
    }

    /// The rows, and how each slot limits the step.
    #[inline(always)]
    pub fn rows(&self) -> (&[Num], &[Guard]) {
        let numbers = self.numbers.as_ref();
        (&numbers[start(numbers)..], self.guards.as_ref())
    }

    /// Writes the terms of the states and of the arguments.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn expand<A: Arith<Num = Num>>(
        &mut self,
        a: A,
        model: &E,
        Frame { constants, modes, scratch }: Frame<'_, Num>,
        Rows { t, unit, order, states, arguments }: Rows<'_, Num>,
    ) -> Answer {
        let zero = a.splat(0.0);
        let n = <E::Values as Flat>::Size::known(states.len() / (order + 1));
        let switches = if E::EXPANDS_ARGUMENTS { modes.len() } else { 0 };
        if const { E::Tape::FIXED.is_none() } && self.width < E::SLOTS_OUTSIDE_LOOPS && self.make_room(E::SLOTS_OUTSIDE_LOOPS, zero).is_none() {
            return Answer::OutOfMemory;
        }
        loop {
            let width = E::Slots::known(self.width);
            let (left, right) = usable(self.numbers.as_mut())[..2 * width].split_at_mut(width);
            let mut terms = Terms::<A, true> {
                a,
                k: zero,
                per_k: zero,
                left_0: &[],
                right_0: &[],
                sums: &[],
                left,
                right,
                guards: self.guards.as_mut(),
                next: E::SLOTS_OUTSIDE_LOOPS,
            };
            let (y, slope) = states[..2 * n].split_at_mut(n);
            let frame = Frame { constants, modes, scratch };
            E::recurrences(a, model, frame, &mut terms, a.splat(t), y, slope, &mut arguments[..switches]);
            slope.iter_mut().for_each(|slope| *slope = *slope * a.splat(unit));
            // The first pass also counts the slots in loops. If they did not fit, it is made again.
            let slots = terms.next;
            if const { E::Slots::FIXED.is_some() } || slots <= width {
                break;
            } else if self.make_room(slots, zero).is_none() {
                return Answer::OutOfMemory;
            }
        }

        let width = E::Slots::known(self.width);
        let (rows, spare) = usable(self.numbers.as_mut()).split_at_mut(2 * width * MAX_DEGREE);
        // Rows of a fixed width are put together on the stack. They then reach the tape as whole vectors, and
        // the next order can read them without waiting for many narrow stores.
        let mut newest = [(); 3].map(|()| E::Slots::filled(0, zero));
        let mut slope = <E::Values as Flat>::Size::filled(0, zero);
        let is_on_stack = const { E::Slots::FIXED.is_some() };
        let mut time = a.splat(unit);
        for k in 1..order {
            let (earlier, later) = rows.split_at_mut(2 * width * k);
            let on_tape = &mut later[..2 * width];
            let [left, right, sums] = newest.each_mut().map(AsMut::as_mut);
            let (left, right) = if is_on_stack { (left, right) } else { on_tape.split_at_mut(width) };
            let sums = if is_on_stack { sums } else { &mut spare[..width] };
            convolve::<A, E::Slots>(a, earlier, k, sums);
            let mut terms = Terms::<A, false> {
                a,
                k: a.splat(k as f64),
                per_k: a.splat(RECIPROCALS[k]),
                left_0: &earlier[..width],
                right_0: &earlier[width..2 * width],
                sums,
                left,
                right,
                guards: &mut [],
                next: E::SLOTS_OUTSIDE_LOOPS,
            };
            let (y, next) = states[k * n..][..2 * n].split_at_mut(n);
            let (frame, g) = (Frame { constants, modes, scratch }, &mut arguments[k * switches..][..switches]);
            let scale = a.splat(unit * RECIPROCALS[k + 1]);
            if const { <E::Values as Flat>::Size::FIXED.is_some() } {
                E::recurrences(a, model, frame, &mut terms, time, y, slope.as_mut(), g);
                let slope = slope.as_ref();
                fill::<A, <E::Values as Flat>::Size>(next, |i| slope[i] * scale);
            } else {
                E::recurrences(a, model, frame, &mut terms, time, y, next, g);
                next.iter_mut().for_each(|term| *term = *term * scale);
            }
            if is_on_stack {
                on_tape[..width].copy_from_slice(newest[0].as_ref());
                on_tape[width..].copy_from_slice(newest[1].as_ref());
            }
            time = zero;
        }
        Answer::Expanded
    }
}

/// Where the first row starts.
#[inline(always)]
fn start<Num>(numbers: &[Num]) -> usize {
    let misalignment = numbers.as_ptr().addr() / size_of::<f64>() % ALIGNMENT;
    if numbers.is_empty() { 0 } else { (ALIGNMENT - misalignment) % ALIGNMENT }
}

#[inline(always)]
fn usable<Num>(numbers: &mut [Num]) -> &mut [Num] {
    let start = start(numbers);
    &mut numbers[start..]
}

/// Writes for each slot the sum of `left[j] right[k - j]`, for `j` from 1 to `k - 1`.
#[cfg_attr(not(debug_assertions), inline(always))]
fn convolve<A: Arith, W: Size>(a: A, rows: &[A::Num], k: usize, sums: &mut [A::Num]) {
    let (width, mut at) = (W::known(sums.len()), 0);
    while at + 16 <= width {
        at += convolve_block::<A, 16>(a, rows, width, k, at, sums);
    }
    if W::FIXED.is_some() && width % 16 == 12 {
        at += convolve_block::<A, 12>(a, rows, width, k, at, sums);
    } else if W::FIXED.is_some() && width % 16 == 8 {
        at += convolve_block::<A, 8>(a, rows, width, k, at, sums);
    }
    while at + 4 <= width {
        at += convolve_block::<A, 4>(a, rows, width, k, at, sums);
    }
    match W::FIXED {
        Some(1) => convolve_block::<A, 1>(a, rows, width, k, at, sums),
        Some(2) => convolve_block::<A, 2>(a, rows, width, k, at, sums),
        _ => 0,
    };
}

/// The same for `B` slots from slot `at` on. The sum runs from its middle outwards, so that the terms of the
/// order before, which may still be on their way, come last.
#[cfg_attr(not(debug_assertions), inline(always))]
fn convolve_block<A: Arith, const B: usize>(
    a: A,
    rows: &[A::Num],
    width: usize,
    k: usize,
    at: usize,
    sums: &mut [A::Num],
) -> usize {
    let (mut rising, mut falling) = ([a.splat(0.0); B], [a.splat(0.0); B]);
    let mut inner = rows[2 * width..].chunks_exact(2 * width);
    let (low, high) = rows[2 * width..].split_at(2 * width * ((k - 1) / 2));
    if k % 2 == 0
        && let Some(middle) = inner.nth(k / 2 - 1)
    {
        for i in 0..B {
            rising[i] = middle[at + i] * middle[width + at + i];
        }
    }
    let high = &high[2 * width * (1 - k % 2)..];
    for (low, high) in low.rchunks_exact(2 * width).zip(high.chunks_exact(2 * width)) {
        let block = |row: &[A::Num], at: usize| -> [A::Num; B] {
            let row = &row[at..at + B];
            core::array::from_fn(|i| row[i])
        };
        let (low_left, low_right) = (block(low, at), block(low, width + at));
        let (high_left, high_right) = (block(high, at), block(high, width + at));
        for i in 0..B {
            rising[i] = a.mul_add(low_left[i], high_right[i], rising[i]);
            falling[i] = a.mul_add(high_left[i], low_right[i], falling[i]);
        }
    }
    let sums = &mut sums[at..at + B];
    for i in 0..B {
        sums[i] = rising[i] + falling[i];
    }
    B
}
