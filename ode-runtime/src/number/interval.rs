//! Bounds on what an expression can evaluate to over a range of its inputs.
//!
//! The bounds are not rounded outwards. Floating-point operations are monotone, so they enclose the
//! values that the same operations give at any point inside, which is what the driver asks about.

use super::{Arith, Course, math};
use core::f64::consts::{FRAC_PI_2, PI, TAU};
use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

/// The numbers from `low` to `high`. NaN at either end means that no bound is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Interval {
    const UNKNOWN: Self = Self::point(f64::NAN);
    /// All numbers.
    pub const EVERYTHING: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// The number `x` alone.
    pub const fn point(x: f64) -> Self {
        Self { low: x, high: x }
    }

    /// The smallest interval that holds all of `values`.
    pub fn hull<const N: usize>(values: [f64; N]) -> Self {
        if values.iter().any(|x| x.is_nan()) {
            return Self::UNKNOWN;
        }
        let low = values.into_iter().fold(f64::INFINITY, f64::min);
        Self { low, high: values.into_iter().fold(low, f64::max) }
    }

    /// Whether the ends are numbers.
    pub fn is_known(self) -> bool {
        self.low <= self.high
    }

    fn contains(self, x: f64) -> bool {
        self.low <= x && x <= self.high
    }

    /// Whether it holds `phase + k*period` for some integer `k`.
    fn meets(self, phase: f64, period: f64) -> bool {
        math::ceil((self.low - phase) / period) <= (self.high - phase) / period
    }

    /// Bounds a function that is monotone in each argument.
    fn corners(self, y: Self, f: impl Fn(f64, f64) -> f64) -> Self {
        let Self { low, high } = self;
        Self::hull([f(low, y.low), f(low, y.high), f(high, y.low), f(high, y.high)])
    }
}

impl Add for Interval {
    type Output = Self;
    fn add(self, y: Self) -> Self {
        Self { low: self.low + y.low, high: self.high + y.high }
    }
}

impl Sub for Interval {
    type Output = Self;
    fn sub(self, y: Self) -> Self {
        Self { low: self.low - y.high, high: self.high - y.low }
    }
}

impl Neg for Interval {
    type Output = Self;
    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

impl Mul for Interval {
    type Output = Self;
    fn mul(self, y: Self) -> Self {
        self.corners(y, |x, y| x * y)
    }
}

impl Div for Interval {
    type Output = Self;
    fn div(self, y: Self) -> Self {
        if y.low < y.high && y.contains(0.0) && self.is_known() {
            return Self::EVERYTHING;
        }
        self.corners(y, |x, y| x / y)
    }
}

/// What is known of a comparison between intervals.
#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    always: bool,
    never: bool,
}

impl BitAnd for Verdict {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self { always: self.always && other.always, never: self.never || other.never }
    }
}

impl BitOr for Verdict {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        !(!self & !other)
    }
}

impl Not for Verdict {
    type Output = Self;
    fn not(self) -> Self {
        Self { always: self.never, never: self.always }
    }
}

/// Arithmetic on [`Interval`]s.
#[derive(Clone, Copy, Debug)]
pub struct Intervals;

impl Arith for Intervals {
    type Num = Interval;
    type Mask = Verdict;

    fn splat(self, x: f64) -> Interval {
        Interval::point(x)
    }

    fn mul_add(self, x: Interval, y: Interval, z: Interval) -> Interval {
        x * y + z
    }

    fn lt(self, x: Interval, y: Interval) -> Verdict {
        Verdict { always: x.high < y.low, never: x.low >= y.high }
    }

    fn le(self, x: Interval, y: Interval) -> Verdict {
        !self.lt(y, x)
    }

    fn select(self, mask: Verdict, yes: Interval, no: Interval) -> Interval {
        match mask {
            Verdict { always: true, .. } => yes,
            Verdict { never: true, .. } => no,
            _ => Interval::hull([yes.low, yes.high, no.low, no.high]),
        }
    }

    fn any(self, mask: Verdict) -> bool {
        !mask.never
    }

    fn map(
        self,
        x: Interval,
        course: Course,
        value: impl Fn(f64) -> f64,
        _: impl Fn(f64) -> f64,
    ) -> Interval {
        if !x.is_known() || (course == Course::Unknown && x.low < x.high) {
            return Interval::UNKNOWN;
        }
        let ends = Interval::hull([value(x.low), value(x.high)]);
        match course {
            _ if x.low == x.high => ends,
            Course::Valley(least) if x.contains(least) => Interval { low: value(least), ..ends },
            Course::Tangent if x.meets(FRAC_PI_2, PI) => Interval::EVERYTHING,
            Course::Wave(crest) => Interval {
                low: if x.meets(crest + PI, TAU) { -1.0 } else { ends.low },
                high: if x.meets(crest, TAU) { 1.0 } else { ends.high },
            },
            _ => ends,
        }
    }

    fn zip<const N: usize>(
        self,
        arguments: [Interval; N],
        value: impl Fn([f64; N]) -> f64,
        _: impl Fn([f64; N], usize) -> f64,
    ) -> Interval {
        if arguments.iter().all(|x| x.low == x.high) {
            Interval::point(value(arguments.map(|x| x.low)))
        } else {
            Interval::UNKNOWN
        }
    }

    /// The states are placeholders here, and a user's function must not be called with them.
    fn call<const N: usize>(self, _: [Interval; N], _: impl Fn([f64; N]) -> f64) -> Interval {
        Interval::UNKNOWN
    }

    fn opaque(
        self,
        _: Interval,
        _: &[Interval],
        dy: &mut [Interval],
        _: impl Fn(f64, &[f64], &mut [f64]),
    ) {
        dy.fill(Interval::UNKNOWN);
    }

    fn max(self, x: Interval, y: Interval) -> Interval {
        x.corners(y, |x, y| if x.is_nan() || x > y { x } else { y })
    }

    fn min(self, x: Interval, y: Interval) -> Interval {
        -self.max(-x, -y)
    }

    fn square(self, x: Interval) -> Interval {
        self.map(x, Course::Valley(0.0), |x| x * x, |x| 2.0 * x)
    }

    fn powf(self, x: Interval, y: Interval) -> Interval {
        let ends = x.corners(y, math::powf);
        if x.low >= 0.0 || x.low == x.high {
            return ends;
        }
        // A negative base has a real power only for one whole exponent at a time.
        match (y.low == y.high, x.contains(0.0)) {
            (false, _) => Interval::UNKNOWN,
            (true, false) => ends,
            (true, true) if y.low < 0.0 => Interval::EVERYTHING,
            (true, true) => Interval::hull([ends.low, ends.high, math::powf(0.0, y.low)]),
        }
    }

    fn hypot(self, x: Interval, y: Interval) -> Interval {
        self.abs(x).corners(self.abs(y), math::hypot)
    }
}
