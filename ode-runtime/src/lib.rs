//! Differential equations written as on paper.
//!
//! [`ode_system!`] checks a model at compile time, and generates its right-hand side, its exact
//! Jacobian and linear algebra specialised to it.
//!
//! ```
//! use ode_runtime::prelude::*;
//!
//! let stiff = ode_system! {
//!     dc1/dt =  998*c1 + 1998*c2;
//!     dc2/dt = -999*c1 - 1999*c2;
//! };
//! let solution = stiff.solve([1.0, 0.0], 0.0..1.0)?;
//! assert!((solution.last().c1 - 2.0 * (-1.0_f64).exp()).abs() < 1e-6);
//! # Ok::<(), ode_runtime::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | write a model | [`ode_system!`], or [`from_fn`] and [`System`] |
//! | choose a [method], tolerances, output and events | [`Ivp`] |
//! | read the result | [`Solution`] |
//! | advance piece by piece | [`Integrator`] |
//! | doubt the result | [`checks`] |
//! | find a steady state | [`Steady`] |
//! | solve a boundary value problem | [`Bvp`] |
//! | differentiate by parameters, or fit them to data | [`Ivp::sensitivities`], [`Ivp::gradient`], [`Fit`] |
//! | solve for many parameter sets | [`Ensemble`] |
//!
//! | Feature | Adds |
//! |---|---|
//! | `std` (default) | run-time choice of vector instructions, and files; without it, `no_std` + `alloc` |
//! | `plot` | SVG pictures |
//! | `data` | measurements from CSV files, by `Data::read_csv` |
//! | `parallel` | threads for ensembles, large grids and the starts of a fit |
//! | `mpi` | ensembles on many machines, by `Ensemble::on_ranks`; needs an MPI library |
//! | `sparse` | sparse LU, for wide patterns that the Krylov solver does not suit |
//! | `serde` | saving states, parameters and solutions |
#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

pub mod bvp;
pub mod checks;
#[cfg(feature = "data")]
mod data;
mod driver;
mod ensemble;
mod error;
mod evaluation;
mod export;
mod failure;
pub mod fit;
mod generated;
mod ivp;
mod linear;
mod macros;
pub mod method;
mod model;
mod nonlinear;
mod number;
#[cfg(feature = "plot")]
mod plot;
pub mod prelude;
mod report;
mod sensitivity;
mod serde_impls;
pub mod special;
pub mod steady;
mod step;
mod table;

pub use bvp::Bvp;
#[cfg(feature = "data")]
pub use data::{CsvFormat, Data, DataError, DataErrorKind};
pub use driver::options::Tolerance;
pub use driver::record::{Event, EventSource};
pub use ensemble::{Ensemble, Member, Summary};
pub use error::{Error, ErrorKind};
pub use fit::{Experiment, Fit};
pub use ivp::{
    Events, Integrator, Ivp, MethodUse, Progress, Solution, Solve, SolveError, Span, Stats, Trigger,
};
pub use linear::LinearSolver;
pub use model::{
    Extent, FnSystem, Jacobian, Model, ModelError, State, System, Total, Variable, from_fn,
    from_fn_in_place,
};
#[cfg(feature = "mpi")]
pub use mpi;
pub use nalgebra;
#[cfg(feature = "plot")]
pub use plot::{Plot, PlotError};
pub use sensitivity::{Gradient, Sensitivities};
pub use steady::{SolveSteady, Steady};
pub use step::control::Norm;
pub use table::{Table, TableError};

/// What only generated code needs. Not part of the public API.
#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;
