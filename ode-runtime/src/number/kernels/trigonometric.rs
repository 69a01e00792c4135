//! Circular functions, from `x = n π/2 + r` with a whole `n` and `|r| <= π/4`.

use super::{Bits, ROUNDER, Sum, divide, flip_sign, inlined, or_scalar, polynomial, two_sum};
use crate::number::math;
use core::f64::consts::{FRAC_2_PI, FRAC_PI_2};

/// Below this angle `n` has at most 20 bits.
const MAX_ANGLE: f64 = 1.6e6;
/// π/2 in three parts, for Cody and Waite's reduction. The second has 33 bits, so that its product
/// with `n` is exact.
const QUARTER_TURN: [f64; 3] = [FRAC_PI_2, 6.12323399538461e-17, 3.5215598651832e-27];

/// `(sin r - r)/r^3` as a polynomial in `r^2` for `|r| <= 0.786`, by Remez's algorithm. It gives
/// `sin r` to a relative error of 4e-18.
const SIN: [f64; 6] = [
    -0.1666666666666663,
    0.00833333333332184,
    -0.00019841269829358522,
    2.7557313538510647e-06,
    -2.5050734388439967e-08,
    1.5895433227619315e-10,
];
/// `(cos r - 1 + r^2/2)/r^4`, likewise. It gives `cos r` to a relative error of 6e-20.
const COS: [f64; 6] = [
    0.041666666666666595,
    -0.0013888888888873316,
    2.4801587288974358e-05,
    -2.7557314206513746e-07,
    2.087570369177257e-09,
    -1.1358649228680414e-11,
];

/// The sine and cosine of `r`, with `n` in the low bits of `quadrant`.
#[derive(Clone, Copy)]
struct Reduced<T> {
    quadrant: T,
    sin: Sum<T>,
    cos: Sum<T>,
}

inlined! {
    fn reduce<A: Bits>(a: A, x: A::Num) -> Reduced<A::Num> {
        let quadrant = a.mul_add(x, a.splat(FRAC_2_PI), a.splat(ROUNDER));
        let n = quadrant - a.splat(ROUNDER);
        let [first, second, third] = QUARTER_TURN;
        let rough = a.mul_add(n, a.splat(-first), x);
        let r = a.mul_add(n, a.splat(-second), rough);
        let r_tail = a.mul_add(n, a.splat(-third), a.mul_add(n, a.splat(-second), rough - r));

        let square = r * r;
        let half = r * a.splat(-0.5);
        let parabola = a.mul_add(half, r, a.splat(1.0));
        let parabola_error = a.mul_add(half, r, a.splat(1.0) - parabola);
        // The tail of `r` enters through the first terms of the derivatives.
        let sin = a.mul_add(r * square, polynomial(a, square, SIN), r_tail * parabola);
        let small = a.mul_add(-r, r_tail, parabola_error);
        let cos = a.mul_add(square * square, polynomial(a, square, COS), small);
        Reduced {
            quadrant,
            sin: Sum { head: r, tail: sin },
            cos: Sum { head: parabola, tail: cos },
        }
    }

    /// `odd` where the last bit of `quadrant` is set, and `even` elsewhere.
    fn by_parity<A: Bits>(a: A, quadrant: A::Num, odd: A::Num, even: A::Num) -> A::Num {
        let sign = a.xor(a.shift_left(quadrant, 63), a.splat(1.0));
        a.select(a.lt(sign, a.splat(0.0)), odd, even)
    }

    /// The sine of `|x| + quarter_turns π/2`.
    fn shifted_sin<A: Bits>(a: A, x: A::Num, quarter_turns: u64) -> A::Num {
        let Reduced { quadrant, sin, cos } = reduce(a, a.abs(x));
        let quadrant = a.add_bits(quadrant, quarter_turns);
        let value = by_parity(a, quadrant, cos.head + cos.tail, sin.head + sin.tail);
        flip_sign(a, value, a.shift_left(quadrant, 62))
    }

    /// `f64::sin` in each lane.
    pub fn sin<A: Bits>(a: A, x: A::Num) -> A::Num {
        let usual = a.lt(a.abs(x), a.splat(MAX_ANGLE));
        or_scalar(a, usual, flip_sign(a, shifted_sin(a, x, 0), x), [x], |[x]| math::sin(x))
    }

    /// `f64::cos` in each lane.
    pub fn cos<A: Bits>(a: A, x: A::Num) -> A::Num {
        let usual = a.lt(a.abs(x), a.splat(MAX_ANGLE));
        or_scalar(a, usual, shifted_sin(a, x, 1), [x], |[x]| math::cos(x))
    }

    /// `f64::tan` in each lane, which is `tan r` for even `n` and `-1/tan r` for odd.
    pub fn tan<A: Bits>(a: A, x: A::Num) -> A::Num {
        let Reduced { quadrant, sin, cos } = reduce(a, a.abs(x));
        let numerator = two_sum::<A>(
            by_parity(a, quadrant, -cos.head, sin.head),
            by_parity(a, quadrant, -cos.tail, sin.tail),
        );
        let denominator = two_sum::<A>(
            by_parity(a, quadrant, sin.head, cos.head),
            by_parity(a, quadrant, sin.tail, cos.tail),
        );
        let result = flip_sign(a, divide(a, numerator, denominator), x);
        let usual = a.lt(a.abs(x), a.splat(MAX_ANGLE));
        or_scalar(a, usual, result, [x], |[x]| math::tan(x))
    }
}
