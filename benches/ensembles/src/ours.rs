//! Our side: ensembles, and a loop of single solves.

use crate::contestant::{Contestant, Members, Role, Run, Tolerance};
use ode_runtime::__private::Instructions;
use ode_runtime::Error;
use ode_runtime::prelude::*;
use std::time::Instant;

type Ends<M> = Vec<Result<<M as Model>::State, Error>>;

/// The ordinary calls, which name no method: the loop, and the ensemble on one and two threads.
pub fn by_default<M: Model + Clone + Sync + 'static>(
    members: Members<M, M::State>,
) -> Vec<Contestant> {
    let end = members.end;
    let in_a_loop = move |list: &[(M, M::State)], Tolerance { rtol, atol }| {
        let solve = |(model, initial): &(M, M::State)| {
            Ivp::new(model, initial.clone(), 0.0..end).rtol(rtol).atol(atol).end_state()
        };
        list.iter().map(|member| solve(member).map_err(Error::from)).collect()
    };
    let together = move |list: &[(M, M::State)], Tolerance { rtol, atol }| {
        let ensemble = Ensemble::new(0..list.len(), 0.0..end, |index| list[index].clone());
        ensemble.rtol(rtol).atol(atol).end_states().expect("the options are valid")
    };
    vec![
        contestant(Role::Loop, "ours Auto, in a loop".into(), members, 1, in_a_loop),
        contestant(Role::Ensemble, "ours Auto".into(), members, 1, together),
        contestant(Role::TwoThreads, "ours Auto, 2 threads".into(), members, 2, together),
    ]
}

/// The ensemble by `method` on one thread with each instruction set, and with the fastest on two.
pub fn by_name<M: Model + Clone + Sync + 'static>(
    members: Members<M, M::State>,
    method: impl Method + Copy,
) -> Vec<Contestant> {
    let sets = Instructions::available();
    let runs = sets.iter().map(|&set| (set, 1)).chain([(sets[0], 2)]);
    let end = members.end;
    let contestants = runs.map(|(set, threads)| {
        let note = if threads == 1 { String::new() } else { format!(", {threads} threads") };
        let label = format!("ours {}, {}{note}", method.name(), set.name());
        contestant(Role::Named, label, members, threads, move |list, Tolerance { rtol, atol }| {
            let ensemble = Ensemble::new(0..list.len(), 0.0..end, |index| list[index].clone());
            let ensemble = ensemble.method(method).rtol(rtol).atol(atol).instructions(set);
            ensemble.end_states().expect("the options are valid")
        })
    });
    contestants.collect()
}

/// Times `solve` in a pool of its own with so many threads.
fn contestant<M: Model + Sync + 'static>(
    role: Role,
    label: String,
    members: Members<M, M::State>,
    threads: usize,
    solve: impl Fn(&[(M, M::State)], Tolerance) -> Ends<M> + Sync + 'static,
) -> Contestant {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads start");
    let solve = Box::new(move |indices: &[usize], tolerance| {
        let list = members.list(indices);
        pool.install(|| {
            let start = Instant::now();
            let ends = solve(&list, tolerance);
            let seconds = start.elapsed().as_secs_f64();
            let ends = ends.into_iter().map(|end| end.ok().map(|state| state.to_values()));
            Run { ends: ends.collect(), seconds }
        })
    });
    Contestant { role, label, solve }
}
