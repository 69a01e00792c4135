//! The functions of one argument, each with its derivative and with how it rises and falls.

use super::{Arith, math};
use core::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, LN_2, LN_10};

/// How a function of one argument rises and falls, which is all it takes to bound it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Course {
    /// Never turns.
    Monotone,
    /// Turns only at its minimum, which has the given argument.
    Valley(f64),
    /// Has period 2π and range [-1, 1], with a maximum at the given argument.
    Wave(f64),
    /// Rises between poles at the odd multiples of π/2.
    Tangent,
    /// Not known.
    Unknown,
}

/// A function of one argument, as a type.
pub trait Elementary {
    /// How it rises and falls.
    const COURSE: Course;

    /// The value at `x`.
    fn value(x: f64) -> f64;

    /// The derivative at `x`. It is written for any arithmetic, so that a series gets every higher
    /// derivative from it.
    fn slope<A: Arith>(a: A, x: A::Num) -> A::Num;
}

#[inline(always)]
fn over<A: Arith>(a: A, numerator: f64, x: A::Num) -> A::Num {
    a.splat(numerator) / x
}

/// `constant + x^2`.
#[inline(always)]
fn plus_square<A: Arith>(a: A, constant: f64, x: A::Num) -> A::Num {
    a.splat(constant) + a.square(x)
}

/// The slope of `ln Γ(x)` for a positive `x`. It is shifted by ten, to where Stirling's series is exact to rounding.
#[inline]
fn digamma<A: Arith>(a: A, x: A::Num) -> A::Num {
    /// The reciprocals of the coefficients of `1/x^2`, `1/x^4` and so on.
    const DIVISORS: [f64; 7] = [12.0, -120.0, 252.0, -240.0, 132.0, -32760.0 / 691.0, 12.0];
    let far = x + a.splat(10.0);
    let square = a.square(over(a, 1.0, far));
    let tail =
        DIVISORS.iter().rev().fold(a.splat(0.0), |sum, it| (sum + a.splat(1.0 / it)) * square);
    let steps = (0..10).rev().map(|by| over(a, 1.0, x + a.splat(by.into())));
    a.ln(far) - steps.fold(tail + over(a, 0.5, far), |sum, step| sum + step)
}

macro_rules! table {
    ($($name:ident as $type:ident: $course:expr, |$a:ident, $x:pat_param| $slope:expr;)*) => {$(
        #[doc = concat!("`", stringify!($name), "`.")]
        pub struct $type;

        impl Elementary for $type {
            const COURSE: Course = { use Course::*; $course };

            #[inline(always)]
            fn value(x: f64) -> f64 {
                math::$name(x)
            }

            #[inline]
            fn slope<A: Arith>($a: A, $x: A::Num) -> A::Num {
                $slope
            }
        }
    )*};
}

/// Passes the table to a macro.
macro_rules! with_functions {
    ($use:ident) => {
        $use! {
            sqrt as Sqrt: Monotone, |a, x| over(a, 0.5, a.sqrt(x));
            cbrt as Cbrt: Monotone, |a, x| over(a, 1.0 / 3.0, a.square(a.cbrt(x)));
            exp as Exp: Monotone, |a, x| a.exp(x);
            exp2 as Exp2: Monotone, |a, x| a.splat(LN_2) * a.exp2(x);
            exp_m1 as ExpM1: Monotone, |a, x| a.exp(x);
            ln as Ln: Monotone, |a, x| over(a, 1.0, x);
            log2 as Log2: Monotone, |a, x| over(a, 1.0 / LN_2, x);
            log10 as Log10: Monotone, |a, x| over(a, 1.0 / LN_10, x);
            ln_1p as Ln1p: Monotone, |a, x| over(a, 1.0, a.splat(1.0) + x);
            sin as Sin: Wave(FRAC_PI_2), |a, x| a.cos(x);
            cos as Cos: Wave(0.0), |a, x| -a.sin(x);
            tan as Tan: Tangent, |a, x| over(a, 1.0, a.square(a.cos(x)));
            asin as Asin: Monotone, |a, x| over(a, 1.0, a.sqrt(-plus_square(a, -1.0, x)));
            acos as Acos: Monotone, |a, x| over(a, -1.0, a.sqrt(-plus_square(a, -1.0, x)));
            atan as Atan: Monotone, |a, x| over(a, 1.0, plus_square(a, 1.0, x));
            sinh as Sinh: Monotone, |a, x| a.cosh(x);
            cosh as Cosh: Valley(0.0), |a, x| a.sinh(x);
            tanh as Tanh: Monotone, |a, x| a.square(over(a, 1.0, a.cosh(x)));
            asinh as Asinh: Monotone, |a, x| over(a, 1.0, a.hypot(x, a.splat(1.0)));
            acosh as Acosh: Monotone, |a, x| over(a, 1.0, a.sqrt(plus_square(a, -1.0, x)));
            atanh as Atanh: Monotone, |a, x| over(a, -1.0, plus_square(a, -1.0, x));
            erf as Erf: Monotone, |a, x| a.splat(FRAC_2_SQRT_PI) * a.exp(-a.square(x));
            erfc as Erfc: Monotone, |a, x| a.splat(-FRAC_2_SQRT_PI) * a.exp(-a.square(x));
            gamma_of_positive as Gamma: Valley(math::GAMMA_MINIMUM), |a, x| a.gamma_of_positive(x) * digamma(a, x);
            ln_gamma_of_positive as LnGamma: Valley(math::GAMMA_MINIMUM), |a, x| digamma(a, x);
            floor as Floor: Monotone, |a, _| a.splat(0.0);
            ceil as Ceil: Monotone, |a, _| a.splat(0.0);
            round as Round: Monotone, |a, _| a.splat(0.0);
            round_ties_even as RoundTiesEven: Monotone, |a, _| a.splat(0.0);
            trunc as Trunc: Monotone, |a, _| a.splat(0.0);
        }
    };
}
pub(super) use with_functions;

with_functions!(table);
