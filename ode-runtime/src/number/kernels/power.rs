//! Powers, as `e^(y ln x)` with the product kept to more than double precision.

use super::exponential::{MAX_ARGUMENT, expand, reduce};
use super::logarithm::{Logarithm, is_positive_normal, logarithm};
use super::{Bits, LN_2, inlined, or_scalar};
use crate::number::math;

/// The exponent multiplies the logarithm's error, which up to here adds about half an ulp.
const MAX_EXPONENT: f64 = 32.0;

inlined! {
    /// `f64::powf` in each lane. Bases that are zero or negative count as rare.
    pub fn powf<A: Bits>(a: A, x: A::Num, y: A::Num) -> A::Num {
        let Logarithm { k, u, tail } = logarithm(a, x);
        let head = a.mul_add(k, a.splat(LN_2.head), u);
        let head_error = a.mul_add(k, a.splat(LN_2.head), -head) + u;
        let small = a.mul_add(k, a.splat(LN_2.tail), head_error);
        let product = y * head;
        let product_error = a.mul_add(y, small, a.mul_add(y, head, -product));

        // The first term of the tail stands in for it, so that the reduction need not wait for the
        // polynomial. The estimate is off by 0.002 at most, which the exponential allows for.
        let estimate = a.mul_add(u * u, u * (y * a.splat(1.0 / 12.0)), product);
        let mut reduced = reduce(a, product, estimate);
        reduced.r.tail = a.mul_add(y, tail, reduced.r.tail + product_error);

        let usual = is_positive_normal(a, x)
            & a.le(a.abs(y), a.splat(MAX_EXPONENT))
            & a.lt(a.abs(product), a.splat(MAX_ARGUMENT));
        or_scalar(a, usual, expand(a, reduced), [x, y], |[x, y]| math::powf(x, y))
    }
}
