//! Integrates the adjoint equations back over a smooth stretch.
//!
//! They are linear, and the solution that they follow has passed the rules for poles and inputs. So a step only has to
//! pass its error test, and to be short enough to see what the solution's own steps have resolved.

use super::Declined;
use super::equations::AdjointEngine;
use super::path::Path;
use super::quadrature::Quadrature;
use crate::driver::dense::Dense;
use crate::evaluation::Point;
use crate::number::{Dyn, Plain, all_finite};
use crate::step::acceptance::Limits;
use crate::step::control::Control;
use crate::step::stepper::{History, Step, Verdict};
use alloc::vec;
use alloc::vec::Vec;

/// A step is at most this many times as long as one of the solution's within it.
const PIECES_PER_STEP: f64 = 6.0;
/// The steps that are kept until the quadrature goes over them.
const PENDING_STEPS: usize = 64;
/// The first step, as a fraction of the time in which the adjoint would change by its own size.
const FIRST_STEP: f64 = 0.1;

/// The backward pass between instants.
pub struct Backward<'a> {
    pub engine: &'a mut dyn AdjointEngine,
    pub quadrature: Quadrature,
    limits: Limits,
    /// The attempts that may still be made.
    budget: usize,
    /// The magnitude to try next.
    h: f64,
    steps: Dense,
}

impl<'a> Backward<'a> {
    #[inline]
    pub fn new(
        engine: &'a mut dyn AdjointEngine,
        quadrature: Quadrature,
        limits: Limits,
        budget: usize,
    ) -> Self {
        Self { engine, quadrature, limits, budget, h: f64::INFINITY, steps: Dense::default() }
    }

    /// Takes `lambda` from the time `from` back to `to`, and adds to the integrals. The slopes by algebraic states
    /// are zero before and after.
    #[inline]
    pub fn integrate(
        &mut self,
        path: &mut Path<'_>,
        [from, to]: [f64; 2],
        control: &Control<'_>,
        lambda: &mut [f64],
    ) -> Result<(), Declined> {
        if from == to || lambda.iter().all(|&slope| slope == 0.0) {
            return Ok(());
        }
        let (direction, mut lambda_new) = ((from - to).signum(), vec![0.0; lambda.len()]);
        let (mut sigma, mut stop, mut history) = (0.0, from - to, History::Restart);
        path.set_origin(from);
        let algebraic = self.start(path, control, lambda, &mut lambda_new)?;
        while sigma != stop {
            self.budget = self.budget.checked_sub(1).ok_or(Declined)?;
            let wanted =
                self.limits.wanted(Plain, sigma, path.stride(sigma, self.h, PIECES_PER_STEP));
            let t_new = self.limits.end(Plain, sigma, wanted, stop, direction);
            let step = Step { t: sigma, h: t_new - sigma, t_new, y: lambda, history, control };
            let (rows, kept) = (self.steps.coefficients.len(), &mut self.steps.coefficients);
            kept.extend_from_slice(lambda);
            match self.engine.attempt(path, &step, &mut lambda_new, kept) {
                Some(Verdict::Accept(next)) if all_finite(&lambda_new) => {
                    self.steps.steps.push((sigma, step.h, kept.len()));
                    // A step that was cut short says little about how long the next can be.
                    let was_cut = step.h.abs() < 0.5 * self.h && next >= step.h.abs();
                    self.h = if was_cut { next.max(self.h) } else { next };
                    (sigma, history) = (t_new, History::Continue);
                    lambda.copy_from_slice(&lambda_new);
                }
                Some(Verdict::Reject(next, _)) if wanted > self.limits.shortest(Plain, sigma) => {
                    kept.truncate(rows);
                    (self.h, history) = (Limits::retry(Plain, wanted, next), History::Retry);
                }
                _ => return Err(Declined),
            }
            let is_past_middle = stop != 0.0 && sigma / stop > 0.5;
            if is_past_middle || sigma == stop || self.steps.steps.len() == PENDING_STEPS {
                self.add_integrals(path, sigma)?;
            }
            if is_past_middle {
                (sigma, stop) = (sigma - stop, 0.0);
                path.set_origin(to);
            }
        }
        algebraic.into_iter().for_each(|i| lambda[i] = 0.0);
        Ok(())
    }

    /// Makes the algebraic part of `lambda` consistent, and chooses a first step. Lists the algebraic states.
    #[inline]
    fn start(
        &mut self,
        path: &mut Path<'_>,
        control: &Control<'_>,
        lambda: &mut [f64],
        slope: &mut [f64],
    ) -> Result<Vec<usize>, Declined> {
        let (mut algebraic, atol) = (Vec::new(), path.atol);
        self.engine.slope(path, 0.0, lambda, slope);
        self.engine.with_model(&mut |model| {
            let Some(mass) = model.mass() else { return Ok(()) };
            algebraic.extend((0..mass.len()).filter(|&i| mass[i] == 0.0));
            let (t, y) = path.at::<Dyn>(Plain, 0.0);
            model
                .solve_for_multipliers(Point { t, y, h: 0.0, atol }, slope)
                .then_some(())
                .ok_or(Declined)
        })?;
        if !algebraic.is_empty() {
            algebraic.iter().for_each(|&i| lambda[i] = slope[i]);
            self.engine.slope(path, 0.0, lambda, slope);
        }
        let size = |values: &[f64]| {
            values
                .iter()
                .zip(control.atol)
                .fold(0.0, |most: f64, (x, atol)| most.max(x.abs() / atol))
        };
        self.h = self.h.min(FIRST_STEP * size(lambda) / size(slope));
        Ok(algebraic)
    }

    #[inline]
    fn add_integrals(&mut self, path: &mut Path<'_>, end: f64) -> Result<(), Declined> {
        let integrand = &mut |sigma, lambda: &[f64], out: &mut [f64]| {
            self.engine.integrand(path, sigma, lambda, out)
        };
        self.quadrature.add(&self.steps, end, integrand)?;
        self.steps.steps.clear();
        self.steps.coefficients.clear();
        Ok(())
    }
}
