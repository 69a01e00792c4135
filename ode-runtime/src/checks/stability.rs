//! Where a method is stable.
//!
//! A one-step method is asked by taking a step with it, so the answer is that of the code that runs.

use super::probe::{SETUP, amplification, roots_within};
use super::table::{Table, rounded};
use crate::error::Error;
use crate::linear::spectrum::magnitude;
use crate::method::recurrence::Recurrence;
use crate::method::{AnyMethod, Method, Scheme};
use crate::number::{Dyn, math};
use alloc::format;
use alloc::string::String;
use core::f64::consts::PI;
use core::fmt;
use nalgebra::Complex;

/// A growth per step this close to 1 counts as none; the second is what rounding alone can give.
const SLACK: f64 = 1e-10;
const ROUNDING: f64 = 2e-14;
/// The nearest and the farthest `|z|` looked at along a ray.
const NEAR: f64 = 1e-3;
const FAR: f64 = 1e5;

/// The stability of `method` at a fixed step.
///
/// A method that varies its order is taken at the one that it keeps at a fixed step.
///
/// ```
/// use ode_runtime::checks::stability;
/// use ode_runtime::prelude::*;
///
/// let euler = stability(Euler)?;
/// assert!(euler.contains(-1.9) && !euler.contains(-2.1));
/// assert!(stability(Trapezoidal)?.is_a_stable());
/// println!("{}", stability(Rk4)?);
/// # Ok::<(), ode_runtime::Error>(())
/// ```
///
/// # Errors
/// If the method's settings are invalid.
pub fn stability(method: impl Method) -> Result<Stability, Error> {
    Stability::of(AnyMethod::new(method))
}

/// What a method makes of `y' = λ y`, as a function of `z = h λ`. See [`stability`].
///
/// It prints as a table and a picture of the region.
#[derive(Clone, Debug)]
pub struct Stability {
    method: AnyMethod,
    recurrence: Option<Recurrence>,
}

impl Stability {
    #[inline]
    fn of(method: AnyMethod) -> Result<Self, Error> {
        AnyMethod::stepper::<Dyn>(&method, &SETUP)?;
        Ok(Self { recurrence: Scheme::recurrence(&method), method })
    }

    /// The stability function `R(z)`: the factor by which one step multiplies `y`.
    ///
    /// `None` for a multistep method, which has several, and where the step fails: at a pole, or
    /// where functional iteration does not converge.
    pub fn function(&self, z: impl Into<Complex<f64>>) -> Option<Complex<f64>> {
        if self.recurrence.is_some() {
            return None;
        }
        amplification(&mut AnyMethod::stepper::<Dyn>(&self.method, &SETUP).ok()?, z.into())
    }

    /// `|R(z)|`, or the largest magnitude of a root of a multistep method's characteristic
    /// polynomial. Infinite where the step fails.
    pub fn growth(&self, z: impl Into<Complex<f64>>) -> f64 {
        let z = z.into();
        if self.recurrence.is_none() {
            return self.function(z).map_or(f64::INFINITY, magnitude);
        }
        let (mut low, mut high) = (-60.0, 60.0);
        if !self.grows_less(z, math::exp2(high)) {
            return f64::INFINITY;
        }
        for _ in 0..60 {
            let middle = 0.5 * (low + high);
            *if self.grows_less(z, math::exp2(middle)) { &mut high } else { &mut low } = middle;
        }
        math::exp2(high)
    }

    /// Whether `z` is in the stability region, or on its edge.
    pub fn contains(&self, z: impl Into<Complex<f64>>) -> bool {
        self.grows_less(z.into(), 1.0 + SLACK)
    }

    /// The step up to which the method is stable for the eigenvalue `λ`: zero if for none, and
    /// infinite if for all.
    pub fn largest_step(&self, eigenvalue: impl Into<Complex<f64>>) -> f64 {
        let eigenvalue = eigenvalue.into();
        let size = magnitude(eigenvalue);
        if size == 0.0 { f64::INFINITY } else { self.reach(eigenvalue / size) / size }
    }

    /// How far the region reaches along the negative real axis.
    #[inline]
    pub fn real_limit(&self) -> f64 {
        self.largest_step(-1.0)
    }

    /// How far the region reaches along the imaginary axis, where undamped oscillations lie.
    #[inline]
    pub fn imaginary_limit(&self) -> f64 {
        self.largest_step(Complex::i())
    }

    /// The largest `α`, in degrees, for which the region holds the whole wedge `|arg(-z)| ≤ α`; `None`
    /// if it does not hold the negative real axis.
    #[inline]
    pub fn angle(&self) -> Option<f64> {
        let holds = |degrees: f64| {
            let angle = degrees * PI / 180.0;
            self.reach(Complex::new(-math::cos(angle), math::sin(angle))).is_infinite()
        };
        if !holds(0.0) {
            return None;
        }
        if self.imaginary_limit().is_infinite() {
            return Some(90.0);
        }
        let (mut low, mut high) = (0.0, 90.0);
        for _ in 0..14 {
            let middle = 0.5 * (low + high);
            *if holds(middle) { &mut low } else { &mut high } = middle;
        }
        Some(low)
    }

    /// Whether the region holds the whole left half plane.
    #[inline]
    pub fn is_a_stable(&self) -> bool {
        self.real_limit().is_infinite() && self.imaginary_limit().is_infinite()
    }

    #[inline]
    fn grows_less(&self, z: Complex<f64>, bound: f64) -> bool {
        match &self.recurrence {
            Some(it) => magnitude(z) < it.reach && roots_within(&it.polynomial(z), bound),
            None => self.function(z).is_some_and(|factor| magnitude(factor) < bound),
        }
    }

    /// Where a ray from the origin first leaves the region.
    #[inline]
    fn reach(&self, direction: Complex<f64>) -> f64 {
        let (mut low, mut high) = (0.0, NEAR);
        while self.contains(direction * high) {
            if high > FAR {
                return f64::INFINITY;
            }
            (low, high) = (high, high * if (0.1..30.0).contains(&high) { 1.02 } else { 1.3 });
        }
        for _ in 0..48 {
            let middle = 0.5 * (low + high);
            *if self.contains(direction * middle) { &mut low } else { &mut high } = middle;
        }
        // A ray that is outside from the start stays within the slack for a while.
        let inside = |part: f64| self.grows_less(direction * (part * low), 1.0 + ROUNDING);
        if direction.re <= 0.0 && (inside(0.7) || inside(0.9)) { low } else { 0.0 }
    }

    /// Draws the region, with characters twice as high as wide.
    #[inline]
    fn draw(&self, f: &mut fmt::Formatter<'_>, limits: [f64; 2]) -> fmt::Result {
        let extent = limits.into_iter().fold(0.0, f64::max);
        let unit = if extent.is_finite() { 1.3 * extent } else { 10.0 } / 24.0;
        let (left, top) = (rounded(-36.0 * unit, 2), rounded(24.0 * unit, 2));
        write!(f, "\nthe region (#), for Re z from {left} to {top} and |Im z| up to {top}:")?;
        for row in (-12..=12).rev() {
            let cell = |column: i32| match (column, row) {
                (0, 0) => '+',
                _ if self.contains(Complex::new(f64::from(column), f64::from(2 * row)) * unit) => {
                    '#'
                }
                (0, _) => '|',
                (_, 0) => '-',
                _ => ' ',
            };
            write!(f, "\n  {}", (-36..=24).map(cell).collect::<String>().trim_end())?;
        }
        Ok(())
    }
}

impl fmt::Display for Stability {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (info, limits) =
            (Scheme::info(&self.method), [self.real_limit(), self.imaginary_limit()]);
        let [real, imaginary] =
            limits.map(|it| if it.is_finite() { rounded(it, 5) } else { "unlimited".into() });
        let (wedge, stiff) = match self.angle() {
            Some(angle) => (format!("{angle:.1}°"), format!("{:.3}", self.growth(-1e12))),
            None => ("none".into(), "-".into()),
        };
        let mut table = Table::new(["real axis", "imaginary axis", "stable wedge", "growth at -∞"]);
        table.row([real, imaginary, wedge, stiff]);
        let verdict = if limits.iter().all(|it| it.is_infinite()) { "" } else { "not " };
        write!(f, "{}, of order {}, is {verdict}A-stable{table}", info.name, info.fixed_order)?;
        self.draw(f, limits)
    }
}
