//! How well the measurements determine the unknowns, from the derivatives at one point.

use super::marquardt::Point;
use crate::linear::Svd;
use alloc::vec::Vec;
use nalgebra::DMatrix;

/// An unknown takes part in a change that no measurement sees if its squared share is above this.
const INVOLVED: f64 = 1e-6;

/// The least-squares problem, linearised at a point.
pub struct Spread {
    /// What an undamped step would take off the sum of squares.
    pub promise: f64,
    /// How many combinations of the unknowns are determined.
    pub rank: usize,
    /// The pseudo-inverse of `JᵀJ`.
    pub inverse: DMatrix<f64>,
    /// The projector on the changes that no measurement sees.
    unseen: DMatrix<f64>,
}

impl Spread {
    /// A column up to `least` long counts as zero, and columns that are dependent to within
    /// `accuracy` as dependent. `None` if a derivative is not finite.
    pub fn new(point: &Point, least: impl Fn(usize) -> f64, accuracy: f64) -> Option<Self> {
        let mut jacobian = point.jacobian.clone();
        let mut factors = Vec::new();
        for (j, mut column) in jacobian.column_iter_mut().enumerate() {
            let length = column.norm();
            factors.push(if length > least(j) { 1.0 / length } else { 0.0 });
            column *= factors[j];
        }
        let svd = Svd::new(jacobian)?;
        let count = svd.values.len();
        let rank = svd.rank(accuracy);
        let root = DMatrix::from_fn(rank, count, |k, j| svd.v[(j, k)] * factors[j] / svd.values[k]);
        let null = svd.v.columns(rank, count - rank).transpose();
        Some(Self {
            promise: svd.u.columns(0, rank).tr_mul(&point.residuals).norm_squared(),
            rank,
            inverse: root.tr_mul(&root),
            unseen: null.tr_mul(&null),
        })
    }

    /// The sets of unknowns that can change together without any measurement noticing.
    #[inline]
    pub fn groups(&self) -> Vec<Vec<usize>> {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for j in (0..self.unseen.ncols()).filter(|&j| self.unseen[(j, j)] > INVOLVED) {
            let linked =
                |group: &Vec<usize>| group.iter().any(|&i| self.unseen[(i, j)].abs() > INVOLVED);
            let (joined, apart): (Vec<_>, _) = groups.into_iter().partition(linked);
            let mut group = joined.concat();
            group.push(j);
            group.sort_unstable();
            groups = apart;
            groups.push(group);
        }
        groups.sort_unstable();
        groups
    }
}
