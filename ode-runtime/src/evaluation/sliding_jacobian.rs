//! The Jacobian of a sliding motion, and linear systems with it.
//!
//! The motion is `f + D α`, with a column of `D` for the jump at each surface and a weight in `α` for
//! each. Its Jacobian is `J + D W`, where `J` is the same combination of the branches' Jacobians and
//! `W = ∂α/∂y`. The model's own LU factors `J`, and the formula of Sherman, Morrison and Woodbury adds
//! the term of low rank.

use super::branches::{Evaluation, Sliding};
use super::{Tangent, WIDTH};
use crate::linear::SmallLu;
use crate::model::Pattern;
use crate::number::{Duals, Field, Plain, Reals};
use alloc::vec;
use alloc::vec::Vec;
use nalgebra::Complex;

/// The term `D W`, and what the formula needs of it for each set of factors.
#[derive(Default)]
pub struct LowRank {
    /// The columns of `D`.
    jumps: Vec<f64>,
    /// The columns of `W`.
    gains: Vec<f64>,
    pub real: Option<Correction<f64>>,
    pub complex: [Option<Correction<Complex<f64>>>; 3],
}

/// For the factors of one matrix `A`: `Z = A⁻¹ D`, and the factors of `I - W Z`.
pub struct Correction<T> {
    solved_jumps: Vec<T>,
    capacitance: SmallLu<T>,
}

/// The combined Jacobian of the branches, in the order of its pattern, and `∂f/∂t`.
pub struct Combined<'c> {
    pub pattern: &'c Pattern,
    pub entries: &'c [f64],
    pub ft: &'c mut [f64],
}

impl LowRank {
    /// Differentiates the weights, which keep the rate of each surface's argument at zero. `at` is the
    /// point without derivatives. Adds their change in time to `∂f/∂t`.
    pub fn new(
        at: Evaluation<'_, Duals<Plain, WIDTH, true>>,
        sliding: Sliding<Plain>,
        slope: &[f64],
        combined: Combined<'_>,
    ) -> Self {
        let (n, count) = (slope.len(), sliding.weights.len());
        let mut gains = Vec::with_capacity((n + 1) * count);
        // The time is treated as one more state, after the others.
        for first in (0..=n).step_by(WIDTH) {
            let seeded = |i: usize, value| Tangent::new(value, |k| f64::from(first + k == i));
            let y: Vec<_> = at.y.iter().enumerate().map(|(i, y)| seeded(i, y.value)).collect();
            let mut dy: Vec<_> = slope.iter().map(|&f| Tangent::constant(f)).collect();
            let by_time = (0..n).map(|row| (row, n)).zip(&*combined.ft);
            for ((row, column), value) in
                combined.pattern.positions().zip(combined.entries).chain(by_time)
            {
                if (first..first + WIDTH).contains(&column) {
                    dy[row].tangents[column - first] += value;
                }
            }
            let t = seeded(n, at.t.value);
            let rates = Evaluation { t, y: &y, functions: &mut *at.functions, ..at }.rates(&dy);
            for k in 0..WIDTH.min(n + 1 - first) {
                let mut column: Vec<f64> = rates.iter().map(|rate| -rate.tangents[k]).collect();
                sliding.response.solve(Reals(Plain), &mut column);
                gains.extend(
                    column.into_iter().map(|gain| if gain.is_finite() { gain } else { 0.0 }),
                );
            }
        }
        sliding.add_jumps(&gains.split_off(n * count), combined.ft);
        Self { jumps: sliding.jumps, gains, ..Self::default() }
    }

    /// `-W x`.
    fn minus_gains_times<F: Field<Plain>>(&self, field: F, x: &[F::Elem]) -> Vec<F::Elem> {
        let mut product = vec![field.real(0.0); self.gains.len() / x.len()];
        for (column, &x) in self.gains.chunks_exact(product.len()).zip(x) {
            for (sum, &gain) in product.iter_mut().zip(column).filter(|(_, gain)| **gain != 0.0) {
                *sum = field.sub_mul(*sum, field.real(gain), x);
            }
        }
        product
    }

    /// Prepares for solving with new factors of `A`; `None` if `A - D W` is singular.
    pub fn correction<F: Field<Plain>>(
        &self,
        field: F,
        n: usize,
        solve: &mut dyn FnMut(&mut [F::Elem]),
    ) -> Option<Correction<F::Elem>> {
        let mut solved_jumps: Vec<_> = self.jumps.iter().map(|&x| field.real(x)).collect();
        let mut columns = Vec::new();
        for (j, jump) in solved_jumps.chunks_exact_mut(n).enumerate() {
            solve(jump);
            let mut column = self.minus_gains_times(field, jump);
            column[j] = field.sub_real(column[j], -1.0);
            columns.extend(column);
        }
        let capacitance = SmallLu::new(field, self.jumps.len() / n, columns).ok()?;
        Some(Correction { solved_jumps, capacitance })
    }

    /// Turns `A⁻¹ b` into `(A - D W)⁻¹ b`.
    pub fn correct<F: Field<Plain>>(
        &self,
        field: F,
        correction: &Correction<F::Elem>,
        x: &mut [F::Elem],
    ) {
        let mut amounts = self.minus_gains_times(field, x);
        correction.capacitance.solve(field, &mut amounts);
        for (jump, &amount) in correction.solved_jumps.chunks_exact(x.len()).zip(&amounts) {
            x.iter_mut().zip(jump).for_each(|(x, &jump)| *x = field.sub_mul(*x, amount, jump));
        }
    }
}
