//! The standard problems against their published end states, and the work they take.
//!
//! The caps on work are about a fifth above what the methods need, so that waste shows.

use ode_models::problems::{self, Problem};
use ode_models::{Lorenz, StiffPair};
use ode_runtime::Stats;
use ode_runtime::prelude::*;

/// The error in tolerances, and the work.
fn run<M: Model>(problem: &Problem<M>, method: impl Method, rtol: f64) -> (f64, Stats) {
    let ivp = Ivp::new(&problem.model, problem.initial.clone(), problem.span.clone());
    let ivp = ivp.method(method.clone()).rtol(rtol).atol(rtol * problem.floor).dense_output(false);
    let solution =
        ivp.solve().unwrap_or_else(|error| panic!("{}, {method:?}: {error}", problem.name));
    (problem.error(&solution.last(), rtol), solution.stats().clone())
}

/// `most` caps the evaluations at rtol 1e-6 of `Auto`, `Rodas5P`, `Radau` and `Bdf`.
fn meets<M: Model>(problem: &Problem<M>, most: [usize; 4]) {
    for rtol in [1e-6, 1e-9] {
        let runs = [
            (run(problem, Auto, rtol), 100.0),
            (run(problem, Rodas5P, rtol), 100.0),
            (run(problem, Radau, rtol), 100.0),
            (run(problem, Bdf, rtol), 1000.0),
        ];
        for (((error, stats), allowed), most) in runs.into_iter().zip(most) {
            println!("{} at {rtol:e}: {error:.2} tolerances, {stats}", problem.name);
            assert!(error <= allowed && (rtol < 1e-6 || stats.evaluations <= most));
        }
    }
}

#[test]
fn the_stiff_problems_meet_their_references() {
    meets(&problems::rober(), [2200, 2700, 2000, 1100]);
    meets(&problems::hires(), [1700, 2200, 1200, 520]);
    meets(&problems::orego(), [5800, 7800, 5300, 2100]);
    meets(&problems::vdpol(), [4100, 6400, 4000, 1900]);
    meets(&problems::pollu(), [510, 560, 490, 250]);
    meets(&problems::e5(), [1600, 2200, 1400, 790]);
}

#[test]
fn the_algebraic_problems_meet_their_references() {
    meets(&problems::rober_dae(), [2000, 2300, 2000, 940]);
    meets(&problems::chemakzo(), [500, 600, 500, 210]);
}

/// `most` caps the evaluations at rtol 1e-9, in the order of the list inside.
fn converges<M: Model>(problem: &Problem<M>, most: [usize; 6]) {
    let methods = [
        AnyMethod::new(Auto),
        AnyMethod::new(Tsit5),
        AnyMethod::new(Dopri5),
        AnyMethod::new(Vern7),
        AnyMethod::new(Dop853),
        AnyMethod::new(Vern9),
    ];
    for (method, most) in methods.into_iter().zip(most) {
        let [loose, middle, tight] = [1e-6, 1e-9, 1e-12].map(|rtol| {
            let (tolerances, stats) = run(problem, method.clone(), rtol);
            println!("{} at {rtol:e}: {:.1e}, {stats}", problem.name, tolerances * rtol);
            (tolerances * rtol, stats.evaluations)
        });
        assert!(middle.0 < 0.1 * loose.0 && tight.0 < 0.1 * middle.0 && tight.0 < 1e-7);
        assert!(middle.1 <= most);
    }
}

#[test]
fn the_orbits_converge_to_their_references() {
    converges(&problems::arenstorf(), [2500, 4000, 3900, 3000, 2300, 2400]);
    converges(&problems::pleiades(), [3000, 4700, 4400, 3400, 2800, 2900]);
}

#[test]
fn the_stiff_pair_takes_few_implicit_steps() {
    let exact = 2.0 * (-1.0_f64).exp();
    let ivp = || Ivp::new(&StiffPair, [1.0, 0.0], 0.0..1.0).rtol(1e-3).atol(1e-6);
    for (solution, most) in [(ivp().method(Rodas5P).solve(), 29), (ivp().method(Bdf).solve(), 59)] {
        let solution = solution.unwrap();
        assert!((solution.last().c1 - exact).abs() < 1e-3 && solution.stats().steps <= most);
    }
}

#[test]
fn auto_stays_explicit_where_nothing_is_stiff() {
    let lorenz = Lorenz::default();
    for rtol in [1e-2, 1e-4, 1e-6, 1e-10] {
        let solution =
            Ivp::new(&lorenz, lorenz.initial_state(), 0.0..50.0).rtol(rtol).solve().unwrap();
        let stats = solution.stats();
        assert!(stats.jacobians * 20 < stats.steps, "{stats}");
    }
}
