//! A fit's objective, for other optimisers and samplers.

use super::error::{Fault, within};
use super::objective::Run;
use super::{Experiment, Fit, FitError};
use crate::error::{Error, ErrorKind};
use crate::evaluation::{Bound, Differentiable};
use crate::ivp::Solver;
use crate::model::{Model, ModelError};
use crate::sensitivity::{Gradient, adjoint};
use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;

/// The weighted sum of a fit's squared residuals, as a function of its unknowns. See [`Fit::sum_of_squares`].
#[derive(Debug)]
pub struct SumOfSquares<'a, M: Model> {
    fit: Fit<'a, M>,
    names: Vec<String>,
    start: Vec<f64>,
}

impl<'a, M: Model> Fit<'a, M> {
    /// The function that this fit would minimise, with its gradient. It takes the unknowns as they are, so that signs and
    /// bounds are left to its caller.
    ///
    /// ```
    /// use ode_runtime::prelude::*;
    ///
    /// let k = 1.0;
    /// let decay = ode_system! { dc/dt = -k*c; };
    /// let run = Experiment::new(&decay, [1.0], 0.0..1.0).measure("c", [1.0], [0.5]);
    /// let objective = Fit::new(run).estimate(["k"]).sum_of_squares()?;
    /// let g = objective.gradient(&[0.0])?;
    /// assert!((g.value() - 0.25).abs() < 1e-8 && (g.wrt("k")? + 1.0).abs() < 1e-8);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If a model, name, measurement or option is invalid.
    pub fn sum_of_squares(self) -> Result<SumOfSquares<'a, M>, FitError<M::State>> {
        let unknowns = self
            .with_objective(|objective| Ok(objective.unknowns.clone()))
            .map_err(|fault| self.error(fault))?;
        let start = unknowns.iter().map(|unknown| unknown.start).collect();
        let names = unknowns.into_iter().map(|unknown| match unknown.experiment {
            Some(index) if self.experiments.len() > 1 => format!("{}#{index}", unknown.name),
            _ => unknown.name,
        });
        Ok(SumOfSquares { names: names.collect(), start, fit: self })
    }
}

impl<M: Model> SumOfSquares<'_, M> {
    /// The unknowns, in the order in which their values are given. One that belongs to a single experiment of several
    /// has that one's number, as in `c#0`.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Their values in the experiments.
    pub fn start(&self) -> &[f64] {
        &self.start
    }

    /// The sum with the unknowns at `x`, at the cost of one solve for each experiment.
    ///
    /// # Errors
    /// If `x` has the wrong length or a value that is not finite, or a solve fails.
    pub fn value(&self, x: &[f64]) -> Result<f64, FitError<M::State>> {
        let mut sum = 0.0;
        self.each_run(x, |_, run| {
            sum += run.sum_of_squares(&self.fit.statement.method, false)?.0;
            Ok(())
        })?;
        Ok(sum)
    }

    /// The same with its derivatives, which come from the adjoint equations where that is cheaper.
    ///
    /// # Errors
    /// As [`Self::value`], and as [`Ivp::sensitivities`](crate::Ivp::sensitivities).
    pub fn gradient(&self, x: &[f64]) -> Result<Gradient, FitError<M::State>> {
        let (names, slopes) = (self.names.clone(), vec![0.0; x.len()]);
        let mut gradient = Gradient { value: 0.0, names, slopes, used_adjoint: false };
        self.each_run(x, |experiment, run| {
            let reversed = self.in_reverse(experiment, run)?;
            gradient.used_adjoint |= reversed.is_some();
            let (value, slopes) = reversed
                .map_or_else(|| run.sum_of_squares(&self.fit.statement.method, true), Ok)?;
            gradient.value += value;
            run.unknowns
                .iter()
                .zip(slopes)
                .for_each(|(&unknown, slope)| gradient.slopes[unknown] += slope);
            Ok(())
        })?;
        Ok(gradient)
    }

    /// One run's share and its derivatives, if reverse mode is the way to them.
    fn in_reverse(
        &self,
        experiment: &Experiment<'_, M>,
        run: &Run<'_>,
    ) -> Result<Option<(f64, Vec<f64>)>, Error> {
        if const { !M::REVERSIBLE }
            || !adjoint::pays::<M>(&run.options, run.seeds.len(), run.times.len())
        {
            return Ok(None);
        }
        let (model, method) = (experiment.model, &self.fit.statement.method);
        let mut solver = Solver::new(model, &experiment.y0, run.span, method, &run.options)?;
        let mut bound = Bound::new(model, &mut solver.work);
        bound.set_parameters(run.model.parameters());
        solver.session.y.as_mut().copy_from_slice(&run.initial_state(&mut bound));
        solver.adapt(model, &run.options, true)?;
        let objective = adjoint::Objective {
            terms: &run.terms(),
            seeds: &run.seeds,
            declared: Some(&run.declared),
        };
        adjoint::gradient(model, &mut solver, (&run.options, &mut ()), &objective)
    }

    /// Visits each experiment that has measurements, with the unknowns at `x`.
    fn each_run(
        &self,
        x: &[f64],
        mut visit: impl FnMut(&Experiment<'_, M>, &mut Run<'_>) -> Result<(), Error>,
    ) -> Result<(), FitError<M::State>> {
        let visited = self.check(x).map_err(Fault::from).and_then(|()| {
            self.fit.with_objective(|objective| {
                let runs = self.fit.experiments.iter().zip(&mut objective.runs).enumerate();
                for (index, (experiment, run)) in runs.filter(|(_, (_, run))| !run.times.is_empty())
                {
                    run.set(x);
                    visit(experiment, run).map_err(within(index))?;
                }
                Ok(())
            })
        });
        visited.map_err(|fault| self.fit.error(fault))
    }

    fn check(&self, x: &[f64]) -> Result<(), Error> {
        if x.len() != self.names.len() {
            return Err(ModelError::WrongLength {
                array: "x".into(),
                expected: self.names.len(),
                found: x.len(),
            }
            .into());
        }
        match self.names.iter().zip(x).find(|(_, value)| !value.is_finite()) {
            Some((name, &value)) => {
                Err(ErrorKind::InvalidValue { name: name.clone(), value }.into())
            }
            None => Ok(()),
        }
    }
}
