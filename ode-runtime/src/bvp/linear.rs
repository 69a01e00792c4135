//! The Newton equations of multiple shooting.
//!
//! Orthogonal transformations eliminate one inner node after another, which is stable where
//! multiplying the shots' matrices is not (S. J. Wright, SIAM J. Sci. Stat. Comput. 13 (1992)
//! 742-764). What is left joins the first node, the last and the parameters; its singular values
//! tell whether the conditions determine them.

use crate::linear::Svd;
use crate::number::all_finite;
use alloc::vec::Vec;
use nalgebra::linalg::QR;
use nalgebra::{DMatrix, DVector, Dyn};

/// The elimination of one node.
struct Stage {
    qr: QR<f64, Dyn, Dyn>,
    /// The rows that give the node back from the first, the next and the parameters.
    rest: DMatrix<f64>,
}

/// The factored equations, in unknowns of size 1. Vectors list the nodes, then the parameters; and
/// the gaps between the shots, then the conditions.
pub struct Linear {
    /// The unknowns of a node.
    d: usize,
    stages: Vec<Stage>,
    ends: Svd,
    /// Singular values up to this count as zero.
    cutoff: f64,
}

impl Linear {
    /// `shots` has the derivatives of each shot but the last by its node and the parameters, and
    /// `conditions` those by the first node, the last and the parameters. `None` if any is not finite.
    pub fn new(
        d: usize,
        shots: impl Iterator<Item = DMatrix<f64>>,
        conditions: &DMatrix<f64>,
        accuracy: f64,
    ) -> Option<Self> {
        let (size, q) = (conditions.ncols(), conditions.ncols() - 2 * d);
        // Ties the first node to the latest, which so far are the same.
        let mut relation = DMatrix::zeros(d, size);
        (0..d).for_each(|i| (relation[(i, i)], relation[(i, d + i)]) = (1.0, -1.0));
        let mut stages = Vec::new();
        for shot in shots {
            let (mut node, mut rest) = (DMatrix::zeros(2 * d, d), DMatrix::zeros(2 * d, size));
            node.rows_mut(0, d).copy_from(&relation.columns(d, d));
            node.rows_mut(d, d).copy_from(&shot.columns(0, d));
            rest.rows_mut(0, d).copy_from(&relation);
            rest.columns_mut(d, d).fill(0.0);
            (0..d).for_each(|i| rest[(d + i, d + i)] = -1.0);
            rest.view_mut((d, 2 * d), (d, q)).copy_from(&shot.columns(d, q));
            let qr = node.qr();
            qr.q_tr_mul(&mut rest);
            relation = rest.rows(d, d).into_owned();
            stages.push(Stage { qr, rest: rest.rows(0, d).into_owned() });
        }
        let row = |i, j| if i < d { relation[(i, j)] } else { conditions[(i - d, j)] };
        let ends = Svd::new(DMatrix::from_fn(size, size, row))?;
        Some(Self { d, stages, cutoff: accuracy * ends.largest(), ends })
    }

    /// Whether some change of the unknowns leaves all residuals as they are.
    #[inline]
    pub fn is_singular(&self) -> bool {
        self.ends.rank(self.cutoff) < self.ends.values.len()
    }

    /// The shortest step that removes as much of `residuals` as any can; `None` if it is not finite.
    #[inline]
    pub fn step(&self, residuals: &DVector<f64>) -> Option<DVector<f64>> {
        let (d, last, size) = (self.d, self.stages.len(), self.ends.values.len());
        let (mut step, mut carried) = (DVector::zeros(residuals.len()), DVector::zeros(2 * d));
        for (k, stage) in self.stages.iter().enumerate() {
            carried.rows_mut(d, d).copy_from(&-residuals.rows(k * d, d));
            stage.qr.q_tr_mul(&mut carried);
            step.rows_mut(k * d, d).copy_from(&carried.rows(0, d));
            carried.as_mut_slice().copy_within(d.., 0);
        }
        let row = |i: usize, _| if i < d { carried[i] } else { -residuals[last * d + i - d] };
        let mut known = self.ends.solve(&DVector::from_fn(size, row), self.cutoff);
        step.rows_mut(last * d, size - d).copy_from(&known.rows(d, size - d));
        for (k, stage) in self.stages.iter().enumerate().rev() {
            let right = step.rows(k * d, d) - &stage.rest * &known;
            let node = stage.qr.r().solve_upper_triangular(&right)?;
            step.rows_mut(k * d, d).copy_from(&node);
            known.rows_mut(d, d).copy_from(&node);
        }
        all_finite(step.as_slice()).then_some(step)
    }
}
