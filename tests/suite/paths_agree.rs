//! Order, spans, events and failures along every path.

use crate::paths::{self, Path, Route, Shared, Steps, Task};
use ode_runtime::ErrorKind;
use ode_runtime::prelude::*;

const TIGHT: Steps = Steps::Tolerances(1e-9, 1e-11);

/// All paths of one method from each family that has inlined code or lanes.
fn families<M: Shared>() -> Vec<Route<M>> {
    [
        paths::all(Auto),
        paths::all(Tsit5),
        paths::all(Taylor),
        paths::all(Rodas5P),
        paths::all(Radau),
        paths::all(Bdf),
        paths::all(Adams),
    ]
    .into_iter()
    .flatten()
    .collect()
}

ode_system! {
    /// Nonlinear, coupled and forced, with the solution [`exact`] if `square` and `drain` are zero.
    struct Forced;
    param unit = 1, square = 0, drain = 0;
    let s = t/unit;
    let u = exp(sin(s));
    let v = cos(2*s);
    unit*dx/dt = x*cos(s) + (y^2 - v^2)/4 - (x - u)/2;
    unit*dy/dt = -2*sin(2*s) - (x*y - u*v)/4;
    unit*dz/dt = square*z^2 - drain/z;
}

fn exact(t: f64) -> [f64; 3] {
    [t.sin().exp(), (2.0 * t).cos(), 1.0]
}

fn forced(start: f64, end: f64) -> Task<Forced> {
    Task::new(Forced::default(), exact(start), start..end)
}

/// The largest error at the wanted times.
fn worst(route: &Route<Forced>, task: &Task<Forced>) -> f64 {
    let states = route.solve(task).unwrap_or_else(|error| panic!("{route}: {error}"));
    assert_eq!(states.len(), task.times.len(), "{route}");
    let errors = states.iter().zip(&task.times).map(|(state, t)| {
        let [x, y, _] = exact(t / task.model.unit);
        (state.x - x).hypot(state.y - y)
    });
    errors.fold(0.0, f64::max)
}

#[test]
fn the_inlined_ensembles_run_in_lanes() {
    let ensemble = || Ensemble::new(0..1, 0.0..1.0, |_: usize| (Forced::default(), exact(0.0)));
    assert!(ensemble().uses_lanes() && ensemble().method(Tsit5).uses_lanes());
    assert!(ensemble().method(Rodas5P).uses_lanes());
    assert!(!ensemble().method(AnyMethod::new(Tsit5)).uses_lanes());
}

#[test]
fn every_path_has_the_order_of_its_method() {
    let table = [
        (paths::all(Rk4), 4.0, 0.05),
        (paths::all(Tsit5), 5.0, 0.05),
        (paths::all(Dop853), 8.0, 0.3),
        (paths::all(Rodas5P), 5.0, 0.05),
        (paths::all(Auto), 5.0, 0.05),
        (paths::all(Radau.with_order(5)), 5.0, 0.1),
        (paths::all(Bdf.with_max_order(3)), 3.0, 0.02),
        (paths::all(Adams), 5.0, 0.02),
    ];
    for (routes, order, h) in table {
        let times: Vec<f64> = (1..=10).map(|k| 0.3 + 0.6 * f64::from(k)).collect();
        for route in routes {
            let error = |h| worst(&route, &forced(0.3, times[9]).at(&times).steps(Steps::Fixed(h)));
            let measured = (error(h) / error(0.5 * h)).log2();
            assert!((order - 0.4..order + 1.0).contains(&measured), "{route}: {measured}");
        }
    }
}

#[test]
fn every_path_runs_backwards_in_any_unit_and_over_no_span() {
    for route in families() {
        let backwards = forced(2.0, -1.0).at(&[2.0, 1.234, 0.0, -1.0]).steps(TIGHT);
        route.close(worst(&route, &backwards), 0.0, 1e-6);
        for unit in [1e-11, 1e11] {
            let model = Forced { unit, ..Forced::default() };
            let task = Task::new(model, exact(0.0), 0.0..3.0 * unit).at(&[0.7 * unit, 3.0 * unit]);
            route.close(worst(&route, &task.steps(TIGHT)), 0.0, 1e-6);
        }
        assert_eq!(route.end(&forced(1.0, 1.0)).to_values(), exact(1.0), "{route}");
        route.close(worst(&route, &forced(1e6, 1e6 + 2.0).steps(TIGHT)), 0.0, 1e-6);
        route.close(worst(&route, &forced(0.0, 1e-200)), 0.0, 1e-15);
    }
}

#[test]
fn every_path_fails_where_the_solution_ends() {
    for route in families() {
        for (square, drain, end) in [(1.0, 0.0, 1.0), (0.0, 2.0, 0.25)] {
            for rtol in [1e-2, 1e-3, 1e-6] {
                let task = Task::new(Forced { unit: 1.0, square, drain }, exact(0.0), 0.0..2.0);
                let error = route.failure(&task.steps(Steps::Tolerances(rtol, 1e-3 * rtol)));
                route.close(error.time().unwrap(), end, 30.0 * rtol);
                assert!(error.to_string().contains("z`"), "{route}: {error}");
            }
        }
    }
}

#[test]
fn every_path_names_bad_input() {
    for route in families() {
        let message = |task| route.failure(&task).to_string();
        let model = Forced { drain: f64::NAN, ..Forced::default() };
        assert!(
            message(Task { model, ..forced(0.0, 1.0) }).starts_with("`drain` is NaN"),
            "{route}"
        );
        let y0 = [1.0, f64::INFINITY, 1.0].into();
        assert!(message(Task { y0, ..forced(0.0, 1.0) }).starts_with("`y` is inf"), "{route}");
        assert!(
            message(forced(0.0, 1.0).steps(Steps::Tolerances(-1.0, 1.0))).contains("`rtol`"),
            "{route}"
        );
        let error = route.failure(&Task { max_steps: 5, ..forced(0.0, 100.0) });
        assert!(matches!(error.kind(), ErrorKind::StepLimit { limit: 5, .. }), "{route}: {error}");
    }
}

ode_system! {
    /// Dropped from 1, and slowed by a half from `brake` on.
    struct Ball;
    param restitution = 0.8, brake = 1e3;
    let pace = if t > brake { 0.5 } else { 1 };
    dy/dt = pace*v;
    dv/dt = -2*pace;
    when y < 0 { v = -restitution*v; }
    when v > 1.9 { stop; }
}

#[test]
fn every_path_fires_events() {
    // The first impact is at t = 1 and the second at 2.6, at the speeds 2 and 1.6.
    let height = |t: f64| match t {
        ..1.0 => 1.0 - t * t,
        ..2.6 => (t - 1.0) * (2.6 - t),
        _ => (t - 2.6) * (3.88 - t),
    };
    for route in families() {
        let task = |model, end| Task::new(model, [1.0, 0.0], 0.0..end).steps(TIGHT);
        let times = [0.5, 1.001, 2.5, 3.0];
        let states = route.solve(&task(Ball::default(), 3.0).at(&times)).unwrap();
        times.iter().zip(states).for_each(|(&t, state)| route.close(state.y, height(t), 1e-7));
        route.close(
            route.end(&task(Ball { brake: 2.0, ..Ball::default() }, 4.0)).y,
            height(3.0),
            1e-7,
        );

        let stopped =
            route.solve(&task(Ball { restitution: 1.0, ..Ball::default() }, 3.0).at(&times));
        let last = stopped.unwrap().pop().unwrap();
        // An ensemble gives only the samples before a stop.
        let (y, v) = if route.path == Path::Ensemble { (0.75, -1.0) } else { (0.0, 2.0) };
        route.close((last.y - y).hypot(last.v - v), 0.0, 1e-7);

        let error = route.failure(&task(Ball::default(), 20.0));
        assert!(error.to_string().contains("`y < 0`"), "{route}: {error}");
        route.close(error.time().unwrap(), 9.0, 1e-2);
    }
}

ode_system! {
    /// A spiking neuron with a saturating leak, a marker on the way up, and a kick at each whole time.
    struct Spiking;
    state v = 0, w = 0;
    dv/dt = 1 + v^2 - w - v/(3 + w);
    dw/dt = -w;
    when v > 1 {}
    when v > 4 { v = -1; w += 0.3; }
    when t % 1 == 0 { v += 0.1; }
}

/// A solve that is watched step by step leaves nothing to the stepper's own loop.
#[test]
fn steps_taken_without_the_driver_are_the_steps_taken_with_it() {
    fn compare(method: impl Method) {
        let model = Spiking {};
        let ivp = || Ivp::new(&model, model.initial_state(), 0.0..12.0).method(method.clone());
        let watched = || ivp().on_step(|_| std::ops::ControlFlow::Continue(()));
        let solution = ivp().solve().unwrap();
        assert!(solution.events().len() > 20);
        assert_eq!(solution, watched().solve().unwrap(), "{method:?}");
        assert_eq!(solution.last(), ivp().end_state().unwrap(), "{method:?}");
        let grid = ivp().output_every(0.07).solve().unwrap();
        assert_eq!(grid, watched().output_every(0.07).solve().unwrap(), "{method:?}");
    }
    compare(Auto);
    compare(Tsit5);
    compare(Rodas5P);
}

/// A closure among the conditions keeps every root from being settled as a lone one.
#[test]
fn lone_roots_are_settled_as_the_general_rules_settle_them() {
    ode_system! {
        struct Hops;
        param keep = 0.8, lift = 0;
        state y = 1, v = 0, count = 0;
        dy/dt = v;
        dv/dt = -1;
        dcount/dt = 0;
        when y < 0 { v = -keep*v; y += lift; }
        when y >= 0.3 { count += 1; }
        when y <= 0.2 && v < 0 { count += 100; }
        when v + y > 0.9 { v = 0.9*v; }
    }
    let method = AnyMethod::new(Tsit5);
    for (keep, lift) in [(0.8, 0.0), (1.1, 0.0), (0.5, 0.25), (0.9, -0.1), (-0.5, 0.0)] {
        let hops = Hops { keep, lift };
        let ivp = || Ivp::new(&hops, hops.initial_state(), 0.0..8.0).method(method.clone());
        let with_closure = ivp().on_rising(|_, _| -1.0).record();
        let (lone, general) = (ivp().solve().unwrap(), with_closure.solve().unwrap());
        assert_eq!(lone.events().len(), general.events().len(), "{keep}, {lift}");
        for (lone, general) in lone.events().iter().zip(general.events()) {
            assert!(
                lone.source == general.source && (lone.t - general.t).abs() < 1e-12,
                "{lone:?}"
            );
        }
        assert_eq!(lone.last().count, general.last().count);
    }
}
