//! The peers have no ensembles, so each solves the members in a loop.

use super::{Contestant, Ensemble};
use ode_peers::problems::{Lorenz, Robertson};
use ode_peers::{Problem, Task};
use std::panic::{AssertUnwindSafe, catch_unwind};

pub fn lorenz(ensemble: &Ensemble<f64>) -> Vec<Contestant<f64>> {
    in_a_loop(ensemble, |rho| Lorenz { rho })
}

pub fn robertson(ensemble: &Ensemble<[f64; 3]>) -> Vec<Contestant<[f64; 3]>> {
    in_a_loop(ensemble, |rates| Robertson { rates })
}

fn in_a_loop<P: Copy + 'static, S: Problem>(
    &Ensemble { initial, end, .. }: &Ensemble<P>,
    system: fn(P) -> S,
) -> Vec<Contestant<P>> {
    let contestants = S::solvers().into_iter().map(|mut solver| Contestant {
        label: format!("{} {}", solver.peer, solver.method),
        solve: Box::new(move |members: &[P], rtol, atol| {
            let task = Task { initial: &initial, end, rtol, atol };
            let ends = members.iter().map(|&member| {
                let mut state = initial;
                let solve = AssertUnwindSafe(|| (solver.solve)(&system(member), &task, &mut state));
                if catch_unwind(solve).unwrap_or(false) { state } else { [f64::NAN; 3] }
            });
            ends.collect()
        }),
    });
    contestants.collect()
}
