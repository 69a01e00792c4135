//! Hyperbolic functions, from the reduction that the exponentials use.

use super::exponential::{MAX_ARGUMENT, Reduced, exp_m1_sum, reduce};
use super::{Bits, Sum, divide, flip_sign, inlined, or_scalar, polynomial, two_sum};
use crate::number::math;

/// From here on `tanh` rounds to one.
const SATURATION: f64 = 20.0;

/// `(sinh r - r)/r^3` as a polynomial in `r^2` for `|r| <= 0.35`, by Remez's algorithm. It gives
/// `sinh r` to a relative error of 4e-19.
const SINH: [f64; 5] = [
    0.16666666666666677,
    0.008333333333321152,
    0.00019841269887828152,
    2.7557242103146013e-06,
    2.510988565903944e-08,
];
/// `(cosh r - 1)/r^2`, likewise. It gives `cosh r` to an error of 4e-18.
const COSH: [f64; 5] = [
    0.5000000000000014,
    0.041666666666500145,
    0.0013888888951279134,
    2.480148529504707e-05,
    2.763301104264499e-07,
];

inlined! {
    /// `(e^x + sign e^-x)/2`, by the addition theorem for `x = k ln 2 + r`.
    fn half_sum<A: Bits>(a: A, x: A::Num, sign: f64) -> A::Num {
        let Reduced { scale, r } = reduce(a, x, x);
        // Inverting the bits of the exponent field of 2^k gives that of 2^(1 - k).
        let inverse = a.xor(scale, a.splat(f64::INFINITY));
        let rising = scale * a.splat(0.5);
        let falling = inverse * a.splat(0.25 * sign);
        let value = rising + falling;
        let slope = rising - falling;
        let whole = r.head + r.tail;
        let square = whole * whole;
        let odd = a.mul_add(whole * square, polynomial(a, square, SINH), r.tail);
        let even = square * polynomial(a, square, COSH);
        value + a.mul_add(slope, r.head, a.mul_add(slope, odd, value * even))
    }

    /// `f64::sinh` in each lane.
    pub fn sinh<A: Bits>(a: A, x: A::Num) -> A::Num {
        let result = flip_sign(a, half_sum(a, a.abs(x), -1.0), x);
        let usual = a.lt(a.abs(x), a.splat(MAX_ARGUMENT));
        or_scalar(a, usual, result, [x], |[x]| math::sinh(x))
    }

    /// `f64::cosh` in each lane.
    pub fn cosh<A: Bits>(a: A, x: A::Num) -> A::Num {
        let usual = a.lt(a.abs(x), a.splat(MAX_ARGUMENT));
        or_scalar(a, usual, half_sum(a, a.abs(x), 1.0), [x], |[x]| math::cosh(x))
    }

    /// `f64::tanh` in each lane, as `(e^2x - 1)/(e^2x + 1)`. No argument is rare.
    pub fn tanh<A: Bits>(a: A, x: A::Num) -> A::Num {
        // In this order `min` passes NaN on.
        let magnitude = a.min(a.splat(SATURATION), a.abs(x));
        let Sum { head, tail } = exp_m1_sum(a, magnitude + magnitude);
        let numerator = two_sum::<A>(head, tail);
        let two = a.splat(2.0);
        let sum = two_sum::<A>(a.max(two, numerator.head), a.min(two, numerator.head));
        let denominator = Sum { head: sum.head, tail: sum.tail + numerator.tail };
        flip_sign(a, divide(a, numerator, denominator), x)
    }
}
