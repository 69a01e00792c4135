//! `ode_solvers`, which fills a grid itself but lends no interpolant.

use super::{CallSolver, Events, Output, contestants};
use crate::System;
use crate::solvers::array;
use crate::solvers::ode_solvers::{Equations, dop853, dopri5};
use ode_solvers::{Dop853, Dopri5, SVector};
use std::convert::Infallible;

/// The solvers share a signature but no trait.
macro_rules! solver {
    ($name:literal, $method:ident) => {
        CallSolver {
            peer: "ode_solvers",
            method: $name.into(),
            solve: Box::new(|system: &S, task, output, values| {
                let Output::Grid { spacing } = output else { return None };
                let initial = SVector::from(*array::<N>(task.initial));
                // It sums the spacings, and would lose the last point to rounding.
                let end = task.end * (1.0 + 1e-12);
                let equations = Equations(*system);
                let mut solver =
                    $method::new(equations, 0.0, end, spacing, initial, task.rtol, task.atol);
                solver.integrate().ok()?;
                let states = std::hint::black_box(solver.y_out());
                if let Some(values) = values {
                    let points = (task.end / spacing).round() as usize + 1;
                    *values = states.iter().take(points).flat_map(|y| y.data.0[0]).collect();
                }
                Some(())
            }),
        }
    };
}

pub(super) fn solvers<S: System<N>, const N: usize>() -> Vec<CallSolver<S>> {
    vec![solver!("DOP853", Dop853), solver!("DOPRI5", Dopri5)]
}

macro_rules! restarted {
    ($name:literal, $set_up:ident) => {
        contestants::<S, Infallible, N>(
            "ode_solvers",
            $name,
            |system, task, restart, recorder, stop| {
                let first_step = recorder.first_step(restart).unwrap_or(0.0);
                let mut solver = $set_up(system, recorder.y, recorder.t..stop, first_step, task);
                solver.integrate().ok()?;
                for (&t, y) in solver.x_out().iter().zip(solver.y_out()) {
                    recorder.accept_without_interpolant(t, &y.data.0[0]);
                }
                Some(())
            },
        )
    };
}

/// The methods for the end state of a system whose jumps are timed, which needs no interpolant.
pub(super) fn between_timed_jumps<S: Events<N>, const N: usize>() -> Vec<CallSolver<S>> {
    [restarted!("DOP853", dop853), restarted!("DOPRI5", dopri5)].into_iter().flatten().collect()
}
