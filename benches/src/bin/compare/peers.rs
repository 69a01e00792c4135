//! The peers' contestants for each problem.

use ode_bench::{Case, Contestant, GRID_SPACING, probes};
use ode_peers::calls::{Call, Output};
use ode_peers::problems::*;
use ode_peers::{Problem, Task};

pub fn contestants(case: &Case) -> Vec<Contestant> {
    match case.name {
        "pair" => on(StiffPair, case),
        "robertson" | "non-negative" => on(Robertson::default(), case),
        "vanderpol" => on(VanDerPol, case),
        "hires" => on(Hires, case),
        "orego" => on(Oregonator, case),
        "pollu" => on(Pollu, case),
        "brusselator" => on(Brusselator, case),
        "lotka" => on(LotkaVolterra, case),
        "lorenz" => on(Lorenz { rho: 28.0 }, case),
        "arenstorf" => on(Arenstorf, case),
        "pleiades" => on(Pleiades, case),
        "hill" => on(Repressilator, case),
        "saturable" => on(SaturableDrug, case),
        "hodgkin" => on(HodgkinHuxley, case),
        "pendulum" => on(DrivenPendulum, case),
        "stored" => keeping(Lorenz { rho: 28.0 }, case, None),
        "grid" => keeping(LotkaVolterra, case, Some(GRID_SPACING)),
        "recorded" => keeping(LorenzSection, case, None),
        "resets" => keeping(Izhikevich, case, None),
        "doses" => keeping(RepeatedDoses, case, None),
        "bounces" => keeping(BallWithDrag, case, None),
        "cell" => on(LuoRudyCable::default(), case),
        "amplifier" => on(TransistorAmplifier, case),
        "car-axis" => on(CarAxis, case),
        "mackey-glass" => on(MackeyGlass, case),
        name => panic!("the peers have no problem `{name}`"),
    }
}

fn on<S: Problem + Copy>(system: S, case: &Case) -> Vec<Contestant> {
    let contestants = S::solvers().into_iter().map(|mut solver| {
        let (initial, end, mut state) = (case.initial.clone(), case.end, case.initial.clone());
        Contestant {
            library: solver.peer,
            method: solver.method.into(),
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

/// The contestants that keep a grid of this spacing, or else every step.
fn keeping<S: Call + Copy>(system: S, case: &Case, spacing: Option<f64>) -> Vec<Contestant> {
    let contestants = S::solvers().into_iter().map(|mut solver| {
        let (initial, end, probes) = (case.initial.clone(), case.end, probes(case.end));
        Contestant {
            library: solver.peer,
            method: solver.method,
            is_bdf: false,
            solve: Box::new(move |rtol, atol, values| {
                let task = Task { initial: &initial, end, rtol, atol };
                let output = match spacing {
                    Some(spacing) => Output::Grid { spacing },
                    None => Output::Steps { probes: &probes },
                };
                (solver.solve)(&system, &task, output, values).is_some()
            }),
            count: None,
        }
    });
    contestants.collect()
}
