//! Pseudo-time stepping: backward Euler steps that lengthen until the states stop moving.
//!
//! Each step keeps the model's conserved totals but for rounding, whose effect grows with the step.
//! So the step is lengthened only while the approach is slow.

use super::approach::{Approach, Progress};
use super::newton::{Newton, along, norm};
use super::scales::{largest, scatter};
use super::transient::Transient;
use crate::error::Error;
use crate::number::all_finite;
use alloc::vec::Vec;

const STEPS: usize = 600;
const FAILURES: usize = 60;
/// The factor on a step that is too short, and on the time for which the path is next followed.
const GROWTH: f64 = 10.0;
const PATH_GROWTH: f64 = 3.0;
/// The first step, in units of the fastest time scale. A linear model has no path to get wrong.
const FIRST_STEP: f64 = 1.0;
const FIRST_LINEAR_STEP: f64 = 1e3;
/// With this shift only the algebraic states can move.
const RIGID: f64 = 1e100;
/// A step of more tolerances than this is left to the adaptive method.
const MOVING: f64 = 100.0;
/// Once rounding moves a state by this fraction of the largest, longer steps mean nothing.
const SWAMPED: f64 = 1e-2;

/// The state with the smallest derivatives so far.
pub struct Best {
    pub y: Vec<f64>,
    size: f64,
    /// What each derivative is measured against.
    pub units: Vec<f64>,
}

impl Best {
    #[inline]
    pub fn new(newton: &mut Newton<'_>, y: &[f64]) -> Self {
        let units: Vec<_> = (0..y.len()).map(|i| newton.scales.typical(i)).collect();
        Self { y: y.to_vec(), size: norm(&newton.p.slope(y), &units), units }
    }

    /// Considers `y`, and tells whether its derivatives are all exactly zero.
    #[inline]
    fn offer(&mut self, newton: &mut Newton<'_>, y: &[f64]) -> bool {
        let f = newton.p.slope(y);
        let size = norm(&f, &self.units);
        if size < self.size {
            self.y.copy_from_slice(y);
            self.size = size;
        }
        f.iter().all(|&f| f == 0.0)
    }
}

/// Whether `f` is linear along a line from `y` on which every state changes by its own size.
#[inline]
fn is_linear(newton: &mut Newton<'_>, y: &[f64]) -> bool {
    let line: Vec<_> = (0..y.len()).map(|i| newton.scales.typical(i) * scatter(6, i)).collect();
    let [a, b, c] = [0.0, 1.0, 2.0].map(|distance| newton.p.slope(&along(y, distance, &line)));
    let straight = |i: usize| {
        (a[i] - 2.0 * b[i] + c[i]).abs() <= 1e-10 * (a[i].abs() + b[i].abs() + c[i].abs())
    };
    newton.p.is_smooth() && all_finite(&c) && (0..y.len()).all(straight)
}

/// An estimate of the shortest time in which any state changes by its own size.
#[inline]
fn time_scale(newton: &mut Newton<'_>, y: &[f64]) -> f64 {
    let size = |i| newton.scales.typical(i);
    let nudge: Vec<_> = (0..y.len()).map(|i| 1e-6 * size(i) * (0.5 + scatter(7, i))).collect();
    let (f, near) = (newton.p.slope(y), newton.p.slope(&along(y, 1.0, &nudge)));
    let rate = |i: usize| (near[i] - f[i]).abs().max(1e-6 * f[i].abs()) / nudge[i];
    let rates = (0..y.len()).filter(|&i| newton.p.is_differential(i)).map(rate);
    let time = 1.0 / largest(rates.filter(|rate| rate.is_finite()));
    if time.is_finite() { time } else { 1.0 }
}

/// The steady state that the solution from `guess` runs into, if any.
#[inline]
pub fn relax(
    newton: &mut Newton<'_>,
    transient: &mut Transient,
    guess: &[f64],
    best: &mut Best,
) -> Result<Option<Vec<f64>>, Error> {
    let mut y = guess.to_vec();
    newton.p.land(&mut y);
    if (0..y.len()).any(|i| !newton.p.is_differential(i)) {
        let Some(consistent) = newton.solve(RIGID, &y)? else { return Ok(None) };
        (0..y.len()).filter(|&i| !newton.p.is_differential(i)).for_each(|i| y[i] = consistent.y[i]);
        newton.scales.note(&y);
    }
    let linear = is_linear(newton, &y);
    let mut h = time_scale(newton, &y) * if linear { FIRST_LINEAR_STEP } else { FIRST_STEP };
    let (mut approach, mut failures) = (Approach::new(y.len()), 0);
    for _ in 0..STEPS {
        if best.offer(newton, &y) {
            return Ok(Some(y));
        }
        if failures > FAILURES || !(1.0 / h).is_normal() {
            break;
        }
        let step = newton.solve(1.0 / h, &y)?;
        let small = step.as_ref().is_some_and(|step| {
            let allowed = |i| newton.scales.tolerance(i, y[i]) + newton.noise[i];
            (0..y.len()).all(|i| step.moved[i].abs() <= MOVING * allowed(i))
        });
        let follow = !small && !linear && transient.can_go_on();
        let moved = match step {
            _ if follow => {
                let (start, expected) = (y.clone(), step.map_or_else(|| y.clone(), |step| step.y));
                transient.advance(newton, &mut y, &expected, h)?;
                along(&y, -1.0, &start)
            }
            Some(step) => {
                y = step.y;
                newton.p.land(&mut y);
                newton.scales.note(&y);
                step.moved
            }
            None => {
                (h, failures) = (h / GROWTH, failures + 1);
                continue;
            }
        };
        if follow && !transient.can_go_on() {
            // That move was cut short, so it says nothing of the approach.
            approach.interrupt(newton, &y);
            continue;
        }
        match approach.judge(newton, &y, moved, h) {
            Progress::Arrived(steady) => return Ok(Some(steady)),
            _ if follow => h *= PATH_GROWTH,
            _ if largest(newton.noise.iter().copied()) > SWAMPED * newton.scales.largest => break,
            Progress::Slow => h *= GROWTH,
            Progress::Fast => {}
        }
    }
    Ok(approach.nearly)
}
