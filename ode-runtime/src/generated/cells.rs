//! The checks on arrays whose sizes are known only at run time.

use crate::model::{Extent, ModelError, Pattern, Variable, variable};
use alloc::vec::Vec;

/// Indices saturate on overflow, and division by zero gives the least. Nothing else gets this far.
const BROKEN: u64 = 1 << 62;

pub(super) fn extent(sizes: &[i64]) -> Extent {
    let size = |axis: usize| usize::try_from(sizes[axis].max(0)).unwrap_or(usize::MAX);
    match sizes.len() {
        0 => Extent::Scalar,
        1 => Extent::Vector(size(0)),
        2 => Extent::Grid(size(0), size(1)),
        _ => Extent::Volume(size(0), size(1), size(2)),
    }
}

/// Describes variables from their names, units and sizes.
pub fn variables(rows: &[(&'static str, Option<&'static str>, &[i64])]) -> Vec<Variable> {
    rows.iter().map(|&(name, unit, sizes)| variable(name, unit, extent(sizes))).collect()
}

/// One array, and which of its cells have an equation.
#[derive(Debug)]
pub struct Cells {
    array: &'static str,
    extent: Extent,
    /// Empty until a cell is defined.
    defined: Vec<bool>,
}

impl Cells {
    /// Checks that an array of these sizes can exist.
    pub fn new(array: &'static str, sizes: &[i64]) -> Result<Self, ModelError> {
        if sizes.iter().any(|&size| size < 0) {
            return Err(ModelError::InvalidSize { array });
        }
        let extent = extent(sizes);
        let count = match extent {
            // Each row is a `Vec` of three words, even if it is empty.
            Extent::Grid(rows, columns) => {
                rows.saturating_mul(columns.saturating_add(3)).max(columns)
            }
            Extent::Volume(first, second, third) => {
                let grid = second.saturating_mul(third.saturating_add(3)).saturating_add(3);
                first.saturating_mul(grid).max(second).max(third)
            }
            _ => extent.count(),
        };
        let mut probe = Vec::<f64>::new();
        if count > Pattern::MAX_DIM || probe.try_reserve_exact(count).is_err() {
            return Err(ModelError::TooLarge { array, extent });
        }
        // An allocation that nothing uses may be optimised away, and its failure with it.
        core::hint::black_box(&probe);
        Ok(Self { array, extent, defined: Vec::new() })
    }

    /// Checks that a list of initial values with these lengths fills the array.
    pub fn fit(&self, lengths: &[usize]) -> Result<(), ModelError> {
        let sizes = self.extent.sizes();
        match sizes.into_iter().zip(lengths).find(|(expected, found)| expected != *found) {
            None => Ok(()),
            Some((expected, &found)) => {
                Err(ModelError::WrongLength { array: self.array.into(), expected, found })
            }
        }
    }

    /// The flat position of a cell that has to be in range.
    #[inline]
    pub fn locate(&self, at: &[i64]) -> Result<usize, ModelError> {
        let within = |index: i64, size: usize| 0 <= index && (index as u64) < size as u64;
        match (self.extent, at) {
            (Extent::Vector(size), &[i]) if within(i, size) => Ok(i as usize),
            (Extent::Grid(rows, columns), &[i, j]) if within(i, rows) && within(j, columns) => {
                Ok(i as usize * columns + j as usize)
            }
            (Extent::Volume(first, second, third), &[i, j, k])
                if within(i, first) && within(j, second) && within(k, third) =>
            {
                Ok((i as usize * second + j as usize) * third + k as usize)
            }
            _ => Err(self.out_of_range(at)),
        }
    }

    #[cold]
    fn out_of_range(&self, at: &[i64]) -> ModelError {
        let Self { array, extent, .. } = *self;
        if at.iter().any(|index| index.unsigned_abs() >= BROKEN) {
            return ModelError::InvalidSize { array };
        }
        match *at {
            [i, j, k] => ModelError::VolumeIndexOutOfRange { array, index: [i, j, k], extent },
            _ => ModelError::IndexOutOfRange { array, index: (at[0], at.get(1).copied()), extent },
        }
    }

    /// The error for a cell that has no equation, or else two.
    #[cold]
    fn miscount(&self, flat: usize, is_missing: bool) -> ModelError {
        let (array, at) = (self.array, self.extent.indices(flat));
        let index = (at.first().copied().unwrap_or(0), at.get(1).copied());
        match (&at[..], is_missing) {
            (&[i, j, k], true) => ModelError::VolumeMissingEquation { array, index: [i, j, k] },
            (&[i, j, k], false) => ModelError::VolumeDuplicateEquation { array, index: [i, j, k] },
            (_, true) => ModelError::MissingEquation { array, index },
            (_, false) => ModelError::DuplicateEquation { array, index },
        }
    }

    /// Notes that a cell has an equation, which has to be its first.
    #[inline]
    pub fn define(&mut self, at: &[i64]) -> Result<(), ModelError> {
        let flat = self.locate(at)?;
        if self.defined.is_empty() {
            self.defined = alloc::vec![false; self.extent.count()];
        }
        if core::mem::replace(&mut self.defined[flat], true) {
            return Err(self.miscount(flat, false));
        }
        Ok(())
    }

    fn require(&self, flat: usize) -> Result<(), ModelError> {
        match self.defined.get(flat) {
            Some(true) => Ok(()),
            _ => Err(self.miscount(flat, true)),
        }
    }

    /// Checks that a cell has an equation.
    #[inline]
    pub fn defined(&self, at: &[i64]) -> Result<(), ModelError> {
        self.require(self.locate(at)?)
    }

    /// Checks that every cell has an equation.
    pub fn complete(&self) -> Result<(), ModelError> {
        (0..self.extent.count()).try_for_each(|flat| self.require(flat))
    }
}
