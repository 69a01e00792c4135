//! Events and callbacks given at run time.

use crate::driver::{Hooks, Reaction, Source};
use crate::error::Error;
use crate::system::{Flat, Model};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::borrow::Borrow;
use core::fmt;
use core::ops::ControlFlow;

type Function<'a, S> = Box<dyn Fn(f64, &S) -> f64 + 'a>;
type Change<'a, S> = Box<dyn FnMut(f64, &mut S) + 'a>;
type Observer<'a, S> = Box<dyn FnMut(Progress<'_, S>) -> ControlFlow<()> + 'a>;

/// What makes an event fire. See [`Ivp::on`](crate::Ivp::on).
///
/// - Rising and falling are along the direction of the solve. A function that is already at or past
///   zero at the start does not fire, so a solve can resume from where an event stopped it.
/// - Every listed time in the span fires, both ends included; but a stop at the start does not.
/// - Events at one instant all fire: the model's `when` blocks first, then these, each group in the
///   order given. Each sees what those before it changed. Any that this makes true fire next.
///
/// ```
/// use ode_runtime::prelude::*;
///
/// let drug = ode_system! { dc/dt = -0.1*c; };
/// let solution = Ivp::new(&drug, [0.0], 0.0..100.0)
///     .on(Trigger::times([0.0, 12.0]), Action::change(|_, y| y.c += 1.0))
///     .on(Trigger::falling(|_, y| y.c - 0.1), Action::stop())
///     .solve()?;
/// assert_eq!(solution.events().len(), 3);
/// # Ok::<(), ode_runtime::Error>(())
/// ```
pub struct Trigger<'a, S> {
    source: Source,
    function: Option<Function<'a, S>>,
}

impl<'a, S> Trigger<'a, S> {
    /// Fires as `function(t, y)` rises to zero. The function should be continuous.
    pub fn rising(function: impl Fn(f64, &S) -> f64 + 'a) -> Self {
        Self { source: Source::Rising, function: Some(Box::new(function)) }
    }

    /// Fires as `function(t, y)` falls to zero.
    pub fn falling(function: impl Fn(f64, &S) -> f64 + 'a) -> Self {
        Self::rising(move |t, y| -function(t, y))
    }

    /// Fires as `function(t, y)` reaches zero from either side.
    pub fn crossing(function: impl Fn(f64, &S) -> f64 + 'a) -> Self {
        Self { source: Source::Crossing, function: Some(Box::new(function)) }
    }

    /// Fires at each of these times, in any order; one listed twice fires twice. The solver ends a step
    /// on each. Those outside the span are never reached.
    pub fn times(times: impl IntoIterator<Item = impl Borrow<f64>>) -> Self {
        Self {
            source: Source::Times(times.into_iter().map(|t| *t.borrow()).collect()),
            function: None,
        }
    }
}

impl<S> fmt::Debug for Trigger<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trigger").finish_non_exhaustive()
    }
}

/// What an event does. Every event is listed in [`Solution::events`](crate::Solution::events).
pub struct Action<'a, S> {
    change: Option<Change<'a, S>>,
    stops: bool,
}

impl<'a, S> Action<'a, S> {
    /// Nothing but that.
    pub fn record() -> Self {
        Self { change: None, stops: false }
    }

    /// Ends the solve, successfully, with the event as its last point.
    pub fn stop() -> Self {
        Self::record().and_stop()
    }

    /// Changes the state. The method then starts afresh.
    pub fn change(change: impl FnMut(f64, &mut S) + 'a) -> Self {
        Self { change: Some(Box::new(change)), stops: false }
    }

    /// Also ends the solve.
    #[must_use]
    pub fn and_stop(self) -> Self {
        Self { stops: true, ..self }
    }
}

impl<S> fmt::Debug for Action<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Action").field("stops", &self.stops).finish_non_exhaustive()
    }
}

/// Where a solve stands after a step. See [`Ivp::on_step`](crate::Ivp::on_step).
#[derive(Debug)]
#[non_exhaustive]
pub struct Progress<'a, S> {
    /// The time.
    pub t: f64,
    /// The state, after any events at this time.
    pub state: &'a S,
    /// How much of the span is done, from 0 to 1.
    pub fraction: f64,
    /// The steps so far.
    pub steps: usize,
}

/// The closures of one problem.
pub(crate) struct Closures<'a, S> {
    pub events: Vec<(Trigger<'a, S>, Action<'a, S>)>,
    pub observers: Vec<Observer<'a, S>>,
}

impl<S> Default for Closures<'_, S> {
    #[inline]
    fn default() -> Self {
        Self { events: Vec::new(), observers: Vec::new() }
    }
}

impl<'a, S> Closures<'a, S> {
    /// The closures as the driver calls them. `template` has the model's array lengths.
    #[inline]
    pub fn hooks<'h, M: Model<State = S>>(
        &'h mut self,
        model: &'h M,
        template: &'h S,
    ) -> Typed<'h, 'a, M> {
        Typed { closures: self, model, template, state: None }
    }
}

/// Converts between the driver's flat states and the closures' typed ones.
pub(crate) struct Typed<'h, 'a, M: Model> {
    closures: &'h mut Closures<'a, M::State>,
    model: &'h M,
    template: &'h M::State,
    state: Option<M::State>,
}

fn load<'s, S: Flat + Clone>(slot: &'s mut Option<S>, template: &S, y: &[f64]) -> &'s mut S {
    let state = slot.get_or_insert_with(|| template.clone());
    Flat::read(state, &y[..Flat::count(template)]);
    state
}

impl<M: Model> Hooks for Typed<'_, '_, M> {
    fn reactions(&self) -> Vec<Reaction> {
        let describe = |(trigger, action): &(Trigger<'_, _>, Action<'_, _>)| Reaction {
            source: trigger.source.clone(),
            stops: action.stops,
            assigns: action.change.is_some(),
        };
        self.closures.events.iter().map(describe).collect()
    }

    fn arguments(&mut self, t: f64, y: &[f64], arguments: &mut [f64]) {
        let state = load(&mut self.state, self.template, y);
        let functions = self.closures.events.iter().filter_map(|event| event.0.function.as_ref());
        arguments.iter_mut().zip(functions).for_each(|(g, function)| *g = function(t, state));
    }

    fn act(&mut self, reaction: usize, t: f64, y: &mut [f64]) -> Result<(), Error> {
        let mut state = self.template.clone();
        let y = &mut y[..Flat::count(&state)];
        Flat::read(&mut state, y);
        if let Some(change) = &mut self.closures.events[reaction].1.change {
            change(t, &mut state);
        }
        M::check_state(self.model, &M::shape(self.model)?, &state)?;
        Flat::write(&state, y);
        Ok(())
    }

    fn observes(&self) -> bool {
        !self.closures.observers.is_empty()
    }

    fn observe(&mut self, t: f64, y: &[f64], fraction: f64, steps: usize) -> ControlFlow<()> {
        let state = &*load(&mut self.state, self.template, y);
        let mut observers = self.closures.observers.iter_mut();
        observers.try_for_each(|observer| observer(Progress { t, state, fraction, steps }))
    }
}
