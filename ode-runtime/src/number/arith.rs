//! One interface for plain numbers, SIMD lanes, dual numbers and intervals.

use super::math;
use core::f64::consts::{FRAC_PI_2, LN_2, LN_10};
use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

/// How a function of one argument rises and falls, which is all it takes to bound it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Course {
    /// Never turns.
    Monotone,
    /// Turns at zero only.
    Valley,
    /// Has period 2π and range [-1, 1], with a maximum at the given argument.
    Wave(f64),
    /// Rises between poles at the odd multiples of π/2.
    Tangent,
    /// Not known.
    Unknown,
}

macro_rules! functions {
    ($($name:ident: $course:expr, $slope:expr;)*) => {$(
        #[doc = concat!("`f64::", stringify!($name), "`.")]
        #[inline(always)]
        fn $name(self, x: Self::Num) -> Self::Num {
            use Course::*;
            self.map(x, $course, math::$name, $slope)
        }
    )*};
}

/// A way to compute with real numbers.
///
/// The value is a token: holding it proves that the processor has the instructions it uses.
pub trait Arith: Copy {
    /// A number, or several side by side.
    type Num: Copy
        + Add<Output = Self::Num>
        + Sub<Output = Self::Num>
        + Mul<Output = Self::Num>
        + Div<Output = Self::Num>
        + Neg<Output = Self::Num>;
    /// The outcome of a comparison.
    type Mask: Copy
        + BitAnd<Output = Self::Mask>
        + BitOr<Output = Self::Mask>
        + Not<Output = Self::Mask>;

    /// The constant `x`.
    fn splat(self, x: f64) -> Self::Num;
    /// `x*y + z`, fused where that is faster.
    fn mul_add(self, x: Self::Num, y: Self::Num, z: Self::Num) -> Self::Num;
    /// `x < y`.
    fn lt(self, x: Self::Num, y: Self::Num) -> Self::Mask;
    /// `x <= y`.
    fn le(self, x: Self::Num, y: Self::Num) -> Self::Mask;
    /// `yes` where the mask holds and `no` elsewhere. The other value has no effect, even if NaN.
    fn select(self, mask: Self::Mask, yes: Self::Num, no: Self::Num) -> Self::Num;
    /// Whether the mask may hold anywhere. Guards work that a branch not taken must not do.
    fn any(self, mask: Self::Mask) -> bool;
    /// A function of one argument, given with its derivative.
    fn map(
        self,
        x: Self::Num,
        course: Course,
        value: impl Fn(f64) -> f64,
        slope: impl Fn(f64) -> f64,
    ) -> Self::Num;
    /// A function of several arguments, given with its derivative by argument number.
    fn zip<const N: usize>(
        self,
        arguments: [Self::Num; N],
        value: impl Fn([f64; N]) -> f64,
        partial: impl Fn([f64; N], usize) -> f64,
    ) -> Self::Num;
    /// A right-hand side that exists for `f64` only.
    fn opaque(
        self,
        t: Self::Num,
        y: &[Self::Num],
        dy: &mut [Self::Num],
        rhs: impl Fn(f64, &[f64], &mut [f64]),
    );

    /// Runs `body` as a function of its own, compiled for this token's instructions.
    ///
    /// The closure must be `inline(always)`. Large generated functions wrap themselves in this,
    /// so that their code exists once rather than at every stage.
    #[inline(always)]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        #[inline(never)]
        fn apart<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        apart(body)
    }

    /// `x == y`.
    #[inline(always)]
    fn eq(self, x: Self::Num, y: Self::Num) -> Self::Mask {
        self.le(x, y) & self.le(y, x)
    }

    /// Whether `x` is neither infinite nor NaN.
    #[inline(always)]
    fn is_finite(self, x: Self::Num) -> Self::Mask {
        self.lt(self.abs(x), self.splat(f64::INFINITY))
    }

    /// `|x|`.
    #[inline(always)]
    fn abs(self, x: Self::Num) -> Self::Num {
        self.map(x, Course::Valley, f64::abs, f64::signum)
    }

    /// The larger number; `y` if either is NaN.
    #[inline(always)]
    fn max(self, x: Self::Num, y: Self::Num) -> Self::Num {
        self.select(self.lt(y, x), x, y)
    }

    /// The smaller number; `y` if either is NaN.
    #[inline(always)]
    fn min(self, x: Self::Num, y: Self::Num) -> Self::Num {
        self.select(self.lt(x, y), x, y)
    }

    /// `x*x`, which unlike a product of two numbers is known not to be negative.
    #[inline(always)]
    fn square(self, x: Self::Num) -> Self::Num {
        x * x
    }

    /// `x*y`, but zero if `x` is zero even where `y` is infinite or NaN, as in the limit of
    /// `c^n ln c`.
    #[inline(always)]
    fn vanishing_mul(self, x: Self::Num, y: Self::Num) -> Self::Num {
        let zero = self.splat(0.0);
        self.select(self.eq(x, zero) & !self.is_finite(y), zero, x * y)
    }

    /// `x` to the power `y`.
    #[inline(always)]
    fn powf(self, x: Self::Num, y: Self::Num) -> Self::Num {
        let partial = |[x, y]: [f64; 2], which| match which {
            0 if y == 0.0 => 0.0,
            0 => y * math::powf(x, y - 1.0),
            _ if x == 0.0 => 0.0,
            _ => math::powf(x, y) * math::ln(x),
        };
        self.zip([x, y], |[x, y]| math::powf(x, y), partial)
    }

    /// The angle of the point `(x, y)`.
    #[inline(always)]
    fn atan2(self, y: Self::Num, x: Self::Num) -> Self::Num {
        let partial = |[y, x]: [f64; 2], which| [x, -y][which] / (x * x + y * y);
        self.zip([y, x], |[y, x]| math::atan2(y, x), partial)
    }

    /// The length of the vector `(x, y)`.
    #[inline(always)]
    fn hypot(self, x: Self::Num, y: Self::Num) -> Self::Num {
        let length = |[x, y]: [f64; 2]| math::hypot(x, y);
        self.zip([x, y], length, |v, which| v[which] / length(v).max(f64::MIN_POSITIVE))
    }

    /// A Rust function, whose derivatives come from differences of that call alone.
    #[inline(always)]
    fn call<const N: usize>(
        self,
        arguments: [Self::Num; N],
        function: impl Fn([f64; N]) -> f64,
    ) -> Self::Num {
        self.zip(arguments, &function, |at, which| math::partial(&function, at, which))
    }

    functions! {
        sqrt: Monotone, |x| 0.5 / math::sqrt(x);
        cbrt: Monotone, |x| 1.0 / (3.0 * math::powi(math::cbrt(x), 2));
        exp: Monotone, math::exp;
        exp2: Monotone, |x| LN_2 * math::exp2(x);
        exp_m1: Monotone, math::exp;
        ln: Monotone, f64::recip;
        log2: Monotone, |x| 1.0 / (LN_2 * x);
        log10: Monotone, |x| 1.0 / (LN_10 * x);
        ln_1p: Monotone, |x| 1.0 / (1.0 + x);
        sin: Wave(FRAC_PI_2), math::cos;
        cos: Wave(0.0), |x| -math::sin(x);
        tan: Tangent, |x| math::powi(math::cos(x), -2);
        asin: Monotone, |x| 1.0 / math::sqrt(1.0 - x * x);
        acos: Monotone, |x| -1.0 / math::sqrt(1.0 - x * x);
        atan: Monotone, |x| 1.0 / (1.0 + x * x);
        sinh: Monotone, math::cosh;
        cosh: Valley, math::sinh;
        tanh: Monotone, |x| math::powi(math::cosh(x), -2);
        asinh: Monotone, |x| 1.0 / math::hypot(x, 1.0);
        acosh: Monotone, |x| 1.0 / math::sqrt(x * x - 1.0);
        atanh: Monotone, |x| 1.0 / (1.0 - x * x);
        floor: Monotone, |_| 0.0;
        ceil: Monotone, |_| 0.0;
        round: Monotone, |_| 0.0;
        round_ties_even: Monotone, |_| 0.0;
        trunc: Monotone, |_| 0.0;
    }
}
