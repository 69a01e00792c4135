//! Solves `(shift*M - J) x = b`, and least-squares problems. Knows nothing of methods.

mod elimination;
mod groups;
mod memory;
mod pivoted;
mod small;
pub mod spectrum;
mod svd;

pub use elimination::{Elimination, PivotCheck};
pub use groups::column_groups;
pub use pivoted::Pivoted;
pub use small::SmallLu;
pub use svd::Svd;
