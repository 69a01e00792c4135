//! Models on which solvers go wrong, each over a sweep and along every path.

use crate::paths::{self, Path, Steps, Task};
use ode_runtime::ErrorKind;
use ode_runtime::prelude::*;
use std::f64::consts::{LN_2, PI};

/// `count` numbers from `low` to `high`, none of them round.
fn sweep(low: f64, high: f64, count: u32) -> impl Iterator<Item = f64> {
    (1..=count).map(move |k| low + (high - low) * (f64::from(k) * 0.618_033_988_749_895).fract())
}

#[test]
fn a_state_that_leaves_its_limit_flatly_fires_nothing() {
    ode_system! {
        struct Chain;
        param first, rest;
        da/dt = -first*a;
        db/dt = first*a - rest*b;
        dc/dt = rest*(b - c);
        dd/dt = rest*(c - d);
        de/dt = rest*(d - e);
        when e < 0 { stop; }
    }
    for route in paths::usual() {
        for (first, rest) in
            sweep(0.05, 2.0, 40).zip([1.0, 3.0].into_iter().cycle()).chain([(0.5, 1.0)])
        {
            let end =
                route.end(&Task::new(Chain { first, rest }, [1.0, 0.0, 0.0, 0.0, 0.0], 0.0..2.0));
            route.close(end.a, (-2.0 * first).exp(), 1e-4);
        }
    }
}

#[test]
fn a_halt_keeps_its_condition_true() {
    ode_system! {
        struct Filling;
        param rate, again;
        dh/dt = rate*on;
        don/dt = 0;
        dfull/dt = (h >= 1);
        dover/dt = (h > 1);
        when h >= 1 { on = 0; }
        when t >= again { on = 1; }
    }
    for route in paths::usual() {
        for rate in sweep(0.6, 9.0, 12).chain([1.0]) {
            for again in [2.0, 4.0] {
                let end =
                    route.end(&Task::new(Filling { rate, again }, [0.0, 1.0, 0.0, 0.0], 0.0..3.0));
                let flowing = f64::max(3.0 - again, 0.0);
                route.close(end.h, 1.0 + rate * flowing, 1e-9);
                route.close(end.full, 3.0 - 1.0 / rate, 1e-9);
                route.close(end.over, flowing, 1e-9);
            }
        }
    }
}

#[test]
fn a_huge_but_finite_slope_does_not_freeze_a_state() {
    ode_system! {
        struct Root;
        param k = 1;
        dx/dt = k - sqrt(x);
    }
    // With s = √x, t = -2 (s + ln(1 - s)), so s = 1/2 at this time.
    let end = 2.0 * LN_2 - 1.0;
    for route in paths::stiff().into_iter().chain(paths::all(Radau)).chain(paths::all(Rodas5P)) {
        for x0 in [0.0, 1e-300, 1e-100, 1e-60, 1e-50, 1e-40, 1e-20] {
            // The derivative by so small a start changes faster than the shortest step can follow.
            if x0 > 1e-280 || route.path != Path::Sensitivities {
                route.close(route.end(&Task::new(Root::default(), [x0], 0.0..end)).x, 0.25, 2e-6);
            }
        }
    }
    for x0 in [0.0, 1e-300, 1e-50, 1e-20] {
        let result = Ivp::new(&Root { k: 1.0 }, [x0], 0.0..end)
            .method(Radau)
            .end_sensitivities(["k"])
            .unwrap();
        // The solution scales as k² x(t/k).
        assert!((result.state().x - 0.25).abs() < 2e-6, "{x0}");
        assert!((result.wrt("k").unwrap().x - (0.5 - 0.5 * end)).abs() < 1e-5, "{x0}");
    }
}

#[test]
fn ties_round_to_even() {
    ode_system! {
        struct Rounding;
        param speed;
        dx/dt = speed;
        dy/dt = round_ties_even(x);
    }
    for route in paths::usual() {
        for (x, rounded) in [(2.5, 2.0), (3.5, 4.0), (-0.5, 0.0), (-1.5, -2.0)] {
            route.close(
                route.end(&Task::new(Rounding { speed: 0.0 }, [x, 0.0], 0.0..1.0)).y,
                rounded,
                1e-12,
            );
        }
        route.close(
            route.end(&Task::new(Rounding { speed: 1.0 }, [2.25, 0.0], 0.0..2.0)).y,
            6.5,
            1e-12,
        );
    }
}

#[test]
fn a_narrow_smooth_input_is_not_stepped_over() {
    ode_system! {
        struct Pulse;
        param centre, width;
        dx/dt = exp(-((t - centre)/width)^2);
    }
    for route in paths::usual() {
        for (centre, width) in
            sweep(1.0, 99.0, 60).zip([0.05, 0.05, 1e-3].into_iter().cycle()).chain([(37.0, 0.05)])
        {
            let end = route.end(&Task::new(Pulse { centre, width }, [0.0], 0.0..100.0));
            route.close(end.x / width, PI.sqrt(), 2e-4);
        }
    }
}

#[test]
fn a_head_on_collision_is_an_error() {
    ode_system! {
        struct Fall;
        let r = sqrt(x^2 + y^2);
        d2x/dt2 = -x/r^3;
        d2y/dt2 = -y/r^3;
    }
    for route in paths::usual() {
        for (angle, rtol) in
            sweep(0.0, 6.0, 6).chain([0.0]).zip([1e-3, 1e-2, 1e-6].into_iter().cycle())
        {
            let y0 = FallState { x: angle.cos(), dx_dt: 0.0, y: angle.sin(), dy_dt: 0.0 };
            let task = Task::new(Fall {}, y0, 0.0..3.0).steps(Steps::Tolerances(rtol, 1e-3 * rtol));
            route.close(route.failure(&task).time().unwrap(), PI / 8_f64.sqrt(), 10.0 * rtol);
        }
    }
}

#[test]
fn a_pole_that_only_touches_zero_is_an_error() {
    ode_system! { struct Absolute; dx/dt = 1/abs(x - 1); }
    ode_system! { struct Cosine; dx/dt = 1/(1 + cos(x)); }
    ode_system! {
        struct Summed;
        param at[2] = [1, -50];
        dx/dt = sum(1/(x - at[i])^2 for i in 0..2);
    }
    let tasks = || {
        let tolerances = [1e-2, 1e-3, 1e-6].map(|rtol| Steps::Tolerances(rtol, 1e-3 * rtol));
        sweep(-1.0, 0.5, 9).zip(tolerances.into_iter().cycle())
    };
    for (x0, steps) in tasks() {
        for route in paths::usual() {
            let error = route.failure(&Task::new(Absolute {}, [x0], 0.0..5.0).steps(steps));
            route.close(error.time().unwrap(), 0.5 * (1.0 - x0).powi(2), 0.1);
        }
        for route in paths::usual() {
            let error = route.failure(&Task::new(Cosine {}, [x0], 0.0..9.0).steps(steps));
            route.close(error.time().unwrap(), PI - x0 - x0.sin(), 0.2);
        }
        for route in paths::usual() {
            let error = route.failure(&Task::new(Summed::default(), [x0], 0.0..5.0).steps(steps));
            route.close(error.time().unwrap(), (1.0 - x0).powi(3) / 3.0, 0.15);
        }
    }
}

#[test]
fn a_gate_follows_its_target_through_a_continuous_switch() {
    ode_system! {
        struct Gate;
        let g = 1/(1 + exp(100 - t));
        dx/dt = (g - x)/(if x < g { 10 } else { 1 });
    }
    for route in paths::usual() {
        // By the time the target rises, every start has been forgotten.
        for x0 in sweep(0.1, 2.0, 6).chain([1.0]) {
            route.close(route.end(&Task::new(Gate {}, [x0], 0.0..200.0)).x, 0.999_953_844_58, 5e-6);
        }
    }
}

#[test]
fn vessels_level_out_through_an_infinite_slope() {
    ode_system! {
        struct Vessels;
        fn flow(d) = 2266*signum(d)*sqrt(abs(d));
        20*da/dt = -flow(a - b);
        50*db/dt = flow(a - b) - flow(b - c);
        30*dc/dt = flow(b - c);
    }
    // Once the levels meet, their derivatives by a start no longer exist.
    let routes = paths::usual().into_iter().filter(|route| route.path != Path::Sensitivities);
    for (number, route) in routes.enumerate() {
        for shift in sweep(-300.0, 300.0, if number == 0 { 30 } else { 4 }).chain([0.0]) {
            let end = route.end(&Task::new(Vessels {}, [4000.0 + shift, 2000.0, 1000.0], 0.0..2.0));
            end.to_values()
                .into_iter()
                .for_each(|level| route.close(level, 2100.0 + 0.2 * shift, 0.05));
        }
    }
}

#[test]
fn a_body_lands_on_a_stop_and_lifts_off_again() {
    ode_system! {
        struct Landing;
        param lift;
        let force = if t > lift { 2 } else { -1 };
        dz/dt = v;
        dv/dt = if z <= 0 && force < 0 { 0 } else { force };
        when z <= 0 { z = 0; v = 0; }
    }
    ode_system! {
        struct Resting;
        dz/dt = v;
        dv/dt = if z <= 0 { 0 } else { -1 };
        when z <= 0 { z = 0; v = 0; }
    }
    for z0 in sweep(0.1, 4.0, 10).chain([1.0]) {
        for route in paths::usual() {
            let end = route.end(&Task::new(Resting {}, [z0, 0.0], 0.0..5.0));
            end.to_values().into_iter().for_each(|value| route.close(value, 0.0, 1e-12));
        }
        for route in paths::usual() {
            let end = route.end(&Task::new(Landing { lift: 3.0 }, [z0, 0.0], 0.0..5.0));
            end.to_values().into_iter().for_each(|value| route.close(value, 4.0, 1e-4));
        }
    }
}

#[test]
fn a_condition_in_a_branch_that_is_not_taken_is_not_watched() {
    ode_system! {
        struct Idle;
        param rate;
        dx/dt = 1;
        dv/dt = if x > 100 { -signum(v) } else { -rate*v };
    }
    for route in paths::usual() {
        for rate in sweep(1.0, 50.0, 6) {
            let end = route.end(&Task::new(Idle { rate }, [0.0, 1.0], 0.0..50.0));
            route.close(end.v, 0.0, 1e-7);
        }
    }
}

#[test]
fn a_layer_thinner_than_the_spacing_of_the_times_is_crossed() {
    ode_system! { struct Burst; dc/dt = 1e50/c; }
    for route in paths::usual() {
        for (start, c0) in [(0.0, 1e6), (1.0, 1e6), (1.0, 1.0), (-7.0, 1e10), (1e3, 1e6)] {
            let end = route.end(&Task::new(Burst {}, [c0], start..start + 1.0));
            route.close(end.c / 1e25, 2_f64.sqrt(), 1e-4);
        }
    }
}

#[test]
fn an_infinite_parameter_can_mean_never() {
    ode_system! {
        struct Feed;
        param t_off = f64::INFINITY, cap = f64::INFINITY, rate = 1;
        dx/dt = min((t < t_off), cap) - rate*x;
    }
    for route in paths::usual() {
        route.close(
            route.end(&Task::new(Feed::default(), [0.0], 0.0..1.0)).x,
            0.632_120_558_8,
            1e-5,
        );
        let spoilt = Feed { t_off: 1.0, cap: 1.0, rate: f64::INFINITY };
        let error = route.failure(&Task::new(spoilt, [1.0], 0.0..1.0));
        assert!(
            matches!(error.kind(), ErrorKind::InvalidValue { name, .. } if name == "rate"),
            "{route}: {error}"
        );
    }
}

#[test]
fn a_denominator_that_dies_away_with_its_numerator_is_no_pole() {
    ode_system! {
        struct Harmonic;
        dx/dt = -x;
        dy/dt = -y;
        dz/dt = x*y/(x + y);
    }
    ode_system! {
        struct Saturated;
        param km;
        dx/dt = -x/(km + x);
    }
    for route in paths::usual() {
        for (y0, end) in sweep(0.2, 5.0, 4).zip([30.0, 100.0, 300.0, 60.0]) {
            let found = route.end(&Task::new(Harmonic {}, [1.0, y0, 0.0], 0.0..end));
            route.close(found.z, y0 / (1.0 + y0), 2e-5);
        }
    }
    for route in paths::stiff() {
        for (km, rtol) in [(1e-10, 1e-3), (1e-10, 1e-6), (1e-8, 1e-3), (1e-6, 1e-3), (1e-6, 1e-6)] {
            for x0 in sweep(0.5, 2.0, 4).chain([1.0]) {
                let task = Task::new(Saturated { km }, [x0], 0.0..3.0);
                route.close(
                    route.end(&task.steps(Steps::Tolerances(rtol, 1e-3 * rtol))).x,
                    0.0,
                    1e-2 * rtol,
                );
            }
        }
    }
}

#[test]
fn a_branch_may_be_undefined_on_the_limit_of_a_condition_on_time() {
    ode_system! {
        struct Sphere;
        dT/dr = s;
        ds/dr = if r > 0 { -6 - 2*s/r } else { -2 };
    }
    for route in paths::usual() {
        let end = route.end(&Task::new(Sphere {}, [5.0, 0.0], 0.0..2.0));
        route.close(end.T, 1.0, 1e-4);
    }
}

#[test]
fn a_fast_lightly_damped_oscillation_dies_out() {
    ode_system! {
        struct Ringing;
        param damping;
        dx/dt = -damping*x + 1e4*y;
        dy/dt = -1e4*x - damping*y;
    }
    for route in paths::all(Auto) {
        for (damping, rtol) in [(100.0, 1e-2), (100.0, 1e-3), (30.0, 3e-3), (10.0, 3e-3)] {
            let task = Task::new(Ringing { damping }, [1.0, 0.0], 0.0..100.0);
            let end = route.end(&task.steps(Steps::Tolerances(rtol, 1e-3 * rtol)));
            route.close(end.x.hypot(end.y), 0.0, 1e-2 * rtol);
        }
    }
}

#[test]
fn a_singularity_that_the_numerator_cancels_costs_nothing() {
    ode_system! {
        struct Gate;
        d2v/dt2 = -v;
        dq/dt = 0.1*(v + 0.3)/(1 - exp(-(v + 0.3)/0.5))*dv_dt;
    }
    for route in paths::usual() {
        // The rate is a function of `v` times its derivative, so `q` comes back with `v`.
        let task = Task::new(Gate {}, [1.0, 0.0, 0.0], 0.0..20.0 * std::f64::consts::PI);
        route.close(route.end(&task.steps(Steps::Tolerances(1e-9, 1e-11))).q, 0.0, 1e-6);
    }
    let ivp = Ivp::new(&Gate {}, [1.0, 0.0, 0.0], 0.0..60.0).method(AnyMethod::new(Tsit5));
    let stats = ivp.dense_output(false).solve().unwrap().stats().clone();
    assert!(stats.evaluations <= 6 * (stats.steps + stats.rejections) + 3, "{stats}");
}

#[test]
fn a_dip_below_the_floor_inside_one_step_is_not_missed() {
    ode_system! { struct Dip; dx/dt = 2*(t - 1); }
    for route in paths::usual().into_iter().filter(|route| route.path != Path::Sensitivities) {
        for x0 in sweep(0.0, 1.5, 8).chain([0.9, 0.999]) {
            let end = route.end(&Task::new(Dip {}, [x0], 0.0..10.0).non_negative("x"));
            route.close(end.x, 81.0 + (x0 - 1.0).max(0.0), 2e-4);
        }
    }
}

#[test]
fn a_state_that_lifts_off_its_floor_fires_nothing() {
    ode_system! {
        struct Refilled;
        param drain;
        discrete landings = 0;
        dc/dt = sin(t) - drain;
        when c <= 0 { landings += 1; }
    }
    for route in paths::usual().into_iter().filter(|route| route.path != Path::Sensitivities) {
        for drain in sweep(0.35, 0.9, 6).chain([0.5]) {
            let end =
                route.end(&Task::new(Refilled { drain }, [0.0, 0.0], 0.0..30.0).non_negative("c"));
            route.close(end.landings, 5.0, 0.0);
        }
    }
}
