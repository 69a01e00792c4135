//! Radau IIA collocation of orders 5, 9 and 13.
//!
//! After E. Hairer and G. Wanner, Stiff differential equations solved by Radau methods, J. Comput.
//! Appl. Math. 111 (1999) 93-111, with these departures. The tolerances are used as given, so that
//! they hold for the dense output too. The Jacobian is taken at the predicted middle of the step,
//! and anew in every step where the LU is generated. On forced and algebraic systems the interpolant
//! is checked, since the estimate at the end vanishes for a state that is slaved to time.

mod stages;

use super::coefficients::{Collocation, RADAU5, RADAU9, RADAU13};
use super::{Info, Scheme, Setup};
use crate::error::{Error, invalid};
use crate::evaluation::{Allowance, Problem};
use crate::number::{Scalar, Size, all_finite};
use crate::step::controller::{Controller, Tuning, rough_pow};
use crate::step::convergence::{Convergence, Monitor};
use crate::step::cruise::Advance;
use crate::step::stepper::{
    Cause, History, Step, Stepper, Verdict, attempt_by_advance, cruise_by_advance,
};
use alloc::vec::Vec;
use stages::Stages;

/// The logarithm of the safety factor on the step, and what each Newton pass past the second adds.
const SAFETY: f64 = -0.15;
const SAFETY_PER_PASS: f64 = -0.04;
/// The tolerances at and below which 5 and 7 stages pay.
const FIVE_STAGES: f64 = 1e-4;
const SEVEN_STAGES: f64 = 1e-10;
/// Newton's iteration is this fast before the order rises, and before a costly Jacobian is kept.
const FAST: f64 = 0.02;
/// Steps between a fall in order and the next rise.
const PATIENCE: u8 = 8;
/// Where factors are costly, a step stays as it is unless it could grow by more than this.
const WORTH_REFACTORING: f64 = 1.2;
/// At a fixed step, how often the Jacobian is renewed before the iteration counts as failed.
const FIXED_ROUNDS: usize = 10;

/// The type of [`Radau`](const@Radau).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Radau {
    order: Option<usize>,
}

/// Implicit Runge-Kutta methods of the Radau IIA family, for stiff and algebraic equations.
///
/// They are L-stable, and the best choice at tight tolerances. The order, 5, 9 or 13, follows from
/// the tolerance and from how Newton's iteration fares. At a fixed step it is 5.
#[allow(non_upper_case_globals)]
pub const Radau: Radau = Radau { order: None };

impl Radau {
    /// Keeps to one order: 5, 9 or 13.
    #[must_use]
    pub const fn with_order(self, order: usize) -> Self {
        Self { order: Some(order) }
    }
}

impl Scheme for Radau {
    type Stepper<N: Size> = Collocator<N>;
    crate::method::scheme::compiled_once!();

    #[inline]
    fn info(method: &Self) -> Info {
        let fixed_order = method.order.unwrap_or(5);
        Info { fixed_order, ..Info::stiff("Radau", method.order.unwrap_or(13), 4) }
    }

    #[inline]
    fn stepper<N: Size>(method: &Self, setup: &Setup) -> Result<Collocator<N>, Error> {
        let (fewest, most) = match method.order {
            Some(order @ (5 | 9 | 13)) => (order.div_ceil(2), order.div_ceil(2)),
            Some(order) => {
                return Err(invalid("with_order", order as f64, "5, 9 or 13"));
            }
            None if setup.fixed || setup.rtol > FIVE_STAGES => (3, 3),
            None if setup.rtol > SEVEN_STAGES => (3, 5),
            None => (3, 7),
        };
        // The solution is far more accurate than the estimate, the more so the tighter the
        // tolerance, and the iteration must not spoil that.
        let target = rough_pow(setup.rtol, 0.42).min(0.03).max(10.0 * f64::EPSILON / setup.rtol);
        Ok(Collocator {
            stages: Stages::new(setup.dim, most),
            end_slope: N::filled(setup.dim, 0.0),
            controller: Controller::default(),
            count: most,
            fewest,
            most,
            wait: 0,
            target,
            rate: 0.5,
            keep_jacobian: false,
            factored: (0.0, 0),
        })
    }
}

/// [`Radau`](const@Radau) at work.
pub struct Collocator<N: Size> {
    stages: Stages<N>,
    end_slope: N::Buffer<f64>,
    controller: Controller<f64>,
    /// The number of stages for the next attempt, and its limits.
    count: usize,
    fewest: usize,
    most: usize,
    wait: u8,
    /// How close Newton's iteration must come, in tolerances, and its expected rate.
    target: f64,
    rate: f64,
    keep_jacobian: bool,
    /// The step and the number of stages that the factors are for.
    factored: (f64, usize),
}

impl<N: Size> Collocator<N> {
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
                p.rhs(step.t, step.y, self.stages.slope.as_mut());
                self.controller = Controller::default();
                (self.rate, self.keep_jacobian) = (0.5, false);
            }
            History::Continue => core::mem::swap(&mut self.stages.slope, &mut self.end_slope),
            History::Retry => self.keep_jacobian = false,
        }
        self.stages.follow(step.history);
        match self.count {
            3 => self.collocate(a, &RADAU5, p, step, y_new),
            5 => self.collocate(a, &RADAU9, p, step, y_new),
            _ => self.collocate(a, &RADAU13, p, step, y_new),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn collocate<A: Scalar, const S: usize>(
        &mut self,
        a: A,
        table: &Collocation<S>,
        p: &mut (impl Problem + ?Sized),
        step: &Step<'_>,
        y_new: &mut [f64],
    ) -> Verdict {
        let passes = match self.iterate(a, table, p, step) {
            Ok(passes) => passes,
            Err(verdict) => return verdict,
        };
        let (stages, control, traits) = (&mut self.stages, step.control, p.traits());
        stages.conclude(a, table, step, y_new);
        let mut verdict = Verdict::Accept(step.h.abs());
        if !control.fixed {
            let mut error_sq = stages.error_sq(a, table, p, step, y_new);
            if (!traits.autonomous || p.mass().is_some()) && error_sq <= 1.0 {
                error_sq = a.max(error_sq, stages.inner_error_sq(a, table, p, step));
            }
            let safety = SAFETY + SAFETY_PER_PASS * passes.saturating_sub(2) as f64;
            let tuning = Tuning { exponent: control.exponent(S), safety };
            verdict = self.controller.judge(a, step, tuning, error_sq);
        }
        if let Verdict::Accept(next) = &mut verdict {
            p.rhs(step.t_new, y_new, self.end_slope.as_mut());
            if !all_finite(self.end_slope.as_ref()) {
                return step.reject(0.25, Cause::NotFinite);
            }
            let fast = passes == 1 || self.rate < FAST;
            self.wait = self.wait.saturating_sub(1);
            if fast && S < self.most && self.wait == 0 {
                self.count = S + 2;
                self.controller = Controller::default();
            }
            self.keep_jacobian = fast && !traits.generated;
            let h = step.h.abs();
            if self.keep_jacobian && (h..WORTH_REFACTORING * h).contains(next) {
                *next = h;
            }
        }
        verdict
    }

    /// Solves for the stages, and returns the passes it took.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn iterate<A: Scalar, const S: usize>(
        &mut self,
        a: A,
        table: &Collocation<S>,
        p: &mut (impl Problem + ?Sized),
        step: &Step<'_>,
    ) -> Result<usize, Verdict> {
        let stages = &mut self.stages;
        stages.predict(a, table, step);
        let mut rounds = if step.control.fixed { FIXED_ROUNDS } else { 1 };
        loop {
            let stale = self.factored != (step.h, S);
            let renew = !self.keep_jacobian || (stale && p.traits().symbolic);
            if renew {
                stages.linearise(table, p, step).map_err(Verdict::Abort)?;
            }
            if (renew || stale) && !stages::factor(table, p, step.h) {
                self.factored = (0.0, 0);
                return Err(step.reject(0.5, Cause::Newton));
            }
            self.factored = (step.h, S);
            p.allow_error(Allowance::in_step(
                step.control,
                stages.weights.as_ref(),
                0.1 * self.target,
            ));
            // No shorter step removes what one pass too few leaves of an algebraic residual.
            let earlier = rough_pow(self.rate.max(f64::EPSILON), 0.8);
            let expected = if p.mass().is_some() { 0.5 } else { earlier };
            let mut monitor = Monitor::new(step.control, self.target, S + 4, expected);
            let mut norm_sq;
            let convergence = loop {
                norm_sq = stages.correct(a, table, p, step);
                match monitor.observe(norm_sq) {
                    Convergence::Going => {}
                    convergence => break convergence,
                }
            };
            if convergence == Convergence::Converged {
                self.rate = a.min(monitor.rate, 0.5);
                return Ok(monitor.passes);
            }
            (self.rate, self.keep_jacobian, rounds) = (0.5, false, rounds - 1);
            if rounds == 0 || !norm_sq.is_finite() {
                // The prediction may be at fault, and those of fewer stages are safer.
                if step.history == History::Retry {
                    stages.follow(History::Restart);
                    (self.count, self.wait) = ((S - 2).max(self.fewest), PATIENCE);
                }
                self.controller.hold();
                let cause = if norm_sq.is_nan() { Cause::NotFinite } else { Cause::Newton };
                return Err(step.reject(0.5, cause));
            }
        }
    }
}

impl<N: Size> Advance<N> for Collocator<N> {
    cruise_by_advance!();
}

impl<N: Size> Stepper for Collocator<N> {
    attempt_by_advance!();

    fn interpolant(&mut self, _: &mut dyn Problem, _: &Step<'_>, _: &[f64], out: &mut Vec<f64>) {
        self.stages.polynomial().iter().for_each(|row| out.extend_from_slice(row.as_ref()));
    }
}
