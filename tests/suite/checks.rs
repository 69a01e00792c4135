//! The convergence study, the global error and the drift.

use crate::methods::all_methods;
use ode_models::*;
use ode_runtime::checks::{Device, Measure};
use ode_runtime::prelude::*;

#[test]
fn a_study_finds_the_order_with_and_without_the_solution_at_any_ratio_of_steps() {
    let model = ThreeTanks;
    let exact = |t: f64| [1.0, t, t * t / 2.0].map(|factor| factor * (-t).exp());
    for (method, order) in [(AnyMethod::new(Euler), 1.0), (AnyMethod::new(Rk4), 4.0)] {
        for end in [1.5, -1.5] {
            let ivp = || Ivp::new(&model, exact(0.0), 0.0..end).method(method.clone());
            let studies =
                [ivp().convergence([100, 130, 400]), ivp().convergence_to(exact, [100, 130])];
            for study in studies.map(Result::unwrap) {
                assert!((study.order().unwrap() - order).abs() < 0.05, "{study}");
            }
        }
    }
}

#[test]
fn a_study_measures_in_each_norm_and_prints_a_table() {
    // After N steps Euler lacks 1/N of each state.
    let model = ode_system! { da/dt = 6*t; db/dt = -8*t; };
    let ivp = Ivp::new(&model, [0.0, 0.0], 0.0..1.0).method(Euler);
    let study = ivp.convergence_to(|t| [3.0 * t * t, -4.0 * t * t], [2, 4]).unwrap();
    for (measure, error) in [(Measure::One, 1.75), (Measure::Two, 1.25), (Measure::Max, 1.0)] {
        let study = study.clone().with_measure(measure);
        assert_eq!(study.runs()[1].error, Some(error));
        assert_eq!(study.relative().runs()[1].error, Some(0.25));
    }
    let expected = "Euler, of order 1: absolute error at the end, in the maximum norm
  steps  step             a              b    error  order
      2   0.5  1.5000000000  -2.0000000000  2.000e0      -
      4  0.25  2.2500000000  -3.0000000000  1.000e0  1.000";
    assert_eq!(study.to_string(), expected);
}

#[test]
fn rounding_has_no_order() {
    let model = BatchReactor { k: 1.0, n: 2.0 };
    let ivp = Ivp::new(&model, [1.0], 0.0..2.0).method(LinearlyImplicitMidpoint);
    let study = ivp.convergence_to(|t| [1.0 / (1.0 + t)], [5, 10, 20, 40]).unwrap();
    assert!(study.runs().iter().all(|run| run.order.is_none()), "{study}");
}

#[test]
fn a_study_keeps_the_order_across_switches_and_events() {
    let model = ode_system! { dc/dt = (t > 0.5) - c; when t > 0.25 { c = c + 1; } };
    let exact = |t: f64| [(-t).exp() + (0.25 - t).exp() + 1.0 - (0.5 - t).exp()];
    let ivp = Ivp::new(&model, [1.0], 0.0..1.0).method(AdamsBashforth.with_order(3));
    let study = ivp.convergence_to(exact, [201, 401]).unwrap();
    assert!((study.order().unwrap() - 3.0).abs() < 0.1, "{study}");
}

#[test]
fn a_check_refuses_what_it_cannot_do() {
    let model = FlushedTank;
    let ivp = || Ivp::new(&model, [1.0], 0.0..1.0).method(AnyMethod::new(Heun));
    let cases = [
        (ivp().convergence([10, 20]).map(drop), "at least three"),
        (ivp().convergence([0, 20, 40]).map(drop), "positive"),
        (ivp().convergence([10, 20, 20]).map(drop), "above the number before"),
        (ivp().convergence([1, 2, usize::MAX]).map(drop), "`step`"),
        (ivp().step(0.1).convergence([10, 20, 40]).map(drop), "sets the step"),
        (ivp().convergence_to(|_| [f64::NAN], [10, 20]).map(drop), "`exact c` is NaN"),
        (ivp().global_error().map(drop), "`.step(h)`"),
        (ivp().step(0.1).output_every(0.5).global_error().map(drop), "its own points"),
        (ivp().method(AnyMethod::new(Adams)).rtol(1e-13).global_error().map(drop), "tighter"),
    ];
    for (result, words) in cases {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

/// The estimate's largest value over that of the true error, and how it was found.
fn quality<M: Model>(ivp: Ivp<'_, M, AnyMethod>, exact: impl Fn(f64) -> f64) -> (f64, Device) {
    let check = ivp.global_error().unwrap();
    let errors = check.solution().iter().map(|(t, y)| (y.to_values()[0] - exact(t)).abs());
    (check.largest().to_values()[0] / errors.fold(0.0, f64::max), check.device())
}

/// A name, the derivative, the first state of the solution, the start, and the end of the span.
type ClosedForm = (&'static str, fn(f64, &[f64; 2]) -> [f64; 2], fn(f64) -> f64, [f64; 2], f64);

const CLOSED_FORMS: [ClosedForm; 6] = [
    ("oscillator", |_, &[x, v]| [v, -x], f64::cos, [1.0, 0.0], 200.0),
    ("reactor", |_, &[c, _]| [-c * c, 0.0], |t| 1.0 / (1.0 + t), [1.0, 0.0], 10.0),
    (
        "logistic",
        |_, &[y, _]| [y * (1.0 - y), 0.0],
        |t| 1.0 / (1.0 + 9.0 * (-t).exp()),
        [0.1, 0.0],
        10.0,
    ),
    ("forced", |t, &[y, _]| [y * t.cos(), 0.0], |t| t.sin().exp(), [1.0, 0.0], 20.0),
    ("backwards", |_, &[y, _]| [-y, 0.0], |t| (-t).exp(), [1.0, 0.0], -5.0),
    ("sheared", |_, &[x, y]| [-y * x.hypot(y), x * x.hypot(y)], f64::cos, [1.0, 0.0], 20.0),
];

#[test]
fn zadunaisky_finds_the_error_of_problems_with_closed_forms() {
    let methods = [
        (AnyMethod::new(Heun), Some(0.04)),
        (AnyMethod::new(Rk4), Some(0.07)),
        (AnyMethod::new(AdamsMoulton), Some(0.05)),
        (AnyMethod::new(Rodas5P), Some(0.1)),
        (AnyMethod::new(BogackiShampine), None),
    ];
    for (name, f, exact, start, end) in CLOSED_FORMS {
        let model = from_fn(f);
        for (method, step) in methods.clone() {
            let ivp = Ivp::new(&model, start, 0.0..end).method(method.clone());
            let (ratio, device) =
                quality(if let Some(h) = step { ivp.step(h) } else { ivp }, exact);
            println!("{name:12} {:16} {ratio:.3} {device:?}", method.name());
            assert_eq!(device, Device::Zadunaisky, "{name}, {method:?}");
            assert!((0.67..1.5).contains(&ratio), "{name}, {method:?}: {ratio}");
        }
    }
}

#[test]
fn the_global_error_is_right_for_every_method() {
    for (name, f, exact, start, end) in CLOSED_FORMS {
        let model = from_fn(f);
        for entry in all_methods().into_iter().filter(|entry| entry.takes_closures()) {
            let end = end.min(6.0);
            let ivp = Ivp::new(&model, start, 0.0..end).method(entry.method);
            let ivp = if entry.adaptive { ivp.rtol(1e-4).atol(1e-6) } else { ivp.step(0.11) };
            // This method is exact for the reactor, and leaves only rounding.
            if (name, entry.label) != ("reactor", "LinearlyImplicitMidpoint") {
                let (ratio, device) = quality(ivp, exact);
                println!("{name:12} {:16} {ratio:.3} {device:?}", entry.label);
                assert!((0.5..2.0).contains(&ratio), "{name}, {}: {ratio}", entry.label);
            }
        }
    }
}

#[test]
fn the_global_error_is_right_across_a_switch_and_for_a_stiff_array() {
    let model = ode_system! { dc/dt = (t > 0.52) - c; };
    let exact = |t: f64| (-t).exp() + (1.0 - (0.52 - t).exp()).max(0.0);
    let ivp = Ivp::new(&model, [1.0], 0.0..3.0).method(AnyMethod::new(Heun)).step(0.1);
    let (ratio, device) = quality(ivp, exact);
    assert!((ratio - 1.0).abs() < 1e-3 && device == Device::Refinement, "{ratio}");

    // The slowest mode of the discrete heat equation.
    let (n, angle) = (30, std::f64::consts::PI / 31.0);
    let heat = from_fn_in_place(n, |_, u, du| {
        let at = |i: usize| u.get(i).copied().unwrap_or(0.0);
        (0..n).for_each(|i| du[i] = 100.0 * (at(i.wrapping_sub(1)) - 2.0 * u[i] + at(i + 1)));
    });
    let start: Vec<_> = (1..=n).map(|i| (angle * i as f64).sin()).collect();
    let ivp = Ivp::new(&heat, start, 0.0..2.0).method(AnyMethod::new(BackwardEuler)).step(0.05);
    let (ratio, _) = quality(ivp, |t| angle.sin() * (200.0 * (angle.cos() - 1.0) * t).exp());
    assert!((ratio - 1.0).abs() < 0.1, "{ratio}");
}

#[test]
fn a_jump_does_not_count_as_an_error_but_a_missed_one_does() {
    let model = ode_system! { dc/dt = -c; when c < 0.5 { c = 1; } };
    let ivp = || Ivp::new(&model, [1.0], 0.0..2.0);
    let check = ivp().method(AnyMethod::new(Heun)).step(0.05).global_error().unwrap();
    let actual = check.solution().last().c - 4.0 * (-2.0_f64).exp();
    assert!((check.at_end().c / actual - 1.0).abs() < 1e-3, "{check}");
    assert!(check.largest().c < 2.0 * actual, "{check}");
    let error = ivp().method(AnyMethod::new(Euler)).step(0.5).global_error().unwrap_err();
    assert!(error.to_string().contains("other events"), "{error}");
}

#[test]
fn drift_shows_the_energy_that_euler_gains_and_the_midpoint_rule_keeps() {
    let spring = ode_system! { dx/dt = v; dv/dt = -x; };
    let solve =
        |method| Ivp::new(&spring, [1.0, 0.0], 0.0..10.0).method(method).step(0.1).solve().unwrap();
    let energy = |method| solve(method).drift(|_, y| y.x * y.x + y.v * y.v);
    let euler = energy(AnyMethod::new(Euler));
    assert!((euler.at_end - (1.01_f64.powi(100) - 1.0)).abs() < 1e-12);
    assert!(euler.to_string().starts_with("largest drift 1.70e0 (relative 1.70e0) at t = 10\n"));
    assert!(energy(AnyMethod::new(ImplicitMidpoint)).largest < 1e-13);
    assert!(solve(AnyMethod::new(Rk4)).drift(|_, y| y.x.sqrt()).largest.is_nan());
}
