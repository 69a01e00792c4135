//! What the methods are built from: the contract with the driver, error norms, step-size control and
//! the loops over states.

pub mod control;
pub mod controller;
pub mod convergence;
pub mod hermite;
pub mod spectral;
pub mod stepper;
pub mod vector;
