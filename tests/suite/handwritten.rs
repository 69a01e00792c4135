//! Systems written by hand or as closures.

use crate::cases::{for_closures, stiff};
use ode_runtime::prelude::*;
use ode_runtime::{ErrorKind, ModelError};

/// The solution from (1, 0) is (cos t², -sin t²).
fn chirp(t: f64, &[x, y]: &[f64; 2]) -> [f64; 2] {
    let radius_sq = x * x + y * y;
    [2.0 * t * y * radius_sq, -2.0 * t * x]
}

#[test]
fn a_closure_works_with_every_method() {
    let system = from_fn(chirp);
    for case in for_closures() {
        let [x, _] = case.set(Ivp::new(&system, [1.0, 0.0], 0.0..1.0), 0.003).end_state().unwrap();
        case.close(x, 1.0_f64.cos(), case.accuracy(0.003));
    }
}

#[test]
fn differences_and_a_given_jacobian_both_solve_robertson() {
    let rhs = |_: f64, &[a, b, c]: &[f64; 3]| {
        [-0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]
    };
    let given = from_fn(rhs).with_jacobian(|_, y, j| {
        for (column, value) in [-0.04, 1e4 * y[2], 1e4 * y[1]].into_iter().enumerate() {
            j.set(0, column, value);
            j.set(1, column, -value - if column == 1 { 6e7 * y[1] } else { 0.0 });
        }
        j.set(2, 1, 6e7 * y[1]);
    });
    fn solve(system: &impl Model<State = [f64; 3]>, method: &AnyMethod) -> Solution<[f64; 3]> {
        Ivp::new(system, [1.0, 0.0, 0.0], 0.0..1e11)
            .method(method.clone())
            .atol(1e-15)
            .solve()
            .unwrap()
    }
    for case in stiff() {
        let (differenced, exact) =
            (solve(&from_fn(rhs), &case.method), solve(&given, &case.method));
        case.close(differenced.last()[0], 2.083_340_149_7e-8, 2e-12);
        case.close(exact.last()[0], 2.083_340_149_7e-8, 2e-12);
        assert!(differenced.stats().steps < 2 * exact.stats().steps, "{case}");
    }
}

struct Circle;

impl System for Circle {
    type State = Vec<f64>;

    fn dimension(&self) -> usize {
        2
    }

    fn rhs(&self, _: f64, y: &[f64], dy: &mut [f64]) {
        dy.copy_from_slice(&[y[1], y[0] * y[0] + y[1] * y[1] - 1.0]);
    }

    fn is_algebraic(&self, index: usize) -> bool {
        index == 1
    }
}

#[test]
fn a_hand_written_system_may_be_algebraic() {
    for case in stiff() {
        let end = case.set(Ivp::new(&Circle, [0.0, 0.7], 0.0..1.0), 0.0).end_state().unwrap();
        case.close(end[1], 1.0_f64.cos(), 1e-7);
    }
}

#[test]
fn mistakes_in_a_hand_written_system_are_errors() {
    let fault = |error: ode_runtime::Error| match error.kind() {
        ErrorKind::Model(fault) => fault.clone(),
        _ => panic!("{error}"),
    };
    let short = Circle.solve(vec![1.0], 0.0..1.0).unwrap_err();
    assert!(matches!(fault(short.into()), ModelError::WrongLength { expected: 2, found: 1, .. }));
    let empty = from_fn_in_place(0, |_, _, _| ()).solve(vec![], 0.0..1.0).unwrap_err();
    assert_eq!(fault(empty.into()), ModelError::Empty);
    let stray = from_fn(chirp).with_pattern([(0, 1)]).with_jacobian(|_, _, j| j.set(1, 0, 1.0));
    let error = Ivp::new(&stray, [1.0, 0.0], 0.0..1.0).method(Bdf).solve().unwrap_err();
    assert_eq!(fault(error.into()), ModelError::OutsidePattern { row: 1, column: 0 });
    let named = from_fn(|_, &[x, v]| [v, x.ln()]).with_names(["x", "speed"]);
    assert!(named.solve([-1.0, 0.0], 0.0..1.0).unwrap_err().to_string().contains("`speed`"));
}
