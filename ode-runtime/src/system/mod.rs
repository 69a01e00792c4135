//! What a system of equations is: the contract between models and solvers.

mod equations;
mod error;
mod pattern;
mod state;
mod switch;
mod variable;

pub use equations::{Equations, Frame, Shape};
pub use error::ModelError;
pub use pattern::Pattern;
pub use state::{Flat, State};
pub use switch::{Switch, SwitchKind, When};
pub use variable::{Extent, Variable, variable};
