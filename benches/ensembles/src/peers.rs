//! The peers have no ensembles, so each solves the members in a loop.

use crate::contestant::{Contestant, Members, Role, Run, Tolerance};
use ode_peers::{Problem, Solver, Task};
use ode_runtime::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

/// A member as a peer sees it.
struct Member<S> {
    system: S,
    initial: Vec<f64>,
    end_state: Vec<f64>,
    is_solved: bool,
}

/// Each of the peers' methods. `system` copies the parameters that vary from our model.
pub fn in_a_loop<M: Model + 'static, S: Problem>(
    members: Members<M, M::State>,
    system: fn(&M) -> S,
) -> Vec<Contestant> {
    let contestants = S::solvers().into_iter().map(|mut solver| Contestant {
        role: Role::Peer,
        label: format!("{} {}", solver.peer, solver.method),
        solve: Box::new(move |indices, tolerance| {
            let list = members.list(indices).into_iter().map(|(model, initial)| Member {
                system: system(&model),
                initial: initial.to_values(),
                end_state: initial.to_values(),
                is_solved: false,
            });
            run(&mut solver, list.collect(), members.end, tolerance)
        }),
    });
    contestants.collect()
}

fn run<S>(solver: &mut Solver<S>, mut list: Vec<Member<S>>, end: f64, tolerance: Tolerance) -> Run {
    let Tolerance { rtol, atol } = tolerance;
    let start = Instant::now();
    for member in &mut list {
        let task = Task { initial: &member.initial, end, rtol, atol };
        let solve = || (solver.solve)(&member.system, &task, &mut member.end_state);
        member.is_solved = catch_unwind(AssertUnwindSafe(solve)).unwrap_or(false);
    }
    let seconds = start.elapsed().as_secs_f64();
    let ends = list.into_iter().map(|member| member.is_solved.then_some(member.end_state));
    Run { ends: ends.collect(), seconds }
}
