//! Fits to data made from closed forms.

use crate::sensitivity::{assert_near, methods};
use ode_runtime::ErrorKind;
use ode_runtime::fit::{FitErrorKind, Fitted};
use ode_runtime::prelude::*;

ode_system! {
    struct Series;
    param k1 = 0.8, k2 = 0.3, a0 = 1, gain = 1;
    state a = a0, b = 0;
    da/dt = -k1*a;
    db/dt = k1*a - k2*b;
    pub let signal = gain*b;
}

impl Series {
    fn a(&self, t: f64) -> f64 {
        self.a0 * (-self.k1 * t).exp()
    }

    fn b(&self, t: f64) -> f64 {
        self.a0 * self.k1 * ((-self.k1 * t).exp() - (-self.k2 * t).exp()) / (self.k2 - self.k1)
    }

    fn run(&self) -> Experiment<'_, Self> {
        Experiment::new(self, self.initial_state(), 0.0..10.0)
    }

    /// A run of this model, with both states measured on `truth`.
    fn measured(&self, truth: &Self) -> Experiment<'_, Self> {
        let run = self.run().measure("a", TIMES, TIMES.map(|t| truth.a(t)));
        run.measure("b", TIMES, TIMES.map(|t| truth.b(t)))
    }
}

ode_system! {
    struct Line;
    param slope = 0;
    dy/dt = slope;
}

const TIMES: [f64; 8] = [0.0, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0];

#[track_caller]
fn assert_recovers<S: State>(fitted: &Fitted<S>, truth: &[f64]) {
    assert_eq!(fitted.estimates().len(), truth.len());
    for (estimate, truth) in fitted.estimates().iter().zip(truth) {
        assert_near(estimate.value / truth, 1.0, 2e-6);
    }
}

/// Normal numbers by Box and Muller's rule, from a linear congruential generator.
fn normal(seed: &mut u64) -> f64 {
    let [u, v] = [(); 2].map(|()| {
        *seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        ((*seed >> 11) + 1) as f64 / (1_u64 << 53) as f64
    });
    (-2.0 * u.ln()).sqrt() * (std::f64::consts::TAU * v).cos()
}

#[test]
fn rate_constants_are_recovered_from_ten_times_off_either_way() {
    let truth = Series::default();
    for (k1, k2) in [(8.0, 3.0), (8.0, 0.03), (0.08, 3.0), (0.08, 0.03)] {
        let guess = Series { k1, k2, ..truth };
        let fit = || Fit::new(guess.measured(&truth)).estimate(["k1", "k2"]);
        assert_recovers(&fit().positive(["k1", "k2"]).solve().unwrap(), &[0.8, 0.3]);
        assert_recovers(&fit().solve().unwrap(), &[0.8, 0.3]);
    }
}

#[test]
fn explicit_and_implicit_methods_fit() {
    let (truth, guess) = (Series::default(), Series { k1: 1.0, ..Series::default() });
    for method in methods() {
        let fit = Fit::new(guess.measured(&truth)).estimate(["k1"]).method(method);
        assert_recovers(&fit.solve().unwrap(), &[0.8]);
    }
}

#[test]
fn the_truth_lies_within_two_standard_errors_in_95_of_100_repeats() {
    let (truth, mut seed, mut inside) = (Series::default(), 7, 0);
    let guess = Series { k1: 1.0, k2: 0.25, ..truth };
    let times: Vec<_> = (1..=30).map(|i| f64::from(i) / 3.0).collect();
    for _ in 0..200 {
        let a: Vec<_> = times.iter().map(|&t| truth.a(t) + 0.01 * normal(&mut seed)).collect();
        let b: Vec<_> = times.iter().map(|&t| truth.b(t) + 0.01 * normal(&mut seed)).collect();
        let run = guess.run().measure("a", &times, a).measure("b", &times, b);
        let fitted = Fit::new(run).estimate(["k1", "k2"]).method(Tsit5).rtol(1e-6).solve().unwrap();
        let pairs = fitted.estimates().iter().zip([truth.k1, truth.k2]);
        inside +=
            pairs.filter(|(it, truth)| (it.value - truth).abs() < 2.0 * it.standard_error).count();
    }
    // Student's t with 58 degrees of freedom expects 380 of 400, give or take 4.4.
    println!("{inside} of 400");
    assert!((369..=391).contains(&inside), "{inside} of 400");
}

#[test]
fn a_line_has_the_estimates_and_errors_of_weighted_regression() {
    let (t, y, w) = ([0.0, 1.0, 2.0, 4.0], [1.1, 2.9, 5.2, 8.7], [1.0, 4.0, 2.0, 0.5]);
    let sum = |f: &dyn Fn(usize) -> f64| (0..4).map(|i| w[i] * f(i)).sum::<f64>();
    let (total, mean_t) = (sum(&|_| 1.0), sum(&|i| t[i]) / sum(&|_| 1.0));
    let spread = sum(&|i| (t[i] - mean_t).powi(2));
    let slope = sum(&|i| (t[i] - mean_t) * y[i]) / spread;
    let start = sum(&|i| y[i]) / total - slope * mean_t;
    let squares = sum(&|i| (y[i] - start - slope * t[i]).powi(2));

    let model = Line::default();
    for (absolute, variance) in [(false, squares / 2.0), (true, 1.0)] {
        let run = Experiment::new(&model, [0.0], 0.0..4.0).measure_weighted("y", t, y, w);
        let fitted =
            Fit::new(run).estimate(["slope", "y"]).absolute_weights(absolute).solve().unwrap();
        assert_recovers(&fitted, &[slope, start]);
        assert_near(fitted.estimates()[0].standard_error, (variance / spread).sqrt(), 1e-8);
        assert_near(fitted.covariance()[(0, 1)], -variance * mean_t / spread, 1e-8);
        assert_near(fitted.sum_of_squares(), squares, 1e-9);
        assert_near(fitted.residuals()[2].value(), y[2] - start - 2.0 * slope, 1e-6);
        assert_near(fitted.solutions()[0].at(3.0).unwrap().y, start + 3.0 * slope, 1e-5);
        assert_eq!(fitted.degrees_of_freedom(), 2);
    }
}

#[test]
fn outputs_and_declared_initial_values_follow_their_parameters() {
    let (truth, mut guess) =
        (Series { a0: 3e-9, gain: 4e8, ..Series::default() }, Series::default());
    (guess.a0, guess.gain) = (1e-9, 1e9);
    let a = TIMES.map(|t| truth.a(t));
    let run = guess.run().measure_weighted("a", TIMES, a, [1e18; 8]);
    let run = run.measure("signal", TIMES, TIMES.map(|t| truth.gain * truth.b(t)));
    let fitted = Fit::new(run).estimate(["a0", "gain", "k2"]).solve().unwrap();
    assert_recovers(&fitted, &[3e-9, 4e8, 0.3]);
    fitted.apply_to(&mut guess).unwrap();
    assert_eq!(guess.gain, fitted.estimate("gain").unwrap().value);
}

#[test]
fn experiments_share_some_unknowns_and_keep_others() {
    let truths = [(2.0, 0.3), (5.0, 0.1)].map(|(a0, k2)| Series { a0, k2, ..Series::default() });
    let guesses = truths.map(|truth| Series { a0: 1.0, k1: 2.0, ..truth });
    let run = |i: usize| guesses[i].measured(&truths[i]).estimate(["a"]);
    let fitted =
        Fit::new(run(0)).experiment(run(1)).estimate(["k1"]).positive(["a"]).solve().unwrap();
    assert_recovers(&fitted, &[0.8, 2.0, 5.0]);
    assert_near(fitted.solutions()[1].last().b, truths[1].b(10.0), 1e-5);
    assert!(fitted.to_string().contains("a (experiment 1)   5.000000e0"), "{fitted}");
}

#[test]
fn times_may_be_unsorted_and_repeated_and_values_missing() {
    let (truth, guess) = (Series::default(), Series { k1: 2.0, ..Series::default() });
    let times = [3.0, 1.0, 1.0, 7.0, 0.5, 3.0];
    let mut values = times.map(|t| truth.a(t));
    (values[1], values[2], values[3]) = (values[1] + 0.01, values[2] - 0.01, f64::NAN);
    let run = guess.run().measure("a", times, values).measure_weighted("b", [2.0], [9.0], [0.0]);
    let fitted = Fit::new(run).estimate(["k1"]).solve().unwrap();
    assert_recovers(&fitted, &[0.8]);
    let listed: Vec<_> = fitted.residuals().iter().map(|residual| residual.t).collect();
    assert_eq!(listed, [3.0, 1.0, 1.0, 0.5, 3.0]);
    assert_near(fitted.residuals()[1].value(), 0.01, 1e-6);
}

#[test]
fn a_backward_span_and_an_events_time_can_be_fitted() {
    let (truth, guess) = (Series::default(), Series { k1: 0.5, ..Series::default() });
    let times = [-1.0, -2.0, -0.5];
    let run = Experiment::new(&guess, [1.0, 0.0], 0.0..-2.0).measure(
        "a",
        times,
        times.map(|t| truth.a(t)),
    );
    assert_recovers(&Fit::new(run).estimate(["k1"]).solve().unwrap(), &[0.8]);

    let (lag, k) = (0.2, 1.0);
    let dosed = ode_system! { dc/dt = -k*c; when t > lag { c = c + 1; } };
    let times = [1.0, 2.0, 3.0];
    let values = times.map(|t: f64| (-0.5 * (t - 0.7)).exp());
    let run = Experiment::new(&dosed, [0.0], 0.0..3.0).measure("c", times, values);
    assert_recovers(&Fit::new(run).estimate(["lag", "k"]).solve().unwrap(), &[0.7, 0.5]);
}

#[test]
fn a_failed_solve_is_a_rejected_step() {
    // y = 1/(1 - k t) blows up inside the span for k > 1, where the first step leads.
    let k = 0.1;
    let model = ode_system! { dy/dt = k*y^2; };
    let times = [0.5, 0.9, 1.0];
    let run = Experiment::new(&model, [1.0], 0.0..1.0).measure(
        "y",
        times,
        times.map(|t| 1.0 / (1.0 - 0.9 * t)),
    );
    let fitted = Fit::new(run).estimate(["k"]).solve().unwrap();
    assert_recovers(&fitted, &[0.9]);
    assert!(fitted.failed_solves() > 0);
}

#[test]
fn an_unknown_may_start_far_too_small() {
    let model = Line { slope: 1e-12 };
    let run =
        Experiment::new(&model, [0.0], 0.0..2.0).measure("y", [0.0, 1.0, 2.0], [3.0, 8.0, 13.0]);
    assert_recovers(&Fit::new(run).estimate(["slope", "y"]).solve().unwrap(), &[5.0, 3.0]);
}

#[test]
fn a_positive_unknown_stays_positive_against_the_data() {
    let model = Line { slope: 1.0 };
    let run =
        Experiment::new(&model, [1.0], 0.0..2.0).measure("y", [0.0, 1.0, 2.0], [3.0, 2.0, 1.0]);
    let fitted = Fit::new(run).estimate(["slope", "y"]).positive(["slope"]).solve().unwrap();
    assert!((0.0..1e-5).contains(&fitted.estimates()[0].value), "{fitted}");
    assert_near(fitted.estimates()[1].value, 2.0, 1e-4);
}

#[test]
fn parameters_that_the_data_cannot_tell_apart_are_reported() {
    let (truth, mut seed) = (Series { a0: 2.0, gain: 3.0, ..Series::default() }, 3);
    let values = TIMES.map(|t| truth.gain * truth.b(t) + 1e-3 * normal(&mut seed));
    let guess = Series { k2: 0.5, ..Series::default() };
    let run = guess.run().measure("signal", TIMES, values);
    let fitted = Fit::new(run).estimate(["a0", "k2", "gain"]).solve().unwrap();
    let [a0, k2, gain] = fitted.estimates() else { panic!() };
    assert_eq!(fitted.indistinguishable(), [[a0, gain]]);
    assert_eq!([a0.standard_error, gain.standard_error], [f64::INFINITY; 2]);
    assert_near(a0.value * gain.value, 6.0, 0.01);
    assert!(k2.standard_error < 1e-3 && (k2.value - 0.3).abs() < 4.0 * k2.standard_error);
    assert!(fitted.to_string().contains("the measurements cannot tell apart a0, gain"));

    let run = guess.run().measure("a", TIMES, TIMES.map(|t| (-t).exp()));
    let fitted = Fit::new(run).estimate(["k1", "k2"]).solve().unwrap();
    assert!(fitted.to_string().contains("k2 has no effect on the measurements"), "{fitted}");
    assert_near(fitted.estimates()[0].value, 1.0, 1e-6);
}

#[test]
fn a_product_of_two_constants_is_fitted_to_any_number_of_points() {
    for (k1, k2) in [(1.0, 1.0), (0.5, 2.0), (3.0, 0.1)] {
        let model = ode_system! { dc/dt = -k1*k2*c; };
        for count in 2..=40 {
            let times: Vec<_> =
                (1..=count).map(|i| 4.0 * f64::from(i) / f64::from(count)).collect();
            let values: Vec<_> = times.iter().map(|t| (-0.6 * t).exp()).collect();
            let run = Experiment::new(&model, [1.0], 0.0..4.0).measure("c", times, values);
            let fitted = Fit::new(run).estimate(["k1", "k2"]).solve().unwrap();
            let [first, second] = fitted.estimates() else { panic!("{fitted}") };
            assert_near(first.value * second.value, 0.6, 1e-6);
            assert_eq!(fitted.indistinguishable(), [[first, second]], "{count} points");
        }
    }
}

#[test]
fn no_convergence_returns_the_best_point() {
    let (truth, guess) = (Series::default(), Series { k1: 0.05, ..Series::default() });
    let error =
        Fit::new(guess.measured(&truth)).estimate(["k1"]).max_iterations(1).solve().unwrap_err();
    let &FitErrorKind::NoConvergence { sum_of_squares, .. } = error.kind() else {
        panic!("{error}")
    };
    let best = error.best().unwrap();
    assert_eq!(best.sum_of_squares(), sum_of_squares);
    assert!((0.06..0.7).contains(&best.estimates()[0].value));
}

#[test]
fn bad_measurements_are_refused_by_name() {
    let model = Series::default();
    let error = |run| Fit::new(run).estimate(["k1"]).solve().unwrap_err();
    for t in [-1.0, 10.5, f64::INFINITY, f64::NAN] {
        let error = error(model.run().measure("b", [1.0, t], [0.1, 0.2]));
        assert!(
            matches!(error.kind(), FitErrorKind::OutsideSpan { name, .. } if name == "b"),
            "{error}"
        );
    }
    let infinite = model.run().measure("a", [1.0, 2.0], [0.1, f64::INFINITY]);
    assert!(
        error(infinite.clone()).to_string().starts_with("the measurement of `a` at 2 is infinite")
    );
    let second = Fit::new(model.measured(&model)).experiment(infinite).estimate(["k1"]).solve();
    assert!(second.unwrap_err().to_string().starts_with("in experiment 1: the measurement"));
    let kind = |run| error(run).kind().clone();
    for weight in [-1.0, f64::INFINITY, f64::NAN] {
        let run = model.run().measure_weighted("a", [1.0], [0.1], [weight]);
        assert!(matches!(kind(run), FitErrorKind::InvalidWeight { .. }));
    }
    assert!(matches!(
        kind(model.run().measure("a", [1.0, 2.0], [0.1])),
        FitErrorKind::UnequalLengths { .. }
    ));
    assert!(matches!(
        kind(model.run().measure("a", [1.0], [f64::NAN])),
        FitErrorKind::TooFewMeasurements { .. }
    ));
    let unknown = error(model.run().measure("c", [1.0], [0.1]));
    assert_eq!(unknown.to_string(), "there is no `c` here; choose from [a, b, signal]");
}

#[test]
fn bad_unknowns_and_starting_points_are_refused() {
    let model = Series { k2: -0.1, ..Series::default() };
    let fit = || Fit::new(model.measured(&model));
    assert_eq!(fit().solve().unwrap_err().kind(), &FitErrorKind::NoUnknowns);
    let error = fit().estimate(["k2"]).positive(["k2"]).solve().unwrap_err();
    assert!(matches!(error.kind(), FitErrorKind::NotPositive { .. }));
    let error = fit().estimate(["k2"]).positive(["k1"]).solve().unwrap_err();
    assert_eq!(error.to_string(), "there is no `k1` here; choose from [k2]");

    let k = 1.0;
    let stops = ode_system! { dy/dt = k; when y > 1 { stop; } };
    let run = Experiment::new(&stops, [0.0], 0.0..3.0).measure("y", [0.5, 2.0], [0.1, 0.4]);
    let error = Fit::new(run).estimate(["k"]).solve().unwrap_err();
    let FitErrorKind::Solve(error) = error.kind() else { panic!("{error}") };
    assert!(matches!(error.kind(), ErrorKind::OutsideSpan { t: 2.0, .. }));
}
