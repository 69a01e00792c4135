//! Hyper-dual numbers, which carry two first derivatives and the mixed second one exactly.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// `value + first ε₁ + second ε₂ + mixed ε₁ε₂`, where `ε₁² = ε₂² = 0`.
#[derive(Clone, Copy, Debug, Default)]
pub struct HyperDual {
    pub value: f64,
    pub first: f64,
    pub second: f64,
    pub mixed: f64,
    /// The variable of `ε₁` occurs in the formula, even if the derivative is zero here.
    pub depends: bool,
}

/// A constant.
pub fn number(value: f64) -> HyperDual {
    HyperDual { value, ..HyperDual::default() }
}

impl HyperDual {
    /// Applies a function that has this value and these two derivatives at `self.value`.
    pub fn chain(self, value: f64, slope: f64, curvature: f64) -> Self {
        Self {
            value,
            first: slope * self.first,
            second: slope * self.second,
            mixed: slope * self.mixed + curvature * self.first * self.second,
            depends: self.depends,
        }
    }
}

impl Add for HyperDual {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            first: self.first + other.first,
            second: self.second + other.second,
            mixed: self.mixed + other.mixed,
            depends: self.depends || other.depends,
        }
    }
}

impl Mul for HyperDual {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let crossed = self.first * other.second + self.second * other.first;
        Self {
            value: self.value * other.value,
            first: self.first * other.value + self.value * other.first,
            second: self.second * other.value + self.value * other.second,
            mixed: self.mixed * other.value + crossed + self.value * other.mixed,
            depends: self.depends || other.depends,
        }
    }
}

impl Neg for HyperDual {
    type Output = Self;

    fn neg(self) -> Self {
        self.chain(-self.value, -1.0, 0.0)
    }
}

impl Sub for HyperDual {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Div for HyperDual {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let inverse = other.value.recip();
        self * other.chain(inverse, -inverse.powi(2), 2.0 * inverse.powi(3))
    }
}
