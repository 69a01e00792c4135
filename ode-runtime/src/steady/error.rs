//! Why no steady state was found.

use crate::error::{Error, Number};
use crate::failure::failure;
use alloc::boxed::Box;
use alloc::string::String;
use core::fmt;

failure! {
    /// A failed search for a steady state: what happened, and the state that came nearest.
    #[derive(PartialEq)]
    pub struct SteadyError<S> {
        kind: SteadyErrorKind,
        /// The state with the smallest derivatives that time stepping reached; `None` for invalid
        /// input. It is not a steady state.
        best: S => into_best,
    }
}

/// The kinds of [`SteadyError`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum SteadyErrorKind {
    /// The model, the guess or an option cannot be used.
    Invalid(Error),
    /// Neither Newton's method nor time stepping came to rest.
    #[non_exhaustive]
    NotFound {
        /// The state whose equation is furthest from zero at [`SteadyError::best`].
        state: String,
        /// Its derivative there; for an algebraic state, the residual of its equation.
        residual: f64,
    },
}

impl<S> SteadyError<S> {
    pub(super) fn new(kind: SteadyErrorKind, best: S) -> Self {
        let searched = !matches!(kind, SteadyErrorKind::Invalid(_));
        Self { kind, best: searched.then(|| Box::new(best)) }
    }

    /// What happened.
    pub fn kind(&self) -> &SteadyErrorKind {
        &self.kind
    }
}

impl From<Error> for SteadyErrorKind {
    #[inline]
    fn from(error: Error) -> Self {
        Self::Invalid(error)
    }
}

impl<S> From<Error> for SteadyError<S> {
    fn from(error: Error) -> Self {
        Self { kind: error.into(), best: None }
    }
}

impl fmt::Display for SteadyErrorKind {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(error) => fmt::Display::fmt(error, f),
            Self::NotFound { state, residual } => write!(
                f,
                "no steady state was found: at best the equation for `{state}` gives {}, not 0; \
                 check that its sources and sinks can balance, or give a closer guess",
                Number(*residual)
            ),
        }
    }
}
