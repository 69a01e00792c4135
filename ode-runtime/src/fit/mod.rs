//! Least-squares fitting of parameters and initial values to measurements.

mod error;
mod experiment;
mod fitted;
mod marquardt;
mod objective;
mod profile;
mod spread;
mod starts;
mod statement;
mod sum_of_squares;

pub use error::{FitError, FitErrorKind};
pub use experiment::Experiment;
pub use fitted::{Estimate, Fitted, Residual};
pub use sum_of_squares::SumOfSquares;

use crate::driver::Options;
use crate::driver::options::option_setters;
use crate::evaluation::series::Offer;
use crate::evaluation::{Bound, Differentiable, Work};
use crate::ivp::{Solution, Stats};
use crate::method::{AnyMethod, Method, dual_series_for};
use crate::model::Model;
use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::fmt;
use core::ops::{ControlFlow, RangeInclusive};
use core::sync::atomic::{AtomicBool, Ordering};
use error::{Fault, within};
use marquardt::Ending;
use objective::Objective;
use statement::{Found, Statement};

/// A least-squares fit of a model to one or more [`Experiment`]s.
///
/// The options are those of [`Ivp`](crate::Ivp), except that by default `rtol` is 1e-8 and `atol`
/// follows the size of the initial values and measurements.
///
/// ```
/// use ode_runtime::prelude::*;
///
/// let k = 1.0;
/// let decay = ode_system! { dc/dt = -k*c; };
/// let run = Experiment::new(&decay, [1.0], 0.0..3.0).measure("c", [1.0, 2.0, 3.0], [0.61, 0.36, 0.22]);
/// let fitted = Fit::new(run).estimate(["k"]).positive(["k"]).solve()?;
/// let k = fitted.estimate("k")?;
/// assert!((k.value - 0.5).abs() < 2.0 * k.standard_error);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "nothing is fitted until `solve` is called"]
pub struct Fit<'a, M: Model> {
    experiments: Vec<Experiment<'a, M>>,
    statement: Statement,
    series: Option<Offer<M>>,
    options: Options,
    starts: usize,
    /// Runs all the starts, on threads if there may be several.
    each_start: fn(&Self, &Report<'_>) -> Vec<Result<Found, Fault>>,
    progress: Option<Box<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync + 'a>>,
}

type Report<'a> = dyn Fn(Progress) -> ControlFlow<()> + Sync + 'a;

/// Where a fit stands. See [`Fit::on_progress`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The start, counted from 0; `None` while the intervals are found.
    pub start: Option<usize>,
    /// The steps taken from there.
    pub iterations: usize,
    /// The sum of squares that they have reached.
    pub sum_of_squares: f64,
}

impl<'a, M: Model> Fit<'a, M> {
    /// A fit to one experiment, so far with nothing to estimate.
    pub fn new(experiment: Experiment<'a, M>) -> Self {
        Self {
            experiments: vec![experiment],
            statement: Statement::new(),
            series: None,
            options: Options::default(),
            starts: 1,
            each_start: |fit, report| vec![fit.minimise(0, report)],
            progress: None,
        }
    }

    /// Adds another experiment.
    pub fn experiment(mut self, experiment: Experiment<'a, M>) -> Self {
        self.experiments.push(experiment);
        self
    }

    /// Estimates these parameters, with one value for all experiments, starting from that in the
    /// first. A state's name stands for its initial value, and an array's for each of its cells.
    pub fn estimate(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.statement.estimated.extend(names.into_iter().map(|name| name.as_ref().into()));
        self
    }

    /// Keeps these estimates above zero, by fitting their logarithms. That also suits any whose order
    /// of magnitude is in doubt.
    pub fn positive(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.statement.positive.extend(names.into_iter().map(|name| name.as_ref().into()));
        self
    }

    /// Keeps an estimate, or each cell of an array, within a range. Either end may be infinite.
    pub fn bounds(mut self, name: &str, range: RangeInclusive<f64>) -> Self {
        self.statement.bounds.push((name.into(), *range.start(), *range.end()));
        self
    }

    /// Fits from this many starts, and keeps the lowest minimum. With the feature `parallel` they run on threads, with
    /// the same result.
    ///
    /// The first is the given one. The others are spread evenly within the [bounds](Self::bounds), on a logarithmic
    /// scale for what is [positive](Self::positive). Without a bound they lie within ten times the given value.
    pub fn starts(mut self, count: usize) -> Self
    where
        M: Sync,
    {
        self.starts = count;
        self.each_start = |fit, report| {
            #[cfg(feature = "parallel")]
            use rayon::prelude::*;
            #[cfg(feature = "parallel")]
            let numbers = (0..fit.starts).into_par_iter();
            #[cfg(not(feature = "parallel"))]
            let numbers = 0..fit.starts;
            numbers.map(|number| fit.minimise(number, report)).collect()
        };
        self
    }

    /// Finds the profile-likelihood [interval](Fitted::interval) of each estimate, at a level of confidence such as
    /// 0.95. Unlike standard errors these hold where the model is not linear in its unknowns. Each takes about ten
    /// further fits.
    pub fn intervals(mut self, level: f64) -> Self {
        self.statement.level = Some(level);
        self
    }

    /// Calls `callback` before each step, from several threads if there are several starts. `ControlFlow::Break` cancels
    /// the fit, with an error that keeps the best point so far.
    pub fn on_progress(
        mut self,
        callback: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'a,
    ) -> Self {
        self.progress = Some(Box::new(callback));
        self
    }

    /// Takes the weights for exactly one over each variance. By default only their ratios count, and
    /// the standard errors follow from the size of the residuals.
    pub fn absolute_weights(mut self, on: bool) -> Self {
        self.statement.absolute_weights = on;
        self
    }

    /// The method of the integrations; [`Auto`](crate::method::Auto) by default.
    pub fn method(mut self, method: impl Method) -> Self {
        self.series = dual_series_for(&method);
        self.statement.method = AnyMethod::new(method);
        self
    }

    /// The most steps that the estimates may take; 200 by default.
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.statement.max_iterations = iterations;
        self
    }

    option_setters!(Fit);

    /// Finds the minimum that the starting values lead to. There may be lower ones.
    ///
    /// Unknowns that the measurements do not determine are no error: they have an infinite standard
    /// error, and are listed by [`Fitted::indistinguishable`].
    ///
    /// # Errors
    /// If a model, name, measurement or option is invalid, or a solve fails at the starting values;
    /// or if no minimum is found, and then the error holds the best point.
    pub fn solve(self) -> Result<Fitted<M::State>, FitError<M::State>> {
        match self.best() {
            Ok((fitted, Ending::Minimum)) => Ok(fitted),
            Ok((best, ending)) => {
                let kind = self.failure(&best, ending);
                Err(FitError { kind, experiment: None, best: Some(Box::new(best)) })
            }
            Err(fault) => Err(self.error(fault)),
        }
    }

    fn error(&self, Fault(kind, experiment): Fault) -> FitError<M::State> {
        FitError { kind, experiment: experiment.filter(|_| self.experiments.len() > 1), best: None }
    }

    /// Why there is no minimum, with advice that has not been taken yet.
    fn failure(&self, best: &Fitted<M::State>, ending: Ending) -> FitErrorKind {
        let Statement { positive, bounds, .. } = &self.statement;
        let remedy = match ending {
            Ending::Cancelled => return FitErrorKind::Cancelled,
            Ending::OutOfIterations if positive.is_empty() && bounds.is_empty() => {
                "it was still falling, so go on from the best point, with rates listed in `.positive`"
            }
            Ending::OutOfIterations => "it was still falling, so go on from the best point",
            _ if positive.is_empty() && bounds.is_empty() => {
                "start closer, or list rates in `.positive`"
            }
            _ if self.starts == 1 => "start closer, or from several places with `.starts`",
            _ => "start closer, or estimate less",
        };
        let (iterations, sum_of_squares) = (best.iterations(), best.sum_of_squares());
        FitErrorKind::NoConvergence { iterations, sum_of_squares, remedy }
    }

    /// The lowest point that any start leads to.
    fn best(&self) -> Result<(Fitted<M::State>, Ending), Fault> {
        let (is_cancelled, callback) = (AtomicBool::new(false), self.progress.as_deref());
        let report = |progress| {
            if is_cancelled.load(Ordering::Relaxed)
                || callback.is_some_and(|it| it(progress).is_break())
            {
                is_cancelled.store(true, Ordering::Relaxed);
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        };
        let mut found = statement::lowest((self.each_start)(self, &report))?;
        if is_cancelled.load(Ordering::Relaxed) {
            found.ending = Ending::Cancelled;
        }
        self.with_objective(|objective| {
            let report = |iterations, sum_of_squares| {
                report(Progress { start: None, iterations, sum_of_squares })
            };
            self.statement.profile(objective, &mut found, &report);
            let mut solutions = Vec::new();
            for (index, (run, it)) in objective.runs.iter_mut().zip(&self.experiments).enumerate() {
                let (record, endpoint) =
                    run.trace(&self.statement.method, &found.x).map_err(within(index))?;
                let stats = Stats::new(&endpoint.driver, *run.model.counts(), &record);
                let variables = (run.model.independent(), run.model.variables());
                solutions.push(Solution::new(
                    it.y0.clone(),
                    variables,
                    record,
                    &endpoint.driver,
                    stats,
                ));
            }
            Ok((Fitted { summary: found.summary, solutions }, found.ending))
        })
    }

    fn minimise(&self, start: usize, report: &Report<'_>) -> Result<Found, Fault> {
        let report = |iterations, sum_of_squares| {
            report(Progress { start: Some(start), iterations, sum_of_squares })
        };
        self.with_objective(|objective| self.statement.minimise(objective, start, &report))
    }

    fn with_objective<T>(
        &self,
        work: impl FnOnce(&mut Objective<'_>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let (mut works, mut starts) = (Vec::new(), Vec::new());
        for (index, Experiment { model, y0, .. }) in self.experiments.iter().enumerate() {
            let mut work = Work::new(*model).map_err(within(index))?;
            work.offer_series(model, self.series).map_err(within(index))?;
            let mut y = vec![0.0; work.dim()];
            work.load(model, y0, &mut y).map_err(within(index))?;
            works.push(work);
            starts.push(y);
        }
        let models = self.experiments.iter().zip(&mut works);
        let mut bounds: Vec<_> = models.map(|(it, work)| Bound::new(it.model, work)).collect();
        let benches = bounds.iter_mut().zip(starts).zip(&self.experiments);
        let benches =
            benches.map(|((bound, y0), it)| (bound as &mut dyn Differentiable, y0, &it.protocol));
        work(&mut self.statement.prepare(benches.collect(), &self.options)?)
    }
}

impl<M: Model> fmt::Debug for Fit<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fit")
            .field("experiments", &self.experiments)
            .field("statement", &self.statement)
            .field("options", &self.options)
            .finish()
    }
}
