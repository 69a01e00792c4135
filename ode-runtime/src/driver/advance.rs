//! The loop over steps.

use super::consistent::make_consistent;
use super::dense::Piece;
use super::events::{Arrival, Outcome, Watcher};
use super::grid::Grid;
use super::guards::{Guards, Objection};
use super::{Options, Run, Vectors, diagnose, first_step, floors, layer};
use crate::error::{Error, ErrorKind, invalid};
use crate::method::Info;
use crate::number::{Plain, all_finite};
use crate::step::acceptance::{CHECK_INTERVAL, Chord, Limits, SHORTEST, resolution};
use crate::step::cruise::{Cruise, Log, Progress};
use crate::step::stepper::{Cause, History, Step, Verdict};
use alloc::boxed::Box;
use alloc::vec::Vec;

/// How far one call integrates.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// The time to reach.
    pub end: f64,
    /// Return after one step.
    pub single: bool,
}

impl Target {
    /// All the way to `end`.
    pub fn to(end: f64) -> Self {
        Self { end, single: false }
    }
}

/// A step that the method has been asked for, and its answer.
struct Attempt {
    h: f64,
    t_new: f64,
    /// The magnitude that was aimed for, before it was fitted to a stop.
    wanted: f64,
    verdict: Verdict,
}

/// The position and memory of an integration.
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
    /// The state or the model is new, and modes and algebraic states must be found for it.
    unsettled: bool,
    grid: Option<Grid>,
    watcher: Option<Box<Watcher>>,
    guards: Guards,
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
            unsettled: true,
            grid,
            watcher: None,
            guards: Guards::default(),
            concentration: 1.0,
            restarted_at: start,
            observed: false,
            coefficients: Vec::new(),
        })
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
        target: Target,
    ) -> Result<(), Error> {
        let home = vectors.y.as_ptr();
        let result = self.run(run, &mut vectors, target);
        // The two buffers change places in each step.
        if vectors.y.as_ptr() != home {
            vectors.y_new.copy_from_slice(vectors.y);
        }
        if result.is_err() {
            self.disturb();
        }
        result
    }

    fn run(
        &mut self,
        run: &mut Run<'_>,
        vectors: &mut Vectors<'_>,
        target: Target,
    ) -> Result<(), Error> {
        self.stopped = false;
        if core::mem::take(&mut self.unsettled) {
            self.begin(run, vectors.y)?;
        }
        run.control.concentration = self.concentration;
        let (limit, first) = (run.options.step_limit(), self.steps);
        let span =
            if self.end.is_finite() { self.end - self.start } else { target.end - self.start }
                .abs();
        let autonomous = run.engine.problem().traits().autonomous;
        let limits = Limits::new(run.options.min_step, run.options.max_step, span, autonomous);
        let (mut work, mut next_check) = (0, CHECK_INTERVAL.min(limit));
        while self.t != target.end && !self.stopped && !(target.single && self.steps > first) {
            if work >= next_check {
                self.check_progress(run, vectors, target.end, limit.saturating_sub(work))?;
                next_check = limit.min(work + CHECK_INTERVAL);
            }
            let stop = match &mut self.watcher {
                Some(watcher) => watcher.next_stop(run, self.t, target.end),
                None => target.end,
            };
            if (stop - self.t).abs() < SHORTEST {
                work += 1;
                self.t = stop;
                self.arrive(run, vectors.y, None)?;
                continue;
            }
            if self.h == 0.0 && self.grid.is_none() {
                let (place, order) = ((self.t, stop - self.t, span), self.info.start_order);
                self.h = first_step::estimate(run, vectors, place, order.unwrap_or(1))?;
            }
            let is_alone = target.single || self.observed || self.grid.is_some();
            let budget = if is_alone { 0 } else { next_check.saturating_sub(work + 1) };
            work += self.step(run, vectors, stop, &limits, budget)?;
            if self.observed {
                let fraction = (self.t - self.start).abs() / span;
                if run.hooks.observe(self.t, vectors.y, fraction, self.steps).is_break() {
                    return Err(run.failure(self.t, ErrorKind::Cancelled));
                }
            }
        }
        Ok(())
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
            self.concentration =
                shape.states as f64 / (shape.states - shape.discrete).max(1) as f64;
            run.engine.hold_discrete(y);
        }
        if self.guards.has_floors {
            let floors: Vec<_> = run.engine.hybrid().floors().iter().map(|floor| floor.0).collect();
            floors::check_values(run, self.t, y)?;
            run.record.iter_mut().for_each(|record| record.floors.clone_from(&floors));
        }
        if run.engine.watches() {
            self.watcher = Watcher::new(run, self.t, self.direction, self.watcher.take())?;
        }
        let h = self.typical_step();
        let settled = match &mut self.watcher {
            Some(watcher) => watcher.begin(run, self.t, y, h),
            None => make_consistent(run, self.t, y),
        };
        diagnose::check_infinite_parameter(run, self.t, y)?;
        settled?;
        self.arrive(run, y, None)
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

    /// Takes a step towards `stop`, trying as often as it needs, and before it up to `budget` steps in which
    /// nothing happens. Returns the work to count against the limit.
    #[inline]
    fn step(
        &mut self,
        run: &mut Run<'_>,
        vectors: &mut Vectors<'_>,
        stop: f64,
        limits: &Limits,
        budget: usize,
    ) -> Result<usize, Error> {
        if self.guards.has_floors && run.engine.hybrid().note_resting(self.t, vectors.y) {
            self.history = History::Restart;
        }
        let first = self.steps;
        // Once a step has been rejected, the method's own choice of length is no longer believed.
        let mut longest = run.options.first_step.filter(|_| first == 0).unwrap_or(f64::INFINITY);
        loop {
            let before = self.steps;
            let Attempt { h, t_new, wanted, verdict } =
                self.attempt(run, vectors, stop, limits, budget - (before - first));
            if self.steps > before {
                longest = f64::INFINITY;
            }
            let quiet_steps = self.steps - first;
            let last_chance = run.control.fixed || wanted <= limits.shortest(Plain, self.t);
            let (next, cause) = match verdict {
                Verdict::Abort(error) => return Err(error),
                Verdict::Resize(next) => {
                    self.h = next.min(longest);
                    continue;
                }
                Verdict::Reject(next, cause) => (next, cause),
                Verdict::Accept(next) => {
                    match self.overrule(run, vectors, (h, t_new), last_chance)? {
                        Some(Objection { factor, cause, restarts }) => {
                            self.history = if restarts { History::Restart } else { History::Retry };
                            (factor * h.abs(), cause)
                        }
                        None => {
                            // A step cut short by a stop says little about how long the next can be.
                            let cut = t_new == stop && !self.info.multistep && next >= h.abs();
                            self.h = if cut { next.max(wanted) } else { next };
                            return Ok(quiet_steps + self.conclude(run, vectors, h, t_new, stop)?);
                        }
                    }
                }
            };
            self.rejections += 1;
            if last_chance {
                return Ok(quiet_steps + self.give_up(run, vectors, stop, (h, cause))?);
            }
            self.h = Limits::retry(Plain, wanted, next);
            longest = self.h;
        }
    }

    /// Attempts a step towards `stop`. If the method takes steps by itself before that, the driver moves with it.
    #[inline(always)]
    fn attempt(
        &mut self,
        run: &mut Run<'_>,
        vectors: &mut Vectors<'_>,
        stop: f64,
        limits: &Limits,
        budget: usize,
    ) -> Attempt {
        let (t, wanted) = (self.t, limits.wanted(Plain, self.t, self.h));
        let (t_new, h) = match &self.grid {
            Some(grid) => grid.step(t, stop),
            None => {
                let t_new = limits.end(Plain, t, wanted, stop, self.direction);
                (t_new, t_new - t)
            }
        };
        let history = core::mem::replace(&mut self.history, History::Retry);
        let step = Step { t, h, t_new, y: vectors.y, history, control: &run.control };
        self.coefficients.clear();
        let corridors = match &mut self.watcher {
            _ if budget == 0 || !self.guards.allow_cruise() => None,
            Some(watcher) => watcher.corridors(),
            None => Some(&mut [][..]),
        };
        let mut cruise = corridors.map(|corridors| Cruise {
            budget,
            limits,
            stop,
            log: run.record.as_deref_mut().map(|record| record as &mut dyn Log),
            corridors,
            rows: &mut self.coefficients,
            y: vectors.spare[0],
            progress: Progress::default(),
        });
        let verdict = run.engine.cruise(&step, vectors.y_new, cruise.as_mut());
        let Some(Progress { steps: steps @ 1.., t, t_new, wanted, .. }) =
            cruise.map(|it| it.progress)
        else {
            return Attempt { h, t_new, wanted, verdict };
        };
        self.t = t;
        self.steps += steps;
        vectors.y.copy_from_slice(vectors.spare[0]);
        self.watcher.iter_mut().for_each(|watcher| watcher.observe_corridors());
        if let Some(record) = &mut run.record {
            record.tally(run.engine.inlined_choice().unwrap_or(self.info.name), steps);
        }
        Attempt { h: t_new - t, t_new, wanted, verdict }
    }

    /// Follows the rejection of a step `h` that cannot be shortened. If the method has only just started,
    /// the solution may be in an initial layer, which is then taken as one step. Anything else is an error.
    #[cold]
    fn give_up(
        &mut self,
        run: &mut Run<'_>,
        vectors: &mut Vectors<'_>,
        stop: f64,
        (h, cause): (f64, Cause),
    ) -> Result<usize, Error> {
        let (t, length) = (self.t, layer::LENGTH * resolution(self.t));
        let t_new = t + self.direction * length.min((stop - t).abs());
        let is_free = !run.control.fixed && run.options.min_step.is_none();
        let has_just_started = (t - self.restarted_at).abs() < length;
        if !(is_free
            && has_just_started
            && layer::cross(run, &mut self.guards, [t, t_new], vectors.y, vectors.y_new))
        {
            let kind = diagnose::dead_end(run, vectors, t, h, cause);
            return Err(run.failure(t, kind));
        }
        self.guards.restart();
        self.interpolate_linearly(vectors);
        let work = self.conclude(run, vectors, t_new - t, t_new, stop);
        (self.history, self.h) = (History::Restart, 0.0);
        work
    }

    fn interpolate_linearly(&mut self, vectors: &Vectors<'_>) {
        self.coefficients.clear();
        self.coefficients.extend_from_slice(vectors.y);
        self.coefficients.extend(vectors.y.iter().zip(&*vectors.y_new).map(|(y, y_new)| y_new - y));
    }

    /// Checks a step that the method has accepted, and interpolates it if that will be needed.
    #[inline]
    fn overrule(
        &mut self,
        run: &mut Run<'_>,
        vectors: &mut Vectors<'_>,
        (h, t_new): (f64, f64),
        last_chance: bool,
    ) -> Result<Option<Objection>, Error> {
        let chord = Chord { t: self.t, h, t_new, y: vectors.y, y_new: vectors.y_new };
        if let Some(objection) = self.guards.check(run, &chord, last_chance)? {
            return Ok(Some(objection));
        }
        let scanned = self.watcher.as_ref().is_some_and(|watcher| watcher.scans());
        if scanned || run.record.as_ref().is_some_and(|r| r.needs_piece(t_new, self.direction)) {
            let (t, y, control) = (self.t, &*vectors.y, run.control);
            let step = Step { t, h, t_new, y, history: History::Retry, control: &control };
            if self.coefficients.is_empty() {
                self.coefficients.extend_from_slice(y);
                run.engine.interpolant(&step, vectors.y_new, &mut self.coefficients);
            }
            // A series has been summed to its end, which has been found finite.
            if !run.engine.is_on_series() && !all_finite(&self.coefficients) {
                if !last_chance {
                    return Ok(Some(Objection {
                        factor: 0.5,
                        cause: Cause::NotFinite,
                        restarts: false,
                    }));
                }
                self.interpolate_linearly(vectors);
            }
        }
        Ok(None)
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
        if self.watcher.is_none() && run.record.is_none() {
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
        let walk =
            self.watcher.as_mut().map(|it| it.walk(run, piece, t_new, vectors.y, vectors.spare[0]));
        let walk = walk.unwrap_or_default();
        self.t = walk.interrupted.as_ref().map_or(t_new, |at| at.0);
        if let Some(record) = &mut run.record {
            record.tally(run.engine.choice().unwrap_or(self.info.name), 1);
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
        if self.watcher.as_ref().is_some_and(|watcher| watcher.is_due(self.t)) {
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
            self.resume(outcome.jumped && !run.engine.is_on_series());
        }
    }

    /// Makes the method start afresh; after a jump, with a new estimate of the step.
    fn resume(&mut self, jumped: bool) {
        self.history = History::Restart;
        self.restarted_at = self.t;
        self.guards.restart();
        if (jumped || self.info.multistep) && self.steps > 0 {
            self.h = 0.0;
        }
    }
}
