//! What happens at one time: modes change, events fire, and those change further modes in turn.

use super::clock::Ahead;
use super::condition::{Limit, Status};
use super::expansion::Origin;
use super::sides::Occasion;
use super::{Run, Watcher};
use crate::driver::consistent::make_consistent;
use crate::driver::engine::{Departure, Trigger};
use crate::error::{Error, ErrorKind};
use crate::model::SwitchKind;
use alloc::vec::Vec;

/// The relative error that rounding may have left in a state or a time. What differs by less is equal.
pub const ROUNDING: f64 = 1e-13;
/// The algebraic states are known to this fraction of their tolerance.
const CONSISTENT: f64 = 1e-3;
/// An argument that is further beyond its limit at a root than this fraction of its range has jumped.
const JUMP: f64 = 1e-8;
/// The most rounds of changes that cause further changes at one instant.
pub const ROUNDS: usize = 100;

/// What an instant changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    /// The equations took another branch.
    pub switched: bool,
    /// The state was changed, so that the last step says nothing of the next.
    pub jumped: bool,
    /// An event asked to stop.
    pub stopped: bool,
}

impl Outcome {
    /// What this and another instant changed together.
    pub fn and(self, other: Self) -> Self {
        Self {
            switched: self.switched || other.switched,
            jumped: self.jumped || other.jumped,
            stopped: self.stopped || other.stopped,
        }
    }
}

/// A condition that crosses its limit.
#[derive(Clone, Copy, Debug)]
pub struct Root {
    pub condition: usize,
    /// 1 if the argument rises, and -1 if it falls.
    pub side: f64,
    /// The error that the tolerances allow in the argument.
    pub error: f64,
}

/// How the solution came to an instant.
#[derive(Clone, Copy)]
pub struct Arrival<'a> {
    /// The step that led here, or any signed length of time that is typical of the solve.
    pub h: f64,
    /// The state at the start of that step.
    pub step_start: &'a [f64],
    /// For a root, the state just before it.
    pub inside: Option<&'a [f64]>,
    /// How far the time is from the true one.
    pub t_error: f64,
}

impl Arrival<'_> {
    /// How far rounding may have put each of the model's states from the true one.
    pub fn rounding(&self, run: &mut Run<'_>, y: &[f64]) -> Vec<f64> {
        let model = run.engine.hybrid();
        let error = |i: usize| {
            let located = self.inside.map_or(0.0, |inside| (y[i] - inside[i]).abs());
            let is_algebraic = model.mass().is_some_and(|mass| mass[i] == 0.0);
            let iterated =
                if is_algebraic { CONSISTENT * run.control.tolerance(i, y[i]) } else { 0.0 };
            ROUNDING * (y[i].abs() + (y[i] - self.step_start[i]).abs()) + 2.0 * located + iterated
        };
        (0..model.shape().states).map(error).collect()
    }
}

/// A condition that came to its limit at this instant, or was sliding on it. Its side is a matter of
/// derivatives, and not of the rounded value of its argument, for as long as that stays where it is.
#[derive(Clone, Copy, Debug)]
pub struct Pinned {
    pub condition: usize,
    pub limit: Limit,
    /// The argument on arrival, and by how much solving the algebraic equations again can move it.
    pub value: f64,
    pub play: f64,
    /// The side to which it crossed, or zero if it was sliding.
    pub side: f64,
    /// The rate of the argument before any event.
    pub rate: f64,
    /// The argument has moved since, so that it decides the mode again.
    pub has_moved: bool,
}

impl Pinned {
    /// A condition that lies on a limit with the argument `value`, and has not crossed it.
    pub fn at(condition: usize, limit: Limit, value: f64) -> Self {
        Self { condition, limit, value, play: 0.0, side: 0.0, rate: f64::NAN, has_moved: false }
    }

    /// Whether it has crossed to a mode that it does not have on the limit itself, as `y < 0` has when
    /// `y` falls.
    pub fn is_strict(&self) -> bool {
        self.side != 0.0 && self.limit.on == self.limit.mode(-self.side)
    }
}

/// The work on one instant.
pub struct Instant<'i> {
    pub t: f64,
    pub h: f64,
    pub t_error: f64,
    pub y: &'i mut [f64],
    /// How far rounding may have put each of the model's states from the true one.
    pub errors: Vec<f64>,
    pub pinned: Vec<Pinned>,
    /// Roots that a later instant at the same time will settle.
    pub deferred: &'i [Root],
    pub outcome: Outcome,
}

impl Instant<'_> {
    pub fn origin(&self) -> Origin<'_> {
        Origin { t: self.t, t_error: self.t_error, y: self.y, errors: &self.errors, h: self.h }
    }

    /// The pin of a condition, if that still holds it.
    pub fn pin(&self, condition: usize) -> Option<&Pinned> {
        let position = self.pinned.binary_search_by_key(&condition, |pin| pin.condition).ok()?;
        Some(&self.pinned[position]).filter(|pin| !pin.has_moved)
    }

    /// Pins a condition, unless it is pinned already.
    pub fn add_pin(&mut self, pin: Pinned) {
        match self.pinned.binary_search_by_key(&pin.condition, |pin| pin.condition) {
            Ok(position) if self.pinned[position].has_moved => self.pinned[position] = pin,
            Ok(_) => {}
            Err(position) => self.pinned.insert(position, pin),
        }
    }

    pub fn is_deferred(&self, condition: usize) -> bool {
        self.deferred.iter().any(|root| root.condition == condition)
    }
}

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
            let due = self.due_on_time(run, t, after, y);
            roots.extend(due.into_iter().map(|condition| Root {
                condition,
                side: 0.0,
                error: 0.0,
            }));
        }
        roots.sort_by_key(|root| root.condition);
        self.add_ties(run, t, y, arrival, &mut roots);
        self.resolve_ties(run, t, y, arrival, &roots)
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
            pinned: Vec::new(),
            deferred,
            outcome: Outcome::default(),
        }
    }

    pub(super) fn watches_states(&self) -> bool {
        self.conditions.iter().any(|condition| !condition.time_only)
    }

    /// Ends the solve if a condition crosses so often, and so slightly, that the steps allowed would
    /// never get to the end.
    fn check_pace(&mut self, run: &mut Run<'_>, t: f64, root: &Root) -> Result<(), Error> {
        let (condition, limit) = (&mut self.conditions[root.condition], run.options.step_limit());
        match condition.count_crossing(t, root.error) {
            Some(gap) if gap * limit as f64 <= (self.end - t).abs() => {
                let in_equations = condition.in_equations;
                let condition = self.text(root.condition);
                let kind = match in_equations {
                    true => ErrorKind::Chattering { condition },
                    false => ErrorKind::Accumulation { condition },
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
        let before: Vec<f64> = self.conditions.iter().map(|condition| condition.mode).collect();
        let branches = self.branches.clone();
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

        let mut firing = self.due(run, t, roots, &before);
        for round in 0.. {
            let Some(&first) = firing.first() else { break };
            if round == ROUNDS {
                let condition = self.handlers[first].label();
                return Err(run.failure(t, ErrorKind::Accumulation { condition }));
            }
            let assigns = firing.iter().any(|&handler| self.handlers[handler].assigns);
            if assigns && !core::mem::replace(&mut departed, true) {
                self.depart(run, &mut instant, &departure)?;
            }
            if assigns && round == 0 {
                self.note_rates(run, &mut instant);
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

        let has_changed = |(it, mode): (&super::Condition, &f64)| {
            it.in_equations && it.mode.to_bits() != mode.to_bits()
        };
        instant.outcome.switched =
            self.branches != branches || self.conditions.iter().zip(&before).any(has_changed);
        if departed {
            run.engine.enter(t, instant.y)?;
            if !self.branches.surfaces.is_empty() {
                run.engine.project(t, instant.y);
            }
            // The state may have been moved, and the method's factors overwritten.
            instant.outcome.switched |=
                !self.branches.surfaces.is_empty() || run.engine.hybrid().mass().is_some();
        }
        self.close(run, &instant);
        Ok(instant.outcome)
    }

    /// Pins the roots on states and the switches that are sliding, at the latest arguments.
    fn pin(&mut self, run: &mut Run<'_>, instant: &mut Instant<'_>, roots: &[Root]) {
        let has_algebraic = run.engine.hybrid().mass().is_some();
        let mut roots = roots.iter().peekable();
        for (i, condition) in self.conditions.iter().enumerate() {
            let root = roots.next_if(|root| root.condition == i);
            let (value, limit) = (self.arguments[i], condition.limit_near(self.arguments[i]));
            // An argument that jumps over its limit, as one from Rust code can, does not lie on it.
            let is_on_limit = |root: &Root| {
                (value - limit.value).abs() <= root.error.max(JUMP * condition.range())
            };
            if condition.is_sliding() || !condition.time_only && root.is_some_and(is_on_limit) {
                let side = root.map_or(0.0, |root| root.side);
                let play = if has_algebraic {
                    CONSISTENT * root.map_or(0.0, |root| root.error)
                } else {
                    0.0
                };
                instant.pinned.push(Pinned { side, play, ..Pinned::at(i, limit, value) });
            }
        }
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
        if departure.inside.is_some() && run.engine.hybrid().mass().is_some() {
            departure.inside = None;
            if make_consistent(run, instant.t, instant.y).is_ok() {
                self.evaluate(run, instant.t, instant.y);
                instant.pinned.iter_mut().for_each(|pin| pin.value = self.arguments[pin.condition]);
            }
        }
        run.engine.leave(&departure, instant.y)
    }

    /// The events that the new modes and the time itself set off, in order.
    fn due(&mut self, run: &mut Run<'_>, t: f64, roots: &[Root], before: &[f64]) -> Vec<usize> {
        // An argument that has changed sign was zero for an instant.
        let passes_zero = |&i: &usize| {
            self.conditions[i].kind == SwitchKind::Crossing
                && before[i] * self.conditions[i].mode < 0.0
        };
        let passing: Vec<usize> =
            roots.iter().map(|root| root.condition).filter(passes_zero).collect();
        passing.iter().for_each(|&i| self.conditions[i].mode = 0.0);
        self.publish(run);
        let mut firing = self.newly_true(run);
        if !passing.is_empty() {
            passing.iter().for_each(|&i| self.conditions[i].mode = -before[i]);
            self.publish(run);
            if firing.is_empty() {
                firing = self.newly_true(run);
            }
        }
        firing.extend(self.take_listed(t));
        firing.sort_unstable();
        firing
    }

    /// Runs one event. If it spoils the state, that is put back.
    fn fire(
        &mut self,
        run: &mut Run<'_>,
        instant: &mut Instant<'_>,
        number: usize,
    ) -> Result<(), Error> {
        let before = instant.y.to_vec();
        if self.handlers[number].assigns {
            let changed = self.handlers[number].assign(run, instant.t, instant.y).and_then(|()| {
                // A value that has been assigned is exact, whatever was known of the old one.
                let states = instant.errors.iter_mut().zip(&*instant.y).zip(&before);
                states
                    .filter(|((_, y), old)| y != old)
                    .for_each(|((error, y), _)| *error = ROUNDING * y.abs());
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

    /// Brings the modes and the algebraic states into agreement with the state.
    pub(super) fn reconcile(
        &mut self,
        run: &mut Run<'_>,
        instant: &mut Instant<'_>,
    ) -> Result<(), Error> {
        let mut changed = self.classify(run, instant).unwrap_or(0);
        if run.engine.hybrid().mass().is_none() {
            return Ok(());
        }
        for _ in 0..ROUNDS {
            make_consistent(run, instant.t, instant.y)?;
            match self.classify(run, instant) {
                Some(switch) => changed = switch,
                None => return Ok(()),
            }
        }
        Err(run.failure(instant.t, ErrorKind::Chattering { condition: self.text(changed) }))
    }

    /// Gives each condition the mode of its argument, unless it is pinned. Returns a switch of the
    /// equations that has changed.
    fn classify(&mut self, run: &mut Run<'_>, instant: &mut Instant<'_>) -> Option<usize> {
        let is_ahead = (self.clock - instant.t) * self.direction > 0.0;
        let mut changed = None;
        // An argument reads only earlier modes, so each pass settles at least one more.
        for _ in 0..=self.conditions.len() {
            self.update_live(run);
            let mut settled = true;
            for time_only in [true, false] {
                if self.conditions.iter().all(|condition| condition.time_only != time_only) {
                    continue;
                }
                self.evaluate(
                    run,
                    if time_only && is_ahead { self.clock } else { instant.t },
                    instant.y,
                );
                if !time_only && self.unpin_moved(instant) {
                    settled = false;
                }
                for (i, condition) in self.conditions.iter_mut().enumerate() {
                    let g = self.arguments[i];
                    let is_open = condition.live && condition.time_only == time_only;
                    if is_open
                        && condition.is_outside(g)
                        && instant.pin(i).is_none()
                        && !instant.is_deferred(i)
                    {
                        condition.follow(g);
                        settled = false;
                        changed = condition.in_equations.then_some(i).or(changed);
                        if condition.timed {
                            self.ahead = Ahead::Unknown;
                        }
                    }
                }
            }
            if settled {
                break;
            }
            self.publish(run);
        }
        changed
    }

    /// Lets go of the pinned conditions whose arguments have moved, and of the surfaces of those that
    /// were sliding. Tells whether there were any.
    fn unpin_moved(&mut self, instant: &mut Instant<'_>) -> bool {
        let mut any = false;
        for pin in instant.pinned.iter_mut().filter(|pin| !pin.has_moved) {
            let g = self.arguments[pin.condition];
            let stays = (g - pin.value).abs() <= pin.play;
            if !stays {
                self.conditions[pin.condition].follow(g);
                (pin.has_moved, any) = (true, true);
            }
        }
        self.branches.surfaces.retain(|surface| self.conditions[surface.switch].is_sliding());
        any
    }

    /// Ends an instant. From here on each condition admits the argument that it has now.
    fn close(&mut self, run: &mut Run<'_>, instant: &Instant<'_>) {
        self.update_live(run);
        self.update_scanned();
        if self.watches_states() {
            self.evaluate(run, instant.t, instant.y);
            for &i in self.scanned.iter().filter(|&&i| !instant.is_deferred(i)) {
                let condition = &mut self.conditions[i];
                if !condition.time_only && !condition.is_sliding() {
                    condition.admit(self.arguments[i]);
                    condition.observe(self.arguments[i]);
                }
            }
        }
    }
}
