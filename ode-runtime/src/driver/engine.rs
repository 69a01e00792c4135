//! What the driver calls: the model with its method, and the user's closures.

use crate::error::Error;
use crate::method::stepper::{History, Step, Stepper, Verdict};
use crate::number::Native;
use crate::problem::{Bound, Hybrid, Problem};
use crate::system::{Equations, Variable};
use alloc::vec::Vec;
use core::ops::ControlFlow;

/// A model and a method together.
pub trait Engine {
    /// See [`Stepper::attempt`].
    fn attempt(&mut self, step: &Step<'_>, y_new: &mut [f64]) -> Verdict;
    /// See [`Stepper::interpolant`].
    fn interpolant(&mut self, step: &Step<'_>, y_new: &[f64], out: &mut Vec<f64>);
    /// See [`Stepper::choice`].
    fn choice(&self) -> Option<&'static str>;
    /// The continuous side of the model.
    fn problem(&mut self) -> &mut dyn Problem;
    /// The discrete side of the model.
    fn hybrid(&mut self) -> &mut dyn Hybrid;

    /// Describes everything that is integrated.
    fn variables(&mut self) -> Vec<Variable> {
        self.hybrid().variables()
    }

    /// The solution is about to jump, or its equations have just changed from the modes `before`.
    /// `roots` are the signals whose crossing fixed the time: switches of the model, or past those
    /// run-time triggers; none for a listed time. Sensitivities take their jump terms here.
    fn leave(
        &mut self,
        _roots: &[usize],
        _before: &[f64],
        _t: f64,
        _y: &mut [f64],
    ) -> Result<(), Error> {
        Ok(())
    }

    /// Runs the assignments of a `when` block.
    fn act(&mut self, when: usize, t: f64, y: &mut [f64]) {
        self.hybrid().act(when, t, y);
    }

    /// All that followed [`Self::leave`] has happened, and the modes are the new ones.
    fn enter(&mut self, _t: f64, _y: &mut [f64]) -> Result<(), Error> {
        Ok(())
    }
}

/// The [`Engine`] of an ordinary solve.
pub struct Pair<'a, E: Equations, S> {
    pub bound: Bound<'a, E>,
    pub stepper: &'a mut S,
}

/// Tries a step on the inlined path, and on the general one if that cannot take it. `inlined` gives
/// `None` if it did not try, and otherwise also whether the problem is still ordinary.
#[inline(always)]
pub fn attempt<T: ?Sized>(
    parts: &mut T,
    step: &Step<'_>,
    y_new: &mut [f64],
    inlined: impl FnOnce(&mut T, Native, &mut [f64]) -> Option<(Verdict, bool)>,
    general: impl FnOnce(&mut T, &Step<'_>, &mut [f64]) -> Verdict,
) -> Verdict {
    let history = match Native::detect().and_then(|a| inlined(parts, a, y_new)) {
        Some((verdict, true)) => return verdict,
        Some((_, false)) => History::Retry,
        None => step.history,
    };
    general(parts, &Step { history, ..*step }, y_new)
}

impl<E: Equations, S: Stepper> Engine for Pair<'_, E, S> {
    fn attempt(&mut self, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        attempt(
            self,
            step,
            y_new,
            |pair, a, y_new| {
                let verdict =
                    pair.stepper.attempt_inlined(a, &mut pair.bound.inlined(a)?, step, y_new);
                Some((verdict?, pair.bound.is_ordinary()))
            },
            |pair, step, y_new| pair.stepper.attempt(&mut pair.bound, step, y_new),
        )
    }

    fn interpolant(&mut self, step: &Step<'_>, y_new: &[f64], out: &mut Vec<f64>) {
        self.stepper.interpolant(&mut self.bound, step, y_new, out);
    }

    fn choice(&self) -> Option<&'static str> {
        self.stepper.choice()
    }

    fn problem(&mut self) -> &mut dyn Problem {
        &mut self.bound
    }

    fn hybrid(&mut self) -> &mut dyn Hybrid {
        &mut self.bound
    }
}

/// What sets off a run-time event.
#[derive(Clone, Debug)]
pub enum Source {
    /// Its function rises to zero.
    Rising,
    /// Its function crosses zero either way.
    Crossing,
    /// These times, in any order.
    Times(Vec<f64>),
}

/// A run-time event.
#[derive(Clone, Debug)]
pub struct Reaction {
    pub source: Source,
    pub stops: bool,
    pub assigns: bool,
}

/// The user's closures, over flat states. `()` has none.
#[allow(unused_variables)]
pub trait Hooks {
    /// Describes the run-time events.
    fn reactions(&self) -> Vec<Reaction> {
        Vec::new()
    }

    /// Writes the function of each event that has one, in order.
    fn arguments(&mut self, t: f64, y: &[f64], arguments: &mut [f64]) {}

    /// Lets an event change the state.
    fn act(&mut self, reaction: usize, t: f64, y: &mut [f64]) -> Result<(), Error> {
        Ok(())
    }

    /// Whether [`Self::observe`] does anything.
    fn observes(&self) -> bool {
        false
    }

    /// Called after each step, with the fraction of the span that is done.
    fn observe(&mut self, t: f64, y: &[f64], fraction: f64, steps: usize) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl Hooks for () {}
