//! Follows the solution from the guess with the driver.
//!
//! Which of many steady states is reached can depend on the path, as the final size of an epidemic
//! does, so the path is under error control while the states are moving.

use super::frozen::Frozen;
use super::scales::Scales;
use super::solver::{Root, Solver};
use crate::driver::{Driver, Engine, Options, Session, Target};
use crate::error::Error;
use crate::evaluation::{Hybrid, Problem};
use crate::method::{Radau, Rodas5P, Scheme, Setup};
use crate::number::Dyn;
use crate::step::stepper::{Boxed, Cause, Step, Stepper, Verdict};
use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

/// The default of [`Steady::max_steps`](super::Steady::max_steps).
const DEFAULT_STEPS: usize = 2000;
/// The path is followed no more closely than this, relative to a state or to its peak. More would use
/// up the steps before the solution has got anywhere.
const PATH_ACCURACY: f64 = 1e-9;

/// The integration, and the steps that are left to it.
pub struct Transient {
    session: Session<Dyn>,
    stepper: Boxed,
    steps_left: usize,
}

impl Transient {
    #[inline]
    pub fn new(solver: &Solver<'_>, options: &Options, setup: Setup) -> Result<Self, Error> {
        let setup = Setup { rtol: setup.rtol.max(PATH_ACCURACY), ..setup };
        // With an inexact Jacobian, only a method that iterates keeps the conserved totals.
        let (stepper, info): (Boxed, _) = if solver.model.traits().symbolic {
            (Box::new(Scheme::stepper::<Dyn>(&Rodas5P, &setup)?), Scheme::info(&Rodas5P))
        } else {
            let radau = Radau::default();
            (Box::new(Scheme::stepper::<Dyn>(&radau, &setup)?), Scheme::info(&radau))
        };
        let driver = Driver::new(info, options, 0.0, f64::INFINITY)?;
        let mut session = Session::<Dyn>::new(driver, options, &setup, vec![0.0; setup.dim]);
        for (path, rtol) in session.rtol.iter_mut().zip(&solver.scales.rtol) {
            *path = rtol.max(PATH_ACCURACY);
        }
        Ok(Self { session, stepper, steps_left: options.max_steps.unwrap_or(DEFAULT_STEPS) })
    }

    /// Whether the steps are used up, or the solution has ceased to exist.
    #[inline]
    pub fn has_ended(&self) -> bool {
        self.steps_left == 0
    }

    /// Whether a backward Euler `step` is as good as the driver's. Its error is less than its change,
    /// so it is if that change is within the tolerance of the path.
    #[inline]
    pub fn tolerates(&self, solver: &Solver<'_>, step: &Root) -> bool {
        (0..step.y.len()).all(|i| {
            let tolerance = atol(&solver.scales, i) + self.session.rtol[i] * step.y[i].abs();
            step.change[i].abs() <= tolerance + solver.noise[i]
        })
    }

    /// The state a time `duration` after `y`, or where the integration ends before that. `expected`
    /// is a rough value of the result, which gives a scale to the states that have none yet.
    #[inline]
    pub fn advance(
        &mut self,
        solver: &mut Solver<'_>,
        y: &[f64],
        expected: &[f64],
        duration: f64,
    ) -> Vec<f64> {
        let Self { session, stepper, steps_left } = self;
        let mut scales = solver.scales.clone();
        scales.note_where_blank(expected);
        session.atol.iter_mut().enumerate().for_each(|(i, value)| *value = atol(&scales, i));
        session.y.copy_from_slice(y);
        // The solver and the method share the model's factors, and each overwrites the other's.
        session.driver.disturb();
        solver.factored = None;

        let options = Options { max_steps: Some(*steps_left), ..Options::default() };
        let engine = &mut FrozenEngine { model: &mut solver.model, stepper };
        let target = Target::to(session.driver.t + duration);
        let steps_before = session.driver.steps;
        // A solution that blows up is no error of the search: backward Euler steps may yet find a
        // steady state. An error in the model itself comes up again in the first of them.
        *steps_left = match session.advance(engine, &mut solver.scales, None, &options, target) {
            Ok(()) => steps_left.saturating_sub(session.driver.steps - steps_before),
            Err(_) => 0,
        };
        solver.model.discard_factors();
        session.y.clone()
    }
}

/// The absolute tolerance of the path in state `i`.
#[inline]
fn atol(scales: &Scales, i: usize) -> f64 {
    (PATH_ACCURACY * scales.typical(i)).max(f64::MIN_POSITIVE)
}

/// The frozen model with its method. It sets its own modes, and fires no events.
struct FrozenEngine<'e, 'a> {
    model: &'e mut Frozen<'a>,
    stepper: &'e mut Boxed,
}

impl Engine for FrozenEngine<'_, '_> {
    #[inline]
    fn attempt(&mut self, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        let verdict = self.stepper.attempt(self.model, step, y_new);
        if !matches!(verdict, Verdict::Accept(_)) {
            return verdict;
        }
        // A saturated rate such as `s/(k + s)` is the same on both sides of zero, so error control
        // does not see a step that passes over the place where `s` runs out.
        let turned_negative = |&i: &usize| {
            self.model.is_differential(i) && step.y[i] >= 0.0 && y_new[i] < -step.control.atol[i]
        };
        let negative: Vec<_> = (0..y_new.len()).filter(turned_negative).collect();
        if negative.is_empty() || self.model.can_turn_negative(y_new, &negative) {
            verdict
        } else {
            step.reject(0.5, Cause::Error)
        }
    }

    #[inline]
    fn interpolant(&mut self, step: &Step<'_>, y_new: &[f64], out: &mut Vec<f64>) {
        self.stepper.interpolant(self.model, step, y_new, out);
    }

    #[inline]
    fn choice(&self) -> Option<&'static str> {
        None
    }

    #[inline]
    fn problem(&mut self) -> &mut dyn Problem {
        self.model
    }

    #[inline]
    fn hybrid(&mut self) -> &mut dyn Hybrid {
        self.model.model
    }

    #[inline]
    fn watches(&self) -> bool {
        false
    }
}
