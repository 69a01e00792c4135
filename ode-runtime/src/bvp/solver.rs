//! Damped Newton on the nodes and the unknown parameters.
//!
//! A step is judged by the correction that would follow it with the same matrix, which no scaling of
//! the conditions can mislead (P. Deuflhard, Newton Methods for Nonlinear Problems, 2004, 3.3).

use super::BvpErrorKind;
use super::conditions::Conditions;
use super::linear::Linear;
use super::scales::Scales;
use super::shooting::{Shooter, Shot};
use crate::number::{all_finite, math};
use crate::sensitivity::Seed;
use alloc::vec::Vec;
use nalgebra::{DMatrix, DVector};

/// The default `atol` of a state, in units of `rtol` times its scale.
const ATOL: f64 = 1e-2;
const LEAST_DAMPING: f64 = 1e-8;
/// Iterations without a smaller residual, after which there is taken to be no solution.
const PATIENCE: usize = 20;
/// How often a solution far below its scales is solved for again.
const POLISHES: usize = 3;
/// A trial is dropped once a shot grows by this much, or takes this many times the steps and more.
const WILD_GROWTH: f64 = 1e8;
const WILD_STEPS: (usize, usize) = (50, 5_000);

/// The unknowns and what follows from them.
#[derive(Clone)]
pub struct Iterate {
    pub shots: Vec<Shot>,
    /// All of the model's parameters.
    pub parameters: Vec<f64>,
    /// The readings and their derivatives at the two ends.
    ends: [Vec<f64>; 2],
    /// The argument of the conditions.
    z: Vec<f64>,
    /// The gaps between the shots, then the conditions.
    residuals: DVector<f64>,
    pub iterations: usize,
}

impl Iterate {
    /// The largest residual, in its own unit.
    #[inline]
    pub fn residual(&self) -> f64 {
        self.residuals.amax()
    }
}

/// The Newton equations at an iterate, with the sizes of their unknowns and residuals.
struct Equations {
    linear: Linear,
    sizes: Vec<f64>,
    weights: DVector<f64>,
}

impl Equations {
    #[inline]
    fn step(&self, at: &Iterate) -> Option<DVector<f64>> {
        self.linear.step(&at.residuals.component_mul(&self.weights))
    }
}

/// A problem, and the best iterate so far.
pub struct Newton<'a> {
    pub shooter: Shooter<'a>,
    pub conditions: Conditions<'a>,
    pub scales: Scales,
    pub rtol: f64,
    /// The user gave no `atol`.
    pub scales_atol: bool,
    pub max_iterations: usize,
    pub best: Option<Iterate>,
}

impl Newton<'_> {
    /// Passes the scales to the integrations.
    #[inline]
    pub fn publish_scales(&mut self) {
        self.shooter.sizes = self.scales.of_seeds();
        if self.scales_atol {
            let scales = &self.scales.values[..self.shooter.model.shape().states];
            let atol: Vec<_> = scales.iter().map(|scale| ATOL * self.rtol * scale).collect();
            self.shooter.options.atol = Some(atol.into());
        }
    }

    /// Completes shots that were made with the model's present parameters.
    #[inline]
    pub fn assess(&mut self, shots: Vec<Shot>, iterations: usize) -> Result<Iterate, BvpErrorKind> {
        let (width, states) = (self.conditions.width, self.shooter.states.clone());
        let ends = self.shooter.ends(&shots, width - shots[0].node.len())?;
        let parameters = self.shooter.model.parameters().to_vec();
        let z = [&ends[0][..width], &ends[1][..width], &parameters].concat();
        let misses = self.conditions.residuals(&z);
        if misses.len() != self.shooter.seeds.len() {
            let (states, parameters) = (states.len(), self.shooter.seeds.len() - states.len());
            return Err(BvpErrorKind::ConditionCount { states, parameters, found: misses.len() });
        }
        if let Some(index) = misses.iter().position(|miss| !miss.is_finite()) {
            return Err(self.conditions.undefined(index, self.shooter.model));
        }
        let gaps =
            shots.windows(2).flat_map(|two| states.iter().map(|&i| two[0].end[i] - two[1].node[i]));
        let residuals = DVector::from_vec(gaps.chain(misses).collect());
        Ok(Iterate { shots, parameters, ends, z, residuals, iterations })
    }

    #[inline]
    fn equations(&self, at: &Iterate, scales: &Scales) -> Option<Equations> {
        let (states, sizes, width) =
            (&self.shooter.states, scales.of_seeds(), self.conditions.width);
        let (n, d, count) = (at.shots[0].node.len(), states.len(), sizes.len());
        let slopes = at.ends.each_ref().map(|end| {
            DMatrix::from_fn(width, count, |i, seed| end[(1 + seed) * width + i] * sizes[seed])
        });
        let output = |side: usize, i: usize| at.ends[side][i].abs().max(slopes[side].row(i).amax());
        let reading = |side, i| if i < n { scales.values[i] } else { output(side, i).max(1e-100) };
        let readings = (0..2 * width).map(|i| reading(i / width, i % width));
        let spread: Vec<_> = readings.chain(scales.values[n..].iter().copied()).collect();
        let gradient = self.conditions.gradient(&at.z, &spread);

        let mut conditions = DMatrix::zeros(count, d + count);
        for (side, slopes) in slopes.iter().enumerate() {
            let chained = gradient.columns(side * width, width) * slopes;
            conditions.columns_mut(side * d, d).copy_from(&chained.columns(0, d));
            (d..count)
                .for_each(|j| conditions.column_mut(d + j).axpy(1.0, &chained.column(j), 1.0));
        }
        for (j, seed) in self.shooter.seeds.iter().enumerate() {
            if let Seed::Parameter(i) = *seed {
                conditions.column_mut(d + j).axpy(sizes[j], &gradient.column(2 * width + i), 1.0);
            }
        }
        // A condition is measured before the chain rule, so that terms which cancel in it show.
        let spread = gradient.abs() * DVector::from_vec(spread);
        let weights = spread.map(|size| if size > 0.0 { 1.0 / size } else { 1.0 });
        conditions.row_iter_mut().zip(&weights).for_each(|(mut row, weight)| row *= *weight);

        let inner = &at.shots[..at.shots.len() - 1];
        let shots = inner.iter().map(|shot| {
            DMatrix::from_fn(d, count, |i, j| {
                shot.end[(1 + j) * n + states[i]] * sizes[j] / sizes[i]
            })
        });
        // Differences in place of a hand-written system's derivatives are good to eight digits.
        let least = if self.shooter.model.traits().symbolic { 1e-11 } else { 1e-8 };
        let linear = Linear::new(d, shots, &conditions, (10.0 * self.rtol).clamp(least, 1e-3))?;
        let gaps = (0..inner.len() * d).map(|i| 1.0 / sizes[i % d]);
        let weights = DVector::from_vec(gaps.chain(weights.iter().copied()).collect());
        Some(Equations { linear, sizes, weights })
    }

    /// Shoots from `from` moved by `step`; `None` if that fails.
    #[inline]
    fn trial(&mut self, from: &Iterate, step: &DVector<f64>, sizes: &[f64]) -> Option<Iterate> {
        let (states, mut parameters) = (self.shooter.states.clone(), from.parameters.clone());
        let (d, last) = (states.len(), from.shots.len() - 1);
        for (j, seed) in self.shooter.seeds.iter().enumerate() {
            if let Seed::Parameter(i) = *seed {
                parameters[i] += step[last * d + j] * sizes[j];
            }
        }
        self.shooter.model.set_parameters(&parameters);
        let (given, limit) = (self.shooter.options.max_steps, self.shooter.options.step_limit());
        let mut shots: Vec<Shot> = Vec::new();
        for (k, old) in from.shots.iter().enumerate() {
            // Algebraic states are guessed from the shot that arrives.
            let mut node = shots.last().map_or(&old.node, |it| &it.end)[..old.node.len()].to_vec();
            (0..d).for_each(|j| node[states[j]] = old.node[states[j]] + step[k * d + j] * sizes[j]);
            self.shooter.options.max_steps =
                Some(limit.min(WILD_STEPS.0 * old.steps + WILD_STEPS.1));
            let shot = all_finite(&node).then(|| self.shooter.shoot(&node, old.span, WILD_GROWTH));
            self.shooter.options.max_steps = given;
            shots.push(shot?.ok()?);
        }
        self.assess(shots, from.iterations + 1).ok()
    }

    /// Splits the shots that have come to grow far more than `limit`.
    #[inline]
    fn refine(&mut self, at: Iterate, limit: f64) -> Result<Iterate, BvpErrorKind> {
        let calm = |shot: &Shot| shot.growth <= 4.0 * limit * limit;
        if at.shots.iter().all(calm) {
            return Ok(at);
        }
        let mut shots = Vec::new();
        for shot in at.shots {
            if calm(&shot) {
                shots.push(shot);
            } else {
                self.shooter.cover(
                    &mut shots,
                    (shot.node, shot.span),
                    None,
                    (limit, usize::MAX),
                )?;
            }
        }
        self.assess(shots, at.iterations)
    }

    /// Finds a damping from `damping` down for which the step makes progress.
    #[inline]
    fn search(
        &mut self,
        at: &Iterate,
        equations: &Equations,
        step: &DVector<f64>,
        damping: &mut f64,
        only_once: bool,
    ) -> Option<Iterate> {
        let size = step.norm();
        while *damping >= LEAST_DAMPING {
            let trial = self.trial(at, &(step * *damping), &equations.sizes);
            let mut factor = 0.25;
            if let Some((next, trial)) = trial.and_then(|it| Some((equations.step(&it)?, it))) {
                if next.norm() <= (1.0 - 0.25 * *damping) * size {
                    return Some(trial);
                }
                let bend = (next - step * (1.0 - *damping)).norm();
                factor = (0.5 * *damping * size / bend).clamp(0.1, 0.5);
            }
            *damping *= if only_once { 0.0 } else { factor };
        }
        None
    }

    /// Solves again in the solution's own scales, where a guess has left them far too large. That
    /// fails for a state that is nothing but rounding noise, and then the solution stands as it is.
    #[inline]
    pub fn polish(&mut self, mut found: Iterate, limit: f64) -> Iterate {
        for _ in 0..POLISHES {
            let kept = self.scales.clone();
            let equations = kept.has_vanished().then(|| self.equations(&found, &kept)).flatten();
            let next = equations.and_then(|it| self.trial(&found, &it.step(&found)?, &it.sizes));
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

    /// Iterates from `at`, keeping the growth of each shot near `limit`.
    #[inline]
    pub fn iterate(&mut self, mut at: Iterate, limit: f64) -> Result<Iterate, BvpErrorKind> {
        let (mut damping, mut record) = (1.0_f64, (f64::INFINITY, 0));
        // Residuals below this many scales may be nothing but the integrations' errors.
        let noise = (100.0 * self.rtol).min(0.1 * math::sqrt(self.rtol));
        loop {
            if self.best.as_ref().is_none_or(|best| at.residual() < best.residual()) {
                self.best = Some(at.clone());
            }
            if at.residual() < 0.99 * record.0 {
                record = (at.residual(), at.iterations);
            }
            let residual = self.best.as_ref().map_or(record.0, Iterate::residual);
            let no_solution = BvpErrorKind::NoSolution { residual };
            self.scales.update(&at.shots, &at.parameters);
            self.publish_scales();
            let mut equations = self.equations(&at, &self.scales).ok_or(no_solution.clone())?;
            let met = at.residuals.component_mul(&equations.weights).amax() <= noise;
            if equations.linear.is_singular() {
                let wider = self.equations(&at, &self.scales.widened());
                equations = wider.filter(|wider| !wider.linear.is_singular()).unwrap_or(equations);
            }
            let step = equations.step(&at).ok_or(no_solution.clone())?;
            let small = step.amax() <= self.rtol;
            if !small && at.iterations >= self.max_iterations {
                return Err(BvpErrorKind::NoConvergence { iterations: at.iterations, residual });
            }
            damping = if met { 1.0 } else { (4.0 * damping).min(1.0) };
            let done = (small && met) || at.iterations > record.1 + PATIENCE;
            let next =
                if done { None } else { self.search(&at, &equations, &step, &mut damping, met) };
            at = match next {
                Some(next) => self.refine(next, limit)?,
                None if !met => return Err(no_solution),
                None if equations.linear.is_singular() => {
                    self.best = Some(at);
                    return Err(BvpErrorKind::Singular);
                }
                None => return Ok(at),
            };
        }
    }
}
