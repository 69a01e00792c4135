//! The Taylor method in lanes.
//!
//! An attempt ends by beginning the next series, whose first derivative gives the defect. A lane that has no series to
//! step along, or stands on a corner, is left to the driver.

use super::kernel::{Cost, Held, Kernel, LaneStep, Position, Verdicts};
use super::model::{LaneModel, Vector};
use crate::ensemble::plan::Plan;
use crate::evaluation::Counts;
use crate::evaluation::series::{LaneTape, Rows, accurate_length};
use crate::ivp::SizeOf;
use crate::method::auto::SLOW_SHARE;
use crate::method::taylor::terms::{
    self, Defect, Length, Series, has_collapsed, overshoot, shortening, stability_limit,
};
use crate::model::Model;
use crate::number::lanes::Lanes;
use crate::number::{Arith, Size};
use crate::step::control::Control;
use alloc::vec;
use alloc::vec::Vec;

/// The series of the present step in each lane.
pub struct TaylorLanes<A: Arith, M: Model> {
    order: usize,
    rtol: f64,
    direction: f64,
    tape: LaneTape<A::Num, M>,
    /// See [`Rows`].
    states: Vec<A::Num>,
    arguments: Vec<A::Num>,
    unit: A::Num,
    /// The next series has been begun at this time, or NaN, with these arguments and this right-hand side.
    begun_at: A::Num,
    first_arguments: <M::Switches as Size>::Buffer<A::Num>,
    slope: Vector<A, M>,
    /// One over each state's tolerance at the start.
    weights: Vector<A, M>,
    /// The magnitude of the step that the terms allow, whatever corners lie in the way.
    natural: A::Num,
    is_sound: A::Mask,
    passes_corner: A::Mask,
    has_died_away: A::Mask,
}

impl<A: Lanes, M: Model> TaylorLanes<A, M> {
    #[inline(always)]
    pub fn new(a: A, order: usize, plan: &Plan<'_>) -> Self {
        let (n, zero) = (plan.shape.states, a.splat(0.0));
        let arguments = if M::EXPANDS_ARGUMENTS { order * plan.shape.switches } else { 0 };
        let never = a.lt(zero, zero);
        Self {
            order,
            rtol: plan.setup.rtol,
            direction: plan.direction,
            tape: LaneTape::new(order, zero),
            states: vec![zero; (order + 1) * n],
            arguments: vec![a.splat(f64::NAN); arguments],
            unit: zero,
            begun_at: a.splat(f64::NAN),
            first_arguments: M::Switches::filled(plan.shape.switches, a.splat(f64::NAN)),
            slope: SizeOf::<M>::filled(n, zero),
            weights: SizeOf::<M>::filled(n, zero),
            natural: zero,
            is_sound: never,
            passes_corner: never,
            has_died_away: never,
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn begin(&mut self, f: &LaneModel<'_, A, M>, t: A::Num, y: &[A::Num]) {
        let (slope, arguments) = (self.slope.as_mut(), self.first_arguments.as_mut());
        self.tape.begin(f.a, f.model, f.frame(), (t, y), slope, arguments);
        self.begun_at = t;
    }

    /// How much of `length` the series holds for, in its own unit. Notes where that ends at a corner.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn reach(&mut self, a: A, mut length: A::Num) -> A::Num {
        let degree = self.order - 1;
        if const { M::EXPANDS_ARGUMENTS } {
            let switches = self.arguments.len() / self.order;
            for i in 0..switches {
                let coefficient = |power: usize| self.arguments[power * switches + i];
                length = a.min(accurate_length(a, degree, coefficient, self.rtol), length);
            }
        }
        if const { M::GUARDS_SERIES } {
            (length, self.passes_corner) = self.tape.reach(a, length, self.rtol);
        }
        length
    }
}

impl<A: Lanes, M: Model> Kernel<A, M> for TaylorLanes<A, M> {
    const IS_ON_SERIES: bool = true;

    fn cost(&self, _: &Control<'_>) -> Cost {
        Cost { attempt: Counts { evaluations: 1, ..Counts::default() }, interpolant: 0 }
    }

    #[inline(always)]
    fn restart(&mut self, lane: usize) {
        A::set(&mut self.begun_at, lane, f64::NAN);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn propose(
        &mut self,
        f: &LaneModel<'_, A, M>,
        control: &Control<'_>,
        Position { t, y, h, live }: Position<'_, A>,
    ) -> A::Num {
        // Beginning a series again changes nothing in the lanes that have done so already.
        if f.a.any(live & !f.a.eq(t, self.begun_at)) {
            self.begin(f, t, y);
        }
        if M::EXPANDS_ARGUMENTS {
            let first = self.first_arguments.as_ref();
            self.arguments[..first.len()].copy_from_slice(first);
        }
        let (a, order, unit) = (f.a, self.order, h * f.a.splat(self.direction));
        let states = &mut self.states[..(order + 1) * y.len()];
        states[..y.len()].copy_from_slice(y);
        let rows = Rows { t, unit, order, states, arguments: &mut self.arguments };
        self.tape.expand(a, f.model, f.frame(), self.slope.clone(), rows);
        control.weigh::<A, SizeOf<M>>(a, y, y, self.weights.as_mut());
        let series = Series { rows: states, order, unit };
        let Length { log, is_finite, has_died_away } =
            Length::<A>::of::<SizeOf<M>>(a, control, series, self.weights.as_ref());
        self.unit = unit;
        self.has_died_away = has_died_away;
        self.is_sound = is_finite;
        if control.fixed {
            return h;
        }

        let natural = a.quick_exp2(log);
        let length = self.reach(a, natural);
        self.natural = natural * h;
        let mut proposal = length * h;
        let mut is_stuck = has_collapsed(a, t, length, h);
        if const { M::GUARDS_SERIES } {
            let overshoot = overshoot(a, self.rtol, t, h);
            let is_on_corner = a.lt(proposal, overshoot);
            is_stuck = self.passes_corner & is_on_corner | !self.passes_corner & is_stuck;
            proposal = a.select(self.passes_corner, proposal + overshoot, proposal);
        }
        self.is_sound = self.is_sound & !is_stuck;
        a.select(self.is_sound, proposal, h)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn attempt(
        &mut self,
        f: &LaneModel<'_, A, M>,
        control: &Control<'_>,
        step: &mut LaneStep<A, M>,
    ) -> Verdicts<A> {
        let (a, h, y_new) = (f.a, step.times.h, step.y_new.as_mut());
        let (mut rise, mut weights) = (step.y.clone(), step.y.clone());
        let states = &self.states[..(self.order + 1) * y_new.len()];
        terms::sum::<A, SizeOf<M>>(a, states, h / self.unit, y_new, rise.as_mut());
        self.begin(f, step.times.t_new, y_new);
        step.slope_new.clone_from(&self.slope);
        if control.fixed {
            return Verdicts { passed: self.is_sound, next: a.abs(h), is_sound: self.is_sound };
        }

        control.weigh::<A, SizeOf<M>>(a, y_new, y_new, weights.as_mut());
        let (slope, weights) = (step.slope_new.as_ref(), [self.weights.as_ref(), weights.as_ref()]);
        let defect = Defect { rise: rise.as_ref(), slope, scale: h, weights };
        let error_sq = defect.error_sq::<A, SizeOf<M>>(a, control, h);
        let passed = a.le(error_sq, a.splat(1.0));
        let shorter = shortening(a, self.order, error_sq) * a.abs(h);
        // What spoils a step just past a corner is a jump, which only error control can get over.
        let is_sound = self.is_sound & (passed | !self.passes_corner);
        Verdicts { passed, next: a.select(passed, self.natural, shorter), is_sound }
    }

    /// If a fast rate `λ` holds the step, the last terms are those of `exp(λ t)`, and their ratio gives it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn held(&self, a: A, control: &Control<'_>, step: &LaneStep<A, M>) -> Option<Held<A::Mask>> {
        let (order, weights) = (self.order, self.weights.as_ref());
        let row = |power: usize| &self.states[power * weights.len()..][..weights.len()];
        let earlier_sq = control.norm_sq::<A, SizeOf<M>>(a, row(order - 2), weights);
        let last_sq = control.norm_sq::<A, SizeOf<M>>(a, row(order), weights);
        // Both sides are the fourth power of a step times a rate, times `earlier_sq`.
        let least = SLOW_SHARE * stability_limit(order);
        let factor = a.square(step.times.h / self.unit) * a.splat((order * (order - 1)) as f64);
        let is_fast =
            a.lt(a.splat(least * least * least * least) * earlier_sq, a.square(factor) * last_sq);
        let stiff = is_fast & step.is_slow(a, control, weights) | self.has_died_away;
        Some(Held { stiff, ringing: stiff & !stiff })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn interpolant(
        &mut self,
        f: &LaneModel<'_, A, M>,
        step: &LaneStep<A, M>,
        rows: &mut Vec<A::Num>,
    ) {
        let (theta, n) = (step.times.h / self.unit, step.y.as_ref().len());
        let switches = self.arguments.len() / self.order;
        let mut power = f.a.splat(1.0);
        rows.resize(self.states.len(), power);
        for (k, (row, terms)) in
            rows.chunks_exact_mut(n).zip(self.states.chunks_exact(n)).enumerate()
        {
            for i in 0..n {
                row[i] = terms[i] * power;
            }
            if M::EXPANDS_ARGUMENTS && k < self.order {
                for term in &mut self.arguments[k * switches..][..switches] {
                    *term = *term * power;
                }
            }
            power = power * theta;
        }
    }

    #[inline(always)]
    fn argument_series(&self) -> &[A::Num] {
        &self.arguments
    }
}
