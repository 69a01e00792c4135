//! What the driver calls: the model with its method, and the user's closures.

use crate::error::Error;
use crate::evaluation::{Bound, Hybrid, Problem};
use crate::method::{Scheme, Setup};
use crate::model::{Equations, Variable};
use crate::number::{Native, Size};
use crate::step::stepper::{Boxed, History, Step, Stepper, Verdict};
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

/// The steppers of one solve.
pub struct Steppers<M: Scheme, N: Size> {
    /// Compiled together with the model, if the method offers that.
    own: M::Stepper<N>,
    /// Takes over for good when the inlined path meets a case that it leaves out. It works on the
    /// heap, so that it is compiled once and not for each size.
    general: Option<Boxed>,
    setup: Setup,
    native: Option<Native>,
}

impl<M: Scheme, N: Size> Steppers<M, N> {
    #[inline(always)]
    pub fn new(method: &M, setup: Setup) -> Result<Self, Error> {
        Ok(Self {
            own: M::stepper(method, &setup)?,
            general: None,
            setup,
            native: Native::detect(),
        })
    }
}

/// The [`Engine`] of an ordinary solve.
pub struct Pair<'a, E: Equations, M: Scheme, N: Size> {
    pub bound: Bound<'a, E>,
    pub method: &'a M,
    pub steppers: &'a mut Steppers<M, N>,
}

impl<E: Equations, M: Scheme, N: Size> Engine for Pair<'_, E, M, N> {
    fn attempt(&mut self, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        let Steppers { own, general, setup, native } = self.steppers;
        if const { !M::INLINED } {
            return own.attempt(&mut self.bound, step, y_new);
        }
        if let Some(general) = general {
            return general.attempt(&mut self.bound, step, y_new);
        }
        if let Some(a) = *native
            && let Some(mut inlined) = self.bound.inlined(a)
            && let Some(verdict) = own.attempt_inlined(a, &mut inlined, step, y_new)
            && self.bound.is_ordinary()
        {
            return verdict;
        }
        let step = Step { history: History::Restart, ..*step };
        match M::boxed(self.method, setup) {
            Ok(stepper) => general.insert(stepper).attempt(&mut self.bound, &step, y_new),
            Err(error) => Verdict::Abort(error),
        }
    }

    fn interpolant(&mut self, step: &Step<'_>, y_new: &[f64], out: &mut Vec<f64>) {
        match &mut self.steppers.general {
            Some(general) => general.interpolant(&mut self.bound, step, y_new, out),
            None => self.steppers.own.interpolant(&mut self.bound, step, y_new, out),
        }
    }

    fn choice(&self) -> Option<&'static str> {
        self.steppers.general.as_ref().map_or_else(|| self.steppers.own.choice(), Stepper::choice)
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
