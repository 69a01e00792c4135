//! Constraints of index 2 and above.

use crate::coupled::close;
use crate::methods::{Entry, all_methods};
use crate::paper_forms::{Capacitors, Pendulum};
use ode_runtime::ErrorKind;
use ode_runtime::prelude::*;
use std::f64::consts::PI;

ode_system! {
    /// A mass on a circle, without gravity.
    pub struct Whirl;
    param L = 1, w = 1;
    state x = L, dx_dt = 0, y = 0, dy_dt = w*L, lambda = 0;
    d2x/dt2 = -lambda*x;
    d2y/dt2 = -lambda*y;
    0 = x^2 + y^2 - L^2;
}

#[test]
fn the_length_holds_over_a_thousand_periods() {
    let model = Pendulum::default();
    let solution = model.solve(model.initial_state(), 0.0..2804.2).unwrap();
    for state in solution.states() {
        close(state.x.hypot(state.y), 1.0, 1e-9);
        close(state.x * state.dx_dt + state.y * state.dy_dt, 0.0, 1e-8);
    }
    for t in (0..=20_000).map(|i| 0.140_21 * f64::from(i)) {
        let state = solution.at(t).unwrap();
        close(state.x.hypot(state.y), 1.0, 1e-6);
    }
}

#[test]
fn every_method_keeps_to_the_constraints() {
    let model = Whirl::default();
    for Entry { method, label, adaptive, .. } in all_methods() {
        let ivp = Ivp::new(&model, model.initial_state(), 0.0..3.0).method(method);
        let solution = if adaptive { ivp.rtol(1e-7) } else { ivp.step(1e-3) }.solve().unwrap();
        let end = solution.last();
        assert!((end.x.hypot(end.y) - 1.0).abs() < 1e-10, "{label}: {end:?}");
        assert!((end.y - 3.0_f64.sin()).abs() < 1e-2, "{label}: {end:?}");
        close(solution.first().lambda, 1.0, 1e-12);
    }
}

#[test]
fn algebraic_values_are_guesses() {
    let model = Capacitors::default();
    let first = model.solve([1.0, 1.0, 5.0, -7.0], 0.0..0.1).unwrap().first();
    assert_eq!((first.v1, first.v2), (1.0, 1.0));
    close(first.i1, -0.003125, 1e-14);
    close(first.i2, -0.006875, 1e-14);
}

#[test]
fn a_start_may_be_off_by_its_rounding_and_no_more() {
    let start = |y0: [f64; 4]| {
        Whirl::default().solve([y0[0], y0[1], y0[2], y0[3], 0.0], 0.0..0.1).map(|it| it.first())
    };
    for y0 in [[0.866, 0.5, -0.5, 0.866], [0.9239, 0.0, 0.3827, 0.0], [0.479, 0.0, 0.878, 0.0]] {
        let first = start(y0).unwrap();
        close(first.x.hypot(first.y), 1.0, 1e-10);
        close(first.x, y0[0], 1e-3);
    }
    for (y0, wanted) in [
        ([1.0, 0.0, 1.0, 0.0], 0),
        ([1.01, 0.0, 0.0, 0.0], 0),
        ([0.0; 4], 0),
        ([1.0, 0.1, 0.0, 1.0], 1),
    ] {
        let error = start(y0).unwrap_err();
        assert!(error.to_string().contains("`0 = x^2 + y^2 - L^2`"), "{error}");
        assert!(
            matches!(error.kind(), ErrorKind::ConstraintViolated { order, .. } if *order == wanted),
            "{error}"
        );
    }
}

#[test]
fn first_order_form_and_aliases_need_no_hand_work() {
    // The constraint is on copies of the coordinates, whose values are far from right.
    let model = ode_system! {
        state x = 1, y = 0, u = 0, v = 1, p = 0.8, q = 0.3, lambda = 0;
        dx/dt = u;
        dy/dt = v;
        du/dt = -lambda*p;
        dv/dt = -lambda*q;
        0 = p - x;
        0 = q - y;
        0 = p^2 + q^2 - 1;
    };
    let solution = Ivp::new(&model, model.initial_state(), 0.0..7.0).rtol(1e-9).solve().unwrap();
    close(solution.first().x, 1.0, 1e-12);
    close(solution.at(5.0).unwrap().q, 5.0_f64.sin(), 1e-6);
    close(solution.last().lambda, 1.0, 1e-6);
}

#[test]
fn any_index_is_reduced() {
    // The force that makes the fourth integral follow a path. The index is 5.
    let model = ode_system! {
        state a = 0, b = 1, c = 0, d = -1, force = 9;
        da/dt = b;
        db/dt = c;
        dc/dt = d;
        dd/dt = force;
        0 = a - sin(t);
    };
    let solution = Ivp::new(&model, model.initial_state(), 0.0..2.0).rtol(1e-9).solve().unwrap();
    close(solution.at(1.3).unwrap().force, 1.3_f64.sin(), 1e-8);
    close(solution.last().d, -(2.0_f64.cos()), 1e-12);
}

#[test]
fn a_nonlinear_unknown_is_left_to_the_implicit_methods() {
    let model = ode_system! {
        state x = 0, z = 3;
        dx/dt = z + z^3;
        0 = x - 10*t;
    };
    close(model.solve(model.initial_state(), 0.0..1.0).unwrap().last().z, 2.0, 1e-8);
}

#[test]
fn one_state_may_be_in_two_equations_of_motion() {
    let model = ode_system! {
        state x = 0, dx_dt = 0, tension = 0;
        2*d2x/dt2 = tension;
        3*d2x/dt2 = 10 - tension;
    };
    let end = model.solve(model.initial_state(), 0.0..1.0).unwrap().last();
    close(end.x, 1.0, 1e-7);
    close(end.tension, 4.0, 1e-7);
}

#[test]
fn a_chain_of_six_links_keeps_its_shape() {
    // All links lie on one ray, and turn about the origin as a rigid body would.
    let model = ode_system! {
        state x1 = 1, x2 = 2, x3 = 3, x4 = 4, x5 = 5, x6 = 6;
        state y1 = 0, y2 = 0, y3 = 0, y4 = 0, y5 = 0, y6 = 0;
        state dx1_dt = 0, dx2_dt = 0, dx3_dt = 0, dx4_dt = 0, dx5_dt = 0, dx6_dt = 0;
        state dy1_dt = 1, dy2_dt = 2, dy3_dt = 3, dy4_dt = 4, dy5_dt = 5, dy6_dt = 6;
        state f1 = 0, f2 = 0, f3 = 0, f4 = 0, f5 = 0, f6 = 0;
        d2x1/dt2 = f2*(x2 - x1) - f1*x1;        d2y1/dt2 = f2*(y2 - y1) - f1*y1;
        d2x2/dt2 = f3*(x3 - x2) - f2*(x2 - x1); d2y2/dt2 = f3*(y3 - y2) - f2*(y2 - y1);
        d2x3/dt2 = f4*(x4 - x3) - f3*(x3 - x2); d2y3/dt2 = f4*(y4 - y3) - f3*(y3 - y2);
        d2x4/dt2 = f5*(x5 - x4) - f4*(x4 - x3); d2y4/dt2 = f5*(y5 - y4) - f4*(y4 - y3);
        d2x5/dt2 = f6*(x6 - x5) - f5*(x5 - x4); d2y5/dt2 = f6*(y6 - y5) - f5*(y5 - y4);
        d2x6/dt2 = -f6*(x6 - x5);               d2y6/dt2 = -f6*(y6 - y5);
        1 = x1^2 + y1^2;
        1 = (x2 - x1)^2 + (y2 - y1)^2;
        1 = (x3 - x2)^2 + (y3 - y2)^2;
        1 = (x4 - x3)^2 + (y4 - y3)^2;
        1 = (x5 - x4)^2 + (y5 - y4)^2;
        1 = (x6 - x5)^2 + (y6 - y5)^2;
    };
    let end = Ivp::new(&model, model.initial_state(), 0.0..2.0).rtol(1e-8).end_state().unwrap();
    close(end.y6, 6.0 * 2.0_f64.sin(), 1e-5);
    close(end.f1, 21.0, 1e-4);
}

ode_system! {
    /// It whirls between two walls at 60 degrees on either side, and leaves each at `e` times its speed.
    struct Rattle;
    param e = 0.5, sideways = 1;
    state x = 1, dx_dt = 0, y = 0, dy_dt = 1, lambda = 0;
    d2x/dt2 = -lambda*x;
    d2y/dt2 = -lambda*y;
    0 = x^2 + y^2 - 1;
    when x < 0.5 { dx_dt *= -e; dy_dt *= -e*sideways; }
}

#[test]
fn multipliers_are_found_again_after_an_event() {
    let model = Rattle::default();
    for ivp in [
        Ivp::new(&model, model.initial_state(), 0.0..6.0).rtol(1e-9),
        Ivp::new(&model, model.initial_state(), 0.0..6.0).step(0.02),
    ] {
        let solution = ivp.solve().unwrap();
        let [first, second] = solution.events() else { panic!("{:?}", solution.events()) };
        close(first.t, PI / 3.0, 1e-7);
        close(first.after.lambda, 0.25, 1e-7);
        close(second.t, 5.0 * PI / 3.0, 1e-6);
    }
    let ivp = Ivp::new(&model, model.initial_state(), 0.0..2.0).rtol(1e-9);
    // The angle is π/3 - e (t - π/3).
    let angle = PI / 3.0 - 0.5 * (2.0 - PI / 3.0);
    close(
        ivp.end_sensitivities(["e"]).unwrap().wrt("e").unwrap().y,
        -angle.cos() * (2.0 - PI / 3.0),
        1e-6,
    );
}

#[test]
fn an_event_or_a_switch_cannot_break_a_constraint() {
    let model = Rattle { sideways: 0.5, ..Default::default() };
    let error = model.solve(model.initial_state(), 0.0..6.0).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::ConstraintViolated { order: 1, .. }), "{error}");
    close(error.time().unwrap(), PI / 3.0, 1e-5);

    let step = ode_system! { state v = 0, i = 0; dv/dt = i; 0 = v - (t > 1); };
    let error = step.solve(step.initial_state(), 0.0..2.0).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::ConstraintViolated { order: 0, .. }), "{error}");
    assert_eq!(error.time(), Some(1.0));

    let ramp = ode_system! { state v = 0, i = 0; dv/dt = i; 0 = v - max(t - 1, 0); };
    let solution = ramp.solve(ramp.initial_state(), 0.0..2.0).unwrap();
    close(solution.at(0.9).unwrap().i, 0.0, 1e-12);
    close(solution.at(1.1).unwrap().i, 1.0, 1e-12);
}

#[test]
fn sensitivities_stay_tangent_to_the_constraints() {
    let model = Whirl { L: 2.0, w: 1.5 };
    let derivatives = Ivp::new(&model, model.initial_state(), 0.0..4.0)
        .rtol(1e-9)
        .sensitivities(["L", "w"])
        .unwrap();
    let at = derivatives.at(3.0).unwrap();
    close(at.wrt("L").unwrap().x, 4.5_f64.cos(), 1e-6);
    close(at.wrt("w").unwrap().x, -6.0 * 4.5_f64.sin(), 1e-6);
    close(at.wrt("w").unwrap().lambda, 3.0, 1e-6);
    // These numbers do not follow the length, so no other length can be solved from them.
    let error =
        Ivp::new(&model, [0.0, 1.0, 2.0, 0.0, 0.0], 0.0..1.0).sensitivities(["L"]).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Unsupported { .. }), "{error}");
}

#[test]
fn a_length_is_fitted() {
    let (model, times) = (Whirl::default(), [0.3, 0.8, 1.5]);
    let experiment = Experiment::new(&model, model.initial_state(), 0.0..2.0);
    let experiment = experiment.measure("y", times, times.map(|t| 1.3 * (0.8 * t).sin()));
    let fitted = Fit::new(experiment).estimate(["L", "w"]).solve().unwrap();
    close(fitted.estimate("L").unwrap().value, 1.3, 1e-5);
    close(fitted.estimate("w").unwrap().value, 0.8, 1e-5);
}

#[test]
fn analyses_that_vary_all_states_refuse_constraints() {
    let model = Whirl::default();
    let error = model.steady_state(model.initial_state()).unwrap_err();
    assert!(error.to_string().contains("constraint"), "{error}");
    let error =
        Ivp::new(&model, model.initial_state(), 0.0..1.0).non_negative(["x"]).solve().unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Unsupported { .. }), "{error}");
}

#[test]
fn an_event_is_allowed_the_error_of_its_step() {
    // At the lowest point x and dy/dt are both zero, so their own tolerances are far below that error.
    let model = ode_system! {
        state x = 1, dx_dt = 0, y = 0, dy_dt = 0, lambda = 0;
        d2x/dt2 = -lambda*x;
        d2y/dt2 = -lambda*y - 9.81;
        0 = x^2 + y^2 - 1;
        when x < 0 { dx_dt = -dx_dt; }
    };
    // Half a period, from the elliptic integral K(1/√2).
    let back = 2.0 * 1.854_074_677_301_372 / 9.81_f64.sqrt();
    for method in
        [AnyMethod::new(Auto), AnyMethod::new(Bdf), AnyMethod::new(Adams), AnyMethod::new(Tsit5)]
    {
        for rtol in [1e-3, 1e-6] {
            let ivp = Ivp::new(&model, model.initial_state(), 0.0..back).method(method.clone());
            close(ivp.rtol(rtol).end_state().unwrap().y, 0.0, 100.0 * rtol);
        }
    }
}

#[test]
fn a_start_is_put_on_the_constraint_however_loose_the_tolerance() {
    let model = ode_system! {
        state x = 1000001.3, dx_dt = 0, y = 0, dy_dt = 0, lambda = 0;
        d2x/dt2 = -lambda*(x - 1e6);
        d2y/dt2 = -lambda*y - 9.81;
        0 = (x - 1e6)^2 + y^2 - 1;
    };
    close(model.solve(model.initial_state(), 0.0..1e-3).unwrap().first().x, 1_000_001.0, 1e-6);
}

#[test]
fn a_part_may_have_no_mass() {
    let inertia = 0.0;
    let gear = ode_system! {
        state a = 0, da_dt = 0, b = 0, db_dt = 0, force = 0;
        inertia*d2a/dt2 = 1 - force;
        d2b/dt2 = force;
        0 = a - b;
    };
    close(gear.solve(gear.initial_state(), 0.0..2.0).unwrap().last().a, 2.0, 1e-9);
}

#[test]
fn a_branch_of_higher_index_is_named() {
    let model = ode_system! { state i, v; di/dt = 1 - v - i; 0 = if t < 1 { i } else { v }; };
    let error = model.solve([0.0, 0.0], 0.0..2.0).unwrap_err();
    assert!(
        matches!(error.kind(), ErrorKind::Inconsistent { state, .. } if state == "v"),
        "{error}"
    );
}
