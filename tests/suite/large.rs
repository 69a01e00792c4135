//! Models written with an index, against references and closed forms.

use crate::steady::assert_near;
use ode_models::{Heat, Plate, TanksInSeries, problems};
use ode_runtime::prelude::*;
use std::cell::Cell;
use std::f64::consts::PI;

fn stiff_methods() -> [AnyMethod; 4] {
    [AnyMethod::new(Auto), AnyMethod::new(Rodas5P), AnyMethod::new(Radau), AnyMethod::new(Bdf)]
}

/// The rod's sine at `t`, exact for the discrete equations.
fn decayed_sine(n: usize, t: f64) -> Vec<f64> {
    let h = 1.0 / (n + 1) as f64;
    let decay = (-t * (2.0 * (0.5 * PI * h).sin() / h).powi(2)).exp();
    (1..=n).map(|i| decay * (PI * i as f64 * h).sin()).collect()
}

#[test]
fn brusselator_meets_its_reference() {
    let problem = problems::brusselator1d();
    for method in stiff_methods() {
        let ivp = Ivp::new(&problem.model, &problem.initial, problem.span.clone());
        let end = ivp.method(method.clone()).rtol(1e-6).atol(1e-6).end_state().unwrap();
        let error = problem.error(&end, 1e-6);
        assert!(error < 30.0, "{method:?}: {error} tolerances");
    }
}

#[test]
fn pleiades_written_with_sum_meets_its_reference() {
    let problem = problems::pleiades_sum();
    let ivp = Ivp::new(&problem.model, &problem.initial, problem.span.clone());
    assert_near(&ivp.rtol(1e-12).atol(1e-12).end_state().unwrap(), problem.reference, 1e-8);
}

#[test]
fn tanks_in_series_follow_the_poisson_distribution() {
    for n in [1, 2, 7, 120] {
        let tanks = TanksInSeries { n };
        let ivp = Ivp::new(&tanks, tanks.initial_state(), 0.0..60.0);
        let solution = ivp.rtol(1e-9).atol(1e-12).solve().unwrap();
        for t in [0.5_f64, 6.0, 60.0] {
            let terms = (1..=n)
                .scan((-t).exp(), |term, k| Some(std::mem::replace(term, *term * t / k as f64)));
            assert_near(&solution.at(t).unwrap(), &terms.collect::<Vec<_>>(), 1e-8);
        }
    }
}

#[test]
fn coarse_plate_has_the_textbook_values() {
    let (plate, expected) = (Plate::default(), [15.0, 4.0, 1.0].map(|k| 100.0 / 56.0 * k));
    assert_near(&plate.steady_state(plate.initial_state()).unwrap(), &expected, 1e-12);
    assert_near(&plate.solve(plate.initial_state(), 0.0..500.0).unwrap().last(), &expected, 1e-5);
}

/// The orders of convergence of `error` of the steady plate, as its grid is halved.
fn assert_second_order(plate: Plate, error: impl Fn(&Plate, &[Vec<f64>]) -> f64) {
    let errors = [8, 16, 32].map(|across| {
        let plate = Plate { nx: 2 * across - 1, ny: across - 1, ..plate };
        error(&plate, &plate.steady_state(plate.initial_state()).unwrap().u)
    });
    for pair in errors.windows(2) {
        assert!(((pair[0] / pair[1]).log2() - 2.0).abs() < 0.05, "{errors:?}");
    }
}

#[test]
fn plate_centre_converges_at_second_order() {
    for rise in [0.0, 30.0] {
        assert_second_order(Plate { rise, ..Default::default() }, |plate, u| {
            u[plate.nx / 2][plate.ny / 2] - (5.488_489_97 + rise)
        });
    }
}

#[test]
fn plate_with_a_manufactured_source_converges_everywhere() {
    assert_second_order(Plate { hot: 0.0, rise: -7.0, ..Default::default() }, |plate, u| {
        let wave =
            |index: usize, count: usize| (PI * (index + 1) as f64 / (count + 1) as f64).sin();
        let cells = (0..plate.nx).flat_map(|i| (0..plate.ny).map(move |j| (i, j)));
        let error = |(i, j): (usize, usize)| u[i][j] + 7.0 * wave(i, plate.nx) * wave(j, plate.ny);
        cells.map(|cell| error(cell).abs()).fold(0.0, f64::max)
    });
}

#[test]
fn long_rod_solves_in_a_small_stack() {
    let solve = || {
        let rod = Heat { n: 2000, ..Default::default() };
        for method in stiff_methods() {
            let solution = Ivp::new(&rod, rod.initial_state(), 0.0..0.1).method(method).solve();
            assert_near(&solution.unwrap().last(), &decayed_sine(2000, 0.1), 1e-5);
        }
        assert_near(&rod.steady_state(rod.initial_state()).unwrap(), &[0.0; 2000], 1e-12);
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(solve).unwrap().join().unwrap();
}

#[test]
fn a_pattern_makes_a_hand_written_rod_cheap() {
    let (n, calls) = (2000, Cell::new(0));
    let rod = from_fn_in_place(n, |_, u, du| {
        calls.set(calls.get() + 1);
        let at = |i: usize| u.get(i).copied().unwrap_or(0.0);
        for (i, du) in du.iter_mut().enumerate() {
            *du = (at(i.wrapping_sub(1)) - 2.0 * u[i] + at(i + 1)) * ((n + 1) * (n + 1)) as f64;
        }
    })
    .with_pattern((0..n).flat_map(|i| (i.saturating_sub(1)..n.min(i + 2)).map(move |j| (i, j))));
    for method in [AnyMethod::new(Rodas5P), AnyMethod::new(Radau), AnyMethod::new(Bdf)] {
        let end = Ivp::new(&rod, decayed_sine(n, 0.0), 0.0..0.1).method(method).end_state();
        assert_near(&end.unwrap(), &decayed_sine(n, 0.1), 1e-5);
        // Without the pattern, one Jacobian alone would take `n` evaluations.
        assert!(calls.take() < n / 2);
    }
    assert_near(&rod.steady_state(decayed_sine(n, 0.0)).unwrap(), &vec![0.0; n], 1e-12);
    assert!(calls.take() < 100);
}
