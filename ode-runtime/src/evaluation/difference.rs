//! Derivatives by finite differences: for hand-written systems, and for symbolic entries that are
//! not finite, such as that of `sqrt(c)` at zero.

use super::Point;
use crate::linear::column_groups;
use crate::model::Pattern;
use crate::number::difference::{self, CENTRAL, Forward, LEAST_SIZE, ONE_SIDED, Stencil};
use alloc::vec;
use alloc::vec::Vec;

/// The increment in time, as a fraction of the step.
const IN_TIME: f64 = 1e-4;

type Rhs<'a> = &'a mut dyn FnMut(f64, &[f64], &mut [f64]);

/// Columns that share no row, so that one evaluation moves them all.
#[derive(Clone, Default)]
struct Group {
    columns: Vec<usize>,
    /// The index, row and column of each entry.
    entries: Vec<(usize, u32, u32)>,
}

/// The work space for one pattern.
pub(super) struct Differences {
    groups: Vec<Group>,
    moved: Vec<f64>,
    increments: Vec<f64>,
    centre: Vec<f64>,
    sides: [Vec<f64>; 2],
}

impl Differences {
    pub fn new(pattern: &Pattern) -> Self {
        let colours = column_groups(pattern);
        let count = colours.iter().max().map_or(0, |&last| last as usize + 1);
        let mut groups = vec![Group::default(); count];
        for (column, &colour) in colours.iter().enumerate() {
            groups[colour as usize].columns.push(column);
        }
        for (index, (row, column)) in pattern.positions().enumerate() {
            groups[colours[column] as usize].entries.push((index, row as u32, column as u32));
        }
        for group in &mut groups {
            group.entries.sort_by_key(|&(_, row, _)| row);
        }
        let vector = || vec![0.0; pattern.dim()];
        let sides = [vector(), vector()];
        Self { groups, moved: vector(), increments: vector(), centre: vector(), sides }
    }

    /// Replaces each value of `entries` and `ft` that is not finite. Returns the evaluations made.
    pub fn fill(
        &mut self,
        rhs: Rhs<'_>,
        at: Point<'_>,
        mass: &[f64],
        entries: &mut [f64],
        ft: Option<&mut [f64]>,
    ) -> usize {
        let mut evaluations = 0;
        let mut counted = |t: f64, y: &[f64], dy: &mut [f64]| {
            evaluations += 1;
            rhs(t, y, dy);
        };
        counted(at.t, at.y, &mut self.centre);
        self.choose_increments(at, mass, ft.is_some());
        self.in_states(&mut counted, at, entries, ft.is_some());
        if let Some(ft) = ft.filter(|ft| ft.iter().any(|x| !x.is_finite())) {
            self.in_time(&mut counted, at, ft);
        }
        evaluations
    }

    fn choose_increments(&mut self, at: Point<'_>, mass: &[f64], central: bool) {
        let relative = if central { CENTRAL } else { ONE_SIDED };
        let largest = at.y.iter().fold(0.0, |largest: f64, y| largest.max(y.abs()));
        for (j, (increment, &y)) in self.increments.iter_mut().zip(at.y).enumerate() {
            let size = if mass.get(j) == Some(&0.0) {
                // Its equation may add it to far larger states, in whose rounding it would drown.
                y.abs().max(LEAST_SIZE * largest)
            } else if y == 0.0 {
                (at.h * self.centre[j]).abs()
            } else {
                y.abs()
            };
            let least = (1e-2 * at.atol[j]).max(1e-100);
            *increment = difference::increment(y, (relative * size).max(least));
        }
    }

    fn in_states(&mut self, rhs: Rhs<'_>, at: Point<'_>, entries: &mut [f64], central: bool) {
        self.moved.copy_from_slice(at.y);
        for group in &self.groups {
            if group.entries.iter().all(|entry| entries[entry.0].is_finite()) {
                continue;
            }
            let mut side = |sign: f64, out: &mut [f64]| {
                let columns = group.columns.iter();
                columns.clone().for_each(|&j| self.moved[j] += sign * self.increments[j]);
                rhs(at.t, &self.moved, out);
                columns.for_each(|&j| self.moved[j] = at.y[j]);
            };
            let [ahead, behind] = &mut self.sides;
            side(1.0, ahead);
            let both = central || ahead.iter().any(|x| !x.is_finite());
            if both {
                side(-1.0, behind);
            }
            // A row meets one column of the group, but that position may stand more than once.
            for same in group.entries.chunk_by(|a, b| a.1 == b.1) {
                if same.iter().all(|entry| entries[entry.0].is_finite()) {
                    continue;
                }
                let (row, column) = (same[0].1 as usize, same[0].2 as usize);
                let stencil = Stencil {
                    behind: if both { behind[row] } else { f64::NAN },
                    centre: self.centre[row],
                    ahead: ahead[row],
                };
                same.iter().for_each(|entry| entries[entry.0] = 0.0);
                entries[same[0].0] = stencil.slope(self.increments[column]).unwrap_or(0.0);
            }
        }
    }

    fn in_time(&mut self, rhs: Rhs<'_>, at: Point<'_>, ft: &mut [f64]) {
        let forward = Forward::new(at.t, at.h, IN_TIME);
        let [near, far] = &mut self.sides;
        rhs(forward.times[1], at.y, near);
        rhs(forward.times[2], at.y, far);
        for (i, ft) in ft.iter_mut().enumerate().filter(|(_, ft)| !ft.is_finite()) {
            *ft = forward.slope([self.centre[i], near[i], far[i]]).unwrap_or(0.0);
        }
    }
}
