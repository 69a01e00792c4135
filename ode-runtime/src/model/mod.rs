//! What a system of equations is: the contract between models and solvers.

mod closure;
mod equations;
mod error;
pub mod evaluate;
mod handwritten;
mod model;
mod pattern;
mod state;
mod switch;
mod variable;

pub use closure::{FnSystem, from_fn, from_fn_in_place};
pub use equations::{Equations, Frame, Shape};
pub use error::ModelError;
pub use handwritten::{Jacobian, System};
pub use model::Model;
pub use pattern::Pattern;
pub use state::{Flat, State};
pub use switch::{Switch, SwitchKind, When};
pub use variable::{Extent, Variable, variable};
