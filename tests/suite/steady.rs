//! Steady states that are isolated, that do not exist, and that are asked for wrongly.

use ode_models::{Bratu, Lorenz, VanDerPol};
use ode_runtime::ErrorKind;
use ode_runtime::prelude::*;
use ode_runtime::steady::{SteadyError, SteadyErrorKind};
use std::cell::Cell;
use std::fmt::Debug;

#[track_caller]
pub fn assert_near(state: &impl State, expected: &[f64], tolerance: f64) {
    let values = state.to_values();
    assert_eq!(values.len(), expected.len());
    for (i, (value, expected)) in values.iter().zip(expected).enumerate() {
        assert!((value - expected).abs() <= tolerance, "state {i} is {value:e}, not {expected:e}");
    }
}

#[track_caller]
fn worst_state<S: Debug>(result: Result<S, SteadyError<S>>) -> String {
    match result.unwrap_err().kind() {
        SteadyErrorKind::NotFound { state, .. } => state.clone(),
        other => panic!("{other}"),
    }
}

#[track_caller]
fn refusal<S: Debug>(result: Result<S, SteadyError<S>>) -> ErrorKind {
    let error = result.unwrap_err();
    assert!(error.best().is_none());
    match error.kind() {
        SteadyErrorKind::Invalid(error) => error.kind().clone(),
        other => panic!("{other}"),
    }
}

#[test]
fn unstable_steady_states_near_the_guess_are_found() {
    let (lorenz, arm) = (Lorenz::default(), 72_f64.sqrt());
    assert_near(&lorenz.steady_state([8.0, 8.0, 25.0]).unwrap(), &[arm, arm, 27.0], 1e-9);
    assert_near(&lorenz.steady_state([-8.0, -8.0, 25.0]).unwrap(), &[-arm, -arm, 27.0], 1e-9);
    assert_near(&lorenz.steady_state([0.1, 0.1, 0.1]).unwrap(), &[0.0; 3], 1e-12);
    assert_near(&VanDerPol::default().steady_state([2.0, 0.0]).unwrap(), &[0.0; 2], 1e-12);
    assert_near(&Lorenz::default().steady_state([0.0; 3]).unwrap(), &[0.0; 3], 0.0);
}

#[test]
fn guesses_that_defeat_plain_newton_still_converge() {
    let overshoots = ode_system! { dy/dt = -atan(y - 3); };
    let flat = ode_system! { dy/dt = 8 - y^3; };
    let cycles = ode_system! { dy/dt = -(y^3 - 2*y + 2); };
    let root = ode_system! { dh/dt = 0.1 - sqrt(h); };
    assert_near(&overshoots.steady_state([1e3]).unwrap(), &[3.0], 1e-9);
    assert_near(&flat.steady_state([0.0]).unwrap(), &[2.0], 1e-9);
    assert_near(&cycles.steady_state([0.0]).unwrap(), &[-1.769_292_354_238_631], 1e-9);
    assert_near(&root.steady_state([100.0]).unwrap(), &[0.01], 1e-11);
    assert_near(&root.steady_state([0.0]).unwrap(), &[0.01], 1e-11);
}

#[test]
fn multiple_roots_are_reached() {
    assert_near(&ode_system! { dy/dt = -y^2; }.steady_state([1.0]).unwrap(), &[0.0], 1e-10);
    assert_near(&ode_system! { dy/dt = (1 - y)^3; }.steady_state([0.0]).unwrap(), &[1.0], 1e-5);
    assert_near(&ode_system! { dy/dt = y^2; }.steady_state([1.0]).unwrap(), &[0.0], 1e-10);
}

#[test]
fn the_physical_root_is_preferred_to_a_negative_one() {
    // Newton's method from 0 runs to the root at -1.
    let growth = ode_system! { dc/dt = 2 + c - c^2; };
    assert_near(&growth.steady_state([0.0]).unwrap(), &[2.0], 1e-9);
    assert_near(&growth.steady_state([-0.9]).unwrap(), &[-1.0], 1e-9);
    let chemostat = ode_system! { ds/dt = 1 - s - 20*s/(0.01 + s); };
    let s = 0.5 * ((19.01_f64.powi(2) + 0.04).sqrt() - 19.01);
    assert_near(&chemostat.steady_state([1.0]).unwrap(), &[s], 1e-12);
}

#[test]
fn units_of_time_and_of_each_state_do_not_matter() {
    for rate in [1e-30, 1.0, 1e30] {
        for (p, q) in [(1.0, 1.0), (1e-25, 1e-25), (1e25, 1e25), (1e-20, 1e10), (1e10, 1e-20)] {
            let model = ode_system! {
                dx/dt = rate*p*(2 + x/p - (x/p)^2);
                dy/dt = rate*q*(x/p - (y/q)^3/4);
            };
            for guess in [[0.0, 0.0], [3.0 * p, q], [0.1 * p, 50.0 * q]] {
                let found = model.steady_state(guess).unwrap();
                assert_near(&[found.x / p, found.y / q], &[2.0, 2.0], 1e-7);
            }
        }
    }
}

#[test]
fn algebraic_equations_hold_at_the_result() {
    let model = ode_system! { state x, z; dx/dt = 10 - x - z; 0 = z^3 - x; };
    assert_near(&model.steady_state([1.0, 3.0]).unwrap(), &[8.0, 2.0], 1e-9);
    let closed = ode_system! { state a, b, r; da/dt = -r; db/dt = r; 0 = r - 3*a + b; };
    assert_near(&closed.steady_state([8.0, 0.0, 0.0]).unwrap(), &[2.0, 6.0, 0.0], 1e-9);
    let impossible = ode_system! { state x, z; dx/dt = -x; 0 = z^2 + 1; };
    assert_eq!(worst_state(impossible.steady_state([0.0, 1.0])), "z");
}

#[test]
fn switches_agree_with_the_result() {
    // The branch below 1 has its root at 10, where it does not hold.
    let weir = ode_system! { dh/dt = 1 - 0.1*h - if h > 1 { 2*(h - 1)^1.5 + 0.4 } else { 0 }; };
    let h = weir.steady_state([0.0]).unwrap().h;
    assert!(h > 1.0 && (0.6 - 0.1 * h - 2.0 * (h - 1.0).powf(1.5)).abs() < 1e-9, "{h}");
    let stairs = ode_system! { dy/dt = 7.5 - y - floor(y)/2; };
    assert_near(&stairs.steady_state([5.2]).unwrap(), &[5.0], 1e-9);
    let thermostat = ode_system! { dT/dt = if T < 20 { 30 - T } else { 10 - T }; };
    assert_eq!(worst_state(thermostat.steady_state([15.0])), "T");
    let relay = from_fn(|_, &[y]| [if y > 0.0 { -1.0 } else { 1.0 }]);
    assert_eq!(worst_state(relay.steady_state([1.0])), "y[0]");
}

#[test]
fn a_state_held_on_a_switch_is_not_steady() {
    for cooling in [10.0, 1.0, 1e-3] {
        let thermostat = ode_system! { dT/dt = if T < 20 { 10 } else { -cooling }; };
        for guess in [15.0, 20.0 - 1e-9, 20.0] {
            assert_eq!(worst_state(thermostat.steady_state([guess])), "T");
        }
    }
}

#[test]
fn forcing_is_held_at_the_given_time() {
    let feed = Table::linear([0.0, 10.0], [0.0, 5.0]).unwrap();
    let tank = ode_system! { dc/dt = feed(t) + (t > 3) - c; };
    assert_near(&tank.steady_state([9.0]).unwrap(), &[0.0], 1e-12);
    assert_near(&Steady::new(&tank, [0.0]).time(4.0).solve().unwrap(), &[3.0], 1e-12);
    let closed = from_fn(|t, &[a, b]| [b * b - t * a, t * a - b * b]);
    assert_near(&Steady::new(&closed, [3.0, 0.0]).time(4.0).solve().unwrap(), &[1.0, 2.0], 1e-8);
}

#[test]
fn non_negative_states_rest_on_their_floor() {
    let drained = ode_system! { dh/dt = -1 - h; dx/dt = 2 + h - x; };
    assert_near(&drained.steady_state([1.0, 0.0]).unwrap(), &[-1.0, 1.0], 1e-12);
    let floored = Steady::new(&drained, [1.0, 0.0]).non_negative(["h"]).solve().unwrap();
    assert_near(&floored, &[0.0, 2.0], 1e-8);
    let leak = ode_system! { dh/dt = -sqrt(h); };
    assert_near(&leak.steady_state([4.0]).unwrap(), &[0.0], 1e-10);
    assert_near(&Steady::new(&leak, [4.0]).non_negative(["h"]).solve().unwrap(), &[0.0], 1e-10);
}

#[test]
fn no_steady_state_is_an_error_in_bounded_work() {
    let runaways: [fn(f64) -> f64; 7] = [
        |_| 1.0,
        |y| 1.0 + y * y,
        |y| (-y).exp(),
        |y| y.exp(),
        |_| 1e-30,
        |y| 2.0 + y.sin(),
        |y| 1.0 / (1.0 + y * y),
    ];
    for (k, rate) in runaways.into_iter().enumerate() {
        for (guess, rtol) in [(0.0, 1e-6), (5.0, 0.1), (-3.0, 1e-12)] {
            let calls = Cell::new(0);
            let model = from_fn(|_, &[x, y]| {
                calls.set(calls.get() + 1);
                [1.0 - x, rate(y)]
            });
            let result = Steady::new(&model, [1.0, guess]).rtol(rtol).solve();
            assert!(result.is_err(), "case {k} from {guess}: {result:?}");
            assert_eq!(worst_state(result), "y[1]");
            assert!(calls.get() < 200_000, "case {k}: {} evaluations", calls.get());
        }
    }
    assert_eq!(worst_state(ode_system! { dy/dt = 1; }.steady_state([1e12])), "y");
    assert_eq!(worst_state(ode_system! { dy/dt = 1 + y^2; }.steady_state([-3.0])), "y");
    assert_eq!(worst_state(ode_system! { dy/dt = exp(-y); }.steady_state([0.0])), "y");
    assert_eq!(worst_state(ode_system! { dy/dt = 1/(1 - y); }.steady_state([0.5])), "y");
    assert_eq!(worst_state(ode_system! { dy/dt = 1e-10 + (y - 1)^2; }.steady_state([0.0])), "y");
    assert_eq!(worst_state(ode_system! { dx/dt = v; dv/dt = -v^2; }.steady_state([0.0, 1.0])), "x");
    let ignition = ode_system! { dT/dt = exp(T) - 2*T; };
    assert_eq!(worst_state(ignition.steady_state([0.0])), "T");
    assert!(Bratu::default().steady_state([0.0, 0.0]).is_err());
}

#[test]
fn failure_keeps_the_best_state_and_names_the_worst() {
    let model = ode_system! { dx/dt = 5 - x; dy/dt = 0.25; };
    let error = model.steady_state([0.0, 0.0]).unwrap_err();
    assert!((error.best().unwrap().x - 5.0).abs() <= 0.25);
    assert_eq!(format!("{error:?}"), error.to_string());
    assert!(error.to_string().contains("`y` gives 0.25"), "{error}");
    let _: Box<dyn std::error::Error + Send + Sync> = error.into();
}

#[test]
fn bad_input_is_refused_by_name() {
    let model = ode_system! { dy/dt = 1 - sqrt(y); };
    let from = |guess| Steady::new(&model, [guess]);
    assert!(matches!(refusal(from(f64::NAN).solve()), ErrorKind::InvalidValue { .. }));
    assert!(matches!(refusal(from(-1.0).solve()), ErrorKind::NotFinite { .. }));
    assert!(matches!(
        refusal(from(-1.0).non_negative(["y"]).solve()),
        ErrorKind::InvalidValue { .. }
    ));
    assert!(matches!(
        refusal(from(2.0).non_negative(["z"]).solve()),
        ErrorKind::UnknownName { .. }
    ));
    for (name, steady) in [
        ("rtol", from(2.0).rtol(0.0)),
        ("atol", from(2.0).atol(-1.0)),
        ("time", from(2.0).time(f64::INFINITY)),
        ("max_steps", from(2.0).max_steps(0)),
    ] {
        assert!(
            matches!(refusal(steady.solve()), ErrorKind::InvalidOption { option, .. } if option == name)
        );
    }
    let pair = from_fn_in_place(2, |_, _, dy| dy.fill(0.0));
    assert!(matches!(refusal(pair.steady_state(vec![0.0; 3])), ErrorKind::Model(_)));
}

#[test]
fn a_linear_problem_takes_one_jacobian() {
    let (n, jacobians) = (300, Cell::new(0));
    let neighbours = move |i: usize| (i.saturating_sub(1)..n.min(i + 2)).filter(move |&j| j != i);
    let rod = from_fn_in_place(n, |_, u, du| {
        (0..n).for_each(|i| du[i] = neighbours(i).map(|j| u[j]).sum::<f64>() - 2.0 * u[i] - 2.0);
    })
    .with_pattern((0..n).flat_map(|i| neighbours(i).chain([i]).map(move |j| (i, j))))
    .with_jacobian(|_, _, jacobian| {
        jacobians.set(jacobians.get() + 1);
        for i in 0..n {
            jacobian.set(i, i, -2.0);
            neighbours(i).for_each(|j| jacobian.set(i, j, 1.0));
        }
    });
    let parabola: Vec<_> = (0..n).map(|i| -(((i + 1) * (n - i)) as f64)).collect();
    assert_near(&rod.steady_state(vec![0.0; n]).unwrap(), &parabola, 1e-6);
    assert_eq!(jacobians.get(), 1);
}
