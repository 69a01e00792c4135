//! Stability regions and the stiffness report.

use crate::methods::all_methods;
use ode_models::*;
use ode_runtime::checks::stability;
use ode_runtime::nalgebra::Complex;
use ode_runtime::prelude::*;

#[test]
fn stability_functions_are_the_known_polynomials_and_pade_approximants() {
    let z = Complex::new(-0.7, 1.3);
    let table = [
        (stability(Euler), z + 1.0),
        (stability(Rk4), 1.0 + z + z * z / 2.0 + z.powi(3) / 6.0 + z.powi(4) / 24.0),
        (stability(BackwardEuler), 1.0 / (1.0 - z)),
        (stability(LinearlyImplicitEuler), 1.0 / (1.0 - z)),
        (stability(Trapezoidal), (2.0 + z) / (2.0 - z)),
        (stability(ImplicitMidpoint), (2.0 + z) / (2.0 - z)),
        (stability(StepDoubling::new(Euler)), 1.0 + z + z * z / 2.0),
        (
            stability(Radau),
            (60.0 + 24.0 * z + 3.0 * z * z) / (60.0 - 36.0 * z + 9.0 * z * z - z.powi(3)),
        ),
    ];
    for (region, expected) in table {
        assert!((region.unwrap().function(z).unwrap() - expected).norm_sqr() < 1e-26);
    }
    assert_eq!(stability(BackwardEuler).unwrap().function(1.0), None);
    assert!(stability(Bdf.with_max_order(9)).is_err());
}

#[test]
fn regions_reach_as_far_along_the_axes_as_published() {
    let iterated = |order| AdamsMoulton.with_order(order).with_iteration(Iteration::Newton);
    let table = [
        (stability(Euler), 2.0, 0.0),
        (stability(Heun), 2.0, 0.0),
        (stability(Matsuno), 1.0, 1.0),
        (stability(MidpointKutta), 2.5127, 3.0_f64.sqrt()),
        (stability(Rk4), 2.7853, 8.0_f64.sqrt()),
        (stability(AdamsBashforth.with_order(2)), 1.0, 0.0),
        (stability(AdamsBashforth.with_order(3)), 6.0 / 11.0, 0.7236),
        (stability(AdamsBashforth), 0.3, 0.43),
        (stability(iterated(3)), 6.0, 0.0),
        (stability(iterated(4)), 3.0, 0.0),
    ];
    for (region, real, imaginary) in table {
        let region = region.unwrap();
        assert!((region.real_limit() - real).abs() < 1e-4, "{region}");
        assert!((region.imaginary_limit() - imaginary).abs() < 1e-4, "{region}");
    }
}

#[test]
fn stiff_methods_have_their_published_wedges() {
    // Shampine and Reichelt, The MATLAB ODE Suite, give whole degrees.
    for (order, degrees) in (1..).zip([90.0, 90.0, 80.0, 66.0, 51.0]) {
        let angle = stability(Bdf.with_max_order(order)).unwrap().angle().unwrap();
        assert_eq!(angle.floor(), degrees, "{angle}");
    }
    for region in [stability(Rodas5P), stability(Radau.with_order(13)), stability(Trapezoidal)] {
        assert!(region.unwrap().is_a_stable());
    }
    let extrapolated = stability(StepDoubling::new(Trapezoidal)).unwrap();
    assert!(!extrapolated.is_a_stable() && (extrapolated.growth(-1e9) - 5.0 / 3.0).abs() < 1e-6);
}

#[test]
fn every_method_grows_as_its_region_says() {
    let model = FlushedTank;
    for entry in all_methods() {
        let region = stability(entry.method.clone()).unwrap();
        let limit = region.real_limit();
        assert_eq!(limit.is_infinite(), entry.stiff, "{}", entry.label);
        let decays = |h: f64| {
            let ivp = Ivp::new(&model, [1.0], 0.0..400.0 * h).method(entry.method.clone());
            ivp.step(h).end_state().is_ok_and(|y| y.c.abs() < 0.1)
        };
        assert!(decays(0.9 * limit.min(20.0)), "{}", entry.label);
        assert!(entry.stiff || !decays(1.1 * limit), "{}", entry.label);
    }
}

#[test]
fn stiffness_is_fast_decay_against_the_motion_and_not_fast_oscillation() {
    let pair = StiffPair;
    let report = Ivp::new(&pair, [1.0, 0.0], 0.0..1.0).stiffness_at_start().unwrap();
    let expected = "stiff: 1000 of the fastest decay times pass in each swing of the solution
  t  fastest decay  slowest decay  ratio  shortest period
  0          0.001              1   1000                -
largest stable step: Euler 0.002, Rk4 0.002785, Tsit5 0.003507";
    assert_eq!(report.to_string(), expected);
    assert_eq!(report.largest_stable_step(Radau).unwrap(), f64::INFINITY);

    let stiff = |f: fn(f64, &[f64; 3]) -> [f64; 3], end: f64| {
        let model = from_fn(f);
        let ivp = Ivp::new(&model, [1.0, 0.0, 0.0], 0.0..end).method(AnyMethod::new(Auto));
        ivp.stiffness().unwrap().is_stiff()
    };
    assert!(stiff(|t, &[y, ..]| [-1000.0 * (y - t.cos()), 0.0, 0.0], 10.0));
    assert!(stiff(|t, &[y, ..]| [1000.0 * (y - t.cos()), 0.0, 0.0], -10.0));
    assert!(!stiff(|t, &[y, ..]| [-1000.0 * (y - t.cos()), 0.0, 0.0], 0.01));
    assert!(!stiff(|_, &[x, v, _]| [v, -1e4 * x - v, 0.0], 3.0));
    assert!(!stiff(
        |_, &[x, y, z]| [10.0 * (y - x), x * (28.0 - z) - y, x * y - 8.0 / 3.0 * z],
        50.0
    ));
}

#[test]
fn an_undamped_oscillation_allows_euler_no_step() {
    let spring = ode_system! { dx/dt = v; dv/dt = -100*x; };
    let report = Ivp::new(&spring, [1.0, 0.0], 0.0..1.0).stiffness_at_start().unwrap();
    assert_eq!(report.largest_stable_step(Euler).unwrap(), 0.0);
    assert!((report.largest_stable_step(Rk4).unwrap() - 0.08_f64.sqrt()).abs() < 1e-9);
}

#[test]
fn the_report_follows_switches_and_algebraic_equations() {
    let model =
        ode_system! { state x = 1, z = 0; dx/dt = -z; 0 = z - (if t > 1 { 5000 } else { 2 })*x; };
    let ivp = Ivp::new(&model, [1.0, 0.0], 0.0..2.0).method(AnyMethod::new(Auto));
    let report = ivp.stiffness().unwrap();
    for spectrum in &report.spectra {
        let rate = if spectrum.t > 1.0 { 5000.0 } else { 2.0 };
        assert_eq!(spectrum.eigenvalues, [Complex::new(-rate, 0.0)]);
    }
    assert!(report.is_stiff());
}

#[test]
fn rings_have_their_known_eigenvalues_and_huge_ones_are_refused() {
    let report = |n: usize, leak: f64| {
        let ring = from_fn_in_place(n, move |_, u, du| {
            (0..n).for_each(|i| du[i] = u[(i + 1) % n] - leak * u[i])
        });
        Ivp::new(&ring, vec![1.0; n], 0.0..1.0).stiffness_at_start()
    };
    for (n, leak) in [(2, 0.0), (3, 0.0), (4, 0.0), (4, 1.0), (16, 0.0), (25, 1.0)] {
        let eigenvalues = report(n, leak).unwrap().spectra.remove(0).eigenvalues;
        for k in 0..n {
            let (im, re) = (std::f64::consts::TAU * k as f64 / n as f64).sin_cos();
            let root = Complex::new(re - leak, im);
            assert!(eigenvalues.iter().any(|z| (z - root).norm_sqr() < 1e-12), "{eigenvalues:?}");
        }
    }
    assert!(report(100_000, 1.0).unwrap_err().to_string().contains("at most 400"));
}
