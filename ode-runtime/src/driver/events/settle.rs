//! What happens at one time: modes change, events fire, and those change further modes in turn.

use super::clock::Ahead;
use super::condition::{Condition, Status};
use super::instant::{Arrival, Instant, Outcome, ROUNDING, ROUNDS, Root};
use super::surfaces::Occasion;
use super::{Run, Watcher};
use crate::driver::consistent::correct_interpolated;
use crate::driver::engine::{Departure, Trigger};
use crate::error::{Error, ErrorKind};
use alloc::collections::BTreeMap;
use alloc::vec::Vec;

impl Watcher {
    /// Finds the modes and the algebraic states at the start. No condition fires.
    pub fn begin(&mut self, run: &mut Run<'_>, t: f64, y: &mut [f64], h: f64) -> Result<(), Error> {
        let start = y.to_vec();
        let arrival = Arrival { h, step_start: &start, inside: None, t_error: 0.0 };
        let mut instant = self.instant(run, t, y, &arrival, &[]);
        self.publish(run);
        self.evaluate(run, t, instant.y);
        self.pin(run, &mut instant, &[]);
        // The state may have been changed from outside, so a surface is kept only if it is still there.
        for pin in &mut instant.pinned {
            let drift = (pin.value - pin.limit.value).abs();
            if matches!(self.conditions[pin.condition].status, Status::Sliding { band, .. } if drift > band)
            {
                pin.value = pin.limit.value;
            }
        }
        self.reconcile(run, &mut instant)?;
        self.choose_sides(run, &mut instant, Occasion::Start)?;
        self.leave_surfaces(run, &mut instant)?;
        if !self.branches.surfaces.is_empty() {
            run.engine.project(t, instant.y);
        }
        self.newly_true(run);
        self.close(run, &instant);
        Ok(())
    }

    /// Changes the modes of `roots` and of the conditions on time that are due, and fires what that and
    /// the listed times call for.
    pub fn settle(
        &mut self,
        run: &mut Run<'_>,
        t: f64,
        y: &mut [f64],
        arrival: &Arrival<'_>,
        mut roots: Vec<Root>,
    ) -> Result<Outcome, Error> {
        for root in &roots {
            self.check_pace(run, t, root)?;
        }
        if let Ahead::Alarm { t: alarm, after } = self.ahead
            && alarm == t
        {
            (self.clock, self.ahead) = (after, Ahead::Unknown);
            roots.extend(self.due_on_time(run, t, after, y));
        }
        if matches!(self.ahead, Ahead::Firing(_)) {
            self.ahead = Ahead::Unknown;
        }
        roots.sort_by_key(|root| root.condition);
        self.add_ties(run, t, y, arrival, &mut roots);
        self.resolve_ties(run, t, y, arrival, &roots)
    }

    /// Changes the modes for the alarm at `t` before the solution has come there, if nothing can come between and the
    /// equations read none of them. The solution then has to stop only if a block fires.
    pub(super) fn settle_ahead(
        &mut self,
        run: &mut Run<'_>,
        t: f64,
        after: f64,
        y: &mut [f64],
    ) -> bool {
        // A condition that the clock has given up on can change at any time, as one on a state can.
        if self.watches_states() || self.scans() || run.engine.has_jump_terms() {
            return false;
        }
        let due = self.due_on_time(run, t, after, y);
        if due.iter().any(|root| self.conditions[root.condition].in_equations) {
            return false;
        }
        self.clock = after;
        let arrival = Arrival { h: 0.0, step_start: &[], inside: None, t_error: 0.0 };
        let mut instant = self.instant(run, t, y, &arrival, &[]);
        self.classify(run, &mut instant);
        self.waiting = self.newly_due(run, &due, &instant.modes);
        self.ahead = if self.waiting.is_empty() { Ahead::Unknown } else { Ahead::Firing(t) };
        self.update_scanned();
        true
    }

    pub(super) fn instant<'i>(
        &self,
        run: &mut Run<'_>,
        t: f64,
        y: &'i mut [f64],
        arrival: &Arrival<'_>,
        deferred: &'i [Root],
    ) -> Instant<'i> {
        let errors = if self.watches_states() { arrival.rounding(run, y) } else { Vec::new() };
        let t_error = arrival.t_error + f64::EPSILON * t.abs();
        Instant {
            t,
            h: arrival.h,
            t_error,
            y,
            errors,
            arguments: Vec::new(),
            modes: self.conditions.iter().map(|condition| condition.mode).collect(),
            pinned: Vec::new(),
            leaving: BTreeMap::new(),
            deferred,
            outcome: Outcome::default(),
            has_queued: false,
        }
    }

    pub(super) fn watches_states(&self) -> bool {
        self.conditions.iter().any(|condition| !condition.time_only)
    }

    /// Ends the solve if a condition crosses so often, and so slightly, that the steps allowed would
    /// never get to the end.
    pub(super) fn check_pace(
        &mut self,
        run: &mut Run<'_>,
        t: f64,
        root: &Root,
    ) -> Result<(), Error> {
        let (condition, limit) = (&mut self.conditions[root.condition], run.options.step_limit());
        match condition.count_crossing(t, root.error) {
            Some(gap) if gap * limit as f64 <= (self.end - t).abs() => {
                let kind = match condition.in_equations {
                    true => ErrorKind::Chattering { condition: self.text(root.condition) },
                    false => ErrorKind::Accumulation { condition: self.event_label(run, root) },
                };
                Err(run.failure(t, kind))
            }
            _ => Ok(()),
        }
    }

    /// What the engine is told of the roots.
    pub(super) fn triggers(&self, roots: &[Root]) -> Vec<Trigger> {
        let trigger = |&Root { condition, .. }: &Root| match self.conditions[condition].is_sliding()
        {
            true => Trigger::EndOfSliding(condition),
            false => Trigger::Root(condition),
        };
        roots.iter().map(trigger).collect()
    }

    /// Settles `roots`, and leaves those in `deferred` as they are.
    pub(super) fn resolve(
        &mut self,
        run: &mut Run<'_>,
        t: f64,
        y: &mut [f64],
        arrival: &Arrival<'_>,
        [roots, deferred]: [&[Root]; 2],
    ) -> Result<Outcome, Error> {
        let mut instant = self.instant(run, t, y, arrival, deferred);
        let branches = self.branches.clone();
        let shape = run.engine.hybrid().shape();
        let on_arrival = instant.y[..if shape.lags > 0 { shape.states } else { 0 }].to_vec();
        let departure = Departure { t, triggers: &self.triggers(roots), inside: arrival.inside };
        self.evaluate(run, t, instant.y);
        self.pin(run, &mut instant, roots);

        let mut departed = roots.iter().any(|root| self.conditions[root.condition].in_equations);
        if departed {
            self.depart(run, &mut instant, &departure)?;
            self.note_rates(run, &mut instant);
        }
        for pin in &instant.pinned {
            let condition = &mut self.conditions[pin.condition];
            if !condition.is_sliding() {
                condition.hold(pin.limit.mode(pin.side));
            }
        }
        self.publish(run);
        // An event at this instant may yet take the solution away from a limit that has no way on.
        let mut sides = Ok(());
        if departed {
            self.reconcile(run, &mut instant)?;
            sides = self.choose_sides(run, &mut instant, Occasion::Arrival);
            self.withdraw(run, &mut instant);
        } else {
            self.classify(run, &mut instant);
        }

        let mut firing = self.due(run, t, roots, &instant.modes);
        for round in 0.. {
            if firing.is_empty() && self.leave_surfaces(run, &mut instant)? {
                firing = self.newly_true(run);
            }
            let Some(&first) = firing.first() else { break };
            // In an avalanche each cell has a round of its own.
            if round == ROUNDS + self.handlers.len() {
                let condition = self.handlers[first].label();
                return Err(run.failure(t, ErrorKind::Accumulation { condition }));
            }
            let assigns = firing.iter().any(|&handler| self.handlers[handler].assigns);
            if assigns && !core::mem::replace(&mut departed, true) {
                self.depart(run, &mut instant, &departure)?;
                self.note_rates(run, &mut instant);
            }
            if assigns && round == 0 {
                self.postpone(run, &mut instant);
            }
            for handler in firing {
                self.fire(run, &mut instant, handler)?;
            }
            if assigns {
                sides = self.choose_sides(run, &mut instant, Occasion::Jump);
            }
            firing = self.newly_true(run);
            if assigns {
                firing.extend(self.rebound(run, &mut instant));
                firing.sort_unstable();
            }
        }
        if !instant.outcome.stopped {
            sides?;
        }

        let has_changed =
            |(it, mode): (&Condition, &f64)| it.in_equations && it.mode.to_bits() != mode.to_bits();
        instant.outcome.switched = instant.has_queued
            || self.branches != branches
            || self.conditions.iter().zip(&instant.modes).any(has_changed);
        if departed {
            run.engine.enter(t, instant.y)?;
            if !self.branches.surfaces.is_empty() {
                run.engine.project(t, instant.y);
            }
            // The state may have been moved, and the method's factors overwritten.
            instant.outcome.switched |=
                !self.branches.surfaces.is_empty() || run.engine.hybrid().has_dependent_states();
            self.mark_breakpoint(
                run,
                &instant,
                self.branches.surfaces != branches.surfaces,
                &on_arrival,
            );
        }
        self.close(run, &instant);
        Ok(instant.outcome)
    }

    /// Prepares for a change of the state or of the equations, which still have their old modes.
    fn depart(
        &mut self,
        run: &mut Run<'_>,
        instant: &mut Instant<'_>,
        departure: &Departure<'_>,
    ) -> Result<(), Error> {
        let mut departure = *departure;
        // At a root the algebraic states are interpolated. The old branch may have no solution here,
        // and the new one is solved for in any case.
        if departure.inside.is_some() && run.engine.hybrid().has_dependent_states() {
            departure.inside = None;
            if correct_interpolated(run, instant.t, instant.y).is_ok() {
                self.evaluate(run, instant.t, instant.y);
                instant.pinned.iter_mut().for_each(|pin| pin.value = self.arguments[pin.condition]);
            }
        }
        run.engine.leave(&departure, instant.y)
    }

    /// The events that the new modes and the time itself set off, in order.
    fn due(&mut self, run: &mut Run<'_>, t: f64, roots: &[Root], before: &[f64]) -> Vec<usize> {
        if !self.waiting.is_empty() {
            return core::mem::take(&mut self.waiting);
        }
        let mut firing = self.newly_due(run, roots, before);
        firing.extend(self.take_listed(t));
        firing.sort_by_key(|&handler| self.handlers[handler].written_order());
        firing
    }

    /// Those that the new modes set off, if they were `before` and have changed at `roots`.
    fn newly_due(&mut self, run: &mut Run<'_>, roots: &[Root], before: &[f64]) -> Vec<usize> {
        // An argument that has passed the limit of `==` was on it for an instant.
        let passage = |&Root { condition: i, .. }: &Root| {
            let Condition { ref kind, mode, .. } = self.conditions[i];
            kind.passes(before[i], mode).map(|on| (i, on, mode))
        };
        let passing: Vec<_> = roots.iter().filter_map(passage).collect();
        passing.iter().for_each(|&(i, on, _)| self.conditions[i].mode = on);
        self.publish(run);
        let mut firing = self.newly_true(run);
        if !passing.is_empty() {
            passing.iter().for_each(|&(i, _, beyond)| self.conditions[i].mode = beyond);
            self.publish(run);
            if firing.is_empty() {
                firing = self.newly_true(run);
            }
        }
        firing
    }

    /// Runs one event. If it spoils the state, that is put back.
    fn fire(
        &mut self,
        run: &mut Run<'_>,
        instant: &mut Instant<'_>,
        number: usize,
    ) -> Result<(), Error> {
        if self.enqueue(run, number, instant.t, instant.y)? {
            instant.has_queued = true;
            return Ok(());
        }
        let before = instant.y.to_vec();
        if self.handlers[number].assigns {
            let perturbed =
                self.handlers[number].perturbed(run, instant.t, &before, &instant.errors);
            let changed = self.handlers[number].assign(run, instant.t, instant.y).and_then(|()| {
                // An assigned value keeps as much of its old error as the assignment passes on.
                for (i, error) in instant
                    .errors
                    .iter_mut()
                    .enumerate()
                    .filter(|(i, _)| instant.y[*i] != before[*i])
                {
                    let passed = perturbed.as_ref().map_or(0.0, |it| (it[i] - instant.y[i]).abs());
                    *error = error.min(passed).max(ROUNDING * instant.y[i].abs());
                }
                self.hold_discrete(run, instant.y);
                self.reconcile(run, instant)
            });
            if let Err(error) = changed {
                instant.y.copy_from_slice(&before);
                return Err(error);
            }
        }
        let handler = &self.handlers[number];
        instant.outcome.jumped |= handler.assigns;
        instant.outcome.stopped |= handler.stops;
        handler.record(run, instant.t, &before, instant.y);
        Ok(())
    }

    fn hold_discrete(&mut self, run: &mut Run<'_>, y: &[f64]) {
        if run.engine.hybrid().shape().discrete > 0 {
            run.engine.hold_discrete(y);
            self.ahead = Ahead::Unknown;
        }
    }
}
