//! The singular value decomposition, by Hestenes's one-sided Jacobi method.
//!
//! Pairs of columns are rotated until all are orthogonal, and their lengths are then the singular
//! values. Fitting and shooting decide by these whether a problem has full rank, and nalgebra 0.35's
//! decomposition is wrong for some matrices that have not.

use crate::number::{all_finite, math};
use alloc::vec::Vec;
use nalgebra::{DMatrix, DVector};

/// The sweeps over all pairs converge quadratically, and about ten are usual.
const MOST_SWEEPS: usize = 60;

/// A matrix as `u * diag(values) * vᵀ`, with one value for each of its columns.
pub struct Svd {
    /// Orthonormal columns, except that those of a zero value are zero.
    pub u: DMatrix<f64>,
    /// In descending order.
    pub values: DVector<f64>,
    /// Square and orthogonal.
    pub v: DMatrix<f64>,
}

impl Svd {
    /// Decomposes a matrix of any shape; `None` if it is not finite.
    #[inline]
    pub fn new(mut matrix: DMatrix<f64>) -> Option<Self> {
        if !all_finite(matrix.as_slice()) {
            return None;
        }
        // With entries of at most 1, no sum of squares overflows.
        let scale = matrix.iter().fold(f64::MIN_POSITIVE, |most, x| most.max(x.abs()));
        matrix /= scale;
        let v = orthogonalise(&mut matrix)?;

        let (rows, columns) = matrix.shape();
        let lengths: Vec<_> = matrix.column_iter().map(|column| column.norm()).collect();
        let mut order: Vec<_> = (0..columns).collect();
        order.sort_by(|&i, &j| lengths[j].total_cmp(&lengths[i]));
        let unit = |i, j| if lengths[j] > 0.0 { matrix[(i, j)] / lengths[j] } else { 0.0 };
        Some(Self {
            u: DMatrix::from_fn(rows, columns, |i, k| unit(i, order[k])),
            values: DVector::from_fn(columns, |k, _| scale * lengths[order[k]]),
            v: DMatrix::from_fn(columns, columns, |i, k| v[(i, order[k])]),
        })
    }

    /// The largest singular value; zero for a matrix without columns.
    #[inline]
    pub fn largest(&self) -> f64 {
        self.values.as_slice().first().copied().unwrap_or(0.0)
    }

    /// The number of singular values above `cutoff`.
    #[inline]
    pub fn rank(&self, cutoff: f64) -> usize {
        self.values.iter().filter(|&&value| value > cutoff).count()
    }

    /// The shortest least-squares solution, when singular values up to `cutoff` count as zero.
    #[inline]
    pub fn solve(&self, right: &DVector<f64>, cutoff: f64) -> DVector<f64> {
        let divide = |part: f64, value: f64| if value > cutoff { part / value } else { 0.0 };
        &self.v * self.u.tr_mul(right).zip_map(&self.values, divide)
    }
}

/// Rotates the columns until they are orthogonal, and returns the product of the rotations.
#[inline]
fn orthogonalise(matrix: &mut DMatrix<f64>) -> Option<DMatrix<f64>> {
    let (rows, columns) = matrix.shape();
    let mut rotations = DMatrix::identity(columns, columns);
    // An inner product of unit vectors is not known more closely than this.
    let orthogonal = rows as f64 * f64::EPSILON;
    // A column that has cancelled to its own rounding error has no direction to converge to, and
    // neither has one whose squares underflow.
    let underflow = math::sqrt(f64::MIN_POSITIVE) / f64::EPSILON;
    let vanished: Vec<_> =
        matrix.column_iter().map(|column| (f64::EPSILON * column.norm()).max(underflow)).collect();
    let length = |matrix: &mut DMatrix<f64>, j: usize| {
        let length = math::sqrt(inner_product(matrix, j, j));
        if length > vanished[j] {
            return length;
        }
        matrix.column_mut(j).fill(0.0);
        0.0
    };
    let mut lengths: Vec<_> = (0..columns).map(|j| length(matrix, j)).collect();
    for _ in 0..MOST_SWEEPS {
        let mut rotated = false;
        for j in 1..columns {
            for i in 0..j {
                let product = inner_product(matrix, i, j);
                if product.abs() <= orthogonal * lengths[i] * lengths[j] {
                    continue;
                }
                // Of the two angles that make the pair orthogonal, only the smaller converges.
                let gap = (lengths[j] - lengths[i]) * (lengths[j] + lengths[i]);
                let cotangent = gap / (2.0 * product);
                let tangent = 1.0 / (cotangent + math::hypot(1.0, cotangent).copysign(cotangent));
                rotate(matrix, i, j, tangent);
                rotate(&mut rotations, i, j, tangent);
                lengths[i] = length(matrix, i);
                lengths[j] = length(matrix, j);
                rotated = true;
            }
        }
        if !rotated {
            return Some(rotations);
        }
    }
    None
}

#[inline]
fn inner_product(matrix: &DMatrix<f64>, i: usize, j: usize) -> f64 {
    let column = |j: usize| &matrix.as_slice()[j * matrix.nrows()..][..matrix.nrows()];
    column(i).iter().zip(column(j)).map(|(x, y)| x * y).sum()
}

/// Rotates the columns `i < j` by the angle with this tangent.
#[inline]
fn rotate(matrix: &mut DMatrix<f64>, i: usize, j: usize, tangent: f64) {
    let cosine = 1.0 / math::hypot(1.0, tangent);
    let sine = cosine * tangent;
    let rows = matrix.nrows();
    let (before, after) = matrix.as_mut_slice().split_at_mut(j * rows);
    for (x, y) in before[i * rows..][..rows].iter_mut().zip(after) {
        let rotated = cosine * *x - sine * *y;
        *y = sine * *x + cosine * *y;
        *x = rotated;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Decomposes `matrix`, and checks all that defines the result.
    #[track_caller]
    fn checked(matrix: &DMatrix<f64>) -> Svd {
        let svd = Svd::new(matrix.clone()).unwrap();
        let recomposed = &svd.u * DMatrix::from_diagonal(&svd.values) * svd.v.transpose();
        assert!((recomposed - matrix).amax() <= 1e-14 * svd.largest(), "{matrix}");
        for basis in [svd.u.columns(0, svd.rank(0.0)), svd.v.columns(0, matrix.ncols())] {
            let identity = DMatrix::identity(basis.ncols(), basis.ncols());
            assert!((basis.tr_mul(&basis) - identity).amax() < 1e-13, "{matrix}");
        }
        assert!(svd.values.as_slice().is_sorted_by(|a, b| a >= b));
        svd
    }

    #[test]
    fn a_constant_matrix_has_one_singular_value() {
        for (rows, columns) in (1..=20).flat_map(|rows| (1..=8).map(move |n| (rows, n))) {
            for entry in [1.0, -0.3, 1e-300, 1e300] {
                let svd = checked(&DMatrix::from_element(rows, columns, entry));
                let expected = f64::abs(entry) * math::sqrt((rows * columns) as f64);
                assert!((svd.largest() / expected - 1.0).abs() < 1e-14);
                assert_eq!(svd.rank(1e-14 * expected), 1);
            }
        }
    }

    #[test]
    fn products_of_every_rank_are_recomposed() {
        let entry = |i: usize, j: usize| math::sin(((i + 2) * (i + 3 * j + 1) * (j + 5)) as f64);
        for (rows, columns) in (1..=12).flat_map(|rows| (1..=12).map(move |n| (rows, n))) {
            for rank in 0..=rows.min(columns) {
                let left = DMatrix::from_fn(rows, rank, entry);
                let product = left * DMatrix::from_fn(rank, columns, |i, j| entry(i + 20, j));
                let svd = checked(&product);
                assert_eq!(svd.rank(1e-13 * svd.largest()), rank);
                let graded = |i, j| product[(i, j)] * math::powi(1e-17, j as i32);
                checked(&DMatrix::from_fn(rows, columns, graded));
            }
        }
    }

    #[test]
    fn the_solution_of_dependent_equations_is_the_shortest() {
        let svd = checked(&DMatrix::from_element(2, 2, 1.0));
        let solution = svd.solve(&DVector::from_column_slice(&[1.0, 3.0]), 1e-10);
        assert!(solution.iter().all(|x| (x - 1.0).abs() < 1e-15));
    }

    #[test]
    fn an_empty_matrix_is_decomposed_and_an_undefined_one_is_not() {
        assert_eq!(checked(&DMatrix::zeros(0, 0)).rank(0.0), 0);
        assert!(Svd::new(DMatrix::from_element(2, 2, f64::NAN)).is_none());
    }
}
