//! Attempts at one step, until the method and the rules accept one.

use super::Driver;
use crate::driver::dense::Piece;
use crate::driver::guards::Objection;
use crate::driver::{Run, Vectors, diagnose, floors, layer};
use crate::error::{Error, ErrorKind};
use crate::number::{Plain, all_finite};
use crate::step::acceptance::{Chord, Limits, resolution};
use crate::step::cruise::{Cruise, Log, Progress};
use crate::step::stepper::{Cause, History, Step, Verdict};

/// A step that the method has been asked for, and its answer.
struct Attempt {
    h: f64,
    t_new: f64,
    /// The magnitude that was aimed for, before it was fitted to a stop.
    wanted: f64,
    verdict: Verdict,
}

/// What the driver makes of a step that its method has accepted.
enum Ruling {
    /// It stands. If the flag is set, the method has to start afresh after it.
    Stands {
        restarts: bool,
    },
    /// It is taken again with the same length.
    Repeats,
    Fails(Objection),
}

impl Driver {
    /// Takes a step towards `stop`, trying as often as it needs, and before it up to `budget` steps in which
    /// nothing happens. Returns the work to count against the limit.
    #[inline]
    pub(super) fn step(
        &mut self,
        run: &mut Run<'_>,
        vectors: &mut Vectors<'_>,
        stop: f64,
        limits: &Limits,
        budget: usize,
    ) -> Result<usize, Error> {
        self.note_resting(run, vectors.y);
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
                        Ruling::Repeats => continue,
                        Ruling::Fails(Objection { factor, cause, restarts }) => {
                            self.history = if restarts { History::Restart } else { History::Retry };
                            (factor * h.abs(), cause)
                        }
                        Ruling::Stands { restarts } => {
                            // A step cut short by a stop says little about how long the next can be.
                            let cut = t_new == stop && !self.info.multistep && next >= h.abs();
                            self.h = if cut { next.max(wanted) } else { next };
                            let work = self.conclude(run, vectors, h, t_new, stop)?;
                            if restarts {
                                self.resume(false);
                            }
                            return Ok(quiet_steps + work);
                        }
                    }
                }
            };
            self.rejections += 1;
            self.overlap = Default::default();
            if last_chance {
                return Ok(quiet_steps + self.give_up(run, vectors, stop, (h, cause))?);
            }
            self.h = Limits::retry(Plain, wanted, next);
            longest = self.h;
        }
    }

    /// Notes which states begin the step on their floors.
    #[inline]
    pub(super) fn note_resting(&mut self, run: &mut Run<'_>, y: &[f64]) {
        if self.guards.has_floors && run.engine.hybrid().note_resting(self.t, y) {
            self.history = History::Restart;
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
        if self.guards.has_past {
            run.engine.hybrid().past().map(|past| past.take_overrun());
        }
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
            has_floors: self.guards.has_floors,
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
    ) -> Result<Ruling, Error> {
        let chord = Chord { t: self.t, h, t_new, y: vectors.y, y_new: vectors.y_new };
        if let Some(objection) = self.guards.check(run, &chord, last_chance)? {
            return Ok(Ruling::Fails(objection));
        }
        if self.guards.has_past
            && !last_chance
            && let Some(factor) =
                self.watcher.as_mut().and_then(|it| it.unresolved_past(run, &chord))
        {
            return Ok(Ruling::Fails(Objection::shorter(factor)));
        }
        let scanned = self.watcher.as_ref().is_some_and(|watcher| watcher.scans());
        let checks_floors = self.guards.has_floors && !last_chance;
        if scanned
            || checks_floors
            || self.guards.has_past
            || run.record.as_ref().is_some_and(|r| r.needs_piece(t_new, self.direction))
        {
            let (t, y, control) = (self.t, &*vectors.y, run.control);
            let step = Step { t, h, t_new, y, history: History::Retry, control: &control };
            if self.coefficients.is_empty() {
                self.coefficients.extend_from_slice(y);
                run.engine.interpolant(&step, vectors.y_new, &mut self.coefficients);
            }
            // A series has been summed to its end, which has been found finite.
            if !run.engine.is_on_series() && !all_finite(&self.coefficients) {
                if !last_chance {
                    return Ok(Ruling::Fails(Objection {
                        factor: 0.5,
                        cause: Cause::NotFinite,
                        restarts: false,
                    }));
                }
                self.interpolate_linearly(vectors);
            }
        }
        let piece = Piece { t: self.t, h, coefficients: &self.coefficients };
        if checks_floors
            && let Some(factor) =
                floors::look_inside(run, &piece.chord(t_new, vectors.y_new), piece)
        {
            return Ok(Ruling::Fails(Objection::shorter(factor)));
        }
        if self.guards.has_past || self.guards.projector.is_some() {
            return self.amend(run, vectors, (h, t_new), last_chance);
        }
        Ok(Ruling::Stands { restarts: false })
    }

    /// Applies the rules for delays and constraints to a step that has passed all others.
    #[inline(never)]
    fn amend(
        &mut self,
        run: &mut Run<'_>,
        vectors: &mut Vectors<'_>,
        (h, t_new): (f64, f64),
        last_chance: bool,
    ) -> Result<Ruling, Error> {
        if let Some(value) = self.read_ahead(run, t_new, vectors.y_new) {
            // Ever shorter steps find the time at which the lag turns negative.
            return match last_chance {
                true => Err(run.failure(self.t, ErrorKind::NegativeLag { value })),
                false => Ok(Ruling::Fails(Objection::shorter(0.5))),
            };
        }
        let piece = Piece { t: self.t, h, coefficients: &self.coefficients };
        match self.overlap.repeats(run, piece, vectors.spare[0]) {
            Ok(true) => return Ok(Ruling::Repeats),
            Ok(false) => {}
            Err(objection) => return Ok(Ruling::Fails(objection)),
        }
        let Some(projector) = &mut self.guards.projector else {
            return Ok(Ruling::Stands { restarts: false });
        };
        run.magnitudes.clear();
        run.magnitudes.extend(
            vectors.y.iter().zip(&*vectors.y_new).map(|(y, y_new)| y.abs().max(y_new.abs())),
        );
        let corrected =
            projector.correct_step(run, t_new, vectors.y_new, &mut self.coefficients, last_chance);
        Ok(corrected.map_or_else(Ruling::Fails, |restarts| Ruling::Stands { restarts }))
    }
}
