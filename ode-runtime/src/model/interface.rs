//! The public face of anything that can be solved.

use super::{Equations, ModelError, Pattern, State, Total, Variable};
use alloc::string::String;
use alloc::vec::Vec;

/// A system that the solvers accept: one from [`ode_system!`](crate::ode_system), or any
/// [`System`](crate::System).
///
/// This trait is sealed. To write a system by hand, implement `System`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a model",
    note = "write it with `ode_system!`, wrap a closure in `from_fn`, or implement `System`"
)]
pub trait Model: Equations<Values = <Self as Model>::State> {
    /// The typed state.
    type State: State;

    /// The name and unit of the independent variable.
    fn independent_variable(&self) -> Variable {
        Self::independent(self)
    }

    /// The names, units and extents of the states.
    fn states(&self) -> Vec<Variable> {
        Self::state_variables(self)
    }

    /// The names, units and extents of the real parameters.
    fn parameters(&self) -> Vec<Variable> {
        Self::parameter_variables(self)
    }

    /// The name of each number in a state, such as `c` or `u[3]`. Empty if the model is not valid.
    fn state_names(&self) -> Vec<String> {
        self.validate().map_or(Vec::new(), |()| Variable::flat_names(&self.states()))
    }

    /// The name of each real parameter, arrays cell by cell. Empty if the model is not valid.
    fn parameter_names(&self) -> Vec<String> {
        self.validate().map_or(Vec::new(), |()| Variable::flat_names(&self.parameters()))
    }

    /// The sums of species that the reactions conserve, found exactly from their stoichiometry. Every other such sum
    /// is a combination of these. A species that has an equation of its own, or that an event assigns, is in none.
    /// The list is empty if the model is not valid.
    ///
    /// ```
    /// use ode_runtime::prelude::*;
    ///
    /// let enzyme = ode_system! { E + S <-> ES: 2, 1; ES -> E + P: 3; };
    /// let totals: Vec<String> = enzyme.conserved_totals().iter().map(ToString::to_string).collect();
    /// assert_eq!(totals, ["E + ES", "S + ES + P"]);
    /// ```
    fn conserved_totals(&self) -> Vec<Total> {
        self.validate().map_or(Vec::new(), |()| Total::all(&Self::NETWORK, &self.states()))
    }

    /// Checks the sizes, ranges and array parameters, as every solve does first.
    ///
    /// # Errors
    /// The first fault found.
    fn validate(&self) -> Result<(), ModelError> {
        Self::shape(self).map(drop)
    }

    /// The `(row, column)` of each Jacobian entry that can be non-zero, sorted. Discrete variables
    /// have no row or column, and are not counted.
    ///
    /// # Errors
    /// If the model is not valid.
    fn sparsity(&self) -> Result<Vec<(usize, usize)>, ModelError> {
        let pattern = Pattern::of(self, &Self::shape(self)?)?;
        let mut positions: Vec<_> =
            super::evaluate::continuous_positions(self, &pattern).flatten().collect();
        positions.sort_unstable();
        positions.dedup();
        Ok(positions)
    }
}
