//! The derivatives of one number by many parameters, in whichever mode is cheaper.

use super::adjoint::{self, Objective, Term};
use super::extended::Extended;
use super::{Seed, seeds};
use crate::driver::options::lookup_cell;
use crate::driver::record::Record;
use crate::error::{Error, ErrorKind, invalid};
use crate::evaluation::{Bound, Differentiable, Hybrid};
use crate::ivp::{Ivp, SolveError, Solver};
use crate::method::Method;
use crate::model::{Model, Variable};
use crate::number::all_finite;
use alloc::string::String;
use alloc::vec::Vec;

/// A number with its derivative by each chosen parameter or initial value. See [`Ivp::gradient`].
#[derive(Clone, Debug, PartialEq)]
pub struct Gradient {
    pub(crate) value: f64,
    pub(crate) names: Vec<String>,
    pub(crate) slopes: Vec<f64>,
    pub(crate) used_adjoint: bool,
}

impl Gradient {
    /// The number itself.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The derivative with respect to a parameter, an initial value or a cell such as `"k[2]"`.
    ///
    /// # Errors
    /// If that was not among the names chosen.
    pub fn wrt(&self, name: &str) -> Result<f64, Error> {
        let found = self.iter().find(|entry| entry.0 == name).map(|entry| entry.1);
        found.ok_or_else(|| {
            ErrorKind::UnknownName { name: name.into(), known: self.names.clone() }.into()
        })
    }

    /// Each name with its derivative, in the order chosen and arrays cell by cell.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, f64)> + DoubleEndedIterator {
        self.names.iter().map(String::as_str).zip(self.slopes.iter().copied())
    }

    /// The derivatives alone, in that order.
    pub fn as_slice(&self) -> &[f64] {
        &self.slopes
    }

    /// Whether they were found in reverse mode, whose cost does not grow with their number.
    pub fn used_adjoint(&self) -> bool {
        self.used_adjoint
    }
}

impl<M: Model, Me: Method> Ivp<'_, M, Me> {
    /// The value at the end of the state, cell or `pub let` called `of`, with its derivatives by the named parameters. A
    /// state's name stands for its initial value, and an array's for each of its cells.
    ///
    /// The result is that of [`Self::end_sensitivities`]. For more than three derivatives it comes from the adjoint
    /// equations, at the cost of a few solves however many there are. Parts of the span may be solved more than once,
    /// and closures then run again. Models with delays or constraints of higher index, a solution that slides and a
    /// fixed step take forward mode in any case.
    ///
    /// ```
    /// use ode_runtime::prelude::*;
    ///
    /// ode_system! {
    ///     struct Leaks;
    ///     param k[10] = 0.1 for i in 0..10;
    ///     state c = 1;
    ///     dc/dt = -sum(k[i] for i in 0..10)*c;
    ///     pub let cost = c^2;
    /// }
    /// let leaks = Leaks::default();
    /// let g = Ivp::new(&leaks, leaks.initial_state(), 0.0..1.0).gradient("cost", ["k"])?;
    /// assert!((g.wrt("k[3]")? + 2.0 * g.value()).abs() < 1e-6);
    /// # Ok::<(), ode_runtime::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Self::end_sensitivities`].
    pub fn gradient(
        mut self,
        of: &str,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Gradient, SolveError<M::State>> {
        self.refuse_output("gradient")?;
        let names: Vec<_> = names.into_iter().collect();
        self.differentiate(of, &Vec::from_iter(names.iter().map(AsRef::as_ref)))
    }

    fn differentiate(
        &mut self,
        of: &str,
        names: &[&str],
    ) -> Result<Gradient, SolveError<M::State>> {
        let model = self.model;
        let mut solver =
            Solver::new(model, &self.y0, self.span.finite()?, &self.method, &self.options)?;
        let bound = Bound::new(model, &mut solver.work);
        let (reading, seeds) =
            (lookup_cell(&bound.reading_variables(), of)?, seeds(&bound, names)?);
        if seeds.is_empty() {
            return Err(invalid("gradient", 0.0, "a list of at least one name").into());
        }
        let cells = Seed::names(&seeds, &bound);
        if const { M::REVERSIBLE } && adjoint::pays::<M>(&self.options, seeds.len(), 1) {
            let objective = Objective {
                terms: &[Term { t: None, reading, measured: None }],
                seeds: &seeds,
                declared: None,
            };
            let hooks = &mut self.closures.hooks(model, &self.y0);
            match adjoint::gradient(model, &mut solver, (&self.options, hooks), &objective) {
                Ok(Some((value, slopes))) => {
                    return Ok(Gradient { value, names: cells, slopes, used_adjoint: true });
                }
                Ok(None) => {}
                Err(error) => {
                    return Err(SolveError::new(
                        error,
                        solver.solution(model, self.y0.clone(), Record::default(), true),
                    ));
                }
            }
        }
        let run = self.run(&mut names.iter().copied(), None)?;
        let run = self.succeeded(run, &mut Record::default())?;
        let (t, y, bound) =
            (run.endpoint.driver.t, &run.endpoint.y, &mut Bound::new(model, &mut solver.work));
        let count: usize = Variable::flat_count(&bound.reading_variables());
        let readings =
            Extended::new(bound, &seeds, y.len() / run.n - 1).readings(t, y, count - run.n);
        let mut slopes: Vec<f64> =
            readings[reading..].iter().step_by(count).take(1 + seeds.len()).copied().collect();
        if !all_finite(&slopes) {
            return Err(Error::at(
                ErrorKind::NotFinite { state: of.into() },
                bound.independent().name(),
                t,
            )
            .into());
        }
        Ok(Gradient { value: slopes.remove(0), names: cells, slopes, used_adjoint: false })
    }
}
