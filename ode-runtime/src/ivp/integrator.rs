//! Stepping by hand.

use super::solution::typed;
use super::{Closures, Ivp, Solver, Stats};
use crate::driver::record::{Event, Record};
use crate::driver::{Options, Pause, Target};
use crate::error::{Error, ErrorKind, invalid, unsupported};
use crate::evaluation::Work;
use crate::method::{Auto, Method};
use crate::model::{Flat, Model};
use alloc::vec::Vec;
use core::fmt;

/// A problem that is advanced piece by piece, for control loops and simulations.
///
/// The method keeps its step size and its history from one call to the next, until the state or the
/// model is changed. Only the events are stored. `max_steps` applies to each call.
///
/// ```
/// use ode_runtime::prelude::*;
///
/// let power = 0.0;
/// let room = ode_system! { dT/dt = power - 0.1*(T - 10); };
/// let mut run = Ivp::new(&room, [10.0], 0.0..f64::INFINITY).integrator()?;
/// for minute in 1..=60 {
///     let temperature = run.advance_to(f64::from(minute))?.T;
///     run.update_model(|room| room.power = 1.0 + 0.5*(20.0 - temperature))?;
/// }
/// assert!((run.state().T - 20.0).abs() < 1e-3);
/// # Ok::<(), ode_runtime::Error>(())
/// ```
pub struct Integrator<'a, M: Model, Me: Method = Auto> {
    original: &'a M,
    updated: Option<M>,
    solver: Solver<M, Me>,
    options: Options,
    closures: Closures<'a, M::State>,
    record: Record,
    state: M::State,
    events: Vec<Event<M::State>>,
}

impl<'a, M: Model, Me: Method> Integrator<'a, M, Me> {
    pub(super) fn new(ivp: Ivp<'a, M, Me>) -> Result<Self, Error> {
        let Ivp { model, y0, span, method, options, closures, .. } = ivp;
        let solver = Solver::new(model, &y0, span, &method, &options)?;
        let (record, events) = (Record::new(Some(Vec::new()), false), Vec::new());
        let mut integrator = Self {
            original: model,
            updated: None,
            solver,
            options,
            closures,
            record,
            state: y0,
            events,
        };
        integrator.settle()?;
        Ok(integrator)
    }

    fn run(&mut self, target: Target<'_>) -> Result<&M::State, Error> {
        let model = self.updated.as_ref().unwrap_or(self.original);
        let record = Some(&mut self.record);
        let result = self.solver.advance(
            model,
            &mut self.closures.hooks(model, &self.state),
            record,
            &self.options,
            target,
        );
        Flat::read(&mut self.state, self.solver.session.y.as_ref());
        let fired = self.record.events.drain(..);
        self.events.extend(fired.map(|event| event.map(|y| typed(&self.state, &y))));
        result.map(|()| &self.state)
    }

    /// Makes the algebraic states consistent without moving.
    fn settle(&mut self) -> Result<(), Error> {
        self.solver.session.driver.disturb();
        self.run(Target::to(self.time())).map(drop)
    }

    /// Advances to exactly `t`, or to an event that stops before it.
    ///
    /// # Errors
    /// If `t` is not between the present time and the end of the span, or the solution cannot be
    /// continued. The integrator then stands at the last good point.
    pub fn advance_to(&mut self, t: f64) -> Result<&M::State, Error> {
        let driver = &self.solver.session.driver;
        if !t.is_finite() {
            return Err(invalid("advance_to", t, "finite"));
        }
        // A time that was summed from many intervals may miss the end by their rounding.
        let beyond = (t - driver.end) * driver.direction;
        let end = if beyond > 0.0 && beyond <= 1e-12 * (driver.end - driver.start).abs() {
            driver.end
        } else {
            t
        };
        if (end - driver.t) * driver.direction < 0.0 || (driver.end - end) * driver.direction < 0.0
        {
            return Err(ErrorKind::OutsideSpan { t, start: driver.t, end: driver.end }.into());
        }
        self.run(Target::to(end))
    }

    /// Takes one step of the method's own choice; none at the end of the span.
    ///
    /// # Errors
    /// If the span is endless, or the solution cannot be continued.
    pub fn step(&mut self) -> Result<&M::State, Error> {
        let end = self.solver.session.driver.end;
        if end.is_infinite() {
            return Err(unsupported(
                "step",
                "an endless span",
                "give the span an end, or use `advance_to`",
            ));
        }
        self.run(Target { pause: Pause::AfterOneStep, ..Target::to(end) })
    }

    /// The present time.
    pub fn time(&self) -> f64 {
        self.solver.session.driver.t
    }

    /// The present state.
    pub fn state(&self) -> &M::State {
        &self.state
    }

    /// The model with its present parameters.
    pub fn model(&self) -> &M {
        self.updated.as_ref().unwrap_or(self.original)
    }

    /// Whether an event stopped the last call. The next call goes on from there.
    pub fn stopped(&self) -> bool {
        self.solver.session.driver.stopped
    }

    /// The events so far.
    pub fn events(&self) -> &[Event<M::State>] {
        &self.events
    }

    /// The work so far.
    pub fn stats(&self) -> Stats {
        Stats::new(&self.solver.session.driver, self.solver.work.counts, &self.record)
    }

    /// Changes the state. As at the start, conditions that this makes true do not fire.
    ///
    /// # Errors
    /// If the new state is invalid; the old one is then kept.
    pub fn update_state(&mut self, change: impl FnOnce(&mut M::State)) -> Result<(), Error> {
        let (mut state, mut y) = (self.state.clone(), self.solver.session.y.clone());
        change(&mut state);
        self.solver.work.load(self.model(), &state, y.as_mut())?;
        core::mem::swap(&mut self.solver.session.y, &mut y);
        self.settle().inspect_err(|_| {
            Flat::read(&mut self.state, y.as_ref());
            self.solver.session.y = y;
        })
    }

    /// Changes the parameters of the integrator's own copy of the model. Sizes must stay as they are.
    ///
    /// # Errors
    /// If the new model is invalid; the old one is then kept.
    pub fn update_model(&mut self, change: impl FnOnce(&mut M)) -> Result<(), Error>
    where
        M: Clone,
    {
        let mut model = self.model().clone();
        change(&mut model);
        let mut work = Work::new(&model)?;
        work.load(&model, &self.state, self.solver.session.y.as_mut())?;
        work.inherit(&self.solver.work);
        let old = (self.updated.replace(model), core::mem::replace(&mut self.solver.work, work));
        let result = self.adapt(old.1.is_degenerate()).and_then(|()| self.settle());
        if result.is_err() {
            let was_degenerate = self.solver.work.is_degenerate();
            (self.updated, self.solver.work) = old;
            self.adapt(was_degenerate)?;
        }
        result
    }

    fn adapt(&mut self, was_degenerate: bool) -> Result<(), Error> {
        let model = self.updated.as_ref().unwrap_or(self.original);
        self.solver.adapt(model, &self.options, was_degenerate)
    }
}

impl<M: Model, Me: Method> fmt::Debug for Integrator<'_, M, Me> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Integrator");
        fields.field("time", &self.time()).field("state", &self.state).finish_non_exhaustive()
    }
}
