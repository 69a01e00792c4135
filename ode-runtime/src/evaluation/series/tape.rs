//! Runs a model's recurrences order by order, and keeps the series of their slots.

use crate::model::terms::{ALIGNMENT, Guard, Terms, tape_length};
use crate::model::{Equations, Flat, Frame};
use crate::number::{Arith, Convolution, MAX_DEGREE, ORDERS, RECIPROCALS, Size};
use crate::step::series::Answer;
use crate::step::vector::fill;
use alloc::vec::Vec;

type States<E> = <<E as Equations>::Values as Flat>::Size;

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
    pub t: Num,
    pub unit: Num,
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
        Self {
            numbers: E::Tape::filled(0, zero),
            guards: E::Slots::filled(0, Guard::None),
            width: 0,
        }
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
        mut frame: Frame<'_, Num>,
        Rows { t, unit, order, states, arguments }: Rows<'_, Num>,
    ) -> Answer {
        let zero = a.splat(0.0);
        let n = States::<E>::known(states.len() / (order + 1));
        let switches = if E::EXPANDS_ARGUMENTS { frame.modes.len() } else { 0 };
        if const { E::Tape::FIXED.is_none() }
            && self.width < E::SLOTS_OUTSIDE_LOOPS
            && self.make_room(E::SLOTS_OUTSIDE_LOOPS, zero).is_none()
        {
            return Answer::OutOfMemory;
        }
        loop {
            let width = E::Slots::known(self.width);
            let (left, right) = usable(self.numbers.as_mut())[..2 * width].split_at_mut(width);
            let mut terms =
                Terms::first(a, left, right, self.guards.as_mut(), E::SLOTS_OUTSIDE_LOOPS);
            let (y, slope) = states[..2 * n].split_at_mut(n);
            let g = &mut arguments[..switches];
            E::recurrences(a, model, frame.reborrow(), &mut terms, t, y, slope, g);
            for slope in slope {
                *slope = *slope * unit;
            }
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
        // Rows of a fixed length are put together in registers, where the next order finds them at once. They
        // also reach the tape as whole vectors, which a later load need not piece together from narrow stores.
        let (has_fixed_slots, has_fixed_states) =
            const { (E::Slots::FIXED.is_some(), States::<E>::FIXED.is_some()) };
        let [mut newest_left, mut newest_right, mut sums] =
            [(); 3].map(|()| E::Slots::filled(0, zero));
        let [mut y, mut slope] = [(); 2].map(|()| States::<E>::filled(0, zero));
        if has_fixed_states {
            y.as_mut().copy_from_slice(&states[n..2 * n]);
        }
        for k in 1..order.min(MAX_DEGREE) {
            let time = if k == 1 { unit } else { zero };
            let sums = if has_fixed_slots { sums.as_mut() } else { &mut spare[..width] };
            let last = match has_fixed_slots {
                true => [newest_left.as_ref(), newest_right.as_ref()],
                false => [0, 1].map(|side| &rows[(2 * k - 2 + side) * width..][..width]),
            };
            Convolution { rows, width, last, k }.write::<A, E::Slots>(a, sums);
            let (earlier, later) = rows.split_at_mut(2 * width * k);
            let (left, right) = later[..2 * width].split_at_mut(width);
            let mut terms = Terms::<A, false> {
                a,
                k: a.splat(ORDERS[k]),
                per_k: a.splat(RECIPROCALS[k]),
                left_0: &earlier[..width],
                right_0: &earlier[width..2 * width],
                sums,
                left: if has_fixed_slots { newest_left.as_mut() } else { left },
                right: if has_fixed_slots { newest_right.as_mut() } else { right },
                guards: &mut [],
                next: E::SLOTS_OUTSIDE_LOOPS,
            };
            let (known, next) = states[k * n..][..2 * n].split_at_mut(n);
            let (frame, g) = (frame.reborrow(), &mut arguments[k * switches..][..switches]);
            let scale = unit * a.splat(RECIPROCALS[k + 1]);
            if const { States::<E>::FIXED.is_some() } {
                E::recurrences(a, model, frame, &mut terms, time, y.as_ref(), slope.as_mut(), g);
                let slope = slope.as_ref();
                fill::<A, States<E>>(y.as_mut(), |i| slope[i] * scale);
                next.copy_from_slice(y.as_ref());
            } else {
                E::recurrences(a, model, frame, &mut terms, time, known, next, g);
                next.iter_mut().for_each(|term| *term = *term * scale);
            }
            if has_fixed_slots {
                left.copy_from_slice(newest_left.as_ref());
                right.copy_from_slice(newest_right.as_ref());
            }
        }
        Answer::Expanded
    }
}

/// Where the first row starts.
#[inline(always)]
fn start<Num>(numbers: &[Num]) -> usize {
    let misalignment = numbers.as_ptr().addr() / size_of::<f64>() % ALIGNMENT;
    if numbers.is_empty() { 0 } else { misalignment.wrapping_neg() % ALIGNMENT }
}

#[inline(always)]
fn usable<Num>(numbers: &mut [Num]) -> &mut [Num] {
    let start = start(numbers);
    &mut numbers[start..]
}
