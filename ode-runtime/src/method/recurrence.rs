//! What a multistep method makes of `y' = λ y` at a fixed step.

use alloc::vec::Vec;
use nalgebra::Complex;

/// `Σ z^m terms[m][j] y[n + 1 - j] = 0`, with `z = h λ`.
#[derive(Clone, Debug)]
pub struct Recurrence {
    terms: [Vec<f64>; 3],
    /// The `|z|` from which the method's iteration diverges.
    pub reach: f64,
}

impl Recurrence {
    /// From the weights of `1`, `z` and `z²`, each with the newest value first.
    pub fn new(terms: [Vec<f64>; 3]) -> Self {
        Self { terms, reach: f64::INFINITY }
    }

    /// Turns the weights of the backward differences `∇⁰, ∇¹, …` into those of the values.
    pub fn expand(weights: impl DoubleEndedIterator<Item = f64>) -> Vec<f64> {
        let mut values = Vec::new();
        for weight in weights.rev() {
            values.push(0.0);
            (1..values.len()).rev().for_each(|j| values[j] -= values[j - 1]);
            values[0] += weight;
        }
        values
    }

    /// The characteristic polynomial at `z`, highest power first.
    pub fn polynomial(&self, z: Complex<f64>) -> Vec<Complex<f64>> {
        let length = self.terms.iter().map(Vec::len).max().unwrap_or(0);
        let term = |m: usize, j: usize| self.terms[m].get(j).copied().unwrap_or(0.0);
        (0..length).map(|j| (z * term(2, j) + term(1, j)) * z + term(0, j)).collect()
    }
}
