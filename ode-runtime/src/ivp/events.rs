//! Events and callbacks given at run time.

use crate::driver::{Hooks, Reaction, Source};
use crate::error::Error;
use crate::model::{Flat, Model};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::borrow::Borrow;
use core::fmt;
use core::ops::ControlFlow;

type Function<'a, S> = Box<dyn Fn(f64, &S) -> f64 + 'a>;
type Change<'a, S> = Box<dyn FnMut(f64, &mut S) + 'a>;
type Observer<'a, S> = Box<dyn FnMut(Progress<'_, S>) -> ControlFlow<()> + 'a>;

/// An event that waits for its action: what [`Ivp::on_times`](crate::Ivp::on_times) and its kin return.
///
/// Every event that fires is listed in [`Solution::events`](crate::Solution::events).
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
///     .on_times([0.0, 12.0])
///     .change(|_, y| y.c += 1.0)
///     .on_falling(|_, y| y.c - 0.1)
///     .stop()
///     .solve()?;
/// assert_eq!(solution.events().len(), 3);
/// # Ok::<(), ode_runtime::Error>(())
/// ```
#[must_use = "an event needs an action: `record`, `stop` or `change`"]
pub struct Trigger<'a, S, Builder> {
    builder: Builder,
    events: fn(&mut Builder) -> &mut Events<'a, S>,
    source: Source,
    function: Option<Function<'a, S>>,
}

impl<'a, S, Builder> Trigger<'a, S, Builder> {
    pub(crate) fn new(
        builder: Builder,
        events: fn(&mut Builder) -> &mut Events<'a, S>,
        source: Source,
        function: Option<Function<'a, S>>,
    ) -> Self {
        Self { builder, events, source, function }
    }

    fn then(self, change: Option<Change<'a, S>>, stops: bool) -> Builder {
        let Self { mut builder, events, source, function } = self;
        let reaction = Reaction { source, stops, assigns: change.is_some() };
        events(&mut builder).rules.push(Rule { reaction, function, change });
        builder
    }

    /// Only lists the event.
    pub fn record(self) -> Builder {
        self.then(None, false)
    }

    /// Ends the solve, successfully, with the event as its last point.
    pub fn stop(self) -> Builder {
        self.then(None, true)
    }

    /// Changes the state. The method then starts afresh.
    pub fn change(self, change: impl FnMut(f64, &mut S) + 'a) -> Builder {
        self.then(Some(Box::new(change)), false)
    }

    /// Changes the state, and ends the solve.
    pub fn change_and_stop(self, change: impl FnMut(f64, &mut S) + 'a) -> Builder {
        self.then(Some(Box::new(change)), true)
    }
}

impl<S, Builder> fmt::Debug for Trigger<'_, S, Builder> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trigger").finish_non_exhaustive()
    }
}

/// The methods that begin an event. They are on the builder, and not constructors of their own, since
/// only there can the compiler infer the closures' arguments.
macro_rules! event_setters {
    ($state:ty, $events:expr) => {
        /// Begins an event that fires as the continuous `function(t, y)` rises to zero.
        pub fn on_rising(
            self,
            function: impl Fn(f64, &$state) -> f64 + 'a,
        ) -> Trigger<'a, $state, Self> {
            Trigger::new(self, $events, Source::Rising, Some(Box::new(function)))
        }

        /// Begins an event that fires as the continuous `function(t, y)` falls to zero.
        pub fn on_falling(
            self,
            function: impl Fn(f64, &$state) -> f64 + 'a,
        ) -> Trigger<'a, $state, Self> {
            self.on_rising(move |t, y| -function(t, y))
        }

        /// Begins an event that fires as the continuous `function(t, y)` reaches zero from either side.
        pub fn on_crossing(
            self,
            function: impl Fn(f64, &$state) -> f64 + 'a,
        ) -> Trigger<'a, $state, Self> {
            Trigger::new(self, $events, Source::Crossing, Some(Box::new(function)))
        }

        /// Begins an event that fires at each of these times, in any order; twice at one listed twice.
        /// The solver ends a step on each. Those outside the span are never reached.
        pub fn on_times(
            self,
            times: impl IntoIterator<Item = impl Borrow<f64>>,
        ) -> Trigger<'a, $state, Self> {
            let times = times.into_iter().map(|t| *t.borrow()).collect();
            Trigger::new(self, $events, Source::Times(times), None)
        }
    };
}
pub(super) use event_setters;

struct Rule<'a, S> {
    reaction: Reaction,
    function: Option<Function<'a, S>>,
    change: Option<Change<'a, S>>,
}

/// The run-time events of one member of an ensemble. See [`Ensemble::events`](crate::Ensemble::events).
#[must_use]
pub struct Events<'a, S> {
    rules: Vec<Rule<'a, S>>,
}

impl<'a, S> Events<'a, S> {
    event_setters!(S, |events| events);
}

impl<S> fmt::Debug for Events<'_, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.rules.iter().map(|rule| &rule.reaction)).finish()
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
    pub events: Events<'a, S>,
    pub observers: Vec<Observer<'a, S>>,
}

impl<S> Default for Closures<'_, S> {
    #[inline]
    fn default() -> Self {
        Self { events: Events { rules: Vec::new() }, observers: Vec::new() }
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
        self.closures.events.rules.iter().map(|rule| rule.reaction.clone()).collect()
    }

    fn arguments(&mut self, t: f64, y: &[f64], arguments: &mut [f64]) {
        let state = load(&mut self.state, self.template, y);
        let functions = self.closures.events.rules.iter().filter_map(|rule| rule.function.as_ref());
        arguments.iter_mut().zip(functions).for_each(|(g, function)| *g = function(t, state));
    }

    fn act(&mut self, reaction: usize, t: f64, y: &mut [f64]) -> Result<(), Error> {
        let mut state = self.template.clone();
        let y = &mut y[..Flat::count(&state)];
        Flat::read(&mut state, y);
        if let Some(change) = &mut self.closures.events.rules[reaction].change {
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
