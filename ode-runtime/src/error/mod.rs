//! What can go wrong in a solve.

mod messages;

pub(crate) use messages::Number;

use crate::model::ModelError;
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

/// A failure: what happened, and when.
///
/// `Debug` prints the same sentence as `Display`, so that `?` in `main` is readable.
#[derive(Clone, PartialEq)]
pub struct Error(Box<Details>);

#[derive(Clone, PartialEq)]
struct Details {
    kind: ErrorKind,
    /// The independent variable's name and value.
    at: Option<(String, f64)>,
    /// For a problem that does not fit in memory, its states and about how many bytes they need.
    size: Option<(usize, usize)>,
}

impl Error {
    pub(crate) fn at(kind: ErrorKind, variable: &str, t: f64) -> Self {
        Self(Box::new(Details { kind, at: Some((variable.into(), t)), size: None }))
    }

    #[cold]
    pub(crate) fn too_large(states: usize, bytes: usize) -> Self {
        Self(Box::new(Details {
            kind: ErrorKind::OutOfMemory,
            at: None,
            size: Some((states, bytes)),
        }))
    }

    /// What happened.
    pub fn kind(&self) -> &ErrorKind {
        &self.0.kind
    }

    /// The value of the independent variable at the failure; `None` if the solve never started.
    pub fn time(&self) -> Option<f64> {
        self.0.at.as_ref().map(|at| at.1)
    }
}

impl From<ErrorKind> for Error {
    #[cold]
    fn from(kind: ErrorKind) -> Self {
        Self(Box::new(Details { kind, at: None, size: None }))
    }
}

impl From<ModelError> for Error {
    #[cold]
    fn from(error: ModelError) -> Self {
        ErrorKind::Model(error).into()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((name, t)) = &self.0.at {
            write!(f, "at {name} = {}: ", Number(*t))?;
        }
        if let Some((states, bytes)) = self.0.size {
            write!(f, "{states} states need about {:.1} GB: ", bytes as f64 / 1e9)?;
        }
        self.0.kind.fmt(f)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl core::error::Error for Error {}

/// The kinds of [`Error`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An option has a value that makes no sense.
    #[non_exhaustive]
    InvalidOption {
        /// The option.
        option: &'static str,
        /// Its value.
        value: f64,
        /// What it must be.
        expected: &'static str,
    },
    /// An option cannot be honoured together with a method or another option.
    #[non_exhaustive]
    Unsupported {
        /// The option.
        option: &'static str,
        /// What it conflicts with.
        with: &'static str,
        /// What to do instead.
        remedy: &'static str,
    },
    /// A method without an error estimate was given no step.
    #[non_exhaustive]
    StepRequired {
        /// The method.
        method: &'static str,
    },
    /// The method cannot solve algebraic equations.
    #[non_exhaustive]
    AlgebraicState {
        /// The method.
        method: &'static str,
        /// An algebraic state.
        state: String,
    },
    /// The model has nothing of this name.
    #[non_exhaustive]
    UnknownName {
        /// The name given.
        name: String,
        /// The names that would do.
        known: Vec<String>,
    },
    /// An initial value is not finite or is negative where that is ruled out, or a parameter is NaN or
    /// makes the equations infinite.
    #[non_exhaustive]
    InvalidValue {
        /// The state or parameter.
        name: String,
        /// Its value.
        value: f64,
    },
    /// The model's sizes, arrays or pattern are wrong.
    Model(ModelError),
    /// The equation of a state gives infinity or NaN.
    #[non_exhaustive]
    NotFinite {
        /// The state.
        state: String,
    },
    /// A state became infinite or NaN in a step of fixed size.
    #[non_exhaustive]
    Overflow {
        /// The state.
        state: String,
    },
    /// The tolerance cannot be met with the smallest step.
    #[non_exhaustive]
    StepTooSmall {
        /// The state that changes fastest.
        state: String,
        /// Its value.
        value: f64,
        /// The last step tried.
        step: f64,
    },
    /// The solution runs into a zero of a denominator.
    #[non_exhaustive]
    Singularity {
        /// The denominator.
        denominator: &'static str,
    },
    /// Equations that are solved together, such as those of a mass matrix, no longer determine their unknowns.
    #[non_exhaustive]
    SingularMatrix {
        /// The list of the unknowns, in words.
        unknowns: &'static str,
    },
    /// The state at the start, or after an event or a switch, is off a constraint by more than rounding.
    #[non_exhaustive]
    ConstraintViolated {
        /// The equation.
        constraint: &'static str,
        /// Which of its derivatives in time does not hold; 0 for the equation itself.
        order: usize,
        /// The right side of that, less the left.
        residual: f64,
    },
    /// A delayed value is read at a time that has not come yet.
    #[non_exhaustive]
    NegativeLag {
        /// The delayed value.
        value: String,
    },
    /// The delay of a `when` block is negative or NaN.
    #[non_exhaustive]
    InvalidDelay {
        /// The block's condition.
        condition: String,
        /// The delay.
        delay: f64,
    },
    /// The solve needs more than `max_steps` steps.
    #[non_exhaustive]
    StepLimit {
        /// The limit.
        limit: usize,
    },
    /// No tolerance gives the accuracy that was asked for beyond the time of the error.
    #[non_exhaustive]
    Inaccurate {
        /// The accuracy.
        accuracy: f64,
        /// The state that loses it first.
        state: String,
    },
    /// Stability holds an explicit method to steps too small to finish.
    #[non_exhaustive]
    Stiff {
        /// The method.
        method: &'static str,
        /// Its step.
        step: f64,
    },
    /// The equations of an implicit step of fixed size could not be solved.
    #[non_exhaustive]
    NoConvergence {
        /// The state that changes fastest.
        state: String,
        /// The step.
        step: f64,
        /// The iteration was Newton's, not functional iteration.
        newton: bool,
    },
    /// The Krylov iteration does not converge, and the LU was ruled out or does not fit in memory.
    LinearIteration,
    /// No value of the algebraic states near the guess satisfies the algebraic equations.
    #[non_exhaustive]
    Inconsistent {
        /// The algebraic state whose equation is furthest off.
        state: String,
    },
    /// A condition in the equations flips back and forth ever faster, and no sliding motion follows.
    #[non_exhaustive]
    Chattering {
        /// The condition.
        condition: String,
    },
    /// The solution could slide along these conditions in more than one way.
    #[non_exhaustive]
    AmbiguousSliding {
        /// The conditions.
        conditions: Vec<String>,
    },
    /// The solution would slide along a condition that reads or changes an algebraic equation.
    #[non_exhaustive]
    AlgebraicSliding {
        /// The condition.
        condition: String,
    },
    /// An event fires ever more often, or events keep triggering each other.
    #[non_exhaustive]
    Accumulation {
        /// The event's condition.
        condition: String,
    },
    /// The solution only touches a condition at which it jumps or bends, so it has no sensitivities.
    #[non_exhaustive]
    Grazing {
        /// The condition.
        condition: String,
    },
    /// Two conditions change at one instant, and a chosen parameter would move them apart.
    #[non_exhaustive]
    Simultaneous {
        /// The conditions.
        conditions: [String; 2],
    },
    /// An equation jumps on a condition that is no switch, so its sensitivities would be wrong.
    #[non_exhaustive]
    HiddenJump {
        /// The state whose equation it is.
        state: String,
    },
    /// The initial value of an algebraic state was chosen as something to vary.
    #[non_exhaustive]
    NoInitialValue {
        /// The state.
        state: String,
    },
    /// A time lies outside the span.
    #[non_exhaustive]
    OutsideSpan {
        /// The time asked for.
        t: f64,
        /// Where the span starts.
        start: f64,
        /// Where it ends.
        end: f64,
    },
    /// The solution was asked for between its points, and holds no dense output.
    NoDenseOutput,
    /// A member of an ensemble failed, so that there is no summary of all.
    #[non_exhaustive]
    MemberFailed {
        /// The member's index.
        index: usize,
        /// Its own error.
        cause: Box<Error>,
    },
    /// A callback cancelled the solve.
    Cancelled,
    /// The solver's work space or the solution does not fit in memory.
    OutOfMemory,
    /// The ranks were not given the same ensemble.
    #[cfg(feature = "mpi")]
    #[non_exhaustive]
    RanksDisagree {
        /// A rank that differs from rank 0.
        rank: usize,
        /// What differs, such as `range` or `options`.
        setting: String,
    },
    /// The processors of two ranks would give different bits.
    #[cfg(feature = "mpi")]
    #[non_exhaustive]
    MixedInstructions {
        /// A rank that differs from rank 0.
        rank: usize,
        /// The instruction sets of rank 0 and of that rank.
        sets: [String; 2],
    },
    /// Another rank ended the ensemble.
    #[cfg(feature = "mpi")]
    #[non_exhaustive]
    RankFailed {
        /// The rank.
        rank: usize,
        /// What happened there.
        reason: String,
    },
}

/// An option's value is not what it must be.
#[cold]
pub(crate) fn invalid(option: &'static str, value: f64, expected: &'static str) -> Error {
    ErrorKind::InvalidOption { option, value, expected }.into()
}

/// An option cannot be honoured together with something else.
#[cold]
pub(crate) fn unsupported(option: &'static str, with: &'static str, remedy: &'static str) -> Error {
    ErrorKind::Unsupported { option, with, remedy }.into()
}
