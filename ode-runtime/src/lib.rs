//! Differential equations written as on paper.
#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod linear;
mod macros;
mod number;
mod system;

pub use nalgebra;
pub use system::{
    Extent, FnSystem, Jacobian, Model, ModelError, State, System, Variable, from_fn,
    from_fn_in_place,
};

/// What only generated code needs. Not part of the public API.
#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;
