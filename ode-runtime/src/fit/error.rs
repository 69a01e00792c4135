//! What can go wrong in a fit.

use super::Fitted;
use crate::error::{Error, Number};
use crate::failure::failure;
use crate::report::counted;
use alloc::string::String;
use core::fmt;

failure! {
    /// A failed fit: what happened, and the best estimates if there were any.
    pub struct FitError<S> {
        kind: FitErrorKind,
        /// The point with the smallest sum of squares; `None` if the iteration never started.
        best: Fitted<S>,
        /// The experiment at fault, counted from 0, if there are several and one is.
        experiment: Option<usize>,
    }
}

impl<S> FitError<S> {
    /// What happened.
    pub fn kind(&self) -> &FitErrorKind {
        &self.kind
    }
}

/// The kinds of [`FitError`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum FitErrorKind {
    /// The model, a name or an option is invalid, or the solve fails at the starting values.
    Solve(Error),
    /// Nothing was chosen to estimate.
    NoUnknowns,
    /// A series has not as many values or weights as times.
    #[non_exhaustive]
    UnequalLengths {
        /// What was measured.
        name: String,
        /// The number of times.
        times: usize,
        /// The number of values or weights.
        found: usize,
    },
    /// A measurement's time is outside the span, or not a number.
    #[non_exhaustive]
    OutsideSpan {
        /// What was measured.
        name: String,
        /// The time.
        t: f64,
        /// Where the span starts.
        start: f64,
        /// Where it ends.
        end: f64,
    },
    /// A measured value is infinite.
    #[non_exhaustive]
    InfiniteValue {
        /// What was measured.
        name: String,
        /// The time.
        t: f64,
    },
    /// A weight is negative, infinite or NaN.
    #[non_exhaustive]
    InvalidWeight {
        /// What was measured.
        name: String,
        /// The time.
        t: f64,
        /// The weight.
        weight: f64,
    },
    /// There are fewer measurements than unknowns.
    #[non_exhaustive]
    TooFewMeasurements {
        /// The measurements that are not missing and have a weight.
        measurements: usize,
        /// The unknowns.
        unknowns: usize,
    },
    /// Something that must stay positive does not start so.
    #[non_exhaustive]
    NotPositive {
        /// The parameter or state.
        name: String,
        /// Its starting value.
        value: f64,
    },
    /// Something does not start within its bounds.
    #[non_exhaustive]
    OutOfBounds {
        /// The parameter or state.
        name: String,
        /// Its starting value.
        value: f64,
        /// Its lower bound.
        low: f64,
        /// Its upper bound.
        high: f64,
    },
    /// The callback of `on_progress` has ended the fit.
    Cancelled,
    /// The iteration reached `max_iterations`, or found no way down short of a minimum.
    #[non_exhaustive]
    NoConvergence {
        /// The iterations made.
        iterations: usize,
        /// The smallest sum of squares reached.
        sum_of_squares: f64,
        /// What is left to try.
        remedy: &'static str,
    },
}

impl fmt::Display for FitErrorKind {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Solve(error) => error.fmt(f),
            Self::NoUnknowns => f.write_str(
                "there is nothing to fit; name parameters or initial values with `.estimate`",
            ),
            Self::UnequalLengths { name, times, found } => write!(
                f,
                "`{name}` has {} but {found} values or weights; give one for each time, with NaN \
                 for a missing value",
                counted(*times, "time")
            ),
            Self::OutsideSpan { name, t, start, end } => write!(
                f,
                "`{name}` is measured at {t}, outside the span from {start} to {end}; widen the \
                 span or drop the measurement"
            ),
            Self::InfiniteValue { name, t } => write!(
                f,
                "the measurement of `{name}` at {} is infinite; write NaN for a missing value",
                Number(*t)
            ),
            Self::InvalidWeight { name, t, weight } => write!(
                f,
                "the weight of `{name}` at {} is {}, but must be finite and not negative",
                Number(*t),
                Number(*weight)
            ),
            Self::TooFewMeasurements { measurements, unknowns } => write!(
                f,
                "{} cannot determine {}; measure more, or estimate less",
                counted(*measurements, "measurement"),
                counted(*unknowns, "unknown")
            ),
            Self::NotPositive { name, value } => write!(
                f,
                "`{name}` is {}, but is listed in `positive`; start it above 0",
                Number(*value)
            ),
            Self::OutOfBounds { name, value, low, high } => write!(
                f,
                "`{name}` is {}, but has the bounds {} and {}; start it between them",
                Number(*value),
                Number(*low),
                Number(*high)
            ),
            Self::Cancelled => f.write_str("the fit was cancelled"),
            Self::NoConvergence { iterations, sum_of_squares, remedy } => write!(
                f,
                "no minimum found in {}, and the smallest sum of squares reached is \
                 {sum_of_squares:.4e}; {remedy}",
                counted(*iterations, "iteration")
            ),
        }
    }
}

impl From<Error> for FitErrorKind {
    #[inline]
    fn from(error: Error) -> Self {
        Self::Solve(error)
    }
}

/// A failure, and the experiment that it is in.
pub(super) struct Fault(pub FitErrorKind, pub Option<usize>);

impl<K: Into<FitErrorKind>> From<K> for Fault {
    fn from(kind: K) -> Self {
        Self(kind.into(), None)
    }
}

/// Blames the experiment `index` for an error.
pub(super) fn within<K: Into<FitErrorKind>>(index: usize) -> impl Fn(K) -> Fault {
    move |kind| Fault(kind.into(), Some(index))
}
