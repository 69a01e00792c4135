//! `when … after …`.

use crate::coupled::close;
use crate::methods::{Entry, all_methods};
use ode_runtime::ErrorKind;
use ode_runtime::prelude::*;

ode_system! {
    /// A tank whose inlet closes some time after it is full.
    struct Late;
    param rate = 2, dead_time = 0.5;
    state level = 0;
    discrete open = 1, found = 0;
    dlevel/dt = rate*open;
    when level > 2 after dead_time { open = 0; found = level; }
}

#[test]
fn the_statements_read_the_state_when_they_run() {
    let model = Late::default();
    for Entry { method, label, adaptive, .. } in all_methods() {
        let ivp = Ivp::new(&model, model.initial_state(), 0.0..9.0).method(method);
        let solution = if adaptive { ivp } else { ivp.step(0.7) }.solve().unwrap();
        let [event] = solution.events() else { panic!("{label}: {:?}", solution.events()) };
        assert_eq!(event.label, "level > 2 after dead_time");
        close(event.t, 1.5, 1e-9);
        close(solution.last().found, 3.0, 1e-9);
    }
}

#[test]
fn each_firing_is_queued() {
    // The delays shrink, so that later firings overtake earlier ones.
    let model = ode_system! {
        state x[2] = 0;
        dx[i]/dt = 0 for i in 0..2;
        when t % 1 == 0.25 && t < 3 after 9 - 2*t + 0.1*i for i in 0..2 { x[i] += 1; }
    };
    let solution = model.solve(model.initial_state(), 0.0..10.0).unwrap();
    let times: Vec<f64> = solution.events().iter().map(|event| event.t).collect();
    assert_eq!(times.len(), 6, "{times:?}");
    for (found, expected) in times.into_iter().zip([6.75, 6.85, 7.75, 7.85, 8.75, 8.85]) {
        close(found, expected, 1e-9);
    }
    assert_eq!(solution.last().x, [3.0, 3.0]);
}

#[test]
fn a_delay_may_be_zero_or_endless_but_not_negative() {
    let end = |dead_time| {
        Late { rate: 2.0, dead_time }.solve([0.0, 1.0, 0.0], 0.0..4.0).map(|it| it.last().level)
    };
    close(end(0.0).unwrap(), 2.0, 1e-12);
    close(end(f64::INFINITY).unwrap(), 8.0, 1e-12);
    let error = end(-1.0).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::InvalidDelay { .. }), "{error}");
    close(error.time().unwrap(), 1.0, 1e-12);
}

#[test]
fn the_queue_survives_a_change_from_outside() {
    let model = Late::default();
    let mut run = Ivp::new(&model, model.initial_state(), 0.0..4.0).integrator().unwrap();
    run.advance_to(1.25).unwrap();
    run.update_state(|state| state.level += 1.0).unwrap();
    close(run.advance_to(4.0).unwrap().level, 4.0, 1e-12);
}

#[test]
fn the_time_of_the_action_has_sensitivities() {
    let model = Late::default();
    let ivp = Ivp::new(&model, model.initial_state(), 0.0..4.0);
    // The level ends at 2 + rate*dead_time.
    let derivatives = ivp.end_sensitivities(["rate", "dead_time"]).unwrap();
    close(derivatives.wrt("rate").unwrap().level, 0.5, 1e-9);
    close(derivatives.wrt("dead_time").unwrap().level, 2.0, 1e-9);
}

#[test]
fn each_lane_has_its_own_queue() {
    let member = |index| (Late { rate: 2.0, dead_time: 0.1 * index as f64 }, [0.0, 1.0, 0.0]);
    let ensemble = Ensemble::new(0..21, 0.0..4.0, member);
    assert!(ensemble.uses_lanes());
    for (index, end) in ensemble.end_states().unwrap().into_iter().enumerate() {
        close(end.unwrap().level, 2.0 + 0.2 * index as f64, 1e-9);
    }
}

#[test]
fn blocks_that_are_due_together_run_in_written_order() {
    let model = ode_system! {
        state x = 0;
        discrete n = 1;
        dx/dt = 1;
        when t > 0.5 after 0.5 { n *= 2; }
        when t > 1 { n += 1; }
        when t > 0.25 after 0.75 { n *= 5; }
        when t > 2 after 0 { n += 100; }
    };
    assert_eq!(model.solve(model.initial_state(), 0.0..2.0).unwrap().last().n, 115.0);
}
