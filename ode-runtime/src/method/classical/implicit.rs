//! The implicit Runge-Kutta methods of one stage.

use super::corrector::{Corrector, Equation, Iteration};
use crate::error::Error;
use crate::evaluation::Problem;
use crate::method::{Info, Scheme, Setup};
use crate::number::Size;
use crate::step::stepper::{Boxed, Step, Stepper, Verdict};
use alloc::boxed::Box;
use alloc::vec::Vec;

/// The type of [`BackwardEuler`](const@BackwardEuler).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct BackwardEuler {
    iteration: Iteration,
}

/// The backward Euler method, `y₁ = y + h f(t + h, y₁)`: of order 1, L-stable, and fit for algebraic
/// equations. It needs a fixed step.
#[allow(non_upper_case_globals)]
pub const BackwardEuler: BackwardEuler = BackwardEuler { iteration: Iteration::Newton };

impl BackwardEuler {
    /// How each step's equation is solved; by Newton's method by default.
    #[must_use]
    #[inline]
    pub const fn with_iteration(self, iteration: Iteration) -> Self {
        Self { iteration }
    }
}

impl Scheme for BackwardEuler {
    type Stepper<N: Size> = Boxed;

    #[inline]
    fn info(method: &Self) -> Info {
        method.iteration.info("BackwardEuler", 1, None)
    }

    fn stepper<N: Size>(method: &Self, setup: &Setup) -> Result<Boxed, Error> {
        Ok(OneStage::boxed(1.0, method.iteration, setup))
    }
}

/// The type of [`ImplicitMidpoint`](const@ImplicitMidpoint).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ImplicitMidpoint {
    iteration: Iteration,
}

/// The implicit midpoint rule, `y₁ = y + h f(t + h/2, (y + y₁)/2)`: of order 2, A-stable and
/// symplectic. It keeps quadratic invariants, and does not damp fast modes. It needs a fixed step.
#[allow(non_upper_case_globals)]
pub const ImplicitMidpoint: ImplicitMidpoint = ImplicitMidpoint { iteration: Iteration::Newton };

impl ImplicitMidpoint {
    /// How each step's equation is solved; by Newton's method by default.
    #[must_use]
    #[inline]
    pub const fn with_iteration(self, iteration: Iteration) -> Self {
        Self { iteration }
    }
}

impl Scheme for ImplicitMidpoint {
    type Stepper<N: Size> = Boxed;

    #[inline]
    fn info(method: &Self) -> Info {
        Info { algebraic: false, rings: true, ..method.iteration.info("ImplicitMidpoint", 2, None) }
    }

    fn stepper<N: Size>(method: &Self, setup: &Setup) -> Result<Boxed, Error> {
        Ok(OneStage::boxed(0.5, method.iteration, setup))
    }
}

/// A method whose one stage lies at the fraction `node` of the step.
struct OneStage {
    node: f64,
    corrector: Corrector,
}

impl OneStage {
    #[inline]
    fn boxed(node: f64, iteration: Iteration, setup: &Setup) -> Boxed {
        Box::new(Self { node, corrector: Corrector::new(iteration, setup.dim) })
    }
}

impl Stepper for OneStage {
    #[inline]
    fn attempt(&mut self, p: &mut dyn Problem, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        let node = self.node;
        let equation = Equation { t: step.time(node), base: step.y, gamma: node * step.h };
        y_new.copy_from_slice(step.y);
        if let Err(verdict) = self.corrector.solve(p, step, equation, y_new) {
            return verdict;
        }
        // The slope comes from the stage itself, since `f` would amplify the iteration's error.
        y_new
            .iter_mut()
            .zip(step.y)
            .for_each(|(stage, y)| *stage += (1.0 / node - 1.0) * (*stage - y));
        Verdict::Accept(step.h.abs())
    }

    #[inline]
    fn interpolant(
        &mut self,
        _: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        super::chord(step, y_new, out);
    }
}
