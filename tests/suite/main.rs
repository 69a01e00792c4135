//! What a user can observe. One binary, since each costs a link and its own copy of the solvers.

mod algebraic;
mod arrays;
mod booleans;
mod bvp;
mod cases;
mod checks;
mod checks_stability;
mod constrained;
mod coupled;
mod delayed_actions;
mod delays;
mod derivatives;
mod discrete;
mod ensemble;
mod ensemble_hybrid;
mod ensemble_lanes;
mod events;
mod export;
mod failures;
mod fit;
mod handwritten;
mod hard_cases;
mod language;
mod large;
mod limits;
mod linear;
mod methods;
mod orders;
mod paper_forms;
mod parts;
mod paths;
mod paths_agree;
mod piecewise;
#[cfg(feature = "plot")]
mod plot;
#[cfg(feature = "plot")]
mod plot_units;
mod reactions;
mod references;
mod sensitivity;
mod sensitivity_events;
#[cfg(feature = "serde")]
mod serial;
mod sliding;
mod spans;
mod special_functions;
mod steady;
mod steady_closed;
mod stepping;
mod stiffness;
mod summary;
mod switches;
mod tableau;
mod taylor;
mod textbook;
mod units;
