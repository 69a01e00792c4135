//! The result of a boundary value problem.

use crate::error::{Error, ErrorKind, Number};
use crate::ivp::Solution;
use crate::model::{Model, State, Variable};
use crate::report::{counted, write_table};
use crate::sensitivity::assign;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;

/// The solution of a boundary value problem, with its unknown parameters. It prints as a table.
#[derive(Clone, PartialEq)]
pub struct BvpSolution<S> {
    pub(super) solution: Solution<S>,
    pub(super) parameters: Vec<(String, f64)>,
    pub(super) nodes: Vec<f64>,
    pub(super) iterations: usize,
    pub(super) residual: f64,
}

impl<S: State> BvpSolution<S> {
    /// The solution over the whole span, with dense output.
    pub fn solution(&self) -> &Solution<S> {
        &self.solution
    }

    /// The same, by value.
    pub fn into_solution(self) -> Solution<S> {
        self.solution
    }

    /// The value found for a parameter that was [unknown](crate::Bvp::unknown).
    ///
    /// # Errors
    /// If no unknown parameter has that name.
    pub fn parameter(&self, name: &str) -> Result<f64, Error> {
        self.parameters.iter().find(|entry| entry.0 == name).map(|entry| entry.1).ok_or_else(|| {
            let known = self.parameters.iter().map(|entry| entry.0.clone()).collect();
            ErrorKind::UnknownName { name: name.into(), known }.into()
        })
    }

    /// Writes the parameters that were found into `model`.
    ///
    /// # Errors
    /// If the model is not valid, or lacks one of them.
    pub fn apply_to<M: Model<State = S>>(&self, model: &mut M) -> Result<(), Error> {
        assign(model, self.parameters.iter().map(|(name, value)| (name.as_str(), *value)))
    }

    /// Where each shot starts. Single shooting has one node.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// The Newton iterations that led here.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The largest miss of a condition, or jump of a state at a node, each in its own unit.
    pub fn residual(&self) -> f64 {
        self.residual
    }
}

impl<S: State> fmt::Display for BvpSolution<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (solution, text) = (&self.solution, |x: f64| Number(x).to_string());
        let heading =
            |t: f64| format!("{} = {}", solution.independent_variable().name(), Number(t));
        let mut rows = alloc::vec![[
            String::new(),
            heading(solution.times()[0]),
            heading(solution.last_time())
        ]];
        let ends = solution.first().to_values().into_iter().zip(solution.last().to_values());
        let names = Variable::flat_names(solution.state_variables());
        rows.extend(names.into_iter().zip(ends).map(|(name, (a, b))| [name, text(a), text(b)]));
        write_table(f, &rows)?;
        for (name, value) in &self.parameters {
            writeln!(f, "{name} = {}", Number(*value))?;
        }
        let (iterations, nodes) =
            (counted(self.iterations, "iteration"), counted(self.nodes.len(), "node"));
        write!(f, "{iterations}, {nodes}, residual {:.1e}", self.residual)
    }
}

impl<S: State> fmt::Debug for BvpSolution<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BvpSolution")
            .field("solution", &self.solution)
            .field("parameters", &self.parameters)
            .field("nodes", &self.nodes.len())
            .field("iterations", &self.iterations)
            .field("residual", &self.residual)
            .finish()
    }
}
