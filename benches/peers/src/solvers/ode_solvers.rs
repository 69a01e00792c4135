//! `ode_solvers`, with a fixed-size state.
//!
//! It cannot be told to store nothing. Sparse output, which keeps each step and skips the
//! interpolation stages, is its cheapest. The controller's settings are its defaults.

use crate::{MAX_STEPS, Solver, System, Task};
use ode_solvers::{Dop853, Dopri5, OutputType, SVector};
use std::ops::Range;

pub(crate) struct Equations<S>(pub S);

impl<S: System<N>, const N: usize> ode_solvers::System<f64, SVector<f64, N>> for Equations<S> {
    #[inline]
    fn system(&self, t: f64, y: &SVector<f64, N>, dy: &mut SVector<f64, N>) {
        self.0.rhs(t, &y.data.0[0], &mut dy.data.0[0]);
    }
}

/// Makes a function that sets a method up for a span. A first step of zero asks the method to choose
/// one. The solvers share a signature but no trait.
macro_rules! set_up {
    ($name:ident, $method:ident, beta = $beta:expr, factors = $least:expr, $most:expr) => {
        #[inline]
        pub(crate) fn $name<S: System<N>, const N: usize>(
            system: &S,
            initial: [f64; N],
            span: Range<f64>,
            first_step: f64,
            task: &Task,
        ) -> $method<f64, SVector<f64, N>, Equations<S>> {
            let (safety, never_test_stiffness) = (0.9, u32::MAX);
            let length = span.end - span.start;
            $method::from_param(
                Equations(*system),
                span.start,
                span.end,
                length,
                SVector::from(initial),
                task.rtol,
                task.atol,
                safety,
                $beta,
                $least,
                $most,
                length,
                first_step,
                MAX_STEPS as u32,
                never_test_stiffness,
                OutputType::Sparse,
            )
        }
    };
}

set_up!(dop853, Dop853, beta = 0.0, factors = 0.333, 6.0);
set_up!(dopri5, Dopri5, beta = 0.04, factors = 0.2, 10.0);

macro_rules! solver {
    ($name:literal, $set_up:ident) => {
        Solver::new("ode_solvers", $name, |system: &S, initial: [f64; N], task| {
            let mut solver = $set_up(system, initial, 0.0..task.end, 0.0, task);
            solver.integrate().ok()?;
            solver.y_out().last().map(|y| y.data.0[0])
        })
    };
}

pub(super) fn explicit<S: System<N>, const N: usize>() -> Vec<Solver<S>> {
    vec![solver!("DOP853", dop853), solver!("DOPRI5", dopri5)]
}
