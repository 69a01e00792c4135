//! What is plotted, without its type of state.

use crate::driver::dense::Piece;
use crate::driver::record::Event;
use crate::ensemble::Summary;
use crate::error::{Error, Number, invalid};
use crate::evaluation::Work;
use crate::fit::{Fitted, Residual};
use crate::ivp::Solution;
use crate::model::{Flat, Model, State, Variable};
use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;

/// A solution's flat numbers.
pub trait Flattened: Sync {
    /// The times, and a flat state for each.
    fn points(&self) -> (&[f64], &[f64]);
    /// Each polynomial of the dense output, with the time at which it ends.
    fn pieces(&self) -> Vec<(Piece<'_>, f64)>;
    /// Whether interpolation keeps this number from falling below zero.
    fn has_floor(&self, cell: usize) -> bool;
    fn flat_events(&self) -> Vec<Event<Vec<f64>>>;
    fn flat_at(&self, t: f64) -> Result<Vec<f64>, Error>;
}

impl<S: State> Flattened for Solution<S> {
    fn points(&self) -> (&[f64], &[f64]) {
        (&self.times, &self.values)
    }

    fn pieces(&self) -> Vec<(Piece<'_>, f64)> {
        let Some(dense) = &self.dense else { return Vec::new() };
        let end = |index: usize| dense.steps.get(index + 1).map_or(self.span.1, |next| next.0);
        (0..dense.steps.len()).map(|index| (dense.piece(index), end(index))).collect()
    }

    fn has_floor(&self, cell: usize) -> bool {
        self.floors.contains(&cell)
    }

    fn flat_events(&self) -> Vec<Event<Vec<f64>>> {
        self.events.iter().map(|event| event.clone().map(|y| y.to_values())).collect()
    }

    fn flat_at(&self, t: f64) -> Result<Vec<f64>, Error> {
        self.at(t).map(|y| y.to_values())
    }
}

/// The numbers behind a picture.
#[derive(Clone)]
pub enum Source<'a> {
    Solution(&'a dyn Flattened),
    State(Vec<f64>),
}

/// The numbers and their names.
#[derive(Clone)]
pub struct Data<'a> {
    pub independent: Variable,
    pub variables: Vec<Variable>,
    pub source: Source<'a>,
    pub band: Option<Band>,
    /// The source, if it is a solution, and any others that are drawn with it.
    pub solutions: Vec<Drawn<'a>>,
    pub measured: Vec<Measured>,
    /// Those of a fit, whose experiments the solutions are.
    pub residuals: Option<&'a [Residual]>,
}

/// One of the solutions in a picture.
#[derive(Clone)]
pub struct Drawn<'a> {
    pub solution: &'a dyn Flattened,
    pub variables: Vec<Variable>,
    pub label: Option<String>,
}

impl<'a> Drawn<'a> {
    pub fn new<S: State>(solution: &'a Solution<S>, label: Option<String>) -> Self {
        Self { solution, variables: solution.variables.clone(), label }
    }
}

/// Points to draw over the curve of a state.
#[derive(Clone)]
pub struct Measured {
    pub name: String,
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

/// Two quantiles around a solution that is a median.
#[derive(Clone)]
pub struct Band {
    pub label: String,
    /// The lower and the upper values at the solution's points.
    pub rows: [Vec<f64>; 2],
}

impl<'a> Data<'a> {
    pub fn of_solution<S: State>(solution: &'a Solution<S>) -> Self {
        let (independent, variables) = (solution.independent.clone(), solution.variables.clone());
        let solutions = vec![Drawn::new(solution, None)];
        Self { solutions, ..Self::new(independent, variables, Source::Solution(solution)) }
    }

    fn new(independent: Variable, variables: Vec<Variable>, source: Source<'a>) -> Self {
        let (solutions, measured) = (Vec::new(), Vec::new());
        Self { independent, variables, source, band: None, solutions, measured, residuals: None }
    }

    pub fn of_fit<S: State>(fitted: &'a Fitted<S>) -> Self {
        let all = fitted.solutions();
        let label = |number: usize| (all.len() > 1).then(|| format!("experiment {number}"));
        let solutions =
            all.iter().enumerate().map(|(number, it)| Drawn::new(it, label(number))).collect();
        Self { solutions, residuals: Some(fitted.residuals()), ..Self::of_solution(&all[0]) }
    }

    /// The median, with the middle `fraction` of the members around it.
    #[inline]
    pub fn of_summary(summary: &'a Summary, fraction: f64) -> Result<Self, Error> {
        if !(fraction > 0.0 && fraction <= 1.0) {
            return Err(invalid("plot_band", fraction, "a fraction above 0 and up to 1"));
        }
        let [low, high] = [0.5 - 0.5 * fraction, 0.5 + 0.5 * fraction];
        let label = format!("{} to {} %", Number(100.0 * low), Number(100.0 * high));
        let rows = [summary.quantile(low)?.values, summary.quantile(high)?.values];
        Ok(Self { band: Some(Band { label, rows }), ..Self::of_solution(summary.median()) })
    }

    pub fn of_state<M: Model>(model: &M, state: &M::State) -> Result<Self, Error> {
        let work = Work::new(model)?;
        let mut y = vec![0.0; work.dim()];
        work.load(model, state, &mut y)?;
        y.truncate(Flat::count(state));
        let (independent, variables) = (model.independent_variable(), model.states());
        Ok(Self::new(independent, variables, Source::State(y)))
    }
}
