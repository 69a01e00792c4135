//! The tests' reference: Taylor series and Newton's method in double-double arithmetic.
//!
//! A subnormal result has no room for its low part, so there the reference can be off by one ulp.

use core::f64::consts::{FRAC_PI_2, LN_2};
use core::ops::{Add, Div, Mul, Neg, Sub};

/// A number of about 106 bits.
#[derive(Clone, Copy, Debug)]
pub struct Wide {
    high: f64,
    low: f64,
}

const ONE: Wide = wide(1.0);
const WIDE_LN_2: Wide = Wide { high: LN_2, low: 2.3190468138462996e-17 };

pub const fn wide(x: f64) -> Wide {
    Wide { high: x, low: 0.0 }
}

fn exact_sum(x: f64, y: f64) -> Wide {
    let high = x + y;
    let from_y = high - x;
    Wide { high, low: (x - (high - from_y)) + (y - from_y) }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let highs = exact_sum(self.high, other.high);
        exact_sum(highs.high, highs.low + self.low + other.low)
    }
}

impl Neg for Wide {
    type Output = Self;

    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Sub for Wide {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        let error = self.high.mul_add(other.high, -high);
        exact_sum(high, error + self.high * other.low + self.low * other.high)
    }
}

impl Div for Wide {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        exact_sum(first, (self - other * wide(first)).high / other.high)
    }
}

impl Wide {
    /// How far `x` is from this number, in units in the last place.
    pub fn ulps_from(self, x: f64) -> f64 {
        let magnitude = self.high.abs();
        let ulp = magnitude.next_up() - magnitude;
        ((x - self.high) / ulp - self.low / ulp).abs()
    }

    /// This number times `2^k`, in two factors so that neither leaves the range.
    fn scaled(self, k: f64) -> Self {
        let half = (k / 2.0).floor();
        self * wide(half.exp2()) * wide((k - half).exp2())
    }
}

pub fn exp(x: Wide) -> Wide {
    let k = (x.high / LN_2).round();
    (ONE + exp_m1(x - WIDE_LN_2 * wide(k))).scaled(k)
}

pub fn exp2(x: Wide) -> Wide {
    exp(x * WIDE_LN_2)
}

pub fn exp_m1(x: Wide) -> Wide {
    if x.high.abs() > 0.5 {
        return exp(x) - ONE;
    }
    x * (2..20).rev().fold(ONE, |sum, n| ONE + sum * x / wide(n.into()))
}

pub fn ln(x: Wide) -> Wide {
    let k = x.high.log2().round();
    WIDE_LN_2 * wide(k) + ln_1p(x.scaled(-k) - ONE)
}

pub fn log2(x: Wide) -> Wide {
    ln(x) / WIDE_LN_2
}

pub fn log10(x: Wide) -> Wide {
    ln(x) / ln(wide(10.0))
}

pub fn ln_1p(x: Wide) -> Wide {
    if x.high.abs() > 0.5 {
        return ln(ONE + x);
    }
    let guess = wide(x.high.ln_1p());
    guess + (x - exp_m1(guess)) / (ONE + x)
}

pub fn powf(x: Wide, y: Wide) -> Wide {
    exp(y * ln(x))
}

/// The sine of `x + quarter_turns π/2`.
fn shifted_sin(x: Wide, quarter_turns: f64) -> Wide {
    let n = (x.high / FRAC_PI_2).round();
    let parts = [FRAC_PI_2, 6.123233995736766e-17, -1.4973849048591698e-33];
    let r = parts.into_iter().fold(x, |r, part| r - wide(part) * wide(n));
    let quadrant = (n + quarter_turns).rem_euclid(4.0) as i32;
    let (leading, power) = if quadrant % 2 == 0 { (r, 1) } else { (ONE, 0) };
    let degrees = (1..13).rev().map(|term| f64::from(2 * term + power));
    let value = leading * degrees.fold(ONE, |sum, n| ONE - sum * r * r / wide(n * (n - 1.0)));
    if quadrant < 2 { value } else { -value }
}

pub fn sin(x: Wide) -> Wide {
    shifted_sin(x, 0.0)
}

pub fn cos(x: Wide) -> Wide {
    shifted_sin(x, 1.0)
}

pub fn tan(x: Wide) -> Wide {
    sin(x) / cos(x)
}

pub fn sinh(x: Wide) -> Wide {
    (exp_m1(x) - exp_m1(-x)) * wide(0.5)
}

pub fn cosh(x: Wide) -> Wide {
    (exp(x) + exp(-x)) * wide(0.5)
}

pub fn tanh(x: Wide) -> Wide {
    sinh(x) / cosh(x)
}
