//! All of a fit that does not depend on the model's type, and so is compiled once.

use super::FitErrorKind;
use super::error::{Fault, within};
use super::experiment::Protocol;
use super::fitted::Summary;
use super::marquardt::{Ending, Marquardt};
use super::objective::{Objective, Run, Unknown};
use super::profile::{self, End, Refit};
use crate::driver::Options;
use crate::error::{Error, ErrorKind, invalid};
use crate::evaluation::Differentiable;
use crate::method::{AnyMethod, Auto};
use crate::number::{all_finite, math};
use crate::sensitivity::{Seed, seeds};
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::ControlFlow;

const DEFAULT_ITERATIONS: usize = 200;

/// What to estimate, and how.
#[derive(Clone, Debug)]
pub struct Statement {
    pub estimated: Vec<String>,
    pub positive: Vec<String>,
    pub bounds: Vec<(String, f64, f64)>,
    /// The level of confidence of the intervals, if they are wanted.
    pub level: Option<f64>,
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
            bounds: Vec::new(),
            level: None,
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
        if let Some(level) = self.level.filter(|&level| !(level > 0.0 && level < 1.0)) {
            return Err(invalid("intervals", level, "a probability such as 0.95").into());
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
            let name = Seed::names(&[seed], runs[index].model).remove(0);
            let known =
                unknowns.iter().position(|it| it.name == name && it.experiment == experiment);
            let start = runs[index].bind(seed, known.unwrap_or(unknowns.len()));
            unknowns.extend(known.is_none().then_some(Unknown {
                name,
                experiment,
                start,
                positive: false,
                low: f64::NEG_INFINITY,
                high: f64::INFINITY,
            }));
        }
        if unknowns.is_empty() {
            return Err(FitErrorKind::NoUnknowns.into());
        }
        self.restrict(&mut unknowns)?;
        Ok(Objective { runs, unknowns, method: &self.method })
    }

    /// Gives the unknowns their signs and bounds.
    #[inline]
    fn restrict(&self, unknowns: &mut [Unknown]) -> Result<(), FitErrorKind> {
        for name in &self.positive {
            for unknown in named(unknowns, name)? {
                if unknown.start <= 0.0 {
                    return Err(FitErrorKind::NotPositive {
                        name: unknown.name.clone(),
                        value: unknown.start,
                    });
                }
                (unknown.positive, unknown.low) = (true, 0.0);
            }
        }
        for &(ref name, low, high) in &self.bounds {
            for unknown in named(unknowns, name)? {
                if !(low..=high).contains(&unknown.start) {
                    let (name, value) = (unknown.name.clone(), unknown.start);
                    return Err(FitErrorKind::OutOfBounds { name, value, low, high });
                }
                (unknown.low, unknown.high) = (unknown.low.max(low), unknown.high.min(high));
            }
        }
        Ok(())
    }

    /// Minimises from the start with this number.
    #[inline]
    pub fn minimise(
        &self,
        objective: &mut Objective<'_>,
        start: usize,
        report: &dyn Fn(usize, f64) -> ControlFlow<()>,
    ) -> Result<Found, Fault> {
        let (measurements, unknowns) = (objective.rows(), objective.unknowns.clone());
        if measurements < unknowns.len() {
            return Err(FitErrorKind::TooFewMeasurements {
                measurements,
                unknowns: unknowns.len(),
            }
            .into());
        }
        let first = objective.evaluate(super::starts::start(&unknowns, start))?;
        let mut search = Marquardt::new(&unknowns, first, objective.rtol());
        let mut evaluate = |x: Vec<f64>| all_finite(&x).then(|| objective.evaluate(x).ok())?;
        let ending = search.minimise(&mut evaluate, report, self.max_iterations);
        let summary = Summary::new(objective, &search, self.absolute_weights);
        Ok(Found { x: search.point.x, summary, ending })
    }

    /// Adds the intervals to a minimum, if they are wanted.
    #[inline]
    pub fn profile(
        &self,
        objective: &mut Objective<'_>,
        found: &mut Found,
        report: &dyn Fn(usize, f64) -> ControlFlow<()>,
    ) {
        let Some(level) = self.level.filter(|_| found.ending == Ending::Minimum) else { return };
        let Found { x: best, summary, ending } = found;
        let (least, freedom) = (summary.sum_of_squares, summary.degrees_of_freedom);
        let (unknowns, rtol) = (objective.unknowns.clone(), objective.rtol());
        let (quantile, variance) = match (self.absolute_weights, freedom) {
            (true, _) => (profile::quantile(level, None), 1.0),
            (false, 0) => (1.0, f64::INFINITY),
            (false, _) => (profile::quantile(level, Some(freedom)), least / freedom as f64),
        };
        for (index, unknown) in unknowns.iter().enumerate() {
            let mut refit = |x: Vec<f64>| {
                let mut held = unknowns.clone();
                (held[index].low, held[index].high) = (x[index], x[index]);
                let first =
                    (*ending != Ending::Cancelled).then(|| objective.evaluate(x).ok())??;
                let mut search = Marquardt::new(&held, first, rtol);
                let mut evaluate =
                    |x: Vec<f64>| all_finite(&x).then(|| objective.evaluate(x).ok())?;
                let own = search.minimise(&mut evaluate, report, self.max_iterations);
                if own == Ending::Cancelled {
                    *ending = own;
                }
                let rise = (search.point.residuals.norm_squared() - least).max(0.0) / variance;
                let (rise, is_minimum) = (math::sqrt(rise) / quantile, own == Ending::Minimum);
                Some(Refit { x: search.point.x, rise, is_minimum })
            };
            let half = quantile * summary.estimates[index].standard_error;
            summary.intervals.push([-half, half].map(|guess| match variance {
                0.0 if half.is_finite() => best[index],
                f64::INFINITY => {
                    if guess < 0.0 {
                        unknown.low
                    } else {
                        unknown.high
                    }
                }
                _ => End { unknown, index, guess }.find(best, &mut refit),
            }));
        }
        summary.level = Some(level);
        if *ending == Ending::Cancelled {
            summary.intervals.clear();
        }
    }
}

/// Where the iteration from one start has ended.
pub struct Found {
    pub x: Vec<f64>,
    pub summary: Summary,
    pub ending: Ending,
}

/// The unknowns that have this name, or are cells of an array that has.
#[inline]
fn named<'u>(unknowns: &'u mut [Unknown], name: &str) -> Result<Vec<&'u mut Unknown>, Error> {
    let without_indices = |text: &str| -> String {
        text.split('[').map(|piece| piece.split_once(']').map_or(piece, |it| it.1)).collect()
    };
    let is_meant = |it: &Unknown| {
        let is_prefix =
            it.name.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('['));
        is_prefix || without_indices(&it.name) == name.replace("[]", "")
    };
    if !unknowns.iter().any(is_meant) {
        let known = unknowns.iter().map(|unknown| unknown.name.clone()).collect();
        return Err(ErrorKind::UnknownName { name: name.into(), known }.into());
    }
    Ok(unknowns.iter_mut().filter(|it| is_meant(it)).collect())
}

/// The lowest point from all the starts, or else the first one's failure. A point that is no minimum counts only if it
/// is clearly lower than every minimum.
#[inline]
pub fn lowest(all: Vec<Result<Found, Fault>>) -> Result<Found, Fault> {
    const CLEARLY: f64 = 1.001;
    let height = |it: &Result<Found, Fault>| match it {
        Ok(found) if found.ending == Ending::Minimum => found.summary.sum_of_squares,
        Ok(found) => (CLEARLY * found.summary.sum_of_squares).min(f64::MAX),
        Err(_) => f64::INFINITY,
    };
    let best = all.into_iter().min_by(|x, y| height(x).total_cmp(&height(y)));
    best.unwrap_or_else(|| Err(invalid("starts", 0.0, "at least 1").into()))
}
