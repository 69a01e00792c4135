//! The methods' stages, joined to a model whose constants differ from lane to lane.

use super::batch::Plan;
use crate::ivp::SizeOf;
use crate::method::explicit::{self, Explicit, Stages};
use crate::method::rodas::{self, Increments};
use crate::model::{Frame, Model};
use crate::number::lanes::Lanes;
use crate::number::{Arith, Reals, Size};
use crate::step::acceptance::{Chord, discard_slopes_that_do_not_hold, jacobian_holds};
use crate::step::control::Control;
use crate::step::controller::Tuning;
use crate::step::spectral::{LIGHTLY_DAMPED, MARGINAL, STIFF};
use crate::step::vector::{Dynamics, Times, combine};
use alloc::vec::Vec;

/// A step that changes the state by more than this fraction follows a rate that the solution shows.
const SLOW: f64 = 0.1;

/// A state in each lane.
pub type Vector<A, M> = <SizeOf<M> as Size>::Buffer<<A as Arith>::Num>;

/// A model with the constants of each lane.
pub struct LaneModel<'f, A: Arith, M> {
    pub a: A,
    /// Any member, since evaluations read nothing from it.
    pub model: &'f M,
    pub constants: &'f [A::Num],
    pub factors: &'f [A::Num],
}

impl<'f, A: Arith, M> LaneModel<'f, A, M> {
    #[inline(always)]
    pub fn frame(&self) -> Frame<'f, A::Num> {
        Frame { constants: self.constants, modes: &[], scratch: &mut [] }
    }
}

impl<A: Arith, M: Model> Dynamics<A> for LaneModel<'_, A, M> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn slope(&mut self, t: A::Num, y: &[A::Num], dy: &mut [A::Num]) {
        M::rhs(self.a, self.model, self.frame(), t, y, dy);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn substitute(&mut self, x: &mut [A::Num]) {
        M::substitute(Reals(self.a), self.factors, x);
    }

    #[inline(always)]
    fn diagonal(&self) -> Option<&[f64]> {
        None
    }
}

/// A step in each lane.
pub struct LaneStep<A: Arith, M: Model> {
    pub times: Times<A::Num>,
    pub y: Vector<A, M>,
    pub slope: Vector<A, M>,
    pub y_new: Vector<A, M>,
    pub slope_new: Vector<A, M>,
}

impl<A: Arith, M: Model> LaneStep<A, M> {
    #[inline(always)]
    pub fn chord(&self) -> Chord<'_, A::Num> {
        let Times { t, h, t_new } = self.times;
        Chord { t, h, t_new, y: self.y.as_ref(), y_new: self.y_new.as_ref() }
    }
}

/// Where a step looked held by stability.
pub struct Held<Mask> {
    /// By a fast rate that the solution does not show.
    pub stiff: Mask,
    /// By a lightly damped oscillation, which at a loose tolerance the step may be sustaining.
    pub ringing: Mask,
}

/// A method at work in lanes.
pub trait Kernel<A: Lanes, M: Model> {
    /// How to choose the next step.
    fn tuning(&self, control: &Control<'_>) -> Tuning;

    /// Writes the end of a step and the slope there. Gives the squared norm of the error, which is
    /// zero at a fixed step, and where the linear algebra was sound.
    fn attempt(
        &mut self,
        f: &mut LaneModel<'_, A, M>,
        control: &Control<'_>,
        step: &mut LaneStep<A, M>,
    ) -> (A::Num, A::Mask);

    /// Where the last attempt looked held by stability; `None` if that does not trouble the method.
    #[inline(always)]
    fn held(&self, _: A, _: &Control<'_>, _: &LaneStep<A, M>) -> Option<Held<A::Mask>> {
        None
    }

    /// Writes the vectors `c1, c2, …` of the last attempt's interpolant `y + θ c1 + θ² c2 + …`.
    fn interpolant(
        &mut self,
        f: &mut LaneModel<'_, A, M>,
        step: &LaneStep<A, M>,
        out: &mut Vec<Vector<A, M>>,
    );
}

/// An explicit Runge-Kutta method in lanes.
pub struct ExplicitLanes<'t, A: Arith, M: Model, T, const SLOTS: usize> {
    method: &'t T,
    stages: Stages<A::Num, SizeOf<M>, SLOTS>,
}

impl<'t, A: Arith, M: Model, T: Explicit, const SLOTS: usize> ExplicitLanes<'t, A, M, T, SLOTS> {
    #[inline(always)]
    pub fn new(a: A, method: &'t T, plan: &Plan<'_>) -> Self {
        Self { method, stages: Stages::new(method.butcher(), plan.shape.states, a.splat(0.0)) }
    }
}

impl<A: Lanes, M: Model, T: Explicit, const SLOTS: usize> Kernel<A, M>
    for ExplicitLanes<'_, A, M, T, SLOTS>
{
    #[inline(always)]
    fn tuning(&self, control: &Control<'_>) -> Tuning {
        let exponent = control.exponent(self.method.butcher().error_order);
        Tuning { exponent, safety: explicit::SAFETY }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn attempt(
        &mut self,
        f: &mut LaneModel<'_, A, M>,
        control: &Control<'_>,
        step: &mut LaneStep<A, M>,
    ) -> (A::Num, A::Mask) {
        let (a, butcher, stages) = (f.a, self.method.butcher(), &mut self.stages);
        let (times, y, y_new) = (step.times, step.y.as_ref(), step.y_new.as_mut());
        stages.k[0].clone_from(&step.slope);
        stages.solve(a, self.method, f, times, y, y_new);
        f.slope(times.t_new, y_new, step.slope_new.as_mut());
        stages.k[butcher.end_stage()].clone_from(&step.slope_new);
        let zero = a.splat(0.0);
        let exact = butcher.e.is_empty() || control.fixed;
        let error_sq =
            if exact { zero } else { stages.error_sq(a, butcher, control, times.h, [y, y_new]) };
        (error_sq, a.le(zero, zero))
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
        let [mut rise, mut run, mut along, mut change] = [a.splat(0.0); 4];
        for (i, &weight) in weights.as_ref().iter().enumerate() {
            let df = weight * (step.slope_new.as_ref()[i] - k[last].as_ref()[i]);
            let dy = weight * (y_new[i] - other.as_ref()[i]);
            (rise, run, along) = (rise + df * df, run + dy * dy, along + df * dy);
            change = change + a.square(weight * a.splat(control.rtol[i]) * (y_new[i] - y[i]));
        }
        let reach_sq = h * h * rise;
        // The angle between the two differences is the argument of the eigenvalue.
        let turns = a.lt(along * along, a.splat(0.5 * (1.0 + LIGHTLY_DAMPED)) * rise * run);
        let is_slow = a.lt(change, a.splat(SLOW * SLOW * y.len() as f64));
        Some(Held {
            stiff: a.lt(a.splat(STIFF * STIFF) * run, reach_sq) & is_slow,
            ringing: a.lt(a.splat(MARGINAL * MARGINAL) * run, reach_sq) & turns,
        })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn interpolant(
        &mut self,
        f: &mut LaneModel<'_, A, M>,
        step: &LaneStep<A, M>,
        out: &mut Vec<Vector<A, M>>,
    ) {
        let (a, butcher) = (f.a, self.method.butcher());
        for i in butcher.end_stage() + 1..butcher.c.len() {
            self.stages.stage(a, butcher, i, f, step.times, step.y.as_ref());
        }
        out.resize(butcher.dense.len() / butcher.c.len(), step.y.clone());
        for (power, out) in out.iter_mut().enumerate() {
            self.stages.coefficient(a, butcher, power, step.times.h, out.as_mut());
        }
    }
}

/// `Rodas5P` in lanes.
pub struct RosenbrockLanes<A: Arith, M: Model> {
    stages: Increments<A::Num, SizeOf<M>>,
    entries: <M::Entries as Size>::Buffer<A::Num>,
    factors: <M::Factors as Size>::Buffer<A::Num>,
}

impl<A: Arith, M: Model> RosenbrockLanes<A, M> {
    #[inline(always)]
    pub fn new(a: A, plan: &Plan<'_>) -> Self {
        let (shape, zero) = (plan.shape, a.splat(0.0));
        Self {
            stages: Increments::new(shape.states, zero),
            entries: M::Entries::filled(shape.entries, zero),
            factors: M::Factors::filled(shape.factors, zero),
        }
    }
}

impl<A: Lanes, M: Model> Kernel<A, M> for RosenbrockLanes<A, M> {
    #[inline(always)]
    fn tuning(&self, control: &Control<'_>) -> Tuning {
        Tuning { exponent: control.exponent(rodas::ERROR_ORDER), safety: rodas::SAFETY }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn attempt(
        &mut self,
        f: &mut LaneModel<'_, A, M>,
        control: &Control<'_>,
        step: &mut LaneStep<A, M>,
    ) -> (A::Num, A::Mask) {
        let (a, stages, entries) = (f.a, &mut self.stages, self.entries.as_mut());
        let (times, y, y_new) = (step.times, step.y.as_ref(), step.y_new.as_mut());
        M::jacobian(a, f.model, f.frame(), times.t, y, entries, stages.ft.as_mut());
        discard_slopes_that_do_not_hold(
            a,
            f.model,
            f.frame(),
            [times.t, times.h],
            y,
            control.atol,
            entries,
        );
        let holds = jacobian_holds::<A, M>(a, entries, stages.ft.as_ref());
        let shift = Increments::<A::Num, SizeOf<M>>::shift(a, times.h);
        let sound = holds & M::factor(Reals(a), shift, entries, self.factors.as_mut());

        let f = &mut LaneModel { factors: self.factors.as_ref(), ..*f };
        stages.slope.clone_from(&step.slope);
        stages.solve(a, f, M::AUTONOMOUS, times, y, y_new);
        f.slope(times.t_new, y_new, step.slope_new.as_mut());
        if control.fixed {
            return (a.splat(0.0), sound);
        }
        let mut error_sq = stages.error_sq(a, control, y);
        if !M::AUTONOMOUS {
            let middle = stages.middle_error_sq(a, f, control, times, [y, y_new]);
            error_sq = a.select(a.le(error_sq, a.splat(1.0)), a.max(error_sq, middle), error_sq);
        }
        (error_sq, sound)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn interpolant(
        &mut self,
        f: &mut LaneModel<'_, A, M>,
        step: &LaneStep<A, M>,
        out: &mut Vec<Vector<A, M>>,
    ) {
        out.resize(4, step.y.clone());
        let ends = [step.y.as_ref(), step.y_new.as_ref()];
        for (power, out) in out.iter_mut().enumerate() {
            self.stages.coefficient(f.a, power, ends, out.as_mut());
        }
    }
}
