//! What is plotted, without its type of state.

use crate::driver::dense::Piece;
use crate::driver::record::Event;
use crate::error::Error;
use crate::evaluation::Work;
use crate::ivp::Solution;
use crate::model::{Model, State, Variable};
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
}

impl<'a> Data<'a> {
    pub fn of_solution<S: State>(solution: &'a Solution<S>) -> Self {
        let (independent, variables) = (solution.independent.clone(), solution.variables.clone());
        Self { independent, variables, source: Source::Solution(solution) }
    }

    pub fn of_state<M: Model>(model: &M, state: &M::State) -> Result<Self, Error> {
        let work = Work::new(model)?;
        let mut y = vec![0.0; work.dim()];
        work.load(model, state, &mut y)?;
        let (independent, variables) = (model.independent_variable(), model.states());
        Ok(Self { independent, variables, source: Source::State(y) })
    }
}
