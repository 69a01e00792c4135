//! The elementary functions on `f64`: the standard library's, or `libm`'s without `std`.
//!
//! Code that must build without `std` calls these in place of `f64`'s methods.

pub use super::difference::partial;

macro_rules! functions {
    ($($name:ident($($argument:ident),+) = $libm:ident;)*) => {$(
        #[doc = concat!("`f64::", stringify!($name), "`.")]
        #[inline(always)]
        pub fn $name($($argument: f64),+) -> f64 {
            #[cfg(feature = "std")]
            return f64::$name($($argument),+);
            #[cfg(not(feature = "std"))]
            return libm::$libm($($argument),+);
        }
    )*};
}

functions! {
    sqrt(x) = sqrt; cbrt(x) = cbrt; powf(x, y) = pow; hypot(x, y) = hypot;
    exp(x) = exp; exp2(x) = exp2; exp_m1(x) = expm1;
    ln(x) = log; log2(x) = log2; log10(x) = log10; ln_1p(x) = log1p;
    sin(x) = sin; cos(x) = cos; tan(x) = tan;
    asin(x) = asin; acos(x) = acos; atan(x) = atan; atan2(y, x) = atan2;
    sinh(x) = sinh; cosh(x) = cosh; tanh(x) = tanh;
    asinh(x) = asinh; acosh(x) = acosh; atanh(x) = atanh;
    floor(x) = floor; ceil(x) = ceil; round(x) = round; trunc(x) = trunc;
    round_ties_even(x) = rint; mul_add(x, y, z) = fma;
}

/// `x` to an integer power.
#[inline]
pub fn powi(x: f64, n: i32) -> f64 {
    #[cfg(feature = "std")]
    return x.powi(n);
    #[cfg(not(feature = "std"))]
    return libm::pow(x, f64::from(n));
}

/// Where the gamma function is least among the positive numbers.
pub const GAMMA_MINIMUM: f64 = 1.461_632_144_968_362_2;

/// The error function.
#[inline]
pub fn erf(x: f64) -> f64 {
    libm::erf(x)
}

/// `1 - erf(x)`.
#[inline]
pub fn erfc(x: f64) -> f64 {
    libm::erfc(x)
}

/// `Γ(x)` from 1/2 on, below which the macro reflects it. It is constant there, so that an interval can bound it.
#[inline]
pub fn gamma_of_positive(x: f64) -> f64 {
    libm::tgamma(if x < 0.5 { 0.5 } else { x })
}

/// The logarithm of [`gamma_of_positive`].
#[inline]
pub fn ln_gamma_of_positive(x: f64) -> f64 {
    libm::lgamma(if x < 0.5 { 0.5 } else { x })
}
