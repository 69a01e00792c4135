//! Solves `(shift*M - J) x = b`, and least-squares problems. Knows nothing of methods.

mod element;
mod elimination;
mod groups;
mod iterative;
pub mod memory;
mod pivoted;
mod small;
mod solver;
pub mod spectrum;
mod svd;

pub use elimination::{Elimination, PivotCheck};
pub use groups::column_groups;
pub use small::SmallLu;
pub use solver::{Jacobian, LinearSolver, Solve, Solver};
pub use svd::Svd;
