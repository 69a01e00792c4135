//! Fits with bounds, several starts, intervals and a long valley, and their pictures.

use crate::coupled::close;
use ode_runtime::fit::FitErrorKind;
use ode_runtime::prelude::*;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

ode_system! {
    struct Line;
    param slope = 1;
    state x = 0;
    dx/dt = slope;
    pub let twice = 2*x;
}

const TIMES: [f64; 5] = [0.0, 1.0, 2.0, 3.0, 4.0];
/// Their regression line is 1.06 + 1.97 t, which leaves a sum of squares of 0.091.
const VALUES: [f64; 5] = [1.1, 2.9, 5.2, 6.8, 9.0];

fn line(model: &Line) -> Fit<'_, Line> {
    Fit::new(Experiment::new(model, [0.5], 0.0..4.0).measure("x", TIMES, VALUES))
        .estimate(["slope", "x"])
}

#[test]
fn the_intervals_of_a_line_are_those_of_its_regression() {
    let model = Line::default();
    let fitted = line(&model).intervals(0.95).solve().unwrap();
    // Student's quantile for three degrees of freedom, and the normal one.
    let half = 3.182_446 * (0.091_f64 / 3.0 / 10.0).sqrt();
    close(*fitted.interval("slope").unwrap().start(), 1.97 - half, 1e-4);
    close(*fitted.interval("slope").unwrap().end(), 1.97 + half, 1e-4);
    assert!(fitted.to_string().contains("95 % from"), "{fitted}");
    let known = line(&model).absolute_weights(true).intervals(0.9).solve().unwrap();
    close(*known.interval("x").unwrap().end(), 1.06 + 1.644_854 * 0.6_f64.sqrt(), 1e-3);

    assert!(line(&model).solve().unwrap().interval("x").is_err());
    assert!(line(&model).intervals(95.0).solve().is_err());
}

#[test]
fn intervals_do_not_depend_on_how_an_unknown_is_written() {
    let wait = 1.0;
    let model = ode_system! { dx/dt = 1/wait };
    let run =
        Experiment::new(&model, [0.0], 0.0..4.0).measure("x", [1.0, 2.0, 3.0], [0.2, 0.1, 0.5]);
    let fit = |level| Fit::new(run.clone()).estimate(["wait"]).positive(["wait"]).intervals(level);
    let (slope, error) = (1.9 / 14.0, ((0.3 - 1.9 * 1.9 / 14.0) / 2.0 / 14.0_f64).sqrt());
    let narrow = fit(0.8).solve().unwrap().interval("wait").unwrap();
    close(1.0 / narrow.start(), slope + 1.885_618 * error, 1e-4);
    close(1.0 / narrow.end(), slope - 1.885_618 * error, 1e-4);
    // At this level a slope of zero is not ruled out.
    assert_eq!(*fit(0.95).solve().unwrap().interval("wait").unwrap().end(), f64::INFINITY);
}

#[test]
fn an_estimate_rests_on_its_bound_while_the_others_adjust() {
    let model = Line::default();
    let fitted = line(&model).bounds("slope", 0.0..=1.5).intervals(0.95).solve().unwrap();
    assert_eq!(fitted.estimate("slope").unwrap().value, 1.5);
    close(fitted.estimate("x").unwrap().value, 5.0 - 1.5 * 2.0, 1e-5);
    assert_eq!(*fitted.interval("slope").unwrap().end(), 1.5);
    assert!(fitted.to_string().contains("slope is at its bound") && fitted.at_bounds().len() == 1);

    let loose = line(&model).bounds("slope", 1.0..=f64::INFINITY).solve().unwrap();
    close(loose.estimate("slope").unwrap().value, 1.97, 1e-5);
    assert!(loose.at_bounds().is_empty());
    for range in [2.0..=3.0, f64::NAN..=3.0] {
        let error = line(&model).bounds("slope", range).solve().unwrap_err();
        assert!(matches!(error.kind(), FitErrorKind::OutOfBounds { .. }));
    }
    assert!(line(&model).bounds("slop", 0.0..=1.0).solve().is_err());
}

#[test]
fn several_starts_find_a_frequency_that_one_misses() {
    let w = 1.0;
    let spring = ode_system! { d2x/dt2 = -w^2*x };
    let times = Vec::from_iter((1..=30).map(|k| 0.2 * f64::from(k)));
    let run = Experiment::new(&spring, [1.0, 0.0], 0.0..6.0).measure(
        "x",
        &times,
        times.iter().map(|t| (4.0 * t).cos()),
    );
    let fit = |starts| {
        Fit::new(run.clone()).estimate(["w"]).bounds("w", 0.5..=8.0).starts(starts).solve()
    };
    assert!(fit(1).unwrap().sum_of_squares() > 1.0);
    close(fit(12).unwrap().estimate("w").unwrap().value, 4.0, 1e-6);
    assert_eq!(fit(12).unwrap(), fit(12).unwrap());
    assert!(fit(0).is_err());
}

ode_system! {
    struct Epidemic;
    param beta, gamma;
    state S = 1e6, I = 1;
    S + I -> 2I: beta/1e6;
    I -> 0: gamma;
}

#[test]
fn a_long_curved_valley_is_followed_to_its_end() {
    // While few have fallen ill, the counts show little but beta - gamma.
    let truth = Epidemic { beta: 0.5, gamma: 0.25 };
    for days in [12.0, 30.0] {
        let ivp = Ivp::new(&truth, truth.initial_state(), 0.0..days).output_every(1.0);
        let counts = ivp.method(Vern9).rtol(1e-13).atol(1e-13).solve().unwrap();
        for (beta, gamma) in [(3.0, 2.9), (0.1, 0.001), (20.0, 19.8), (0.3, 0.3)] {
            let guess = Epidemic { beta, gamma };
            let run = Experiment::new(&guess, guess.initial_state(), 0.0..days);
            let run = run.measure("I", counts.times(), counts.column("I").unwrap());
            let rates = ["beta", "gamma"];
            for positive in [&rates[..], &[]] {
                let fitted = Fit::new(run.clone()).estimate(rates).positive(positive).solve();
                let fitted = fitted.unwrap_or_else(|error| panic!("{days}, {guess:?}: {error}"));
                let found = fitted.estimate("gamma").unwrap().value;
                assert!((found - 0.25).abs() < 5e-3, "{days}, {guess:?}, {positive:?}:\n{fitted}");
            }
        }
    }
}

#[test]
fn progress_is_told_and_can_cancel() {
    let (model, calls) = (Line::default(), AtomicUsize::new(0));
    let fit = line(&model).on_progress(|progress| {
        calls.fetch_add(1, Ordering::Relaxed);
        if progress.iterations == 1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let error = fit.solve().unwrap_err();
    assert_eq!((error.kind(), calls.into_inner()), (&FitErrorKind::Cancelled, 2));
    assert_eq!(error.best().unwrap().iterations(), 1);

    let fit = line(&model).intervals(0.95).on_progress(|progress| match progress.start {
        Some(_) => ControlFlow::Continue(()),
        None => ControlFlow::Break(()),
    });
    close(fit.solve().unwrap_err().best().unwrap().sum_of_squares(), 0.091, 1e-8);
}

#[test]
fn advice_leaves_out_what_has_been_done() {
    let model = Line::default();
    let message = |fit: Fit<'_, Line>| fit.max_iterations(1).solve().unwrap_err().to_string();
    assert!(message(line(&model)).contains("`.positive`"));
    let advised = message(line(&model).positive(["slope"]));
    assert!(!advised.contains("positive") && !advised.contains("max_iterations"), "{advised}");
}

#[cfg(feature = "plot")]
#[test]
fn pictures_hold_points_further_solutions_and_residuals() {
    let model = Line::default();
    let dots = |plot: Plot<'_>| plot.to_svg().unwrap().matches("<circle").count();
    let solution = model.solve([1.0], 0.0..4.0).unwrap();
    assert_eq!(dots(solution.plot().points("x", [1.0, 2.0, 9.0], [40.0, f64::NAN, -7.0])), 2);
    assert!(solution.plot().points("y", [1.0], [1.0]).to_svg().is_err());
    assert!(solution.plot().points("x", [1.0], [1.0, 2.0]).to_svg().is_err());
    assert!(solution.plot().phase("x", "x").points("x", [1.0], [1.0]).to_svg().is_err());

    let other = ode_system! { dy/dt = 0; dx/dt = -x; }.solve([0.0, 9.0], 0.0..8.0).unwrap();
    let svg = solution.plot().label("line").and(&other, "<decay>").to_svg().unwrap();
    assert!(svg.contains("line\n") && svg.contains("&lt;decay&gt;"));
    assert!(other.plot().states(["y"]).and(&solution, "line").to_svg().is_err());

    let second = Experiment::new(&model, [1.0], 0.0..2.0).measure("twice", [1.0, 2.0], [6.0, 10.0]);
    let fitted = line(&model).experiment(second).solve().unwrap();
    assert_eq!(dots(fitted.plot()), 2 * 7);
    let svg = fitted.plot().to_svg().unwrap();
    assert!(svg.contains("residual") && svg.contains("twice, experiment 1"));
}
