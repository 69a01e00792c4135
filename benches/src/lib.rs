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

/// The least seconds of each call over interleaved repeats.
pub fn least_times<const N: usize>(calls: [&dyn Fn(); N], repeats: usize) -> [f64; N] {
    let mut least = [f64::INFINITY; N];
    for _ in 0..repeats {
        for (least, call) in least.iter_mut().zip(calls) {
            let start = std::time::Instant::now();
            call();
            *least = least.min(start.elapsed().as_secs_f64());
        }
    }
    least
}
