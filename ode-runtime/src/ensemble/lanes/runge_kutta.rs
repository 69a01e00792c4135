//! The explicit Runge-Kutta methods and `Rodas5P` in lanes.

use super::kernel::{Cost, Held, Kernel, LaneStep, Verdicts};
use super::model::{self, LaneModel};
use crate::ensemble::plan::Plan;
use crate::evaluation::Counts;
use crate::ivp::SizeOf;
use crate::method::explicit::{self, Explicit, Stages};
use crate::method::rodas::{self, Increments};
use crate::model::Model;
use crate::number::lanes::Lanes;
use crate::number::{Arith, Reals, Size};
use crate::step::acceptance::{discard_slopes_that_do_not_hold, jacobian_holds};
use crate::step::control::Control;
use crate::step::controller::{Controller, Tuning, steer};
use crate::step::spectral::{LIGHTLY_DAMPED, MARGINAL, STIFF};
use crate::step::vector::combine;
use alloc::vec::Vec;

/// The control of the step in each lane.
struct Steering<A: Arith> {
    controller: Controller<A::Num>,
    tuning: Tuning,
}

impl<A: Lanes> Steering<A> {
    #[inline(always)]
    fn new(a: A, control: &Control<'_>, error_order: usize, safety: f64) -> Self {
        let tuning = Tuning { exponent: control.exponent(error_order), safety };
        Self { controller: Controller::new(a), tuning }
    }

    #[inline(always)]
    fn restart(&mut self, lane: usize) {
        let Controller { ideal, growth } = Controller::default();
        A::set(&mut self.controller.ideal, lane, ideal);
        A::set(&mut self.controller.growth, lane, growth);
    }

    /// Judges the step `h` by the squared norm of its error.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn judge(&mut self, a: A, control: &Control<'_>, norm_sq: A::Num, h: A::Num) -> Verdicts<A> {
        let error_sq = control.per_step(a, norm_sq, h);
        let (passed, next) = steer(a, &mut self.controller, self.tuning, error_sq, a.abs(h));
        Verdicts { passed, next, is_sound: passed | !passed }
    }
}

/// An explicit Runge-Kutta method in lanes.
pub struct ExplicitLanes<'t, A: Arith, M: Model, T, const SLOTS: usize> {
    method: &'t T,
    stages: Stages<A::Num, SizeOf<M>, SLOTS>,
    steering: Steering<A>,
}

impl<'t, A: Lanes, M: Model, T: Explicit, const SLOTS: usize> ExplicitLanes<'t, A, M, T, SLOTS> {
    #[inline(always)]
    pub fn new(a: A, method: &'t T, plan: &Plan<'_>) -> Self {
        let butcher = method.butcher();
        let steering = Steering::new(a, &plan.control(), butcher.error_order, explicit::SAFETY);
        Self { method, stages: Stages::new(butcher, plan.shape.states, a.splat(0.0)), steering }
    }
}

impl<A: Lanes, M: Model, T: Explicit, const SLOTS: usize> Kernel<A, M>
    for ExplicitLanes<'_, A, M, T, SLOTS>
{
    fn cost(&self, _: &Control<'_>) -> Cost {
        let butcher = self.method.butcher();
        let evaluations = butcher.end_stage();
        let interpolant = butcher.c.len().saturating_sub(evaluations + 1);
        Cost { attempt: Counts { evaluations, ..Counts::default() }, interpolant }
    }

    #[inline(always)]
    fn restart(&mut self, lane: usize) {
        self.steering.restart(lane);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn attempt(
        &mut self,
        f: &LaneModel<'_, A, M>,
        control: &Control<'_>,
        step: &mut LaneStep<A, M>,
    ) -> Verdicts<A> {
        let (a, butcher, stages) = (f.a, self.method.butcher(), &mut self.stages);
        let (times, y, y_new) = (step.times, step.y.as_ref(), step.y_new.as_mut());
        stages.k[0].clone_from(&step.slope);
        stages.solve(a, self.method, &mut f.explicit(), times, y, y_new);
        f.rhs(times.t_new, y_new, step.slope_new.as_mut());
        stages.k[butcher.end_stage()].clone_from(&step.slope_new);
        let norm_sq = match butcher.e.is_empty() || control.fixed {
            true => a.splat(0.0),
            false => stages.error_sq(a, butcher, control, times.h, [y, y_new]),
        };
        self.steering.judge(a, control, norm_sq, times.h)
    }

    /// Two slopes at the end of the step, and the states they were taken at, give the fastest rate
    /// for nothing (Hairer and Wanner, Solving Ordinary Differential Equations II, IV.2).
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn held(&self, a: A, control: &Control<'_>, step: &LaneStep<A, M>) -> Option<Held<A::Mask>> {
        let (butcher, k, h) = (self.method.butcher(), &self.stages.k, step.times.h);
        let last = butcher.end_stage() - 1;
        if butcher.c[last] != 1.0 {
            return None;
        }
        let (y, y_new) = (step.y.as_ref(), step.y_new.as_ref());
        let (mut weights, mut other) = (step.y.clone(), step.y.clone());
        control.weigh::<A, SizeOf<M>>(a, y, y_new, weights.as_mut());
        combine::<A, SizeOf<M>>(a, other.as_mut(), Some(y), h, butcher.row(last), k);
        let [mut rise, mut run, mut along] = [a.splat(0.0); 3];
        for (i, &weight) in weights.as_ref().iter().enumerate() {
            let df = weight * (step.slope_new.as_ref()[i] - k[last].as_ref()[i]);
            let dy = weight * (y_new[i] - other.as_ref()[i]);
            (rise, run, along) = (rise + df * df, run + dy * dy, along + df * dy);
        }
        let reach_sq = h * h * rise;
        // The angle between the two differences is the argument of the eigenvalue.
        let turns = a.lt(along * along, a.splat(0.5 * (1.0 + LIGHTLY_DAMPED)) * rise * run);
        let is_slow = step.is_slow(a, control, weights.as_ref());
        Some(Held {
            stiff: a.lt(a.splat(STIFF * STIFF) * run, reach_sq) & is_slow,
            ringing: a.lt(a.splat(MARGINAL * MARGINAL) * run, reach_sq) & turns,
        })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn interpolant(
        &mut self,
        f: &LaneModel<'_, A, M>,
        step: &LaneStep<A, M>,
        rows: &mut Vec<A::Num>,
    ) {
        let (a, butcher, y) = (f.a, self.method.butcher(), step.y.as_ref());
        for i in butcher.end_stage() + 1..butcher.c.len() {
            self.stages.stage(a, butcher, i, &mut f.explicit(), step.times, y);
        }
        rows.resize((1 + butcher.dense.len() / butcher.c.len()) * y.len(), a.splat(0.0));
        let (first, rest) = rows.split_at_mut(y.len());
        first.copy_from_slice(y);
        for (power, row) in rest.chunks_exact_mut(y.len()).enumerate() {
            self.stages.coefficient(a, butcher, power, step.times.h, row);
        }
    }
}

/// `Rodas5P` in lanes.
pub struct RosenbrockLanes<'p, A: Arith, M: Model> {
    stages: Increments<A::Num, SizeOf<M>>,
    entries: <M::Entries as Size>::Buffer<A::Num>,
    factors: <M::Factors as Size>::Buffer<A::Num>,
    mass: &'p [f64],
    steering: Steering<A>,
}

impl<'p, A: Lanes, M: Model> RosenbrockLanes<'p, A, M> {
    /// The embedded estimate misses errors inside the step of such a model.
    const CHECKS_MIDDLE: bool = !M::AUTONOMOUS || M::ALGEBRAIC;

    #[inline(always)]
    pub fn new(a: A, plan: &'p Plan<'_>) -> Self {
        let (shape, zero) = (plan.shape, a.splat(0.0));
        Self {
            stages: Increments::new(shape.states, zero),
            entries: M::Entries::filled(shape.entries, zero),
            factors: M::Factors::filled(shape.factors, zero),
            mass: &plan.mass,
            steering: Steering::new(a, &plan.control(), rodas::ERROR_ORDER, rodas::SAFETY),
        }
    }
}

impl<A: Lanes, M: Model> Kernel<A, M> for RosenbrockLanes<'_, A, M> {
    const IS_IMPLICIT: bool = true;

    fn cost(&self, control: &Control<'_>) -> Cost {
        let evaluations = 8 + usize::from(Self::CHECKS_MIDDLE && !control.fixed);
        Cost {
            attempt: Counts { evaluations, jacobians: 1, factorisations: 1, ..Counts::default() },
            interpolant: 0,
        }
    }

    #[inline(always)]
    fn restart(&mut self, lane: usize) {
        self.steering.restart(lane);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn attempt(
        &mut self,
        f: &LaneModel<'_, A, M>,
        control: &Control<'_>,
        step: &mut LaneStep<A, M>,
    ) -> Verdicts<A> {
        let (a, stages, entries) = (f.a, &mut self.stages, self.entries.as_mut());
        let (times, y, y_new) = (step.times, step.y.as_ref(), step.y_new.as_mut());
        M::jacobian(a, f.model, f.frame(), times.t, y, entries, stages.ft.as_mut());
        let place = [times.t, times.h];
        discard_slopes_that_do_not_hold(a, f.model, f.frame(), place, y, control.atol, entries);
        let holds = jacobian_holds::<A, M>(a, entries, stages.ft.as_ref());
        let shift = Increments::<A::Num, SizeOf<M>>::shift(a, times.h);
        let is_sound = holds & M::factor(Reals(a), shift, entries, self.factors.as_mut());

        let (factors, mass) = (self.factors.as_ref(), M::ALGEBRAIC.then_some(self.mass));
        let dynamics = &mut model::Stages { lanes: f, factors, mass };
        stages.slope.clone_from(&step.slope);
        stages.solve(a, dynamics, M::AUTONOMOUS, times, y, y_new);
        f.rhs(times.t_new, y_new, step.slope_new.as_mut());
        let mut norm_sq = a.splat(0.0);
        if !control.fixed {
            norm_sq = stages.error_sq(a, control, y);
            if Self::CHECKS_MIDDLE {
                let middle = stages.middle_error_sq(a, dynamics, control, times, [y, y_new]);
                norm_sq = a.select(a.le(norm_sq, a.splat(1.0)), a.max(norm_sq, middle), norm_sq);
            }
        }
        Verdicts { is_sound, ..self.steering.judge(a, control, norm_sq, times.h) }
    }

    /// No rate is faster than the sum of the magnitudes in the Jacobian.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn held(&self, a: A, _: &Control<'_>, step: &LaneStep<A, M>) -> Option<Held<A::Mask>> {
        let mut sum = a.splat(0.0);
        for &entry in self.entries.as_ref() {
            sum = sum + a.abs(entry);
        }
        let stiff = a.lt(a.splat(MARGINAL), sum * a.abs(step.times.h));
        Some(Held { stiff, ringing: stiff & !stiff })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn interpolant(
        &mut self,
        f: &LaneModel<'_, A, M>,
        step: &LaneStep<A, M>,
        rows: &mut Vec<A::Num>,
    ) {
        let ends @ [y, _] = [step.y.as_ref(), step.y_new.as_ref()];
        rows.resize(5 * y.len(), f.a.splat(0.0));
        let (first, rest) = rows.split_at_mut(y.len());
        first.copy_from_slice(y);
        for (power, row) in rest.chunks_exact_mut(y.len()).enumerate() {
            self.stages.coefficient(f.a, power, ends, row);
        }
    }
}
