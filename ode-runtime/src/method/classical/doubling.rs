//! Step doubling, with Richardson's extrapolation.

use super::corrector::filter;
use crate::error::{Error, unsupported};
use crate::evaluation::Problem;
use crate::method::{AnyMethod, Info, Method, Scheme, Setup};
use crate::number::{Dyn, Plain, Size, all_finite, math};
use crate::step::control::Control;
use crate::step::controller::{Controller, Tuning};
use crate::step::hermite::{self, rise_at};
use crate::step::stepper::{Boxed, Cause, History, Step, Stepper, Verdict};
use crate::step::vector::grow;
use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

/// The logarithm of the safety factor on the step.
const SAFETY: f64 = -0.25;

/// Error control for any one-step method: each step is taken whole, and again in two halves.
///
/// For a method of order `p`, the difference of the two results over `2^p - 1` is the error of the
/// halves. By default it is added to them, which gains an order. With error control, the fast modes
/// that the trapezoidal and midpoint rules leave ringing are damped.
///
/// ```
/// use ode_runtime::prelude::*;
///
/// let decay = from_fn(|_, &[y]| [-y]);
/// let [y] = Ivp::new(&decay, [1.0], 0.0..1.0).method(StepDoubling::new(Rk4)).end_state()?;
/// assert!((y - (-1.0_f64).exp()).abs() < 1e-6);
/// # Ok::<(), ode_runtime::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct StepDoubling {
    inner: AnyMethod,
    extrapolates: bool,
}

impl StepDoubling {
    /// Wraps a one-step method of one order. A solve refuses any other.
    pub fn new(method: impl Method) -> Self {
        Self { inner: AnyMethod::new(method), extrapolates: true }
    }

    /// Whether the estimated error is added to the result. Turn it off to keep the method's own
    /// stability at a fixed step: extrapolated, the trapezoidal and midpoint rules are not A-stable.
    #[must_use]
    #[inline]
    pub fn with_extrapolation(self, extrapolates: bool) -> Self {
        Self { extrapolates, ..self }
    }

    #[inline]
    fn boxed(&self, setup: &Setup) -> Result<Boxed, Error> {
        let info = Scheme::info(&self.inner);
        let inner = AnyMethod::stepper::<Dyn>(&self.inner, &Setup { fixed: true, ..*setup })?;
        if info.expands {
            let remedy = "its series estimates its own error, so use it as it is";
            return Err(unsupported("StepDoubling", info.name, remedy));
        } else if info.multistep || info.order != info.fixed_order {
            let remedy = if info.multistep {
                "a multistep method cannot take a step on its own, so wrap a one-step method such \
                 as `Rk4` or `BackwardEuler`"
            } else {
                "its order varies, so wrap a method of one order such as `Rk4` or \
                 `Radau.with_order(5)`"
            };
            let (option, with) = ("StepDoubling", info.name);
            return Err(unsupported(option, with, remedy));
        }
        let vector = || vec![0.0; setup.dim];
        Ok(Box::new(Doubler {
            inner,
            info,
            extrapolates: self.extrapolates,
            controller: Controller::default(),
            error: vector(),
            adjustment: vector(),
            middle: vector(),
            spare: [vector(), vector()],
            pieces: Default::default(),
        }))
    }
}

impl Scheme for StepDoubling {
    type Stepper<N: Size> = Boxed;

    #[inline]
    fn info(method: &Self) -> Info {
        let inner = Scheme::info(&method.inner);
        let order = inner.order.saturating_add(usize::from(method.extrapolates));
        let (name, start_order) = ("StepDoubling", Some(inner.order));
        let damps = inner.rings && !inner.explicit;
        Info { name, order, fixed_order: order, start_order, rings: false, damps, ..inner }
    }

    fn stepper<N: Size>(method: &Self, setup: &Setup) -> Result<Boxed, Error> {
        method.boxed(setup)
    }
}

struct Doubler {
    inner: Boxed,
    info: Info,
    extrapolates: bool,
    controller: Controller<f64>,
    /// The whole step's result, and then what the halves lack.
    error: Vec<f64>,
    /// What is added to the result of the halves.
    adjustment: Vec<f64>,
    middle: Vec<f64>,
    spare: [Vec<f64>; 2],
    /// An implicit method's interpolants of the whole step and of each half.
    pieces: [Vec<f64>; 3],
}

impl Doubler {
    /// Takes the three steps.
    #[inline]
    fn take(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &mut [f64],
    ) -> Result<(), Verdict> {
        // As at a fixed step, an iteration goes on far below the tolerance, so that its error does
        // not pass for the method's.
        let control = &Control { fixed: true, per_unit_step: false, ..*step.control };
        let (inner, explicit) = (&mut self.inner, self.info.explicit);
        let mut part = |part: Step<'_>, end: &mut [f64], piece: &mut Vec<f64>| {
            match inner.attempt(p, &part, end) {
                Verdict::Accept(_) if all_finite(end) => {}
                Verdict::Accept(_) => return Err(step.reject(0.25, Cause::NotFinite)),
                Verdict::Reject(_, cause) => return Err(step.reject(0.25, cause)),
                other @ (Verdict::Abort(_) | Verdict::Resize(_)) => return Err(other),
            }
            if !explicit {
                piece.clear();
                inner.interpolant(p, &part, end, piece);
            }
            Ok(())
        };
        let (whole, [all, first, second]) = (Step { control, ..*step }, &mut self.pieces);
        let (h, t_half) = (0.5 * step.h, step.time(0.5));
        part(Step { history: History::Restart, ..whole }, &mut self.error, all)?;
        part(Step { h, t_new: t_half, history: History::Retry, ..whole }, &mut self.middle, first)?;
        let rest = Step { t: t_half, h, y: &self.middle, history: History::Continue, ..whole };
        part(rest, y_new, second)
    }

    /// Takes the ringing of stiff modes out of the result, for the reason given in
    /// [`trapezoidal`](super::trapezoidal). Needs the factors for `shift`.
    ///
    /// The whole step reverses such a mode and the halves restore it, so the halves hold 3/2 of the
    /// stiff part of the error. Removing that changes slow modes by `O(h⁴)`, and makes the step
    /// L-stable with or without extrapolation.
    #[inline]
    fn damp(&mut self, p: &mut dyn Problem, shift: f64) {
        let slow = &mut self.spare[1];
        slow.copy_from_slice(&self.error);
        filter(p, shift, slow);
        let ringing = if self.extrapolates { 2.5 } else { 1.5 };
        for (i, adjustment) in self.adjustment.iter_mut().enumerate() {
            *adjustment -= ringing * (self.error[i] - slow[i]);
        }
    }

    /// The squared norm of the stiff part of the interpolant's error. At the end of a step, a state
    /// that is slaved to time shows no error however long the step is. Needs the factors for `shift`.
    #[inline]
    fn inner_error_sq(&mut self, p: &mut dyn Problem, step: &Step<'_>, shift: f64) -> f64 {
        let [weights, slow] = &mut self.spare;
        let n = step.y.len();
        let miss = |i: usize| self.middle[i] - step.y[i] - rise_at(&self.pieces[0], n, i, 0.5);
        slow.iter_mut().enumerate().for_each(|(i, slow)| *slow = miss(i));
        filter(p, shift, slow);
        // The halves are better than the whole by a factor of four at least.
        slow.iter_mut().enumerate().for_each(|(i, slow)| *slow = 0.25 * (miss(i) - *slow));
        step.control.norm_sq::<_, Dyn>(Plain, slow, weights)
    }
}

impl Stepper for Doubler {
    #[inline]
    fn attempt(&mut self, p: &mut dyn Problem, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        if step.history == History::Restart {
            self.controller = Controller::default();
        }
        if let Err(verdict) = self.take(p, step, y_new) {
            self.controller.hold();
            return verdict;
        }
        let share = 1.0 / (math::exp2(self.info.order as f64) - 1.0);
        for (i, error) in self.error.iter_mut().enumerate() {
            *error = (y_new[i] - *error) * share;
            self.adjustment[i] = if self.extrapolates { *error } else { 0.0 };
        }
        let control = step.control;
        let implicit = !self.info.explicit && !control.fixed;
        let slaved = !p.traits().autonomous || p.mass().is_some();
        let shift = 2.0 / step.h;
        let factored = implicit && (slaved || self.info.rings) && p.factor(shift);
        if factored && self.info.rings {
            self.damp(p, shift);
        }
        y_new.iter_mut().zip(&self.adjustment).for_each(|(y_new, adjustment)| *y_new += adjustment);
        if control.fixed {
            return Verdict::Accept(step.h.abs());
        }
        control.weigh::<_, Dyn>(Plain, step.y, y_new, &mut self.spare[0]);
        let mut error_sq = control.norm_sq::<_, Dyn>(Plain, &self.error, &self.spare[0]);
        if factored && slaved {
            error_sq = error_sq.max(self.inner_error_sq(p, step, shift));
        }
        // The slope at the end keeps the solution out of a region where the equations are not defined.
        p.rhs(step.t_new, y_new, &mut self.spare[1]);
        if !all_finite(&self.spare[1]) {
            return step.reject(0.25, Cause::NotFinite);
        }
        let tuning = Tuning { exponent: control.exponent(self.info.order), safety: SAFETY };
        self.controller.judge(Plain, step, tuning, error_sq)
    }

    #[inline]
    fn interpolant(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        let (n, order) = (y_new.len(), self.info.order);
        if self.info.explicit {
            let [start, end] = &mut self.spare;
            p.rhs(step.t, step.y, start);
            if step.control.fixed {
                p.rhs(step.t_new, y_new, end);
            }
            // The error constant of the halves is small, so the steps are long for their order.
            return hermite::interpolant(p, step, y_new, [start, end], order + 2, out);
        }
        // One polynomial through values of both halves; an even degree puts a node between them.
        let count = order.next_multiple_of(2).min(10) + 1;
        let (nodes, start) = (&hermite::lobatto(count)[..count], out.len());
        let rows = grow(out, count * n);
        for (&theta, row) in nodes.iter().zip(rows.chunks_exact_mut(n)) {
            for (i, rise) in row.iter_mut().enumerate() {
                *rise = if theta < 0.5 {
                    rise_at(&self.pieces[1], n, i, 2.0 * theta)
                } else {
                    self.middle[i] - step.y[i] + rise_at(&self.pieces[2], n, i, 2.0 * theta - 1.0)
                };
                *rise += theta * self.adjustment[i];
            }
        }
        hermite::fit(nodes, rows);
        out.drain(start..start + n);
    }
}
