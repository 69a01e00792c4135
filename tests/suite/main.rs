//! What a user can observe. One binary, since each costs a link and its own copy of the solvers.

mod arrays;
mod derivatives;
mod ensemble;
mod ensemble_lanes;
mod language;
mod methods;
mod orders;

mod bvp;
mod fit;
mod sensitivity;
mod sensitivity_events;
