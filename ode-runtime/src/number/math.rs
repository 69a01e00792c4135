//! The elementary functions on `f64`: the standard library's, or `libm`'s without `std`.
//!
//! Code that must build without `std` calls these in place of `f64`'s methods.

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

/// The derivative of `f` with respect to argument `which`, by a difference of that call alone.
///
/// The difference is central where `f` is finite on both sides, and one-sided otherwise.
pub fn partial<const N: usize>(f: impl Fn([f64; N]) -> f64, at: [f64; N], which: usize) -> f64 {
    /// The cube root of the machine epsilon, which balances truncation against rounding.
    const RELATIVE_STEP: f64 = 6e-6;
    let x = at[which];
    let moved = |to: f64| {
        let mut arguments = at;
        arguments[which] = to;
        f(arguments)
    };
    let centre = f(at);
    let mut delta = RELATIVE_STEP * if x == 0.0 { RELATIVE_STEP } else { x.abs() };
    let mut slope = 0.0;
    // An argument far below its natural scale moves `f` by less than rounding; widen the step.
    for _ in 0..8 {
        let (low, high) = (x - delta, x + delta);
        let (below, above) = (moved(low), moved(high));
        let (rise, run) = match (below.is_finite(), above.is_finite()) {
            (true, true) => (above - below, high - low),
            (false, true) => (above - centre, high - x),
            _ => (centre - below, x - low),
        };
        slope = rise / run;
        if rise.abs() >= 1e-9 * centre.abs() || delta >= RELATIVE_STEP {
            break;
        }
        delta = (delta * 1e3).min(RELATIVE_STEP);
    }
    slope
}
