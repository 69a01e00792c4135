//! The Jacobian on one grid.

use super::rows::Rows;
use crate::linear::element::Element;
use crate::linear::memory::{OutOfMemory, reserved};
use alloc::vec::Vec;
use core::ops::Range;

/// `J` and the diagonal of `M`. No level holds the shift, so one hierarchy serves every step, real or complex.
pub struct Level {
    /// Every row has its diagonal element.
    pub jacobian: Rows,
    pub diagonals: Vec<u32>,
    pub mass: Vec<f64>,
    /// The unknowns of each variable. Only those of one variable are comparable.
    pub fields: Vec<Range<usize>>,
}

impl Level {
    pub fn new(
        jacobian: Rows,
        mass: Vec<f64>,
        fields: Vec<Range<usize>>,
    ) -> Result<Self, OutOfMemory> {
        let mut diagonals = reserved(mass.len())?;
        diagonals.extend(
            (0..mass.len()).filter_map(|i| jacobian.find(i, i)).map(|element| element as u32),
        );
        Ok(Self { jacobian, diagonals, mass, fields })
    }

    #[inline(always)]
    pub fn dim(&self) -> usize {
        self.mass.len()
    }

    #[inline(always)]
    pub fn diagonal(&self, i: usize) -> f64 {
        self.jacobian.values[self.diagonals[i] as usize]
    }

    /// The other unknowns of its `field` that row `i` reads, with their entries.
    #[inline(always)]
    pub fn neighbours(
        &self,
        i: usize,
        field: &Range<usize>,
    ) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.jacobian.row(i).filter(move |(j, _)| *j != i && field.contains(j))
    }

    /// Each unknown with its field.
    pub fn unknowns(&self) -> impl Iterator<Item = (usize, &Range<usize>)> {
        self.fields.iter().flat_map(|field| field.clone().map(move |i| (i, field)))
    }

    /// The fastest rate at which an unknown exchanges with its neighbours. It is infinite if an algebraic one does.
    pub fn exchange_rate(&self) -> f64 {
        let rate = |(i, field)| {
            self.neighbours(i, field).map(|(_, entry)| entry.abs()).sum::<f64>()
                / self.mass[i].abs()
        };
        self.unknowns().map(rate).fold(0.0, f64::max)
    }

    /// Writes `(shift*M - J) x`.
    pub fn multiply<T: Element>(&self, shift: T, x: &[T], out: &mut [T]) {
        self.jacobian
            .multiply(x, out, |i, out, product| *out = shift * x[i].scale(self.mass[i]) - product);
    }

    /// Writes `b` less that.
    pub fn residual<T: Element>(&self, shift: T, b: &[T], x: &[T], out: &mut [T]) {
        self.jacobian.multiply(x, out, |i, out, product| {
            *out = b[i] - (shift * x[i].scale(self.mass[i]) - product)
        });
    }
}
