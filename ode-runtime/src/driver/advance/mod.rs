//! The loop over steps.

mod attempts;
mod lanes;

pub use lanes::{LastStep, Leave, Report};

use super::consistent::make_consistent;
use super::delays::{self, Overlap};
use super::dense::Piece;
use super::events::{Arrival, Outcome, Watcher};
use super::grid::Grid;
use super::guards::Guards;
use super::{Options, Run, Vectors, diagnose, first_step, floors};
use crate::error::{Error, ErrorKind, invalid};
use crate::method::Info;
use crate::step::acceptance::{CHECK_INTERVAL, Limits, SHORTEST, resolution};
use crate::step::control::concentration;
use crate::step::stepper::History;
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;

/// How far one call integrates.
#[derive(Clone, Copy, Debug)]
pub struct Target<'a> {
    /// The time to reach.
    pub end: f64,
    pub pause: Pause,
    /// The call goes on with the last, after what a lane has done since.
    pub after: Option<&'a Report>,
}

/// When a call returns before its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    Never,
    AfterOneStep,
    /// As soon as a lane can take the next step, after at least this many by the driver.
    ForLane(usize),
    /// Once the record's dense output holds this many numbers. Such calls share one limit on their steps.
    WhenRecorded(usize),
}

impl Target<'_> {
    /// All the way to `end`.
    pub fn to(end: f64) -> Self {
        Self { end, pause: Pause::Never, after: None }
    }
}

/// The position and memory of an integration.
#[derive(Clone)]
pub struct Driver {
    /// The present time.
    pub t: f64,
    /// The span, whose end may be infinite.
    pub start: f64,
    pub end: f64,
    pub direction: f64,
    /// An event stopped the last call.
    pub stopped: bool,
    pub steps: usize,
    pub rejections: usize,
    pub info: Info,
    /// The magnitude to try next; zero to estimate it.
    h: f64,
    history: History,
    /// The time that the next step must not pass.
    stop: f64,
    /// The steps and events of this call, and their number when its progress was last checked.
    work: usize,
    checked_at: usize,
    /// The state or the model is new, and modes and algebraic states must be found for it.
    unsettled: bool,
    grid: Option<Grid>,
    watcher: Option<Box<Watcher>>,
    /// That of an earlier solve, whose memory can serve again.
    spare_watcher: Option<Box<Watcher>>,
    guards: Guards,
    overlap: Overlap,
    /// The user asks to hear of each step.
    observed: bool,
    /// See [`Control::concentration`](crate::step::control::Control::concentration).
    concentration: f64,
    /// When the method last started afresh.
    restarted_at: f64,
    /// The polynomial of the last step, where one was needed.
    coefficients: Vec<f64>,
}

impl Driver {
    /// A driver at the start of a span, whose end may be infinite.
    pub fn new(info: Info, options: &Options, start: f64, end: f64) -> Result<Self, Error> {
        if !start.is_finite() || end.is_nan() || (end.is_finite() && !(end - start).is_finite()) {
            return Err(invalid("span", if start.is_finite() { end } else { start }, "finite"));
        }
        let grid = options.step.map(|step| Grid::new(start, end, step));
        if let Some((step, grid)) = options.step.zip(grid) {
            if step < resolution(start).max(if end.is_finite() { resolution(end) } else { 0.0 }) {
                return Err(invalid("step", step, "above the rounding of the span"));
            }
            if end.is_finite() && grid.count > options.step_limit() as f64 {
                return Err(ErrorKind::StepLimit { limit: options.step_limit() }.into());
            }
        }
        Ok(Self {
            t: start,
            start,
            end,
            direction: if end < start { -1.0 } else { 1.0 },
            stopped: false,
            steps: 0,
            rejections: 0,
            info,
            h: options.first_step.unwrap_or(0.0),
            history: History::Restart,
            stop: start,
            work: 0,
            checked_at: 0,
            unsettled: true,
            grid,
            watcher: None,
            spare_watcher: None,
            guards: Guards::default(),
            overlap: Overlap::default(),
            concentration: 1.0,
            restarted_at: start,
            observed: false,
            coefficients: Vec::new(),
        })
    }

    /// Goes back to the start of the span, and keeps nothing but its memory.
    pub fn reuse(&mut self, options: &Options) -> Result<(), Error> {
        let earlier =
            core::mem::replace(self, Self::new(self.info, options, self.start, self.end)?);
        self.coefficients = earlier.coefficients;
        self.spare_watcher = earlier.watcher;
        Ok(())
    }

    /// Declares that the state or the model has been changed from outside.
    pub fn disturb(&mut self) {
        (self.unsettled, self.history) = (true, History::Restart);
        self.h = if self.info.multistep { 0.0 } else { self.h };
    }

    pub(super) fn advance(
        &mut self,
        run: &mut Run<'_>,
        mut vectors: Vectors<'_>,
        target: Target<'_>,
    ) -> Result<(), Error> {
        let home = vectors.y.as_ptr();
        let result = self.run(run, &mut vectors, target);
        // The two buffers change places in each step.
        if vectors.y.as_ptr() != home {
            vectors.y_new.copy_from_slice(vectors.y);
        }
        result.map_err(|error| {
            self.disturb();
            diagnose::blame_linear_solver(run, self.t, error)
        })
    }

    fn run(
        &mut self,
        run: &mut Run<'_>,
        vectors: &mut Vectors<'_>,
        target: Target<'_>,
    ) -> Result<(), Error> {
        self.stopped = false;
        if core::mem::take(&mut self.unsettled) {
            self.begin(run, vectors.y)?;
        }
        run.control.concentration = self.concentration;
        match target.after {
            Some(report) => self.adopt(run, vectors, report)?,
            None if matches!(target.pause, Pause::WhenRecorded(_)) => {}
            None => (self.work, self.checked_at) = (0, 0),
        }
        run.lane = None;
        let (limit, first) = (run.options.step_limit(), self.steps);
        let span =
            if self.end.is_finite() { self.end - self.start } else { target.end - self.start }
                .abs();
        let autonomous = run.engine.problem().traits().autonomous;
        let limits = Limits::new(run.options.min_step, run.options.max_step, span, autonomous);
        let is_single = target.pause == Pause::AfterOneStep;
        while self.t != target.end && !self.stopped && !(is_single && self.steps > first) {
            if let (Pause::WhenRecorded(most), Some(record)) = (target.pause, &run.record)
                && record.dense.as_ref().is_some_and(|dense| dense.coefficients.len() >= most)
            {
                break;
            }
            if self.work >= self.next_check(limit) {
                self.check_progress(run, vectors, target.end, limit.saturating_sub(self.work))?;
                self.checked_at = self.work;
            }
            self.stop = match &mut self.watcher {
                Some(watcher) => watcher.next_stop(run, self.t, vectors.y, target.end),
                None => target.end,
            };
            if (self.stop - self.t).abs() < SHORTEST {
                self.work += 1;
                self.t = self.stop;
                self.arrive(run, vectors.y, None)?;
                continue;
            }
            if self.h == 0.0 && self.grid.is_none() {
                let (place, order) = ((self.t, self.stop - self.t, span), self.info.start_order);
                self.h = first_step::estimate(run, vectors, place, order.unwrap_or(1))?;
            }
            let is_alone = is_single || self.observed || self.grid.is_some();
            let mut budget = if is_alone { 0 } else { self.next_check(limit) - (self.work + 1) };
            if let Pause::ForLane(least) = target.pause {
                let owed = least.saturating_sub(self.steps - first);
                if owed == 0 && self.can_lend(run, vectors.y) {
                    break;
                }
                budget = budget.min(owed.saturating_sub(1));
            }
            self.work += self.step(run, vectors, self.stop, &limits, budget)?;
            if self.observed {
                let fraction = (self.t - self.start).abs() / span;
                if run.hooks.observe(self.t, vectors.y, fraction, self.steps).is_break() {
                    return Err(run.failure(self.t, ErrorKind::Cancelled));
                }
            }
        }
        Ok(())
    }

    /// The work at which the progress is checked next.
    fn next_check(&self, limit: usize) -> usize {
        limit.min(self.checked_at + CHECK_INTERVAL)
    }

    /// Finds the modes and the algebraic states for a new state, and fires the events listed for
    /// the start.
    fn begin(&mut self, run: &mut Run<'_>, y: &mut [f64]) -> Result<(), Error> {
        self.guards = Guards::new(run);
        self.observed = run.hooks.observes();
        self.restarted_at = self.t;
        let model = run.engine.hybrid();
        let shape = model.shape();
        model.orient(self.direction);
        if shape.discrete > 0 {
            self.concentration = concentration(&shape);
            run.engine.hold_discrete(y);
        }
        if self.guards.has_floors {
            let floors: Vec<_> = run.engine.hybrid().floors().iter().map(|floor| floor.0).collect();
            floors::check_values(run, self.t, y)?;
            run.record.iter_mut().for_each(|record| record.floors.clone_from(&floors));
        }
        if self.guards.has_past {
            self.guards.may_read_ahead = delays::resume(run, self.t, y, self.direction)?;
        }
        if run.engine.watches() {
            self.watcher = Watcher::new(run, self.t, self.direction, self.watcher.take())?;
            if let (Some(watcher), Some(spare)) = (&mut self.watcher, self.spare_watcher.take()) {
                watcher.take_memory_of(*spare);
            }
        }
        let settled = self.settle_start(run, y);
        diagnose::check_infinite_parameter(run, self.t, y)?;
        settled?;
        if self.guards.has_past {
            self.settle_past(run, y)?;
        }
        self.arrive(run, y, None)
    }

    fn settle_start(&mut self, run: &mut Run<'_>, y: &mut [f64]) -> Result<(), Error> {
        let h = self.typical_step();
        match &mut self.watcher {
            Some(watcher) => watcher.begin(run, self.t, y, h),
            None => make_consistent(run, self.t, y),
        }
    }

    /// Gives the past the corrected values of the algebraic states. The equations may read those in turn, so this is
    /// repeated until they stay.
    fn settle_past(&mut self, run: &mut Run<'_>, y: &mut [f64]) -> Result<(), Error> {
        for round in 1.. {
            delays::resume(run, self.t, y, self.direction)?;
            if !run.engine.hybrid().has_dependent_states() {
                break;
            }
            let before = y.to_vec();
            self.settle_start(run, y)?;
            let moves = |i: &usize| {
                (y[*i] - before[*i]).abs() > delays::SETTLED * run.control.tolerance(*i, y[*i])
            };
            let Some(moving) = (0..y.len()).find(moves) else { break };
            if round == delays::START_ROUNDS {
                let state = run.state_name(moving);
                return Err(run.failure(self.t, ErrorKind::Inconsistent { state }));
            }
        }
        match self.read_ahead(run, self.t, y) {
            Some(value) => Err(run.failure(self.t, ErrorKind::NegativeLag { value })),
            None => Ok(()),
        }
    }

    /// The words of a delayed value whose time lies ahead of `t`.
    fn read_ahead(&mut self, run: &mut Run<'_>, t: f64, y: &[f64]) -> Option<String> {
        self.watcher.as_mut().filter(|_| self.guards.may_read_ahead)?.read_ahead(run, t, y)
    }

    /// A signed length of time by which to scale derivatives where no step has been taken.
    fn typical_step(&self) -> f64 {
        let lengths = [self.h, first_step::BLIND * (self.end - self.start).abs()];
        self.direction * lengths.into_iter().find(|h| h.is_normal()).unwrap_or(1.0)
    }

    /// Ends a solve that cannot finish in the `budget` of steps that is left.
    #[cold]
    fn check_progress(
        &self,
        run: &mut Run<'_>,
        vectors: &Vectors<'_>,
        end: f64,
        budget: usize,
    ) -> Result<(), Error> {
        let limit = run.options.step_limit();
        let hopeless = (end - self.t).abs() > self.h * budget as f64;
        let free = self.grid.is_none() && run.options.max_step.is_none_or(|most| self.h < most);
        let suspect = self.info.explicit && free && hopeless;
        let kind = if suspect && diagnose::is_stiff(run, vectors.y, self.t, self.h) {
            ErrorKind::Stiff { method: self.info.name, step: self.h }
        } else if budget == 0 {
            ErrorKind::StepLimit { limit }
        } else {
            return Ok(());
        };
        Err(run.failure(self.t, kind))
    }

    /// Moves to the end of an accepted step, or to the first event in it that interrupts.
    #[inline(always)]
    fn conclude(
        &mut self,
        run: &mut Run<'_>,
        vectors: &mut Vectors<'_>,
        h: f64,
        t_new: f64,
        stop: f64,
    ) -> Result<usize, Error> {
        let t = core::mem::replace(&mut self.t, t_new);
        (self.steps, self.history) = (self.steps + 1, History::Continue);
        core::mem::swap(&mut vectors.y, &mut vectors.y_new);
        if self.guards.has_floors && floors::raise(run, vectors.y) {
            self.resume(false);
        }
        if self.watcher.is_none() && run.record.is_none() && !self.guards.has_past {
            return Ok(1);
        }
        self.walk(run, vectors, (t, h), stop)
    }

    /// Goes through the events of the step `h` from `t` that has just been taken, and records it.
    fn walk(
        &mut self,
        run: &mut Run<'_>,
        vectors: &mut Vectors<'_>,
        (t, h): (f64, f64),
        stop: f64,
    ) -> Result<usize, Error> {
        let t_new = self.t;
        let piece = Piece { t, h, coefficients: &self.coefficients };
        if self.guards.has_past
            && run.engine.hybrid().past().is_some_and(|past| !past.keep(t, h, piece.coefficients))
        {
            return Err(run.failure(t, ErrorKind::OutOfMemory));
        }
        // Without a polynomial the step is known to hold no root.
        let watcher = self.watcher.as_mut().filter(|_| !piece.coefficients.is_empty());
        let walk = watcher.map(|it| it.walk(run, piece, t_new, vectors.y, vectors.spare[0]));
        let walk = walk.unwrap_or_default();
        self.t = walk.interrupted.as_ref().map_or(t_new, |at| at.0);
        if self.guards.has_past {
            run.engine.hybrid().past().into_iter().for_each(|past| past.end_at(self.t));
        }
        let method = run.choice().unwrap_or(self.info.name);
        if let Some(record) = &mut run.record {
            record.tally(method, 1);
            if !piece.coefficients.is_empty() {
                record.pass(piece, self.t, vectors.y.len())?;
            }
        }
        if walk.restarts || walk.interrupted.is_some() {
            self.resume(false);
        }
        if let Some((_, outcome)) = walk.interrupted {
            self.react(run, outcome?);
        }
        if self.t == stop {
            let arrival = Arrival { h, step_start: vectors.y_new, inside: None, t_error: 0.0 };
            self.arrive(run, vectors.y, Some(arrival))?;
        } else if let Some(record) = &mut run.record {
            record.arrive(self.t, vectors.y)?;
        }
        Ok(1 + walk.roots)
    }

    /// Fires what is due at the present time, and records the state after it. `arrival` is the step
    /// that led here, if one did.
    fn arrive(
        &mut self,
        run: &mut Run<'_>,
        y: &mut [f64],
        arrival: Option<Arrival<'_>>,
    ) -> Result<(), Error> {
        // A second round runs what the first has queued without delay. Any further one is left to the loop over steps,
        // which counts it as work.
        for _ in 0..2 {
            if self.stopped || !self.watcher.as_ref().is_some_and(|watcher| watcher.is_due(self.t))
            {
                break;
            }
            let here = y.to_vec();
            let still =
                Arrival { h: self.typical_step(), step_start: &here, inside: None, t_error: 0.0 };
            if let Some(watcher) = &mut self.watcher {
                let outcome =
                    watcher.settle(run, self.t, y, &arrival.unwrap_or(still), Vec::new())?;
                self.react(run, outcome);
            }
        }
        Ok(run.record.as_mut().map_or(Ok(()), |record| record.arrive(self.t, y))?)
    }

    fn react(&mut self, run: &Run<'_>, outcome: Outcome) {
        self.stopped |= outcome.stopped;
        if outcome.switched || outcome.jumped {
            // A series finds its own step, and takes the last only for a unit of time.
            self.resume(outcome.jumped && !run.is_on_series());
        }
    }

    /// Makes the method start afresh; after a jump, with a new estimate of the step.
    pub fn resume(&mut self, jumped: bool) {
        self.history = History::Restart;
        self.restarted_at = self.t;
        self.guards.restart();
        if (jumped || self.info.multistep) && self.steps > 0 {
            self.h = 0.0;
        }
    }
}
