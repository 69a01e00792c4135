//! Dual numbers: running generated code in them differentiates it exactly.

use super::difference::{CENTRAL, Directional};
use super::{Arith, Course, Scalar, math};
use alloc::vec;
use alloc::vec::Vec;
use core::ops::{Add, Div, Mul, Neg, Sub};

/// A value with its derivatives in `W` directions.
///
/// With `GUARDED`, zero times an infinite or NaN factor is zero in every derivative, so that
/// `c*sqrt(c)` has one at zero. Without, such a derivative is NaN and all others are the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dual<const W: usize, const GUARDED: bool> {
    /// The value.
    pub value: f64,
    /// The derivatives.
    pub tangents: [f64; W],
}

impl<const W: usize, const GUARDED: bool> Dual<W, GUARDED> {
    /// A value whose derivative in direction `k` is `tangent(k)`.
    #[inline(always)]
    pub fn new(value: f64, tangent: impl Fn(usize) -> f64) -> Self {
        let (mut tangents, mut k) = ([0.0; W], 0);
        while k < W {
            tangents[k] = tangent(k);
            k += 1;
        }
        Self { value, tangents }
    }

    /// A value that depends on nothing.
    #[inline(always)]
    pub const fn constant(value: f64) -> Self {
        Self { value, tangents: [0.0; W] }
    }

    #[inline(always)]
    fn times(x: f64, y: f64) -> f64 {
        if GUARDED && (x == 0.0) | (y == 0.0) { 0.0 } else { x * y }
    }
}

impl<const W: usize, const GUARDED: bool> Add for Dual<W, GUARDED> {
    type Output = Self;
    #[inline(always)]
    fn add(self, y: Self) -> Self {
        Self::new(self.value + y.value, |k| self.tangents[k] + y.tangents[k])
    }
}

impl<const W: usize, const GUARDED: bool> Sub for Dual<W, GUARDED> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, y: Self) -> Self {
        Self::new(self.value - y.value, |k| self.tangents[k] - y.tangents[k])
    }
}

impl<const W: usize, const GUARDED: bool> Neg for Dual<W, GUARDED> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.value, |k| -self.tangents[k])
    }
}

impl<const W: usize, const GUARDED: bool> Mul for Dual<W, GUARDED> {
    type Output = Self;
    #[inline(always)]
    #[allow(clippy::suspicious_arithmetic_impl)] // The product rule has a sum.
    fn mul(self, y: Self) -> Self {
        Self::new(self.value * y.value, |k| {
            Self::times(self.tangents[k], y.value) + Self::times(self.value, y.tangents[k])
        })
    }
}

impl<const W: usize, const GUARDED: bool> Div for Dual<W, GUARDED> {
    type Output = Self;
    #[inline(always)]
    fn div(self, y: Self) -> Self {
        let (quotient, inverse) = (self.value / y.value, 1.0 / y.value);
        Self::new(quotient, |k| {
            Self::times(self.tangents[k] - Self::times(quotient, y.tangents[k]), inverse)
        })
    }
}

/// The arithmetic of [`Dual`] numbers, on top of a scalar one. Comparisons see the values only.
#[derive(Clone, Copy, Debug)]
pub struct Duals<A, const W: usize, const GUARDED: bool>(pub A);

impl<A: Scalar, const W: usize, const GUARDED: bool> super::Pointwise for Duals<A, W, GUARDED> {
    #[inline(always)]
    fn value(x: &Self::Num) -> f64 {
        x.value
    }
}

impl<A: Scalar, const W: usize, const GUARDED: bool> Arith for Duals<A, W, GUARDED> {
    type Num = Dual<W, GUARDED>;
    type Mask = bool;

    #[inline(always)]
    fn splat(self, x: f64) -> Self::Num {
        Dual::constant(x)
    }

    #[inline(always)]
    fn mul_add(self, x: Self::Num, y: Self::Num, z: Self::Num) -> Self::Num {
        if GUARDED {
            return x * y + z;
        }
        let a = self.0;
        Dual::new(
            a.mul_add(x.value, y.value, z.value),
            #[inline(always)]
            |k| a.mul_add(x.value, y.tangents[k], a.mul_add(x.tangents[k], y.value, z.tangents[k])),
        )
    }

    #[inline(always)]
    fn lt(self, x: Self::Num, y: Self::Num) -> bool {
        x.value < y.value
    }

    #[inline(always)]
    fn le(self, x: Self::Num, y: Self::Num) -> bool {
        x.value <= y.value
    }

    #[inline(always)]
    fn select(self, mask: bool, yes: Self::Num, no: Self::Num) -> Self::Num {
        if mask { yes } else { no }
    }

    #[inline(always)]
    fn any(self, mask: bool) -> bool {
        mask
    }

    #[inline(always)]
    fn recorded(
        self,
        x: Self::Num,
        value: impl Fn(f64) -> f64,
        slope: impl Fn(f64) -> f64,
        tangent: impl Fn(f64, usize) -> f64,
    ) -> Self::Num {
        self.map(x, Course::Unknown, value, slope) + Dual::new(0.0, |k| tangent(x.value, k))
    }

    #[inline(always)]
    fn map(
        self,
        x: Self::Num,
        _: Course,
        value: impl Fn(f64) -> f64,
        slope: impl Fn(f64) -> f64,
    ) -> Self::Num {
        let slope = slope(x.value);
        Dual::new(value(x.value), |k| Self::Num::times(x.tangents[k], slope))
    }

    #[inline(always)]
    fn zip<const N: usize>(
        self,
        arguments: [Self::Num; N],
        value: impl Fn([f64; N]) -> f64,
        partial: impl Fn([f64; N], usize) -> f64,
    ) -> Self::Num {
        let at = arguments.map(|x| x.value);
        let mut result = Dual::constant(value(at));
        for (which, x) in arguments.iter().enumerate().filter(|(_, x)| x.tangents != [0.0; W]) {
            let (sum, slope) = (result.tangents, partial(at, which));
            result = Dual::new(result.value, |k| sum[k] + Self::Num::times(x.tangents[k], slope));
        }
        result
    }

    /// Each derivative is a central difference along its direction, or a one-sided one where the
    /// other side is undefined. The time is held fixed.
    fn opaque(
        self,
        t: Self::Num,
        y: &[Self::Num],
        dy: &mut [Self::Num],
        rhs: impl Fn(f64, &[f64], &mut [f64]),
    ) {
        let at: Vec<_> = y.iter().map(|y| y.value).collect();
        let mut centre = vec![0.0; y.len()];
        rhs(t.value, &at, &mut centre);
        dy.iter_mut().zip(&centre).for_each(|(dy, &f)| *dy = Dual::constant(f));
        let mut derivatives = Directional::new(&at, &centre);
        for k in 0..W {
            let slopes =
                derivatives.along(|i| y[i].tangents[k], CENTRAL, |y, f| rhs(t.value, y, f));
            for (dy, &slope) in dy.iter_mut().zip(slopes.into_iter().flatten()) {
                dy.tangents[k] = slope;
            }
        }
    }

    #[inline(always)]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        self.0.enter(body)
    }

    #[inline(always)]
    fn exp(self, x: Self::Num) -> Self::Num {
        let value = math::exp(x.value);
        Dual::new(value, |k| Self::Num::times(x.tangents[k], value))
    }
}
