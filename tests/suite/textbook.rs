//! Worked values from university courses, to their printed digits.

use ode_models::*;
use ode_runtime::prelude::*;

/// Holds a value to the decimals that `printed` has.
#[track_caller]
fn agrees(value: f64, printed: &str) {
    let decimals = printed.split_once('.').map_or(0, |(_, digits)| digits.len());
    assert_eq!(format!("{value:.decimals$}"), printed);
}

const COUNTS: [usize; 5] = [20, 40, 80, 160, 320];

fn conversions(method: impl Method, n: f64) -> Vec<f64> {
    let reactor = BatchReactor { k: 1.0, n };
    let ivp = Ivp::new(&reactor, [1.0], 0.0..2.0).method(method);
    ivp.convergence(COUNTS).unwrap().runs().iter().map(|run| 1.0 - run.state.c).collect()
}

#[test]
fn batch_reactor_conversions() {
    let second_order = "0.864178 0.864548 0.864636 0.864658 0.864663";
    let table = [
        (conversions(Euler, 1.0), "0.878423 0.871488 0.868062 0.866360 0.865511"),
        (conversions(Heun, 1.0), second_order),
        (conversions(Midpoint, 1.0), second_order),
        (conversions(Rk4, 1.0), "0.864664472 0.864664702 0.864664716 0.864664717 0.864664717"),
        (
            conversions(LinearlyImplicitEuler, 2.0),
            "0.654066262 0.660462687 0.663589561 0.665134433 0.665902142",
        ),
        (
            conversions(LinearlyImplicitMidpoint, 3.0),
            "0.5526916174 0.5527633731 0.5527807304 0.5527849965 0.5527860538",
        ),
    ];
    for (values, printed) in table {
        assert_eq!(values.len(), 5);
        values
            .into_iter()
            .zip(printed.split(' '))
            .for_each(|(value, printed)| agrees(value, printed));
    }
    for value in conversions(LinearlyImplicitMidpoint, 2.0) {
        assert!((value - 2.0 / 3.0).abs() < 1e-14);
    }
}

#[test]
fn the_quartic_of_chapra_and_canale() {
    let three_quarters = Tableau::two_stage(0.75).unwrap();
    let table = [
        (AnyMethod::new(Rk4), [3.21875, 3.0, 2.0, 4.0, 3.0]),
        (AnyMethod::new(Heun), [3.4375, 3.375, 2.5, 4.375, 3.0]),
        (AnyMethod::new(Midpoint), [3.109375, 2.8125, 1.75, 3.8125, 3.0]),
        (AnyMethod::new(three_quarters), [3.27734375, 3.1015625, 2.140625, 4.1171875, 3.03125]),
    ];
    let model = Quartic;
    for (method, printed) in table {
        let ivp = Ivp::new(&model, [1.0], 0.0..4.0).method(method).step(0.5);
        let solution = ivp.output_at([0.5, 1.0, 2.0, 3.0, 4.0]).solve().unwrap();
        assert!(error_in_tolerances(&solution.column("y").unwrap(), &printed, 0.0, 1e-13) < 1.0);
    }
}

#[test]
fn two_steps_on_the_ramp() {
    let table = [
        (AnyMethod::new(Euler), [1.0, 0.8, 0.65]),
        (AnyMethod::new(Matsuno), [1.0, 0.85, 0.732]),
        (AnyMethod::new(Heun), [1.0, 0.825, 0.6905]),
    ];
    let model = Ramp;
    for (method, printed) in table {
        let solution = Ivp::new(&model, [1.0], 0.0..0.2).method(method).step(0.1).solve().unwrap();
        assert!(error_in_tolerances(&solution.column("x").unwrap(), &printed, 0.0, 1e-15) < 1.0);
    }
}

/// The values are printed to the last bit, which the order of the operations decides.
#[test]
fn the_first_steps_on_the_lorenz_attractor() {
    let table = [
        (
            AnyMethod::new(Euler),
            0.011,
            [0.16363815571171828, 1.029317384471711, 1.9145782332097465],
        ),
        (
            AnyMethod::new(Matsuno),
            0.011,
            [0.16224622559957547, 1.0366765602674808, 1.915073528280206],
        ),
        (AnyMethod::new(Heun), 0.011, [0.16294668505881293, 1.0329882800989165, 1.914825577138889]),
        (
            AnyMethod::new(Rk4),
            0.004,
            [0.061996676891573184, 1.0020156491206826, 1.9683792873006236],
        ),
    ];
    let model = Lorenz { sigma: 16.0, rho: 50.0, beta: 4.0 };
    for (method, end, printed) in table {
        let ivp = Ivp::new(&model, [0.0, 1.0, 2.0], 0.0..end).method(method).step(0.001);
        let end = ivp.end_state().unwrap().to_values();
        assert!(error_in_tolerances(&end, &printed, 4.0 * f64::EPSILON, 0.0) < 1.0, "{end:?}");
    }
}

#[test]
fn the_mass_balance_of_the_flushed_tank() {
    let table = [
        (0.9, ["-0.45", "0.3682", "0.0776"]),
        (0.5, ["-0.25", "0.0833", "0.0215"]),
        (0.1, ["-0.05", "0.0026", "0.0008"]),
        (0.01, ["-0.005", "0.000025", "0.0000083"]),
    ];
    let model = FlushedTank;
    for (h, row) in table {
        let methods = [AnyMethod::new(Euler), AnyMethod::new(Midpoint), AnyMethod::new(Rk4)];
        for (method, printed) in methods.into_iter().zip(row) {
            let solution =
                Ivp::new(&model, [1.0], 0.0..45.0).method(method).step(h).solve().unwrap();
            let (mut outflow, mut last) = (0.0, (0.0, 1.0));
            let balance = solution.drift(|t, y| {
                outflow += (t - last.0) * (y.c + last.1) / 2.0;
                last = (t, y.c);
                y.c + outflow
            });
            agrees(balance.at_end, printed);
        }
    }
}

#[test]
fn the_outflow_as_a_state_keeps_the_mass_to_rounding() {
    let model = TankWithOutflow;
    for entry in crate::methods::all_methods() {
        let ivp = Ivp::new(&model, [1.0, 0.0], 0.0..45.0).method(entry.method).step(0.25);
        let mass = ivp.solve().unwrap().drift(|_, y| y.c + y.m);
        assert!(mass.largest < 1e-13, "{}: {mass}", entry.label);
    }
}

#[test]
fn euler_on_the_stiff_pair_is_stable_up_to_the_predicted_step() {
    let model = StiffPair;
    let pair = |end: f64| Ivp::new(&model, [1.0, 0.0], 0.0..end);
    let euler = |h: f64| pair(1.0).method(Euler).step(h).end_state().unwrap().c1;
    assert!(euler(0.0021).abs() > 1e10);
    assert!((euler(0.0019) - 2.0 * (-1.0_f64).exp()).abs() < 1e-3);
    let report = pair(1.0).stiffness().unwrap();
    assert!((report.largest_stable_step(Euler).unwrap() - 0.002).abs() < 1e-11, "{report}");

    let solution = pair(1000.0).method(BackwardEuler).step(100.0).solve().unwrap();
    for (k, y) in (0..).zip(solution.states()) {
        let exact = 2.0 / 101.0_f64.powi(k) - 1.0 / 100_001.0_f64.powi(k);
        assert!((y.c1 / exact - 1.0).abs() < 1e-9);
    }
}

#[test]
fn backward_euler_steps_over_a_zero_pivot() {
    let (model, h) = (StiffPair, 1.0 / 998.0);
    let y = Ivp::new(&model, [1.0, 0.0], 0.0..h).method(BackwardEuler).step(h).end_state().unwrap();
    let d = (1.0 + h) * (1.0 + 1000.0 * h);
    assert!((y.c1 - (1.0 + 1999.0 * h) / d).abs() < 1e-14 && (y.c2 + 999.0 * h / d).abs() < 1e-14);
}

#[test]
fn adams_formulas_have_the_printed_weights() {
    let table: [(&[f64], &[f64], f64); 3] = [
        (&[3.0, -1.0], &[1.0, 1.0], 2.0),
        (&[23.0, -16.0, 5.0], &[5.0, 8.0, -1.0], 12.0),
        (&[55.0, -59.0, 37.0, -9.0], &[9.0, 19.0, -5.0, 1.0], 24.0),
    ];
    let (model, h) = (Ramp, 0.1);
    let f = |step: usize, x: f64| -2.0 * x + h * step as f64;
    for (predictor, corrector, over) in table {
        let order = predictor.len();
        let moulton = AdamsMoulton.with_order(order);
        // Each with the number of corrections that it stands for.
        let methods = [
            (AnyMethod::new(AdamsBashforth.with_order(order)), 0),
            (AnyMethod::new(moulton), 1),
            (AnyMethod::new(moulton.with_iteration(Iteration::Functional)), 50),
            (AnyMethod::new(moulton.with_iteration(Iteration::Newton)), 50),
        ];
        for (method, corrections) in methods {
            let ivp = Ivp::new(&model, [1.0], 0.0..1.0).method(method).step(h);
            let x = ivp.solve().unwrap().column("x").unwrap();
            for n in order - 1..10 {
                let past = |weights: &[f64]| {
                    weights.iter().enumerate().map(|(j, w)| w * f(n - j, x[n - j])).sum::<f64>()
                };
                let correct = |new, _| {
                    x[n] + h * (corrector[0] * f(n + 1, new) + past(&corrector[1..])) / over
                };
                let by_hand = (0..corrections).fold(x[n] + h * past(predictor) / over, correct);
                assert!((x[n + 1] - by_hand).abs() < 1e-14, "order {order}, step {n}");
            }
        }
    }
}

#[test]
fn adams_needs_fewer_evaluations_than_dop853_for_the_same_accuracy() {
    fn compare<M: Model>(problem: &problems::Problem<M>) {
        let run = |method: AnyMethod, tolerance: f64| {
            let ivp = Ivp::new(&problem.model, problem.initial.clone(), problem.span.clone());
            let ivp = ivp.method(method).rtol(tolerance).atol(tolerance);
            let solution = ivp.dense_output(false).solve().unwrap();
            (problem.error(&solution.last(), 1.0), solution.stats().evaluations as f64)
        };
        let (adams, dop) = (run(AnyMethod::new(Adams), 1e-12), run(AnyMethod::new(Dop853), 1e-12));
        // The work of a method of order 8 goes like the eighth root of its accuracy.
        let at_equal_error = dop.1 * (dop.0 / adams.0).powf(1.0 / 8.0);
        println!("{}: {:.2} of the evaluations", problem.name, adams.1 / at_equal_error);
        assert!(adams.1 < 0.8 * at_equal_error, "{}: {adams:?}, {dop:?}", problem.name);
    }
    compare(&problems::arenstorf());
    compare(&problems::pleiades());
}
