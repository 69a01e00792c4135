//! The smoother: an LU factorisation that drops all fill (J. A. Meijerink and H. A. van der Vorst, Math. Comp. 31 (1977)
//! 148-162).
//!
//! Unlike relaxation it is all but exact for a flow along the numbering, and for a fast reaction within a cell.

use super::level::Level;
use crate::linear::element::{Element, TINY};
use crate::linear::memory::{OutOfMemory, filled};
use alloc::vec::Vec;

/// A row that is more than this many times as long as the one it updates is searched, and not scanned.
const MOST_SCANNED: usize = 8;

/// `L D U` in the pattern of a level's Jacobian, with the pivots inverted.
pub struct Incomplete<T>(Vec<T>);

impl<T: Element> Incomplete<T> {
    pub fn new(level: &Level) -> Result<Self, OutOfMemory> {
        filled(level.jacobian.values.len(), T::ZERO).map(Self)
    }

    /// Factors `shift*M - J`; `false` if a pivot is zero or not finite.
    pub fn factor(&mut self, level: &Level, shift: T) -> bool {
        let (rows, factors) = (&level.jacobian, &mut self.0[..]);
        let columns = &rows.columns[..];
        for (factor, &value) in factors.iter_mut().zip(&rows.values) {
            *factor = T::from_real(-value);
        }
        // The element of the present row in each column, if it lies within that row.
        let mut elements = alloc::vec![u32::MAX; level.dim()];
        for i in 0..level.dim() {
            let (row, diagonal) = (rows.range(i), level.diagonals[i] as usize);
            factors[diagonal] += shift.scale(level.mass[i]);
            row.clone().for_each(|element| elements[columns[element] as usize] = element as u32);
            for element in row.start..diagonal {
                let (k, multiplier) = (columns[element] as usize, factors[element]);
                let pivot = level.diagonals[k] as usize;
                let above = pivot + 1..rows.range(k).end;
                let mut update = |own: usize, above: usize| {
                    let term = multiplier * factors[above];
                    factors[own] -= term;
                };
                if above.len() <= MOST_SCANNED * row.len() {
                    let pairs =
                        above.map(|above| (elements[columns[above] as usize] as usize, above));
                    pairs
                        .filter(|(own, _)| row.contains(own))
                        .for_each(|(own, above)| update(own, above));
                } else {
                    let pairs = (element + 1..row.end)
                        .map(|own| Some(own).zip(rows.find(k, columns[own] as usize)));
                    pairs.flatten().for_each(|(own, above)| update(own, above));
                }
                factors[element] = multiplier * factors[pivot];
            }
            if !factors[diagonal].size().is_normal() {
                return false;
            }
            let inverse = factors[diagonal].reciprocal();
            factors[diagonal] = inverse;
            factors[diagonal + 1..row.end].iter_mut().for_each(|upper| *upper *= inverse);
        }
        true
    }

    /// Overwrites `x` with the solution.
    pub fn solve(&self, level: &Level, x: &mut [T]) {
        let (rows, factors) = (&level.jacobian, &self.0[..]);
        // The nearest neighbour has only just been found, so its term comes last.
        for (i, &diagonal) in level.diagonals.iter().enumerate() {
            let lower = rows.range(i).start..diagonal as usize;
            let terms = rows.columns[lower.clone()].iter().zip(&factors[lower]);
            x[i] =
                terms.fold(x[i], |sum, (&j, &factor)| sum - factor * x[j as usize]).flushed(TINY);
        }
        for (i, &diagonal) in level.diagonals.iter().enumerate().rev() {
            let upper = diagonal as usize + 1..rows.range(i).end;
            let terms = rows.columns[upper.clone()].iter().zip(&factors[upper]).rev();
            x[i] = terms
                .fold(x[i] * factors[diagonal as usize], |sum, (&j, &factor)| {
                    sum - factor * x[j as usize]
                })
                .flushed(TINY);
        }
    }
}
