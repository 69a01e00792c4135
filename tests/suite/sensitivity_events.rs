//! Derivatives across switches and events: right, or refused.

use crate::sensitivity::{assert_near, methods, slope, stiff_methods};
use ode_runtime::prelude::*;
use ode_runtime::{ErrorKind, Sensitivities, SolveError};

type End<M> = Result<Sensitivities<<M as Model>::State>, SolveError<<M as Model>::State>>;

fn end<M: Model>(model: &M, y0: impl Into<M::State>, t: f64, names: &[&str]) -> End<M> {
    Ivp::new(model, y0, 0.0..t).method(AnyMethod::new(Auto)).rtol(1e-9).end_sensitivities(names)
}

#[test]
fn a_bouncing_ball_has_its_jump_terms() {
    let (g, e) = (9.81, 0.8);
    let ball = ode_system! { dy/dt = v; dv/dt = -g; when y < 0 { v = -e*v; } };
    // The height at t = 1.5, which is after the second impact.
    let height = |g: f64, e: f64, y0: f64| {
        let speed = (2.0 * g * y0).sqrt();
        let flight = 1.5 - speed / g * (1.0 + 2.0 * e);
        e * e * speed * flight - 0.5 * g * flight * flight
    };
    for method in methods() {
        let ivp = Ivp::new(&ball, [1.0, 0.0], 0.0..1.5).method(method).rtol(1e-9).atol(1e-11);
        let result = ivp.sensitivities(["g", "e", "y"]).unwrap();
        assert_eq!(result.solution().events().len(), 2);
        let found = |name| result.wrt(name).unwrap().last().y;
        assert_near(found("g"), slope(|d| height(g + d, e, 1.0)), 1e-6);
        assert_near(found("e"), slope(|d| height(g, e + d, 1.0)), 1e-6);
        assert_near(found("y"), slope(|d| height(g, e, 1.0 + d)), 1e-6);
    }
}

#[test]
fn a_switch_on_a_state_has_its_jump_term() {
    let (level, fast) = (0.5, 3.0);
    let model = ode_system! { dc/dt = if c > level { -c } else { -fast*c }; };
    let exact = |level: f64, c0: f64| level * (-fast * (1.0 - (c0 / level).ln())).exp();
    let end = end(&model, [1.0], 1.0, &["level", "c"]).unwrap();
    assert_near(end.wrt("level").unwrap().c, slope(|d| exact(level + d, 1.0)), 1e-7);
    assert_near(end.wrt("c").unwrap().c, slope(|d| exact(level, 1.0 + d)), 1e-7);
}

#[test]
fn times_that_are_parameters_have_jump_terms() {
    let (on, at, dose) = (0.3, 0.7, 2.0);
    let model = ode_system! { dc/dt = (t > on) - c; when t > at { c = c + dose*t; } };
    let end = end(&model, [0.0], 1.0, &["on", "at", "dose"]).unwrap();
    assert_near(end.wrt("on").unwrap().c, -(on - 1.0_f64).exp(), 1e-7);
    assert_near(end.wrt("at").unwrap().c, dose * (1.0 + at) * (at - 1.0_f64).exp(), 1e-7);
    assert_near(end.wrt("dose").unwrap().c, at * (at - 1.0_f64).exp(), 1e-7);
}

#[test]
fn an_event_on_an_algebraic_state_has_its_jump_term() {
    let level = 2.0;
    let model = ode_system! {
        state x, z;
        dx/dt = 1;
        0 = z - x - t^2;
        when z > level { x = -z*t; }
    };
    let exact = |level: f64| {
        let root = (0.25 + level).sqrt() - 0.5;
        -level * root + (1.2 - root)
    };
    for method in stiff_methods() {
        let ivp = Ivp::new(&model, [0.0, 0.0], 0.0..1.2).method(method).rtol(1e-9);
        let end = ivp.end_sensitivities(["level"]).unwrap();
        assert_near(end.wrt("level").unwrap().x, slope(|d| exact(level + d)), 1e-6);
        assert_near(end.wrt("level").unwrap().z, slope(|d| exact(level + d)), 1e-6);
    }
}

#[test]
fn a_held_branch_may_leave_its_domain() {
    let k = 1.0;
    let model = ode_system! { dx/dt = -1; dm/dt = if x > 0 { k*x^1.5 } else { 0 }; };
    let end = end(&model, [1.0, 0.0], 2.0, &["k", "x"]).unwrap();
    assert_near(end.wrt("k").unwrap().m, 0.4, 1e-7);
    assert_near(end.wrt("x").unwrap().m, 1.0, 1e-6);
}

#[test]
fn at_a_stop_the_derivative_is_that_at_a_fixed_time() {
    let k = 2.0;
    let model = ode_system! { dc/dt = -k*c; when c < 0.5 { stop; } };
    let result =
        Ivp::new(&model, [1.0], 0.0..9.0).method(AnyMethod::new(Tsit5)).sensitivities(["k"]);
    assert_near(result.unwrap().wrt("k").unwrap().last().c, -0.5 * 2_f64.ln() / k, 1e-6);
}

#[test]
fn roots_that_coincide_are_refused_only_if_they_would_part() {
    let (first, second, rate) = (1.0, 1.0, 1.0);
    let model = ode_system! { dx/dt = rate*(t > first)*(t > second); };
    let error = end(&model, [0.0], 2.0, &["first"]).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Simultaneous { .. }), "{error}");
    assert_near(end(&model, [0.0], 2.0, &["rate"]).unwrap().wrt("rate").unwrap().x, 1.0, 1e-9);

    let nested = ode_system! { dx/dt = 1; dz/dt = if x > first { if x > second { 1 } else { 0 } } else { 0 }; };
    let error = end(&nested, [0.0, 0.0], 2.0, &["first"]).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Simultaneous { .. }), "{error}");
    let apart = ode_system! { dx/dt = (t > first); dz/dt = 3*(t > second); };
    let both = end(&apart, [0.0, 0.0], 2.0, &["first", "second"]).unwrap();
    assert_eq!(both.wrt("first").unwrap().to_values(), [-1.0, 0.0]);
    assert_eq!(both.wrt("second").unwrap().to_values(), [0.0, -3.0]);
}

#[test]
fn a_grazed_jump_is_refused() {
    let level = 1.0 - 1e-10;
    let model = ode_system! { dx/dt = v; dv/dt = -2; when x > level { v = v - 1; } };
    let error = end(&model, [0.0, 2.0], 2.0, &["level"]).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Grazing { .. }), "{error}");
    assert_near(error.time().unwrap(), 1.0, 1e-3);
}

#[test]
fn a_grazed_switch_without_a_jump_does_no_harm() {
    let push = 1.0;
    let model = ode_system! { d2x/dt2 = push - if x > 0 { x } else { 0 }; };
    let end = end(&model, [0.0, 0.0], 1.0, &["push"]).unwrap();
    assert_near(end.wrt("push").unwrap().x, 1.0 - 1_f64.cos(), 1e-7);
}

#[test]
fn a_closure_that_changes_the_state_is_refused() {
    let model = from_fn(|_, &[c]| [-c]);
    let ivp = Ivp::new(&model, [1.0], 0.0..1.0).method(AnyMethod::new(Auto));
    let ivp = ivp.on_times([0.5]).change(|_, y: &mut [f64; 1]| y[0] *= 2.0);
    assert!(ivp.sensitivities(["y"]).unwrap_err().to_string().contains("`when` block"));
}

#[test]
fn non_negative_works_until_a_state_comes_to_rest() {
    let rate = 1.0;
    let model = ode_system! { dh/dt = -rate; dm/dt = h; };
    let run = |t: f64| {
        let ivp = Ivp::new(&model, [1.0, 0.0], 0.0..t).method(AnyMethod::new(Tsit5));
        ivp.non_negative(["h", "m"]).end_sensitivities(["rate"])
    };
    assert_near(run(0.5).unwrap().wrt("rate").unwrap().m, -0.125, 1e-9);
    let error = run(2.0).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Unsupported { option: "non_negative", .. }));
    assert_near(error.time().unwrap(), 1.0, 1e-6);
}

#[test]
fn a_switch_in_a_cell_has_its_jump_term() {
    let level = 0.5;
    let cells = ode_system! {
        state c[2] = 2 - i for i in 0..2;
        dc[i]/dt = if c[i] > level { -c[i] } else { -1.2*c[i] } for i in 0..2;
    };
    let exact = |level: f64| level * (-1.2 * (1.0 + level.ln())).exp();
    let end = end(&cells, cells.initial_state(), 1.0, &["level"]).unwrap();
    assert_near(end.wrt("level").unwrap().c[1], slope(|d| exact(level + d)), 1e-7);
}

#[test]
fn the_cut_of_atan2_has_its_jump_term() {
    let model = ode_system! { dy/dt = -1; dz/dt = atan2(y, -1); };
    for y0 in [0.3, 0.7, 1.0, 1.9] {
        let exact = f64::atan2(y0, -1.0) - f64::atan2(y0 - 2.0, -1.0);
        assert_near(end(&model, [y0, 0.0], 2.0, &["y"]).unwrap().wrt("y").unwrap().z, exact, 1e-7);
    }
}

fn stepped(c: f64) -> f64 {
    if c > 0.5 { -c } else { -3.0 * c }
}

#[test]
fn a_jump_in_rust_code_is_refused() {
    let (called, closure) =
        (ode_system! { dc/dt = self::stepped(c); }, from_fn(|_, &[c]| [stepped(c)]));
    for method in methods() {
        let ivp = Ivp::new(&called, [1.0], 0.0..1.0).method(method.clone());
        let error = ivp.end_sensitivities(["c"]).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::HiddenJump { state, .. } if state == "c"));
        assert_near(error.time().unwrap(), 2_f64.ln(), 0.05);
        let error = Ivp::new(&closure, [1.0], 0.0..1.0).method(method).end_sensitivities(["y"]);
        assert!(matches!(error.unwrap_err().kind(), ErrorKind::HiddenJump { .. }));
    }
    let error = Ivp::new(&called, [1.0], 0.0..1.0).end_sensitivities(["c"]).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::HiddenJump { .. }), "{error}");
}

#[test]
fn corners_jumps_in_time_and_rounding_at_rest_are_not_taken_for_such_jumps() {
    let level = 0.5;
    let cells = ode_system! {
        state c[2] = 2 - i for i in 0..2;
        dc[i]/dt = if c[i] > level { -c[i] } else { -level } for i in 0..2;
    };
    let exact = |level: f64| -level * level.ln();
    let end = end(&cells, cells.initial_state(), 1.0, &["level"]).unwrap();
    assert_near(end.wrt("level").unwrap().c[1], slope(|d| exact(level + d)), 1e-5);

    let closure = from_fn(|t, &[x, z]| [f64::from(t < 1.0) - x, 1e6 * (1.0 - z.exp())]);
    for method in stiff_methods() {
        let ivp = Ivp::new(&closure, [1.0, 1.0], 0.0..1e4).method(method);
        let result = ivp.sensitivities(["y[0]"]).unwrap();
        assert_near(result.wrt("y[0]").unwrap().at(2.0).unwrap()[0], (-2_f64).exp(), 1e-4);
    }
}
