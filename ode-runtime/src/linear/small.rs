//! Gaussian elimination with partial pivoting for a few unknowns, in any arithmetic, real or complex.

use crate::number::{Field, Pointwise};
use alloc::vec::Vec;

/// A pivot below this fraction of its row's largest entry is what rounding has left of a zero.
const SINGULAR: f64 = 1e-12;

/// The factors of a square matrix.
#[derive(Clone, Debug)]
pub struct SmallLu<T> {
    /// Column by column: the multipliers, the reciprocals of the pivots, and the upper factor.
    entries: Vec<T>,
    /// The row that was exchanged with each.
    exchanges: Vec<usize>,
}

impl<T: Copy> SmallLu<T> {
    /// Factors the `n × n` matrix given column by column. Fails with the first column that depends on
    /// those before it.
    pub fn new<A: Pointwise, F: Field<A, Elem = T>>(
        field: F,
        n: usize,
        mut entries: Vec<T>,
    ) -> Result<Self, usize> {
        let size = |x: T| A::value(&field.magnitude(x));
        let row_size =
            |i: usize| entries[i..].iter().step_by(n).map(|&x| size(x)).fold(0.0, f64::max);
        let mut scales: Vec<f64> = (0..n).map(row_size).collect();
        let mut exchanges = Vec::with_capacity(n);
        for k in 0..n {
            let quality = |i: usize| size(entries[k * n + i]) / scales[i];
            let sound = (k..n).filter(|&i| quality(i) > SINGULAR);
            let pivot = sound.max_by(|&i, &j| quality(i).total_cmp(&quality(j))).ok_or(k)?;
            exchanges.push(pivot);
            scales.swap(k, pivot);
            entries.chunks_exact_mut(n).for_each(|column| column.swap(k, pivot));
            let (done, rest) = entries.split_at_mut((k + 1) * n);
            let column = &mut done[k * n..];
            column[k] = field.recip(column[k]);
            (k + 1..n).for_each(|i| column[i] = field.mul(column[i], column[k]));
            for later in rest.chunks_exact_mut(n) {
                (k + 1..n).for_each(|i| later[i] = field.sub_mul(later[i], column[i], later[k]));
            }
        }
        Ok(Self { entries, exchanges })
    }

    /// Solves in place.
    pub fn solve<A: Pointwise, F: Field<A, Elem = T>>(&self, field: F, x: &mut [T]) {
        let n = x.len();
        self.exchanges.iter().enumerate().for_each(|(k, &pivot)| x.swap(k, pivot));
        for (k, column) in self.entries.chunks_exact(n).enumerate() {
            (k + 1..n).for_each(|i| x[i] = field.sub_mul(x[i], column[i], x[k]));
        }
        for (k, column) in self.entries.chunks_exact(n).enumerate().rev() {
            x[k] = field.mul(x[k], column[k]);
            (0..k).for_each(|i| x[i] = field.sub_mul(x[i], column[i], x[k]));
        }
    }
}
