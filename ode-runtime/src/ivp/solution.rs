//! The result of a solve.

use crate::driver::Driver;
use crate::driver::dense::Dense;
use crate::driver::options::lookup;
use crate::driver::record::{Event, Record, inside};
use crate::error::{Error, ErrorKind};
use crate::evaluation::Counts;
use crate::failure::failure;
use crate::model::{Flat, Model, State, Variable};
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

/// The work that a solve took.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Stats {
    /// Accepted steps.
    pub steps: usize,
    /// Steps that were tried and dropped.
    pub rejections: usize,
    /// Evaluations of the right-hand side, those for finite differences included.
    pub evaluations: usize,
    /// Evaluations of the Jacobian.
    pub jacobians: usize,
    /// Factorisations, real and complex, of the matrix or of its preconditioner.
    pub factorisations: usize,
    /// Cycles of multigrid in the [Krylov solver](crate::LinearSolver). A stored solution does not keep this number.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub linear_iterations: usize,
    /// The methods that ran, in the order of their first step.
    pub methods: Vec<MethodUse>,
    /// How often one method handed over to another.
    pub method_changes: usize,
}

/// One method's share of a solve.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct MethodUse {
    /// The method's name.
    pub name: String,
    /// Its accepted steps.
    pub steps: usize,
}

impl Stats {
    pub(crate) fn new(driver: &Driver, counts: Counts, record: &Record) -> Self {
        let Counts { evaluations, jacobians, factorisations, linear_iterations } = counts;
        let methods =
            record.methods.iter().map(|&(name, steps)| MethodUse { name: name.into(), steps });
        Self {
            steps: driver.steps,
            rejections: driver.rejections,
            evaluations,
            jacobians,
            factorisations,
            linear_iterations,
            methods: methods.collect(),
            method_changes: record.changes,
        }
    }
}

impl fmt::Display for Stats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} steps", self.steps)?;
        for (i, method) in self.methods.iter().enumerate() {
            write!(f, "{}{} by {}", if i == 0 { " (" } else { ", " }, method.steps, method.name)?;
        }
        write!(
            f,
            "{}, {} rejections, {} evaluations, {} Jacobians, {} factorisations",
            if self.methods.is_empty() { "" } else { ")" },
            self.rejections,
            self.evaluations,
            self.jacobians,
            self.factorisations
        )?;
        if self.linear_iterations > 0 {
            write!(f, ", {} linear iterations", self.linear_iterations)?;
        }
        Ok(())
    }
}

/// A solution: its points, the dense output between them, its events and its statistics.
///
/// It has at least one point, and its times run strictly in the direction of the solve. At a jump, the
/// point holds the state after it, and the [`Event`] holds both.
#[derive(Clone)]
pub struct Solution<S> {
    /// Any state with the right array lengths.
    pub(crate) template: S,
    pub(crate) independent: Variable,
    pub(crate) variables: Vec<Variable>,
    /// From the start to the last time reached.
    pub(crate) span: (f64, f64),
    pub(crate) times: Vec<f64>,
    /// One flat state for each time.
    pub(crate) values: Vec<f64>,
    pub(crate) dense: Option<Dense>,
    /// The states that interpolation must not take below zero.
    pub(crate) floors: Vec<usize>,
    pub(crate) events: Vec<Event<S>>,
    pub(crate) stopped: bool,
    pub(crate) stats: Stats,
    pub(crate) error_estimate: Option<S>,
}

/// A state like `template` with the given values.
pub(crate) fn typed<S: State>(template: &S, values: &[f64]) -> S {
    let mut state = template.clone();
    Flat::read(&mut state, values);
    state
}

impl Solution<Vec<f64>> {
    /// One or more points with nothing between them.
    #[inline]
    pub(crate) fn of_points(
        independent: Variable,
        variables: Vec<Variable>,
        times: Vec<f64>,
        values: Vec<f64>,
    ) -> Self {
        Self {
            template: values[..values.len() / times.len()].to_vec(),
            independent,
            variables,
            span: (times[0], times[times.len() - 1]),
            times,
            values,
            dense: None,
            floors: Vec::new(),
            events: Vec::new(),
            stopped: false,
            stats: Stats::default(),
            error_estimate: None,
        }
    }
}

impl<S: State> Solution<S> {
    /// The solution of `model` that a driver has recorded with this much work.
    pub(crate) fn of<M: Model<State = S>>(
        model: &M,
        template: S,
        record: Record,
        driver: &Driver,
        counts: Counts,
    ) -> Self {
        let stats = Stats::new(driver, counts, &record);
        Self::new(template, (model.independent_variable(), model.states()), record, driver, stats)
    }

    pub(crate) fn new(
        template: S,
        (independent, variables): (Variable, Vec<Variable>),
        mut record: Record,
        driver: &Driver,
        stats: Stats,
    ) -> Self {
        record.narrow(Flat::count(&template));
        let Record { times, values, dense, floors, events, .. } = record;
        let events = events.into_iter().map(|event| event.map(|y| typed(&template, &y))).collect();
        let (span, stopped) = ((driver.start, driver.t), driver.stopped);
        Self {
            template,
            independent,
            variables,
            span,
            times,
            values,
            dense,
            floors,
            events,
            stopped,
            stats,
            error_estimate: None,
        }
    }

    /// The flat state of each point.
    pub(crate) fn rows(&self) -> core::slice::ChunksExact<'_, f64> {
        self.values.chunks_exact(self.values.len() / self.times.len())
    }

    fn row(&self, index: usize) -> &[f64] {
        let dim = self.values.len() / self.times.len();
        &self.values[index * dim..][..dim]
    }

    /// The time of each point.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The state at the first point.
    pub fn first(&self) -> S {
        typed(&self.template, self.row(0))
    }

    /// The state at the last point.
    pub fn last(&self) -> S {
        typed(&self.template, self.row(self.times.len() - 1))
    }

    /// The time of the last point.
    pub fn last_time(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// The state at each point.
    pub fn states(&self) -> impl ExactSizeIterator<Item = S> + DoubleEndedIterator + '_ {
        self.rows().map(|row| typed(&self.template, row))
    }

    /// The time and the state of each point.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (f64, S)> + DoubleEndedIterator + '_ {
        self.times.iter().copied().zip(self.states())
    }

    /// One state, such as `"c"` or `"u[3]"`, at each point.
    ///
    /// # Errors
    /// If no single number has that name.
    pub fn column(&self, name: &str) -> Result<Vec<f64>, Error> {
        let cells = lookup(&self.variables, name)?;
        if cells.len() != 1 {
            let ends = cells.clone().take(1).chain(cells.last());
            let known = ends.map(|cell| Variable::name_at(&self.variables, cell)).collect();
            return Err(ErrorKind::UnknownName { name: name.into(), known }.into());
        }
        Ok(self.rows().map(|row| row[cells.start]).collect())
    }

    /// The state at any time in the span, from the method's own interpolant.
    ///
    /// # Errors
    /// If `t` is outside the part of the span that was solved, or between the points of a solution
    /// without dense output.
    pub fn at(&self, t: f64) -> Result<S, Error> {
        let mut y = vec![0.0; self.rows().next().map_or(0, <[f64]>::len)];
        self.write_at(t, &mut y)?;
        Ok(typed(&self.template, &y))
    }

    /// Writes the flat state at `t`.
    pub(crate) fn write_at(&self, t: f64, y: &mut [f64]) -> Result<(), Error> {
        let (start, end) = self.span;
        let (t, direction) = (inside(t, start, end)?, if end < start { -1.0 } else { 1.0 });
        let index = self.times.partition_point(|time| (t - time) * direction > 0.0);
        if self.times.get(index) == Some(&t) {
            y.copy_from_slice(self.row(index));
            return Ok(());
        }
        self.dense
            .as_ref()
            .and_then(|dense| dense.find(t))
            .ok_or(ErrorKind::NoDenseOutput)?
            .at(t, y);
        self.floors.iter().for_each(|&i| y[i] = y[i].max(0.0));
        Ok(())
    }

    /// The events that fired, in order.
    pub fn events(&self) -> &[Event<S>] {
        &self.events
    }

    /// Whether an event ended the solve.
    pub fn stopped(&self) -> bool {
        self.stopped
    }

    /// The work done.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// For a solve to an [accuracy](crate::Ivp::accuracy), a generous estimate of each state's largest error. It is not
    /// stored with the solution, and plays no part in comparisons.
    pub fn error_estimate(&self) -> Option<&S> {
        self.error_estimate.as_ref()
    }

    /// The name and unit of the independent variable.
    pub fn independent_variable(&self) -> &Variable {
        &self.independent
    }

    /// The names, units and extents of the states.
    pub fn state_variables(&self) -> &[Variable] {
        &self.variables
    }
}

impl<S: PartialEq> PartialEq for Solution<S> {
    fn eq(&self, other: &Self) -> bool {
        // The template's values mean nothing.
        (&self.independent, &self.variables, self.span)
            == (&other.independent, &other.variables, other.span)
            && (&self.times, &self.values, &self.dense)
                == (&other.times, &other.values, &other.dense)
            && (&self.floors, &self.events) == (&other.floors, &other.events)
            && (self.stopped, &self.stats) == (other.stopped, &other.stats)
    }
}

impl<S: State> fmt::Debug for Solution<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("span", &(self.span.0..self.span.1))
            .field("points", &self.times.len())
            .field("last", &self.last())
            .field("events", &self.events.len())
            .field("stats", &self.stats)
            .finish_non_exhaustive()
    }
}

failure! {
    /// A failed solve: the [`Error`], and the solution up to it.
    ///
    /// `?` converts it to a plain `Error`, or to any boxed error.
    pub struct SolveError<S> {
        error: Error,
        /// The solution up to the failure; `None` if the solve never started.
        partial: Solution<S> => into_partial,
    }
}

impl<S> SolveError<S> {
    pub(crate) fn new(error: Error, partial: Solution<S>) -> Self {
        Self { error, partial: Some(Box::new(partial)) }
    }

    /// What happened.
    pub fn kind(&self) -> &ErrorKind {
        self.error.kind()
    }

    /// The value of the independent variable at the failure; `None` if the solve never started.
    pub fn time(&self) -> Option<f64> {
        self.error.time()
    }
}

impl<S> From<Error> for SolveError<S> {
    fn from(error: Error) -> Self {
        Self { error, partial: None }
    }
}

impl<S> From<SolveError<S>> for Error {
    fn from(failure: SolveError<S>) -> Self {
        failure.error
    }
}
