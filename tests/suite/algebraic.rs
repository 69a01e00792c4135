//! Index-1 algebraic equations.

use crate::cases::{every, stiff};
use ode_runtime::ErrorKind;
use ode_runtime::prelude::*;

ode_system! {
    /// z is the cube root of x, so x^(2/3) falls at the rate 2/3.
    struct CubeRoot;
    state x = 8, z = 10;
    dx/dt = -z;
    0 = z^3 - x;
}

#[test]
fn a_guess_is_made_consistent() {
    for case in stiff() {
        let solution =
            case.set(Ivp::new(&CubeRoot {}, [8.0, 10.0], 0.0..3.0), 0.0).solve().unwrap();
        assert_eq!(solution.first().x, 8.0);
        for t in [0.0, 1.234, 3.0] {
            case.close(solution.at(t).unwrap().z, (4.0 - 2.0 * t / 3.0_f64).sqrt(), 1e-8);
        }
    }
}

#[test]
fn dense_output_follows_a_state_that_is_slaved_to_time() {
    let algebraic = ode_system! { state x, z; dx/dt = 0; 0 = z - sin(t); };
    let relaxed = ode_system! { dz/dt = -1e9*(z - sin(t)) + cos(t); };
    for case in stiff() {
        let exact = Ivp::new(&algebraic, [0.0, 0.0], 0.0..100.0)
            .method(case.method.clone())
            .solve()
            .unwrap();
        let fast =
            Ivp::new(&relaxed, [0.0], 0.0..100.0).method(case.method.clone()).solve().unwrap();
        for t in (0..1000).map(|k| 0.1 * f64::from(k)) {
            case.close(exact.at(t).unwrap().z, t.sin(), 2e-5);
            case.close(fast.at(t).unwrap().z, t.sin(), 2e-5);
        }
    }
}

#[test]
fn algebraic_states_follow_events_and_switches() {
    let model = ode_system! {
        state x, z;
        dx/dt = -z;
        0 = z - if t < 2 { x } else { 2*x };
        when z < 0.5 { x = 1; }
    };
    for case in stiff() {
        let solution = case.set(Ivp::new(&model, [1.0, 0.0], 0.0..2.1), 0.0).solve().unwrap();
        assert_eq!(solution.events().len(), 2, "{case}");
        case.close(solution.events()[1].after.z, 1.0, 1e-10);
        case.close(solution.last().z, 8.0 * (-2.2_f64).exp(), 1e-7);
    }
}

#[test]
fn equations_without_a_solution_are_an_error() {
    let model = ode_system! { state x, z; dx/dt = z; 0 = z^2 + x; };
    for guess in [0.0, 1.0] {
        let error = model.solve([1.0, guess], 0.0..1.0).unwrap_err();
        assert!(
            matches!(error.kind(), ErrorKind::Inconsistent { state, .. } if state == "z"),
            "{error}"
        );
    }
}

#[test]
fn a_method_solves_algebraic_equations_or_refuses_them() {
    let mut refused = Vec::new();
    for case in every() {
        match case.set(Ivp::new(&CubeRoot {}, [8.0, 2.0], 0.0..3.0), 0.01).end_state() {
            Ok(end) => case.close(end.z, 2.0_f64.sqrt(), case.accuracy(0.01)),
            Err(error) => {
                assert!(
                    matches!(error.kind(), ErrorKind::AlgebraicState { .. }),
                    "{case}: {error}"
                );
                refused.push(case.method.name());
            }
        }
    }
    assert!(["Euler", "Tsit5", "Adams"].iter().all(|name| refused.contains(name)));
}

#[test]
fn a_ball_rebounds_on_an_algebraic_height() {
    let ball = ode_system! {
        state y, v, z;
        dy/dt = v;
        dv/dt = -9.81;
        0 = z - y;
        when z == 0 { v = -0.8*v; }
    };
    for case in stiff() {
        let ivp = |end| Ivp::new(&ball, [1.0, 0.0, 1.0], 0.0..end).method(case.method.clone());
        assert_eq!(ivp(3.0).solve().unwrap().events().len(), 6, "{case}");
        case.close(ivp(10.0).solve().unwrap_err().time().unwrap(), 4.063_712_769, 0.01);
    }
}

#[test]
fn a_limit_on_an_algebraic_state_is_crossed_once() {
    let model = ode_system! {
        state z, n;
        0 = z^3 + z - exp(t);
        dn/dt = 0;
        when z % 0.1 == 0 { n += 1; }
    };
    // z rises from 0.68 to 2.05.
    let end = (2.05_f64.powi(3) + 2.05).ln();
    for case in stiff() {
        let ivp = Ivp::new(&model, [1.0, 0.0], 0.0..end).method(case.method.clone());
        case.close(ivp.rtol(1e-3).end_state().unwrap().n, 14.0, 1e-9);
    }
}
