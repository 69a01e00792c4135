//! The loop over steps in lanes, each with its own member, time, modes and step.
//!
//! Every member has a driver of its own, and its lane takes the steps in which nothing happens. A step that ends on
//! a stop or may hold a root is handed to the driver, which applies the rules for events. One that fails the first
//! test of some rule of [`acceptance`](crate::step::acceptance) is dropped, and the driver takes the next few steps
//! itself. Either way the member then comes back to its lane.
//!
//! Whether a lane hands over depends on nothing but its own numbers. That is why a member's result does not depend
//! on the others.

mod conditions;
mod exchange;
mod kernel;
mod launch;
mod model;
mod runge_kutta;
mod samples;
mod stiffness;
mod taylor;

pub use launch::{Allows, Launch};
pub use stiffness::Evidence;

use super::batch::Batch;
use super::integration::Integration;
use super::plan::Plan;
use crate::ivp::SizeOf;
use crate::method::Method;
use crate::method::auto::VERN9_BELOW;
use crate::method::taylor::terms::RECOVERY;
use crate::model::Model;
use crate::number::Size;
use crate::number::lanes::{Lanes, ones};
use crate::step::acceptance::{Chord, DenominatorTrack, Limits, all_finite, may_dip};
use crate::step::control::Control;
use crate::step::vector::Times;
use alloc::boxed::Box;
use alloc::vec::Vec;
use conditions::Corridors;
use exchange::Reasons;
use kernel::{Kernel, LaneStep, Position, Verdicts};
use model::{LaneModel, Vector};
use stiffness::Stiffness;

/// The members in the lanes.
struct LaneDriver<'b, 'm, 'a, A: Lanes, M: Model, Me: Method> {
    plan: &'m Plan<'m>,
    batch: &'b mut Batch<'m, 'a, M, Me>,
    /// The name of the method.
    method: &'static str,
    members: Vec<Option<Box<Integration<'m, 'a, M, Me>>>>,
    /// A bit for each lane that has a member, and the same as 1 or 0 in each lane.
    busy: u64,
    live: A::Num,
    model: LaneModel<'m, A, M>,
    t: A::Num,
    /// The magnitude to try next, and the most that a method which chooses its own step may make of that.
    h: A::Num,
    longest: A::Num,
    y: Vector<A, M>,
    slope: Vector<A, M>,
    denominators: DenominatorTrack<A::Num, M::Denominators>,
    corridors: Corridors<A, M>,
    stiffness: Stiffness<A>,
    /// These are those of the driver's [`Leave`](crate::driver::Leave), with 1 or 0 for the truth.
    stop: A::Num,
    budget: A::Num,
    is_searched: A::Num,
    /// The work since the member came into the lane.
    steps: A::Num,
    rejections: A::Num,
    interpolants: A::Num,
    /// The time of the next sample, times the direction.
    due: A::Num,
    /// The interpolant of the last attempt, if some lane has needed it.
    rows: Vec<A::Num>,
}

impl<'b, 'm, 'a, A: Lanes, M: Model, Me: Method> LaneDriver<'b, 'm, 'a, A, M, Me> {
    /// A bit for each lane.
    const ALL: u64 = (1 << A::WIDTH) - 1;

    /// Empty lanes for a method of this name.
    #[inline(never)]
    fn new(a: A, method: &'static str, batch: &'b mut Batch<'m, 'a, M, Me>) -> Self {
        let (plan, zero) = (batch.plan, a.splat(0.0));
        Self {
            plan,
            model: LaneModel::new(a, batch.any_model(), &plan.shape),
            batch,
            method,
            members: (0..A::WIDTH).map(|_| None).collect(),
            busy: 0,
            live: zero,
            t: zero,
            h: zero,
            longest: zero,
            y: SizeOf::<M>::filled(plan.shape.states, zero),
            slope: SizeOf::<M>::filled(plan.shape.states, zero),
            denominators: DenominatorTrack::new(plan.shape.denominators, a.splat(f64::NAN)),
            corridors: Corridors::new(a, plan.shape.switches),
            stiffness: Stiffness::new(a),
            stop: zero,
            budget: zero,
            is_searched: zero,
            steps: zero,
            rejections: zero,
            interpolants: zero,
            due: zero,
            rows: Vec::new(),
        }
    }

    /// Steps until no member is left. Those that change to an implicit method are solved in turns by `implicit`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run<K: Kernel<A, M>>(
        &mut self,
        a: A,
        kernel: &mut K,
        implicit: fn(A, &mut Batch<'m, 'a, M, Me>),
    ) {
        let control = &self.plan.control();
        let checks_floors = !self.plan.floors.is_empty() && !control.fixed;
        self.fill(kernel);
        while self.busy != 0 {
            let live = a.lt(a.splat(0.0), self.live);
            let position = Position { t: self.t, y: self.y.as_ref(), h: self.h, live };
            let proposal = kernel.propose(&self.model, control, position);
            let proposal = if K::IS_ON_SERIES { a.min(self.longest, proposal) } else { proposal };
            let (times, wanted) = self.times(a, proposal);
            let (y, slope) = (self.y.clone(), self.slope.clone());
            let mut step = LaneStep { times, y_new: y.clone(), slope_new: y.clone(), y, slope };
            let mut verdicts = kernel.attempt(&self.model, control, &mut step);
            let mut trouble = live & self.overrule::<K>(a, &step, wanted, &mut verdicts);
            let changes = self.reconsider(a, kernel, control, &step, &verdicts, &mut trouble);
            let mut accepted = verdicts.passed & live & !trouble;

            let mut eventful = accepted & a.lt(a.splat(0.0), self.is_searched);
            let end = a.splat(self.plan.direction) * times.t_new;
            let interpolated = if M::SWITCHES_ON_STATES || checks_floors {
                accepted
            } else {
                eventful | accepted & a.lt(self.due, end)
            };
            if a.any(interpolated) {
                let [spoilt, has_root] = a.enter(
                    #[inline(always)]
                    || self.look_inside(a, kernel, &step, interpolated),
                );
                trouble = trouble | spoilt;
                accepted = accepted & !spoilt;
                eventful = accepted & (eventful | has_root);
            }
            let handed_over = eventful | accepted & a.eq(times.t_new, self.stop);
            let quiet = accepted & !handed_over;
            if a.any(accepted & !eventful & a.le(self.due, end)) {
                a.enter(
                    #[inline(always)]
                    || self.sample(a, &step, accepted & !eventful, quiet),
                );
            }

            self.advance(a, &step, quiet);
            let rejected = live & !verdicts.passed & !trouble;
            self.rejections = self.rejections + a.select(rejected, a.splat(1.0), a.splat(0.0));
            if !control.fixed {
                // A step cut short by a stop says little about how long the next can be.
                let is_cut = a.eq(times.t_new, self.stop) & a.le(a.abs(times.h), verdicts.next);
                let next = a.select(is_cut, a.max(verdicts.next, wanted), verdicts.next);
                let retry = Limits::retry(a, wanted, verdicts.next);
                self.h = a.select(accepted, next, a.select(rejected, retry, self.h));
                self.longest = a.select(rejected, retry, a.splat(RECOVERY) * self.longest);
            }
            let is_spent = a.le(self.budget, self.steps);
            let leaving = a.bits(live & (trouble | handed_over | changes | is_spent));
            if leaving != 0 {
                let reasons = Reasons {
                    trouble: a.bits(trouble),
                    handed_over: a.bits(handed_over),
                    eventful: a.bits(eventful),
                    changes: a.bits(changes & !trouble),
                };
                self.exchange(kernel, &step, leaving, reasons);
                if Me::CHOOSES && !K::IS_IMPLICIT && (self.busy == 0 || self.batch.is_crowded()) {
                    self.make_way(a, kernel, implicit);
                }
            }
        }
    }

    /// The next step of each lane, and the magnitude that was wanted for it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn times(&self, a: A, proposal: A::Num) -> (Times<A::Num>, A::Num) {
        let (plan, t) = (self.plan, self.t);
        let Some(grid) = &plan.grid else {
            let wanted = plan.limits.wanted(a, t, proposal);
            let t_new = plan.limits.end(a, t, wanted, self.stop, plan.direction);
            return (Times { t, h: t_new - t, t_new }, wanted);
        };
        // Lanes that stand at the same time, as most do, share the work of finding the next.
        let (mut times, mut lanes) = (Times { t, h: self.h, t_new: t }, Self::ALL);
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize;
            let (now, stop) = (A::get(&t, lane), A::get(&self.stop, lane));
            let (t_new, h) = grid.step(now, stop);
            let alike = a.eq(t, a.splat(now)) & a.eq(self.stop, a.splat(stop));
            times.t_new = a.select(alike, a.splat(t_new), times.t_new);
            times.h = a.select(alike, a.splat(h), times.h);
            lanes &= !(a.bits(alike) | 1 << lane);
        }
        (times, self.h)
    }

    /// Applies the first test of each rule. Tells where the driver has to take the step.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn overrule<K: Kernel<A, M>>(
        &mut self,
        a: A,
        step: &LaneStep<A, M>,
        wanted: A::Num,
        verdicts: &mut Verdicts<A>,
    ) -> A::Mask {
        let (plan, zero) = (self.plan, a.splat(0.0));
        let (y, y_new) = (step.y.as_ref(), step.y_new.as_ref());
        if const { M::INPUTS } && plan.grid.is_none() {
            let hidden =
                a.lt(zero, self.hide_inputs(zero, self.busy & a.bits(verdicts.passed), step));
            verdicts.passed = verdicts.passed & !hidden;
            verdicts.next = a.select(hidden, a.splat(0.5) * a.abs(step.times.h), verdicts.next);
        }
        let mut objection = self.suspect_poles::<K>(a, verdicts.passed, step);
        for &i in &plan.floors {
            let stays_up = a.lt(zero, y_new[i]) | a.eq(y_new[i], zero) & a.eq(y[i], zero);
            objection = objection | !stays_up;
        }
        // Where a held branch or a negative state leaves the domain of the equations, the driver knows what to do.
        let may_leave_domain = M::HOLDS_BRANCHES || M::SWITCHES_ON_TIME || !plan.floors.is_empty();
        let is_spoilt = !(all_finite(a, y_new) & all_finite(a, step.slope_new.as_ref()));
        let is_spoilt = if may_leave_domain { is_spoilt } else { is_spoilt & verdicts.passed };
        let is_too_short = a.le(wanted, plan.limits.shortest(a, step.times.t));
        verdicts.passed & objection | is_spoilt | is_too_short | !verdicts.is_sound
    }

    /// Where a step that has `passed` may have met a zero of a denominator.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn suspect_poles<K: Kernel<A, M>>(
        &mut self,
        a: A,
        passed: A::Mask,
        step: &LaneStep<A, M>,
    ) -> A::Mask {
        if const { matches!(M::Denominators::FIXED, Some(0)) } {
            return passed & !passed;
        }
        let (track, f, chord) = (&mut self.denominators, &self.model, step.chord());
        M::denominators(a, f.model, f.frame(), chord.t_new, chord.y_new, track.attempt(chord.h));
        if const { K::IS_ON_SERIES } {
            return track.plunges(a, f.model);
        }
        let is_rough = passed & track.is_rough(a, f.model);
        if !a.any(is_rough) {
            return is_rough;
        }
        let mut slope = step.slope.clone();
        for (slope, &mass) in slope.as_mut().iter_mut().zip(&self.plan.mass) {
            *slope = *slope * a.splat(mass);
        }
        is_rough & track.meets_zero(a, f.model, f.frame(), &chord, slope.as_ref())
    }

    /// Sets `flags` to 1 in those of `lanes` whose step is too long for an input.
    #[inline(never)]
    fn hide_inputs(&mut self, mut flags: A::Num, lanes: u64, step: &LaneStep<A, M>) -> A::Num {
        let Chord { t, h, t_new, y, y_new } = step.chord();
        for lane in ones(lanes) {
            let [t, h, t_new] = [t, h, t_new].map(|time| A::get(&time, lane));
            let [y, y_new] = [y, y_new].map(|all| {
                let mut state = SizeOf::<M>::filled(all.len(), 0.0);
                state.as_mut().iter_mut().zip(all).for_each(|(y, all)| *y = A::get(all, lane));
                state
            });
            let chord = Chord { t, h, t_new, y: y.as_ref(), y_new: y_new.as_ref() };
            let member = self.members[lane].as_mut();
            let hides = member.is_some_and(|it| it.hides_input(&chord, &self.plan.control()));
            A::set(&mut flags, lane, hides.into());
        }
        flags
    }

    /// Where `Auto` would change between an explicit and an implicit method. An oscillation is `trouble`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn reconsider<K: Kernel<A, M>>(
        &mut self,
        a: A,
        kernel: &K,
        control: &Control<'_>,
        step: &LaneStep<A, M>,
        verdicts: &Verdicts<A>,
        trouble: &mut A::Mask,
    ) -> A::Mask {
        let never = *trouble & !*trouble;
        if !self.plan.chooses {
            return never;
        }
        let is_for_change = match kernel.held(a, control, step) {
            Some(held) if K::IS_IMPLICIT => !held.stiff | self.stiffness.is_calm(a, verdicts.next),
            Some(held) => {
                if self.plan.setup.rtol >= VERN9_BELOW {
                    *trouble = *trouble | self.stiffness.rings(a, &held);
                }
                held.stiff
            }
            None => never,
        };
        let left = a.abs(a.splat(self.plan.span.end) - step.times.t_new);
        self.stiffness.weigh(
            a,
            verdicts.passed & !*trouble,
            is_for_change,
            a.abs(step.times.h),
            left,
        )
    }

    /// Interpolates the steps. Tells where among `lanes` the interpolant is not finite or may dip below a floor,
    /// and where it may hold a root.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn look_inside<K: Kernel<A, M>>(
        &mut self,
        a: A,
        kernel: &mut K,
        step: &LaneStep<A, M>,
        lanes: A::Mask,
    ) -> [A::Mask; 2] {
        kernel.interpolant(&self.model, step, &mut self.rows);
        self.interpolants = self.interpolants + a.select(lanes, a.splat(1.0), a.splat(0.0));
        // A series has been summed to its end, which has been found finite.
        let mut sound = if K::IS_ON_SERIES { lanes } else { lanes & all_finite(a, &self.rows) };
        for &i in self.plan.floors.iter().filter(|_| self.plan.grid.is_none()) {
            sound = sound & !may_dip(a, &self.plan.control(), &step.chord(), &self.rows, i);
        }
        let mut clear = sound;
        if const { M::SWITCHES_ON_STATES } {
            clear =
                self.corridors.hold(&self.model, step, &self.rows, kernel.argument_series(), sound);
        }
        [lanes & !sound, sound & !clear]
    }

    /// Moves some lanes to the end of their step.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn advance(&mut self, a: A, step: &LaneStep<A, M>, lanes: A::Mask) {
        for i in 0..step.y.as_ref().len() {
            let (y, slope) = (&mut self.y.as_mut()[i], &mut self.slope.as_mut()[i]);
            *y = a.select(lanes, step.y_new.as_ref()[i], *y);
            *slope = a.select(lanes, step.slope_new.as_ref()[i], *slope);
        }
        self.denominators.advance_where(a, lanes);
        self.t = a.select(lanes, step.times.t_new, self.t);
        self.steps = self.steps + a.select(lanes, a.splat(1.0), a.splat(0.0));
    }
}
