//! All of a fit that does not depend on the model's type, and so is compiled once.

use super::FitErrorKind;
use super::error::{Fault, within};
use super::experiment::Protocol;
use super::fitted::Summary;
use super::marquardt::Marquardt;
use super::objective::{Objective, Run, Unknown};
use crate::driver::Options;
use crate::error::{Error, ErrorKind, invalid};
use crate::evaluation::Differentiable;
use crate::method::{AnyMethod, Auto};
use crate::number::all_finite;
use crate::sensitivity::seeds;
use alloc::string::String;
use alloc::vec::Vec;

const DEFAULT_ITERATIONS: usize = 200;

/// What to estimate, and how.
#[derive(Clone, Debug)]
pub struct Statement {
    pub estimated: Vec<String>,
    pub positive: Vec<String>,
    pub absolute_weights: bool,
    pub method: AnyMethod,
    pub max_iterations: usize,
}

/// A model, its initial state and its measurements.
pub type Bench<'a> = (&'a mut dyn Differentiable, Vec<f64>, &'a Protocol);

impl Statement {
    /// Not inlined, so that the default method is compiled with this crate.
    #[inline(never)]
    pub fn new() -> Self {
        Self {
            estimated: Vec::new(),
            positive: Vec::new(),
            absolute_weights: false,
            method: AnyMethod::new(Auto),
            max_iterations: DEFAULT_ITERATIONS,
        }
    }

    /// Checks everything that was given, and numbers the unknowns.
    #[inline]
    pub fn prepare<'a>(
        &'a self,
        benches: Vec<Bench<'a>>,
        options: &Options,
    ) -> Result<Objective<'a>, Fault> {
        if self.max_iterations == 0 {
            return Err(invalid("max_iterations", 0.0, "at least 1").into());
        }
        let (mut runs, mut wanted) = (Vec::new(), Vec::new());
        for (index, (model, y0, protocol)) in benches.into_iter().enumerate() {
            let own = seeds(model, &protocol.estimated).map_err(within(index))?;
            let mut shared = seeds(model, &self.estimated).map_err(within(index))?;
            shared.retain(|seed| !own.contains(seed));
            wanted.extend(shared.into_iter().map(|seed| (None, index, seed)));
            wanted.extend(own.into_iter().map(|seed| (Some(index), index, seed)));
            runs.push(
                Run::new(model, (y0, protocol), &self.method, options.clone())
                    .map_err(within(index))?,
            );
        }
        wanted.sort_by_key(|wanted| wanted.0);
        let mut unknowns: Vec<Unknown> = Vec::new();
        for (experiment, index, seed) in wanted {
            let name = seed.name(runs[index].model);
            let known =
                unknowns.iter().position(|it| it.name == name && it.experiment == experiment);
            let start = runs[index].bind(seed, known.unwrap_or(unknowns.len()));
            unknowns.extend(known.is_none().then_some(Unknown {
                name,
                experiment,
                start,
                positive: false,
            }));
        }
        if unknowns.is_empty() {
            return Err(FitErrorKind::NoUnknowns.into());
        }
        self.mark_positive(&mut unknowns)?;
        let objective = Objective { runs, unknowns, method: &self.method };
        match (objective.rows(), objective.unknowns.len()) {
            (measurements, unknowns) if measurements < unknowns => {
                Err(FitErrorKind::TooFewMeasurements { measurements, unknowns }.into())
            }
            _ => Ok(objective),
        }
    }

    #[inline]
    fn mark_positive(&self, unknowns: &mut [Unknown]) -> Result<(), FitErrorKind> {
        for name in &self.positive {
            let meant = |it: &Unknown| {
                it.name
                    .strip_prefix(name)
                    .is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
            };
            if !unknowns.iter().any(meant) {
                let known = unknowns.iter().map(|unknown| unknown.name.clone()).collect();
                return Err(
                    Error::from(ErrorKind::UnknownName { name: name.clone(), known }).into()
                );
            }
            unknowns.iter_mut().for_each(|unknown| unknown.positive |= meant(unknown));
        }
        match unknowns.iter().find(|unknown| unknown.positive && unknown.start <= 0.0) {
            Some(it) => Err(FitErrorKind::NotPositive { name: it.name.clone(), value: it.start }),
            None => Ok(()),
        }
    }

    /// The best values of the unknowns, their summary, and whether they are a minimum.
    #[inline]
    pub fn minimise(
        &self,
        objective: &mut Objective<'_>,
    ) -> Result<(Vec<f64>, Summary, bool), Fault> {
        let unknowns = objective.unknowns.clone();
        let start = objective.evaluate(unknowns.iter().map(|unknown| unknown.start).collect())?;
        let mut search = Marquardt::new(&unknowns, start, objective.rtol());
        let mut evaluate = |x: Vec<f64>| all_finite(&x).then(|| objective.evaluate(x).ok())?;
        let converged = search.minimise(&mut evaluate, self.max_iterations);
        let summary = Summary::new(objective, &search, self.absolute_weights);
        Ok((search.point.x, summary, converged))
    }
}
