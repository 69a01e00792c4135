//! Discrete variables, and events for each cell.

use crate::cases::{every, meets_reference};
use crate::sensitivity::{assert_near, methods, slope};
use ode_runtime::prelude::*;
use ode_runtime::{ErrorKind, EventSource};

ode_system! {
    struct Thermostat;
    param k = 0.3, outside = 8, q = 6, low = 19, high = 21;
    state T = 15, runtime = 0;
    discrete on = 1;
    dT/dt = q*on - k*(T - outside);
    druntime/dt = on;
    when T > high { on = 0; }
    when T < low { on = 1; }
}

impl Thermostat {
    /// The temperature and the time spent heating, from the exponential arcs between the limits.
    fn exact(&self, end: f64) -> [f64; 2] {
        let (mut t, mut temperature, mut runtime, mut on) = (0.0, 15.0, 0.0, 1.0);
        loop {
            let (rest, limit) =
                (self.outside + on * self.q / self.k, if on > 0.0 { self.high } else { self.low });
            let length = (((temperature - rest) / (limit - rest)).ln() / self.k).min(end - t);
            temperature = rest + (temperature - rest) * (-self.k * length).exp();
            if length == end - t {
                return [temperature, runtime + on * length];
            }
            (t, runtime, on) = (t + length, runtime + on * length, 1.0 - on);
        }
    }
}

ode_system! {
    struct Balls;
    param g = 9.81, restitution = 0.8;
    param height[5] = [1, 1.5, 2.25, 4, 6.76];
    state y[5] = height[i] for i in 0..5;
    state v[5] = 0;
    state bounces[5] = 0;
    dy[i]/dt = v[i] for i in 0..5;
    dv[i]/dt = -g for i in 0..5;
    dbounces[i]/dt = 0 for i in 0..5;
    when y[i] < 0 for i in 0..5 { v[i] = -restitution*v[i]; bounces[i] += 1; }
}

/// The height, velocity and number of bounces of a ball at `t`, from the parabolas between them.
fn ball(g: f64, restitution: f64, height: f64, t: f64) -> [f64; 3] {
    let mut speed = (2.0 * g * height).sqrt();
    let (mut flight, mut bounces) = (t + speed / g, 0.0);
    while flight > 2.0 * speed / g {
        (flight, speed, bounces) = (flight - 2.0 * speed / g, restitution * speed, bounces + 1.0);
    }
    [speed * flight - 0.5 * g * flight * flight, speed - g * flight, bounces]
}

#[test]
fn a_thermostat_meets_its_closed_form() {
    let model = Thermostat::default();
    let [temperature, runtime] = model.exact(24.0);
    assert_near(temperature, 20.163_082_629_005_52, 1e-12);
    meets_reference(&model, model.initial_state(), 24.0, 1.0, &[temperature, runtime, 1.0]);
}

#[test]
fn a_pump_counts_its_starts() {
    let pump = ode_system! {
        param area = 2, q0 = 1, swing = 0.6, w = 0.7, capacity = 2.5, low = 0.5, high = 2;
        state h = 1, pumped = 0;
        discrete on = 0;
        discrete starts = 0;
        discrete last_start = 0;
        area*dh/dt = q0*(1 + swing*sin(w*t)) - capacity*on;
        dpumped/dt = capacity*on;
        when h > high { on = 1; starts += 1; last_start = t; }
        when h < low { on = 0; }
    };
    // From the piecewise closed form, with each switching time found to 40 digits.
    let reference =
        [0.625_095_938_338_433_7, 42.432_041_723_020_48, 1.0, 7.0, 37.295_717_053_442_29];
    meets_reference(&pump, pump.initial_state(), 40.0, 1.0, &reference);
}

#[test]
fn five_balls_bounce_each_in_its_own_time() {
    let model = Balls::default();
    let balls: Vec<_> = model.height.iter().map(|&height| ball(9.81, 0.8, height, 3.2)).collect();
    let reference: Vec<f64> = (0..3).flat_map(|k| balls.iter().map(move |ball| ball[k])).collect();
    assert_near(reference[0], 0.043_332_857_735_169_61, 1e-12);
    meets_reference(&model, model.initial_state(), 3.2, 1.0, &reference);

    let solution = model.solve(model.initial_state(), 0.0..1.2).unwrap();
    let mut labels: Vec<&str> = solution.events().iter().map(|event| &*event.label).collect();
    // The second bounce of the first ball coincides with the first of the last.
    labels[4..].sort_unstable();
    assert_eq!(labels, ["y[0] < 0", "y[1] < 0", "y[2] < 0", "y[3] < 0", "y[0] < 0", "y[4] < 0"]);
    assert!(solution.events().iter().all(|event| event.source == EventSource::When(0)));
}

#[test]
fn bounces_that_pile_up_name_their_cell_and_keep_the_solution() {
    let model = Balls::default();
    let error = model.solve(model.initial_state(), 0.0..5.0).unwrap_err();
    assert!(
        matches!(error.kind(), ErrorKind::Accumulation { condition, .. } if condition == "y[0] < 0"),
        "{error}"
    );
    assert_near(error.time().unwrap(), 4.063_712_769, 1e-3);
    assert_near(
        error.partial().unwrap().at(4.0).unwrap().y[4],
        ball(9.81, 0.8, 6.76, 4.0)[0],
        1e-6,
    );
}

#[test]
fn a_discrete_variable_is_exactly_constant_between_events() {
    let model = ode_system! {
        discrete level = 0.1;
        state x = 0;
        dx/dt = 3*(level - x)*(1 + x^2);
        when t >= 1 { level = 0.7; }
    };
    for case in every() {
        let solution =
            case.set(Ivp::new(&model, model.initial_state(), 0.0..2.0), 0.01).solve().unwrap();
        let dense = (0..=50).map(|k| 0.04 * f64::from(k)).map(|t| (t, solution.at(t).unwrap()));
        for (t, state) in solution.iter().chain(dense) {
            assert_eq!(state.level, if t < 1.0 { 0.1 } else { 0.7 }, "{case} at {t}");
        }
    }
}

#[test]
fn a_discrete_variable_can_hold_the_time_of_the_next_sample() {
    let model = ode_system! {
        param period = 0.25;
        state x = 1;
        discrete held = 1, next = period;
        dx/dt = -held;
        when t >= next { held = x; next += period; }
    };
    for case in every() {
        let solution =
            case.set(Ivp::new(&model, model.initial_state(), 0.0..2.0), 0.07).solve().unwrap();
        case.close(solution.last().x, 0.75_f64.powi(8), 1e-12);
        assert!(
            solution.events().iter().map(|event| event.t).eq((1..=8).map(|k| 0.25 * f64::from(k))),
            "{case}"
        );
    }
    // At t = 1.1 the state is (1 - p)^4 (1 - (1.1 - 4 p)).
    let exact = |p: f64| (1.0 - p).powi(4) * (4.0 * p - 0.1);
    let end =
        Ivp::new(&model, model.initial_state(), 0.0..1.1).end_sensitivities(["period"]).unwrap();
    assert_near(end.wrt("period").unwrap().x, slope(|d| exact(0.25 + d)), 1e-7);
}

#[test]
fn sensitivities_pass_through_discrete_variables_and_cells() {
    let (room, balls) = (Thermostat::default(), Balls::default());
    for method in methods() {
        let ivp = Ivp::new(&room, room.initial_state(), 0.0..6.0).method(method.clone());
        let end = ivp.rtol(1e-10).atol(1e-10).end_sensitivities(["q", "high"]).unwrap();
        for k in 0..2 {
            let by_q = slope(|d| Thermostat { q: room.q + d, ..room }.exact(6.0)[k]);
            let by_high = slope(|d| Thermostat { high: room.high + d, ..room }.exact(6.0)[k]);
            assert_near(end.wrt("q").unwrap().to_values()[k], by_q, 1e-5);
            assert_near(end.wrt("high").unwrap().to_values()[k], by_high, 1e-5);
        }

        // The span includes a tie of two balls, which `restitution` would part.
        let ivp = Ivp::new(&balls, balls.initial_state(), 0.0..1.5).method(method);
        let end = ivp.rtol(1e-10).atol(1e-10).end_sensitivities(["restitution", "height"]).unwrap();
        for (i, &height) in balls.height.iter().enumerate() {
            assert_near(
                end.wrt("restitution").unwrap().y[i],
                slope(|d| ball(9.81, 0.8 + d, height, 1.5)[0]),
                1e-6,
            );
            assert_near(
                end.wrt(&format!("height[{i}]")).unwrap().y[i],
                slope(|d| ball(9.81, 0.8, height + d, 1.5)[0]),
                1e-6,
            );
        }
    }
}

#[test]
fn a_discrete_variable_can_be_changed_from_outside() {
    let model = ode_system! { state x = 0; discrete rate = 1; dx/dt = rate; };
    let ivp = || Ivp::new(&model, model.initial_state(), 0.0..2.0);
    assert_near(
        ivp().on_times([1.0]).change(|_, y| y.rate = 5.0).end_state().unwrap().x,
        6.0,
        1e-12,
    );
    let mut integrator = ivp().integrator().unwrap();
    integrator.advance_to(1.0).unwrap();
    integrator.update_state(|y| y.rate = -3.0).unwrap();
    assert_near(integrator.advance_to(2.0).unwrap().x, -2.0, 1e-12);
    assert_near(ivp().end_sensitivities(["rate"]).unwrap().wrt("rate").unwrap().x, 2.0, 1e-12);
}

#[cfg(feature = "serde")]
#[test]
fn discrete_variables_are_stored_and_written_with_the_states() {
    let model = Thermostat::default();
    let solution = model.solve(model.initial_state(), 0.0..4.0).unwrap();
    let stored: Solution<ThermostatState> =
        serde_json::from_str(&serde_json::to_string(&solution).unwrap()).unwrap();
    assert_eq!([1.0, 2.3, 3.0].map(|t| stored.at(t).unwrap().on), [1.0, 0.0, 1.0]);
    assert_eq!(stored.events(), solution.events());
    assert_eq!(stored.column("on").unwrap().len(), stored.times().len());
}

#[test]
fn a_steady_state_keeps_the_discrete_variables_of_its_guess() {
    // The root is unstable, so only Newton's method finds it.
    let model = ode_system! { state x = 1; discrete level = 9; dx/dt = x^2 - level; when x > 2 { level = 0; } };
    let steady = model.steady_state([2.5, 4.0]).unwrap();
    assert_near(steady.x, 2.0, 1e-9);
    assert_eq!(steady.level, 4.0);
}

#[test]
fn the_checks_allow_for_discrete_variables_and_shooting_refuses_them() {
    let model = Thermostat::default();
    let ivp = || Ivp::new(&model, model.initial_state(), 0.0..6.0);
    let report = ivp().method(Bdf).rtol(1e-4).global_error().unwrap();
    let error = report.solution().last().T - model.exact(6.0)[0];
    assert_near(report.at_end().T.abs() / error.abs(), 1.0, 0.2);
    assert_near(
        ivp().stiffness().unwrap().largest_stable_step(Euler).unwrap(),
        2.0 / model.k,
        1e-3,
    );
    let bvp = Bvp::new(&model, 0.0..1.0).start("T", 15.0).guess(model.initial_state());
    assert!(
        bvp.solve().unwrap_err().to_string().starts_with("`discrete` cannot be used with `Bvp`")
    );
}
