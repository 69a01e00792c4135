//! The Runge-Kutta-Chebyshev method of order 2 (B. P. Sommeijer, L. F. Shampine and J. G. Verwer, J. Comput. Appl. Math. 88
//! (1998) 315-326).
//!
//! It is explicit, and with `s` stages it is stable along the negative real axis as far as `0.65 s²`. On a wide grid at a
//! loose tolerance, that takes less work than any linear solver does.

use crate::evaluation::Problem;
use crate::number::{Arith, Dyn, Native, Plain, Scalar, all_finite, math};
use crate::step::controller::{Controller, Tuning};
use crate::step::cruise::Cruise;
use crate::step::hermite;
use crate::step::problem::Compiled;
use crate::step::stepper::{Cause, History, Step, Stepper, Verdict};
use alloc::vec;
use alloc::vec::Vec;

/// The damping that keeps the stability region from pinching onto the real axis.
const DAMPING: f64 = 2.0 / 13.0;
/// The stages that a step needs, squared, for each unit of its length times the fastest rate.
const SQUARED_STAGES: f64 = 1.54;
/// No step takes more stages.
const MOST_STAGES: f64 = 100.0;
/// The rate is taken to be larger than its estimate by the first factor, and by the second again after each rejection.
const MARGIN: f64 = 1.25;
const MARGIN_GROWTH: f64 = 1.1;
/// The logarithm of the safety factor on the step. A method of low order adds up the errors of many steps.
const SAFETY: f64 = -0.5;

/// The method at work.
pub struct Chebyshev {
    /// The estimate of the fastest rate, which its owner renews.
    pub radius: f64,
    margin: f64,
    /// `f` at the start of the step and at the latest stage, and the stage before that.
    slope: Vec<f64>,
    end_slope: Vec<f64>,
    earlier: Vec<f64>,
    controller: Controller<f64>,
}

/// A Chebyshev polynomial and its first two derivatives at `x`, for each degree up to `most`.
#[inline]
fn polynomials(x: f64, most: usize) -> Vec<[f64; 3]> {
    let mut all = vec![[1.0, 0.0, 0.0], [x, 1.0, 0.0]];
    for degree in 2..=most {
        let (before, last) = (all[degree - 2], all[degree - 1]);
        all.push(
            [0, 1, 2].map(|k| {
                2.0 * x * last[k] - before[k] + 2.0 * k as f64 * last[k.saturating_sub(1)]
            }),
        );
    }
    all
}

impl Chebyshev {
    #[inline]
    pub fn new(dim: usize) -> Self {
        let [slope, end_slope, earlier] = [(); 3].map(|()| vec![0.0; dim]);
        Self {
            radius: 0.0,
            margin: MARGIN,
            slope,
            end_slope,
            earlier,
            controller: Controller::default(),
        }
    }

    /// A step of this length times the rate that it is made stable for.
    #[inline]
    pub fn reach(&self, h: f64) -> f64 {
        h.abs() * self.radius * self.margin
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn advance<A: Scalar>(
        &mut self,
        a: A,
        p: &mut (impl Problem + ?Sized),
        step: &Step<'_>,
        y_new: &mut [f64],
    ) -> Verdict {
        match step.history {
            History::Restart => {
                p.rhs(step.t, step.y, &mut self.slope);
                self.controller = Controller::default();
            }
            History::Continue => core::mem::swap(&mut self.slope, &mut self.end_slope),
            History::Retry => {}
        }
        let stages = 1.0 + math::floor(math::sqrt(1.0 + SQUARED_STAGES * self.reach(step.h)));
        if stages > MOST_STAGES {
            return step
                .reject(0.5 * (MOST_STAGES / stages) * (MOST_STAGES / stages), Cause::Error);
        }
        self.take_stages(a, p, step, (stages as usize).max(2), y_new);
        p.rhs(step.t_new, y_new, &mut self.end_slope);
        let (n, control) = (y_new.len(), step.control);
        let (y, slope, end_slope, errors) =
            (&step.y[..n], &self.slope[..n], &self.end_slope[..n], &mut self.earlier[..n]);
        control.weigh::<A, Dyn>(a, y, y_new, errors);
        for i in 0..n {
            errors[i] *= 0.8 * (y[i] - y_new[i]) + 0.4 * step.h * (slope[i] + end_slope[i]);
        }
        let error_sq = control.reduce(
            a,
            n,
            #[inline(always)]
            |i| errors[i] * errors[i],
        );
        let verdict = match all_finite(&[error_sq]) {
            true => self.controller.judge(
                a,
                step,
                Tuning { exponent: control.exponent(2), safety: SAFETY },
                error_sq,
            ),
            false => step.reject(0.25, Cause::NotFinite),
        };
        if let Verdict::Reject(..) = verdict {
            self.margin *= MARGIN_GROWTH;
        }
        verdict
    }

    /// The three-term recurrence. The last two stages take turns in `y_new` and in `earlier`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn take_stages<A: Scalar>(
        &mut self,
        a: A,
        p: &mut (impl Problem + ?Sized),
        step: &Step<'_>,
        stages: usize,
        y_new: &mut [f64],
    ) {
        let (n, h, x) = (y_new.len(), step.h, 1.0 + DAMPING / (stages * stages) as f64);
        let table = polynomials(x, stages);
        let (stretch, b) = (table[stages][1] / table[stages][2], |j: usize| {
            table[j.max(2)][2] / (table[j.max(2)][1] * table[j.max(2)][1])
        });
        let (y, slope, latest_slope) = (&step.y[..n], &self.slope[..n], &mut self.end_slope[..n]);
        let (mut latest, mut earlier) = (y_new, &mut self.earlier[..]);
        if stages.is_multiple_of(2) {
            core::mem::swap(&mut latest, &mut earlier);
        }
        let mut node = b(1) * stretch;
        earlier.copy_from_slice(y);
        for i in 0..n {
            latest[i] = a.mul_add(h * node, slope[i], y[i]);
        }
        for j in 2..=stages {
            p.rhs(step.time(node), latest, latest_slope);
            let (mu, nu, gain) =
                (2.0 * x * b(j) / b(j - 1), -b(j) / b(j - 2), 2.0 * h * stretch * b(j) / b(j - 1));
            let (offset, last, next) =
                (b(j - 1) * table[j - 1][0] - 1.0, &latest[..n], &mut earlier[..n]);
            for i in 0..n {
                let rise = a.mul_add(mu, last[i] - y[i], nu * (next[i] - y[i]));
                next[i] =
                    y[i] + a.mul_add(gain, a.mul_add(offset, slope[i], latest_slope[i]), rise);
            }
            core::mem::swap(&mut latest, &mut earlier);
            node = stretch * table[j][2] / table[j][1];
        }
    }
}

impl Stepper for Chebyshev {
    #[inline]
    fn attempt(&mut self, p: &mut dyn Problem, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        self.advance(Plain, p, step, y_new)
    }

    #[inline(always)]
    fn attempt_inlined<P: Compiled>(
        &mut self,
        a: Native,
        p: &mut P,
        step: &Step<'_>,
        y_new: &mut [f64],
        _: Option<&mut Cruise<'_>>,
    ) -> Option<Verdict> {
        Some(a.enter(
            #[inline(always)]
            move || self.advance(a, p, step, y_new),
        ))
    }

    #[inline]
    fn interpolant(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        hermite::interpolant(p, step, y_new, [&self.slope, &self.end_slope], 2, out);
    }
}
