//! The preconditioner: one cycle of algebraic multigrid.

use super::coarsening::{Transfer, coarsen};
use super::incomplete::Incomplete;
use super::level::Level;
use crate::linear::element::Element;
use crate::linear::memory::{OutOfMemory, filled};
use crate::linear::pivoted::Band;
use alloc::vec::Vec;

/// A level with at most this many unknowns is solved exactly.
const MOST_EXACT: usize = 48;
/// The smoother alone will do on a level whose exchange rate is at most this many times the shift.
const SMOOTHED_RATES: f64 = 3.0;
/// A coarser level is visited twice if it has at most this share of the entries.
const VISITED_TWICE: f64 = 0.35;

/// The Jacobian on ever coarser grids. They are made as they are needed.
pub struct Hierarchy {
    pub fine: Level,
    /// Each coarser level, with the way to it.
    coarse: Vec<(Transfer, Level)>,
    /// The [exchange rate](Level::exchange_rate) of each level that has been looked at.
    rates: Vec<f64>,
    is_complete: bool,
    /// Counts the times that the coarse levels have been dropped.
    generation: usize,
    /// The multiply-adds that it has taken to make them, roughly.
    pub work: f64,
}

impl Hierarchy {
    pub fn new(fine: Level) -> Self {
        Self {
            fine,
            coarse: Vec::new(),
            rates: Vec::new(),
            is_complete: false,
            generation: 0,
            work: 0.0,
        }
    }

    fn level(&self, depth: usize) -> &Level {
        depth.checked_sub(1).map_or(&self.fine, |coarse| &self.coarse[coarse].1)
    }

    /// Has the coarse levels made anew, from the present Jacobian.
    pub fn forget(&mut self) {
        self.coarse.clear();
        self.rates.clear();
        (self.is_complete, self.generation) = (false, self.generation + 1);
    }

    /// The number of the coarsest level that a shift of this magnitude needs.
    fn depth_for(&mut self, shift: f64) -> Result<usize, OutOfMemory> {
        const PASSES: f64 = 60.0;
        for depth in 0.. {
            if self.rates.len() == depth {
                self.rates.push(self.level(depth).exchange_rate());
            }
            if self.level(depth).dim() <= MOST_EXACT || self.rates[depth] <= SMOOTHED_RATES * shift
            {
                return Ok(depth);
            }
            if self.coarse.len() == depth && !self.is_complete {
                let coarser = coarsen(self.level(depth))?;
                self.work += PASSES * self.level(depth).jacobian.values.len() as f64;
                self.is_complete = coarser.is_none();
                self.coarse.extend(coarser);
            }
            if self.coarse.len() == depth {
                break;
            }
        }
        Ok(self.coarse.len())
    }
}

/// What a cycle keeps for one level.
struct Stage<T> {
    smoother: Incomplete<T>,
    residual: Vec<T>,
    /// The right-hand side and the solution on the next level, and the same for a second visit there.
    below: [Vec<T>; 4],
}

/// The factors on each level for one shift.
pub struct Cycle<T> {
    pub shift: T,
    stages: Vec<Stage<T>>,
    /// The LU of the last level, if that is small.
    exact: Option<Band<T>>,
    depth: usize,
    generation: usize,
}

impl<T: Element> Cycle<T> {
    pub fn new() -> Self {
        Self { shift: T::ZERO, stages: Vec::new(), exact: None, depth: 0, generation: 0 }
    }

    /// Whether the levels that it was factored for are still there.
    pub fn belongs_to(&self, hierarchy: &Hierarchy) -> bool {
        self.generation == hierarchy.generation
    }

    /// Tells whether every level has factors.
    pub fn factor(&mut self, hierarchy: &mut Hierarchy, shift: T) -> Result<bool, OutOfMemory> {
        if !self.belongs_to(hierarchy) {
            self.stages.truncate(1);
        }
        (self.shift, self.depth, self.generation) =
            (shift, hierarchy.depth_for(shift.size())?, hierarchy.generation);
        self.exact = None;
        for depth in 0..=self.depth {
            let level = hierarchy.level(depth);
            let dim = level.dim();
            if dim <= MOST_EXACT {
                let entries = (0..dim).flat_map(|i| {
                    level.jacobian.row(i).map(move |(j, entry)| (i, j, T::from_real(-entry)))
                });
                let terms = entries.chain((0..dim).map(|i| (i, i, shift.scale(level.mass[i]))));
                return Ok(self.exact.insert(Band::new(dim, dim - 1, dim - 1)?).factor(terms));
            }
            if self.stages.len() == depth {
                let (smoother, residual) = (Incomplete::new(level)?, filled(dim, T::ZERO)?);
                self.stages.push(Stage { smoother, residual, below: Default::default() });
            }
            let (stage, below) =
                (&mut self.stages[depth], hierarchy.coarse.get(depth).map_or(0, |it| it.1.dim()));
            for vector in stage.below.iter_mut().filter(|vector| vector.len() != below) {
                *vector = filled(below, T::ZERO)?;
            }
            if !stage.smoother.factor(level, shift) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Writes an approximate solution for the right-hand side `b`. Gives the multiply-adds that it took.
    pub fn apply(&mut self, hierarchy: &Hierarchy, b: &[T], x: &mut [T]) -> usize {
        let visit =
            Visit { hierarchy, shift: self.shift, last: self.depth, exact: self.exact.as_ref() };
        visit.solve(0, &mut self.stages, b, x)
    }
}

/// What stays the same throughout a cycle.
struct Visit<'a, T> {
    hierarchy: &'a Hierarchy,
    shift: T,
    last: usize,
    exact: Option<&'a Band<T>>,
}

impl<T: Element> Visit<'_, T> {
    /// Smooths, and then corrects on the coarser levels. `stages` starts with that of this level.
    ///
    /// The opposite order converges as fast in the end, but at first it amplifies a rough error.
    fn solve(&self, depth: usize, stages: &mut [Stage<T>], b: &[T], x: &mut [T]) -> usize {
        let level = self.hierarchy.level(depth);
        let entries = level.jacobian.values.len();
        if depth == self.last {
            x.copy_from_slice(b);
            match self.exact {
                Some(exact) => exact.solve(x),
                None => stages[0].smoother.solve(level, x),
            }
            return entries;
        }
        let [
            Stage { smoother, residual, below: [coarse_b, coarse_x, second_b, second_x] },
            deeper @ ..,
        ] = stages
        else {
            return 0;
        };
        let (transfer, coarse) = &self.hierarchy.coarse[depth];
        x.copy_from_slice(b);
        smoother.solve(level, x);
        level.residual(self.shift, b, x, residual);
        transfer.restrict(residual, coarse_b);
        let mut work = 3 * entries + self.solve(depth + 1, deeper, coarse_b, coarse_x);
        if depth + 1 < self.last
            && coarse.jacobian.values.len() as f64 <= VISITED_TWICE * entries as f64
        {
            coarse.residual(self.shift, coarse_b, coarse_x, second_b);
            work += self.solve(depth + 1, deeper, second_b, second_x);
            coarse_x.iter_mut().zip(&*second_x).for_each(|(x, &correction)| *x += correction);
        }
        transfer.interpolate(coarse_x, x);
        work
    }
}
