//! Damped Newton on the nodes and the unknown parameters.

use super::BvpErrorKind;
use super::equations::Equations;
use super::solver::{Iterate, Solver};
use crate::nonlinear::{Newton, NonlinearSystem, Outcome};
use crate::number::math;
use alloc::vec::Vec;

/// Iterations without a smaller residual, after which there is taken to be no solution.
const PATIENCE: usize = 20;
/// How often a solution far below its scales is solved for again.
const POLISHES: usize = 3;
/// A trial that overshoots is costly to integrate, so the damping is relaxed by only this factor.
const DAMPING_GROWTH: f64 = 4.0;

impl Solver<'_> {
    /// Iterates from `start`, keeping the growth of each shot near `limit`.
    #[inline]
    pub fn iterate(&mut self, start: Iterate, limit: f64) -> Result<Iterate, BvpErrorKind> {
        // Each shot brings its derivatives along, so there is nothing to save by keeping them.
        let newton = Newton {
            max_iterations: self.max_iterations.saturating_sub(start.iterations),
            target: 1.0,
            keep_jacobian: None,
            damping_growth: DAMPING_GROWTH,
        };
        let mut iteration = Iteration {
            solver: self,
            limit,
            at: start,
            trial: None,
            equations: None,
            least_residual: f64::INFINITY,
            last_gain: 0,
        };
        let outcome = newton.solve(&mut iteration)?;
        let met = iteration.scaled_residual() <= 1.0;
        let Iteration { at, equations, .. } = iteration;
        let residual = self.best.as_ref().unwrap_or(&at).residual();
        let is_singular = equations.is_some_and(|equations| equations.linear.is_singular());
        if is_singular && self.is_regular_in_local_scales(&at) {
            // The corrections have left out a direction that matters, so nothing else can be said.
            return Err(BvpErrorKind::TooSensitive);
        }
        if outcome == Outcome::Exhausted {
            return Err(BvpErrorKind::NoConvergence { iterations: at.iterations, residual });
        }
        if !met {
            return Err(BvpErrorKind::NoSolution { residual });
        }
        if is_singular {
            self.best = Some(at);
            return Err(BvpErrorKind::Singular);
        }
        Ok(at)
    }

    /// Solves again in the solution's own scales, where a guess has left them far too large. That
    /// fails for a state that is nothing but rounding noise, and then the solution stands as it is.
    #[inline]
    pub fn polish(&mut self, mut found: Iterate, limit: f64) -> Iterate {
        for _ in 0..POLISHES {
            let kept = self.scales.clone();
            let equations = kept.has_vanished().then(|| self.equations(&found, &kept)).flatten();
            let next =
                equations.and_then(|it| self.trial(&found, &it, &it.correction(&found)?, 1.0));
            self.scales.forget();
            match next.map(|next| self.iterate(next, limit)) {
                Some(Ok(better)) => found = better,
                _ => {
                    self.scales = kept;
                    break;
                }
            }
        }
        found
    }
}

/// The gaps and the conditions as a function of the nodes and the unknown parameters.
struct Iteration<'s, 'a> {
    solver: &'s mut Solver<'a>,
    /// The growth of a shot that nodes are placed for.
    limit: f64,
    at: Iterate,
    trial: Option<Iterate>,
    /// The Newton equations at the iterate, if it has any.
    equations: Option<Equations>,
    /// The smallest residual so far, and the iteration that reached it.
    least_residual: f64,
    last_gain: usize,
}

impl Iteration<'_, '_> {
    /// The largest residual, in units of what the integrations' errors may amount to.
    #[inline]
    fn scaled_residual(&self) -> f64 {
        let noise = (100.0 * self.solver.rtol).min(0.1 * math::sqrt(self.solver.rtol));
        self.equations.as_ref().map_or(f64::INFINITY, |it| it.residuals(&self.at).amax() / noise)
    }
}

impl NonlinearSystem for Iteration<'_, '_> {
    type Error = BvpErrorKind;

    #[inline]
    fn linearise(&mut self) -> Result<Option<Vec<f64>>, BvpErrorKind> {
        let Self { solver, at, .. } = self;
        if solver.best.as_ref().is_none_or(|best| at.residual() < best.residual()) {
            solver.best = Some(at.clone());
        }
        if at.residual() < 0.99 * self.least_residual {
            self.least_residual = at.residual();
            self.last_gain = at.iterations;
        }
        solver.scales.update(&at.shots, &at.parameters);
        solver.publish_scales();
        self.equations = solver.equations(at, &solver.scales);
        if self.equations.as_ref().is_some_and(|it| it.linear.is_singular())
            && let Some(wider) = solver.equations(at, &solver.scales.widened())
            && !wider.linear.is_singular()
        {
            self.equations = Some(wider);
        }
        if at.iterations > self.last_gain + PATIENCE {
            return Ok(None);
        }
        Ok(self.equations.as_ref().and_then(|equations| equations.correction(at)))
    }

    #[inline]
    fn try_step(&mut self, correction: &[f64], damping: f64) -> Option<Vec<f64>> {
        let equations = self.equations.as_ref()?;
        self.trial = self.solver.trial(&self.at, equations, correction, damping);
        equations.correction(self.trial.as_ref()?)
    }

    #[inline]
    fn accept(&mut self) -> Result<(), BvpErrorKind> {
        if let Some(trial) = self.trial.take() {
            self.at = self.solver.refine(trial, self.limit)?;
        }
        Ok(())
    }

    /// Where the conditions contradict each other, the correction vanishes and the residuals do not.
    #[inline]
    fn size(&self, correction: &[f64]) -> f64 {
        let largest = correction.iter().fold(0.0, |largest: f64, x| largest.max(x.abs()));
        (largest / self.solver.rtol).max(self.scaled_residual())
    }

    #[inline]
    fn ratio(&self, other: &[f64], correction: &[f64]) -> f64 {
        let squares = |x: &[f64]| x.iter().map(|x| x * x).sum::<f64>();
        math::sqrt(squares(other) / squares(correction))
    }

    #[inline]
    fn may_be_noise(&self, _: &[f64]) -> bool {
        self.scaled_residual() <= 1.0
    }
}
