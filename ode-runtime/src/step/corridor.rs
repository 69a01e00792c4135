//! Tests that the argument of a switch stays clear of its limits in a step, for any arithmetic.

use crate::number::{Arith, PartialSums};

/// Where a sample off the even grid lies between its neighbours; it exposes aliasing.
pub const OFF_GRID: f64 = 0.527_864;
/// The fractions of a stretch at which it is sampled.
pub const SAMPLED_AT: [f64; 6] = [0.0, 0.25, 0.25 + 0.25 * OFF_GRID, 0.5, 0.75, 1.0];
/// A polynomial is believed if it misses its argument at the end of the step by no more than this fraction of
/// its size.
const AGREEMENT: f64 = 1e-3;
/// An argument is nearly straight if it moves this many times as much as it bends.
const STRAIGHT: f64 = 16.0;

/// The values between which the argument of a switch has to stay, and the extremes that it has had at the ends
/// of steps.
#[derive(Clone, Copy, Debug)]
pub struct Corridor<Num = f64> {
    pub low: Num,
    pub high: Num,
    pub least: Num,
    pub greatest: Num,
}

impl Corridor {
    /// That of a switch which is not watched.
    pub const OPEN: Self = Self {
        low: f64::NEG_INFINITY,
        high: f64::INFINITY,
        least: f64::INFINITY,
        greatest: f64::NEG_INFINITY,
    };
}

impl<Num: Copy> Corridor<Num> {
    /// Where the switch is not watched.
    #[inline(always)]
    pub fn is_open<A: Arith<Num = Num>>(&self, a: A) -> A::Mask {
        a.le(self.low, a.splat(f64::NEG_INFINITY)) & a.le(a.splat(f64::INFINITY), self.high)
    }

    /// Where `g` lies strictly inside.
    #[inline(always)]
    pub fn holds<A: Arith<Num = Num>>(&self, a: A, g: Num) -> A::Mask {
        a.lt(self.low, g) & a.lt(g, self.high)
    }

    /// Where a polynomial provably stays inside, and so does the argument at the end of the step.
    #[inline(always)]
    pub fn holds_all<A: Arith<Num = Num>>(
        &self,
        a: A,
        sums: &PartialSums<Num>,
        end: Num,
    ) -> A::Mask {
        self.holds(a, sums.least) & self.holds(a, sums.greatest) & self.holds(a, end)
    }

    /// Takes in the argument at the end of a step, unless that is NaN.
    #[inline(always)]
    pub fn observe<A: Arith<Num = Num>>(&mut self, a: A, g: Num) {
        self.least = a.min(g, self.least);
        self.greatest = a.max(g, self.greatest);
    }
}

/// Where the polynomial of an argument is borne out by the argument's value at the end of the step.
#[inline(always)]
pub fn agrees<A: Arith>(a: A, sums: &PartialSums<A::Num>, end: A::Num) -> A::Mask {
    let size = a.max(a.abs(sums.least), a.abs(sums.greatest));
    a.le(a.abs(sums.whole - end), a.splat(AGREEMENT) * size)
}

/// Where finite samples at the places [`SAMPLED_AT`] show all that an argument does: it is nearly straight, or
/// bends by less than the least `margin` that they keep from a change.
#[inline(always)]
pub fn is_resolved<A: Arith>(a: A, samples: [A::Num; 6], margin: A::Num) -> A::Mask {
    let [first, quarter, odd, middle, later, last] = samples;
    let bends = [
        first - (quarter + quarter) + middle,
        quarter - (middle + middle) + later,
        middle - (later + later) + last,
        a.splat(8.0) * (quarter + a.splat(OFF_GRID) * (middle - quarter) - odd),
    ];
    let bend =
        a.max(a.max(a.abs(bends[0]), a.abs(bends[1])), a.max(a.abs(bends[2]), a.abs(bends[3])));
    a.le(a.splat(STRAIGHT) * bend, a.abs(last - first)) | a.le(bend, margin)
}
