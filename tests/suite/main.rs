//! What a user can observe. One binary, since each costs a link and its own copy of the solvers.

mod arrays;
mod bvp;
mod checks;
mod checks_stability;
mod derivatives;
mod ensemble;
mod ensemble_lanes;
mod export;
mod fit;
mod language;
mod large;
mod methods;
mod orders;
#[cfg(feature = "plot")]
mod plot;
mod sensitivity;
mod sensitivity_events;
#[cfg(feature = "serde")]
mod serial;
mod steady;
mod steady_closed;
mod tableau;
mod textbook;
mod units;
