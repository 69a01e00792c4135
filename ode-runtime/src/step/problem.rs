//! The equations as a method sees them.

use super::acceptance::{Chord, Line};
use super::control::{Control, Norm};
use super::corridor::Corridor;
use super::series::{Answer, Reach, Request};
use crate::error::Error;
use crate::model::Equations;
use nalgebra::Complex;

/// With this shift in [`Problem::factor`] the differential states cannot move, so the usual matrix
/// serves to solve for the algebraic states alone.
pub const RIGID: f64 = 1e100;

/// The work that methods report.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    /// Evaluations of the right-hand side.
    pub evaluations: usize,
    /// Evaluations of the Jacobian.
    pub jacobians: usize,
    /// Real and complex factorisations.
    pub factorisations: usize,
    /// Cycles of multigrid.
    pub linear_iterations: usize,
}

/// What a method may assume of a problem.
#[derive(Clone, Copy, Debug)]
pub struct Traits {
    /// `∂f/∂t` is zero.
    pub autonomous: bool,
    /// The Jacobian is symbolic, and costs about as much as an evaluation.
    pub symbolic: bool,
    /// The LU is generated, and costs about as much as a few evaluations.
    pub generated: bool,
}

/// Where to take a Jacobian, with the scales that finite differences need.
#[derive(Clone, Copy, Debug)]
pub struct Point<'a> {
    /// The time.
    pub t: f64,
    /// The state.
    pub y: &'a [f64],
    /// The signed length of the step. Differences in time stay between `t` and `t + h`.
    pub h: f64,
    /// The size below which each state does not matter.
    pub atol: &'a [f64],
}

/// The error that an iterative linear solver may leave.
#[derive(Clone, Copy, Debug)]
pub enum Allowance<'a> {
    /// This fraction of the tolerances, whose reciprocals are the weights.
    Tolerances { weights: &'a [f64], fraction: f64 },
    /// This fraction of the solution.
    Relative(f64),
}

impl<'a> Allowance<'a> {
    /// For a step. A fixed one has no error control to make up for an inexact solve.
    #[inline(always)]
    pub fn in_step(control: &Control<'_>, weights: &'a [f64], fraction: f64) -> Self {
        // The largest error can be far above the mean that the solver measures.
        let fraction = if control.norm == Norm::Max { 0.03 * fraction } else { fraction };
        if control.fixed || control.per_unit_step {
            Self::Relative(0.0)
        } else {
            Self::Tolerances { weights, fraction }
        }
    }
}

/// `M y' = f(t, y)` as the methods see it.
pub trait Problem {
    /// What the methods may assume.
    fn traits(&self) -> Traits;
    /// The diagonal of `M`, or `None` for the identity.
    fn mass(&self) -> Option<&[f64]>;
    /// The work so far.
    fn counts(&mut self) -> &mut Counts;

    /// Writes `f(t, y)` without counting it. Unrolled steppers count once per step, because a
    /// store between their stages would force the stages through memory.
    fn evaluate(&mut self, t: f64, y: &[f64], dy: &mut [f64]);

    /// Writes `f(t, y)`.
    #[inline(always)]
    fn rhs(&mut self, t: f64, y: &[f64], dy: &mut [f64]) {
        self.counts().evaluations += 1;
        self.evaluate(t, y, dy);
    }

    /// Computes and keeps `J = ∂f/∂y`, with every entry finite. With `ft`, also writes `∂f/∂t`
    /// (unless autonomous) and takes any differences to the accuracy that Rosenbrock methods need.
    fn linearise(&mut self, at: Point<'_>, ft: Option<&mut [f64]>) -> Result<(), Error>;
    /// Factors `shift*M - J`; `false` if that failed.
    fn factor(&mut self, shift: f64) -> bool;
    /// Solves with the last real factors, in place.
    fn solve(&mut self, x: &mut [f64]);
    /// Says how accurate the solves with the present factors have to be. Otherwise they are exact to many digits.
    #[inline(always)]
    fn allow_error(&mut self, _: Allowance<'_>) {}
    /// Declares that the factors will not be used again.
    fn discard_factors(&mut self);
    /// Factors `shift*M - J` into one of three slots.
    fn factor_complex(&mut self, slot: usize, shift: Complex<f64>) -> bool;
    /// Solves with the factors in a slot, in place.
    fn solve_complex(&mut self, slot: usize, x: &mut [Complex<f64>]);

    /// Computes the Taylor series of the solution, which counts as one evaluation.
    #[inline]
    fn expand(&mut self, _: &mut Request<'_>) -> Answer {
        Answer::Never
    }

    /// How much of `length` the series just computed holds for, and shows the switches to within `rtol`.
    #[inline]
    fn reach(&self, _: &Request<'_>, length: f64, _rtol: f64) -> Reach {
        Reach { length, is_corner: false }
    }
}

/// The explicit method of high order that is expected to be the fastest on a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HighOrder {
    Vern9,
    /// For delay equations, which need the interpolant of every step. That costs `Vern9` ten more stages.
    Vern7,
    Taylor,
}

impl HighOrder {
    pub const fn of<E: Equations>() -> Self {
        match (E::PREFERS_SERIES, E::DELAYED) {
            (true, _) => Self::Taylor,
            (false, true) => Self::Vern7,
            (false, false) => Self::Vern9,
        }
    }
}

/// A problem that is compiled into the stepper.
pub trait Compiled: Problem + Sized {
    const HIGH_ORDER: HighOrder = HighOrder::Vern9;

    /// Whether a step that follows on the last passes the first tests for poles and floors.
    #[inline(always)]
    fn is_plain(&mut self, _: &Chord<'_, f64>, _furthest: Line) -> bool {
        false
    }

    /// The states that are kept non-negative, and whether each began the step at zero.
    #[inline(always)]
    fn floors(&self) -> &[(usize, bool)] {
        &[]
    }

    /// Whether the affine arguments stay within their corridors along a step whose interpolant has these rows.
    #[inline(always)]
    fn stays_within(
        &mut self,
        _: &Chord<'_, f64>,
        _rows: &[f64],
        corridors: &mut [Corridor],
    ) -> bool {
        corridors.is_empty()
    }

    /// Lends the problem in the form that is not compiled into anything.
    fn in_general(&mut self, body: impl FnOnce(&mut dyn Problem)) {
        body(self);
    }
}
