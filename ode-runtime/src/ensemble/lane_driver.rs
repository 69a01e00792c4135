//! The loop over steps in lanes, each with its own member, time and controller.
//!
//! It applies the same rules of [`acceptance`](crate::step::acceptance) as the driver. A member whose
//! step needs more than a shorter retry leaves its lane, and the driver solves it from the start.

use super::batch::{Batch, Plan, Status};
use super::kernel::{Kernel, LaneModel, LaneStep, Vector};
use crate::ivp::SizeOf;
use crate::method::auto::{CONTRARY, FIRST_WAIT, VERN9_BELOW};
use crate::model::Model;
use crate::number::Size;
use crate::number::lanes::Lanes;
use crate::step::acceptance::{
    CHECK_INTERVAL, Chord, DenominatorTrack, Limits, all_finite, hides_input,
};
use crate::step::controller::{Controller, steer};
use crate::step::vector::Times;
use alloc::vec;
use alloc::vec::Vec;

/// A step that looks stiff adds 1 to a member's stiffness score, and any other halves it. At this much
/// the member is stiff.
const STIFF_SCORE: f64 = 6.0;
/// A stiff member stays explicit if it needs no more further steps than these and those it took.
const WORTH_RESTARTING: f64 = 100.0;

/// What a lane needs outside the vector instructions.
#[derive(Clone, Copy)]
struct Cursor {
    member: usize,
    /// The number of the next sample.
    sample: usize,
}

/// The members in the lanes.
pub struct LaneDriver<'f, A: Lanes, M: Model> {
    plan: &'f Plan<'f>,
    batch: &'f mut Batch,
    model: &'f M,
    cursors: Vec<Cursor>,
    /// The first member that has not had a lane.
    next: usize,
    /// A bit for each lane that has a member, and the same as 1 or 0 in each lane.
    busy: u64,
    live: A::Num,
    t: A::Num,
    /// The magnitude to try next.
    h: A::Num,
    y: Vector<A, M>,
    slope: Vector<A, M>,
    denominators: DenominatorTrack<A::Num, M::Denominators>,
    constants: <M::Constants as Size>::Buffer<A::Num>,
    controller: Controller<A::Num>,
    steps: A::Num,
    next_check: A::Num,
    stiffness_score: A::Num,
    /// For how many attempts an oscillation has seemed to hold the step.
    ringing_score: A::Num,
    /// The time of the next sample, times the direction.
    due: A::Num,
    coefficients: Vec<Vector<A, M>>,
}

impl<'f, A: Lanes, M: Model> LaneDriver<'f, A, M> {
    /// Lanes filled with the first members that wait, of which there must be one.
    #[inline(never)]
    pub fn new(a: A, model: &'f M, plan: &'f Plan<'f>, batch: &'f mut Batch) -> Self {
        let (shape, zero) = (plan.shape, a.splat(0.0));
        let member = batch.waiting(0).unwrap_or(0);
        let mut driver = Self {
            plan,
            batch,
            model,
            cursors: vec![Cursor { member, sample: 0 }; A::WIDTH],
            next: member,
            busy: 0,
            live: zero,
            t: zero,
            h: zero,
            y: SizeOf::<M>::filled(shape.states, zero),
            slope: SizeOf::<M>::filled(shape.states, zero),
            denominators: DenominatorTrack::new(shape.denominators, a.splat(f64::NAN)),
            constants: M::Constants::filled(shape.constants, zero),
            controller: Controller::new(a),
            steps: zero,
            next_check: zero,
            stiffness_score: zero,
            ringing_score: zero,
            due: zero,
            coefficients: Vec::new(),
        };
        (0..A::WIDTH).for_each(|lane| driver.load(lane, true));
        driver
    }

    /// Steps until no member waits or runs.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn run(&mut self, a: A, kernel: &mut impl Kernel<A, M>) {
        let plan = self.plan;
        let (control, tuning) = (&plan.control, kernel.tuning(&plan.control));
        let (zero, one) = (a.splat(0.0), a.splat(1.0));
        while self.busy != 0 {
            let (times, wanted) = self.times(a);
            let (y, slope) = (self.y.clone(), self.slope.clone());
            let mut step = LaneStep { times, y_new: y.clone(), slope_new: y.clone(), y, slope };
            let constants = self.constants.as_ref();
            let mut dynamics = LaneModel { a, model: self.model, constants, factors: &[] };
            let (norm_sq, sound) = kernel.attempt(&mut dynamics, control, &mut step);
            let (error_sq, length) = (control.per_step(a, norm_sq, times.h), a.abs(times.h));
            let (mut passed, mut next) = steer(a, &mut self.controller, tuning, error_sq, length);
            let live = a.lt(zero, self.live);
            if const { M::INPUTS } && !control.fixed {
                let hidden = a.lt(zero, self.hide_inputs(zero, a.bits(passed & live), &step));
                (passed, next) = (passed & !hidden, a.select(hidden, a.splat(0.5) * length, next));
            }
            let accepted = passed & live;
            let finite =
                all_finite(a, step.y_new.as_ref()) & all_finite(a, step.slope_new.as_ref());
            let too_short = a.le(wanted, plan.limits.shortest(a, times.t));
            let mut trouble =
                accepted & !finite | self.suspect_poles(a, accepted, &step) | !sound | too_short;

            self.steps = self.steps + a.select(accepted, one, zero);
            let mut stiff = a.lt(zero, zero);
            if plan.hands_over
                && let Some(held) = kernel.held(a, control, &step)
            {
                stiff = self.detect_stiffness(a, accepted, held.stiff, times);
                if control.rtol[0] >= VERN9_BELOW {
                    trouble = trouble | self.detect_ringing(a, held.ringing);
                }
            }
            let mut unsampled = 0;
            if a.any(accepted & a.le(self.due, a.splat(plan.direction) * times.t_new)) {
                unsampled = a.enter(
                    #[inline(always)]
                    || self.sample(a, kernel, &step, accepted),
                );
            }

            for i in 0..step.y.as_ref().len() {
                let (y, slope) = (&mut self.y.as_mut()[i], &mut self.slope.as_mut()[i]);
                *y = a.select(accepted, step.y_new.as_ref()[i], *y);
                *slope = a.select(accepted, step.slope_new.as_ref()[i], *slope);
            }
            self.t = a.select(accepted, times.t_new, self.t);
            let retry = Limits::retry(a, wanted, next);
            if !control.fixed {
                self.h = a.select(accepted, next, a.select(live, retry, self.h));
            }
            let pause = a.eq(self.t, a.splat(plan.span.end)) | a.le(self.next_check, self.steps);
            let leaving = a.bits(live & (trouble | stiff | pause)) | unsampled;
            if leaving != 0 {
                self.retire(leaving, a.bits(trouble) | unsampled, a.bits(stiff));
            }
        }
    }

    /// The next step of each lane, and the magnitude that was wanted for it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn times(&self, a: A) -> (Times<A::Num>, A::Num) {
        let (plan, t) = (self.plan, self.t);
        if let Some(grid) = &plan.grid {
            let now = A::get(&self.t, self.busy.trailing_zeros() as usize);
            let (t_new, h) = grid.step(now, plan.span.end);
            let (live, h) = (a.lt(a.splat(0.0), self.live), a.splat(h));
            return (Times { t, h, t_new: a.select(live, a.splat(t_new), t + h) }, self.h);
        }
        let wanted = plan.limits.wanted(a, t, self.h);
        let t_new = plan.limits.end(a, t, wanted, a.splat(plan.span.end), plan.direction);
        (Times { t, h: t_new - t, t_new }, wanted)
    }

    /// Where an accepted step may have met a zero of a denominator.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn suspect_poles(&mut self, a: A, accepted: A::Mask, step: &LaneStep<A, M>) -> A::Mask {
        if const { matches!(M::Denominators::FIXED, Some(0)) } {
            return accepted & !accepted;
        }
        let (track, model, chord) = (&mut self.denominators, self.model, step.chord());
        let constants = self.constants.as_ref();
        let frame = LaneModel { a, model, constants, factors: &[] }.frame();
        M::denominators(a, model, frame, chord.t_new, chord.y_new, track.attempt(chord.h));
        let mut suspect = accepted & track.is_rough(a, model);
        if a.any(suspect) {
            suspect =
                suspect & track.meets_zero(a, model, (constants, &[]), &chord, step.slope.as_ref());
        }
        track.advance_where(a, accepted);
        suspect
    }

    /// Sets `flags` to 1 in those of `lanes` whose step is too long for an input.
    #[inline(never)]
    fn hide_inputs(&self, mut flags: A::Num, lanes: u64, step: &LaneStep<A, M>) -> A::Num {
        let (plan, Chord { t, h, t_new, y, y_new }) = (self.plan, step.chord());
        for lane in ones(lanes) {
            let [t, h, t_new] = [t, h, t_new].map(|time| A::get(&time, lane));
            let [y, y_new] = [y, y_new].map(|state| {
                let mut values = SizeOf::<M>::filled(state.len(), 0.0);
                values
                    .as_mut()
                    .iter_mut()
                    .zip(state)
                    .for_each(|(to, from)| *to = A::get(from, lane));
                values
            });
            let chord = Chord { t, h, t_new, y: y.as_ref(), y_new: y_new.as_ref() };
            let constant = |i: usize| A::get(&self.constants.as_ref()[i], lane);
            let hides = hides_input(self.model, &plan.shape, &constant, &[], &chord, &plan.control);
            A::set(&mut flags, lane, hides.into());
        }
        flags
    }

    /// Weighs the evidence of one more step, and tells which members should start again as stiff.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn detect_stiffness(
        &mut self,
        a: A,
        accepted: A::Mask,
        suspect: A::Mask,
        times: Times<A::Num>,
    ) -> A::Mask {
        let old = self.stiffness_score;
        // The offset takes the stiffness score to zero, rather than through the slow subnormal numbers.
        let faded = a.max(a.mul_add(old, a.splat(0.5), a.splat(-0.125)), a.splat(0.0));
        self.stiffness_score =
            a.select(accepted, a.select(suspect, old + a.splat(1.0), faded), old);
        let left = a.abs(a.splat(self.plan.span.end) - times.t_new);
        let far = a.lt(a.abs(times.h) * (self.steps + a.splat(WORTH_RESTARTING)), left);
        accepted & far & a.le(a.splat(STIFF_SCORE), self.stiffness_score)
    }

    /// Weighs the evidence as `Auto` does, and tells for which members that would try an implicit method.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn detect_ringing(&mut self, a: A, ringing: A::Mask) -> A::Mask {
        let change = a.select(ringing, a.splat(1.0), a.splat(-(CONTRARY as f64)));
        self.ringing_score = a.max(self.ringing_score + change, a.splat(0.0));
        a.le(a.splat(FIRST_WAIT as f64), self.ringing_score)
    }

    /// Writes the samples that lie in the accepted steps. Gives the lanes where one is not finite.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn sample(
        &mut self,
        a: A,
        kernel: &mut impl Kernel<A, M>,
        step: &LaneStep<A, M>,
        accepted: A::Mask,
    ) -> u64 {
        let (times, direction) = (step.times, a.splat(self.plan.direction));
        let end = direction * times.t_new;
        if a.any(accepted & a.lt(self.due, end)) {
            let constants = self.constants.as_ref();
            let mut dynamics = LaneModel { a, model: self.model, constants, factors: &[] };
            kernel.interpolant(&mut dynamics, step, &mut self.coefficients);
        }
        let mut failed = 0;
        loop {
            let lanes = a.bits(accepted & a.le(self.due, end));
            if lanes == 0 {
                return failed;
            }
            let (theta, inside) = ((direction * self.due - times.t) / times.h, a.lt(self.due, end));
            let mut state = step.y.clone();
            for (i, value) in state.as_mut().iter_mut().enumerate() {
                let mut sum = a.splat(0.0);
                for coefficient in self.coefficients.iter().rev() {
                    sum = a.mul_add(sum, theta, coefficient.as_ref()[i]);
                }
                *value = a.select(inside, a.mul_add(sum, theta, *value), step.y_new.as_ref()[i]);
            }
            failed |= lanes & !a.bits(all_finite(a, state.as_ref()));
            self.keep(lanes, state.as_ref());
        }
    }

    /// Writes the next sample of some lanes.
    #[inline(never)]
    fn keep(&mut self, lanes: u64, state: &[A::Num]) {
        for lane in ones(lanes) {
            let Cursor { member, sample } = self.cursors[lane];
            let results = &mut self.batch.results(member)[sample * state.len()..];
            results.iter_mut().zip(state).for_each(|(out, value)| *out = A::get(value, lane));
            self.await_sample(lane, sample + 1);
        }
    }

    fn await_sample(&mut self, lane: usize, sample: usize) {
        let due = self.plan.times.get(sample).map_or(f64::INFINITY, |t| t * self.plan.direction);
        self.cursors[lane].sample = sample;
        A::set(&mut self.due, lane, due);
    }

    /// Settles the status of the members in `lanes`, and gives their lanes to the next.
    #[inline(never)]
    fn retire(&mut self, lanes: u64, trouble: u64, stiff: u64) {
        let plan = self.plan;
        for lane in ones(lanes) {
            let member = self.cursors[lane].member;
            let left = (plan.span.end - A::get(&self.t, lane)).abs();
            self.batch.statuses[member] = if trouble >> lane & 1 != 0 {
                Status::Alone
            } else if left == 0.0 {
                if plan.times.is_empty() {
                    let results = self.batch.results(member).iter_mut();
                    results.zip(self.y.as_ref()).for_each(|(out, y)| *out = A::get(y, lane));
                }
                Status::Done
            } else if stiff >> lane & 1 != 0 {
                Status::Waiting
            } else if self.can_finish(lane, left) {
                continue;
            } else {
                Status::Alone
            };
            self.load(lane, plan.grid.is_none());
        }
        // Fixed steps share one clock, so their members board together.
        if plan.grid.is_some() && self.busy == 0 {
            (0..A::WIDTH).for_each(|lane| self.load(lane, true));
        }
    }

    /// Whether the present step would cover `left` within the limit. Sets the next check.
    fn can_finish(&mut self, lane: usize, left: f64) -> bool {
        let (steps, limit) = (A::get(&self.steps, lane), self.plan.step_limit as f64);
        A::set(&mut self.next_check, lane, limit.min(steps + CHECK_INTERVAL as f64));
        left <= A::get(&self.h, lane) * (limit - steps)
    }

    /// Puts the next member in a lane, if it is `open` and one waits. If not, the lane idles on a
    /// first step, so that the model's functions meet no values that a solve would not give them.
    fn load(&mut self, lane: usize, open: bool) {
        let waiting = if open { self.batch.waiting(self.next) } else { None };
        if let Some(member) = waiting {
            (self.cursors[lane].member, self.next) = (member, member + 1);
        }
        self.busy = self.busy & !(1 << lane) | u64::from(waiting.is_some()) << lane;
        self.await_sample(lane, 0);
        let mut start = self.batch.start(self.cursors[lane].member);
        let h = core::slice::from_mut(&mut self.h);
        let (y, slope) = (self.y.as_mut(), self.slope.as_mut());
        for vector in [h, y, slope, self.denominators.now.as_mut(), self.constants.as_mut()] {
            let values;
            (values, start) = start.split_at(vector.len());
            vector.iter_mut().zip(values).for_each(|(x, &value)| A::set(x, lane, value));
        }
        let Controller { ideal, growth } = Controller::default();
        A::set(&mut self.controller.ideal, lane, ideal);
        A::set(&mut self.controller.growth, lane, growth);
        A::set(&mut self.live, lane, waiting.is_some().into());
        A::set(&mut self.t, lane, self.plan.span.start);
        A::set(&mut self.denominators.last_h, lane, f64::NAN);
        A::set(&mut self.steps, lane, 0.0);
        A::set(&mut self.next_check, lane, CHECK_INTERVAL.min(self.plan.step_limit) as f64);
        A::set(&mut self.stiffness_score, lane, 0.0);
        A::set(&mut self.ringing_score, lane, 0.0);
    }
}

/// The positions of the bits that are set.
#[inline]
fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        position
    })
}
