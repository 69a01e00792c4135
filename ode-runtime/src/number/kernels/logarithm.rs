//! Logarithms, from `x = 2^k m` with a whole `k` and `m` between `1/sqrt(2)` and `sqrt(2)`.
//!
//! With `u = 2(m - 1)/(m + 1)`, `ln m` is `2 atanh(u/2)`, whose series has only odd powers.

use super::{Bits, LN_2, Sum, flip_sign, inlined, or_scalar, polynomial};
use crate::number::math;
use core::f64::consts::{self, FRAC_1_SQRT_2};

const LOG2_E: Sum<f64> = Sum { head: consts::LOG2_E, tail: 2.0355273740931033e-17 };
const LOG10_E: Sum<f64> = Sum { head: consts::LOG10_E, tail: 1.098319650216765e-17 };
const LOG10_2: Sum<f64> = Sum { head: consts::LOG10_2, tail: -2.8037281277851704e-18 };

/// The bits of a float below its exponent field.
const FRACTION: u64 = (1 << 52) - 1;
/// The float whose last bit is worth one.
const TWO_TO_52: f64 = (1u64 << 52) as f64;

/// `(2 atanh(u/2) - u)/u^3` as a polynomial in `u^2` for `|u| <= 0.3432`, by Remez's algorithm. It
/// gives `ln m` to an absolute error of 3e-19.
const ATANH: [f64; 7] = [
    0.08333333333333513,
    0.012499999999690677,
    0.0022321428765123214,
    0.00043402717889498636,
    8.878855334811736e-05,
    1.86843461840811e-05,
    4.537729393165624e-06,
];

/// A natural logarithm as `k ln 2 + u + tail`, to an absolute error of about 2e-18.
#[derive(Clone, Copy)]
pub(super) struct Logarithm<T> {
    pub k: T,
    pub u: T,
    pub tail: T,
}

inlined! {
    /// Whether `x` is positive, finite and not subnormal, as [`logarithm`] needs.
    pub(super) fn is_positive_normal<A: Bits>(a: A, x: A::Num) -> A::Mask {
        a.le(a.splat(f64::MIN_POSITIVE), x) & a.le(x, a.splat(f64::MAX))
    }

    /// The natural logarithm of a positive normal number.
    pub(super) fn logarithm<A: Bits>(a: A, x: A::Num) -> Logarithm<A::Num> {
        // The offset carries into the exponent field if the significand is at least sqrt(2).
        let shifted = a.add_bits(x, 1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
        let field = a.add_bits(a.shift_right(shifted, 52), TWO_TO_52.to_bits());
        let k = field - a.splat(TWO_TO_52 + 1023.0);
        let fraction = a.and(shifted, a.splat(f64::from_bits(FRACTION)));
        let m = a.add_bits(fraction, FRAC_1_SQRT_2.to_bits());

        let (one, half) = (a.splat(1.0), a.splat(0.5));
        let f = m - one;
        let u = f / a.mul_add(m, half, half);
        let square = u * u;
        // The rounding error of `u` changes the logarithm by `remainder/(1 + u/2)`.
        let remainder = a.mul_add(u, f * -half, f - u);
        let reciprocal = a.mul_add(square, a.splat(0.25), a.mul_add(u, -half, one));
        let tail = a.mul_add(u * square, polynomial(a, square, ATANH), remainder * reciprocal);
        Logarithm { k, u, tail }
    }

    fn natural<A: Bits>(a: A, Logarithm { k, u, tail }: Logarithm<A::Num>) -> A::Num {
        a.mul_add(k, a.splat(LN_2.head), u + a.mul_add(k, a.splat(LN_2.tail), tail))
    }

    /// The logarithm to the base in which 2 and e have the given logarithms.
    fn to_base<A: Bits>(a: A, x: A::Num, of_2: Sum<f64>, of_e: Sum<f64>) -> A::Num {
        let Logarithm { k, u, tail } = logarithm(a, x);
        let small = a.mul_add(u, a.splat(of_e.tail), k * a.splat(of_2.tail));
        let rest = a.mul_add(tail, a.splat(of_e.head), small);
        a.mul_add(k, a.splat(of_2.head), a.mul_add(u, a.splat(of_e.head), rest))
    }

    /// `f64::ln` in each lane.
    pub fn ln<A: Bits>(a: A, x: A::Num) -> A::Num {
        or_scalar(a, is_positive_normal(a, x), natural(a, logarithm(a, x)), [x], |[x]| math::ln(x))
    }

    /// `f64::log2` in each lane.
    pub fn log2<A: Bits>(a: A, x: A::Num) -> A::Num {
        let result = to_base(a, x, Sum { head: 1.0, tail: 0.0 }, LOG2_E);
        or_scalar(a, is_positive_normal(a, x), result, [x], |[x]| math::log2(x))
    }

    /// `f64::log10` in each lane.
    pub fn log10<A: Bits>(a: A, x: A::Num) -> A::Num {
        let result = to_base(a, x, LOG10_2, LOG10_E);
        or_scalar(a, is_positive_normal(a, x), result, [x], |[x]| math::log10(x))
    }

    /// `f64::ln_1p` in each lane.
    pub fn ln_1p<A: Bits>(a: A, x: A::Num) -> A::Num {
        let sum = a.splat(1.0) + x;
        let rounding_error = x - (sum - a.splat(1.0));
        let mut parts = logarithm(a, sum);
        parts.tail = parts.tail + rounding_error / sum;
        // The sum has lost the sign of a zero.
        let result = flip_sign(a, a.abs(natural(a, parts)), x);
        or_scalar(a, is_positive_normal(a, sum), result, [x], |[x]| math::ln_1p(x))
    }
}
