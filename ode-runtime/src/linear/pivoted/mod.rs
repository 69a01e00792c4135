//! LU with pivoting, by whichever method suits the structure of the matrix.
//!
//! A [`Layout`] sets aside a border of dense rows and columns, and orders the rest, the core, into
//! a band. The core is factored as a narrow or wide band, as a sparse matrix or as a dense one, and
//! the border through its Schur complement.

mod band;
mod border;
mod dense;
mod inner;
mod layout;
mod matrix;
mod narrow;
#[cfg(feature = "sparse")]
mod sparse;
#[cfg(test)]
mod tests;

use super::memory::{OutOfMemory, collected};
use crate::model::Pattern;
use alloc::vec::Vec;
pub use band::Band;
use border::Bordered;
pub use layout::{Cost, Layout};
use matrix::Matrix;
use nalgebra::Complex;

/// Solves `(shift*M - J) x = b` with pivoting.
///
/// A solve means something only after its factorisation succeeded.
pub struct Pivoted {
    pattern: Pattern,
    mass: Vec<f64>,
    layout: Layout,
    real: Bordered<f64>,
    complex: [Option<Bordered<Complex<f64>>>; 3],
}

impl Pivoted {
    /// Prepares for Jacobians with this pattern. `mass` is the diagonal of `M`, by default 1.
    pub fn new(pattern: &Pattern, mass: Option<&[f64]>) -> Result<Self, OutOfMemory> {
        Self::with_layout(pattern, mass, Layout::choose(pattern)?)
    }

    /// The same for a layout that has been chosen already.
    pub fn with_layout(
        pattern: &Pattern,
        mass: Option<&[f64]>,
        layout: Layout,
    ) -> Result<Self, OutOfMemory> {
        let mass = collected((0..pattern.dim()).map(|state| mass.map_or(1.0, |mass| mass[state])))?;
        let real = Bordered::new(pattern, &layout)?;
        let mut copy =
            Pattern::with_capacity(pattern.dim(), pattern.positions().len()).ok_or(OutOfMemory)?;
        pattern.positions().for_each(|(row, column)| copy.push(row, column));
        Ok(Self { pattern: copy, mass, layout, real, complex: [None, None, None] })
    }

    /// Factors for a real shift; `false` if the matrix is singular or not finite, or if pivoting
    /// needs more memory than there is.
    pub fn factor(&mut self, shift: f64, entries: &[f64]) -> bool {
        self.real.factor(&Matrix { pattern: &self.pattern, mass: &self.mass, shift, entries })
    }

    /// Overwrites `x` with the solution for the last real shift.
    pub fn solve(&mut self, x: &mut [f64]) {
        self.real.solve(x);
    }

    /// Factors for a complex shift, into one of three slots, whose storage is made on first use.
    pub fn factor_complex(&mut self, slot: usize, shift: Complex<f64>, entries: &[f64]) -> bool {
        let factors = &mut self.complex[slot];
        if factors.is_none() {
            *factors = Bordered::new(&self.pattern, &self.layout).ok();
        }
        let matrix = Matrix { pattern: &self.pattern, mass: &self.mass, shift, entries };
        factors.as_mut().is_some_and(|factors| factors.factor(&matrix))
    }

    /// Overwrites `x` with the solution for the last shift of `slot`.
    pub fn solve_complex(&mut self, slot: usize, x: &mut [Complex<f64>]) {
        if let Some(factors) = &mut self.complex[slot] {
            factors.solve(x);
        }
    }
}
