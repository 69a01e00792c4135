//! What the methods are built from: the contract with the driver, error norms, step-size control,
//! the rules for accepting a step, and the loops over states.

pub mod acceptance;
pub mod control;
pub mod controller;
pub mod convergence;
pub mod corridor;
pub mod cruise;
pub mod detour;
pub mod hermite;
pub mod problem;
pub mod series;
pub mod spectral;
pub mod stepper;
pub mod vector;
