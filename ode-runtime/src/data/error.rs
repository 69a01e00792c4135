//! What can be wrong with a file of measurements.

use crate::error::Number;
use alloc::boxed::Box;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;
use std::path::{Path, PathBuf};

/// A failure to read [`Data`](crate::Data) or to use a column: what happened, and where.
///
/// `Debug` prints the same sentence as `Display`, so that `?` in `main` is readable.
#[derive(Clone)]
pub struct DataError(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: DataErrorKind,
    path: Option<PathBuf>,
    /// The line and the column.
    cell: Option<(usize, usize)>,
}

/// The kinds of [`DataError`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum DataErrorKind {
    /// The file cannot be read.
    Io(Arc<std::io::Error>),
    /// The file has more than 1 GiB.
    TooLarge,
    /// The file is not text in its encoding.
    NotText,
    /// No encoding has this label.
    #[non_exhaustive]
    UnknownEncoding {
        /// The label.
        label: String,
    },
    /// No rows of numbers were found.
    NoTable,
    /// No row of names comes before the numbers.
    NoHeader,
    /// A quotation mark opens a cell, and none closes it.
    OpenQuote,
    /// A row's cells cannot be matched with the header's.
    #[non_exhaustive]
    RowLength {
        /// The cells of the row.
        found: usize,
        /// Those of the header.
        expected: usize,
    },
    /// A cell is neither a number nor missing.
    #[non_exhaustive]
    NotANumber {
        /// The cell, cut short if it is long.
        text: String,
        /// The name of its column.
        name: String,
        /// It would be one with the other decimal mark than that of the file.
        has_other_mark: bool,
    },
    /// A point or a comma could mark either the decimals or the thousands.
    #[non_exhaustive]
    AmbiguousNumber {
        /// The cell.
        text: String,
    },
    /// No column has this name.
    #[non_exhaustive]
    UnknownColumn {
        /// The name given.
        name: String,
        /// The names that would do.
        known: Vec<String>,
    },
    /// Several columns have this name.
    #[non_exhaustive]
    RepeatedColumn {
        /// The name.
        name: String,
    },
    /// A column's unit is not the one that is needed.
    #[non_exhaustive]
    UnitsDiffer {
        /// The column.
        name: String,
        /// The unit in its header.
        found: String,
        /// The unit that is needed.
        expected: String,
        /// What its numbers would have to be multiplied by, if that is all.
        factor: Option<f64>,
    },
    /// A unit that has to be compared is not known.
    #[non_exhaustive]
    UnknownUnit {
        /// The column.
        name: String,
        /// The unit.
        unit: String,
    },
}

impl DataError {
    pub(super) fn at(kind: DataErrorKind, line: usize, column: usize) -> Self {
        Self(Box::new(Details { kind, path: None, cell: Some((line, column)) }))
    }

    pub(super) fn in_file(mut self, path: &Path) -> Self {
        self.0.path = Some(path.into());
        self
    }

    /// What happened.
    pub fn kind(&self) -> &DataErrorKind {
        &self.0.kind
    }

    /// The line of the file, counted from 1, if a cell is at fault.
    pub fn line(&self) -> Option<usize> {
        self.0.cell.map(|(line, _)| line)
    }

    /// The column of that cell, counted from 1.
    pub fn column(&self) -> Option<usize> {
        self.0.cell.map(|(_, column)| column)
    }
}

impl From<DataErrorKind> for DataError {
    fn from(kind: DataErrorKind) -> Self {
        Self(Box::new(Details { kind, path: None, cell: None }))
    }
}

impl fmt::Display for DataErrorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => write!(f, "cannot read the file: {error}"),
            Self::TooLarge => f.write_str("the file has more than 1 GiB; split it"),
            Self::NotText => f.write_str("this is not text; save a spreadsheet as CSV first"),
            Self::UnknownEncoding { label } => {
                write!(f, "{label:?} is not an encoding; write one such as \"windows-1250\"")
            }
            Self::NoTable => f.write_str(
                "there is no table of numbers; separate its cells by commas, semicolons, tabs or spaces",
            ),
            Self::NoHeader => f.write_str("the numbers have no header; add a line of names above them"),
            Self::OpenQuote => f.write_str("a quotation mark is never closed"),
            Self::RowLength { found, expected } => write!(
                f,
                "the row has {found} cells and the header {expected}; if the numbers have decimal \
                 commas, separate the cells by semicolons"
            ),
            Self::NotANumber { text, name, has_other_mark: true } => write!(
                f,
                "{text:?} under {name:?} has another decimal mark than the rest of the file; use one \
                 throughout"
            ),
            Self::NotANumber { text, name, .. } => write!(
                f,
                "{text:?} under {name:?} is not a number; leave the cell empty or write NA if it is \
                 missing"
            ),
            Self::AmbiguousNumber { text } => write!(
                f,
                "in {text:?} the mark could set off decimals or thousands; read the file with \
                 `CsvFormat::new().decimal_point()` or `.decimal_comma()`"
            ),
            Self::UnknownColumn { name, known } => {
                write!(f, "there is no column {name:?}; choose from {known:?}, or `rename` one")
            }
            Self::RepeatedColumn { name } => {
                write!(f, "several columns are called {name:?}; give the whole header, or rename one in the file")
            }
            Self::UnitsDiffer { name, found, expected, factor } => {
                write!(f, "units differ: the column {name:?} is in `{found}`, but `{expected}` is needed; ")?;
                match factor {
                    Some(factor) => write!(f, "multiply its numbers by {}", Number(*factor)),
                    None => f.write_str("no factor turns one into the other"),
                }
            }
            Self::UnknownUnit { name, unit } => write!(
                f,
                "the unit {unit:?} of the column {name:?} is not known; spell it as in the model, or \
                 take the numbers unchecked with `column`"
            ),
        }
    }
}

impl fmt::Display for DataError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = &self.0.path {
            write!(f, "{}: ", path.display())?;
        }
        if let Some((line, column)) = self.0.cell {
            write!(f, "line {line}, column {column}: ")?;
        }
        self.0.kind.fmt(f)
    }
}

impl fmt::Debug for DataError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl core::error::Error for DataError {}
