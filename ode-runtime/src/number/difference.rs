//! Finite differences: how far to move an argument, and which quotient to take.
//!
//! An increment is a fraction of its argument's size. The fractions balance the truncation error of
//! a quotient against the rounding error of the values in it.

use alloc::vec;
use alloc::vec::Vec;

/// The relative increment of a one-sided difference: the square root of the machine epsilon.
pub const ONE_SIDED: f64 = 1.5e-8;
/// The relative increment of a central difference: the cube root of the machine epsilon.
pub const CENTRAL: f64 = 6e-6;
/// A state may be added to far larger ones, whose rounding would hide its increment. Where that is
/// likely, its size counts as at least this fraction of the largest.
pub const LEAST_SIZE: f64 = 1e-3;
/// A change below this fraction of a value has fewer than seven correct digits.
const RESOLVED: f64 = 1e-9;
/// The factor between successive increments in search of a change that is resolved, and the most
/// increments that are tried.
const WIDENING: f64 = 1e3;
const WIDENINGS: usize = 8;

/// The relative error of a value that a few operations have rounded.
pub const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// An increment of `x` of about `magnitude` that can be added without rounding. It points away from
/// zero, where most models stop being defined.
#[inline]
pub fn increment(x: f64, magnitude: f64) -> f64 {
    (x + magnitude.max(f64::MIN_POSITIVE).copysign(x)) - x
}

/// The increments to try in turn, from `first` up to `widest`, until a change [`is_resolved`].
#[inline]
pub fn widening(first: f64, widest: f64) -> impl Iterator<Item = f64> {
    let wider = move |&last: &f64| (last < widest).then(|| (WIDENING * last).min(widest));
    core::iter::successors(Some(first), wider).take(WIDENINGS)
}

/// Whether a `change` of `value` stands clear of its rounding.
#[inline]
pub fn is_resolved(change: f64, value: f64) -> bool {
    change.abs() >= RESOLVED * value.abs()
}

/// The values of a function at an argument, and one increment to either side. A side that was not
/// evaluated is NaN.
#[derive(Clone, Copy, Debug)]
pub struct Stencil {
    pub behind: f64,
    pub centre: f64,
    pub ahead: f64,
}

impl Stencil {
    /// The change over one increment. It is central if the function is defined on both sides,
    /// one-sided if on one, and otherwise `None`.
    #[inline]
    pub fn change(self) -> Option<f64> {
        let Self { behind, centre, ahead } = self;
        [0.5 * (ahead - behind), ahead - centre, centre - behind]
            .into_iter()
            .find(|change| change.is_finite())
    }

    /// The difference quotient of [`Self::change`].
    #[inline]
    pub fn slope(self, increment: f64) -> Option<f64> {
        self.change().map(|change| change / increment).filter(|slope| slope.is_finite())
    }
}

/// A difference in time of second order that looks forward only, and so stays inside a step.
#[derive(Clone, Copy, Debug)]
pub struct Forward {
    /// The times at which to evaluate. The derivative is taken at the first.
    pub times: [f64; 3],
}

impl Forward {
    /// The difference at `t` whose increment is about `fraction` of a step of the signed length `h`.
    #[inline]
    pub fn new(t: f64, h: f64, fraction: f64) -> Self {
        let least = ROUNDING * t.abs();
        let spacing = (fraction * h.abs()).max(least).min(0.5 * h.abs()).copysign(h);
        Self { times: [t, t + spacing, t + 2.0 * spacing] }
    }

    /// The slope of the parabola through the values at [`Self::times`], if it is finite.
    #[inline]
    pub fn slope(self, values: [f64; 3]) -> Option<f64> {
        // Rounding leaves the times unevenly spaced.
        let near = self.times[1] - self.times[0];
        let far = self.times[2] - self.times[0];
        let near_slope = (values[1] - values[0]) / near;
        let far_slope = (values[2] - values[0]) / far;
        Some((near_slope * far - far_slope * near) / (far - near)).filter(|slope| slope.is_finite())
    }
}

/// The derivative of `f` with respect to argument `which`, by a difference of that call alone.
///
/// The difference is central where `f` is finite on both sides, and one-sided otherwise.
pub fn partial<const N: usize>(f: impl Fn([f64; N]) -> f64, at: [f64; N], which: usize) -> f64 {
    let x = at[which];
    let moved = |by: f64| {
        let mut arguments = at;
        arguments[which] = x + by;
        f(arguments)
    };
    let centre = f(at);
    let size = if x == 0.0 { CENTRAL } else { x.abs() };
    let mut slope = f64::NAN;
    // An argument far below its natural scale moves `f` by less than rounding. Its increment is
    // then widened, at most to that of an argument of size 1.
    for magnitude in widening(CENTRAL * size, CENTRAL) {
        let step = increment(x, magnitude);
        let stencil = Stencil { behind: moved(-step), centre, ahead: moved(step) };
        let change = stencil.change().unwrap_or(f64::NAN);
        slope = change / step;
        if is_resolved(change, centre) {
            break;
        }
    }
    slope
}

/// How far `y` can move along a direction before some state has changed by its own size; `None` if
/// the direction is zero.
pub fn unit_reach(y: &[f64], direction: impl Fn(usize) -> f64) -> Option<f64> {
    let largest = y.iter().fold(0.0, |largest: f64, y| largest.max(y.abs()));
    let least = LEAST_SIZE * if largest > 0.0 { largest } else { 1.0 };
    let reaches = y.iter().enumerate().map(|(i, y)| y.abs().max(least) / direction(i).abs());
    Some(reaches.fold(f64::INFINITY, f64::min)).filter(|reach| reach.is_finite())
}

/// Derivatives of a vector function along directions, all at one argument.
pub struct Directional<'a> {
    y: &'a [f64],
    centre: &'a [f64],
    moved: Vec<f64>,
    behind: Vec<f64>,
    ahead: Vec<f64>,
    slopes: Vec<f64>,
}

impl<'a> Directional<'a> {
    /// For a function that has the values `centre` at `y`.
    #[inline]
    pub fn new(y: &'a [f64], centre: &'a [f64]) -> Self {
        let values = || vec![0.0; centre.len()];
        Self { y, centre, moved: y.to_vec(), behind: values(), ahead: values(), slopes: values() }
    }

    /// The derivative of each value of `f` along `direction`, or NaN where neither side is defined.
    /// No state moves by more than `fraction` of its size. `None` if the direction is zero.
    #[inline]
    pub fn along(
        &mut self,
        direction: impl Fn(usize) -> f64,
        fraction: f64,
        mut f: impl FnMut(&[f64], &mut [f64]),
    ) -> Option<&[f64]> {
        let first = fraction * unit_reach(self.y, &direction)?;
        // States that are all far below their natural scale, as just after a start from zero, move no
        // value by more than rounding. The step is then widened, at most to that for states of size 1.
        let longest = (0..self.y.len()).fold(0.0, |most: f64, i| most.max(direction(i).abs()));
        let mut last_step = None;
        for step in widening(first, fraction / longest) {
            for (step, values) in [(step, &mut self.ahead), (-step, &mut self.behind)] {
                for (i, moved) in self.moved.iter_mut().enumerate() {
                    *moved = self.y[i] + step * direction(i);
                }
                f(&self.moved, values);
            }
            let mut is_done = false;
            for (i, &centre) in self.centre.iter().enumerate() {
                let stencil = Stencil { behind: self.behind[i], centre, ahead: self.ahead[i] };
                let slope = stencil.slope(step).unwrap_or(f64::NAN);
                // A wider step may only refine a slope. One that differs by more than rounding has
                // met the function's curvature, or a kink.
                let refines = last_step.is_none_or(|last: f64| {
                    (slope - self.slopes[i]).abs() * last <= ROUNDING * centre.abs()
                });
                if refines {
                    self.slopes[i] = slope;
                }
                is_done |= !refines || slope != 0.0 && is_resolved(slope * step, centre);
            }
            if is_done {
                break;
            }
            last_step = Some(step);
        }
        Some(&self.slopes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_side_that_is_undefined_is_left_out() {
        let only_above = |[x]: [f64; 1]| if x >= 2.0 { 3.0 * x } else { f64::NAN };
        let only_below = |[x]: [f64; 1]| if x <= 2.0 { 3.0 * x } else { f64::INFINITY };
        let isolated = |[x]: [f64; 1]| if x == 2.0 { 1.0 } else { f64::NAN };
        assert!((partial(only_above, [2.0], 0) - 3.0).abs() < 1e-9);
        assert!((partial(only_below, [2.0], 0) - 3.0).abs() < 1e-9);
        assert!(partial(isolated, [2.0], 0).is_nan());
    }

    #[test]
    fn an_increment_that_rounding_hides_is_widened() {
        for x in [0.0, 1e-15, -1e-9] {
            assert!((partial(|[x]| 1.0 + 2.0 * x, [x], 0) - 2.0).abs() < 1e-6, "{x}");
        }
    }

    #[test]
    fn a_step_along_a_direction_is_widened_but_not_across_a_kink() {
        let slope = |f: fn(f64) -> f64| {
            let centre = [f(1e-9)];
            let mut derivatives = Directional::new(&[1e-9], &centre);
            derivatives.along(|_| 2.0, CENTRAL, |y, out| out[0] = f(y[0])).unwrap()[0]
        };
        assert!((slope(|y| 1.0 + 3.0 * y) - 6.0).abs() < 1e-6);
        assert_eq!(slope(|y| (y / 2e-9).max(1.0)), 0.0);
    }

    #[test]
    fn a_forward_difference_is_exact_for_a_parabola_and_stays_in_the_step() {
        for h in [0.5, -0.5] {
            let forward = Forward::new(3.0, h, 0.9);
            assert_eq!(forward.times[2], 3.0 + h);
            assert_eq!(forward.slope(forward.times.map(|t| t * t)), Some(6.0));
        }
    }
}
