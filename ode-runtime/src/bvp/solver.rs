//! A problem under solution, and the making of its iterates.

use super::BvpErrorKind;
use super::conditions::Conditions;
use super::equations::Equations;
use super::scales::Scales;
use super::shooting::{Shooter, Shot};
use crate::number::all_finite;
use crate::sensitivity::Seed;
use alloc::vec::Vec;
use nalgebra::DVector;

/// The default `atol` of a state, in units of `rtol` times its scale.
const ATOL: f64 = 1e-2;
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
    pub ends: [Vec<f64>; 2],
    /// The argument of the conditions.
    pub z: Vec<f64>,
    /// The gaps between the shots, then the conditions.
    pub residuals: DVector<f64>,
    pub iterations: usize,
}

impl Iterate {
    /// The largest residual, in its own unit.
    #[inline]
    pub fn residual(&self) -> f64 {
        self.residuals.amax()
    }
}

/// A problem, and the best iterate so far.
pub struct Solver<'a> {
    pub shooter: Shooter<'a>,
    pub conditions: Conditions<'a>,
    pub scales: Scales,
    pub rtol: f64,
    /// The user gave no `atol`.
    pub scales_atol: bool,
    pub max_iterations: usize,
    pub best: Option<Iterate>,
}

impl Solver<'_> {
    /// Passes the scales to the integrations.
    #[inline]
    pub fn publish_scales(&mut self) {
        self.shooter.sizes = self.scales.of_seeds();
        if self.scales_atol {
            let shape = self.shooter.model.shape();
            let scales = &self.scales.values[..shape.states - shape.hidden];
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

    /// Shoots from `from` moved by part of a correction from `equations`; `None` if that fails.
    #[inline]
    pub fn trial(
        &mut self,
        from: &Iterate,
        equations: &Equations,
        correction: &[f64],
        damping: f64,
    ) -> Option<Iterate> {
        let step = |unknown: usize| damping * correction[unknown] * equations.sizes[unknown];
        let states = self.shooter.states.clone();
        let d = states.len();
        let last = from.shots.len() - 1;
        let mut parameters = from.parameters.clone();
        for (j, seed) in self.shooter.seeds.iter().enumerate() {
            if let Seed::Parameter(i) = *seed {
                parameters[i] += step(last * d + j);
            }
        }
        self.shooter.model.set_parameters(&parameters);
        let (given, limit) = (self.shooter.options.max_steps, self.shooter.options.step_limit());
        let mut shots: Vec<Shot> = Vec::new();
        for (k, old) in from.shots.iter().enumerate() {
            // Algebraic states are guessed from the shot that arrives.
            let mut node = shots.last().map_or(&old.node, |it| &it.end)[..old.node.len()].to_vec();
            (0..d).for_each(|j| node[states[j]] = old.node[states[j]] + step(k * d + j));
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
    pub fn refine(&mut self, at: Iterate, limit: f64) -> Result<Iterate, BvpErrorKind> {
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
}
