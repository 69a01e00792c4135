//! The bounds on the length of a step.

use crate::number::{Arith, Plain};

/// No step is shorter: the square of its reciprocal must not overflow. Less is passed without one.
pub const SHORTEST: f64 = 1e-140;
/// Nor is one shorter than this fraction of the time, which it would not move reliably.
const RESOLUTION: f64 = 4.0 * f64::EPSILON;
/// A step is stretched by up to this factor to reach a stop, rather than leave a sliver.
const STRETCH: f64 = 1.05;
/// It may pass `max_step` by this factor, when that is due to the rounding of the times.
const ROUNDING: f64 = 1.0 + 1e-9;
/// A step that is tried again is at most this fraction of the one that was wanted.
const RETRY: f64 = 0.9;
/// The largest step of a forced system, in spans, so that a quiet start does not hide all else.
const FORCED_MAX_STEP: f64 = 0.1;
/// Steps between two checks that a solve can finish within its limit.
pub const CHECK_INTERVAL: usize = 20_000;

/// The smallest step at `t`.
#[inline]
pub fn resolution(t: f64) -> f64 {
    resolution_in(Plain, t)
}

/// The same in any arithmetic.
#[inline(always)]
pub fn resolution_in<A: Arith>(a: A, t: A::Num) -> A::Num {
    a.max(a.splat(RESOLUTION) * a.abs(t), a.splat(SHORTEST))
}

/// The limits on the steps of one solve. All lengths are magnitudes.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    min_step: f64,
    max_step: f64,
}

impl Limits {
    /// The limits from the options, for a span of the given length.
    #[inline]
    pub fn new(min_step: Option<f64>, max_step: Option<f64>, span: f64, autonomous: bool) -> Self {
        let default = if autonomous { f64::INFINITY } else { FORCED_MAX_STEP * span };
        Self {
            min_step: min_step.unwrap_or(0.0).max(SHORTEST),
            max_step: max_step.unwrap_or(default),
        }
    }

    /// The shortest step from `t`. If that is rejected, no other can be tried.
    #[inline(always)]
    pub fn shortest<A: Arith>(&self, a: A, t: A::Num) -> A::Num {
        a.max(a.splat(RESOLUTION) * a.abs(t), a.splat(self.min_step))
    }

    /// The length to aim for from `t`, when the method proposes `h`.
    #[inline(always)]
    pub fn wanted<A: Arith>(&self, a: A, t: A::Num, h: A::Num) -> A::Num {
        a.max(self.shortest(a, t), a.min(a.splat(self.max_step), h))
    }

    /// Where a step from `t` ends: after the wanted length, or on `stop` if that is no further.
    #[inline(always)]
    pub fn end<A: Arith>(
        &self,
        a: A,
        t: A::Num,
        wanted: A::Num,
        stop: A::Num,
        direction: f64,
    ) -> A::Num {
        let stretched = a.min(a.splat(STRETCH) * wanted, a.splat(ROUNDING * self.max_step));
        let reaches = a.le(a.abs(stop - t), a.max(stretched, wanted));
        a.select(reaches, stop, t + a.splat(direction) * wanted)
    }

    /// The length to propose after a rejection, when the method proposes `h`.
    #[inline(always)]
    pub fn retry<A: Arith>(a: A, wanted: A::Num, h: A::Num) -> A::Num {
        a.min(h, a.splat(RETRY) * wanted)
    }
}
