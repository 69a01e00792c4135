//! Confidence intervals from the profile of the likelihood (D. M. Bates and D. G. Watts, Nonlinear Regression
//! Analysis and Its Applications, 1988, §6.1).
//!
//! One unknown is moved away from its estimate while the others are fitted again. The interval ends where the sum of
//! squares has risen by the square of Student's quantile times the variance. The root of that rise is nearly linear in
//! the unknown, so a few secant steps find the place.

use super::objective::Unknown;
use crate::number::math;
use alloc::vec::Vec;
use core::f64::consts::{FRAC_2_PI, FRAC_PI_2, SQRT_2};

/// The root of the rise is matched to this fraction.
const CLOSE: f64 = 1e-4;
/// The most that one step multiplies the distance from the estimate by.
const LEAP: f64 = 2.5;
const MAX_STEPS: usize = 40;
/// An interval that goes beyond this factor from the estimate has no end.
const FAR: f64 = 1e6;
/// From this many degrees of freedom on, Student's distribution is the normal one.
const MANY: usize = 100_000;

/// The `t` that the magnitude of a variate stays below with the probability `level`. It is Student's with this many
/// degrees of freedom, and without them a normal one.
#[inline]
pub fn quantile(level: f64, freedom: Option<usize>) -> f64 {
    // Abramowitz and Stegun, 26.7.3 and 26.7.4, in the angle whose tangent is t over the root of the degrees.
    let probability = |angle: f64| {
        let Some(freedom) = freedom.filter(|&it| it < MANY) else {
            return math::erf(math::tan(angle) / SQRT_2);
        };
        let (cosine, is_odd) = (math::cos(angle), freedom % 2 == 1);
        let (mut sum, mut term) = (0.0, if is_odd { cosine } else { 1.0 });
        for power in (freedom % 2..freedom - 1).step_by(2) {
            sum += term;
            term *= cosine * cosine * (power + 1) as f64 / (power + 2) as f64;
        }
        if is_odd { FRAC_2_PI * (angle + math::sin(angle) * sum) } else { math::sin(angle) * sum }
    };
    let (mut low, mut high) = (0.0, FRAC_PI_2);
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        if probability(middle) < level { low = middle } else { high = middle }
    }
    math::tan(low) * freedom.filter(|&it| it < MANY).map_or(1.0, |it| math::sqrt(it as f64))
}

/// The others fitted with one unknown held.
pub struct Refit {
    pub x: Vec<f64>,
    /// The root of the rise in the sum of squares, over that at the end of the interval.
    pub rise: f64,
    pub is_minimum: bool,
}

/// The search for one end of the interval of the unknown with the number `index`.
pub struct End<'a> {
    pub unknown: &'a Unknown,
    pub index: usize,
    /// Half the interval that the standard error gives, negative for the lower end.
    pub guess: f64,
}

impl End<'_> {
    /// It is the unknown's bound if the sum of squares never rises enough, and NaN if the fits fail on the way. `refit`
    /// starts from the values that it is given, and gives `None` if the solve fails there.
    #[inline]
    pub fn find(&self, best: &[f64], refit: &mut dyn FnMut(Vec<f64>) -> Option<Refit>) -> f64 {
        let Unknown { positive, low, high, .. } = *self.unknown;
        let (estimate, sign) = (best[self.index], self.guess.signum());
        let bound = if sign < 0.0 { low } else { high };
        // Distances are logarithms for a positive unknown, and otherwise in units of its size.
        let size =
            [estimate.abs(), self.guess.abs()].into_iter().find(|it| it.is_normal()).unwrap_or(1.0);
        let mut distance = (self.guess / size).abs().min(if positive || self.guess.is_infinite() {
            0.5
        } else {
            f64::MAX
        });
        let furthest = if positive { math::ln(FAR) } else { FAR * distance.max(1.0) };
        let value = |distance: f64| match positive {
            true => (estimate * math::exp(sign * distance)).clamp(low, high),
            false => (estimate + sign * distance * size).clamp(low, high),
        };
        let (mut inside, mut outside) = ((0.0, 0.0), None::<(f64, f64)>);
        let mut x = best.to_vec();
        for _ in 0..MAX_STEPS {
            x[self.index] = value(distance);
            let found = refit(x.clone()).filter(|it| it.is_minimum || it.rise < 1.0);
            let Some(Refit { x: fitted, rise, .. }) = found else {
                distance = 0.5 * (distance + inside.0);
                continue;
            };
            if (rise - 1.0).abs() <= CLOSE {
                return value(distance);
            } else if rise > 1.0 {
                outside = Some((distance, rise));
            } else if value(distance) == bound || distance >= furthest {
                return bound;
            } else {
                (inside, x) = ((distance, rise), fitted);
            }
            distance = match outside {
                Some(outside) if outside.0 - inside.0 <= CLOSE * outside.0 => {
                    return value(outside.0);
                }
                Some(outside) => {
                    let share = (1.0 - inside.1) / (outside.1 - inside.1);
                    inside.0 + share.clamp(0.05, 0.95) * (outside.0 - inside.0)
                }
                None => distance * (1.01 / rise).min(LEAP),
            };
        }
        f64::NAN
    }
}
