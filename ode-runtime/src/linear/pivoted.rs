//! LU with pivoting.

use super::memory::{OutOfMemory, collected};
use crate::system::Pattern;
use alloc::vec::Vec;
use nalgebra::{Complex, ComplexField, DMatrix, DVectorViewMut, Dyn, LU};

/// Solves `(shift*M - J) x = b` with pivoting.
pub struct Pivoted {
    pattern: Pattern,
    mass: Vec<f64>,
    real: Option<LU<f64, Dyn, Dyn>>,
    complex: [Option<LU<Complex<f64>, Dyn, Dyn>>; 3],
}

impl Pivoted {
    /// Prepares for Jacobians with this pattern. `mass` is the diagonal of `M`, by default 1.
    pub fn new(pattern: &Pattern, mass: Option<&[f64]>) -> Result<Self, OutOfMemory> {
        let mass = collected((0..pattern.dim()).map(|i| mass.map_or(1.0, |m| m[i])))?;
        Ok(Self { pattern: pattern.clone(), mass, real: None, complex: [None, None, None] })
    }

    fn lu<T: ComplexField<RealField = f64> + Copy>(
        &self,
        shift: T,
        entries: &[f64],
    ) -> Option<LU<T, Dyn, Dyn>> {
        let n = self.mass.len();
        let mut matrix =
            DMatrix::from_fn(
                n,
                n,
                |i, j| if i == j { shift.scale(self.mass[i]) } else { T::zero() },
            );
        for (position, &value) in self.pattern.positions().zip(entries) {
            matrix[position] -= T::from_real(value);
        }
        matrix.iter().all(T::is_finite).then(|| matrix.lu()).filter(LU::is_invertible)
    }

    /// Factors for a real shift; `false` if the matrix is singular or not finite.
    pub fn factor(&mut self, shift: f64, entries: &[f64]) -> bool {
        self.real = self.lu(shift, entries);
        self.real.is_some()
    }

    /// Overwrites `x` with the solution for the last real shift.
    pub fn solve(&mut self, x: &mut [f64]) {
        if let Some(lu) = &self.real {
            lu.solve_mut(&mut DVectorViewMut::from_slice(x, self.mass.len()));
        }
    }

    /// Factors for a complex shift, into one of three slots.
    pub fn factor_complex(&mut self, slot: usize, shift: Complex<f64>, entries: &[f64]) -> bool {
        self.complex[slot] = self.lu(shift, entries);
        self.complex[slot].is_some()
    }

    /// Overwrites `x` with the solution for the last shift of `slot`.
    pub fn solve_complex(&mut self, slot: usize, x: &mut [Complex<f64>]) {
        if let Some(lu) = &self.complex[slot] {
            lu.solve_mut(&mut DVectorViewMut::from_slice(x, self.mass.len()));
        }
    }
}
