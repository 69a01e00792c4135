//! What a model is: the contract between models and solvers.

mod closure;
mod constraint;
mod equations;
mod error;
pub mod evaluate;
mod handwritten;
mod interface;
mod network;
pub mod past;
mod pattern;
mod signal;
mod state;
mod switch;
pub mod terms;
pub(crate) mod threads;
mod total;
mod variable;

pub use closure::{FnSystem, from_fn, from_fn_in_place};
pub use constraint::{Constraint, Constraints};
pub use equations::{Equations, Frame, Shape};
pub use error::ModelError;
pub use handwritten::{Jacobian, System};
pub use interface::Model;
pub use network::Network;
pub use pattern::Pattern;
pub use signal::Signal;
pub use state::{Flat, State};
pub use switch::{Denominator, Switch, SwitchKind, When};
pub use total::Total;
pub use variable::{Extent, Variable, variable};
