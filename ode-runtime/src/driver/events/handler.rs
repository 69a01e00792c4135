//! The `when` blocks and the run-time events: when they are due, and what they do.

use super::condition::Condition;
use super::instant::Root;
use super::{Run, Watcher};
use crate::driver::floors::check_values;
use crate::driver::record::{Event, EventSource};
use crate::driver::{Reaction, Source};
use crate::error::{Error, ErrorKind, invalid};
use crate::model::{SwitchKind, When};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

/// What makes an event fire.
#[derive(Clone)]
enum Cause {
    /// The condition of the model's block becomes true.
    When(When),
    /// The condition with this number comes into this mode.
    Mode { condition: usize, mode: f64 },
    /// A listed time comes. These are the times still ahead, the next one last.
    Times(Vec<f64>),
    /// The same for the times at which the statements of a block with `after` are due.
    Queue(When, Vec<f64>),
}

/// An event of the model or of the solve.
#[derive(Clone)]
pub struct Handler {
    cause: Cause,
    source: EventSource,
    pub stops: bool,
    pub assigns: bool,
    /// Its condition held when last looked at. It is armed while that is not so.
    holds: bool,
}

/// Where a run-time event begins to be watched.
pub struct Start {
    pub t: f64,
    pub direction: f64,
    /// The same event, from before the model or the state was changed.
    pub earlier: Option<Handler>,
}

impl Handler {
    /// A block with `after` only adds to its queue. That counts as an assignment, since it has to end the step.
    pub fn of_when(when: When) -> Self {
        let (stops, assigns) = (when.stops && !when.is_delayed, when.assigns || when.is_delayed);
        Self {
            source: EventSource::When(when.block),
            cause: Cause::When(when),
            stops,
            assigns,
            holds: false,
        }
    }

    /// The block, if this is the condition of one with `after`.
    fn delayed(&self) -> Option<&When> {
        if let Cause::When(when) = &self.cause { when.is_delayed.then_some(when) } else { None }
    }

    /// An empty queue for such a block.
    pub fn queue(&self) -> Option<Self> {
        let when = self.delayed()?;
        let cause = Cause::Queue(when.clone(), Vec::new());
        Some(Self { cause, stops: when.stops, assigns: when.assigns, ..*self })
    }

    /// The run-time event with this number. If it has a function, that is added to `conditions`.
    pub fn of_reaction(
        number: usize,
        Reaction { source, stops, assigns }: Reaction,
        Start { t, direction, earlier }: Start,
        conditions: &mut Vec<Condition>,
    ) -> Result<Self, Error> {
        let mut watch = |kind, mode| {
            conditions.push(Condition::new(kind, added_label(number).into()));
            Cause::Mode { condition: conditions.len() - 1, mode }
        };
        let cause = match (source, earlier) {
            (Source::Rising, _) => watch(SwitchKind::NonNegative, 1.0),
            (Source::Crossing, _) => watch(SwitchKind::Crossing, 0.0),
            (Source::Times(_), Some(earlier)) => earlier.cause,
            (Source::Times(times), None) => schedule(times, t, direction, stops)?,
        };
        Ok(Self { cause, source: EventSource::On(number), stops, assigns, holds: false })
    }

    /// Whether it is a queue, or was added at run time.
    pub fn is_added(&self) -> bool {
        !matches!(self.cause, Cause::When(_))
    }

    /// Events that are due together run in the order of this key.
    pub fn written_order(&self) -> (bool, usize) {
        match self.source {
            EventSource::When(block) => (false, block),
            EventSource::On(number) => (true, number),
        }
    }

    pub fn holds(&self) -> bool {
        self.holds
    }

    pub fn set_holds(&mut self, holds: bool) {
        self.holds = holds;
    }

    pub fn label(&self) -> String {
        match (&self.cause, self.source) {
            (Cause::When(when) | Cause::Queue(when, _), _) => when.label(),
            (_, EventSource::When(number) | EventSource::On(number)) => added_label(number),
        }
    }

    /// The next of its listed times.
    pub fn next_time(&self) -> Option<f64> {
        if let Cause::Times(times) | Cause::Queue(_, times) = &self.cause {
            times.last().copied()
        } else {
            None
        }
    }

    /// Changes the state as the event does, or leaves it as it was if that fails.
    pub fn assign(&self, run: &mut Run<'_>, t: f64, y: &mut [f64]) -> Result<(), Error> {
        match (&self.cause, self.source) {
            (Cause::When(when) | Cause::Queue(when, _), _) => run.engine.act(when, t, y),
            (_, EventSource::When(number) | EventSource::On(number)) => {
                run.hooks.act(number, t, y)?
            }
        }
        check_values(run, t, y)
    }

    /// What a `when` block makes of the state with these errors added. A closure is called only once.
    pub fn perturbed(
        &self,
        run: &mut Run<'_>,
        t: f64,
        y: &[f64],
        errors: &[f64],
    ) -> Option<Vec<f64>> {
        let (Cause::When(when) | Cause::Queue(when, _)) = &self.cause else { return None };
        (!errors.is_empty()).then(|| {
            let mut y: Vec<f64> = y.iter().zip(errors).map(|(y, error)| y + error).collect();
            run.engine.hybrid().act(when, t, &mut y);
            y
        })
    }

    /// Lists a firing, if the solve keeps a record.
    pub fn record(&self, run: &mut Run<'_>, t: f64, before: &[f64], after: &[f64]) {
        if let Some(record) = run.record.as_mut().filter(|record| !record.omits_events) {
            let (before, after) = (before.to_vec(), after.to_vec());
            record.events.push(Event {
                t,
                source: self.source,
                label: self.label(),
                before,
                after,
            });
        }
    }
}

fn added_label(number: usize) -> String {
    format!("on #{number}")
}

/// The listed times from `t` on. A stop at `t` itself is left out, so that a solve can resume.
fn schedule(mut times: Vec<f64>, t: f64, direction: f64, stops: bool) -> Result<Cause, Error> {
    if let Some(&time) = times.iter().find(|time| !time.is_finite()) {
        return Err(invalid("on_times", time, "finite"));
    }
    times.retain(|&time| (time - t) * direction > 0.0 || (time == t && !stops));
    times.sort_by(|a, b| (b * direction).total_cmp(&(a * direction)));
    Ok(Cause::Times(times))
}

impl Watcher {
    /// The events whose conditions have become true with the published modes since the last call.
    pub(super) fn newly_true(&mut self, run: &mut Run<'_>) -> Vec<usize> {
        let whens = &mut self.truths;
        whens.resize(self.handlers.partition_point(|handler| !handler.is_added()), false);
        if !whens.is_empty() {
            run.engine.hybrid().conditions(whens);
        }
        let mut firing = Vec::new();
        for (i, handler) in self.handlers.iter_mut().enumerate() {
            let holds = match handler.cause {
                Cause::When(_) => whens[i],
                Cause::Mode { condition, mode } => self.conditions[condition].mode == mode,
                Cause::Times(_) | Cause::Queue(..) => false,
            };
            if !core::mem::replace(&mut handler.holds, holds) && holds {
                firing.push(i);
            }
        }
        firing
    }

    /// The `when` blocks whose conditions would change if a switch had another mode.
    pub(super) fn changed_by(
        &self,
        run: &mut Run<'_>,
        switch: usize,
        mode: f64,
    ) -> impl Iterator<Item = &Handler> {
        let count = self.handlers.partition_point(|handler| !handler.is_added());
        let (model, mut holds) = (run.engine.hybrid(), Vec::new());
        if switch < self.switches {
            holds.resize(count, false);
            let held = core::mem::replace(&mut model.modes()[switch], mode);
            model.conditions(&mut holds);
            model.modes()[switch] = held;
        }
        self.handlers.iter().zip(holds).filter(|(it, holds)| it.holds != *holds).map(|(it, _)| it)
    }

    /// Names the event whose condition a root changes, or else the root's own condition.
    pub(super) fn event_label(
        &self,
        run: &mut Run<'_>,
        &Root { condition: i, side, .. }: &Root,
    ) -> String {
        let mode = self.conditions[i].limit_near(self.arguments[i]).mode(side);
        self.changed_by(run, i, mode).next().map_or_else(|| self.text(i), Handler::label)
    }

    /// Adds a firing to the queue of the block `number`, if that has `after`. Tells whether it has.
    pub(super) fn enqueue(
        &mut self,
        run: &mut Run<'_>,
        number: usize,
        t: f64,
        y: &[f64],
    ) -> Result<bool, Error> {
        let Some(when) = self.handlers[number].delayed() else { return Ok(false) };
        let delay = run.engine.delay(when, t, y);
        if delay.is_nan() || delay < 0.0 {
            return Err(run.failure(t, ErrorKind::InvalidDelay { condition: when.label(), delay }));
        }
        let (direction, due) = (self.direction, t + self.direction * delay);
        let blocks = self.handlers.partition_point(|handler| !handler.is_added());
        let earlier = self.handlers[..number].iter().filter_map(Handler::delayed).count();
        if let Cause::Queue(_, times) = &mut self.handlers[blocks + earlier].cause {
            times.insert(times.partition_point(|time| (time - due) * direction > 0.0), due);
        }
        Ok(true)
    }

    /// The events that are listed for the time `t`, once for each listing.
    pub(super) fn take_listed(&mut self, t: f64) -> Vec<usize> {
        let mut firing = Vec::new();
        for (i, handler) in self.handlers.iter_mut().enumerate() {
            if let Cause::Times(times) | Cause::Queue(_, times) = &mut handler.cause {
                while times.pop_if(|time| *time == t).is_some() {
                    firing.push(i);
                }
            }
        }
        firing
    }
}
