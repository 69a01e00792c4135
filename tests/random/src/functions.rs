//! The functions of the language, for hyper-dual numbers.
//!
//! Only `exp`, `ln`, `sin`, `cos` and `atan` have their derivatives written out. The others follow
//! from identities, so that a slip in the macro's table of derivatives cannot be repeated here.

use crate::hyper_dual::{HyperDual, number};
use std::f64::consts::{FRAC_PI_2, LN_2, LN_10, PI};
use std::ops::Rem;

/// Defines functions by one expression each.
macro_rules! define {
    ($($name:ident($($argument:ident),*) = $value:expr;)*) => {$(
        pub fn $name($($argument: HyperDual),*) -> HyperDual {
            $value
        }
    )*};
}

define! {
    exp(x) = x.chain(x.value.exp(), x.value.exp(), x.value.exp());
    ln(x) = x.chain(x.value.ln(), 1.0 / x.value, -1.0 / x.value.powi(2));
    sin(x) = x.chain(x.value.sin(), x.value.cos(), -x.value.sin());
    cos(x) = x.chain(x.value.cos(), -x.value.sin(), -x.value.cos());
    atan(x) = {
        let slope = 1.0 / (1.0 + x.value.powi(2));
        x.chain(x.value.atan(), slope, -2.0 * x.value * slope.powi(2))
    };

    pow(x, y) = exp(y * ln(x));
    powi(x, n) = {
        let product = (0..n.value.abs() as usize).fold(number(1.0), |product, _| product * x);
        if n.value < 0.0 { recip(product) } else { product }
    };
    sqrt(x) = pow(x, number(0.5));
    cbrt(x) = signum(x) * pow(abs(x), number(1.0 / 3.0));
    recip(x) = number(1.0) / x;
    hypot(x, y) = sqrt(x * x + y * y);
    mul_add(x, y, z) = x * y + z;
    midpoint(x, y) = (x + y) / number(2.0);

    exp2(x) = exp(x * number(LN_2));
    exp_m1(x) = exp(x) - number(1.0);
    log2(x) = ln(x) / number(LN_2);
    log10(x) = ln(x) / number(LN_10);
    ln_1p(x) = ln(number(1.0) + x);
    log(x, base) = ln(x) / ln(base);

    tan(x) = sin(x) / cos(x);
    asin(x) = atan(x / sqrt(number(1.0) - x * x));
    acos(x) = number(FRAC_PI_2) - asin(x);
    atan2(y, x) = signum(y) * number(FRAC_PI_2) - atan(x / y);
    to_degrees(x) = x * number(180.0 / PI);
    to_radians(x) = x * number(PI / 180.0);

    sinh(x) = (exp(x) - exp(-x)) / number(2.0);
    cosh(x) = (exp(x) + exp(-x)) / number(2.0);
    tanh(x) = signum(x) * (number(2.0) / (number(1.0) + exp(number(-2.0) * abs(x))) - number(1.0));
    asinh(x) = signum(x) * ln(abs(x) + hypot(x, number(1.0)));
    acosh(x) = ln(x + sqrt(x * x - number(1.0)));
    atanh(x) = (ln_1p(x) - ln_1p(-x)) / number(2.0);

    abs(x) = signum(x) * x;
    min(x, y) = choose(x.value < y.value, x, y);
    max(x, y) = choose(x.value > y.value, x, y);
    min_of_three(x, y, z) = min(min(x, y), z);
    clamp(x, low, high) = min(max(x, low), high);

    signum(x) = number(if x.value < 0.0 { -1.0 } else { 1.0 });
    copysign(x, sign) = abs(x) * signum(sign);
    floor(x) = number(x.value.floor());
    ceil(x) = number(x.value.ceil());
    round(x) = number(x.value.round());
    round_ties_even(x) = number(x.value.round_ties_even());
    trunc(x) = number(x.value.trunc());
    fract(x) = x - trunc(x);
    div_euclid(x, y) = number(x.value.div_euclid(y.value));
    rem_euclid(x, y) = x - y * div_euclid(x, y);
}

impl Rem for HyperDual {
    type Output = Self;

    fn rem(self, other: Self) -> Self {
        self - other * trunc(self / other)
    }
}

/// An `if` on values. Its sparsity is that of both branches, since either may be taken.
pub fn choose(condition: bool, yes: HyperDual, no: HyperDual) -> HyperDual {
    let taken = if condition { yes } else { no };
    HyperDual { depends: yes.depends || no.depends, ..taken }
}

pub fn sum(terms: impl Iterator<Item = HyperDual>) -> HyperDual {
    terms.fold(number(0.0), |total, term| total + term)
}
