//! The problems, our side of the comparison and the method of measuring. See `README.md`.
//!
//! Nothing here refers to the peers, so the programs that do not need them link quickly.

mod calls;
mod cases;
mod contestant;
mod sweep;

pub use calls::{GRID_SPACING, probes};
pub use cases::{Case, Class, cases, reference, select};
pub use contestant::{Contestant, OURS};
pub use ode_bench_common::{ACCURACIES, AGREEMENT, report, tolerances};
pub use sweep::{Curve, Run, measure};
