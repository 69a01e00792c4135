//! The peers' contestants for each problem.

use ode_bench::{Case, Contestant};
use ode_peers::problems::*;
use ode_peers::{Problem, Task};

pub fn contestants(case: &Case) -> Vec<Contestant> {
    match case.name {
        "pair" => on(StiffPair, case),
        "robertson" => on(Robertson::default(), case),
        "vanderpol" => on(VanDerPol, case),
        "hires" => on(Hires, case),
        "orego" => on(Oregonator, case),
        "pollu" => on(Pollu, case),
        "brusselator" => on(Brusselator, case),
        "lotka" => on(LotkaVolterra, case),
        "lorenz" => on(Lorenz { rho: 28.0 }, case),
        "arenstorf" => on(Arenstorf, case),
        "pleiades" => on(Pleiades, case),
        name => panic!("the peers have no problem `{name}`"),
    }
}

fn on<S: Problem + Copy>(system: S, case: &Case) -> Vec<Contestant> {
    let contestants = S::solvers().into_iter().map(|mut solver| {
        let (initial, end, mut state) = (case.initial.clone(), case.end, case.initial.clone());
        Contestant {
            library: solver.peer,
            method: solver.method,
            is_bdf: solver.is_bdf(),
            solve: Box::new(move |rtol, atol, out| {
                let task = Task { initial: &initial, end, rtol, atol };
                let solved = (solver.solve)(&system, &task, &mut state);
                if let Some(out) = out {
                    out.clone_from(&state);
                }
                solved
            }),
            count: None,
        }
    });
    contestants.collect()
}
