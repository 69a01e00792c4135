//! The constraints of a model whose index has been reduced.

use alloc::vec::Vec;

/// A constraint or one of its derivatives in time, which is zero along the solution.
#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    /// The user's words for the equation.
    pub text: &'static str,
    /// How often it has been differentiated.
    pub order: usize,
}

/// All constraints of a model. States are given by their flat positions.
#[derive(Clone, Debug, Default)]
pub struct Constraints {
    /// The least differentiated come first.
    pub rows: &'static [Constraint],
    /// The row and the state of each derivative of a constraint by a state.
    pub entries: Vec<(usize, usize)>,
    /// The states in them whose given values are only guesses.
    pub guesses: Vec<usize>,
    /// The states that follow from the others by a formula, such as multipliers.
    pub dependents: Vec<usize>,
}
