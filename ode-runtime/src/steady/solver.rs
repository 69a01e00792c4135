//! Solves `f(y) = shift*M*(y - y0)`. With a shift of zero that is a steady state, and otherwise a
//! backward Euler step of length `1/shift` from `y0`.

use super::frozen::Frozen;
use super::rounding;
use super::scales::Scales;
use super::vector::{along, norm};
use crate::error::Error;
use crate::evaluation::{Point, Problem};
use crate::nonlinear::{Newton, NonlinearSystem, Outcome};
use crate::number::all_finite;
use crate::number::difference::{CENTRAL, LEAST_SIZE};
use alloc::vec;
use alloc::vec::Vec;

/// The target lies far inside the tolerance, because each further correction costs little and a
/// multiple root is approached only linearly. A Jacobian that gains nearly two digits with each
/// correction is kept, so linear equations take one factorisation.
const NEWTON: Newton = Newton {
    max_iterations: 100,
    target: 1e-5,
    keep_jacobian: Some(0.02),
    damping_growth: f64::INFINITY,
};

/// A correction of this many tolerances may be noise that the estimate of rounding has missed, as
/// in `(y + 1e6) - 1e6`. A whole tolerance would let the minimum of `1e-10 + (y - 1)^2` pass for a
/// root.
const UNSEEN_NOISE: f64 = 1e-2;

/// A solution of the equation.
#[derive(Clone)]
pub struct Root {
    pub y: Vec<f64>,
    /// `y - y0`, free of the rounding of `y`.
    pub change: Vec<f64>,
}

impl Root {
    #[inline]
    fn corrected(&self, correction: &[f64], damping: f64) -> Self {
        Self {
            y: along(&self.y, damping, correction),
            change: along(&self.change, damping, correction),
        }
    }
}

/// The model, with what is kept from one equation to the next.
pub struct Solver<'a> {
    pub model: Frozen<'a>,
    pub scales: Scales,
    /// The shift of the factors that the model holds, if it holds any of the solver's.
    pub factored: Option<f64>,
    /// The rounding error of each equation, and what that does to each state, in the last solve.
    pub rounding: Vec<f64>,
    pub noise: Vec<f64>,
    /// The corrections computed so far.
    pub corrections: usize,
}

impl<'a> Solver<'a> {
    #[inline]
    pub fn new(model: Frozen<'a>, scales: Scales) -> Self {
        let zeros = vec![0.0; scales.rtol.len()];
        Self {
            model,
            scales,
            factored: None,
            rounding: zeros.clone(),
            noise: zeros,
            corrections: 0,
        }
    }

    /// Solves from `y0`; `None` if the iteration fails.
    #[inline]
    pub fn solve(&mut self, shift: f64, y0: &[f64]) -> Result<Option<Root>, Error> {
        let start = Root { y: y0.to_vec(), change: vec![0.0; y0.len()] };
        let kept = (self.factored == Some(shift)).then(|| self.correction(shift, &start));
        let mut system = ShiftedEquations {
            solver: self,
            shift,
            trial: start.clone(),
            iterate: start,
            steps: 0,
        };
        let outcome = NEWTON.resume(&mut system, kept)?;
        let iterate = system.iterate;
        let (Outcome::Converged(last) | Outcome::Noise(last)) = outcome else {
            // The last matrix may be all but singular, and then says nothing of the noise.
            self.noise.fill(0.0);
            self.factored = None;
            return Ok(None);
        };
        // The last correction can be all of a small change. It can also leave the equations' domain.
        let root = iterate.corrected(&last, 1.0);
        Ok(Some(if all_finite(&self.model.slope(&root.y)) { root } else { iterate }))
    }

    /// The correction towards a steady state at `y`, with the factors from the last one.
    #[inline]
    pub fn simplified_correction(&mut self, y: &[f64]) -> Vec<f64> {
        let mut x = self.model.slope(y);
        self.model.solve(&mut x);
        x
    }

    #[inline]
    fn correction(&mut self, shift: f64, at: &Root) -> Vec<f64> {
        self.corrections += 1;
        let mut x = self.model.slope(&at.y);
        for (i, x) in x.iter_mut().enumerate().filter(|&(i, _)| self.model.is_differential(i)) {
            *x -= shift * at.change[i];
        }
        self.model.solve(&mut x);
        x
    }

    #[inline]
    fn estimate_noise(&mut self, y: &[f64]) {
        self.rounding = rounding::in_equations(&mut self.model, y, y);
        self.noise = rounding::in_states(&mut self.model, &self.rounding);
    }
}

/// The equation for one shift, during its iteration.
struct ShiftedEquations<'s, 'a> {
    solver: &'s mut Solver<'a>,
    shift: f64,
    iterate: Root,
    trial: Root,
    steps: usize,
}

impl ShiftedEquations<'_, '_> {
    /// The larger magnitude of state `i` before and after a correction.
    #[inline]
    fn magnitude(&self, i: usize, correction: &[f64]) -> f64 {
        self.iterate.y[i].abs().max((self.iterate.y[i] + correction[i]).abs())
    }

    /// The error allowed in each state over a correction.
    #[inline]
    fn allowed(&self, correction: &[f64]) -> Vec<f64> {
        let Solver { scales, noise, .. } = &*self.solver;
        let allowed = |i| scales.tolerance(i, self.magnitude(i, correction)) + noise[i];
        (0..correction.len()).map(allowed).collect()
    }
}

impl NonlinearSystem for ShiftedEquations<'_, '_> {
    type Error = Error;

    #[inline]
    fn linearise(&mut self) -> Result<Option<Vec<f64>>, Error> {
        let solver = &mut *self.solver;
        // Differences take their least increments from this, and would be lost in rounding with the
        // search's own absolute tolerance.
        let atol: Vec<_> =
            solver.scales.typical_sizes().iter().map(|size| CENTRAL * size).collect();
        solver.model.linearise(Point { t: 0.0, y: &self.iterate.y, h: 0.0, atol: &atol }, None)?;
        solver.factored = solver.model.factor(self.shift).then_some(self.shift);
        if solver.factored.is_none() {
            return Ok(None);
        }
        solver.estimate_noise(&self.iterate.y);
        let correction = solver.correction(self.shift, &self.iterate);
        Ok(all_finite(&along(&self.iterate.y, 1.0, &correction)).then_some(correction))
    }

    #[inline]
    fn try_step(&mut self, correction: &[f64], damping: f64) -> Option<Vec<f64>> {
        self.trial = self.iterate.corrected(correction, damping);
        Some(self.solver.correction(self.shift, &self.trial))
    }

    #[inline]
    fn accept(&mut self) -> Result<(), Error> {
        core::mem::swap(&mut self.iterate, &mut self.trial);
        self.steps += 1;
        // The first step can change the states' sizes altogether, and yet keep the Jacobian.
        if self.steps == 1 {
            self.solver.estimate_noise(&self.iterate.y);
        }
        // A backward Euler step may still be dropped, so its iterates set no scale.
        if self.shift == 0.0 {
            self.solver.scales.note(&self.iterate.y);
        }
        Ok(())
    }

    #[inline]
    fn size(&self, correction: &[f64]) -> f64 {
        norm(correction, &self.allowed(correction))
    }

    /// A state near zero has next to no tolerance, and a term of second order in it would veto any
    /// step. So a step is also judged with such states measured against the largest, and the better
    /// of the two ratios counts.
    #[inline]
    fn ratio(&self, other: &[f64], correction: &[f64]) -> f64 {
        let allowed = self.allowed(correction);
        let magnitudes = (0..correction.len()).map(|i| self.magnitude(i, correction));
        let least = LEAST_SIZE * magnitudes.clone().fold(0.0, f64::max);
        let sizes: Vec<_> =
            magnitudes.zip(&allowed).map(|(size, allowed)| size.max(least) + allowed).collect();
        let ratio = |units: &[f64]| norm(other, units) / norm(correction, units);
        ratio(&allowed).min(ratio(&sizes))
    }

    #[inline]
    fn may_be_noise(&self, correction: &[f64]) -> bool {
        let allowed = self.allowed(correction);
        let noise = |i: usize| self.solver.noise[i] + UNSEEN_NOISE * allowed[i];
        (0..correction.len()).all(|i| correction[i].abs() <= noise(i))
    }
}
