//! Solves `(shift*M - J) x = b`. Knows nothing of methods.

mod groups;
mod memory;
mod pivoted;

pub use groups::column_groups;
pub use memory::OutOfMemory;
pub use pivoted::Pivoted;
