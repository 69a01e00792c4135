//! A Krylov solver for `(shift*M - J) x = b`, whose work grows about as the number of states.

mod coarsening;
mod incomplete;
mod iteration;
mod level;
mod multigrid;
mod rows;

use super::element::Element;
use super::memory::{OutOfMemory, collected};
use crate::model::Pattern;
use alloc::borrow::ToOwned;
use alloc::vec::Vec;
use core::ops::Range;
use iteration::{Iteration, Vectors};
use level::Level;
use multigrid::Hierarchy;
use nalgebra::Complex;
use rows::Rows;

/// No solve is asked for a smaller relative error.
const TIGHT: f64 = 1e-9;
/// Coarse levels from an earlier Jacobian are kept while a cycle leaves at most this much of an error.
const GOOD_CONTRACTION: f64 = 0.45;

/// When a solve is accurate enough.
pub struct Goal {
    /// The reciprocal tolerance of each state. Without them, each variable is measured by its own size.
    weights: Vec<f64>,
    absolute: f64,
    relative: f64,
}

/// The iterations for the shifts of one type.
pub struct Shifts<T> {
    iterations: [Iteration<T>; 3],
    vectors: Vectors<T>,
}

/// The matrix, its hierarchy, and an iteration for each shift.
pub struct Krylov {
    shared: Shared,
    real: Shifts<f64>,
    complex: Shifts<Complex<f64>>,
}

/// What does not depend on the shift.
pub struct Shared {
    hierarchy: Hierarchy,
    /// The element of each entry of the Jacobian.
    targets: Vec<u32>,
    goal: Goal,
    /// The Jacobian has changed since the coarse levels were made, and how well they did then.
    is_stale: bool,
    fresh_contraction: f64,
    checksum: u64,
}

/// A type of shift.
pub trait Shift: Element + Default {
    fn parts(krylov: &mut Krylov) -> (&mut Shared, &mut Shifts<Self>);
}

impl Shift for f64 {
    fn parts(krylov: &mut Krylov) -> (&mut Shared, &mut Shifts<Self>) {
        (&mut krylov.shared, &mut krylov.real)
    }
}

impl Shift for Complex<f64> {
    fn parts(krylov: &mut Krylov) -> (&mut Shared, &mut Shifts<Self>) {
        (&mut krylov.shared, &mut krylov.complex)
    }
}

impl<T: Shift> Shifts<T> {
    fn new() -> Self {
        Self { iterations: [(); 3].map(|()| Iteration::new()), vectors: Vectors::default() }
    }

    fn effort(&self) -> (f64, usize) {
        self.iterations.iter().fold((0.0, 0), |sum, it| (sum.0 + it.work, sum.1 + it.cycles))
    }
}

impl Krylov {
    /// Prepares for Jacobians with this pattern. `fields` are the states of each variable.
    pub fn new(
        pattern: &Pattern,
        mass: Option<&[f64]>,
        fields: Vec<Range<usize>>,
    ) -> Result<Self, OutOfMemory> {
        let dim = pattern.dim();
        let rows = Rows::with_positions(dim, pattern.positions().chain((0..dim).map(|i| (i, i))))?;
        let targets =
            collected(pattern.positions().map(|(i, j)| rows.find(i, j).unwrap_or(0) as u32))?;
        let mass = collected((0..dim).map(|i| mass.map_or(1.0, |mass| mass[i])))?;
        let shared = Shared {
            hierarchy: Hierarchy::new(Level::new(rows, mass, fields)?),
            targets,
            goal: Goal { weights: Vec::new(), absolute: 0.0, relative: TIGHT },
            is_stale: false,
            fresh_contraction: 0.0,
            checksum: 0,
        };
        Ok(Self { shared, real: Shifts::new(), complex: Shifts::new() })
    }

    /// The multiply-adds so far, and the cycles.
    pub fn effort(&self) -> (f64, usize) {
        let (real, complex) = (self.real.effort(), self.complex.effort());
        (self.shared.hierarchy.work + real.0 + 2.0 * complex.0, real.1 + complex.1)
    }

    /// Lets solves be off by `absolute` in the root mean square with these weights, or by `relative` times the solution.
    /// That holds until the next factorisation.
    pub fn allow_error(&mut self, weights: &[f64], absolute: f64, relative: f64) {
        let goal = &mut self.shared.goal;
        (goal.absolute, goal.relative) = (absolute, relative.max(TIGHT));
        weights.clone_into(&mut goal.weights);
    }

    /// Prepares for a shift, in one of three slots. Tells whether the iteration can be expected to converge.
    pub fn factor<T: Shift>(
        &mut self,
        slot: usize,
        shift: T,
        entries: &[f64],
    ) -> Result<bool, OutOfMemory> {
        self.allow_error(&[], 0.0, TIGHT);
        let (shared, Shifts { iterations, vectors }) = T::parts(self);
        shared.load(entries);
        let iteration = &mut iterations[slot];
        let mut is_fit = iteration.factor(&mut shared.hierarchy, vectors, shift)?;
        // The coarse levels only precondition, so they may lag until that doubles the iterations.
        let contraction = iteration.contraction;
        if shared.is_stale
            && contraction > GOOD_CONTRACTION
            && contraction * contraction > shared.fresh_contraction.min(0.8)
        {
            shared.hierarchy.forget();
            is_fit = iteration.factor(&mut shared.hierarchy, vectors, shift)?;
            (shared.is_stale, shared.fresh_contraction) = (false, iteration.contraction);
        }
        Ok(is_fit)
    }

    /// Overwrites `x` with the solution for the shift of a slot, or else leaves it and returns `false`.
    pub fn solve<T: Shift>(&mut self, slot: usize, x: &mut [T]) -> Result<bool, OutOfMemory> {
        let (Shared { hierarchy, goal, .. }, Shifts { iterations, vectors }) = T::parts(self);
        let iteration = &mut iterations[slot];
        if !iteration.cycle.belongs_to(hierarchy)
            && !iteration.factor(hierarchy, vectors, iteration.cycle.shift)?
        {
            return Ok(false);
        }
        iteration.solve(hierarchy, vectors, goal, x)
    }
}

impl Shared {
    fn load(&mut self, entries: &[f64]) {
        let values = &mut self.hierarchy.fine.jacobian.values;
        values.fill(0.0);
        let mut checksum = 0_u64;
        for (&target, entry) in self.targets.iter().zip(entries) {
            values[target as usize] += entry;
            checksum = checksum.rotate_left(7).wrapping_add(entry.to_bits());
        }
        let earlier = core::mem::replace(&mut self.checksum, checksum);
        self.is_stale |= earlier != 0 && earlier != checksum;
    }
}
