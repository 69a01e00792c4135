//! The members that one thread solves in lanes at a time: those that wait, and what becomes of each.

use super::integration::{Integration, Start};
use super::job::Job;
use super::outcome::{Finished, Keeps};
use super::plan::Plan;
use crate::driver::{Pause, Report};
use crate::error::Error;
use crate::method::Method;
use crate::model::Model;
use alloc::boxed::Box;
use alloc::vec::Vec;

/// The implicit lanes have a turn when this many members wait for them. More would fill the lanes for longer, but
/// each holds the memory of a solve.
const CROWD: usize = 48;

/// Takes the index and the result of each member.
pub type Sink<'s, M> = dyn FnMut(usize, Result<Finished<'_, M>, Error>) + 's;

/// A kind of method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Explicit,
    Implicit,
}

/// Why a member comes back to its driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Return {
    /// It has a step to conclude, or its progress to check.
    Ordinary,
    /// The lane could not take the next step.
    Trouble,
    /// It goes on with the other family of methods.
    Change,
}

/// Members of consecutive indices, which take turns in the lanes.
pub struct Batch<'m, 'a, M: Model, Me: Method> {
    job: &'m Job<'m, 'a, M, Me>,
    pub plan: &'m Plan<'m>,
    keeps: Keeps,
    members: &'m [(M, M::State)],
    /// The index of the first of those, and how many have been started.
    first: usize,
    started: usize,
    /// The members that have changed to each family, and wait for its turn.
    waiting: [Vec<Box<Integration<'m, 'a, M, Me>>>; 2],
    /// The memory of those that have finished.
    spare: Vec<Box<Integration<'m, 'a, M, Me>>>,
    /// What a lane has done with the member that it gives back.
    pub report: Report,
    /// Where the member stands that was last given to a lane.
    pub start: Start<'m, M>,
    sink: &'m mut Sink<'m, M>,
}

impl<'m, 'a, M: Model, Me: Method> Batch<'m, 'a, M, Me> {
    /// The batch of one or more `members`, from the index `first` on.
    pub fn new(
        job: &'m Job<'m, 'a, M, Me>,
        plan: &'m Plan<'m>,
        keeps: Keeps,
        (first, members): (usize, &'m [(M, M::State)]),
        sink: &'m mut Sink<'m, M>,
    ) -> Self {
        let start = Start::new(&members[0].0, &plan.shape);
        let report = Report { corridors: start.corridors.clone(), ..Report::default() };
        let waiting = [Vec::new(), Vec::new()];
        Self {
            job,
            plan,
            keeps,
            members,
            first,
            started: 0,
            waiting,
            spare: Vec::new(),
            report,
            start,
            sink,
        }
    }

    pub fn any_model(&self) -> &'m M {
        &self.members[0].0
    }

    /// Whether a member that has not been started can go to a lane of this family.
    fn can_start(&self, family: Family) -> bool {
        self.started < self.members.len() && !(self.plan.chooses && family == Family::Implicit)
    }

    /// Whether [`Self::next`] may have a member.
    pub fn has_members(&self, family: Family) -> bool {
        self.can_start(family) || !self.waiting[family as usize].is_empty()
    }

    /// Whether it is time for a turn of the implicit lanes.
    #[inline]
    pub fn is_crowded(&self) -> bool {
        self.waiting[Family::Implicit as usize].len() >= CROWD
    }

    /// The next member for a lane of this family, which [`Self::start`] then describes.
    pub fn next(&mut self, family: Family) -> Option<Box<Integration<'m, 'a, M, Me>>> {
        let waiting = self.waiting[family as usize].pop();
        let mut member =
            waiting.or_else(|| self.can_start(family).then(|| self.start_next())?)?;
        member.describe(&mut self.start);
        Some(member)
    }

    fn start_next(&mut self) -> Option<Box<Integration<'m, 'a, M, Me>>> {
        loop {
            let (index, given) = (self.first + self.started, self.members.get(self.started)?);
            self.started += 1;
            let made = match self.spare.pop() {
                Some(mut spare) => spare.reuse(self.job, self.keeps, index, given).map(|()| spare),
                None => Integration::new(self.job, self.keeps, index, given).map(Box::new),
            };
            let mut member = match made {
                Ok(member) => member,
                Err(error) => {
                    (self.sink)(index, Err(error));
                    continue;
                }
            };
            let has_paused = member.advance(None, Pause::ForLane(0));
            if let Some(member) = self.unless_ended(member, has_paused) {
                return Some(member);
            }
        }
    }

    /// Has the driver of a member go on from [`Self::report`]. Gives the member that the lane takes next, which is the
    /// same unless that has ended or changes its family.
    pub fn take_back(
        &mut self,
        mut member: Box<Integration<'m, 'a, M, Me>>,
        family: Family,
        reason: Return,
    ) -> Option<Box<Integration<'m, 'a, M, Me>>> {
        let report = &self.report;
        let steps = member.steps() + report.steps;
        let (pause, next_family) = match (reason, family) {
            (Return::Ordinary, _) => (Pause::ForLane(0), family),
            (Return::Trouble, _) if member.evidence.rings() => (Pause::Never, family),
            (Return::Trouble, _) => (Pause::ForLane(member.begin_detour(report)), family),
            (Return::Change, Family::Explicit) if !self.plan.setup.generated => {
                (Pause::Never, family)
            }
            (Return::Change, Family::Explicit) => {
                member.evidence.begin_implicit(report.t, steps, report.h);
                (Pause::ForLane(0), Family::Implicit)
            }
            (Return::Change, Family::Implicit) => {
                member.evidence.end_implicit(report.t, steps);
                (Pause::ForLane(0), Family::Explicit)
            }
        };
        let has_paused = member.advance(Some(report), pause);
        if let Some(mut member) = self.unless_ended(member, has_paused) {
            if next_family == family {
                member.describe(&mut self.start);
                return Some(member);
            }
            self.waiting[next_family as usize].push(member);
        }
        self.next(family)
    }

    /// Gives a member back if it has paused, and otherwise passes on its result.
    fn unless_ended(
        &mut self,
        mut member: Box<Integration<'m, 'a, M, Me>>,
        has_paused: Result<bool, Error>,
    ) -> Option<Box<Integration<'m, 'a, M, Me>>> {
        if has_paused == Ok(true) {
            return Some(member);
        }
        (self.sink)(member.index, has_paused.map(|_| member.finished()));
        self.spare.push(member);
        None
    }
}
