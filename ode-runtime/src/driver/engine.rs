//! What the driver calls: the model with its method, and the user's closures.

use crate::error::Error;
use crate::evaluation::{Bound, Hybrid, Problem};
use crate::method::{Scheme, Setup};
use crate::model::{Equations, Variable, When};
use crate::number::{Native, Size, all_finite};
use crate::step::cruise::Cruise;
use crate::step::detour::Detour;
use crate::step::stepper::{Boxed, Cause, History, Step, Stepper, Verdict};
use alloc::vec::Vec;
use core::ops::ControlFlow;

/// A model and a method together.
pub trait Engine {
    /// See [`Stepper::attempt`].
    fn attempt(&mut self, step: &Step<'_>, y_new: &mut [f64]) -> Verdict;
    /// The same, but it may take further steps first. See [`cruise`](crate::step::cruise).
    fn cruise(
        &mut self,
        step: &Step<'_>,
        y_new: &mut [f64],
        _: Option<&mut Cruise<'_>>,
    ) -> Verdict {
        self.attempt(step, y_new)
    }
    /// See [`Stepper::interpolant`].
    fn interpolant(&mut self, step: &Step<'_>, y_new: &[f64], out: &mut Vec<f64>);
    /// See [`Stepper::argument_series`].
    fn argument_series(&self, _h: f64, _out: &mut Vec<f64>) {}
    /// See [`Stepper::is_on_series`].
    fn is_on_series(&self) -> bool {
        false
    }
    /// See [`Stepper::choice`].
    fn choice(&self) -> Option<&'static str>;
    /// The same for the steps of the last cruise, after which another stepper may have taken over.
    fn inlined_choice(&self) -> Option<&'static str> {
        self.choice()
    }
    /// The continuous side of the model.
    fn problem(&mut self) -> &mut dyn Problem;
    /// The discrete side of the model.
    fn hybrid(&mut self) -> &mut dyn Hybrid;

    /// Whether the driver locates switches, fires events and guards against poles. An engine that
    /// declines must set the modes itself.
    fn watches(&self) -> bool {
        true
    }

    /// Whether [`Self::leave`] and [`Self::enter`] do anything.
    fn has_jump_terms(&self) -> bool {
        false
    }

    /// Describes everything that is integrated.
    fn variables(&mut self) -> Vec<Variable> {
        self.hybrid().variables()
    }

    /// For each trigger, the number of the set in which it is to be settled. Sensitivities set apart
    /// the roots whose times would move differently. With no numbers, all are settled together.
    fn separate(&mut self, _departure: &Departure<'_>, _y: &[f64]) -> Vec<usize> {
        Vec::new()
    }

    /// The sets have been settled in the opposite order for comparison, and the state is again as it was before.
    fn take_back(&mut self) {}

    /// The states that depend on the others have been found, which has turned `given` into `y`.
    fn made_consistent(&mut self, _t: f64, _given: &[f64], _y: &[f64]) {}

    /// The solution is about to jump, or the equations to change. The modes are still the old ones.
    /// Sensitivities take their jump terms here.
    fn leave(&mut self, _departure: &Departure<'_>, _y: &mut [f64]) -> Result<(), Error> {
        Ok(())
    }

    /// Runs the assignments of a `when` block.
    fn act(&mut self, when: &When, t: f64, y: &mut [f64]) {
        self.hybrid().act(when, t, y);
    }

    /// The delay of a `when` block whose condition has just become true.
    fn delay(&mut self, when: &When, t: f64, y: &[f64]) -> f64 {
        self.hybrid().delay(when, t, y)
    }

    /// See [`Hybrid::constraint_values`]. There is a block of them for each block of `y`.
    fn constraint_values(&mut self, t: f64, y: &[f64], values: &mut [f64]) {
        self.hybrid().constraint_values(t, y, values);
    }

    /// See [`Hybrid::complete_state`].
    fn complete(&mut self, t: f64, y: &mut [f64]) {
        self.hybrid().complete_state(t, y);
    }

    /// See [`Hybrid::hold_discrete`].
    fn hold_discrete(&mut self, y: &[f64]) {
        self.hybrid().hold_discrete(y);
    }

    /// All that followed [`Self::leave`] has happened, and the modes are the new ones.
    fn enter(&mut self, _t: f64, _y: &mut [f64]) -> Result<(), Error> {
        Ok(())
    }

    /// See [`Hybrid::project`].
    fn project(&mut self, t: f64, y: &mut [f64]) {
        self.hybrid().project(t, y);
    }
}

/// What fixes the time of an instant. Conditions are numbered with the model's switches first, and then
/// the functions of the run-time events.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trigger {
    /// The argument of this condition crosses a limit.
    Root(usize),
    /// The solution stops sliding along the limit of this switch.
    EndOfSliding(usize),
}

/// An instant at which the solution leaves the motion that it has followed.
#[derive(Clone, Copy, Debug)]
pub struct Departure<'a> {
    pub t: f64,
    /// Empty for a listed time.
    pub triggers: &'a [Trigger],
    /// The state just before a root, where the old branch is certain to be defined.
    pub inside: Option<&'a [f64]>,
}

/// The steppers of one solve.
pub struct Steppers<M: Scheme, N: Size> {
    /// Compiled together with the model, if the method offers that.
    own: M::Stepper<N>,
    /// Takes over while the inlined path meets cases that it leaves out. It works on the heap, so that
    /// it is compiled once and not for each size.
    general: Option<Boxed>,
    detour: Detour,
    setup: Setup,
    native: Option<Native>,
    /// Some stepper has made an attempt.
    is_used: bool,
}

impl<M: Scheme, N: Size> Steppers<M, N> {
    #[inline(always)]
    pub fn new(method: &M, setup: Setup) -> Result<Self, Error> {
        Ok(Self {
            own: M::stepper(method, &setup)?,
            general: None,
            detour: Detour::default(),
            setup,
            native: Native::detect(),
            is_used: false,
        })
    }

    /// What the steppers are made for.
    #[inline]
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// Forgets all attempts.
    #[inline]
    pub fn reuse(&mut self, method: &M) -> Result<(), Error> {
        if self.is_used {
            *self = Self::new(method, self.setup)?;
        }
        Ok(())
    }

    /// Goes on with a model in which other states may be algebraic.
    #[cold]
    pub fn adapt(
        &mut self,
        method: &M,
        Setup { algebraic, generated, .. }: Setup,
    ) -> Result<(), Error> {
        *self = Self::new(method, Setup { algebraic, generated, ..self.setup })?;
        Ok(())
    }

    /// The general stepper, if it made the last attempt.
    #[inline(always)]
    fn active_general(&self) -> Option<&Boxed> {
        self.general.as_ref().filter(|_| self.detour.is_active())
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
        self.cruise(step, y_new, None)
    }

    #[inline(never)]
    fn cruise(
        &mut self,
        step: &Step<'_>,
        y_new: &mut [f64],
        mut cruise: Option<&mut Cruise<'_>>,
    ) -> Verdict {
        let Steppers { own, general, detour, setup, native, is_used } = self.steppers;
        *is_used = true;
        if const { !M::INLINED } {
            return own.attempt(&mut self.bound, step, y_new);
        }
        let restarted;
        let mut step = step;
        if detour.is_active()
            && let Some(general) = general
        {
            let is_ordinary = native.is_some() && self.bound.is_ordinary();
            if !detour.ends(step.history, is_ordinary, M::info(self.method).multistep) {
                return general.attempt(&mut self.bound, step, y_new);
            }
            restarted = Step { history: History::Restart, ..*step };
            step = &restarted;
        }
        if let Some(a) = *native
            && self.bound.is_ordinary()
            && let Some(verdict) = own.attempt_inlined(
                a,
                &mut self.bound.inlined(a),
                step,
                y_new,
                cruise.as_deref_mut(),
            )
            && self.bound.is_ordinary()
            && !(self.bound.has_floors() && has_left_domain(&verdict, y_new))
        {
            return verdict;
        }
        detour.begin();
        let stepper = match general.take().map_or_else(|| M::boxed(self.method, setup), Ok) {
            Ok(stepper) => general.insert(stepper),
            Err(error) => return Verdict::Abort(error),
        };
        let step = cruise.as_ref().map_or(*step, |cruise| cruise.last_attempt(step));
        stepper.attempt(&mut self.bound, &Step { history: History::Restart, ..step }, y_new)
    }

    fn interpolant(&mut self, step: &Step<'_>, y_new: &[f64], out: &mut Vec<f64>) {
        let Steppers { own, general, detour, native, .. } = self.steppers;
        if const { !M::INLINED } {
            own.interpolant(&mut self.bound, step, y_new, out);
        } else if let Some(general) = general.as_mut().filter(|_| detour.is_active()) {
            general.interpolant(&mut self.bound, step, y_new, out);
        } else if let Some(a) = *native {
            own.interpolant_inlined(a, &mut self.bound.inlined(a), step, y_new, out);
        }
    }

    fn argument_series(&self, h: f64, out: &mut Vec<f64>) {
        match self.steppers.active_general() {
            Some(general) => general.argument_series(h, out),
            None => self.steppers.own.argument_series(h, out),
        }
    }

    fn is_on_series(&self) -> bool {
        self.steppers
            .active_general()
            .map_or(self.steppers.own.is_on_series(), Stepper::is_on_series)
    }

    fn choice(&self) -> Option<&'static str> {
        match self.steppers.active_general() {
            Some(general) => general.choice(),
            None => self.steppers.own.choice(),
        }
    }

    fn inlined_choice(&self) -> Option<&'static str> {
        self.steppers.own.choice()
    }

    fn problem(&mut self) -> &mut dyn Problem {
        &mut self.bound
    }

    fn hybrid(&mut self) -> &mut dyn Hybrid {
        &mut self.bound
    }
}

/// Whether an attempt has met a state at which the equations are not defined.
fn has_left_domain(verdict: &Verdict, y_new: &[f64]) -> bool {
    match verdict {
        Verdict::Accept(_) => !all_finite(y_new),
        verdict => matches!(verdict, Verdict::Reject(_, Cause::NotFinite)),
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
