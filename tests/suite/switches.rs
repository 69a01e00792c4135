//! Conditions in the equations, which the solver finds without being told.

use crate::cases::{adaptive, every};
use ode_runtime::prelude::*;

#[test]
fn a_pulse_is_not_stepped_over() {
    let model = ode_system! { du/dt = -u + if t > 1 && t < 1.05 { 20 } else { 0 }; };
    assert!((model.solve([1.0], 0.0..2.0).unwrap().last().u - 0.512_566_929).abs() < 1e-6);
    for case in every() {
        let solution = case.set(Ivp::new(&model, [1.0], 0.0..2.0), 0.003).solve().unwrap();
        case.close(solution.last().u, 0.512_566_929, case.accuracy(0.003));
        assert!(solution.times().contains(&1.0) && solution.times().contains(&1.05), "{case}");
        let back =
            case.set(Ivp::new(&model, [0.512_566_929], 2.0..0.0), 0.003).end_state().unwrap();
        case.close(back.u, 1.0, 10.0 * case.accuracy(0.003));
    }
}

#[test]
fn periodic_conditions_are_stopped_on() {
    let model = ode_system! {
        ddaily/dt = (t % 24 < 1);
        dcrests/dt = (sin(t) > 0.9999);
        dspike/dt = max(0, 1 - 1000*abs(t - 50));
        dstairs/dt = floor(t/10);
    };
    for case in every().filter(|case| case.method.order() > 1) {
        let end = case.set(Ivp::new(&model, [0.0; 4], 0.0..100.0), 7.0).end_state().unwrap();
        case.close(end.daily, 5.0, 1e-9);
        case.close(end.crests, 16.0 * 2.0 * 0.9999_f64.acos(), 1e-9);
        case.close(end.spike, 1e-3, 1e-8);
        case.close(end.stairs, 450.0, 1e-9);
    }
}

#[test]
fn a_condition_on_a_state_is_located() {
    // x falls at 1 to the kink at t = 1/2, and decays from there.
    let model = ode_system! { dx/dt = if x > 0.5 { -1 } else { -4*x }; };
    for case in every() {
        let solution = case.set(Ivp::new(&model, [1.0], 0.0..1.0), 0.003).solve().unwrap();
        case.close(solution.last().x, 0.5 * (-2.0_f64).exp(), case.accuracy(0.003) * 4.0);
        assert!(solution.times().iter().any(|t| (t - 0.5).abs() < 1e-11), "{case}");
    }
}

#[test]
fn a_held_branch_may_be_undefined_past_its_switch() {
    let tank = ode_system! { dh/dt = if h > 0 { -sqrt(h) - 1 } else { 0 }; dwet/dt = (h > 0); };
    for case in adaptive() {
        let end = case.set(Ivp::new(&tank, [1.0, 0.0], 0.0..2.0), 0.0).end_state().unwrap();
        case.close(end.wet, 2.0 - 2.0 * 2.0_f64.ln(), case.accuracy(0.0));
        case.close(end.h, 0.0, 1e-9);
    }
}

#[test]
fn the_switched_feed_ends_where_its_solution_does() {
    let feed = ode_system! { dx/dt = (t > 10)/x - 0.5/x^2; };
    for case in adaptive() {
        let solution = case.set(Ivp::new(&feed, [3.0], 0.0..20.0), 0.0).solve().unwrap();
        case.close(solution.at(10.0).unwrap().x, 12.0_f64.cbrt(), case.accuracy(0.0));
        case.close(solution.last().x, 4.729_797_544, case.accuracy(0.0));
        for rtol in [1e-2, 1e-3, 1e-6] {
            let ivp = Ivp::new(&feed, [2.0], 0.0..20.0).method(case.method.clone()).rtol(rtol);
            let error = ivp.atol(1e-3 * rtol).solve().expect_err(&case.to_string());
            case.close(error.time().unwrap(), 16.0 / 3.0, 5.0 * rtol.sqrt());
        }
    }
}

#[test]
fn a_removable_singularity_is_crossed() {
    let model = ode_system! { dx/dt = 1; dsi/dt = sin(x)/x; };
    for case in every() {
        let end = case.set(Ivp::new(&model, [-1.0, 0.0], 0.0..2.0), 0.003).end_state().unwrap();
        // Twice the sine integral of 1.
        case.close(end.si, 2.0 * 0.946_083_070_367_183, case.accuracy(0.003));
    }
}
