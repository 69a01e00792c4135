//! `ode_solvers`, with a fixed-size state.
//!
//! It cannot be told to store nothing. Sparse output, which keeps each step and skips the
//! interpolation stages, is its cheapest. The controller's settings are its defaults.

use crate::{MAX_STEPS, Solver, System};
use ode_solvers::{Dop853, Dopri5, OutputType, SVector};

pub(crate) struct Equations<S>(pub S);

impl<S: System<N>, const N: usize> ode_solvers::System<f64, SVector<f64, N>> for Equations<S> {
    #[inline]
    fn system(&self, t: f64, y: &SVector<f64, N>, dy: &mut SVector<f64, N>) {
        self.0.rhs(t, &y.data.0[0], &mut dy.data.0[0]);
    }
}

/// The solvers share a signature but no trait.
macro_rules! solver {
    ($name:literal, $method:ident, beta = $beta:expr, factors = $least:expr, $most:expr) => {
        Solver::new("ode_solvers", $name, |system: &S, initial: [f64; N], task| {
            let (safety, automatic_first_step, never_test_stiffness) = (0.9, 0.0, u32::MAX);
            let mut solver = $method::from_param(
                Equations(*system),
                0.0,
                task.end,
                task.end,
                SVector::from(initial),
                task.rtol,
                task.atol,
                safety,
                $beta,
                $least,
                $most,
                task.end,
                automatic_first_step,
                MAX_STEPS as u32,
                never_test_stiffness,
                OutputType::Sparse,
            );
            solver.integrate().ok()?;
            solver.y_out().last().map(|y| y.data.0[0])
        })
    };
}

pub(super) fn explicit<S: System<N>, const N: usize>() -> Vec<Solver<S>> {
    vec![
        solver!("DOP853", Dop853, beta = 0.0, factors = 0.333, 6.0),
        solver!("DOPRI5", Dopri5, beta = 0.04, factors = 0.2, 10.0),
    ]
}
