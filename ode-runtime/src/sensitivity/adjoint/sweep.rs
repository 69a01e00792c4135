//! Carries the gradient of an objective back through the legs of a solution.

use super::backward::Backward;
use super::equations::AdjointEngine;
use super::instant::{Covector, Instant};
use super::journal::{Leg, Stretch};
use super::path::Path;
use super::quadrature::Quadrature;
use super::{Declined, Objective, Term};
use crate::driver::Options;
use crate::driver::options::LEAST_ATOL;
use crate::evaluation::{Function, Reversible};
use crate::model::Variable;
use crate::number::{Dyn, Plain, all_finite};
use crate::sensitivity::Seed;
use crate::step::acceptance::Limits;
use alloc::vec;
use alloc::vec::Vec;

/// What the backward pass has to know of the whole solution.
pub struct Survey<'a> {
    pub options: &'a Options,
    pub rtol: &'a [f64],
    pub atol: &'a [f64],
    pub limits: Limits,
    pub direction: f64,
    pub floors: Vec<usize>,
    pub discrete: Vec<usize>,
    /// The typical magnitude of each state and parameter. It is zero for a parameter that the gradient is not by.
    pub sizes: Vec<f64>,
}

/// The backward pass.
///
/// The states' `atol` leaves some error in the objective. A slope may be off by as much as would add that error over
/// the typical magnitude of its state or parameter, and by `rtol` times itself. Forward mode has the same rule.
pub struct Sweep<'a> {
    survey: Survey<'a>,
    objective: &'a Objective<'a>,
    backward: Backward<'a>,
    covector: Covector,
    /// The terms that lie further back.
    terms: &'a [Term],
    /// The sum of the others, and the error that `atol` leaves in it.
    value: f64,
    error: f64,
    /// The absolute error allowed in each slope.
    allowed: Vec<f64>,
}

impl<'a> Sweep<'a> {
    #[inline]
    pub fn new(
        engine: &'a mut dyn AdjointEngine,
        survey: Survey<'a>,
        objective: &'a Objective<'a>,
    ) -> Self {
        let (n, rtol) = (survey.atol.len(), survey.rtol.iter().copied().fold(1.0, f64::min));
        let parameters = survey.sizes.len() - n;
        let quadrature = Quadrature::new(n, parameters + survey.discrete.len(), rtol);
        Self {
            backward: Backward::new(engine, quadrature, survey.limits, survey.options.step_limit()),
            covector: Covector::zero(n, parameters),
            terms: objective.terms,
            value: 0.0,
            error: 0.0,
            allowed: vec![f64::INFINITY; n + parameters],
            survey,
            objective,
        }
    }

    /// Goes back through a leg.
    #[inline]
    pub fn undo(&mut self, leg: &Leg) -> Result<(), Declined> {
        let mut end = None;
        for stretch in leg.stretches.iter().rev() {
            self.at(stretch.start, &mut |instant, _| {
                instant.model.restore(&stretch.regime);
                Ok(())
            })?;
            self.cross(leg, stretch, end.unwrap_or(stretch.start))?;
            self.at(stretch.start, &mut |instant, covector| {
                instant.undo(&stretch.operations, covector)
            })?;
            end = Some(stretch.start);
        }
        Ok(())
    }

    /// The objective and its derivative by each seed, once the start has been reached.
    #[inline]
    pub fn finish(mut self, declared: &[bool]) -> Result<(f64, Vec<f64>), Declined> {
        let n = declared.len();
        let by_states = self.covector.slopes[..n].to_vec();
        if declared.contains(&true) {
            self.at(0.0, &mut |instant, covector| {
                let initial = instant.model.linearisation(Function::Initial, 0.0, &vec![0.0; n], n);
                covector.add(
                    1.0,
                    &initial.pull_back((0..n).filter(|&i| declared[i]).map(|i| (i, by_states[i]))),
                );
                Ok(())
            })?;
        }
        let slope = |seed: &Seed| match *seed {
            Seed::State(i) => by_states[i],
            Seed::Parameter(i) => self.covector.slopes[n + i],
        };
        let slopes: Vec<f64> = self.objective.seeds.iter().map(slope).collect();
        (self.terms.is_empty() && self.value.is_finite() && all_finite(&slopes))
            .then_some((self.value, slopes))
            .ok_or(Declined)
    }

    #[inline]
    fn at(
        &mut self,
        t: f64,
        body: &mut dyn FnMut(&mut Instant<'_>, &mut Covector) -> Result<(), Declined>,
    ) -> Result<(), Declined> {
        let (atol, allowed) = (self.survey.atol, &self.allowed);
        self.backward.engine.with_model(&mut |model| {
            body(&mut Instant { model, t, atol, allowed }, &mut self.covector)
        })
    }

    /// Goes from `end` back to the start of a stretch, and takes in the terms on the way.
    #[inline]
    fn cross(&mut self, leg: &Leg, stretch: &Stretch, end: f64) -> Result<(), Declined> {
        let floors = self.survey.floors.clone();
        let (mut path, mut t) =
            (Path::new(&leg.pieces, [stretch.start, end], &floors, self.survey.atol), end);
        loop {
            let y = match &mut path {
                Some(path) if t != stretch.start => {
                    path.set_origin(t);
                    path.at::<Dyn>(Plain, 0.0).1
                }
                _ => &stretch.regime.y,
            };
            self.take_in_terms(t, y)?;
            self.at(t, &mut |instant, covector| instant.eliminate_algebraic(y, covector))?;
            if t == stretch.start {
                return Ok(());
            }
            let next = self.terms.last().and_then(|term| term.t);
            let next = next
                .filter(|next| (next - stretch.start) * self.survey.direction > 0.0)
                .unwrap_or(stretch.start);
            if let Some(path) = &mut path {
                self.integrate(path, [t, next])?;
            }
            t = next;
        }
    }

    /// Adds the terms at `t`, with their gradients.
    #[inline]
    fn take_in_terms(&mut self, t: f64, y: &[f64]) -> Result<(), Declined> {
        let earlier = self
            .terms
            .iter()
            .rposition(|term| term.t.is_some_and(|own| own != t))
            .map_or(0, |last| last + 1);
        let (earlier, here) = self.terms.split_at(earlier);
        // An event may have stopped the solve before the time of a term.
        if earlier
            .last()
            .and_then(|term| term.t)
            .is_some_and(|next| (next - t) * self.survey.direction > 0.0)
        {
            return Err(Declined);
        }
        if here.is_empty() {
            return Ok(());
        }
        self.terms = earlier;
        let mut gradient = vec![0.0; self.covector.slopes.len()];
        self.backward.engine.with_model(&mut |model| {
            self.value += sum_of_terms(model, here, (t, y), &mut gradient);
            Ok(())
        })?;
        self.covector.add(1.0, &gradient);
        self.error += gradient
            .iter()
            .zip(self.survey.atol)
            .map(|(slope, atol)| slope.abs() * atol)
            .sum::<f64>();
        for (allowed, size) in self.allowed.iter_mut().zip(&self.survey.sizes) {
            *allowed = self.error.max(LEAST_ATOL * size).max(LEAST_ATOL) / size;
        }
        Ok(())
    }

    #[inline]
    fn integrate(&mut self, path: &mut Path<'_>, times: [f64; 2]) -> Result<(), Declined> {
        let (Survey { options, rtol, discrete, .. }, n) = (&self.survey, self.survey.atol.len());
        // The slopes by the parameters and by the discrete variables are integrals.
        let positions = (n..self.allowed.len()).chain(discrete.iter().copied());
        for (k, i) in positions.clone().enumerate() {
            self.backward.quadrature.sums[k] = core::mem::take(&mut self.covector.slopes[i]);
            self.backward.quadrature.allowed[k] = self.allowed[i];
        }
        let control = options.control(rtol, &self.allowed[..n]);
        self.backward.integrate(path, times, &control, &mut self.covector.slopes[..n])?;
        positions
            .zip(&self.backward.quadrature.sums)
            .for_each(|(i, &sum)| self.covector.slopes[i] = sum);
        Ok(())
    }
}

/// The sum of some terms at one point. Adds its gradient to `gradient`.
#[inline]
fn sum_of_terms(
    model: &dyn Reversible,
    terms: &[Term],
    (t, y): (f64, &[f64]),
    gradient: &mut [f64],
) -> f64 {
    let outputs = terms.iter().any(|term| term.reading >= y.len()).then(|| {
        let readings: usize = Variable::flat_count(&model.reading_variables());
        model.linearisation(Function::Outputs, t, y, readings - y.len())
    });
    let (mut sum, mut weights) = (0.0, Vec::new());
    for term in terms {
        let output = term.reading.checked_sub(y.len()).zip(outputs.as_ref());
        let (value, slope) =
            term.of(output.map_or_else(|| y[term.reading], |(k, outputs)| outputs.values[k]));
        sum += value;
        match output {
            Some((k, _)) => weights.push((k, slope)),
            None => gradient[term.reading] += slope,
        }
    }
    let through_outputs = outputs.map(|outputs| outputs.pull_back(weights)).unwrap_or_default();
    gradient.iter_mut().zip(through_outputs).for_each(|(sum, slope)| *sum += slope);
    sum
}
