//! Spans, steps and output, for every method.

use crate::cases::{adaptive, every};
use ode_models::Hires;
use ode_runtime::ErrorKind;
use ode_runtime::prelude::*;
use std::cell::Cell;
use std::f64::consts::E;
use std::ops::ControlFlow;

ode_system! {
    struct Linear;
    param rate = 1, feed = 0;
    dy/dt = rate*y + feed;
}

const GROWTH: Linear = Linear { rate: 1.0, feed: 0.0 };

#[test]
fn a_span_may_run_backwards_and_callbacks_see_true_times() {
    for case in every() {
        let mut seen = Vec::new();
        let ivp = case.set(Ivp::new(&GROWTH, [1.0], 0.0..-1.0), 0.01).on_step(|progress| {
            seen.push((progress.t, progress.fraction));
            ControlFlow::Continue(())
        });
        let solution = if case.adaptive { ivp.first_step(0.1) } else { ivp }.solve().unwrap();
        case.close(solution.last().y, 1.0 / E, case.accuracy(0.01));
        case.close(solution.at(-0.555).unwrap().y, (-0.555_f64).exp(), case.accuracy(0.01));
        assert!(seen.iter().map(|point| &point.0).eq(&solution.times()[1..]), "{case}");
        assert!(seen.iter().all(|&(t, fraction)| t < 0.0 && fraction == -t), "{case}");
    }
}

#[test]
fn an_empty_span_gives_the_initial_state() {
    for case in every() {
        let solution = case.set(Ivp::new(&GROWTH, [3.0], 0.0..0.0), 0.1).solve().unwrap();
        assert_eq!((solution.times(), solution.last().y), (&[0.0][..], 3.0), "{case}");
        assert_eq!(solution.at(0.0).unwrap().y, 3.0);
    }
}

#[test]
fn fixed_steps_end_exactly_on_the_end() {
    for case in every() {
        for (end, h, steps, last) in
            [(1.0, 0.1, 10, 0.1), (0.07, 0.01, 7, 0.01), (1.0, 0.3, 4, 0.1)]
        {
            let ivp = Ivp::new(&GROWTH, [1.0], 0.0..end).method(case.method.clone()).step(h);
            let solution = match ivp.solve() {
                Err(error)
                    if matches!(error.kind(), ErrorKind::Unsupported { .. }) && case.adaptive =>
                {
                    continue;
                }
                result => result.unwrap(),
            };
            let times = solution.times();
            assert_eq!(
                (solution.stats().steps, times.len(), times[steps]),
                (steps, steps + 1, end),
                "{case}"
            );
            case.close(end - times[steps - 1], last, 1e-15);
        }
    }
}

#[test]
fn output_times_do_not_change_the_steps() {
    for case in every() {
        let ivp = || case.set(Ivp::new(&GROWTH, [1.0], 0.0..1.0), 0.007);
        let (all, table) = (ivp().solve().unwrap(), ivp().output_every(0.1).solve().unwrap());
        assert_eq!(
            table.times(),
            [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0],
            "{case}"
        );
        assert_eq!((table.stats().steps, table.last()), (all.stats().steps, all.last()), "{case}");
        assert_eq!(ivp().end_state().unwrap(), all.last(), "{case}");
        table.iter().for_each(|(t, y)| case.close(y.y, t.exp(), case.accuracy(0.007)));
        assert_eq!(table.at(0.55).unwrap_err().kind(), &ErrorKind::NoDenseOutput);
        let listed = ivp().output_at([0.25, 0.5]).dense_output(true).solve().unwrap();
        assert_eq!(
            (listed.times(), listed.at(0.9).unwrap()),
            (&[0.25, 0.5][..], all.at(0.9).unwrap())
        );
    }
}

#[test]
fn interpolation_stages_are_computed_only_when_needed() {
    for (method, extra) in
        [(AnyMethod::new(Dop853), 3), (AnyMethod::new(Vern7), 5), (AnyMethod::new(Vern9), 9)]
    {
        let ivp = || Ivp::new(&GROWTH, [1.0], 0.0..10.0).method(method.clone());
        let [bare, one, dense] = [ivp().dense_output(false), ivp().output_at([5.0]), ivp()]
            .map(|ivp| ivp.solve().unwrap().stats().clone());
        assert_eq!(one.evaluations, bare.evaluations + extra);
        assert_eq!(dense.evaluations, bare.evaluations + extra * bare.steps);
    }
}

#[test]
fn nothing_is_evaluated_outside_the_span() {
    for case in crate::cases::for_closures() {
        for (start, end) in [(0.0, 1e-4), (1e-4, 0.0)] {
            let outside = Cell::new(false);
            let system = from_fn(|t, &[y]| {
                outside.set(outside.get() || !(0.0..=1e-4).contains(&t));
                [2.0 * y]
            });
            let [y] = case.set(Ivp::new(&system, [1.0], start..end), 3e-5).solve().unwrap().last();
            case.close(y, (2.0 * (end - start)).exp(), 1e-8);
            assert!(!outside.get(), "{case}");
        }
    }
}

#[test]
fn the_unit_of_time_does_not_matter() {
    for case in every() {
        let [plain, short, long] = [1.0, 1e-11, 1e11].map(|unit| {
            let model = Linear { rate: -1.0 / unit, feed: 0.0 };
            case.set(Ivp::new(&model, [1.0], 0.0..unit), 0.01 * unit).solve().unwrap()
        });
        for solution in [short, long] {
            case.close(solution.last().y, 1.0 / E, case.accuracy(0.01));
            let steps = plain.stats().steps as f64;
            case.close(solution.stats().steps as f64, steps, 2.0 + 0.1 * steps);
        }
    }
}

#[test]
fn a_late_start_loses_no_time() {
    for case in every() {
        let model = Linear { rate: 0.0, feed: 1.0 };
        let end = case.set(Ivp::new(&model, [0.0], 1e12..1e12 + 10.0), 0.3).end_state().unwrap();
        case.close(end.y, 10.0, 1e-9);
    }
}

#[test]
fn a_constant_solution_takes_few_steps() {
    for case in adaptive() {
        for y0 in [0.0, 2.0] {
            let model = Linear { rate: 0.0, feed: 0.0 };
            let solution = case.set(Ivp::new(&model, [y0], 0.0..1e3), 0.0).solve().unwrap();
            assert_eq!(solution.last().y, y0, "{case}");
            assert!(solution.stats().steps <= 20, "{case}: {}", solution.stats());
        }
    }
}

#[test]
fn a_tolerance_for_each_state_equals_the_same_for_all() {
    let model = Hires::default();
    for case in crate::cases::stiff() {
        let ivp =
            || Ivp::new(&model, model.initial_state(), 0.0..321.8122).method(case.method.clone());
        let scalar = ivp().rtol(1e-6).atol(1e-10).end_state().unwrap();
        assert_eq!(
            ivp().rtol([1e-6; 8]).atol(vec![1e-10; 8]).end_state().unwrap(),
            scalar,
            "{case}"
        );
    }
}

#[test]
fn each_state_keeps_its_own_tolerance() {
    let model = ode_system! { dslow/dt = -slow; dtiny/dt = -20*tiny; };
    let ivp = || Ivp::new(&model, [1.0, 1e-12], 0.0..1.0).method(Tsit5);
    let error = |atol: [f64; 2]| {
        (ivp().atol(atol).end_state().unwrap().tiny / (1e-12 * (-20.0_f64).exp()) - 1.0).abs()
    };
    assert!(error([1e-9, 1e-30]) < 1e-4 && error([1e-30, 1e-9]) > 1e-2);
}

#[test]
fn step_limits_are_kept() {
    for case in adaptive() {
        let ivp = || Ivp::new(&GROWTH, [1.0], 0.0..1.0).method(case.method.clone()).rtol(1e-2);
        let solution = ivp().max_step(0.03).first_step(0.001).solve().unwrap();
        assert_eq!(solution.times()[1], 0.001, "{case}");
        assert!(solution.times().windows(2).all(|t| t[1] - t[0] <= 0.03 * (1.0 + 1e-8)), "{case}");
        let error = ivp().max_step(0.03).max_steps(5).solve().unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::StepLimit { limit: 5, .. }), "{case}: {error}");
        assert_eq!(error.partial().unwrap().times().len(), 6);
    }
}

#[test]
fn a_time_outside_the_span_is_an_error() {
    let solution = GROWTH.solve([1.0], 0.0..0.3).unwrap();
    for t in [-0.1, 0.31, f64::NAN, f64::INFINITY] {
        assert!(matches!(solution.at(t).unwrap_err().kind(), ErrorKind::OutsideSpan { .. }));
        assert!(Ivp::new(&GROWTH, [1.0], 0.0..0.3).output_at([t]).solve().is_err());
    }
    assert_eq!(solution.at(3.0 * 0.1).unwrap(), solution.last());
}
