//! Steady states.

// These rules decide the result.
//
// 1. A root that Newton's method finds from the guess is the result, if it is isolated and turns no
//    state negative that the solution would not (`search`).
// 2. Otherwise the result is where the solution from the guess comes to rest, which pseudo-transient
//    continuation finds (`continuation`). The driver follows the solution for as long as its path can
//    matter (`transient`), and backward Euler steps of growing length do the rest (`solver`).
// 3. The solution is at rest when each state either moves by a negligible and shrinking amount, or
//    moves by no more than rounding explains in a step so long that rounding could use up the
//    tolerance (`rest`, `rounding`).
// 4. If the solution does not come to rest, Newton's isolated root stands, negative or not. Failing
//    that, a state at which the solution had all but stopped is accepted, or else a multiple root,
//    provided that every equation balances there (`search`).
// 5. If reactions conserve totals that the result has lost, or if there is no result, Newton's method
//    goes on from there with the conservation laws in place of equations (`totals`).
//
// All of them see the model with its time held (`frozen`), and measure each state by the largest
// value that it has had, so that units do not matter (`scales`).

mod continuation;
mod error;
mod frozen;
mod rest;
mod rounding;
mod scales;
mod search;
mod solver;
mod totals;
mod transient;
mod vector;

pub use error::{SteadyError, SteadyErrorKind};

use crate::driver::Options;
use crate::driver::options::{Tolerance, refuse_constraints_and_delays};
use crate::error::invalid;
use crate::evaluation::{Bound, Hybrid, Work};
use crate::method::{Radau, Scheme};
use crate::model::{Flat, Model};
use alloc::vec;
use core::fmt;

/// Steady states with the defaults, for every [`Model`].
pub trait SolveSteady: Model + Sized {
    /// A state near `guess` at which nothing changes. For options and rules see [`Steady`].
    ///
    /// # Errors
    /// As [`Steady::solve`].
    fn steady_state(
        &self,
        guess: impl Into<Self::State>,
    ) -> Result<Self::State, SteadyError<Self::State>> {
        Steady::new(self, guess).solve()
    }
}

impl<M: Model> SolveSteady for M {}

/// The search for a state at which every derivative is zero and every algebraic equation holds.
///
/// - An isolated steady state near the guess is found by Newton's method, whether it is stable or not.
/// - Where steady states are not isolated, as in a closed reaction system, the result is the one that
///   the solution from the guess runs into. So it has the guess's conserved totals.
/// - If Newton's method fails, or turns a state negative that the solution from the guess would not,
///   the result is again where that solution goes.
/// - Conditions in the equations are judged at the result. `when` blocks never fire, and discrete
///   variables keep the values that they have in the guess.
///
/// ```
/// use ode_runtime::prelude::*;
///
/// let isomers = ode_system! { da/dt = b - 3*a; db/dt = 3*a - b; };
/// let rest = Steady::new(&isomers, [8.0, 0.0]).rtol(1e-10).solve()?;
/// assert!((rest.a - 2.0).abs() < 1e-9 && (rest.b - 6.0).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "nothing is solved until `solve` is called"]
pub struct Steady<'a, M: Model> {
    model: &'a M,
    guess: M::State,
    time: f64,
    options: Options,
}

impl<'a, M: Model> Steady<'a, M> {
    /// The search for a steady state of `model`, starting from `guess`.
    pub fn new(model: &'a M, guess: impl Into<M::State>) -> Self {
        Self { model, guess: guess.into(), time: 0.0, options: Options::default() }
    }

    /// The relative tolerance, for all states or for each: 1e-6 by default, and at least 1e-14.
    ///
    /// The search ends once the states move by less than `atol + rtol*|y|`. Values above 1e-4 count
    /// as 1e-4, since a looser test would take slow growth for rest.
    pub fn rtol(mut self, rtol: impl Into<Tolerance>) -> Self {
        self.options.rtol = Some(rtol.into());
        self
    }

    /// The absolute tolerance, for all states or for each. By default it is 1e-12 of the largest
    /// value that the state has had in the search, so that the choice of units does not matter;
    /// or `rtol` of that value, if rounding allows no better.
    pub fn atol(mut self, atol: impl Into<Tolerance>) -> Self {
        self.options.atol = Some(atol.into());
        self
    }

    /// Keeps the named states, arrays or cells from falling below zero. Such a state is also steady
    /// when it rests at zero and its equation would take it lower.
    pub fn non_negative(mut self, states: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.options.non_negative.extend(states.into_iter().map(|name| name.as_ref().into()));
        self
    }

    /// The most steps spent on following the solution from the guess: 2,000 by default. After them
    /// the search goes on with long steps that damp oscillations.
    pub fn max_steps(mut self, steps: usize) -> Self {
        self.options.max_steps = Some(steps);
        self
    }

    /// How linear systems are solved. By default their structure and their cost decide.
    pub fn linear_solver(mut self, solver: crate::LinearSolver) -> Self {
        self.options.linear_solver = solver;
        self
    }

    /// The value at which the independent variable is held, for a forced model: 0 by default.
    pub fn time(mut self, t: f64) -> Self {
        self.time = t;
        self
    }

    /// Finds the steady state.
    ///
    /// # Errors
    /// If the model, a value or an option is invalid, or no steady state is found. The error then
    /// holds the state that came nearest.
    pub fn solve(self) -> Result<M::State, SteadyError<M::State>> {
        let Self { model, guess: mut state, time, options } = self;
        if !time.is_finite() {
            return Err(invalid("time", time, "finite").into());
        }
        let mut work = Work::new(model)?;
        let mut y = vec![0.0; work.dim()];
        work.load(model, &state, &mut y)?;
        let bound = &mut Bound::new(model, &mut work);
        let setup = options.check(&Scheme::info(&Radau::default()), bound)?;
        refuse_constraints_and_delays::<M>("Steady")?;
        bound.complete_state(time, &mut y);
        let guess = const { !M::NETWORK.species.is_empty() }.then(|| state.clone());
        let mut failure = search::search(bound, time, &options, setup, &mut y).err();
        Flat::read(&mut state, &y);
        if const { !M::NETWORK.species.is_empty() }
            && let Some(guess) = guess.filter(|_| setup.hidden == 0)
        {
            failure = totals::restore(model, time, &options, (&guess, &mut state), failure);
        }
        match failure {
            None => Ok(state),
            Some(kind) => Err(SteadyError::new(kind, state)),
        }
    }
}

impl<M: Model> fmt::Debug for Steady<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Steady")
            .field("guess", &self.guess)
            .field("time", &self.time)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
