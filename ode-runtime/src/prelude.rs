//! The names that most programs need: `use ode_runtime::prelude::*;`.

#[cfg(feature = "data")]
pub use crate::Data;
pub use crate::Ensemble;
#[cfg(feature = "plot")]
pub use crate::Plot;
pub use crate::method::*;
pub use crate::{Bvp, Experiment, Fit};
pub use crate::{Ivp, Jacobian, Model, Norm, Solution, Solve, State, System};
pub use crate::{SolveSteady, Steady};
pub use crate::{Table, from_fn, from_fn_in_place, ode_system};
