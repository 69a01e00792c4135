//! Differential equations written as on paper.
#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

pub mod bvp;
pub mod checks;
mod driver;
mod ensemble;
mod error;
mod export;
pub mod fit;
mod ivp;
mod linear;
mod macros;
pub mod method;
mod number;
#[cfg(feature = "plot")]
mod plot;
pub mod prelude;
mod problem;
mod report;
mod sensitivity;
mod serde_impls;
mod steady;
mod support;
mod system;
mod table;

pub use bvp::Bvp;
pub use driver::options::Tolerance;
pub use driver::record::{Event, EventSource};
pub use ensemble::Ensemble;
pub use error::{Error, ErrorKind};
pub use fit::{Experiment, Fit};
pub use ivp::{
    Events, Integrator, Ivp, MethodUse, Progress, Solution, Solve, SolveError, Span, Stats, Trigger,
};
pub use method::control::Norm;
pub use nalgebra;
#[cfg(feature = "plot")]
pub use plot::{Plot, PlotError};
pub use sensitivity::Sensitivities;
pub use steady::{SolveSteady, Steady, SteadyError, SteadyErrorKind};
pub use system::{
    Extent, FnSystem, Jacobian, Model, ModelError, State, System, Variable, from_fn,
    from_fn_in_place,
};
pub use table::{Table, TableError};

/// What only generated code needs. Not part of the public API.
#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;
