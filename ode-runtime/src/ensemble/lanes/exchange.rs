//! Taking members out of their lanes, and putting them in.

use super::LaneDriver;
use super::kernel::{Kernel, LaneStep};
use super::model::{gather, scatter};
use crate::driver::LastStep;
use crate::ensemble::batch::{Batch, Family, Return};
use crate::ensemble::integration::Integration;
use crate::evaluation::Counts;
use crate::method::Method;
use crate::model::Model;
use crate::number::lanes::{Lanes, ones};
use alloc::boxed::Box;

/// Why members leave their lanes, with a bit for each lane. One without a reason has used up its steps.
#[derive(Clone, Copy)]
pub struct Reasons {
    /// The driver has to take the step.
    pub trouble: u64,
    /// The driver has to conclude the step.
    pub handed_over: u64,
    /// It has to search the step for roots, too.
    pub eventful: u64,
    /// The other family of methods suits the member better.
    pub changes: u64,
}

const fn family<A: Lanes, M: Model, K: Kernel<A, M>>() -> Family {
    if K::IS_IMPLICIT { Family::Implicit } else { Family::Explicit }
}

impl<'m, 'a, A: Lanes, M: Model, Me: Method> LaneDriver<'_, 'm, 'a, A, M, Me> {
    /// Fills the idle lanes with the members that wait for this kernel.
    #[inline(never)]
    pub(super) fn fill<K: Kernel<A, M>>(&mut self, kernel: &mut K) {
        for lane in ones(!self.busy & Self::ALL) {
            let member = self.batch.next(family::<A, M, K>());
            if member.is_none() && self.busy == 0 {
                return;
            }
            self.load(kernel, lane, member);
        }
    }

    /// Gives the implicit lanes a turn, and takes in the members that they hand back.
    #[inline(never)]
    pub(super) fn make_way<K: Kernel<A, M>>(
        &mut self,
        a: A,
        kernel: &mut K,
        implicit: fn(A, &mut Batch<'m, 'a, M, Me>),
    ) {
        implicit(a, self.batch);
        self.fill(kernel);
    }

    /// Has the drivers of the members in `lanes` go on, and fills those lanes again.
    #[inline(never)]
    pub(super) fn exchange<K: Kernel<A, M>>(
        &mut self,
        kernel: &mut K,
        step: &LaneStep<A, M>,
        lanes: u64,
        reasons: Reasons,
    ) {
        let (family, cost) = (family::<A, M, K>(), kernel.cost(&self.plan.control()));
        for lane in ones(lanes) {
            let Some(mut member) = self.members[lane].take() else { continue };
            let holds = |reason: u64| reason >> lane & 1 != 0;
            let count = |counter: &A::Num| A::get(counter, lane) as usize;
            let report = &mut self.batch.report;
            report.method = self.method;
            report.is_on_series = K::IS_ON_SERIES;
            report.steps = count(&self.steps);
            report.rejections = count(&self.rejections);
            report.t = A::get(&self.t, lane);
            report.h = A::get(&self.h, lane);
            gather::<A>(self.y.as_ref(), lane, &mut report.y);
            self.corridors.unload(lane, &mut report.corridors);
            report.last = holds(reasons.handed_over).then(|| {
                gather::<A>(step.y_new.as_ref(), lane, &mut report.y_new);
                LastStep { h: A::get(&step.times.h, lane), t_new: A::get(&step.times.t_new, lane) }
            });
            report.rows.clear();
            if holds(reasons.eventful) {
                gather::<A>(&self.rows, lane, &mut report.rows);
                gather::<A>(kernel.argument_series(), lane, &mut report.argument_series);
            }
            self.stiffness.unload(lane, &mut member.evidence);

            let last = usize::from(holds(reasons.trouble | reasons.handed_over));
            let attempts = report.steps + report.rejections + last;
            let Counts { evaluations, jacobians, factorisations, .. } = cost.attempt;
            member.count(Counts {
                evaluations: attempts * evaluations + count(&self.interpolants) * cost.interpolant,
                jacobians: attempts * jacobians,
                factorisations: attempts * factorisations,
                ..Counts::default()
            });
            let reason = match (holds(reasons.trouble), holds(reasons.changes)) {
                (true, _) => Return::Trouble,
                (false, true) => Return::Change,
                (false, false) => Return::Ordinary,
            };
            let next = self.batch.take_back(member, family, reason);
            self.load(kernel, lane, next);
        }
    }

    /// Puts a member in a lane. Without one the lane idles on the last step that any was given, so that the model's
    /// functions meet no values that a solve would not give them.
    #[inline(never)]
    fn load<K: Kernel<A, M>>(
        &mut self,
        kernel: &mut K,
        lane: usize,
        member: Option<Box<Integration<'m, 'a, M, Me>>>,
    ) {
        let start = &self.batch.start;
        self.model.load(lane, start.model, &start.constants, &start.modes);
        scatter::<A>(&start.y, lane, self.y.as_mut());
        scatter::<A>(&start.slope, lane, self.slope.as_mut());
        scatter::<A>(&start.denominators, lane, self.denominators.now.as_mut());
        A::set(&mut self.denominators.last_h, lane, f64::NAN);
        self.corridors.load(lane, &start.corridors, start.leave.longest_sampled);
        kernel.restart(lane);
        A::set(&mut self.longest, lane, start.longest);
        A::set(&mut self.t, lane, start.leave.t);
        A::set(&mut self.h, lane, self.plan.options.step.unwrap_or(start.leave.h));
        A::set(&mut self.stop, lane, start.leave.stop);
        A::set(&mut self.budget, lane, start.leave.budget as f64);
        A::set(&mut self.is_searched, lane, start.leave.is_searched.into());
        A::set(&mut self.due, lane, start.due.map_or(f64::INFINITY, |t| t * self.plan.direction));
        for counter in [&mut self.steps, &mut self.rejections, &mut self.interpolants] {
            A::set(counter, lane, 0.0);
        }
        if let Some(member) = &member {
            self.stiffness.load(lane, &member.evidence);
        }
        A::set(&mut self.live, lane, member.is_some().into());
        self.busy = self.busy & !(1 << lane) | u64::from(member.is_some()) << lane;
        self.members[lane] = member;
    }
}
