//! The derivatives of a solution by its parameters and initial values: all of them in forward mode, or those of one
//! number in [reverse](adjoint).

pub(crate) mod adjoint;
mod extended;
mod gradient;
mod hidden;
mod inlined;
mod integration;
mod jumps;
mod motion;
mod result;

pub(crate) use extended::{Extended, Seed};
pub use gradient::Gradient;
pub(crate) use integration::{Endpoint, Integration};
pub use result::Sensitivities;

use crate::driver::options::lookup;
use crate::driver::record::Record;
use crate::error::{Error, invalid};
use crate::evaluation::{Bound, Counts, Differentiable, Problem, Work};
use crate::ivp::solution::typed;
use crate::ivp::{Ivp, SizeOf, Solution, SolveError, Stats};
use crate::method::{AnyMethod, Method, Scheme, dual_series_for};
use crate::model::Model;
use crate::number::{Native, Size};
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use inlined::Inlined;

/// The seeds of all `names`, each once.
pub(crate) fn seeds(
    model: &dyn Differentiable,
    names: impl IntoIterator<Item = impl AsRef<str>>,
) -> Result<Vec<Seed>, Error> {
    let (mut seeds, mut variables) = (Vec::new(), model.parameter_variables());
    let mut is_chosen = vec![false; model.parameters().len() + model.shape().states];
    variables.extend(model.variables());
    for name in names {
        for cell in lookup(&variables, name.as_ref())? {
            if !core::mem::replace(&mut is_chosen[cell], true) {
                seeds.push(Seed::at(model, &variables, cell)?);
            }
        }
    }
    Ok(seeds)
}

/// Overwrites the named parameters or cells of a model, or none if a name is unknown.
pub(crate) fn assign<'n, M: Model>(
    model: &mut M,
    values: impl Iterator<Item = (&'n str, f64)>,
) -> Result<(), Error> {
    let (mut parameters, variables) = (vec![0.0; M::shape(model)?.parameters], model.parameters());
    M::read_parameters(model, &mut parameters);
    for (name, value) in values {
        parameters[lookup(&variables, name)?].fill(value);
    }
    M::write_parameters(model, &parameters);
    Ok(())
}

/// A finished or failed integration in blocks.
struct Integrated {
    names: Vec<String>,
    /// The length of a block.
    n: usize,
    endpoint: Endpoint,
    counts: Counts,
}

impl<M: Model, Me: Method> Ivp<'_, M, Me> {
    /// Solves, together with the derivatives of the solution by the named parameters. A state's name
    /// stands for its initial value, and an array's for each of its cells.
    ///
    /// The derivatives are under error control, with `atol` divided by the parameter's magnitude. An
    /// initial value that equals the one the model declares depends on the parameters as declared.
    ///
    /// ```
    /// use ode_runtime::prelude::*;
    ///
    /// let k = 2.0;
    /// let decay = ode_system! { dc/dt = -k*c; };
    /// let result = Ivp::new(&decay, [3.0], 0.0..1.0).sensitivities(["k", "c"])?;
    /// let c = result.solution().at(0.5)?.c;
    /// assert!((result.wrt("k")?.at(0.5)?.c + 0.5 * c).abs() < 1e-5);
    /// assert!((result.wrt("c")?.at(0.5)?.c - c / 3.0).abs() < 1e-5);
    /// # Ok::<(), ode_runtime::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Self::solve`]; for an unknown name; and where there is no derivative to compute: with
    /// [`Trigger::change`](crate::Trigger::change), once a `non_negative` state rests at zero, and at
    /// a jump whose condition is grazed, coincides with another, or is not a switch.
    pub fn sensitivities(
        mut self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Sensitivities<Solution<M::State>>, SolveError<M::State>> {
        let span = self.span.finite()?;
        let times = core::mem::take(&mut self.output).times(span.start, span.end)?;
        let dense = self.dense.unwrap_or(times.is_none());
        let mut record = Record::new(times, dense);
        let names: Vec<_> = names.into_iter().collect();
        let run = self.run(&mut names.iter().map(AsRef::as_ref), Some(&mut record))?;
        let run = self.succeeded(run, &mut record)?;
        let solution = |block| self.block(&run, &record, block);
        let derivatives = run.names.iter().cloned().zip((1..).map(solution)).collect();
        Ok(Sensitivities { value: solution(0), derivatives })
    }

    /// As [`Self::sensitivities`], but keeps only the end, as [`Self::end_state`] does.
    ///
    /// # Errors
    /// As [`Self::sensitivities`]. The partial solution is the last point reached.
    pub fn end_sensitivities(
        mut self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Sensitivities<M::State>, SolveError<M::State>> {
        self.refuse_output("end_sensitivities")?;
        let names: Vec<_> = names.into_iter().collect();
        let run = self.run(&mut names.iter().map(AsRef::as_ref), None)?;
        let run = self.succeeded(run, &mut Record::default())?;
        let states = run.endpoint.y.chunks_exact(run.n).map(|block| typed(&self.y0, block));
        let derivatives = run.names.into_iter().zip(states.skip(1)).collect();
        Ok(Sensitivities { value: typed(&self.y0, &run.endpoint.y[..run.n]), derivatives })
    }

    fn run(
        &mut self,
        names: &mut dyn Iterator<Item = &str>,
        record: Option<&mut Record>,
    ) -> Result<Integrated, Error> {
        let (model, span, mut work) = (self.model, self.span.finite()?, Work::new(self.model)?);
        let mut y0 = vec![0.0; work.dim()];
        work.load(model, &self.y0, &mut y0)?;
        work.offer_series(model, dual_series_for(&self.method))?;
        let mut bound = Bound::new(model, &mut work);
        let seeds = seeds(&bound, names)?;
        if seeds.is_empty() {
            return Err(invalid("sensitivities", 0.0, "a list of at least one name"));
        }
        let info = Scheme::info(&self.method);
        let is_plain =
            self.options.non_negative.is_empty() && !info.expands && !bound.is_degenerate();
        let few = seeds.len() <= inlined::DIRECTIONS && is_plain;
        let native = Native::detect().filter(|_| few && const { inlined::suits::<M>() });
        let directions = if native.is_some() { inlined::DIRECTIONS } else { seeds.len() };
        let mut integration =
            Integration::new(&mut bound, (&seeds, directions), info, &self.options)?;
        let declared = integration.declared(&y0);
        let start = (integration.initial(&y0, &declared), None);
        let hooks = &mut self.closures.hooks(model, &self.y0);
        let endpoint = if const { inlined::suits::<M>() }
            && let Some(a) = native
        {
            let stepper =
                Me::stepper::<<SizeOf<M> as Size>::Fourfold>(&self.method, &integration.setup)?;
            let mut stepper = Inlined::new(
                a,
                model,
                integration.problem.model.parameters(),
                &seeds,
                stepper,
                info.multistep,
            );
            let endpoint = integration.integrate(&mut stepper, start, span, hooks, record);
            stepper.report(integration.problem.counts());
            endpoint
        } else {
            integration.integrate_by(
                &AnyMethod::new(self.method.clone()),
                start,
                span,
                hooks,
                record,
            )
        }?;
        let names = Seed::names(&seeds, &bound);
        Ok(Integrated { names, n: y0.len(), endpoint, counts: work.counts })
    }

    /// Completes the record, and turns a failure into an error with the solution up to it.
    fn succeeded(
        &self,
        run: Integrated,
        record: &mut Record,
    ) -> Result<Integrated, SolveError<M::State>> {
        let Endpoint { driver, y, outcome } = &run.endpoint;
        if outcome.is_err() || driver.stopped || record.times.is_empty() {
            record.keep_last(driver.t, y);
        }
        match outcome {
            Ok(()) => Ok(run),
            Err(error) => Err(SolveError::new(error.clone(), self.block(&run, record, 0))),
        }
    }

    /// The solution or one of its derivatives.
    fn block(&self, run: &Integrated, record: &Record, index: usize) -> Solution<M::State> {
        let (driver, blocks) = (&run.endpoint.driver, run.endpoint.y.len() / run.n);
        let variables = (self.model.independent_variable(), self.model.states());
        let (part, stats) =
            (result::block(record, index, run.n, blocks), Stats::new(driver, run.counts, record));
        Solution::new(self.y0.clone(), variables, part, driver, stats)
    }
}
