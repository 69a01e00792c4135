//! The matrix to be factored, and the scaling of its rows.

use crate::linear::element::Element;
use crate::model::Pattern;

/// The rank of a state that is not in the core.
pub const OUTSIDE: u32 = u32::MAX;

/// `shift*M - J`.
pub struct Matrix<'a, T> {
    pub pattern: &'a Pattern,
    pub mass: &'a [f64],
    pub shift: T,
    pub entries: &'a [f64],
}

impl<T: Element> Matrix<'_, T> {
    /// `(row, column, value)` of each term: the Jacobian's entries, then the shifts.
    pub fn terms(&self) -> impl Iterator<Item = (usize, usize, T)> {
        let entries = self.pattern.positions().zip(self.entries);
        let shifts = self.mass.iter().enumerate().map(|(i, &mass)| (i, i, self.shift.scale(mass)));
        entries.map(|((i, j), &entry)| (i, j, T::from_real(-entry))).chain(shifts)
    }

    /// The terms of the core, with rows and columns renumbered by `rank`.
    pub fn core_terms(&self, rank: &[u32]) -> impl Iterator<Item = (usize, usize, T)> {
        self.terms().filter_map(|(i, j, value)| {
            let (i, j) = (rank[i], rank[j]);
            (i != OUTSIDE && j != OUTSIDE).then_some((i as usize, j as usize, value))
        })
    }

    pub fn is_finite(&self) -> bool {
        self.shift.is_finite() && self.entries.iter().all(|entry| entry.is_finite())
    }
}

/// Turns the norm of each row into the power of two that brings it near 1, so that the choice of
/// pivots does not depend on the units of the equations. `false` if a norm is not finite.
pub fn invert_norms(norms: &mut [f64]) -> bool {
    const LARGEST_EXPONENT: u64 = 2046;
    let mut finite = true;
    for norm in norms {
        finite &= norm.is_finite();
        let exponent = (norm.to_bits() >> 52).clamp(1, LARGEST_EXPONENT - 1);
        *norm = f64::from_bits((LARGEST_EXPONENT - exponent) << 52);
    }
    finite
}
