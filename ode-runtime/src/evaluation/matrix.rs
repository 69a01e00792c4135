//! The Jacobian as a dense matrix, for analyses.

use super::{Bound, Point, Problem};
use crate::error::Error;
use crate::model::Equations;
use nalgebra::DMatrix;

impl<E: Equations> Bound<'_, E> {
    /// `∂f/∂y` on the branches that hold at the point, by differences where it is not symbolic.
    pub fn matrix(&mut self, at: Point<'_>) -> Result<DMatrix<f64>, Error> {
        self.work.context.hold_discrete(self.model, at.y);
        self.work.context.take_branches(self.model, at.t, at.y);
        self.linearise(at, None)?;
        self.work.general(self.model)?;
        let mut matrix = DMatrix::zeros(at.y.len(), at.y.len());
        let positions = self.work.general.iter().flat_map(|general| general.pattern.positions());
        positions.zip(self.work.entries.as_ref()).for_each(|(at, value)| matrix[at] += value);
        Ok(matrix)
    }
}
