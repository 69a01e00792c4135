//! Whether a step may have met a zero of a denominator.
//!
//! Error estimates assume smooth equations. A step whose stages straddle a pole can have a small one
//! by chance, and end on the far side or be thrown back up the near one. The first test here is cheap
//! and runs in every step. The second runs when that fails, along the step's chord and its tangent.

use super::Chord;
use crate::model::{Denominator, Equations, Flat, Frame};
use crate::number::{Arith, Size};

/// How many steps long the tangent is. A solution speeds up towards a pole, and gets there in a half
/// or a third of the time that its tangent takes.
pub const TANGENT_REACH: f64 = 4.0;
/// A denominator may touch zero along a line if it falls to this fraction of its first value.
const DIP: f64 = 1.0 / 16.0;
/// A denominator shrinks briskly if it would reach zero within this many times two steps. One that
/// turns at a smooth minimum has slowed down before.
const BRISK: f64 = 4.0;

/// The length of a denominator's vector in one cell, as the sum of the components' magnitudes.
#[inline(always)]
pub fn size<A: Arith>(a: A, of: Denominator, cell: usize, values: &[A::Num]) -> A::Num {
    of.positions(cell).fold(a.splat(-0.0), |sum, k| sum + a.abs(values[k]))
}

/// The scalar product of a denominator's vectors at two points. It is negative if the denominator has
/// changed sign, or if the solution has passed the point where all components are zero.
#[inline(always)]
pub fn dot<A: Arith>(a: A, of: Denominator, cell: usize, x: &[A::Num], y: &[A::Num]) -> A::Num {
    of.positions(cell).fold(a.splat(-0.0), |sum, k| sum + x[k] * y[k])
}

/// The denominators at the ends of the last step and of the present attempt.
pub struct DenominatorTrack<Num: Copy, N: Size> {
    /// At the start of the last step.
    pub before: N::Buffer<Num>,
    /// At the start of the attempt.
    pub now: N::Buffer<Num>,
    /// At its end.
    pub next: N::Buffer<Num>,
    /// The length of the last step, or NaN if there was none.
    pub last_h: Num,
    /// The length of the attempt.
    pub h: Num,
}

impl<Num: Copy, N: Size> DenominatorTrack<Num, N> {
    /// Room for `len` values, which are all `undefined` so far.
    #[inline(always)]
    pub fn new(len: usize, undefined: Num) -> Self {
        let values = || N::filled(len, undefined);
        Self { before: values(), now: values(), next: values(), last_h: undefined, h: undefined }
    }

    /// Forgets the last step, and lends the place for the values at the start.
    #[inline(always)]
    pub fn restart<A: Arith<Num = Num>>(&mut self, a: A) -> &mut [Num] {
        self.last_h = a.splat(f64::NAN);
        self.now.as_mut()
    }

    /// Lends the place for the values at the end of an attempt of length `h`.
    #[inline(always)]
    pub fn attempt(&mut self, h: Num) -> &mut [Num] {
        self.h = h;
        self.next.as_mut()
    }

    /// Takes the attempt as the last step.
    #[inline(always)]
    pub fn advance(&mut self) {
        self.before.as_mut().copy_from_slice(self.now.as_ref());
        self.now.as_mut().copy_from_slice(self.next.as_ref());
        self.last_h = self.h;
    }

    /// The same in some lanes only.
    #[inline(always)]
    pub fn advance_where<A: Arith<Num = Num>>(&mut self, a: A, lanes: A::Mask) {
        let (before, now) = (self.before.as_mut(), self.now.as_mut());
        for (k, &next) in self.next.as_ref().iter().enumerate() {
            before[k] = a.select(lanes, now[k], before[k]);
            now[k] = a.select(lanes, next, now[k]);
        }
        self.last_h = a.select(lanes, self.h, self.last_h);
    }

    /// Where some denominator has reversed, or fallen to a small part of itself. That is the only test for a
    /// step along a series, which has no stages to straddle a pole, and passes none but the weakest.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn plunges<A: Arith<Num = Num>>(&self, a: A, model: &impl Equations) -> A::Mask
    where
        Num: core::ops::Mul<Output = Num>,
    {
        let (now, next) = (self.now.as_ref(), self.next.as_ref());
        let mut plunges = a.lt(self.h, self.h);
        Equations::each_denominator(
            model,
            #[inline(always)]
            |of| {
                for cell in 0..of.cells {
                    let least = a.splat(DIP) * dot(a, of, cell, now, now);
                    plunges = plunges | a.lt(dot(a, of, cell, now, next), least);
                }
            },
        );
        plunges
    }

    /// Where some denominator has reversed or fallen to less than half, has grown after shrinking briskly, or
    /// was on course to reach zero within twice this step. Without a last step that cannot be ruled out.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_rough<A: Arith<Num = Num>>(&self, a: A, model: &impl Equations) -> A::Mask
    where
        Num: core::ops::Add<Output = Num> + core::ops::Sub<Output = Num>,
        Num: core::ops::Mul<Output = Num> + core::ops::Div<Output = Num>,
    {
        let (before, now, next) = (self.before.as_ref(), self.now.as_ref(), self.next.as_ref());
        let reach = (self.h + self.h) / self.last_h;
        let mut rough = !a.is_finite(reach);
        Equations::each_denominator(
            model,
            #[inline(always)]
            |of| {
                for cell in 0..of.cells {
                    let (was, is) = (size(a, of, cell, before), size(a, of, cell, now));
                    let will_be = size(a, of, cell, next);
                    let reversed = a.lt(dot(a, of, cell, now, next), a.splat(0.0));
                    let expected_fall = reach * (was - is);
                    let plunged = a.lt(will_be + will_be, is) | a.lt(is, expected_fall);
                    let thrown_back = a.lt(is, a.min(a.splat(BRISK) * expected_fall, will_be));
                    rough = rough | reversed | plunged | thrown_back;
                }
            },
        );
        rough
    }

    /// Where some denominator meets zero along the chord of the attempt, or along its tangent. `slope`
    /// is the derivative of the state at the start.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn meets_zero<A: Arith<Num = Num>, E: Equations<Denominators = N>>(
        &self,
        a: A,
        model: &E,
        mut frame: Frame<'_, Num>,
        step: &Chord<'_, Num>,
        slope: &[Num],
    ) -> A::Mask
    where
        Num: core::ops::Add<Output = Num> + core::ops::Sub<Output = Num>,
        Num: core::ops::Mul<Output = Num>,
    {
        let half = a.splat(0.5);
        let halfway = half * (step.t + step.t_new);
        let mut y = <E::Values as Flat>::Size::filled(step.y.len(), half);
        let mut values = [self.now.clone(), self.now.clone(), self.now.clone()];
        // The middle of the chord, and the middle and the end of the tangent.
        for (k, values) in values.iter_mut().enumerate() {
            let reach = a.splat(0.5 * k as f64 * TANGENT_REACH) * step.h;
            for (i, y) in y.as_mut().iter_mut().enumerate() {
                *y = step.y[i]
                    + if k == 0 { half * (step.y_new[i] - step.y[i]) } else { reach * slope[i] };
            }
            let t = if k < 2 { halfway } else { step.t_new };
            E::denominators(a, model, frame.reborrow(), t, y.as_ref(), values.as_mut());
        }
        let (now, [chord, tangent, ahead]) =
            (self.now.as_ref(), values.each_ref().map(AsRef::as_ref));
        let mut meets = a.lt(half, half);
        E::each_denominator(
            model,
            #[inline(always)]
            |of| {
                for cell in 0..of.cells {
                    meets = meets
                        | meets_zero(a, of, cell, Line::Chord, [now, chord, self.next.as_ref()]);
                    meets = meets | meets_zero(a, of, cell, Line::Tangent, [now, tangent, ahead]);
                }
            },
        );
        meets
    }
}

/// One of the two lines along which a step is tested.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    /// From its start to its end.
    Chord,
    /// From its start along the slope there, for [`TANGENT_REACH`] steps.
    Tangent,
}

impl Line {
    /// The last of the lines along which a step is tried. One along a series has no stages that could be thrown
    /// back by a pole, so its chord is enough.
    #[inline(always)]
    pub fn furthest(is_on_series: bool) -> Self {
        if is_on_series { Self::Chord } else { Self::Tangent }
    }
}

/// Where a denominator reaches zero along a line, or comes near. It is given by its values at the start,
/// the middle and the end of the line.
#[inline(always)]
pub fn meets_zero<A: Arith>(
    a: A,
    of: Denominator,
    cell: usize,
    line: Line,
    [start, middle, end]: [&[A::Num]; 3],
) -> A::Mask {
    let zero = a.splat(0.0);
    let (to_middle, to_end) = (dot(a, of, cell, start, middle), dot(a, of, cell, start, end));
    if of.components > 1 {
        // A near miss by the chord is a narrow peak in the step. One by the tangent is only a bend ahead.
        let miss = if line == Line::Chord { DIP } else { DIP * DIP };
        let (first, last) = (dot(a, of, cell, start, start), dot(a, of, cell, end, end));
        // The squared area of a parallelogram is that of its base times that of its height.
        let (area, base) = (first * last - to_end * to_end, first + last - to_end - to_end);
        return a.lt(to_end, zero) & a.lt(area, a.splat(miss * miss) * first * base);
    }
    let [first, second, third] = [start, middle, end].map(|values| size(a, of, cell, values));
    // The parabola is `second + slope*s + bend*s^2`, for `s` from -1 to 1.
    let slope = a.splat(0.5) * (third - first);
    let bend = a.splat(0.5) * (first + third) - second;
    let least = second - a.splat(0.25) * slope * (slope / bend);
    let dips = a.lt(a.abs(slope), bend + bend) & a.lt(least, a.splat(DIP) * first);
    a.lt(to_middle, zero) | a.lt(to_end, zero) | dips
}
