//! What can go wrong in a boundary value problem.

use super::BvpSolution;
use crate::error::Error;
use crate::failure::failure;
use crate::report::counted;
use core::fmt;

failure! {
    /// A failed boundary value problem: what happened, and the best attempt if there was one.
    pub struct BvpError<S> {
        kind: BvpErrorKind,
        /// The attempt with the smallest [residual](BvpSolution::residual); `None` if the iteration
        /// never started. It may miss the conditions, and jump at its nodes.
        best: BvpSolution<S>,
    }
}

impl<S> BvpError<S> {
    /// What happened.
    pub fn kind(&self) -> &BvpErrorKind {
        &self.kind
    }
}

/// The kinds of [`BvpError`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum BvpErrorKind {
    /// The model, a name, a value or an option is invalid, or the guess cannot be integrated.
    Solve(Error),
    /// No guess was given.
    NoGuess,
    /// There is not one condition for each differential state and unknown parameter.
    #[non_exhaustive]
    ConditionCount {
        /// The differential states.
        states: usize,
        /// The unknown parameters.
        parameters: usize,
        /// The conditions.
        found: usize,
    },
    /// A closure's condition is infinite or NaN at the guess.
    #[non_exhaustive]
    UndefinedCondition {
        /// Its position among all that the closures return, counted from 0.
        index: usize,
    },
    /// The conditions hold for a whole family of solutions, as far as the tolerance can tell.
    Singular,
    /// The conditions contradict each other or the equations, or no step brings them closer.
    #[non_exhaustive]
    NoSolution {
        /// The smallest residual reached.
        residual: f64,
    },
    /// The iteration reached `max_iterations`.
    #[non_exhaustive]
    NoConvergence {
        /// The limit.
        iterations: usize,
        /// The smallest residual reached.
        residual: f64,
    },
    /// Solutions part so fast that shooting needs too many nodes.
    #[non_exhaustive]
    TooManyNodes {
        /// The limit.
        limit: usize,
    },
    /// A state spans too many orders of magnitude for shooting to find a solution to the tolerance.
    TooSensitive,
}

impl fmt::Display for BvpErrorKind {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Solve(ref error) => error.fmt(f),
            Self::NoGuess => f.write_str(
                "the iteration needs a place to start; give `.guess(state)`, for which zeros often \
                 do, or `.guess_profile(|x| state)`",
            ),
            Self::ConditionCount { states, parameters, found } => write!(
                f,
                "the problem has {} but needs {}, for {} and {}; {}",
                counted(found, "condition"),
                states + parameters,
                counted(states, "differential state"),
                counted(parameters, "unknown parameter"),
                if found < states + parameters {
                    "add one with `.start`, `.end` or `.conditions`"
                } else {
                    "drop one, or free a parameter with `.unknown`"
                }
            ),
            Self::UndefinedCondition { index } => write!(
                f,
                "value {index} of `.conditions` is infinite or NaN at the guess; give a guess where \
                 it is defined"
            ),
            Self::Singular => f.write_str(
                "the problem is singular: its conditions hold for many solutions, as far as `rtol` \
                 can tell; replace one that follows from the others by one that fixes a level, an \
                 amplitude or a phase",
            ),
            Self::TooSensitive => f.write_str(
                "the problem is too sensitive for shooting: a state spans so many orders of \
                 magnitude that errors at its peak swamp it elsewhere; lower `.rtol`, or stretch the \
                 steep layer by a change of variables",
            ),
            Self::NoSolution { residual } => write!(
                f,
                "there is no solution near the guess, and the smallest residual reached is \
                 {residual:.2e}; check that the conditions can be met, or guess the solution for \
                 easier parameters"
            ),
            Self::NoConvergence { iterations, residual } => write!(
                f,
                "no convergence in {}, and the smallest residual reached is {residual:.2e}; give a \
                 closer guess, or raise `.max_iterations`",
                counted(iterations, "iteration")
            ),
            Self::TooManyNodes { limit } => write!(
                f,
                "solutions part so fast that shooting needs more than {limit} nodes; shorten the \
                 span to the layer in which the solution changes"
            ),
        }
    }
}

impl From<Error> for BvpErrorKind {
    #[inline]
    fn from(error: Error) -> Self {
        Self::Solve(error)
    }
}

impl<S> From<BvpErrorKind> for BvpError<S> {
    fn from(kind: BvpErrorKind) -> Self {
        Self { kind, best: None }
    }
}

impl<S> From<Error> for BvpError<S> {
    fn from(error: Error) -> Self {
        BvpErrorKind::Solve(error).into()
    }
}
