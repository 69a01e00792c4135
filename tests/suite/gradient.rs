//! Gradients in reverse mode, against closed forms and against forward sensitivities.

use crate::sensitivity::{assert_near, methods, stiff_methods};
use ode_runtime::prelude::*;
use ode_runtime::{ErrorKind, Gradient};
use std::ops::Range;

fn ivp<'a, M: Model>(
    model: &'a M,
    y0: &M::State,
    span: &Range<f64>,
    method: &AnyMethod,
) -> Ivp<'a, M, AnyMethod> {
    Ivp::new(model, y0.clone(), span.clone()).method(method.clone()).rtol(1e-9).atol(1e-11)
}

/// Asserts that the gradient of every state is what forward sensitivities give, and tells whether all came from the adjoint.
#[track_caller]
fn agrees_by<M: Model>(
    model: &M,
    y0: M::State,
    span: Range<f64>,
    names: &[&str],
    method: &AnyMethod,
) -> bool {
    let forward = ivp(model, &y0, &span, &AnyMethod::new(Auto))
        .rtol(1e-12)
        .atol(1e-13)
        .end_sensitivities(names)
        .unwrap();
    let mut used_adjoint = true;
    for (i, state) in model.state_names().iter().enumerate() {
        let found = ivp(model, &y0, &span, method).gradient(state, names).unwrap();
        let pairs =
            found.iter().zip(forward.iter()).map(|(found, (_, expected))| (found, expected));
        for ((name, found), expected) in
            pairs.chain([(("nothing", found.value()), forward.state())])
        {
            let expected = expected.to_values()[i];
            let is_close = (found - expected).abs() <= 2e-6 * (expected.abs() + 1e-2);
            assert!(is_close, "{method:?}: {state} by {name} is {found}, not {expected}");
        }
        used_adjoint &= found.used_adjoint();
    }
    used_adjoint
}

#[track_caller]
fn agrees<M: Model>(model: &M, y0: M::State, span: Range<f64>, names: &[&str]) -> bool {
    agrees_by(model, y0, span, names, &AnyMethod::new(Auto))
}

ode_system! {
    struct Chain;
    param n: usize = 6, feed = 0, omega = 40;
    param k[n] = 1 + i/4 for i in 0..n;
    state c[n] = if i == 0 { k[0] } else { 0 } for i in 0..n;
    dc[0]/dt = feed*sin(omega*t) - k[0]*c[0];
    dc[i]/dt = k[i-1]*c[i-1] - k[i]*c[i] for i in 1..n;
    pub let flow = k[0]*c[0];
}

#[test]
fn the_default_call_meets_a_closed_form_in_either_mode() {
    let chain = Chain::default();
    let gradient = |names: &[&str]| {
        Ivp::new(&chain, chain.initial_state(), 0.0..2.0).gradient("flow", names).unwrap()
    };
    // The flow is k0^2 exp(-k0 t). The feed is zero, so the solution's steps know nothing of its waves.
    let (decay, omega) = ((-2.0_f64).exp(), chain.omega);
    let by_feed =
        ((2.0 * omega).sin() - omega * (2.0 * omega).cos() + omega * decay) / (1.0 + omega * omega);
    let (reverse, forward) =
        (gradient(&["k", "feed", "c[0]"]), gradient(&["k[0]", "feed", "c[0]"]));
    assert!(reverse.used_adjoint() && !forward.used_adjoint());
    for g in [&reverse, &forward] {
        assert_near(g.value(), decay, 1e-5);
        assert!(g.wrt("k[0]").unwrap().abs() < 1e-5);
        assert_near(g.wrt("feed").unwrap(), by_feed, 1e-5);
        assert_near(g.wrt("c[0]").unwrap(), decay, 1e-5);
    }
    assert_eq!((reverse.wrt("k[3]").unwrap(), reverse.as_slice().len()), (0.0, 8));
}

#[test]
fn every_method_leads_to_the_same_gradient_in_either_direction() {
    let chain = Chain { feed: 2.0, omega: 3.0, n: 3, k: vec![1.0, 2.0, 0.5] };
    for method in methods().into_iter().chain([AnyMethod::new(Taylor)]) {
        for span in [0.0..2.0, 1.0..0.0, 1.0..1.0] {
            assert!(agrees_by(
                &chain,
                chain.initial_state(),
                span,
                &["k", "feed", "omega", "c[1]"],
                &method
            ));
        }
    }
}

#[test]
fn a_solution_at_rest_has_derivatives_that_move() {
    let chain = Chain::default();
    let rest = ChainState { c: vec![0.0; 6] };
    assert!(agrees(&chain, rest, 0.0..5.0, &["c", "feed"]));
}

#[test]
fn wrong_names_and_options_are_errors() {
    let chain = Chain::default();
    let ivp = || ivp(&chain, &chain.initial_state(), &(0.0..1.0), &AnyMethod::new(Auto));
    for (of, by) in [("flo", "k"), ("c", "k"), ("flow", "kk"), ("flow", "k[6]"), ("k[0]", "k")] {
        assert!(matches!(
            ivp().gradient(of, [by]).unwrap_err().kind(),
            ErrorKind::UnknownName { .. }
        ));
    }
    assert!(ivp().gradient("flow", ["k"]).unwrap().wrt("feed").is_err());
    assert!(ivp().gradient("flow", [""; 0]).is_err());
    assert!(ivp().output_every(0.1).gradient("flow", ["k"]).is_err());
    assert!(ivp().on_times([0.5]).change(|_, y| y.c[0] = 1.0).gradient("flow", ["k"]).is_err());
    let error = ivp().max_steps(2).gradient("flow", ["k"]).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::StepLimit { .. }), "{error}");
}

#[test]
fn a_stiff_solution_has_layers_at_both_ends_of_a_huge_span() {
    let model = ode_models::Robertson::default();
    let names = [model.parameter_names(), model.state_names()].concat();
    for (end, method) in [40.0, 1e5, 1e11, 1e3].into_iter().zip(stiff_methods()) {
        let ivp = || ivp(&model, &model.initial_state(), &(0.0..end), &method).atol(1e-22);
        let forward = ivp().end_sensitivities(&names).unwrap();
        for (i, state) in model.state_names().iter().enumerate().take(2) {
            let found = ivp().gradient(state, &names).unwrap();
            assert!(found.used_adjoint());
            for (name, slope) in found.iter().take(3) {
                assert_near(slope / forward.wrt(name).unwrap().to_values()[i], 1.0, 1e-5);
            }
        }
    }
}

#[test]
fn a_grid_with_flow_has_the_transposed_matrix_of_its_own_band() {
    ode_system! {
        struct Pipe;
        param n: usize = 40, speed = 3;
        param k[n] = 0.2 + i/n for i in 0..n;
        state u[n] = sin(3*i/n) for i in 0..n;
        let flux[i] = speed*u[i] - n*k[i]*(u[(i+1) % n] - u[i]) for i in 0..n;
        let mean = sum(u[i]^2 for i in 0..n)/n;
        du[i]/dt = n*(flux[(i-1) % n] - flux[i]) - mean*(if i > 1 { u[i-2] } else { 0 }) for i in 0..n;
    }
    let (pipe, names) = (Pipe::default(), ["speed", "k[0]", "k[17]", "u[39]"]);
    let ivp =
        || Ivp::new(&pipe, pipe.initial_state(), 0.0..0.3).method(AnyMethod::new(Auto)).rtol(1e-7);
    let (found, forward) =
        (ivp().gradient("u[7]", names).unwrap(), ivp().end_sensitivities(names).unwrap());
    assert!(found.used_adjoint());
    found
        .iter()
        .for_each(|(name, slope)| assert_near(slope, forward.wrt(name).unwrap().u[7], 1e-6));
}

#[test]
fn events_switches_and_discrete_variables_have_their_jump_terms() {
    ode_system! {
        struct Hybrid;
        param g = 9.81, e = 0.8, level = 0.4, push = 2, on = 0.3, period = 0.35, wait = 0.12, last = 9;
        state y = 1, v = 0, m = 0;
        discrete held = 0.5, next = period, landed = 0;
        dy/dt = v;
        dv/dt = push*(y < level) + held*(t > on) - g;
        dm/dt = if y > 0.7 { (y - 0.7)^1.5 } else { 0 } - m;
        when y < 0 { v = -e*v; landed = t; }
        when t >= next { held = y*t; next += period; }
        when v > 0 after wait*(1 + m) { m += v; }
        when t > last { stop; }
    }
    let names = ["g", "e", "level", "push", "on", "period", "wait", "y", "v", "held"];
    for (method, last) in methods().iter().zip([9.0, 1.2].into_iter().cycle()) {
        let model = Hybrid { last, ..Hybrid::default() };
        assert!(agrees_by(&model, model.initial_state(), 0.0..1.5, &names, method));
    }
}

#[test]
fn cells_that_fire_together_may_be_parted() {
    ode_system! {
        struct Cells;
        param drive[3] = 2 for i in 0..3;
        param kick = 0;
        state v[3] = 0 for i in 0..3;
        state total = 0;
        dv[i]/dt = drive[i] - v[i] for i in 0..3;
        dtotal/dt = sum(v[i] for i in 0..3);
        when v[i] > 1 for i in 0..3 { v[i] = 0; total += kick*(i + 1)*total; }
    }
    let cells = Cells::default();
    assert!(agrees(&cells, cells.initial_state(), 0.0..2.0, &["drive", "kick", "v[1]"]));
    // Now the order matters, and the result has a corner where the cells fire together.
    let kicked = Cells { kick: 0.5, ..cells };
    let error = ivp(&kicked, &kicked.initial_state(), &(0.0..2.0), &AnyMethod::new(Auto));
    let error = error.gradient("total", ["drive", "kick"]).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Simultaneous { .. }), "{error}");
}

#[test]
fn algebraic_states_are_followed_through_events_and_switches() {
    ode_system! {
        struct Constrained;
        param level = 1.5, a = 0.7, b = 0.4, on = 0.2;
        state x = a, w = 1, z = 0;
        dx/dt = 1 + b*z*w;
        dw/dt = -z*w;
        0 = z + a*z^3 - x - t^2 - b*(t > on);
        when z > level { x = -z*t*b; w += z; }
    }
    let model = Constrained::default();
    for method in stiff_methods() {
        assert!(agrees_by(
            &model,
            model.initial_state(),
            0.0..1.7,
            &["level", "a", "b", "on", "w"],
            &method
        ));
    }
}

#[test]
fn a_singular_mass_matrix_keeps_its_charge() {
    ode_system! {
        struct HighPass;
        param C = 0.5, R = 1.5, V = 2, on = 1;
        state a = 0.2, b = -0.2;
        C*(da/dt - db/dt) = (V*(t > on) - a)/R;
        C*(db/dt - da/dt) = -b/R - b^3;
        when t > 2*on { a += V*b; }
    }
    let model = HighPass::default();
    assert!(agrees(&model, model.initial_state(), 0.0..3.0, &["C", "R", "V", "on", "a"]));
}

#[test]
fn roots_at_zero_narrow_pulses_and_branches_not_taken_do_no_harm() {
    ode_system! {
        struct Awkward;
        param drag = 0.3, g = 2, height = 50, at = 1.3, power = 2.5;
        state u = 0, v = 0, c = 0, m = 0;
        let speed = sqrt(u^2 + v^2);
        du/dt = 1 - drag*speed*u;
        dv/dt = g - drag*speed*v;
        dc/dt = height*exp(-((t - at)/0.004)^2) - c*sqrt(c);
        dm/dt = u^power + if u > 0.5 { ln(u - 0.4) } else { 0 };
    }
    let model = Awkward::default();
    assert!(agrees(
        &model,
        model.initial_state(),
        0.0..3.0,
        &["drag", "g", "height", "at", "power"]
    ));
}

#[test]
fn what_the_adjoint_does_not_follow_is_left_to_forward_mode() {
    ode_system! {
        struct Friction;
        param force = 0.5, mu = 1, level = 9;
        state x = 0, v = 1;
        dx/dt = v;
        dv/dt = force - mu*signum(v);
        when x > level { x = 0; }
    }
    let (model, names) = (Friction::default(), ["force", "mu", "level", "x", "v"]);
    assert!(agrees(&model, model.initial_state(), 0.0..1.0, &names));
    assert!(!agrees(&model, model.initial_state(), 0.0..3.0, &names));
    let ivp = |model, end| {
        ivp(model, &FrictionState { x: 0.0, v: 1.0 }, &(0.0..end), &AnyMethod::new(Auto))
    };
    assert!(!ivp(&model, 1.0).step(0.1).gradient("x", names).unwrap().used_adjoint());
    // The mass stops at x = 1, so it only grazes this level.
    let grazed = Friction { level: 1.0 - 1e-12, ..model };
    let error = ivp(&grazed, 3.0).gradient("x", names).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Grazing { .. }), "{error}");
}

fn stepped(c: f64) -> f64 {
    if c > 0.5 { -c } else { -3.0 * c }
}

#[test]
fn a_jump_in_rust_code_and_a_state_on_its_floor_are_refused() {
    let (a, b) = (1.0, 0.2);
    let model = ode_system! { dc/dt = a*self::stepped(c); dh/dt = -b; };
    let (y0, names) = ([1.0, 0.1].into(), ["a", "b", "c", "h"]);
    assert!(agrees(&model, y0, 0.0..0.6, &names));
    let ivp = |end| ivp(&model, &y0, &(0.0..end), &AnyMethod::new(Auto));
    let error = ivp(1.0).gradient("c", names).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::HiddenJump { .. }), "{error}");
    assert!(ivp(0.4).non_negative(["h"]).gradient("h", names).unwrap().used_adjoint());
    let error = ivp(0.6).non_negative(["h"]).gradient("h", names).unwrap_err();
    assert!(
        matches!(error.kind(), ErrorKind::Unsupported { option: "non_negative", .. }),
        "{error}"
    );
}

#[test]
fn a_long_solution_is_solved_again_from_checkpoints() {
    ode_system! {
        struct Many;
        param n: usize = 2000, dose = 0.5, wait = 0.6;
        param k[n] = 1 + i/n for i in 0..n;
        state c[n] = 1 for i in 0..n;
        discrete given = 0;
        dc[i]/dt = given - k[i]*c[i] for i in 0..n;
        when t > 0.2 after wait { given = dose; }
    }
    let (many, mut observed) = (Many::default(), 0);
    let ivp = Ivp::new(&many, many.initial_state(), 0.0..1.0)
        .method(AnyMethod::new(Tsit5))
        .max_step(2e-3);
    let counted = ivp.on_step(|_| {
        observed += 1;
        std::ops::ControlFlow::Continue(())
    });
    let g = counted.gradient("c[0]", ["k", "dose", "wait"]).unwrap();
    assert!(g.used_adjoint() && observed > 900, "{observed}");
    let rise = 1.0 - (-0.2_f64).exp();
    assert_near(g.wrt("dose").unwrap(), rise, 1e-8);
    assert_near(g.wrt("wait").unwrap(), -0.5 * (1.0 - rise), 1e-8);
    assert_near(g.wrt("k[0]").unwrap(), 0.5 * (0.2 * (1.0 - rise) - rise) - (-1.0_f64).exp(), 1e-8);
}

#[test]
fn a_sum_of_squares_has_the_slopes_of_its_values() {
    let (first, second) = (Chain::default(), Chain { feed: 1.0, omega: 2.0, ..Chain::default() });
    let few = Experiment::new(&first, first.initial_state(), 0.0..3.0)
        .measure("c[5]", [2.5, 1.0, 2.5], [0.1, 0.0, 0.2])
        .measure_weighted("flow", [0.0, 1.0], [0.9, 0.4], [3.0, 2.0]);
    let times: Vec<f64> = (1..=30).map(|k| 0.1 * f64::from(k)).collect();
    let many = Experiment::new(&second, second.initial_state(), 0.0..3.0)
        .measure("c[2]", &times, [0.2; 30])
        .estimate(["c[1]"]);
    let objective =
        Fit::new(few).experiment(many).estimate(["k"]).rtol(1e-11).sum_of_squares().unwrap();
    assert_eq!((objective.names()[6].as_str(), objective.start()[1]), ("c[1]#1", 1.25));

    let x = [0.7, 1.1, 2.0, 1.3, 0.9, 1.6, 0.3];
    let g: Gradient = objective.gradient(&x).unwrap();
    assert!(g.used_adjoint());
    assert_near(g.value(), objective.value(&x).unwrap(), 1e-9);
    for (k, &slope) in g.as_slice().iter().enumerate() {
        let [above, below] = [1e-4, -1e-4].map(|d| {
            let mut moved = x;
            moved[k] += d;
            objective.value(&moved).unwrap()
        });
        assert_near(slope, (above - below) / 2e-4, 1e-6);
    }
    assert!(objective.value(&x[1..]).is_err() && objective.gradient(&[f64::NAN; 7]).is_err());
}
