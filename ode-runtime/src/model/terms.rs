//! The recurrences for the terms of one order of a Taylor series, as generated code calls them.
//!
//! Each nonlinear operation has a *slot*, which keeps two series, `left` and `right`. Before the terms of
//! order `k` are computed, the runtime gives each slot the sum `S` of `left[j] right[k - j]` for `j` from 1 to
//! `k - 1`. That sum never reads the terms of order zero, so their place holds whatever else the recurrence
//! needs. Subscripts below are orders.

use crate::number::{Arith, MAX_DEGREE};

/// The numbers by which the tape may be shifted, to start on a multiple of a vector register's size.
pub const ALIGNMENT: usize = 4;

/// The numbers that the series of `width` slots take up, with their sums.
pub const fn tape_length(width: usize) -> usize {
    if width == 0 { 0 } else { width.saturating_mul(2 * MAX_DEGREE + 1).saturating_add(ALIGNMENT) }
}

/// How a slot limits the step. Its `left` holds a value `u_0`, and then `k u_k`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Guard {
    /// It does not.
    #[default]
    None,
    /// The series holds only until `u` changes its sign.
    Sign,
    /// `u` is the argument of a function that is flat far from zero, where its series shows nothing of what
    /// lies ahead.
    Saturation,
}

/// The slots during the computation of one order. With `IS_FIRST` that order is zero, and terms are values.
///
/// A slot beyond the end of the slices is ignored. That is how the slots in loops are first counted.
#[derive(Debug)]
pub struct Terms<'t, A: Arith, const IS_FIRST: bool> {
    pub(crate) a: A,
    /// The order, and its reciprocal.
    pub(crate) k: A::Num,
    pub(crate) per_k: A::Num,
    /// What the slots keep for order zero.
    pub(crate) left_0: &'t [A::Num],
    pub(crate) right_0: &'t [A::Num],
    pub(crate) sums: &'t [A::Num],
    /// What they keep for this order.
    pub(crate) left: &'t mut [A::Num],
    pub(crate) right: &'t mut [A::Num],
    pub(crate) guards: &'t mut [Guard],
    /// The next free slot.
    pub(crate) next: usize,
}

#[inline(always)]
fn set<T>(row: &mut [T], slot: usize, value: T) {
    if let Some(place) = row.get_mut(slot) {
        *place = value;
    }
}

impl<'t, A: Arith> Terms<'t, A, true> {
    /// The slots for the values. Those from number `next` on are for loops.
    #[inline(always)]
    pub(crate) fn first(
        a: A,
        left: &'t mut [A::Num],
        right: &'t mut [A::Num],
        guards: &'t mut [Guard],
        next: usize,
    ) -> Self {
        let zero = a.splat(0.0);
        Self {
            a,
            k: zero,
            per_k: zero,
            left_0: &[],
            right_0: &[],
            sums: &[],
            left,
            right,
            guards,
            next,
        }
    }
}

impl<A: Arith, const IS_FIRST: bool> Terms<'_, A, IS_FIRST> {
    /// The two numbers of order zero and the sum of a slot.
    #[inline(always)]
    fn known(&self, slot: usize) -> [A::Num; 3] {
        let zero = self.a.splat(0.0);
        let read = |row: &[A::Num]| if slot < row.len() { row[slot] } else { zero };
        [read(self.left_0), read(self.right_0), read(self.sums)]
    }

    #[inline(always)]
    fn keep(&mut self, slot: usize, left: A::Num, right: A::Num) {
        set(self.left, slot, left);
        set(self.right, slot, right);
    }

    #[inline(always)]
    fn guard(&mut self, slot: usize, guard: Guard) {
        if IS_FIRST {
            set(self.guards, slot, guard);
        }
    }

    /// A slot for one pass of a loop.
    #[inline(always)]
    pub fn next_slot(&mut self) -> usize {
        self.next += 1;
        self.next - 1
    }

    /// The term of a constant. Unlike zero, adding minus zero is known to change nothing.
    #[inline(always)]
    pub fn constant(&self, value: A::Num) -> A::Num {
        if IS_FIRST { value } else { self.a.splat(-0.0) }
    }

    /// `z = x y` has `z_k = x_0 y_k + y_0 x_k + S`.
    #[inline(always)]
    pub fn product(&mut self, slot: usize, x: A::Num, y: A::Num) -> A::Num {
        self.keep(slot, x, y);
        let [x_0, y_0, sum] = self.known(slot);
        if IS_FIRST { x * y } else { self.a.mul_add(x_0, y, self.a.mul_add(y_0, x, sum)) }
    }

    /// `z = x^2` has `z_k = 2 x_0 x_k + S`.
    #[inline(always)]
    pub fn square(&mut self, slot: usize, x: A::Num) -> A::Num {
        self.keep(slot, x, if IS_FIRST { x + x } else { x });
        let [_, twice, sum] = self.known(slot);
        if IS_FIRST { x * x } else { self.a.mul_add(twice, x, sum) }
    }

    /// `q = x/y` has `q_k = (x_k - q_0 y_k - S)/y_0`.
    #[inline(always)]
    pub fn quotient(&mut self, slot: usize, x: A::Num, y: A::Num) -> A::Num {
        let [q_0, reciprocal, sum] = self.known(slot);
        let q = if IS_FIRST { x / y } else { self.a.mul_add(-q_0, y, x - sum) * reciprocal };
        self.keep(slot, q, if IS_FIRST { self.a.splat(1.0) / y } else { y });
        q
    }

    /// `y' = s x'` gives `y_k = s_0 x_k + S/k`, from the series of `k x_k` and of `s`.
    #[inline(always)]
    pub fn compose(&mut self, slot: usize, x: A::Num, value: A::Num) -> A::Num {
        set(self.left, slot, if IS_FIRST { x } else { self.k * x });
        let [_, s_0, sum] = self.known(slot);
        if IS_FIRST { value } else { self.a.mul_add(s_0, x, sum * self.per_k) }
    }

    /// Gives [`Self::compose`] the term of its slope, which may depend on its result.
    #[inline(always)]
    pub fn slope(&mut self, slot: usize, s: A::Num, saturates: bool) -> A::Num {
        set(self.right, slot, s);
        self.guard(slot, if saturates { Guard::Saturation } else { Guard::None });
        s
    }

    /// `d y' = x'` gives `y_k = (x_k - S/k)/d_0`, from the series of `k y_k` and of `d`.
    #[inline(always)]
    pub fn invert(&mut self, slot: usize, x: A::Num, value: A::Num) -> A::Num {
        let [_, reciprocal, sum] = self.known(slot);
        let y = if IS_FIRST { value } else { self.a.mul_add(-sum, self.per_k, x) * reciprocal };
        set(self.left, slot, if IS_FIRST { y } else { self.k * y });
        y
    }

    /// Gives [`Self::invert`] the term of its divisor. Where that is zero, as for the root of zero, the
    /// function is taken to stay as it is. That is right if its argument rests, and otherwise shows in the
    /// defect of the step.
    #[inline(always)]
    pub fn divisor(&mut self, slot: usize, d: A::Num, keeps_sign: bool) -> A::Num {
        let a = self.a;
        let reciprocal = a.splat(1.0) / d;
        let reciprocal = a.select(a.is_finite(reciprocal), reciprocal, a.splat(0.0));
        set(self.right, slot, if IS_FIRST { reciprocal } else { d });
        self.guard(slot, if keeps_sign { Guard::Sign } else { Guard::None });
        d
    }

    /// The value at the start of the step of a series whose sign chooses a branch.
    #[inline(always)]
    pub fn corner(&mut self, slot: usize, x: A::Num) -> A::Num {
        self.keep(slot, if IS_FIRST { x } else { self.k * x }, self.a.splat(0.0));
        self.guard(slot, Guard::Sign);
        if IS_FIRST { x } else { self.known(slot)[0] }
    }
}
