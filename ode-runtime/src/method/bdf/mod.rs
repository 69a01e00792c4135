//! Backward differentiation of variable order and step, in the NDF form of L. F. Shampine and
//! M. W. Reichelt, The MATLAB ODE Suite, SIAM J. Sci. Comput. 18 (1997) 1-22.
//!
//! One departure: a symbolic Jacobian is renewed with every factorisation, since it costs less.

mod history;
mod stability;
mod started;

use super::recurrence::Recurrence;
use super::{Info, Scheme, Setup};
use crate::error::{Error, invalid};
use crate::evaluation::{Allowance, Problem};
use crate::number::{Arith, Native, Plain, Scalar, Size, all_finite};
use crate::step::controller::rough_pow;
use crate::step::convergence::{Convergence, Monitor};
use crate::step::cruise::Cruise;
use crate::step::problem::Compiled;
use crate::step::stepper::{Cause, History, Step, Stepper, Verdict};
use crate::step::vector::{combine, fill};
use alloc::boxed::Box;
use alloc::vec::Vec;
use history::BackwardDifferences;
use started::Starter;

const MAX_ORDER: usize = 5;
/// The NDF's parameter, and the harmonic numbers, by order.
const KAPPA: [f64; 6] = [0.0, -0.185, -1.0 / 9.0, -0.0823, -0.0415, 0.0];
const GAMMA: [f64; 6] = [0.0, 1.0, 1.5, 11.0 / 6.0, 25.0 / 12.0, 137.0 / 60.0];
/// The safety factors on the step for a lower, the same and a higher order.
const SAFETY: [f64; 3] = [0.72, 0.77, 0.72];
const MAX_GROWTH: f64 = 10.0;
/// A step stays as it is unless it could grow by more than this.
const WORTH_CHANGING: f64 = 1.15;
/// A squared error above this shortens the next step at once.
const CLOSE_CALL: f64 = 0.4;
/// How close Newton's iteration must come, in tolerances, and in how many passes.
const NEWTON_TARGET: f64 = 0.2;
const NEWTON_LIMIT: usize = 4;
/// The same for an iterative linear solver.
const LINEAR_TARGET: f64 = 0.03;

/// The type of [`Bdf`](const@Bdf).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bdf {
    max_order: usize,
}

/// Backward differentiation formulas of order 1 to 5, as in Matlab's `ode15s`.
///
/// With one linear solve or two per step it suits large stiff systems. Orders above 2 are not
/// A-stable, so for lightly damped fast oscillations prefer [`Radau`](const@super::Radau). At a fixed
/// step it keeps to its highest order, and takes its first steps with `Radau`.
#[allow(non_upper_case_globals)]
pub const Bdf: Bdf = Bdf { max_order: MAX_ORDER };

impl Bdf {
    /// Limits the order, to 1 to 5.
    #[must_use]
    pub const fn with_max_order(self, max_order: usize) -> Self {
        Self { max_order }
    }
}

impl Default for Bdf {
    fn default() -> Self {
        Bdf
    }
}

impl Scheme for Bdf {
    type Stepper<N: Size> = Ndf<N>;
    crate::method::scheme::compiled_once!();

    #[inline]
    fn info(method: &Self) -> Info {
        Info { multistep: true, ..Info::stiff("Bdf", method.max_order, 1) }
    }

    #[inline]
    fn stepper<N: Size>(&Self { max_order }: &Self, setup: &Setup) -> Result<Ndf<N>, Error> {
        if !(1..=MAX_ORDER).contains(&max_order) {
            return Err(invalid("with_max_order", max_order as f64, "from 1 to 5"));
        }
        let vector = || N::filled(setup.dim, 0.0);
        Ok(Ndf {
            past: BackwardDifferences::new(setup.dim),
            starter: if setup.fixed { Some(Starter::new(setup)?) } else { None },
            delta: vector(),
            carried: vector(),
            correction: vector(),
            weights: vector(),
            max_order,
            next_order: 1,
            steady: 0,
            failures: 0,
            rate: 0.5,
            shift: 0.0,
            has_jacobian: false,
        })
    }

    fn recurrence(&Self { max_order }: &Self) -> Option<Recurrence> {
        // Σ ∇ʲy/j - κ γ ∇ᵏ⁺¹y = h f
        let weights = (1..=max_order).map(|j| 1.0 / j as f64);
        let last = -KAPPA[max_order] * GAMMA[max_order];
        let left = Recurrence::expand([0.0].into_iter().chain(weights).chain([last]));
        Some(Recurrence::new([left, alloc::vec![-1.0], Vec::new()]))
    }
}

/// The error of a step is this times its distance from the prediction.
#[inline(always)]
fn error_constant(order: usize) -> f64 {
    const INVERSES: [f64; 6] = [1.0, 0.5, 1.0 / 3.0, 0.25, 0.2, 1.0 / 6.0];
    KAPPA[order] * GAMMA[order] + INVERSES[order]
}

/// [`Bdf`](const@Bdf) at work.
pub struct Ndf<N: Size> {
    past: BackwardDifferences<N>,
    starter: Option<Box<Starter>>,
    /// The last attempt's solution less its prediction.
    delta: N::Buffer<f64>,
    carried: N::Buffer<f64>,
    correction: N::Buffer<f64>,
    weights: N::Buffer<f64>,
    max_order: usize,
    next_order: usize,
    /// Steps since the length or the order changed, and rejections since the last step.
    steady: usize,
    failures: usize,
    /// The expected rate of Newton's iteration.
    rate: f64,
    /// What the factors are for; zero if there are none.
    shift: f64,
    has_jacobian: bool,
}

impl<N: Size> Ndf<N> {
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
                self.past.start(p, step);
                (self.steady, self.failures, self.shift, self.has_jacobian) = (0, 0, 0.0, false);
            }
            History::Continue => {
                self.past.push(self.delta.as_ref());
                let same = self.next_order == self.past.order;
                (self.steady, self.failures) = (if same { self.steady + 1 } else { 0 }, 0);
                self.past.order = self.next_order;
            }
            History::Retry => {}
        }
        // Rounding of the time changes a step slightly, which is no reason to wait longer.
        if (self.past.rescale(a, step.h) - 1.0).abs() > 1e-2 {
            self.steady = 0;
        }
        self.next_order = self.past.order;
        if let Err(verdict) = self.iterate(a, p, step, y_new) {
            return verdict;
        }
        if step.control.fixed {
            return Verdict::Accept(step.h.abs());
        }
        self.judge(a, step)
    }

    /// Solves the step's equation for `delta`, and writes the solution.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn iterate<A: Scalar>(
        &mut self,
        a: A,
        p: &mut (impl Problem + ?Sized),
        step: &Step<'_>,
        y_new: &mut [f64],
    ) -> Result<(), Verdict> {
        let (n, order) = (N::known(step.y.len()), self.past.order);
        let (y_new, delta) = (&mut y_new[..n], &mut self.delta.as_mut()[..n]);
        let (carried, correction) =
            (&mut self.carried.as_mut()[..n], &mut self.correction.as_mut()[..n]);
        let shift = (1.0 - KAPPA[order]) * GAMMA[order] / step.h;
        combine::<A, N>(a, carried, None, 1.0 / step.h, &GAMMA[1..=order], &self.past.rows);
        let mut renewals = if step.control.fixed { 10 } else { 1 };
        let mut predict = true;
        loop {
            if predict {
                combine::<A, N>(a, y_new, Some(step.y), 1.0, &[1.0; 5][..order], &self.past.rows);
                delta.fill(0.0);
                step.control.weigh::<A, N>(a, step.y, y_new, self.weights.as_mut());
            }
            let stale = (shift - self.shift).abs() > 1e-6 * shift.abs();
            let renew = !self.has_jacobian || (stale && p.traits().symbolic);
            if renew {
                p.linearise(step.point(step.t_new, y_new), None).map_err(Verdict::Abort)?;
                (self.has_jacobian, renewals) = (true, renewals - 1);
            }
            if renew || stale {
                self.shift = shift;
                self.rate = if renew { (4.0 * self.rate).clamp(0.05, 0.5) } else { 0.5 };
                if !p.factor(shift) {
                    self.shift = 0.0;
                    return Err(step.reject(0.5, Cause::Newton));
                }
            }
            p.allow_error(Allowance::in_step(step.control, self.weights.as_ref(), LINEAR_TARGET));
            let mut monitor = Monitor::new(step.control, NEWTON_TARGET, NEWTON_LIMIT, self.rate);
            let (mut convergence, mut crossed, mut norm_sq) = (Convergence::Going, false, 0.0);
            while convergence == Convergence::Going
                || (convergence == Convergence::Converged && crossed)
            {
                p.rhs(step.t_new, y_new, correction);
                if convergence == Convergence::Converged {
                    // A state changed sign after the last evaluation, and may have left the domain.
                    if all_finite(correction) {
                        break;
                    }
                    return Err(step.reject(0.25, Cause::NotFinite));
                }
                let mass = p.mass();
                for i in 0..n {
                    let inertia = a.mul_add(shift, delta[i], carried[i]);
                    correction[i] -= mass.map_or(inertia, |mass| inertia * mass[i]);
                }
                p.solve(correction);
                crossed = false;
                for i in 0..n {
                    delta[i] += correction[i];
                    crossed |= (y_new[i] < 0.0) != (y_new[i] + correction[i] < 0.0);
                    y_new[i] += correction[i];
                }
                norm_sq = step.control.norm_sq::<A, N>(a, correction, self.weights.as_ref());
                convergence = monitor.observe(norm_sq);
            }
            if convergence == Convergence::Converged {
                // A rate that is not measured is trusted less with every step.
                let measured = monitor.passes > 1;
                self.rate =
                    a.min(if measured { a.max(monitor.rate, 1e-3) } else { 1.5 * self.rate }, 0.5);
                self.has_jacobian &= !(measured && monitor.rate > 0.2 && p.traits().symbolic);
                return Ok(());
            }
            (self.has_jacobian, self.rate) = (false, 0.5);
            predict = !(step.control.fixed && norm_sq.is_finite());
            if renewals == 0 {
                let cause = if norm_sq.is_nan() { Cause::NotFinite } else { Cause::Newton };
                return Err(step.reject(0.3, cause));
            }
        }
    }

    /// Accepts or rejects the step, and chooses the next one and its order.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn judge<A: Scalar>(&mut self, a: A, step: &Step<'_>) -> Verdict {
        let (order, control, h) = (self.past.order, step.control, step.h.abs());
        let (delta, weights) = (self.delta.as_ref(), self.weights.as_ref());
        let scaled = |norm_sq: f64, order: usize| {
            control.per_step(a, norm_sq, h) * (error_constant(order) * error_constant(order))
        };
        let gain = |error_sq: f64, candidate: usize| {
            SAFETY[candidate + 1 - order] * rough_pow(error_sq, -0.5 * control.exponent(candidate))
        };
        let error_sq = scaled(control.norm_sq::<A, N>(a, delta, weights), order);
        let (accepted, due) = (error_sq <= 1.0, self.steady >= order);
        if error_sq <= CLOSE_CALL && !due {
            return Verdict::Accept(h);
        }
        let (mut best, mut best_order) = (gain(error_sq, order), order);
        let higher = accepted && due && order < self.max_order;
        for (candidate, allowed, sign) in [(order - 1, order > 1, 1.0), (order + 1, higher, -1.0)] {
            if allowed {
                // The next difference at the new point, for a method of that order.
                let row = self.past.rows[candidate.min(order)].as_ref();
                fill::<A, N>(self.correction.as_mut(), |i| a.mul_add(sign, row[i], delta[i]));
                let norm_sq = control.norm_sq::<A, N>(a, self.correction.as_ref(), weights);
                let gain = gain(scaled(norm_sq, candidate), candidate);
                if gain > best {
                    (best, best_order) = (gain, candidate);
                }
            }
        }
        if !accepted {
            self.failures += 1;
            self.past.order = if self.failures > 2 { (order - 1).max(1) } else { best_order };
            self.steady = 0;
            let most = if self.failures > 1 { 0.5 } else { 0.85 };
            return step.reject(best.clamp(0.1, most), Cause::Error);
        }
        if error_sq <= CLOSE_CALL && best < WORTH_CHANGING {
            return Verdict::Accept(h);
        }
        self.next_order = best_order;
        Verdict::Accept(h * best.min(if due { MAX_GROWTH } else { 1.0 }))
    }
}

impl<N: Size> Stepper for Ndf<N> {
    fn attempt(&mut self, p: &mut dyn Problem, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        self.start_up(p, step, y_new).unwrap_or_else(|| self.advance(Plain, p, step, y_new))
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
        if self.starter.is_some() {
            return None;
        }
        Some(a.enter(
            #[inline(always)]
            move || self.advance(a, p, step, y_new),
        ))
    }

    fn interpolant(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        match self.starter.as_mut().filter(|starter| starter.active) {
            Some(starter) => starter.stepper.interpolant(p, step, y_new, out),
            None => self.past.interpolant(Plain, self.delta.as_ref(), out),
        }
    }

    #[inline(always)]
    fn interpolant_inlined<P: Compiled>(
        &mut self,
        a: Native,
        _: &mut P,
        _: &Step<'_>,
        _: &[f64],
        out: &mut Vec<f64>,
    ) {
        a.enter(
            #[inline(always)]
            || self.past.interpolant(a, self.delta.as_ref(), out),
        );
    }
}
