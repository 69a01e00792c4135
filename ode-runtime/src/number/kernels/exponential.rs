//! Exponentials, from `e^x = 2^k e^r` with a whole `k` and `|r| <= ln(2)/2`.

use super::{Bits, LN_2, ROUNDER, Sum, flip_sign, inlined, or_scalar, polynomial, two_sum};
use crate::number::math;
use core::f64::consts::LOG2_E;

/// Below this magnitude of `x`, both `e^x` and `e^-x` are normal numbers, even if halved.
pub(super) const MAX_ARGUMENT: f64 = 707.0;
/// The same bound for `2^x`.
const MAX_EXPONENT: f64 = 1020.0;
/// Adding this rounds to an integer `k`, and leaves the exponent field of `2^k` in the low bits.
const BIASED_ROUNDER: f64 = ROUNDER + 1023.0;

/// `(e^r - 1 - r)/r^2` for `|r| <= 0.35`, interpolated at Chebyshev nodes. It gives `e^r - 1` to a
/// relative error of 9e-19.
const EXP: [f64; 11] = [
    0.5,
    0.1666666666666667,
    0.04166666666666667,
    0.008333333333325551,
    0.0013888888888883332,
    0.00019841269876840357,
    2.480158732699005e-05,
    2.755725286336732e-06,
    2.755727183153613e-07,
    2.5106262550879078e-08,
    2.0915433598076003e-09,
];

/// An exponential as `scale * e^r`, where `scale` is a power of two.
#[derive(Clone, Copy)]
pub(super) struct Reduced<T> {
    pub scale: T,
    pub r: Sum<T>,
}

inlined! {
    /// Reduces `e^x` by the multiple of `ln 2` that is nearest to `estimate`.
    pub(super) fn reduce<A: Bits>(a: A, x: A::Num, estimate: A::Num) -> Reduced<A::Num> {
        let rounded = a.mul_add(estimate, a.splat(LOG2_E), a.splat(BIASED_ROUNDER));
        let k = rounded - a.splat(BIASED_ROUNDER);
        // The leading bits cancel, so this is exact.
        let head = a.mul_add(k, a.splat(-LN_2.head), x);
        let tail = k * a.splat(-LN_2.tail);
        Reduced { scale: a.shift_left(rounded, 52), r: Sum { head, tail } }
    }

    /// `scale * e^r`. The rounding error of `1 + r` is kept, so only the last rounding matters.
    pub(super) fn expand<A: Bits>(a: A, Reduced { scale, r }: Reduced<A::Num>) -> A::Num {
        let linear = two_sum::<A>(a.splat(1.0), r.head);
        let whole = r.head + r.tail;
        let rest = a.mul_add(whole * whole, polynomial(a, whole, EXP), linear.tail + r.tail);
        a.mul_add(scale, rest, scale * linear.head)
    }

    /// `e^x - 1` as its part that is linear in `r`, and the rest.
    pub(super) fn exp_m1_sum<A: Bits>(a: A, x: A::Num) -> Sum<A::Num> {
        let Reduced { scale, r } = reduce(a, x, x);
        let whole = r.head + r.tail;
        let rest = a.mul_add(whole * whole, polynomial(a, whole, EXP), r.tail);
        Sum { head: a.mul_add(scale, r.head, scale - a.splat(1.0)), tail: scale * rest }
    }

    /// `f64::exp` in each lane.
    pub fn exp<A: Bits>(a: A, x: A::Num) -> A::Num {
        let usual = a.lt(a.abs(x), a.splat(MAX_ARGUMENT));
        or_scalar(a, usual, expand(a, reduce(a, x, x)), [x], |[x]| math::exp(x))
    }

    /// `f64::exp2` in each lane.
    pub fn exp2<A: Bits>(a: A, x: A::Num) -> A::Num {
        let rounded = x + a.splat(BIASED_ROUNDER);
        let fraction = x - (rounded - a.splat(BIASED_ROUNDER));
        let head = fraction * a.splat(LN_2.head);
        let error = a.mul_add(fraction, a.splat(LN_2.head), -head);
        let tail = a.mul_add(fraction, a.splat(LN_2.tail), error);
        let result = expand(a, Reduced { scale: a.shift_left(rounded, 52), r: Sum { head, tail } });
        let usual = a.lt(a.abs(x), a.splat(MAX_EXPONENT));
        or_scalar(a, usual, result, [x], |[x]| math::exp2(x))
    }

    /// `f64::exp_m1` in each lane.
    pub fn exp_m1<A: Bits>(a: A, x: A::Num) -> A::Num {
        let Sum { head, tail } = exp_m1_sum(a, x);
        // The sum loses the sign of a zero.
        let result = flip_sign(a, a.abs(head + tail), x);
        let usual = a.lt(a.abs(x), a.splat(MAX_ARGUMENT));
        or_scalar(a, usual, result, [x], |[x]| math::exp_m1(x))
    }
}
