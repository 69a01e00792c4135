//! Bad input and solutions that end: always an error that says what, when and where.

use crate::cases::{adaptive, every, stiff};
use ode_models::Robertson;
use ode_runtime::ErrorKind;
use ode_runtime::prelude::*;
use std::ops::ControlFlow;

ode_system! {
    struct Root;
    param k = 1;
    dx/dt = -x;
    dy/dt = k*sqrt(y);
}

#[test]
fn a_value_that_is_not_finite_is_named_at_once() {
    for case in every() {
        let message = |k: f64, y: f64| {
            let error =
                case.set(Ivp::new(&Root { k }, [1.0, y], 0.0..1.0), 0.1).solve().unwrap_err();
            assert!(error.partial().is_none_or(|partial| partial.stats().steps == 0), "{case}");
            error.to_string()
        };
        assert!(message(f64::NAN, 1.0).starts_with("`k` is NaN"));
        assert!(message(1.0, f64::INFINITY).starts_with("`y` is inf"));
        assert!(message(1.0, -1.0).starts_with("at t = 0: the equation for `y`"), "{case}");
    }
}

#[test]
fn a_bad_option_is_named() {
    let model = Root::default();
    let ivp = || Ivp::new(&model, [1.0, 1.0], 0.0..1.0);
    let mut cases = vec![
        ("rtol", ivp().rtol(1e-17)),
        ("rtol", ivp().rtol([1e-6; 3])),
        ("atol", ivp().atol([1e-6, -1.0])),
        ("atol", ivp().atol(f64::NAN)),
        ("max_steps", ivp().max_steps(0)),
        ("max_step", ivp().min_step(0.2).max_step(0.1)),
        ("max_step", ivp().step(0.1).max_step(0.1)),
        ("step", ivp().step(1e-30)),
        ("output_at", ivp().output_at([0.5, 0.2])),
        ("output_at", ivp().output_at([0.0; 0])),
        ("z", ivp().non_negative(["z"])),
        ("on_times", ivp().on_times([f64::NAN]).stop()),
        ("span", Ivp::new(&model, [1.0, 1.0], 0.0..f64::NAN)),
        ("span", Ivp::new(&model, [1.0, 1.0], 0.0..f64::INFINITY)),
        ("span", Ivp::new(&model, [1.0, 1.0], -f64::MAX..f64::MAX)),
    ];
    for bad in [-1.0, 0.0, f64::NAN] {
        cases.extend([("rtol", ivp().rtol(bad)), ("step", ivp().step(bad))]);
        cases.extend([("first_step", ivp().first_step(bad)), ("max_step", ivp().max_step(bad))]);
        cases
            .extend([("min_step", ivp().min_step(bad)), ("output_every", ivp().output_every(bad))]);
    }
    for (name, ivp) in cases {
        let message = ivp.solve().unwrap_err().to_string();
        assert!(message.contains(&format!("`{name}`")), "{name}: {message}");
    }
    let idle = ivp().method(Tsit5).step(0.1).rtol(1e-8).solve().unwrap_err();
    assert!(matches!(idle.kind(), ErrorKind::Unsupported { option: "rtol", .. }));
    assert!(ivp().method(Radau.with_order(7)).solve().is_err());
    assert!(ivp().method(Bdf.with_max_order(6)).solve().is_err());
}

#[test]
fn an_absolute_tolerance_of_zero_is_legal() {
    let chain = ode_system! { da/dt = -a; db/dt = a - b; dc/dt = b - c; dnone/dt = -none; };
    for case in adaptive() {
        let ivp = Ivp::new(&chain, [1.0, 0.0, 0.0, 0.0], 0.0..1.0).method(case.method.clone());
        let end =
            ivp.atol(0.0).rtol(1e-4).end_state().unwrap_or_else(|error| panic!("{case}: {error}"));
        case.close(end.c, 0.5 * (-1.0_f64).exp(), 1e-3);
    }
}

#[test]
fn a_solution_that_ends_is_an_error_there_with_the_part_computed() {
    let (square, drain) = (ode_system! { dy/dt = y^2; }, ode_system! { dh/dt = -2/h; });
    for case in adaptive() {
        for rtol in [1e-1, 1e-2, 1e-3, 1e-6] {
            let slack = 3.0 * f64::sqrt(rtol);
            let ivp = Ivp::new(&square, [1.0], 0.0..2.0).method(case.method.clone()).rtol(rtol);
            let error = ivp.solve().expect_err(&format!("{case} at {rtol}"));
            case.close(error.time().unwrap(), 1.0, slack);
            case.close(error.partial().unwrap().at(0.25).unwrap().y, 4.0 / 3.0, slack);
            assert!(error.to_string().contains("`y`"), "{case}: {error}");
            let ivp = Ivp::new(&drain, [5.0], 0.0..50.0).method(case.method.clone()).rtol(rtol);
            let error = ivp.end_state().expect_err(&format!("{case} at {rtol}"));
            case.close(error.time().unwrap(), 6.25, 6.25 * slack);
            assert!(error.partial().unwrap().stats().steps < 20_000, "{case}: {error}");
        }
    }
    for case in every().filter(|case| !case.adaptive) {
        let error = case
            .set(Ivp::new(&drain, [5.0], 0.0..50.0), 0.01)
            .end_state()
            .expect_err(&case.to_string());
        case.close(error.time().unwrap(), 6.25, 0.5);
    }
}

#[test]
fn robertson_stays_positive_to_the_end() {
    let model = Robertson::default();
    for case in stiff() {
        let ivp = Ivp::new(&model, [1.0, 0.0, 0.0], 0.0..1e11).method(case.method.clone());
        let end = ivp.rtol(1e-9).atol(1e-12).end_state().unwrap();
        case.close(end.a, 2.0833e-8, 2e-11);
        case.close(end.b, 8.3333e-14, 1e-16);
        case.close(end.c, 0.999_999_98, 1e-8);
    }
}

#[test]
fn an_explicit_method_reports_stiffness() {
    let model = Robertson::default();
    for method in [
        AnyMethod::new(Tsit5),
        AnyMethod::new(Vern9),
        AnyMethod::new(Adams),
        AnyMethod::new(BulirschStoer),
    ] {
        let error =
            Ivp::new(&model, [1.0, 0.0, 0.0], 0.0..1e11).method(method).end_state().unwrap_err();
        let message = error.to_string();
        assert!(message.contains("is stiff") && message.contains("`Rodas5P`"), "{message}");
        assert!(error.partial().unwrap().stats().steps <= 20_000);
    }
}

#[test]
fn a_long_oscillation_is_not_called_stiff() {
    let spring = ode_system! { dx/dt = v; dv/dt = -x; };
    let error = Ivp::new(&spring, [1.0, 0.0], 0.0..1e6)
        .method(Vern7)
        .max_steps(500)
        .end_state()
        .unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::StepLimit { .. }), "{error}");
}

#[test]
fn a_fixed_step_that_overflows_is_an_error() {
    let model = ode_system! { dy/dt = 10*y; };
    for case in every().filter(|case| !case.adaptive) {
        let error = case.set(Ivp::new(&model, [1e290], 0.0..10.0), 0.01).solve().unwrap_err();
        assert!(error.to_string().contains("`y`"), "{case}: {error}");
        assert!(error.partial().unwrap().states().all(|state| state.y.is_finite()), "{case}");
    }
}

#[test]
fn a_callback_can_cancel() {
    let stop_half_way = |progress: ode_runtime::Progress<'_, _>| {
        if progress.fraction < 0.5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let model = Root::default();
    let ivp = Ivp::new(&model, [1.0, 1.0], 0.0..1.0).method(Tsit5).step(0.125);
    let error = ivp.on_step(stop_half_way).solve().unwrap_err();
    assert_eq!((error.kind(), error.partial().unwrap().last_time()), (&ErrorKind::Cancelled, 0.5));
    let boxed: Box<dyn std::error::Error + Send + Sync> = error.into();
    assert_eq!(boxed.to_string(), "at t = 0.5: the callback cancelled the solve");
}

#[test]
fn chosen_states_stay_non_negative() {
    // x rests on zero from t = 1 until the feed exceeds the drain at t = 2.
    let model = ode_system! { dx/dt = max(t - 1, 0) - 1; dh/dt = -sqrt(h); };
    for case in every() {
        // The tank runs dry at t = 2√h0, where no iteration at a fixed step can converge.
        let (h0, h_end) = if case.adaptive { (1.0, 0.0) } else { (4.0, 0.25) };
        let ivp = case.set(Ivp::new(&model, [1.0, h0], 0.0..3.0), 0.003).non_negative(["x", "h"]);
        let solution = ivp.solve().unwrap_or_else(|error| panic!("{case}: {error}"));
        case.close(solution.last().x, 0.5, case.accuracy(0.003).max(1e-5));
        case.close(solution.last().h, h_end, case.accuracy(0.003).max(1e-5));
        let dense = (0..=300).map(|k| solution.at(f64::from(k) / 100.0).unwrap());
        assert!(dense.chain(solution.states()).all(|y| y.x >= 0.0 && y.h >= 0.0), "{case}");
    }
    let model = Robertson::default();
    for case in stiff() {
        let ivp = Ivp::new(&model, [1.0, 0.0, 0.0], 0.0..1e13).method(case.method.clone());
        let end = ivp.rtol(1e-2).atol(1e-4).non_negative(model.state_names()).end_state().unwrap();
        case.close(end.c, 1.0, 1e-2);
    }
    let error =
        Ivp::new(&model, [1.0, -1.0, 0.0], 0.0..1.0).non_negative(["b"]).solve().unwrap_err();
    assert!(error.to_string().contains("`b` is -1"), "{error}");
}

#[test]
fn a_saturated_drain_stops_at_zero_rather_than_pass_its_pole() {
    for km in [1e-6, 1e-8] {
        let drain = ode_system! { dx/dt = -x/(km + x); };
        for case in stiff() {
            let ivp = || Ivp::new(&drain, [1.0], 0.0..3.0).method(case.method.clone());
            case.close(ivp().end_state().unwrap().x, 0.0, 1e-8);
            case.close(ivp().non_negative(["x"]).end_state().unwrap().x, 0.0, 1e-8);
        }
    }
}

#[test]
fn a_floor_holds_backwards_in_time() {
    // Going back from 2, h falls to zero at t = 1.5, rests until t = 1, and rises by 1/2.
    let model = ode_system! { dh/dt = t - 1; };
    for case in stiff() {
        let ivp = Ivp::new(&model, [0.375], 2.0..0.0).method(case.method.clone());
        case.close(ivp.non_negative(["h"]).end_state().unwrap().h, 0.5, 1e-4);
    }
}

#[test]
fn the_cells_of_an_array_do_not_pass_a_pole() {
    let drained = ode_system! {
        state h[3], g[3];
        dh[i]/dt = -h[i]/(1e-6 + h[i]) for i in 0..3;
        dg[i]/dt = -g[i]/(1e-6 - g[i]) for i in 0..3;
    };
    let emptied = ode_system! { state h[2]; dh[i]/dt = -2/h[i] for i in 0..2; };
    for case in stiff() {
        let y0 = (vec![1.0, 2.0, 4.0], vec![-1.5, -0.5, -4.0]);
        let end = Ivp::new(&drained, y0, 0.0..3.0).method(case.method.clone()).end_state().unwrap();
        let expected = [0.0, 0.0, 1.0, 0.0, 0.0, -1.0];
        end.to_values().into_iter().zip(expected).for_each(|(y, exact)| case.close(y, exact, 1e-4));
        let ivp = Ivp::new(&emptied, vec![9.0, 5.0], 0.0..50.0).method(case.method.clone());
        case.close(ivp.rtol(1e-2).end_state().unwrap_err().time().unwrap(), 6.25, 0.5);
    }
}

#[test]
fn a_huge_but_finite_slope_does_not_freeze_a_state() {
    // With s = √x, t = -2 (s + ln(1 - s)), so s = 1/2 at this time.
    let (model, end) = (ode_system! { dx/dt = 1 - sqrt(x); }, 2.0 * 2.0_f64.ln() - 1.0);
    for case in stiff() {
        for x0 in [0.0, 1e-300, 1e-100, 1e-60, 1e-50, 1e-40, 1e-20] {
            let ivp = Ivp::new(&model, [x0], 0.0..end).method(case.method.clone());
            case.close(ivp.end_state().unwrap().x, 0.25, 2e-5);
        }
    }
}
