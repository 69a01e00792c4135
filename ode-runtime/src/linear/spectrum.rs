//! The eigenvalues of a Jacobian.

use crate::number::math;
use alloc::vec;
use alloc::vec::Vec;
use nalgebra::{Complex, DMatrix, Schur};

/// Eliminates the algebraic states, whose mass is zero. `None` if their equations do not fix them.
#[inline]
pub fn differential_part(matrix: DMatrix<f64>, mass: Option<&[f64]>) -> Option<DMatrix<f64>> {
    let Some(mass) = mass else { return Some(matrix) };
    let (free, bound): (Vec<_>, Vec<_>) = (0..mass.len()).partition(|&i| mass[i] != 0.0);
    let block = |rows: &[usize], columns: &[usize]| {
        DMatrix::from_fn(rows.len(), columns.len(), |i, j| matrix[(rows[i], columns[j])])
    };
    let response = block(&bound, &bound).lu().solve(&block(&bound, &free))?;
    Some(block(&free, &free) - block(&free, &bound) * response)
}

/// The eigenvalues by rising real part, with parts that are only rounding set to zero. `None` if the
/// matrix is not finite, or the QR iteration does not converge.
#[inline]
pub fn eigenvalues(mut matrix: DMatrix<f64>) -> Option<Vec<Complex<f64>>> {
    let n = matrix.nrows();
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return None;
    }
    let mut values = isolate(&mut matrix);
    if values.len() < n {
        balance(&mut matrix);
        let noise = 4.0 * f64::EPSILON * matrix.amax() * math::sqrt(n as f64);
        let clean = |part: f64| if part.abs() <= noise { 0.0 } else { part };
        values.extend(iterate(matrix)?.into_iter().map(|z| Complex::new(clean(z.re), clean(z.im))));
    }
    values.sort_by(|a, b| a.re.total_cmp(&b.re).then(a.im.total_cmp(&b.im)));
    Some(values)
}

/// Removes the states that no other drives or that drive no other, whose eigenvalues are on the
/// diagonal. Chains of equal rates would otherwise lose most of their digits.
#[inline]
fn isolate(matrix: &mut DMatrix<f64>) -> Vec<Complex<f64>> {
    let (mut kept, mut values): (Vec<_>, _) = ((0..matrix.nrows()).collect(), vec![]);
    while let Some(at) = kept.iter().position(|&i| {
        let mut others = kept.iter().filter(|&&j| j != i);
        others.clone().all(|&j| matrix[(i, j)] == 0.0) || others.all(|&j| matrix[(j, i)] == 0.0)
    }) {
        let i = kept.remove(at);
        values.push(matrix[(i, i)].into());
    }
    *matrix = DMatrix::from_fn(kept.len(), kept.len(), |i, j| matrix[(kept[i], kept[j])]);
    values
}

/// Rescales the states by powers of two until each row is about as large as its column (Parlett and
/// Reinsch, Numer. Math. 13 (1969) 293-304), so that the units of the states do not matter.
#[inline]
fn balance(matrix: &mut DMatrix<f64>) {
    let n = matrix.nrows();
    for _ in 0..20 {
        let mut settled = true;
        for i in 0..n {
            let others = || (0..n).filter(|&j| j != i);
            let row: f64 = others().map(|j| matrix[(i, j)].abs()).sum();
            let column: f64 = others().map(|j| matrix[(j, i)].abs()).sum();
            let factor = math::exp2(math::trunc(0.5 * math::log2(row / column)));
            if factor != 1.0 && factor.is_normal() {
                for j in others() {
                    matrix[(i, j)] /= factor;
                    matrix[(j, i)] *= factor;
                }
                settled = false;
            }
        }
        if settled {
            break;
        }
    }
}

#[inline]
fn iterate(mut matrix: DMatrix<f64>) -> Option<Vec<Complex<f64>>> {
    let (n, scale) = (matrix.nrows(), matrix.amax());
    // The iteration can cycle on a very regular matrix. A shift and a similarity break the pattern.
    for shift in [0.0, 0.37 * scale, 1.71 * scale] {
        let shifted = &matrix + DMatrix::identity(n, n) * shift;
        if let Some(schur) = Schur::try_new(shifted, f64::EPSILON, 30 * n + 100) {
            let values: Vec<_> = schur.complex_eigenvalues().iter().map(|z| z - shift).collect();
            if values.iter().all(|&z| magnitude(z).is_finite()) {
                return Some(values);
            }
        }
        for i in 1..n {
            let mix = 0.3 * math::sin(i as f64);
            (0..n).for_each(|j| matrix[(i, j)] += mix * matrix[(i - 1, j)]);
            (0..n).for_each(|j| matrix[(j, i - 1)] -= mix * matrix[(j, i)]);
        }
    }
    None
}

#[inline]
pub fn magnitude(z: Complex<f64>) -> f64 {
    math::hypot(z.re, z.im)
}
