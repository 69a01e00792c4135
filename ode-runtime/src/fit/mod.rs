//! Least-squares fitting of parameters and initial values to measurements.

mod error;
mod experiment;
mod fitted;
mod marquardt;
mod objective;
mod spread;
mod statement;

pub use error::{FitError, FitErrorKind};
pub use experiment::Experiment;
pub use fitted::{Estimate, Fitted, Residual};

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
use error::{Fault, within};
use statement::Statement;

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
}

impl<'a, M: Model> Fit<'a, M> {
    /// A fit to one experiment, so far with nothing to estimate.
    pub fn new(experiment: Experiment<'a, M>) -> Self {
        Self {
            experiments: vec![experiment],
            statement: Statement::new(),
            series: None,
            options: Options::default(),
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
        match self.minimise() {
            Ok((fitted, true)) => Ok(fitted),
            Ok((best, false)) => {
                let (iterations, sum_of_squares) = (best.iterations(), best.sum_of_squares());
                let kind = FitErrorKind::NoConvergence { iterations, sum_of_squares };
                Err(FitError { kind, experiment: None, best: Some(Box::new(best)) })
            }
            Err(Fault(kind, experiment)) => {
                let experiment = experiment.filter(|_| self.experiments.len() > 1);
                Err(FitError { kind, experiment, best: None })
            }
        }
    }

    fn minimise(&self) -> Result<(Fitted<M::State>, bool), Fault> {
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
        let mut objective = self.statement.prepare(benches.collect(), &self.options)?;
        let (x, summary, converged) = self.statement.minimise(&mut objective)?;
        let mut solutions = Vec::new();
        for (index, (run, it)) in objective.runs.iter_mut().zip(&self.experiments).enumerate() {
            let (record, trip) = run.trace(&self.statement.method, &x).map_err(within(index))?;
            let stats = Stats::new(&trip.driver, *run.model.counts(), &record);
            let variables = (run.model.independent(), run.model.variables());
            solutions.push(Solution::new(it.y0.clone(), variables, record, &trip.driver, stats));
        }
        Ok((Fitted { summary, solutions }, converged))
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
