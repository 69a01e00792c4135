//! Answers that are as accurate as asked, or refused.

use crate::coupled::close;
use crate::methods::all_methods;
use ode_models::{Lorenz, problems};
use ode_runtime::ErrorKind;
use ode_runtime::prelude::*;
use std::f64::consts::TAU;

const ACCURACIES: [f64; 3] = [1e-3, 1e-6, 1e-8];

fn magnitudes<S: State>(solution: &Solution<S>) -> Vec<f64> {
    let larger =
        |x: Vec<f64>, y: Vec<f64>| x.iter().zip(y).map(|(x, y)| x.abs().max(y.abs())).collect();
    solution.states().map(|y| y.to_values()).reduce(larger).unwrap()
}

/// Whether each accuracy is met at the end. Any that is not must have been refused.
fn meets<M: Model>(problem: &problems::Problem<M>) -> [bool; 3] {
    ACCURACIES.map(|accuracy| {
        let ivp = Ivp::new(&problem.model, problem.initial.clone(), problem.span.clone());
        let solution = match ivp.accuracy(accuracy).solve() {
            Ok(solution) => solution,
            Err(error) => {
                assert!(
                    matches!(error.kind(), ErrorKind::Inaccurate { .. }),
                    "{}: {error}",
                    problem.name
                );
                return false;
            }
        };
        let (end, sizes) = (solution.last().to_values(), magnitudes(&solution));
        for (k, reference) in problem.reference.iter().enumerate() {
            let i = problem.selection.map_or(k, |selection| selection[k]);
            let error = (end[i] - reference).abs() / sizes[i];
            assert!(error <= accuracy, "{}: {error:e} for {accuracy:e}", problem.name);
        }
        true
    })
}

#[test]
fn the_reference_problems_meet_their_accuracies() {
    assert_eq!(meets(&problems::rober()), [true; 3]);
    assert_eq!(meets(&problems::hires()), [true; 3]);
    assert_eq!(meets(&problems::pollu()), [true; 3]);
    assert_eq!(meets(&problems::rober_dae()), [true; 3]);
    assert_eq!(meets(&problems::chemakzo()), [true; 3]);
    assert_eq!(meets(&problems::e5()), [true; 3]);
}

#[test]
fn the_sensitive_ones_meet_them_or_are_refused() {
    assert_eq!(meets(&problems::arenstorf())[..2], [true; 2]);
    assert_eq!(meets(&problems::pleiades())[..2], [true; 2]);
    assert!(meets(&problems::pleiades_sum())[0]);
    assert!(meets(&problems::orego())[0]);
    assert!(meets(&problems::vdpol())[0]);
}

#[test]
fn a_large_problem_meets_them() {
    assert_eq!(meets(&problems::brusselator1d()), [true; 3]);
}

#[test]
fn an_epidemic_comes_back_from_next_to_nothing() {
    let mu = 1.0 / 25550.0;
    let model = ode_system! { dS/dt = mu*(100 - S) - 0.005*S*I; dI/dt = 0.005*S*I - (0.1 + mu)*I; };
    // In the logarithm of I nothing is small.
    let tame = ode_system! { dS/dt = mu*(100 - S) - 0.005*S*exp(L); dL/dt = 0.005*S - (0.1 + mu); };
    let truth = Ivp::new(&tame, [99.0, 0.0], 1.0..15000.0)
        .method(Vern9)
        .max_step(5.0)
        .rtol(1e-13)
        .atol(1e-13)
        .solve()
        .unwrap();
    close(truth.last().S, 20.7994, 1e-4);
    for accuracy in ACCURACIES {
        let ivp = || Ivp::new(&model, [99.0, 1.0], 1.0..15000.0).accuracy(accuracy);
        let solution = ivp().solve().unwrap();
        let sizes = magnitudes(&solution);
        for (t, y) in solution.iter() {
            let truth = truth.at(t).unwrap();
            close(y.S, truth.S, accuracy * sizes[0]);
            close(y.I, truth.L.exp(), accuracy * sizes[1]);
        }
        close(ivp().method(Radau).end_state().unwrap().S, truth.last().S, 99.0 * accuracy);
    }
}

#[test]
fn growth_that_only_two_states_have_together_is_seen() {
    // Both fall like exp(-t) up to 200, and then rise as fast.
    let model = ode_system! {
        let gain = if t < 200 { 1 } else { 3 };
        dx/dt = gain*y - 2*x;
        dy/dt = gain*x - 2*y;
    };
    let ivp = |end| Ivp::new(&model, [1.0, 1.0], 0.0..end).method(Radau).accuracy(1e-4);
    close(ivp(400.0).end_state().unwrap().x, 1.0, 1e-4);

    // Below the smallest number nothing can come back.
    let deep = ode_system! { dx/dt = if t < 900 { -x } else { x } };
    let error = Ivp::new(&deep, [1.0], 0.0..1800.0).accuracy(1e-3).solve().unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Inaccurate { .. }), "{error}");
}

#[test]
fn an_oscillator_holds_them_for_a_thousand_periods() {
    let spring = ode_system! { dx/dt = v; dv/dt = -x; };
    for accuracy in ACCURACIES {
        let solution =
            Ivp::new(&spring, [1.0, 0.0], 0.0..1e3 * TAU).accuracy(accuracy).solve().unwrap();
        let error = solution.iter().map(|(t, y)| (y.x - t.cos()).abs()).fold(0.0, f64::max);
        let estimate = solution.error_estimate().unwrap().x;
        assert!(error <= estimate && estimate <= accuracy, "{error:e}, {estimate:e}");
    }
}

#[test]
fn every_adaptive_method_meets_an_accuracy_through_events() {
    let ball = ode_system! {
        discrete bounces;
        dy/dt = v;
        dv/dt = -v - 1;
        when y < 0 { y = 1; v = 0; bounces += 1; }
        when bounces > 2.5 && y < 0.5 { stop; }
    };
    // From rest the ball falls by t - 1 + exp(-t).
    let time_to_fall = |depth: f64| (0..200).fold(1.0, |t: f64, _| depth + 1.0 - (-t).exp());
    let period = time_to_fall(1.0);
    for entry in all_methods().into_iter().filter(|entry| entry.adaptive) {
        let ivp = Ivp::new(&ball, [0.0, 1.0, 0.0], 0.0..10.0).accuracy(1e-4).method(entry.method);
        let solution = ivp.solve().unwrap_or_else(|error| panic!("{}: {error}", entry.label));
        close(solution.last_time(), 3.0 * period + time_to_fall(0.5), 1e-3);
        for (t, y) in solution.iter() {
            let since = t - y.bounces * period;
            close(y.y, 2.0 - since - (-since).exp(), 1e-4);
        }
    }
}

#[test]
fn an_algebraic_state_may_jump_at_a_switch() {
    let model = ode_system! { state x, z; dx/dt = -z*x; 0 = z - if x > 0.5 { 1 } else { 2 }; };
    let ivp = || Ivp::new(&model, [1.0, 1.0], 0.0..2.0).accuracy(1e-7);
    close(ivp().solve().unwrap().last().x, 2.0 * (-4.0_f64).exp(), 1e-7);

    let solution = ivp().output_every(0.5).solve().unwrap();
    assert_eq!(solution.times(), [0.0, 0.5, 1.0, 1.5, 2.0]);
    close(solution.column("x").unwrap()[2], 2.0 * (-2.0_f64).exp(), 1e-7);
    assert!(
        solution.at(0.7).is_err()
            && ivp().output_at([1.0]).dense_output(true).solve().unwrap().at(0.7).is_ok()
    );
}

#[test]
fn chaos_is_refused_with_the_part_that_holds() {
    let model = Lorenz::default();
    let ivp = |end| Ivp::new(&model, model.initial_state(), 0.0..end).accuracy(1e-6);
    let error = ivp(200.0).solve().unwrap_err();
    assert!(
        error.to_string().contains("an accuracy of 1e-6 can be had only up to here"),
        "{error}"
    );
    let part = error.partial().unwrap();
    assert_eq!(Some(part.last_time()), error.time());
    // Errors grow like exp(0.9 t) once the orbit has left its first spiral.
    assert!((12.0..45.0).contains(&part.last_time()), "{error}");
    let other = Ivp::new(&model, model.initial_state(), 0.0..part.last_time()).method(Dop853);
    close(other.rtol(1e-14).atol(1e-14).end_state().unwrap().x, part.last().x, 2e-5);
    assert!(ivp(200.0).end_state().is_err());
}

#[test]
fn a_solution_that_ends_keeps_its_own_error() {
    let model = ode_system! { dx/dt = x^2 };
    let error = Ivp::new(&model, [1.0], 0.0..2.0).accuracy(1e-6).solve().unwrap_err();
    assert!(!matches!(error.kind(), ErrorKind::Inaccurate { .. }), "{error}");
    let (end, part) = (error.partial().unwrap().last_time(), error.partial().unwrap().last());
    assert!(end > 0.9);
    close(part.x * (1.0 - end), 1.0, 1e-6);
}

#[test]
fn it_runs_backwards_and_refuses_what_contradicts_it() {
    let k = 1.0;
    let model = ode_system! { dx/dt = -k*x };
    let ivp = || Ivp::new(&model, [1e-30], 3.0..0.0).accuracy(1e-9);
    close(ivp().end_state().unwrap().x * 1e30, 3.0_f64.exp(), 2e-8);
    let unsupported = |kind: &ErrorKind| matches!(kind, ErrorKind::Unsupported { .. });
    assert!(unsupported(ivp().rtol(1e-3).solve().unwrap_err().kind()));
    assert!(unsupported(ivp().step(0.1).end_state().unwrap_err().kind()));
    assert!(unsupported(ivp().integrator().unwrap_err().kind()));
    assert!(unsupported(ivp().sensitivities(["k"]).unwrap_err().kind()));
    assert!(unsupported(ivp().global_error().unwrap_err().kind()));
    for accuracy in [0.0, 1.0, f64::NAN] {
        assert!(ivp().accuracy(accuracy).solve().unwrap_err().partial().is_none());
    }
}
