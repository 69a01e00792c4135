//! Why a picture could not be made.

use crate::error::{Error, ErrorKind};
use alloc::string::String;
use core::fmt;
use std::io;
use std::path::PathBuf;

/// A picture cannot be drawn or saved.
///
/// `Debug` prints the same sentence as `Display`, so that `?` in `main` is readable.
#[non_exhaustive]
pub enum PlotError {
    /// A name, time or option does not suit the solution or the kind of picture.
    Invalid(Error),
    /// A state has the wrong number of cells or indices for this kind of picture.
    #[non_exhaustive]
    WrongShape {
        /// The state.
        name: String,
        /// What the picture needs.
        expected: &'static str,
    },
    /// No point lies on the axes.
    NothingToShow,
    /// The file's name does not end in `.svg`.
    #[non_exhaustive]
    NotSvg {
        /// The file.
        path: PathBuf,
    },
    /// The file cannot be written.
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        error: io::Error,
    },
    /// The drawing library failed.
    #[non_exhaustive]
    Drawing {
        /// Its message.
        reason: String,
    },
}

impl From<Error> for PlotError {
    fn from(error: Error) -> Self {
        Self::Invalid(error)
    }
}

impl From<ErrorKind> for PlotError {
    fn from(kind: ErrorKind) -> Self {
        Self::Invalid(kind.into())
    }
}

impl fmt::Display for PlotError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(error) => fmt::Display::fmt(error, f),
            Self::WrongShape { name, expected } => {
                write!(f, "`{name}` does not suit this picture, which needs {expected}")
            }
            Self::NothingToShow => f.write_str(
                "the picture would be empty; choose at least one state, and use a log axis only \
                 for values that are positive somewhere",
            ),
            Self::NotSvg { path } => {
                write!(f, "pictures are SVG, so `{}` must end in `.svg`", path.display())
            }
            Self::Io { path, error } => write!(f, "cannot write `{}`: {error}", path.display()),
            Self::Drawing { reason } => write!(f, "the picture could not be drawn: {reason}"),
        }
    }
}

impl fmt::Debug for PlotError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl core::error::Error for PlotError {}
