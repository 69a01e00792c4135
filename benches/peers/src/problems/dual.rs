//! Forward differentiation by one variable.

use std::ops::{Add, Div, Mul, Sub};

/// A number in a formula that is evaluated both with and without its derivative.
pub(super) trait Real:
    Copy
    + From<f64>
    + Add<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    fn value(self) -> f64;
    fn exp(self) -> Self;
}

impl Real for f64 {
    #[inline]
    fn value(self) -> f64 {
        self
    }

    #[inline]
    fn exp(self) -> Self {
        f64::exp(self)
    }
}

/// A value and its derivative.
#[derive(Clone, Copy)]
pub(super) struct Dual {
    pub value: f64,
    pub slope: f64,
}

impl Real for Dual {
    #[inline]
    fn value(self) -> f64 {
        self.value
    }

    #[inline]
    fn exp(self) -> Self {
        let value = self.value.exp();
        Self { value, slope: value * self.slope }
    }
}

impl From<f64> for Dual {
    #[inline]
    fn from(value: f64) -> Self {
        Self { value, slope: 0.0 }
    }
}

macro_rules! operators {
    ($($name:ident::$method:ident($a:ident, $b:ident: $right:ty) = $value:expr, $slope:expr;)*) => {$(
        impl $name<$right> for Dual {
            type Output = Self;

            #[inline]
            fn $method(self, $b: $right) -> Self {
                let $a = self;
                Self { value: $value, slope: $slope }
            }
        }
    )*};
}

operators! {
    Add::add(a, b: Dual) = a.value + b.value, a.slope + b.slope;
    Mul::mul(a, b: Dual) = a.value * b.value, a.slope * b.value + a.value * b.slope;
    Div::div(a, b: Dual) = a.value / b.value, (a.slope - a.value / b.value * b.slope) / b.value;
    Add::add(a, b: f64) = a.value + b, a.slope;
    Sub::sub(a, b: f64) = a.value - b, a.slope;
    Mul::mul(a, b: f64) = a.value * b, a.slope * b;
}
