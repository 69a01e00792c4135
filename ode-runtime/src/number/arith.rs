//! One interface for plain numbers, SIMD lanes, dual numbers and intervals.

use super::elementary::{self, Course, Elementary, with_functions};
use super::{Convolution, Plain, math};
use core::f64::consts::{FRAC_PI_2, TAU};
use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

macro_rules! methods {
    ($($name:ident as $type:ident: $course:expr, |$a:ident, $x:pat_param| $slope:expr;)*) => {$(
        #[doc = concat!("`", stringify!($name), "`.")]
        #[inline(always)]
        fn $name(self, x: Self::Num) -> Self::Num {
            self.elementary::<elementary::$type>(x)
        }
    )*};
}

/// Arithmetic whose numbers each have one value, whatever else they carry.
pub trait Pointwise: Arith<Mask = bool> {
    /// The value.
    fn value(x: &Self::Num) -> f64;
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

    /// How many numbers stand side by side.
    const WIDTH: usize = 1;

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

    /// The mode of the switch at `position`, or zero if there is none. The modes of one switch in all
    /// lanes stand side by side.
    #[inline(always)]
    fn mode(self, modes: &[f64], position: usize) -> Self::Num {
        self.splat(if position < modes.len() { modes[position] } else { 0.0 })
    }

    /// A function of the lane's number and its arguments in each lane that is `live`, and zero in the others.
    #[inline(always)]
    fn each_lane<const N: usize>(
        self,
        live: Self::Mask,
        arguments: [Self::Num; N],
        value: impl Fn(usize, [f64; N]) -> f64,
    ) -> Self::Num {
        if self.any(live) { self.call(arguments, |at| value(0, at)) } else { self.splat(0.0) }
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
        self.map(x, Course::Valley(0.0), f64::abs, f64::signum)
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

    /// [`Self::exp`] of each element. An arithmetic may compute several at once, and then the
    /// results can differ from those of single calls in the last bit.
    #[inline(always)]
    fn exp_each<const N: usize>(self, mut x: [Self::Num; N]) -> [Self::Num; N] {
        for x in &mut x {
            *x = self.exp(*x);
        }
        x
    }

    /// [`Self::ln`] of each element, in the manner of [`Self::exp_each`].
    #[inline(always)]
    fn ln_each<const N: usize>(self, mut x: [Self::Num; N]) -> [Self::Num; N] {
        for x in &mut x {
            *x = self.ln(*x);
        }
        x
    }

    /// [`Self::powf`] of each pair of elements, in the manner of [`Self::exp_each`].
    #[inline(always)]
    fn powf_each<const N: usize>(self, mut x: [Self::Num; N], y: [Self::Num; N]) -> [Self::Num; N] {
        for i in 0..N {
            x[i] = self.powf(x[i], y[i]);
        }
        x
    }

    /// The sums of `B` series from number `at` on.
    #[inline(always)]
    fn convolve<const B: usize>(
        self,
        sums: Convolution<'_, Self::Num>,
        at: usize,
    ) -> [Self::Num; B] {
        sums.in_numbers(self, at)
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

    /// A function that was recorded earlier in the solve. Its values may depend on the directions of a dual number,
    /// and `tangent` gives the derivative in each.
    #[inline(always)]
    fn recorded(
        self,
        x: Self::Num,
        value: impl Fn(f64) -> f64,
        slope: impl Fn(f64) -> f64,
        _tangent: impl Fn(f64, usize) -> f64,
    ) -> Self::Num {
        self.map(x, Course::Unknown, value, slope)
    }

    /// [`Self::atan2`] on one side of its cut, continued smoothly a quarter of a turn beyond it.
    #[inline(always)]
    fn held_atan2(self, y: Self::Num, x: Self::Num, upper: Self::Mask) -> Self::Num {
        let angle = self.atan2(y, x);
        let (quarter, turn) = (self.splat(FRAC_PI_2), self.splat(TAU));
        let raised = self.select(upper & self.lt(angle, -quarter), angle + turn, angle);
        self.select(!upper & self.lt(quarter, angle), angle - turn, raised)
    }

    /// One of the functions that follow.
    #[inline(always)]
    fn elementary<F: Elementary>(self, x: Self::Num) -> Self::Num {
        self.map(x, F::COURSE, F::value, |x| F::slope(Plain, x))
    }

    with_functions!(methods);
}
