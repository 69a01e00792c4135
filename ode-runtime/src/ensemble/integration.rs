//! The solve of one member, by its driver alone or in turns with a lane.

use super::job::Job;
use super::lanes::Evidence;
use super::outcome::{Finished, Keeps};
use crate::driver::record::Record;
use crate::driver::{Leave, Options, Pause, Report, Target};
use crate::error::Error;
use crate::evaluation::{Bound, Counts, Hybrid, Problem};
use crate::ivp::{Closures, SizeOf, Solver};
use crate::method::Method;
use crate::model::{Flat, Model, Shape};
use crate::number::Size;
use crate::step::acceptance::Chord;
use crate::step::control::Control;
use crate::step::corridor::Corridor;
use alloc::vec;
use alloc::vec::Vec;

/// A lane that has taken this many steps for each that the driver last took was worth coming back to.
const WORTH_RETURNING: usize = 2;

/// All that a lane is told of a member, in plain numbers.
pub struct Start<'m, M> {
    pub model: &'m M,
    pub leave: Leave,
    /// The longest first step.
    pub longest: f64,
    /// The time of the next sample.
    pub due: Option<f64>,
    pub y: Vec<f64>,
    pub slope: Vec<f64>,
    pub denominators: Vec<f64>,
    pub constants: Vec<f64>,
    pub modes: Vec<f64>,
    pub corridors: Vec<Corridor>,
}

impl<'m, M> Start<'m, M> {
    /// Room for members of this shape.
    pub fn new(model: &'m M, shape: &Shape) -> Self {
        Self {
            model,
            leave: Leave::default(),
            longest: 0.0,
            due: None,
            y: vec![0.0; shape.states],
            slope: vec![0.0; shape.states],
            denominators: vec![0.0; shape.denominators],
            constants: vec![0.0; shape.constants],
            modes: vec![0.0; shape.switches],
            corridors: vec![Corridor::OPEN; shape.switches],
        }
    }
}

/// The steps that the driver took after the lane's last trouble.
#[derive(Default)]
struct Detour {
    length: usize,
    /// The number of all steps by their end.
    end: usize,
}

/// One member on its way.
pub struct Integration<'m, 'a, M: Model, Me: Method> {
    pub index: usize,
    model: &'m M,
    y0: &'m M::State,
    options: &'m Options,
    solver: Solver<M, Me>,
    closures: Closures<'a, M::State>,
    record: Option<Record>,
    pub evidence: Evidence,
    detour: Detour,
}

impl<'m, 'a, M: Model, Me: Method> Integration<'m, 'a, M, Me> {
    /// Checks a member and the options.
    #[inline(always)]
    pub fn new(
        job: &Job<'m, 'a, M, Me>,
        keeps: Keeps,
        index: usize,
        (model, y0): &'m (M, M::State),
    ) -> Result<Self, Error> {
        Ok(Self {
            index,
            model,
            y0,
            options: job.options,
            solver: Solver::new(model, y0, job.span, job.method, job.options)?,
            closures: job.closures(index),
            record: keeps.record(job.times, SizeOf::<M>::known(Flat::count(y0)))?,
            evidence: Evidence::default(),
            detour: Detour::default(),
        })
    }

    /// The same in the memory of another member with the same shape, which saves making and moving its vectors.
    #[inline]
    pub fn reuse(
        &mut self,
        job: &Job<'m, 'a, M, Me>,
        keeps: Keeps,
        index: usize,
        (model, y0): &'m (M, M::State),
    ) -> Result<(), Error> {
        self.solver.reuse(model, y0, job.options)?;
        self.index = index;
        self.model = model;
        self.y0 = y0;
        self.closures = job.closures(index);
        self.record = keeps.record(job.times, SizeOf::<M>::known(Flat::count(y0)))?;
        self.evidence = Evidence::default();
        self.detour = Detour::default();
        Ok(())
    }

    /// Has the driver go on, after what a lane has done. Tells whether it has paused before the end.
    #[inline(never)]
    pub fn advance(&mut self, after: Option<&Report>, pause: Pause) -> Result<bool, Error> {
        let target = Target { end: self.solver.session.driver.end, pause, after };
        let hooks = &mut self.closures.hooks(self.model, self.y0);
        self.solver.advance(self.model, hooks, self.record.as_mut(), self.options, target)?;
        let driver = &self.solver.session.driver;
        Ok(driver.t != driver.end && !driver.stopped)
    }

    /// The steps that the driver is to take after a trouble in the lane. They double while the troubles follow
    /// closely on each other, so that a member which is hard throughout costs little more than a single solve.
    pub fn begin_detour(&mut self, report: &Report) -> usize {
        let steps = self.steps() + report.steps;
        let Detour { length, end } = self.detour;
        let was_worth_it = steps.saturating_sub(end) >= length.saturating_mul(WORTH_RETURNING);
        let length = if was_worth_it { 1 } else { length.saturating_mul(2) };
        self.detour = Detour { length, end: steps.saturating_add(length) };
        length
    }

    /// The steps that the driver knows of.
    pub fn steps(&self) -> usize {
        self.solver.session.driver.steps
    }

    /// Writes where the member stands after a pause.
    #[inline(never)]
    pub fn describe(&mut self, start: &mut Start<'m, M>) {
        let Solver { work, session, .. } = &mut self.solver;
        let leave = session.driver.leave(self.options.step_limit(), &mut start.corridors);
        let first_step = self.options.first_step.filter(|_| session.driver.steps == 0);
        start.model = self.model;
        start.leave = leave;
        start.longest = first_step.unwrap_or(f64::INFINITY);
        start.due = self.record.as_ref().and_then(Record::next_wanted);
        start.y.copy_from_slice(session.y.as_ref());
        start.constants.copy_from_slice(work.constants());
        let mut bound = Bound::new(self.model, work);
        start.modes.copy_from_slice(bound.modes());
        bound.rhs(leave.t, session.y.as_ref(), &mut start.slope);
        bound.denominator_values(leave.t, session.y.as_ref(), &mut start.denominators);
    }

    /// Adds the work of a lane.
    #[inline]
    pub fn count(&mut self, more: Counts) {
        let counts = &mut self.solver.work.counts;
        counts.evaluations += more.evaluations;
        counts.jacobians += more.jacobians;
        counts.factorisations += more.factorisations;
    }

    /// See [`Hybrid::hides_input`].
    pub fn hides_input(&mut self, step: &Chord<'_, f64>, control: &Control<'_>) -> bool {
        Bound::new(self.model, &mut self.solver.work).hides_input(step, control)
    }

    /// Records the next sample, and gives the time of the one after.
    #[inline]
    pub fn keep_sample(&mut self, y: &[f64]) -> Option<f64> {
        let record = self.record.as_mut()?;
        record.keep_wanted(y);
        record.next_wanted()
    }

    /// What the member has come to.
    #[inline]
    pub fn finished(&mut self) -> Finished<'_, M> {
        let Solver { work, session, .. } = &self.solver;
        Finished {
            model: self.model,
            template: self.y0,
            y: session.y.as_ref(),
            driver: &session.driver,
            counts: work.counts,
            record: &mut self.record,
        }
    }
}
