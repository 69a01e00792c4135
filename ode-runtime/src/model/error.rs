//! Faults of a model that show only once its parameters are known.

use super::Extent;
use super::variable::indexed;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

/// A model cannot be solved with these sizes, arrays or pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelError {
    /// An equation reads or defines a cell that the array does not have.
    IndexOutOfRange {
        /// The array.
        array: &'static str,
        /// The index, and the second one for a grid.
        index: (i64, Option<i64>),
        /// The array's extent.
        extent: Extent,
    },
    /// A cell has no equation or definition.
    MissingEquation {
        /// The array.
        array: &'static str,
        /// The index, and the second one for a grid.
        index: (i64, Option<i64>),
    },
    /// A cell has two equations or definitions.
    DuplicateEquation {
        /// The array.
        array: &'static str,
        /// The index, and the second one for a grid.
        index: (i64, Option<i64>),
    },
    /// An array parameter or state has another length than the model declares.
    WrongLength {
        /// The array, with the row for a grid's row.
        array: String,
        /// The declared length.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// An array's size is negative or cannot be computed, or an index is divided by zero.
    InvalidSize {
        /// The array.
        array: &'static str,
    },
    /// An array does not fit in memory.
    TooLarge {
        /// The array.
        array: &'static str,
        /// Its extent.
        extent: Extent,
    },
    /// The system has no states.
    Empty,
    /// A hand-written pattern or Jacobian names a position outside the matrix or the pattern.
    OutsidePattern {
        /// The row.
        row: usize,
        /// The column.
        column: usize,
    },
    /// [`Self::IndexOutOfRange`] in an array with three indices.
    #[non_exhaustive]
    VolumeIndexOutOfRange {
        /// The array.
        array: &'static str,
        /// The indices.
        index: [i64; 3],
        /// The array's extent.
        extent: Extent,
    },
    /// [`Self::MissingEquation`] in an array with three indices.
    #[non_exhaustive]
    VolumeMissingEquation {
        /// The array.
        array: &'static str,
        /// The indices.
        index: [i64; 3],
    },
    /// [`Self::DuplicateEquation`] in an array with three indices.
    #[non_exhaustive]
    VolumeDuplicateEquation {
        /// The array.
        array: &'static str,
        /// The indices.
        index: [i64; 3],
    },
}

impl ModelError {
    /// The name of the cell that is at fault, if one is.
    fn cell(&self) -> String {
        match *self {
            Self::IndexOutOfRange { array, index: (i, j), .. }
            | Self::MissingEquation { array, index: (i, j) }
            | Self::DuplicateEquation { array, index: (i, j) } => {
                indexed(array, &Vec::from_iter([i].into_iter().chain(j)))
            }
            Self::VolumeIndexOutOfRange { array, index, .. }
            | Self::VolumeMissingEquation { array, index }
            | Self::VolumeDuplicateEquation { array, index } => indexed(array, &index),
            _ => String::new(),
        }
    }
}

struct Cells(Extent);

impl fmt::Display for Cells {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Extent::Grid(rows, columns) => write!(f, "{rows} × {columns} cells"),
            Extent::Volume(first, second, third) => write!(f, "{first} × {second} × {third} cells"),
            extent if extent.count() == 1 => f.write_str("1 cell"),
            extent => write!(f, "{} cells", extent.count()),
        }
    }
}

impl fmt::Display for ModelError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cell = self.cell();
        match self {
            Self::IndexOutOfRange { array, extent, .. }
            | Self::VolumeIndexOutOfRange { array, extent, .. } => write!(
                f,
                "`{cell}` is out of range, since `{array}` has {}; enlarge the array or narrow the range",
                Cells(*extent)
            ),
            Self::MissingEquation { .. } | Self::VolumeMissingEquation { .. } => {
                write!(f, "`{cell}` has no equation; add one or widen a range")
            }
            Self::DuplicateEquation { .. } | Self::VolumeDuplicateEquation { .. } => write!(
                f,
                "`{cell}` has two equations; narrow a range, or enlarge the array if its ends overlap"
            ),
            Self::WrongLength { array, expected, found } => {
                write!(f, "`{array}` has {found} values where the model needs {expected}")
            }
            Self::InvalidSize { array } => write!(
                f,
                "a size or index of `{array}` is negative, overflows or divides by zero; \
                 check the size parameters"
            ),
            Self::TooLarge { array, extent } => write!(
                f,
                "`{array}` with {} does not fit in memory; choose a smaller size",
                Cells(*extent)
            ),
            Self::Empty => f.write_str("the system has no states; give it at least one"),
            Self::OutsidePattern { row, column } => write!(
                f,
                "the Jacobian entry ({row}, {column}) is outside the matrix or its pattern; \
                 count from 0, and list every entry in the pattern"
            ),
        }
    }
}

impl core::error::Error for ModelError {}
