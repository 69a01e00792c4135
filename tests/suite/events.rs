//! `when` blocks and run-time events, for every method.

use crate::cases::{adaptive, every};
use ode_runtime::prelude::*;
use ode_runtime::{ErrorKind, EventSource};

fn times<S: State>(solution: &Solution<S>) -> Vec<f64> {
    solution.events().iter().map(|event| event.t).collect()
}

ode_system! {
    struct Ball;
    param g, restitution, ground = 0;
    dy/dt = v;
    dv/dt = -g;
    when y == ground { v = -restitution*v; }
}

#[test]
fn several_roots_in_one_step_are_found_in_both_directions() {
    let cubic = ode_system! { dy/dt = 3*t^2 + 12*t - 4; when y == 0 { } };
    for case in every() {
        for (y0, span, expected) in
            [(-120.0, -8.0..4.0, [-6.0, -2.0, 2.0]), (120.0, 4.0..-8.0, [2.0, -2.0, -6.0])]
        {
            let found = times(&case.set(Ivp::new(&cubic, [y0], span), 0.01).solve().unwrap());
            assert_eq!(found.len(), 3, "{case}");
            (0..3).for_each(|i| case.close(found[i], expected[i], case.accuracy(0.01)));
        }
    }
    let one_step = Ivp::new(&cubic, [-120.0], -8.0..4.0).method(Tsit5).step(12.0).solve().unwrap();
    assert_eq!((one_step.stats().steps, one_step.events().len()), (1, 3));
}

#[test]
fn a_fast_condition_on_a_slow_solution_misses_nothing() {
    let model = ode_system! { dx/dt = 0; when sin(40*t) > x { } };
    assert_eq!(model.solve([0.5], 0.0..10.0).unwrap().events().len(), 64);
}

#[test]
fn an_event_on_the_end_of_a_step_fires_once() {
    let model = ode_system! { dy/dt = 1; when y == 1 { } };
    for case in every() {
        let ivp = case.set(Ivp::new(&model, [0.0], 0.0..2.0), 0.25);
        let ivp = if case.adaptive { ivp.first_step(0.25).max_step(0.25) } else { ivp };
        let solution = ivp.on_rising(|_, y| y.y - 1.0).change(|_, _| ()).solve().unwrap();
        let sources: Vec<_> = solution.events().iter().map(|event| event.source).collect();
        assert_eq!(sources, [EventSource::When(0), EventSource::On(0)], "{case}");
        case.close(solution.events()[0].t, 1.0, 1e-13);
        assert!(solution.times().is_sorted_by(|a, b| a < b), "{case}");
    }
}

#[test]
fn an_elastic_ball_keeps_its_rhythm() {
    let ball = Ball { g: 9.8, restitution: 1.0, ground: 0.0 };
    for case in every().filter(|case| case.method.order() > 1) {
        let impacts =
            times(&case.set(Ivp::new(&ball, [50.0, 0.0], 0.0..50.0), 0.01).solve().unwrap());
        assert_eq!(impacts.len(), 8, "{case}");
        for (k, &t) in impacts.iter().enumerate() {
            case.close(t, (2 * k + 1) as f64 * 3.194_382_825, case.accuracy(0.01).max(1e-6));
        }
    }
}

#[test]
fn accumulating_bounces_are_an_error_and_the_ball_stays_above_the_floor() {
    let below = ode_system! { dy/dt = v; dv/dt = -9.81; when y < 0 { v = -0.8*v; } };
    for case in every().filter(|case| case.method.order() > 1) {
        let impacts =
            times(&case.set(Ivp::new(&below, [1.0, 0.0], 0.0..3.0), 0.01).solve().unwrap());
        assert_eq!(impacts.len(), 6, "{case}");
        case.close(impacts[0], 0.451_523_641, case.accuracy(0.01));
        case.close(impacts[5], 2.880_070_635, 5.0 * case.accuracy(0.01));
        let error = case
            .set(Ivp::new(&below, [1.0, 0.0], 0.0..10.0), 0.01)
            .max_steps(20_000)
            .solve()
            .unwrap_err();
        assert!(error.to_string().contains("`y < 0` accumulate"), "{case}: {error}");
        // A linear interpolant loses the hops shorter than a few steps.
        let coarse = case.method.order() == 2;
        case.close(error.time().unwrap(), 4.063_712_769, if coarse { 0.15 } else { 1e-3 });
        assert!(error.partial().unwrap().states().all(|state| state.y > -1e-9), "{case}");
    }
    for case in every() {
        for (restitution, ground) in [(0.8, 0.0), (0.8, 100.0), (0.01, 1.0), (0.0, 0.0), (0.0, 1.0)]
        {
            let ball = Ball { g: 9.81, restitution, ground };
            let ivp = Ivp::new(&ball, [ground + 1.0, 0.0], 0.0..10.0).method(case.method.clone());
            let ivp =
                if case.adaptive && case.method.order() > 2 { ivp } else { case.set(ivp, 0.01) };
            // A first-order method can gain energy and bounce for ever; none may fall through.
            let result = ivp.max_steps(20_000).solve();
            if let Err(error) = &result {
                assert!(
                    matches!(error.kind(), ErrorKind::Accumulation { .. }),
                    "{case}: {restitution}, {ground}: {error}"
                );
            }
            let solution = result.as_ref().unwrap_or_else(|error| error.partial().unwrap());
            let above = solution.states().all(|state| state.y > ground - 1e-6);
            assert!(
                above && (result.is_err() || case.method.order() == 1),
                "{case}: {restitution}, {ground}"
            );
        }
    }
}

#[test]
fn events_at_one_time_all_apply() {
    let model = ode_system! { da/dt = -a; db/dt = -b; when t >= 1 { a = a + 1; } };
    for case in every() {
        let ivp = case.set(Ivp::new(&model, [1.0, 1.0], 0.0..5.0), 0.007);
        let solution = ivp.on_times([1.0]).change(|_, y| y.b += 1.0).solve().unwrap();
        case.close(solution.last().a, 0.025_053_586, case.accuracy(0.007));
        case.close(solution.last().b, 0.025_053_586, case.accuracy(0.007));
        assert_eq!(times(&solution), [1.0, 1.0], "{case}");
        // Dense output is right on both sides of the jump.
        case.close(solution.at(1.0 - 1e-12).unwrap().a, (-1.0_f64).exp(), case.accuracy(0.007));
        for t in [1.0, 1.0 + 1e-12] {
            case.close(solution.at(t).unwrap().a, 1.0 + (-1.0_f64).exp(), case.accuracy(0.007));
        }
        let [first, second] = solution.events() else { unreachable!() };
        assert_eq!((first.after, first.after.a), (second.before, first.before.a + 1.0));
    }
}

#[test]
fn a_stop_is_the_last_point() {
    let fall = ode_system! { dy/dt = v; dv/dt = -10 + 0.01*v^2; when y == 0 { stop; } };
    for case in every() {
        let outputs = (0..100).map(|k| 40.0 * f64::from(k) / 99.0);
        let ivp = case.set(Ivp::new(&fall, [1000.0, 0.0], 0.0..40.0), 0.02).output_at(outputs);
        let solution = ivp.solve().unwrap();
        case.close(solution.last_time(), 33.814_700_444, 10.0 * case.accuracy(0.02));
        assert_eq!(
            (solution.times().len(), times(&solution)),
            (85, vec![solution.last_time()]),
            "{case}"
        );
        assert!(solution.stopped() && solution.last().y.abs() < 1e-10, "{case}");
    }
}

#[test]
fn a_resumed_solve_does_not_fire_again() {
    let model = ode_system! { dy/dt = 1; when t > 0.98 { stop; } when y > 1.5 { stop; } when t == 2 { stop; } };
    for case in every() {
        let (mut t, mut y, mut stops) = (0.0, 0.0, Vec::new());
        while t < 4.0 && stops.len() < 10 {
            let ivp = case.set(Ivp::new(&model, [y], t..4.0), 0.1).on_times([3.0]).stop();
            let solution = ivp.on_crossing(|t, _| t - 2.5).stop().solve().unwrap();
            (t, y) = (solution.last_time(), solution.last().y);
            stops.push((t * 1e9).round() / 1e9);
        }
        assert_eq!(stops, [0.98, 1.5, 2.0, 2.5, 3.0, 4.0], "{case}");
    }
}

#[test]
fn a_root_is_found_before_its_condition_becomes_undefined() {
    let model = ode_system! { dy/dt = -1; when sqrt(y) == 0.5 { stop; } };
    let bare = ode_system! { dy/dt = -1; };
    for case in every() {
        let solution = case.set(Ivp::new(&model, [1.0], 0.0..10.0), 10.0).solve().unwrap();
        case.close(solution.last_time(), 0.75, 1e-12);
        let ivp = case.set(Ivp::new(&bare, [1.0], 0.0..10.0), 10.0);
        let solution = ivp.on_falling(|_, y| y.y.sqrt() - 0.5).stop().solve().unwrap();
        case.close(solution.last_time(), 0.75, 1e-12);
    }
}

#[test]
fn doses_are_given_at_both_ends_and_periodically() {
    let model = ode_system! { da/dt = -a; db/dt = -b; when t % 0.5 == 0 { b = b + 1; } };
    let left = |doses: &[f64]| doses.iter().map(|t| (t - 2.0_f64).exp()).sum::<f64>();
    for case in every() {
        let schedule = [2.0, 0.0, 0.7, 0.7, 9.0];
        let ivp = case.set(Ivp::new(&model, [0.0, 0.0], 0.0..2.0), 0.003);
        let end = ivp.on_times(schedule).change(|_, y| y.a += 1.0).end_state().unwrap();
        case.close(end.a, left(&[0.0, 0.7, 0.7, 2.0]), case.accuracy(0.003));
        case.close(end.b, left(&[0.5, 1.0, 1.5, 2.0]), case.accuracy(0.003));
    }
}

#[test]
fn a_thermostat_cycles_with_its_closed_form_period() {
    let room = ode_system! {
        dT/dt = 30*on - T;
        don/dt = 0;
        when T > 21 { on = 0; }
        when T < 19 { on = 1; }
    };
    let period = (21.0_f64 / 19.0).ln() + (11.0_f64 / 9.0).ln();
    for case in adaptive() {
        let flips = times(&case.set(Ivp::new(&room, [19.0, 1.0], 0.0..3.1), 0.0).solve().unwrap());
        assert_eq!(flips.len(), 20, "{case}");
        case.close(flips[19], 10.0 * period, 10.0 * case.accuracy(0.0));
    }
}

#[test]
fn events_can_trigger_events_but_not_for_ever() {
    let chain =
        ode_system! { dx/dt = 1; dn/dt = 0; when n > 0.5 { x = 10; } when t >= 1 { n = 1; } };
    let solution = chain.solve([0.0, 0.0], 0.0..2.0).unwrap();
    assert_eq!(times(&solution), [1.0, 1.0]);
    assert!((solution.last().x - 11.0).abs() < 1e-12);
    let endless = ode_system! { dx/dt = 1; when x > 1 { x = -2; } when x < -1 { x = 2; } };
    let error = endless.solve([0.0], 0.0..2.0).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Accumulation { .. }), "{error}");
}

#[test]
fn an_event_that_spoils_the_state_is_named_and_undone() {
    let model = ode_system! { dx/dt = 1; when x > 1 { x = ln(-x); } };
    let error = model.solve([0.0], 0.0..2.0).unwrap_err();
    assert!(error.to_string().starts_with("at t = 1: `x` is NaN"), "{error}");
    assert!((error.partial().unwrap().last().x - 1.0).abs() < 1e-12);
}

#[test]
fn a_step_of_many_periods_misses_no_crossing() {
    let model = ode_system! { dx/dt = 1; dn/dt = 0; when sin(x) > 0.5 { n += 1; } };
    for method in [AnyMethod::new(Tsit5), AnyMethod::new(Dop853)] {
        let ivp = Ivp::new(&model, [0.0, 0.0], 0.0..2000.0 * std::f64::consts::PI);
        assert_eq!(ivp.method(method).end_state().unwrap().n, 1000.0);
    }
}
