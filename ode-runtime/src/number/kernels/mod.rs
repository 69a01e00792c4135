//! Elementary functions of all the lanes of a vector at once, to within 2 ulp.
//!
//! Each reduces its argument to a short interval and evaluates a polynomial there, without a branch
//! or a table. Lanes that hold rare arguments, such as infinities, then take the scalar function's
//! result. Whether an argument is rare depends on that argument alone, so a result depends neither
//! on the other lanes nor on the width.
//!
//! The errors quoted for the polynomials are those of the rounded coefficients in exact arithmetic.

mod exponential;
mod hyperbolic;
mod logarithm;
#[cfg(target_arch = "x86_64")]
mod packed;
mod power;
#[cfg(test)]
mod reference;
#[cfg(test)]
mod tests;
mod trigonometric;

pub use exponential::{exp, exp_m1, exp2};
pub use hyperbolic::{cosh, sinh, tanh};
pub use logarithm::{ln, ln_1p, log2, log10};
#[cfg(target_arch = "x86_64")]
pub use packed::packed;
pub use power::powf;
pub use trigonometric::{cos, sin, tan};

use super::lanes::{Lanes, inlined};

/// Lanes whose numbers can also be treated as 64-bit unsigned integers.
///
/// The kernels recover rounding errors with `mul_add`, so they are right only if it is fused.
pub trait Bits: Lanes {
    /// The bits that are set in both.
    fn and(self, x: Self::Num, y: Self::Num) -> Self::Num;
    /// The bits that are set in one but not the other.
    fn xor(self, x: Self::Num, y: Self::Num) -> Self::Num;
    /// The wrapping sum of the bits of `x` and `y`.
    fn add_bits(self, x: Self::Num, y: u64) -> Self::Num;
    /// The bits moved up by `count` places.
    fn shift_left(self, x: Self::Num, count: u32) -> Self::Num;
    /// The bits moved down by `count` places.
    fn shift_right(self, x: Self::Num, count: u32) -> Self::Num;
}

/// Adding this rounds a number below 2^51 to an integer, which is left in the low bits of the sum.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// A number to more than double precision, as a sum that is not carried out.
#[derive(Clone, Copy)]
struct Sum<T> {
    head: T,
    tail: T,
}

const LN_2: Sum<f64> = Sum { head: core::f64::consts::LN_2, tail: 2.3190468138462996e-17 };

inlined! {
    /// The polynomial with up to 16 coefficients, constant term first, by Estrin's scheme.
    fn polynomial<A: Bits, const N: usize>(a: A, x: A::Num, coefficients: [f64; N]) -> A::Num {
        const { assert!(N <= 16) };
        let mut terms = [x; N];
        for i in 0..N {
            terms[i] = a.splat(coefficients[i]);
        }
        let mut power = x;
        for level in 0..4 {
            let stride = 1 << level;
            for i in 0..N {
                if i % (2 * stride) == 0 && i + stride < N {
                    terms[i] = a.mul_add(terms[i + stride], power, terms[i]);
                }
            }
            power = power * power;
        }
        terms[0]
    }

    /// The rounded sum and its rounding error, if `|large| >= |small|` (Dekker's fast two-sum).
    fn two_sum<A: Bits>(large: A::Num, small: A::Num) -> Sum<A::Num> {
        let head = large + small;
        Sum { head, tail: (large - head) + small }
    }

    /// `x/y` with little more than one rounding error, if the tail of `y` is a few ulp at most.
    fn divide<A: Bits>(a: A, x: Sum<A::Num>, y: Sum<A::Num>) -> A::Num {
        let reciprocal = a.splat(1.0) / y.head;
        let quotient = x.head * reciprocal;
        let remainder = a.mul_add(-quotient, y.head, x.head) + a.mul_add(-quotient, y.tail, x.tail);
        a.mul_add(remainder, reciprocal, quotient)
    }

    /// `x`, negated where the sign bit of `sign` is set.
    fn flip_sign<A: Bits>(a: A, x: A::Num, sign: A::Num) -> A::Num {
        a.xor(x, a.and(sign, a.splat(-0.0)))
    }

    /// `result` where `usual` holds, and the scalar function of the arguments in the other lanes.
    fn or_scalar<A: Bits, const N: usize>(
        a: A,
        usual: A::Mask,
        result: A::Num,
        arguments: [A::Num; N],
        scalar: impl Fn([f64; N]) -> f64,
    ) -> A::Num {
        let rare = a.bits(usual) ^ ((1 << A::WIDTH) - 1);
        if rare == 0 {
            return result;
        }
        // Passing `result` to the call would send it through memory on the usual path too.
        a.select(usual, result, in_lanes::<A, N>(rare, arguments, scalar))
    }
}

/// The scalar function in the lanes whose bits are set. The other lanes mean nothing.
#[cold]
#[inline(never)]
fn in_lanes<A: Bits, const N: usize>(
    lanes: u64,
    arguments: [A::Num; N],
    scalar: impl Fn([f64; N]) -> f64,
) -> A::Num {
    let mut result = arguments[0];
    for lane in (0..A::WIDTH).filter(|lane| lanes >> lane & 1 == 1) {
        A::set(&mut result, lane, scalar(core::array::from_fn(|i| A::get(&arguments[i], lane))));
    }
    result
}
