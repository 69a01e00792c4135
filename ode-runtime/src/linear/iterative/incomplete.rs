//! The smoother: an LU factorisation that drops all fill (J. A. Meijerink and H. A. van der Vorst, Math. Comp. 31 (1977)
//! 148-162).
//!
//! Unlike relaxation it is all but exact for a flow along the numbering, and for a fast reaction within a cell.

use super::level::Level;
use crate::linear::element::{Element, TINY};
use crate::linear::memory::{OutOfMemory, filled};
use alloc::vec::Vec;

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
        for i in 0..level.dim() {
            let (row, diagonal) = (rows.range(i), level.diagonals[i] as usize);
            factors[diagonal] += shift.scale(level.mass[i]);
            for element in row.start..diagonal {
                let (k, multiplier) = (columns[element] as usize, factors[element]);
                let pivot = level.diagonals[k] as usize;
                let (mut own, mut above) = (element + 1..row.end, pivot + 1..rows.range(k).end);
                // Both are walked to their common columns. Bisection skips ahead where one row is much the longer.
                while !own.is_empty() && !above.is_empty() {
                    let (first, second) = (columns[own.start], columns[above.start]);
                    if first == second {
                        let update = multiplier * factors[above.start];
                        factors[own.start] -= update;
                    }
                    own.start += step(&columns[own.clone()], second, above.len());
                    above.start += step(&columns[above.clone()], first, own.len() + 1);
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

/// How far a row moves on, when the other is at the column `wanted` and has `others` elements left.
#[inline(always)]
fn step(columns: &[u32], wanted: u32, others: usize) -> usize {
    if columns[0] < wanted && columns.len() > 8 * others {
        columns.partition_point(|&column| column < wanted)
    } else {
        usize::from(columns[0] <= wanted)
    }
}
