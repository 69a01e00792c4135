//! The Krylov iteration: Orthomin, preconditioned from the left (S. C. Eisenstat, H. C. Elman and M. H. Schultz, SIAM J.
//! Numer. Anal. 20 (1983) 345-357).
//!
//! It minimises the preconditioned residual, which with a good preconditioner is the error, in the method's own norm. With
//! a poor one it is far smaller than the error. So each factorisation measures how good its cycle is, and the iteration
//! goes on for that much longer.

use super::Goal;
use super::multigrid::{Cycle, Hierarchy};
use crate::linear::element::Element;
use crate::linear::memory::{OutOfMemory, filled};
use crate::number::{irregular, math};
use alloc::vec::Vec;

/// The earlier directions to which a new one is made orthogonal.
const KEPT: usize = 3;
const MOST_ITERATIONS: usize = 60;
/// The steps of power iteration by which a cycle is measured for the first time, and after that.
const FIRST_PROBES: usize = 4;
const PROBES: usize = 2;
/// A cycle that amplifies an error by more than this is unstable.
const UNSTABLE: f64 = 2.0;
/// No cycle is trusted to leave less of an error than this.
const LEAST_CONTRACTION: f64 = 0.05;

/// The iteration for one shift.
pub struct Iteration<T> {
    pub cycle: Cycle<T>,
    /// What a cycle leaves of the error that it reduces least.
    pub contraction: f64,
    /// That error over its preconditioned residual.
    blindness: f64,
    /// That error itself.
    slowest: Vec<T>,
    /// The multiply-adds so far, and the cycles.
    pub work: f64,
    pub cycles: usize,
}

/// The vectors of an iteration, which all shifts of one type share.
#[derive(Default)]
pub struct Vectors<T> {
    /// The preconditioned residual, and a product with the matrix.
    residual: Vec<T>,
    product: Vec<T>,
    /// Each direction, and its image under the preconditioned matrix.
    directions: [[Vec<T>; 2]; KEPT + 1],
    weights: Vec<f64>,
}

fn prepare<T: Clone>(vector: &mut Vec<T>, dim: usize, zero: T) -> Result<(), OutOfMemory> {
    if vector.len() != dim {
        *vector = filled(dim, zero)?;
    }
    Ok(())
}

/// The weighted inner product, in several partial sums that do not wait for each other.
fn dot<T: Element>(x: &[T], y: &[T], weights: &[f64]) -> T {
    let term = |x: T, y: T, weight: f64| x.scale(weight).conjugate() * y.scale(weight);
    let ((x, x_rest), (y, y_rest), (weights, rest)) =
        (x.as_chunks::<8>(), y.as_chunks::<8>(), weights.as_chunks::<8>());
    let mut sums = [T::ZERO; 8];
    for ((x, y), weights) in x.iter().zip(y).zip(weights) {
        for k in 0..8 {
            sums[k] += term(x[k], y[k], weights[k]);
        }
    }
    (0..rest.len())
        .map(|k| term(x_rest[k], y_rest[k], rest[k]))
        .chain(sums)
        .fold(T::ZERO, |sum, term| sum + term)
}

/// The root mean square.
fn norm<T: Element>(x: &[T], weights: &[f64]) -> f64 {
    math::sqrt(dot(x, x, weights).real() / x.len() as f64)
}

fn add<T: Element>(sum: &mut [T], factor: T, term: &[T]) {
    sum.iter_mut().zip(term).for_each(|(sum, &term)| *sum += factor * term);
}

/// Weighs each variable by its own size in `x`, for lack of tolerances.
fn weigh_fields<T: Element>(hierarchy: &Hierarchy, x: &[T], weights: &mut [f64]) {
    let largest = |x: &[T]| x.iter().fold(0.0, |most, x| x.size().max(most));
    let overall = largest(x).max(1e-280);
    for field in &hierarchy.fine.fields {
        let size = largest(&x[field.clone()]);
        weights[field.clone()].fill(1.0 / if size > 1e-12 * overall { size } else { overall });
    }
}

impl<T: Element> Iteration<T> {
    pub fn new() -> Self {
        Self {
            cycle: Cycle::new(),
            contraction: 1.0,
            blindness: 1.0,
            slowest: Vec::new(),
            work: 0.0,
            cycles: 0,
        }
    }

    /// Writes the preconditioned product of the matrix with `x`.
    fn image(&mut self, hierarchy: &Hierarchy, x: &[T], product: &mut [T], image: &mut [T]) {
        hierarchy.fine.multiply(self.cycle.shift, x, product);
        self.work += (self.cycle.apply(hierarchy, product, image)
            + hierarchy.fine.jacobian.values.len()) as f64;
        self.cycles += 1;
    }

    /// Factors and measures the cycle. Tells whether it is fit for use.
    pub fn factor(
        &mut self,
        hierarchy: &mut Hierarchy,
        vectors: &mut Vectors<T>,
        shift: T,
    ) -> Result<bool, OutOfMemory> {
        const PASSES: f64 = 8.0;
        let (dim, probes) =
            (hierarchy.fine.dim(), if self.slowest.is_empty() { FIRST_PROBES } else { PROBES });
        self.work += PASSES * hierarchy.fine.jacobian.values.len() as f64;
        self.contraction = f64::INFINITY;
        if !self.cycle.factor(hierarchy, shift)? {
            return Ok(false);
        }
        let (Vectors { residual: image, product, weights, .. }, mut error) =
            (vectors, core::mem::take(&mut self.slowest));
        [&mut *image, &mut *product, &mut error]
            .into_iter()
            .try_for_each(|vector| prepare(vector, dim, T::ZERO))?;
        prepare(weights, dim, 0.0)?;
        weights.fill(1.0);
        // A smooth part is what a cycle without its coarse levels misses, and a rough one brings in all else.
        for (i, error) in error.iter_mut().enumerate() {
            *error += T::from_real(0.2 + 0.3 * irregular(i));
        }
        (self.contraction, self.blindness) = (LEAST_CONTRACTION, 1.0);
        let mut size = norm(&error, weights);
        for probe in 0..probes {
            self.image(hierarchy, &error, product, image);
            add(&mut error, T::from_real(-1.0), image);
            let left = norm(&error, weights);
            // The first step may only show that the variables have different units.
            if probe > 0 {
                self.blindness = self.blindness.max(size / norm(image, weights));
                self.contraction = if left.is_finite() {
                    self.contraction.max(left / size)
                } else {
                    f64::INFINITY
                };
            }
            size = left;
            if size <= 1e-9 {
                break;
            }
        }
        if self.contraction > UNSTABLE {
            return Ok(false);
        }
        error.iter_mut().for_each(|error| *error = error.scale(1.0 / size.max(1e-9)));
        self.slowest = error;
        Ok(self.blindness.is_finite())
    }

    /// Overwrites `x` with the solution, and tells whether the goal has been met. If not, `x` is left as it was.
    pub fn solve(
        &mut self,
        hierarchy: &Hierarchy,
        vectors: &mut Vectors<T>,
        goal: &Goal,
        x: &mut [T],
    ) -> Result<bool, OutOfMemory> {
        let Vectors { residual, product, directions, weights } = vectors;
        self.work += self.cycle.apply(hierarchy, x, residual) as f64;
        self.cycles += 1;
        if goal.weights.is_empty() {
            weigh_fields(hierarchy, residual, weights);
        }
        let weights = if goal.weights.is_empty() { &*weights } else { &goal.weights };
        let (first, mut solution) = (norm(residual, weights), filled(x.len(), T::ZERO)?);
        let (mut size, mut contraction, mut blindness) = (first, self.contraction, self.blindness);
        for iteration in 0..MOST_ITERATIONS {
            // The residual is added to the solution as one last step. A probe finds only about the root of how blind a
            // poor cycle is, since its errors are not yet smooth up to the boundaries.
            if size * contraction * blindness * blindness
                <= goal.absolute.max(goal.relative * first)
            {
                x.iter_mut()
                    .zip(solution)
                    .zip(&*residual)
                    .for_each(|((x, solution), &last)| *x = solution + last);
                return Ok(true);
            }
            directions.rotate_right(1);
            let [[direction, image], earlier @ ..] = directions;
            prepare(direction, x.len(), T::ZERO).and(prepare(image, x.len(), T::ZERO))?;
            direction.copy_from_slice(residual);
            self.image(hierarchy, direction, product, image);
            let (seen, overlap) =
                (norm(image, weights), dot(image, residual, weights).real() / x.len() as f64);
            blindness = blindness.max(size / seen);
            contraction = self
                .contraction
                .max(math::sqrt((size * size - 2.0 * overlap + seen * seen).max(0.0)) / size);
            for [earlier, its_image] in earlier.iter().take(iteration) {
                let factor = -dot(its_image, image, weights) / dot(its_image, its_image, weights);
                add(image, factor, its_image);
                add(direction, factor, earlier);
            }
            let length = dot(image, residual, weights) / dot(image, image, weights);
            add(&mut solution, length, direction);
            add(residual, -length, image);
            size = norm(residual, weights);
            if !size.is_finite() {
                break;
            }
        }
        Ok(false)
    }
}
