//! The loop over steps.

use super::consistent::make_consistent;
use super::dense::Piece;
use super::grid::Grid;
use super::limits::{CHECK_INTERVAL, FORCED_MAX_STEP, SHORTEST, STRETCH, resolution};
use super::poles::PoleGuard;
use super::watch::{Outcome, Watcher};
use super::{Options, Run, Vectors, diagnose, first_step};
use crate::error::{Error, ErrorKind, invalid};
use crate::method::Info;
use crate::number::all_finite;
use crate::step::stepper::{Cause, History, Step, Verdict};
use alloc::boxed::Box;
use alloc::vec::Vec;

/// How far below its floor a step may take a state, in `atol`s. Raising it again creates that much.
const OVERSHOOT: f64 = 0.01;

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
    /// What the model and the user ask for in each step.
    poles: Option<PoleGuard>,
    has_floors: bool,
    observed: bool,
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
            poles: None,
            has_floors: false,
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
        let (limit, first) = (run.options.step_limit(), self.steps);
        let span =
            if self.end.is_finite() { self.end - self.start } else { target.end - self.start }
                .abs();
        let forced = !run.engine.problem().traits().autonomous;
        let default = if forced { FORCED_MAX_STEP * span } else { f64::INFINITY };
        let limits = (run.options.min_step.unwrap_or(0.0), run.options.max_step.unwrap_or(default));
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
                self.arrive(run, vectors.y, false, 0.0)?;
                continue;
            }
            if self.h == 0.0 && self.grid.is_none() {
                let (place, order) = ((self.t, stop - self.t, span), self.info.start_order);
                self.h = first_step::estimate(run, vectors, place, order.unwrap_or(1))?;
            }
            work += self.step(run, vectors, stop, limits)?;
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
        let hybrid = run.engine.hybrid();
        self.poles = (hybrid.shape().poles > 0).then(PoleGuard::default);
        self.has_floors = !hybrid.floors().is_empty();
        self.observed = run.hooks.observes();
        if self.has_floors {
            hybrid.orient(self.direction);
            let floors: Vec<_> = hybrid.floors().iter().map(|floor| floor.0).collect();
            super::watch::check_values(run, self.t, y)?;
            run.record.iter_mut().for_each(|record| record.floors.clone_from(&floors));
        }
        self.watcher = Watcher::new(run, self.t, self.direction, self.watcher.take())?;
        match &mut self.watcher {
            Some(watcher) => watcher.begin(run, self.t, y)?,
            None => make_consistent(run, self.t, y)?,
        }
        self.arrive(run, y, false, 0.0)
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
        if let Some(error) =
            self.watcher.as_ref().and_then(|it| it.endless_rebounds(run, self.t, end, limit))
        {
            return Err(error);
        }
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

    /// Takes one step towards `stop`, trying as often as it needs. Returns the work to count
    /// against the limit.
    #[inline]
    fn step(
        &mut self,
        run: &mut Run<'_>,
        vectors: &mut Vectors<'_>,
        stop: f64,
        (min_step, max_step): (f64, f64),
    ) -> Result<usize, Error> {
        let (t, control) = (self.t, run.control);
        if self.has_floors {
            run.engine
                .hybrid()
                .floors()
                .iter_mut()
                .for_each(|floor| floor.1 = vectors.y[floor.0] <= 0.0);
        }
        let shortest = resolution(t).max(min_step);
        loop {
            let wanted = if self.h > max_step { max_step } else { self.h };
            let wanted = if wanted < shortest { shortest } else { wanted };
            let (t_new, h) = match &self.grid {
                Some(grid) => grid.step(t, stop),
                None if (stop - t).abs()
                    <= (STRETCH * wanted).min(max_step * (1.0 + 1e-9)).max(wanted) =>
                {
                    (stop, stop - t)
                }
                None => {
                    let t_new = t + self.direction * wanted;
                    (t_new, t_new - t)
                }
            };
            let last_chance = control.fixed || wanted <= shortest;
            let step = Step { t, h, t_new, y: vectors.y, history: self.history, control: &control };
            self.history = History::Retry;
            let (next, cause) = match run.engine.attempt(&step, vectors.y_new) {
                Verdict::Abort(error) => return Err(error),
                Verdict::Reject(next, cause) => (next, cause),
                Verdict::Accept(next) => {
                    match self.overrule(run, vectors, (h, t_new), last_chance)? {
                        Some((factor, cause)) => (factor * h.abs(), cause),
                        None => {
                            // A step cut short by a stop says little about how long the next can be.
                            let cut = t_new == stop && !self.info.multistep && next >= h.abs();
                            self.h = if cut { next.max(wanted) } else { next };
                            return self.conclude(run, vectors, h, t_new, stop);
                        }
                    }
                }
            };
            self.rejections += 1;
            if last_chance {
                let kind = diagnose::dead_end(run, vectors, t, h, cause);
                return Err(run.failure(t, kind));
            }
            self.h = next.min(0.9 * wanted);
        }
    }

    /// Checks a step that the method has accepted, and interpolates it if that will be needed.
    /// Returns the factor to shorten it by if it must be taken again.
    #[inline]
    fn overrule(
        &mut self,
        run: &mut Run<'_>,
        vectors: &mut Vectors<'_>,
        (h, t_new): (f64, f64),
        last_chance: bool,
    ) -> Result<Option<(f64, Cause)>, Error> {
        if !all_finite(vectors.y_new) {
            return Ok(Some((0.25, Cause::NotFinite)));
        }
        if let Some(guard) = &mut self.poles
            && guard.rejects(run, vectors, (self.t, t_new), last_chance)?
        {
            return Ok(Some((0.5, Cause::Error)));
        }
        if self.has_floors
            && !last_chance
            && let Some(factor) = overshoot(run, vectors)
        {
            return Ok(Some((factor, Cause::Error)));
        }
        self.coefficients.clear();
        let scanned = self.watcher.as_ref().is_some_and(|watcher| watcher.scans());
        if scanned || run.record.as_ref().is_some_and(|r| r.needs_piece(t_new, self.direction)) {
            let (t, y, control) = (self.t, &*vectors.y, run.control);
            let step = Step { t, h, t_new, y, history: History::Retry, control: &control };
            self.coefficients.extend_from_slice(y);
            run.engine.interpolant(&step, vectors.y_new, &mut self.coefficients);
            if !all_finite(&self.coefficients) {
                if !last_chance {
                    return Ok(Some((0.5, Cause::NotFinite)));
                }
                self.coefficients.truncate(y.len());
                self.coefficients.extend(y.iter().zip(&*vectors.y_new).map(|(y, y_new)| y_new - y));
            }
        }
        Ok(None)
    }

    /// Moves to the end of an accepted step, or to the first event in it that interrupts.
    #[inline]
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
        if self.has_floors && raise_to_floors(run, vectors.y) {
            self.resume(false);
        }
        if self.watcher.is_none() && run.record.is_none() {
            return Ok(1);
        }
        let piece = Piece { t, h, coefficients: &self.coefficients };
        let walk =
            self.watcher.as_mut().map(|it| it.walk(run, piece, t_new, vectors.y, vectors.spare[0]));
        let walk = walk.unwrap_or_default();
        self.t = walk.interrupted.as_ref().map_or(t_new, |at| at.0);
        if let Some(record) = &mut run.record {
            record.tally(run.engine.choice().unwrap_or(self.info.name));
            if !piece.coefficients.is_empty() {
                record.pass(piece, self.t, vectors.spare[0])?;
            }
        }
        if let Some((_, outcome)) = walk.interrupted {
            self.react(outcome?);
            self.resume(false);
        }
        if self.t == stop || walk.root_at_end {
            self.arrive(run, vectors.y, walk.root_at_end, h)?;
        } else if let Some(record) = &mut run.record {
            record.arrive(self.t, vectors.y)?;
        }
        Ok(1 + walk.roots)
    }

    /// Fires what is due at the present time, and records the state after it.
    fn arrive(
        &mut self,
        run: &mut Run<'_>,
        y: &mut [f64],
        root: bool,
        h: f64,
    ) -> Result<(), Error> {
        if let Some(watcher) = self.watcher.as_mut().filter(|it| root || it.is_due(self.t)) {
            let outcome = watcher.settle(run, self.t, y, h)?;
            self.react(outcome);
        }
        Ok(run.record.as_mut().map_or(Ok(()), |record| record.arrive(self.t, y))?)
    }

    fn react(&mut self, outcome: Outcome) {
        self.stopped |= outcome.stopped;
        if outcome.switched || outcome.jumped {
            self.resume(outcome.jumped);
        }
    }

    /// Makes the method start afresh; after a jump, with a new estimate of the step.
    fn resume(&mut self, jumped: bool) {
        self.history = History::Restart;
        if (jumped || self.info.multistep) && self.steps > 0 {
            self.h = 0.0;
        }
    }
}

/// The factor that shortens a step to where a state meets its floor, if it ends far below.
fn overshoot(run: &mut Run<'_>, vectors: &Vectors<'_>) -> Option<f64> {
    let (y, y_new, atol) = (&*vectors.y, &*vectors.y_new, run.control.atol);
    let floors = run.engine.hybrid().floors().iter().map(|floor| floor.0);
    let factor = |i: usize| if y[i] > 0.0 { (y[i] / (y[i] - y_new[i])).max(1e-3) } else { 0.5 };
    floors.filter(|&i| y_new[i] < -OVERSHOOT * atol[i]).map(factor).reduce(f64::min)
}

/// Raises negative states to zero, and tells whether one has newly come to rest there.
fn raise_to_floors(run: &mut Run<'_>, y: &mut [f64]) -> bool {
    let mut landed = false;
    for &(i, was_resting) in &*run.engine.hybrid().floors() {
        if y[i] <= 0.0 {
            landed |= !was_resting || run.control.fixed && y[i] < 0.0;
            y[i] = 0.0;
        }
    }
    landed
}
