//! A solution in other forms: a table, CSV, nalgebra's types, and the stored form for serde.

#[cfg(feature = "std")]
mod csv;
#[cfg(feature = "serde")]
pub mod lossless;
mod outputs;
#[cfg(feature = "serde")]
mod stored;
mod table;
pub mod text;

use crate::ivp::Solution;
use crate::model::State;
use nalgebra::{DMatrix, DVector};

impl<S: State> Solution<S> {
    /// The states as a matrix: a row for each of [`Self::times`], and a column for each number of the
    /// state, arrays row by row.
    pub fn to_matrix(&self) -> DMatrix<f64> {
        let points = self.times.len();
        DMatrix::from_row_slice(points, self.values.len() / points, &self.values)
    }

    /// [`Self::times`] as an nalgebra vector.
    pub fn time_vector(&self) -> DVector<f64> {
        DVector::from_column_slice(&self.times)
    }
}
