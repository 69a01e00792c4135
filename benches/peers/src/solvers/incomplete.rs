//! A preconditioner for CVODE's GMRES, which brings none for a general sparse matrix.

use crate::System;

/// The incomplete LU of `I - γ J` that changes only the diagonal. On a five-point stencil that is ILU(0).
pub(super) struct Incomplete {
    /// For each row, the columns and the values left of the diagonal, and those right of it.
    lower: Vec<Vec<(usize, f64)>>,
    upper: Vec<Vec<(usize, f64)>>,
    inverses: Vec<f64>,
}

impl Incomplete {
    pub(super) fn new(dim: usize) -> Self {
        Self {
            lower: vec![Vec::new(); dim],
            upper: vec![Vec::new(); dim],
            inverses: vec![0.0; dim],
        }
    }

    pub(super) fn factor<S: System<N>, const N: usize>(
        &mut self,
        system: &S,
        y: &[f64; N],
        gamma: f64,
    ) {
        self.lower.iter_mut().chain(&mut self.upper).for_each(Vec::clear);
        self.inverses.fill(1.0);
        system.jacobian(y, |row, column, value| match column.cmp(&row) {
            std::cmp::Ordering::Less => self.lower[row].push((column, -gamma * value)),
            std::cmp::Ordering::Equal => self.inverses[row] -= gamma * value,
            std::cmp::Ordering::Greater => self.upper[row].push((column, -gamma * value)),
        });
        for i in 0..N {
            let mirror = |j: usize| {
                self.upper[j].iter().find(|entry| entry.0 == i).map_or(0.0, |entry| entry.1)
            };
            let updates: f64 =
                self.lower[i].iter().map(|&(j, value)| value * self.inverses[j] * mirror(j)).sum();
            self.inverses[i] = 1.0 / (self.inverses[i] - updates);
        }
    }

    pub(super) fn solve(&self, x: &mut [f64]) {
        let product = |row: &[(usize, f64)], x: &[f64]| {
            row.iter().map(|&(j, value)| value * x[j]).sum::<f64>()
        };
        for i in 0..x.len() {
            x[i] = (x[i] - product(&self.lower[i], x)) * self.inverses[i];
        }
        for i in (0..x.len()).rev() {
            x[i] -= product(&self.upper[i], x) * self.inverses[i];
        }
    }
}
