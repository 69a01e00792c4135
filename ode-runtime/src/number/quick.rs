//! Logarithms and powers from a float's bits: continuous, monotone and good to a few per cent,
//! which is all that a step-size controller needs.

use super::{Arith, Scalar};

/// Adding this to a small number leaves it, in fixed point with 20 fractional bits, in the low half
/// of the sum's bits: the layout of the high half of a float.
pub const FIXED_POINT: f64 = 4_294_967_296.0;
/// The exponent's bias, less half the largest gap between `log2(1 + m)` and `m`.
pub const BIAS: f64 = 1023.0 - 0.043;

/// Arithmetic that can control a step size.
pub trait Quick: Arith {
    /// `log2(x)` to within 0.05 for `x >= 0`; about -1023 for zero and above 1023 for NaN.
    fn quick_log2(self, x: Self::Num) -> Self::Num;
    /// `2^x` to within 3 % for `|x| < 1000`.
    fn quick_exp2(self, x: Self::Num) -> Self::Num;
}

impl<A: Scalar> Quick for A {
    #[inline(always)]
    fn quick_log2(self, x: f64) -> f64 {
        f64::from_bits((x.to_bits() >> 32) | FIXED_POINT.to_bits()) - (FIXED_POINT + BIAS)
    }

    #[inline(always)]
    fn quick_exp2(self, x: f64) -> f64 {
        f64::from_bits((x + (FIXED_POINT + BIAS)).to_bits() << 32)
    }
}
