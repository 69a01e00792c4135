//! Derivatives by parameters and initial values, against closed forms and differences.

use crate::methods::all_methods;
use ode_runtime::ErrorKind;
use ode_runtime::prelude::*;

ode_system! {
    struct Robertson;
    param k1 = 0.04, k2 = 3e7, k3 = 1e4;
    state a = 1, b = 0, c = 0;
    da/dt = -k1*a + k3*b*c;
    db/dt = k1*a - k3*b*c - k2*b^2;
    dc/dt = k2*b^2;
}

ode_system! {
    struct Forced;
    param k = 2, w = 3, c0 = 1.5, gain = 1;
    state c = 2*c0;
    dc/dt = -k*c + gain*sin(w*t);
}

impl Forced {
    fn exact(&self, t: f64) -> f64 {
        let Self { k, w, c0, gain } = *self;
        let wave = |t: f64| gain * (k * (w * t).sin() - w * (w * t).cos()) / (k * k + w * w);
        (2.0 * c0 - wave(0.0)) * (-k * t).exp() + wave(t)
    }

    fn exact_derivative(&self, name: &str, t: f64) -> f64 {
        slope(|d| {
            let mut moved = *self;
            *match name {
                "k" => &mut moved.k,
                "w" => &mut moved.w,
                "c0" => &mut moved.c0,
                _ => &mut moved.gain,
            } += d;
            moved.exact(t)
        })
    }
}

/// The derivative at zero of a smooth function, to about eleven digits.
pub fn slope(f: impl Fn(f64) -> f64) -> f64 {
    (8.0 * (f(1e-4) - f(-1e-4)) - (f(2e-4) - f(-2e-4))) / 12e-4
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} ± {tolerance}");
}

pub fn stiff_methods() -> Vec<AnyMethod> {
    vec![AnyMethod::new(Auto), AnyMethod::new(Rodas5P), AnyMethod::new(Radau), AnyMethod::new(Bdf)]
}

pub fn methods() -> Vec<AnyMethod> {
    let explicit = [AnyMethod::new(Tsit5), AnyMethod::new(Dop853), AnyMethod::new(Vern7)];
    stiff_methods().into_iter().chain(explicit).collect()
}

fn check_forced(method: impl Method, names: &[&str]) {
    let model = Forced::default();
    let ivp = Ivp::new(&model, model.initial_state(), 0.0..2.0).method(method);
    let result = ivp.rtol(1e-9).atol(1e-11).sensitivities(names).unwrap();
    assert_eq!(result.iter().map(|entry| entry.0).collect::<Vec<_>>(), names);
    assert_near(result.solution().last().c, model.exact(2.0), 1e-7);
    for (name, derivative) in result.iter() {
        assert_eq!(derivative.times(), result.solution().times());
        for t in [0.0, 0.37, 1.21, 2.0] {
            assert_near(derivative.at(t).unwrap().c, model.exact_derivative(name, t), 3e-7);
        }
    }
}

#[test]
fn adaptive_methods_match_the_closed_form_between_its_points_too() {
    for method in methods() {
        check_forced(method, &["k", "w", "c0", "gain"]);
    }
}

#[test]
fn every_method_gives_the_derivative_about_as_well_as_the_state() {
    let model = Forced::default();
    for entry in all_methods() {
        let ivp = Ivp::new(&model, model.initial_state(), 0.0..1.0).method(entry.method);
        let ivp = if entry.adaptive { ivp } else { ivp.step(2e-3) };
        let at = ivp.sensitivities(["k", "w"]).unwrap().at(0.7771).unwrap();
        let allowed = 1e-5 + 5.0 * (at.state().c - model.exact(0.7771)).abs();
        for (name, derivative) in at.iter() {
            let error = (derivative.c - model.exact_derivative(name, 0.7771)).abs();
            assert!(error < allowed, "{}: {error} by {name}", entry.label);
        }
    }
}

#[test]
fn methods_compiled_with_the_model_match_the_closed_form() {
    for names in [&["w"][..], &["c0", "k", "w"]] {
        check_forced(Auto, names);
        check_forced(Rodas5P, names);
        check_forced(Radau, names);
        check_forced(Bdf, names);
    }
}

#[test]
fn rosenbrock_steps_keep_their_order_in_the_derivatives() {
    fn order(error: impl Fn(f64) -> f64) -> f64 {
        (error(0.05) / error(0.025)).abs().log2()
    }
    let k = 1.0;
    let model = ode_system! { dc/dt = -k*t*c^2; };
    let ivp = |h| Ivp::new(&model, [1.0], 0.0..1.0).step(h);
    // c = 1/(1/c0 + k t²/2)
    let inlined = |h| ivp(h).method(Rodas5P).end_sensitivities(["k"]).unwrap();
    let general = |h| ivp(h).method(AnyMethod::new(Rodas5P)).end_sensitivities(["k"]).unwrap();
    assert!(order(|h| inlined(h).wrt("k").unwrap().c + 2.0 / 9.0) > 4.5);
    assert!(order(|h| general(h).wrt("k").unwrap().c + 2.0 / 9.0) > 4.5);
}

#[test]
fn robertson_agrees_with_central_differences_of_tight_solves() {
    let model = Robertson::default();
    let ivp = |model| Ivp::new(model, [1.0, 0.0, 0.0], 0.0..1e3);
    let moved = |which: usize, by: f64| {
        let mut model = model;
        *[&mut model.k1, &mut model.k2, &mut model.k3][which] *= 1.0 + by;
        let ivp = Ivp::new(&model, [1.0, 0.0, 0.0], 0.0..1e3).method(AnyMethod::new(Radau));
        ivp.rtol(1e-12).atol(1e-18).end_state().unwrap().to_vector()
    };
    let names = ["k1", "k2", "k3"];
    let mut results = vec![ivp(&model).atol(1e-12).method(Rodas5P).end_sensitivities(names)];
    results.push(ivp(&model).atol(1e-12).end_sensitivities(names));
    for method in stiff_methods() {
        results.push(ivp(&model).atol(1e-12).method(method).end_sensitivities(names));
    }
    for (which, k) in [model.k1, model.k2, model.k3].into_iter().enumerate() {
        let expected = (moved(which, 1e-4) - moved(which, -1e-4)) / (2e-4 * k);
        for result in &results {
            let found = result.as_ref().unwrap().to_matrix();
            (0..3).for_each(|i| assert_near(found[(i, which)] / expected[i], 1.0, 5e-5));
        }
    }
}

#[test]
fn derivatives_are_under_error_control_where_the_state_is_at_rest() {
    let push = 0.0;
    let model = ode_system! { d2x/dt2 = push - 100*x; };
    let ivp = Ivp::new(&model, [0.0, 0.0], 0.0..3.0).method(AnyMethod::new(Tsit5));
    let end = ivp.end_sensitivities(["push", "x"]).unwrap();
    assert_near(end.wrt("push").unwrap().x, (1.0 - 30_f64.cos()) / 100.0, 1e-6);
    assert_near(end.wrt("x").unwrap().x, 30_f64.cos(), 1e-4);
}

#[test]
fn an_initial_value_given_by_hand_does_not_follow_the_parameters() {
    let model = Forced::default();
    let end = Ivp::new(&model, [5.0], 0.0..1.0).end_sensitivities(["c0", "c"]).unwrap();
    assert_eq!(end.wrt("c0").unwrap().c, 0.0);
    assert_near(end.wrt("c").unwrap().c, (-2.0_f64).exp(), 1e-6);
}

#[test]
fn powers_and_roots_at_zero_have_their_limits_as_derivatives() {
    let n = 2.0;
    let hill =
        ode_system! { dc/dt = 1; dE/dt = c^n/(1 + c^n); dr/dt = sqrt(c)*c - sqrt(z); dz/dt = 0; };
    // Simpson's rule for the integral of c² ln c/(1 + c²)² over [0, 1].
    let f = |c: f64| if c == 0.0 { 0.0 } else { c * c * c.ln() / (1.0 + c * c).powi(2) };
    let at = |i: i32| f(f64::from(i) / 2e3);
    let expected = (0..1000).map(|i| at(2 * i) + 4.0 * at(2 * i + 1) + at(2 * i + 2)).sum::<f64>();
    let ivp = || Ivp::new(&hill, [0.0; 4], 0.0..1.0).rtol(1e-8);
    let mut ends = vec![ivp().method(Rodas5P).end_sensitivities(["n", "c"])];
    ends.extend(methods().into_iter().map(|it| ivp().method(it).end_sensitivities(["n", "c"])));
    for end in ends.into_iter().map(Result::unwrap) {
        assert_near(end.wrt("n").unwrap().E, expected / 6e3, 1e-6);
        assert_near(end.wrt("c").unwrap().r, 1.0, 1e-6);
    }
}

#[test]
fn algebraic_states_start_and_stay_consistent() {
    let (k, total) = (0.5_f64, 3.0_f64);
    let model = ode_system! { state x, z; dx/dt = -k*x; 0 = z^2 + x - total; };
    for method in stiff_methods() {
        let ivp = Ivp::new(&model, [2.0, 1.5], 0.0..1.0).method(method).rtol(1e-8);
        let result = ivp.sensitivities(["k", "total", "x"]).unwrap();
        for t in [0.0, 0.4, 1.0] {
            let (x, at) = (2.0 * (-k * t).exp(), result.at(t).unwrap());
            let z = (total - x).sqrt();
            assert_near(at.wrt("k").unwrap().z, t * x / (2.0 * z), 1e-6);
            assert_near(at.wrt("total").unwrap().z, 0.5 / z, 1e-6);
            assert_near(at.wrt("x").unwrap().z, -x / (4.0 * z), 1e-6);
        }
    }
    let ivp = Ivp::new(&model, [2.0, 1.5], 0.0..1.0).method(AnyMethod::new(Auto));
    let error = ivp.sensitivities(["z"]).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::NoInitialValue { state, .. } if state == "z"));
}

#[test]
fn a_closure_has_derivatives_by_its_initial_values() {
    let model = from_fn(|t, &[c, m]| [-t * c * c, 1e4 * (c - m)]);
    for method in stiff_methods() {
        let ivp = Ivp::new(&model, [2.0, 2.0], 0.0..1.0).method(method);
        let result = ivp.sensitivities(["y"]).unwrap();
        assert_near(result.wrt("y[0]").unwrap().last()[0], 0.25, 1e-5);
        assert_near(result.wrt("y[1]").unwrap().last()[1], 0.0, 1e-8);
        assert!(result.solution().stats().steps < 400);
    }
}

#[test]
fn output_times_and_backward_spans_work() {
    let model = Forced::default();
    let ivp = Ivp::new(&model, model.initial_state(), 0.0..-1.0).output_every(0.25).rtol(1e-9);
    let result = ivp.sensitivities(["k"]).unwrap();
    assert_eq!(result.solution().times(), [0.0, -0.25, -0.5, -0.75, -1.0]);
    for (t, derivative) in result.wrt("k").unwrap().iter() {
        assert_near(derivative.c, model.exact_derivative("k", t), 1e-6);
    }
}

#[test]
fn wrong_names_are_errors_that_list_the_right_ones() {
    let model = Forced::default();
    let ivp = || Ivp::new(&model, model.initial_state(), 0.0..1.0);
    let error = ivp().sensitivities(["q"]).unwrap_err();
    assert_eq!(error.to_string(), "there is no `q` here; choose from [k, w, c0, gain, c]");
    let error = ivp().sensitivities([""; 0]).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::InvalidOption { .. }));
    let error = ivp().sensitivities(["k", "k"]).unwrap().wrt("w").unwrap_err();
    assert_eq!(error.to_string(), "there is no `w` here; choose from [k]");
}

#[test]
fn a_failure_keeps_the_solution_so_far() {
    let model = ode_system! { dy/dt = y^2; };
    let ivp = Ivp::new(&model, [1.0], 0.0..2.0).method(AnyMethod::new(Tsit5));
    let error = ivp.sensitivities(["y"]).unwrap_err();
    assert_near(error.time().unwrap(), 1.0, 1e-4);
    assert_near(error.partial().unwrap().at(0.5).unwrap().y, 2.0, 1e-5);
}

#[test]
fn array_models_have_derivatives_by_arrays_and_cells() {
    ode_system! {
        struct Chain;
        param n: usize = 3, k[n] = i + 1 for i in 0..n;
        state c[n] = if i == 0 { 1 } else { 0 } for i in 0..n;
        let rate[i] = k[i]*c[i] for i in 0..n;
        dc[0]/dt = -rate[0];
        dc[i]/dt = rate[i-1] - rate[i] for i in 1..n;
    }
    let second = |k0: f64, k1: f64| k0 * ((-k0).exp() - (-k1).exp()) / (k1 - k0);
    let model = Chain::default();
    for method in methods() {
        let ivp = Ivp::new(&model, model.initial_state(), 0.0..1.0).method(method).rtol(1e-8);
        let end = ivp.end_sensitivities(["k", "c[1]", "c[0]"]).unwrap();
        assert_near(end.wrt("k[0]").unwrap().c[1], slope(|d| second(1.0 + d, 2.0)), 1e-6);
        assert_near(end.wrt("k[1]").unwrap().c[1], slope(|d| second(1.0, 2.0 + d)), 1e-6);
        assert_near(end.wrt("c[1]").unwrap().c[1], (-2_f64).exp(), 1e-6);
        assert_near(end.wrt("c[0]").unwrap().c[1], second(1.0, 2.0), 1e-6);
        assert_eq!(end.to_matrix().shape(), (3, 5));
    }
}

#[test]
fn a_stiff_grid_has_the_derivative_of_its_decay() {
    let model = ode_models::Heat { n: 60, alpha: 0.5 };
    let rate = 4.0 * (61.0 * (std::f64::consts::PI / 122.0).sin()).powi(2);
    let ivp = Ivp::new(&model, model.initial_state(), 0.0..0.3).method(AnyMethod::new(Auto));
    let end = ivp.end_sensitivities(["alpha"]).unwrap();
    assert_near(end.wrt("alpha").unwrap().u[20] / end.state().u[20], -0.3 * rate, 1e-4);
}
