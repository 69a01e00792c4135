//! Summaries of ensembles, against the moments and quantiles of known distributions.

use ode_runtime::prelude::*;
use ode_runtime::{ErrorKind, Summary};

ode_system! {
    /// Moves at a steady speed from its start, until it reaches a wall.
    struct Drift;
    independent t: s;
    param speed: m/s, wall: m = f64::INFINITY;
    state x: m;
    pub let logarithm = ln(x/wall);
    dx/dt = speed;
    when x > wall { stop; }
}

/// The members' fractions `(k + 1/2)/count` in a scattered order, for a `count` that 7919 does not divide.
fn fraction(index: usize, count: usize) -> f64 {
    ((index * 7919 % count) as f64 + 0.5) / count as f64
}

/// An ensemble whose start has the quantile function `start`, and which moves at a speed of 1.
fn drifting(count: usize, wall: f64, start: fn(f64) -> f64) -> Ensemble<'static, Drift, Tsit5> {
    let member = move |index| (Drift { speed: 1.0, wall }, [start(fraction(index, count))]);
    Ensemble::new(0..count, 0.0..2.0, member).method(Tsit5)
}

fn x(solution: &Solution<Vec<f64>>) -> Vec<f64> {
    solution.column("x").unwrap()
}

#[test]
fn moments_are_exact_however_large_the_offset() {
    let summary = drifting(100, f64::INFINITY, |p| 1e9 + p).summary([0.0, 2.0]).unwrap();
    assert_eq!((summary.times(), summary.counts()), (&[0.0, 2.0][..], &[100, 100][..]));
    for ((mean, variance), t) in
        x(&summary.mean()).into_iter().zip(x(&summary.variance())).zip([0.0, 2.0])
    {
        assert!((mean - (1e9 + 0.5 + t)).abs() < 1e-5, "{mean}");
        assert!((variance - 101.0 / 1200.0).abs() < 1e-6, "{variance}");
    }
    assert_eq!(x(&summary.quantile(0.0).unwrap())[0], 1e9 + 0.005);
    assert_eq!(x(&summary.quantile(1.0).unwrap())[0], 1e9 + 0.995);
}

#[test]
fn quantiles_are_within_their_stated_rank() {
    // Each quantile function with its inverse: exponential, with a heavy tail, and with two far modes.
    type Function = fn(f64) -> f64;
    let laws: [(Function, Function); 3] = [
        (|p| -(1.0 - p).ln(), |x| 1.0 - (-x).exp()),
        (|p| (1.0 - p).powi(-2), |x| 1.0 - x.powf(-0.5)),
        (|p| p + 100.0 * f64::from(p > 0.3), |x| if x > 100.3 { x - 100.0 } else { x.min(0.3) }),
    ];
    for (quantile, distribution) in laws {
        let summary =
            drifting(4000, f64::INFINITY, quantile).first_step(2.0).summary([0.0]).unwrap();
        for p in (1..100).map(|k| 0.01 * f64::from(k)) {
            let rank = distribution(x(&summary.quantile(p).unwrap())[0]);
            assert!((rank - p).abs() < 0.005, "{rank} for {p}");
        }
    }
}

#[test]
fn stopped_members_count_until_they_stop() {
    let summary = drifting(100, 1.0, |p| p).summary([0.0, 0.25, 0.5, 1.5]).unwrap();
    assert_eq!((summary.times(), summary.counts()), (&[0.0, 0.25, 0.5][..], &[100, 75, 50][..]));
    for (mean, expected) in x(&summary.mean()).into_iter().zip([0.5, 0.625, 0.75]) {
        assert!((mean - expected).abs() < 1e-12);
    }
    assert!((summary.median().column("logarithm").unwrap()[2] - 0.75_f64.ln()).abs() < 1e-3);
}

#[test]
fn infinite_and_undefined_outputs_stay_so() {
    let logarithm = |solution: Solution<Vec<f64>>| solution.column("logarithm").unwrap()[0];
    let summary = drifting(10, 1.0, |p| if p < 0.2 { 0.0 } else { 0.5 }).summary([0.0]).unwrap();
    assert_eq!(logarithm(summary.mean()), f64::NEG_INFINITY);
    assert!(logarithm(summary.variance()).is_nan());
    assert_eq!(logarithm(summary.quantile(0.1).unwrap()), f64::NEG_INFINITY);
    assert_eq!(logarithm(summary.quantile(0.3).unwrap()), 0.5_f64.ln());
    let summary = drifting(10, 1.0, |p| p - 0.1).summary([0.0]).unwrap();
    assert!(logarithm(summary.mean()).is_nan() && logarithm(summary.median().clone()).is_nan());
}

#[test]
fn a_failure_is_an_error_unless_it_is_left_out_on_purpose() {
    let spoilt = || drifting(10, f64::INFINITY, |p| if p > 0.9 { f64::NAN } else { p });
    let error = spoilt().summary([1.0]).unwrap_err();
    let ErrorKind::MemberFailed { index: 1, cause, .. } = error.kind() else { panic!("{error}") };
    assert!(matches!(cause.kind(), ErrorKind::InvalidValue { .. }));
    let summary = spoilt().summary_without_failures([1.0]).unwrap();
    assert_eq!((summary.failures(), summary.counts()), (1, &[9][..]));
    assert!((x(&summary.mean())[0] - 1.45).abs() < 1e-12);
}

#[test]
fn a_summary_that_would_mean_nothing_is_refused() {
    ode_system! {
        struct Rod;
        param n: usize;
        state u[n] = 1;
        du[i]/dt = -u[i] for i in 0..n;
    }
    let rod = |n| (Rod { n }, Rod { n }.initial_state());
    let rods = Ensemble::new(1..3, 0.0..1.0, rod).method(AnyMethod::new(Tsit5));
    let any = drifting(3, 1.0, |p| p).summary([0.0]).unwrap();
    let errors = [
        (rods.summary([1.0]).err(), "arrays that differ in length"),
        (drifting(0, 1.0, |p| p).summary([1.0]).err(), "at least 1"),
        (drifting(3, 1.0, |p| p).summary([1.5]).err(), "a time that some member reaches"),
        (any.quantile(95.0).err(), "a fraction from 0 to 1"),
        (any.quantile(f64::NAN).err(), "a fraction from 0 to 1"),
    ];
    for (error, words) in errors {
        let message = error.expect(words).to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[cfg(feature = "plot")]
#[test]
fn the_band_of_a_picture_lies_between_its_quantiles() {
    /// The heights of the points in the first sloping element of this name that has so many.
    fn heights(svg: &str, element: &str, count: usize) -> Vec<f64> {
        let lists = svg
            .split(element)
            .skip(1)
            .filter_map(|tail| tail.split("points=\"").nth(1)?.split('"').next());
        let height = |point: &str| point.split(',').nth(1).unwrap().parse().unwrap();
        let mut all = lists.map(|list| list.split_whitespace().map(height).collect::<Vec<f64>>());
        all.find(|list| list.len() == count && list[0] > list[1] + 100.0).unwrap()
    }
    let summary: Summary = drifting(100, f64::INFINITY, |p| p).summary([0.0, 2.0]).unwrap();
    let svg = summary.plot_band(0.8).states(["x"]).to_svg().unwrap();
    assert!(svg.contains("10 to 90 %") && svg.contains("median") && svg.contains("x (m)"));
    let (band, median) = (heights(&svg, "<polygon", 4), heights(&svg, "<polyline", 2));
    let value = |height: f64| 0.5 + 2.0 * (height - median[0]) / (median[1] - median[0]);
    for (height, expected) in band.into_iter().zip([0.1, 2.1, 2.9, 0.9]) {
        assert!((value(height) - expected).abs() < 0.01, "{} for {expected}", value(height));
    }
    assert!(summary.plot().log_y().states(["x"]).to_svg().unwrap().contains("5 to 95 %"));
    assert!(summary.plot_band(90.0).to_svg().unwrap_err().to_string().contains("up to 1"));
}
