//! The special functions of the language, for plain numbers.
//!
//! A named model has them built in. A model without a `struct` line takes these names from the surrounding scope, so
//! it either imports them from here, or writes `x.erf()` for the built-in one.

use crate::number::math;

/// The error function.
pub fn erf(x: f64) -> f64 {
    math::erf(x)
}

/// `1 - erf(x)`, with all its digits where it is small.
pub fn erfc(x: f64) -> f64 {
    math::erfc(x)
}

/// The gamma function.
pub fn gamma(x: f64) -> f64 {
    libm::tgamma(x)
}

/// The natural logarithm of the gamma function's magnitude.
pub fn ln_gamma(x: f64) -> f64 {
    libm::lgamma(x)
}

/// `sin(x)/x`, which is 1 at zero. There is no factor of π.
pub fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { math::sin(x) / x }
}

/// `x/(exp(x) - 1)`, which is 1 at zero.
pub fn bernoulli(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { x / math::exp_m1(x) }
}
