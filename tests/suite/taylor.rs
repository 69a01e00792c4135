//! What is peculiar to the Taylor method. The tests of every method run it too.

use ode_runtime::prelude::*;
use ode_runtime::{ErrorKind, Stats};
use std::f64::consts::{FRAC_PI_2, PI};

/// A solve by `Taylor` on the general path, at a tight tolerance.
fn tight<M: Model>(model: &M, y0: impl Into<M::State>, start: f64, end: f64) -> Solution<M::State> {
    let ivp = Ivp::new(model, y0, start..end).method(AnyMethod::new(Taylor));
    ivp.rtol(1e-12).atol(1e-14).solve().unwrap()
}

#[track_caller]
fn close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} for {expected} ± {tolerance}");
}

/// A wrong recurrence is caught by the defect, so it would show as work and not as an error.
#[track_caller]
fn ran_on_series(stats: &Stats, most_steps: usize) {
    let is_alone = stats.methods.iter().all(|method| method.name == "Taylor");
    assert!(is_alone && stats.steps + stats.rejections <= most_steps, "{stats}");
}

#[test]
fn an_orbit_of_high_eccentricity_closes_to_twelve_digits() {
    let kepler = ode_system! {
        d2x/dt2 = -x/(x^2 + y^2)^1.5;
        d2y/dt2 = -y/(x^2 + y^2)^1.5;
    };
    // The semi-major axis is 1 and the eccentricity 0.6, so the period is 2π.
    let ivp = Ivp::new(&kepler, [0.4, 0.0, 0.0, 2.0], 0.0..2.0 * PI).method(Taylor);
    let solution = ivp.rtol(1e-14).atol(1e-14).solve().unwrap();
    close(solution.last().x, 0.4, 1e-12);
    close(solution.last().y, 0.0, 1e-12);
    close(solution.at(PI).unwrap().x, -1.6, 1e-12);
    ran_on_series(solution.stats(), 40);
}

#[test]
fn the_order_follows_the_tolerance() {
    let spring = ode_system! { d2x/dt2 = -x; };
    let steps = |method: AnyMethod, rtol: f64| {
        let ivp = Ivp::new(&spring, [1.0, 0.0], 0.0..200.0).method(method).rtol(rtol).atol(rtol);
        let solution = ivp.solve().unwrap();
        close(solution.last().x, 200.0_f64.cos(), 100.0 * rtol);
        solution.stats().steps
    };
    let (chosen, sixth) = (|| AnyMethod::new(Taylor), || AnyMethod::new(Taylor.with_order(6)));
    assert!(steps(chosen(), 1e-12) < 2 * steps(chosen(), 1e-4));
    assert!(steps(sixth(), 1e-8) > 4 * steps(sixth(), 1e-4));
    for order in [0, 1, 25] {
        let error =
            Ivp::new(&spring, [1.0, 0.0], 0.0..1.0).method(Taylor.with_order(order)).solve();
        assert!(matches!(error.unwrap_err().kind(), ErrorKind::InvalidOption { .. }));
    }
}

#[test]
fn terms_that_vanish_at_the_start_hide_nothing() {
    let late = ode_system! { dy/dt = 31*t^30; };
    close(tight(&late, [0.0], 0.0, 1.0).last().y, 1.0, 1e-11);
    let autonomous = ode_system! { ds/dt = 1; dy/dt = 31*s^30; };
    close(tight(&autonomous, [0.0, 0.0], 0.0, 1.0).last().y, 1.0, 1e-11);
    let odd = ode_system! { dy/dt = 1 + y^2; };
    close(tight(&odd, [0.0], 0.0, 1.5).last().y, 1.5_f64.tan(), 1e-9);
}

#[test]
fn a_narrow_bump_in_a_state_is_not_flown_over() {
    let track = ode_system! { dx/dt = 1; dy/dt = exp(-((x - 37)/0.05)^2); };
    let area = 0.05 * PI.sqrt();
    close(tight(&track, [0.0, 0.0], 0.0, 100.0).last().y, area, 1e-11);
    close(track.solve([0.0, 0.0], 0.0..100.0).unwrap().last().y, area, 1e-6);
    let window = ode_system! { dx/dt = 1; dy/dt = tanh(200*(x - 37)) - tanh(200*(x - 37.1)); };
    close(tight(&window, [0.0, 0.0], 0.0, 100.0).last().y, 0.2, 1e-10);
}

#[test]
fn steps_end_on_the_corners_of_states() {
    // The cap rises above zero for a 50th of each period. Its area is 2 (sin a - a cos a), with a = 0.06.
    let level = 0.06_f64.cos();
    let cap = ode_system! { d2x/dt2 = -x; dz/dt = max(x - level, 0); };
    let solution = tight(&cap, [0.0, 1.0, 0.0], 0.0, 6.0 * PI);
    close(solution.last().z, 6.0 * (0.06_f64.sin() - 0.06 * level), 1e-13);
    ran_on_series(solution.stats(), 40);

    let rectified =
        ode_system! { d2x/dt2 = -x; da/dt = abs(x); db/dt = sqrt(x^2); dc/dt = hypot(x, 0); };
    let end = tight(&rectified, [0.0, 1.0, 0.0, 0.0, 0.0], 0.0, 3.0 * PI).last();
    [end.a, end.b, end.c].into_iter().for_each(|area| close(area, 6.0, 1e-10));
}

#[test]
fn a_tank_that_runs_dry_stays_dry() {
    // The series of the level is a parabola, which would rise again after t = 2.
    let tank = ode_system! { dh/dt = -sqrt(max(h, 0)); };
    let solution = tight(&tank, [1.0], 0.0, 10.0);
    close(solution.at(1.0).unwrap().h, 0.25, 1e-12);
    close(solution.last().h, 0.0, 1e-11);
    assert!(solution.stats().steps < 200, "{}", solution.stats());
}

#[test]
fn a_real_power_may_start_from_zero_or_rest_there() {
    let n = 2.1;
    let rising = ode_system! { dx/dt = 1; dy/dt = x^n; dz/dt = sqrt(x); };
    let end = tight(&rising, [0.0; 3], 0.0, 2.0).last();
    close(end.y, 2.0_f64.powf(n + 1.0) / (n + 1.0), 1e-10);
    close(end.z, 2.0_f64.powf(1.5) / 1.5, 1e-10);
    let absent = ode_system! { dx/dt = -x; dy/dt = x^n/(1 + x^n) - y; };
    let solution = tight(&absent, [0.0, 1.0], 0.0, 5.0);
    close(solution.last().y, (-5.0_f64).exp(), 1e-12);
    ran_on_series(solution.stats(), 12);
    // A whole exponent that is known only at run time lets the base pass through zero.
    let k = 3.0;
    let cubic = ode_system! { dx/dt = 1; dy/dt = x^k; };
    close(tight(&cubic, [-1.0, 0.0], 0.0, 3.0).last().y, 3.75, 1e-10);
}

#[test]
fn another_method_takes_the_steps_that_have_no_series() {
    // Far from its middle the exponential overflows, although the quotient is a plain zero.
    let steep = ode_system! { dx/dt = 1; dy/dt = 1/(1 + exp(-100*(x - 10))); };
    let solution = tight(&steep, [0.0, 0.0], 0.0, 30.0);
    close(solution.last().y, 20.0, 1e-9);
    let names: Vec<_> = solution.stats().methods.iter().map(|method| &method.name).collect();
    assert_eq!(names, ["Vern9", "Taylor"]);
    close(steep.solve([0.0, 0.0], 0.0..30.0).unwrap().last().y, 20.0, 1e-5);
}

#[test]
fn the_briefest_excursion_of_a_condition_is_found() {
    // Each condition holds for about 3e-4 around the top, where the steps are some thousand times as long.
    let peaks = ode_system! {
        d2x/dt2 = -x;
        when x > 1 - 1e-8 {}
        when exp(x)*x > (1 - 2e-8)*exp(1) {}
    };
    let solution = tight(&peaks, [0.0, 1.0], 0.0, 20.0 * PI);
    assert_eq!(solution.events().len(), 20);
    for (k, pair) in solution.events().chunks(2).enumerate() {
        let rise = FRAC_PI_2 + 2.0 * PI * k as f64 - 2e-8_f64.sqrt();
        pair.iter().for_each(|event| close(event.t, rise, 1e-7));
    }
    ran_on_series(solution.stats(), 120);
}

#[test]
fn a_condition_that_is_livelier_than_the_solution_shortens_the_steps() {
    let ramp =
        ode_system! { dx/dt = 1; when sin(40*x) > 0.9999 {} when exp(-((x - 7)/0.001)^2) > 0.5 {} };
    let solution = tight(&ramp, [0.0], 0.0, 10.0);
    let (peaks, pulses): (Vec<_>, Vec<_>) =
        solution.events().iter().partition(|it| it.label.starts_with("sin"));
    assert_eq!((peaks.len(), pulses.len()), (64, 1));
    close(peaks[63].t, (0.9999_f64.asin() + 126.0 * PI) / 40.0, 1e-12);
    close(pulses[0].t, 7.0 - 0.001 * 2.0_f64.ln().sqrt(), 1e-12);
}

#[test]
fn tables_have_series_between_their_knots() {
    let knots = [0.0, 1.0, 2.5, 3.0, 5.0];
    let values = [0.0, 2.0, 2.5, 0.5, 1.0];
    for table in
        [Table::linear(knots, values), Table::cubic(knots, values), Table::step(knots, values)]
    {
        let table = table.unwrap();
        // Two-point Gauss quadrature is exact for a cubic.
        let segments = [0.0, 1.0, 2.5, 3.0, 5.0, 6.0].windows(2).map(|ends| {
            let (middle, half) = (f64::midpoint(ends[0], ends[1]), 0.5 * (ends[1] - ends[0]));
            half * [-1.0, 1.0]
                .iter()
                .map(|side| table.at(middle + side * half / 3.0_f64.sqrt()))
                .sum::<f64>()
        });
        let area: f64 = segments.sum();
        let model = ode_system! { dx/dt = 1; da/dt = table(t); db/dt = table(x); };
        let solution = tight(&model, [0.0; 3], 0.0, 6.0);
        close(solution.last().a, area, 1e-11);
        close(solution.last().b, area, 1e-11);
        ran_on_series(solution.stats(), 40);
    }
}

#[test]
fn arrays_take_sums_and_indexed_lets() {
    ode_system! {
        /// Each cell decays at a rate that all share, so that the total obeys `dS/dt = -S^2`.
        struct Crowd;
        param n: usize = 7;
        state u[n] = 1;
        let root[i] = if i > 0 { sqrt(u[i]) } else { 1 } for i in 0..n;
        let total = u[0] + sum(root[i]^2 for i in 1..n);
        du[i]/dt = -u[i]*total*root[0] for i in 0..n;
    }
    for n in [1, 7, 40] {
        let crowd = Crowd { n };
        let u = (1..=n).map(|i| i as f64).collect();
        let ivp = Ivp::new(&crowd, CrowdState { u }, 0.0..1.0).method(Taylor);
        let solution = ivp.rtol(1e-12).atol(1e-14).solve().unwrap();
        let shrinkage = 1.0 + (n * (n + 1) / 2) as f64;
        for (i, u) in solution.last().u.into_iter().enumerate() {
            close(u * shrinkage, 1.0 + i as f64, 1e-9);
        }
        ran_on_series(solution.stats(), 40);
    }
}

#[test]
fn any_unit_of_time_will_do() {
    for rate in [1e-30, 1.0, 1e30] {
        let logistic = ode_system! { dy/dt = rate*y*(1 - y); };
        let solution = tight(&logistic, [0.5], 0.0, 4.0 / rate);
        close(solution.last().y, 1.0 / (1.0 + (-4.0_f64).exp()), 1e-12);
        ran_on_series(solution.stats(), 12);
    }
}

#[test]
fn the_analyses_take_series_too() {
    ode_system! { struct Decay; param k = 2; state c = 3; dc/dt = -k*c^2; }
    let decay = Decay::default();
    let ivp = Ivp::new(&decay, decay.initial_state(), 0.0..1.0).method(Taylor).rtol(1e-11);
    let result = ivp.atol(1e-13).sensitivities(["k"]).unwrap();
    close(result.wrt("k").unwrap().at(0.5).unwrap().c, -4.5 / 16.0, 1e-10);
    ran_on_series(result.solution().stats(), 20);

    let ivp = Ivp::new(&decay, decay.initial_state(), 0.0..1.0).method(Taylor).rtol(1e-3);
    let check = ivp.global_error().unwrap();
    close(check.at_end().c / (check.solution().last().c - 3.0 / 7.0), 1.0, 0.1);

    let times = [0.5, 1.0, 2.0];
    let measured = Experiment::new(&decay, decay.initial_state(), 0.0..2.0).measure(
        "c",
        times,
        times.map(|t| 3.0 / (1.0 + 1.5 * t)),
    );
    let fitted = Fit::new(measured).estimate(["k"]).method(Taylor).solve().unwrap();
    close(fitted.estimate("k").unwrap().value, 0.5, 1e-7);

    let shot =
        Bvp::new(&decay, 0.0..1.0).end("c", 0.25).guess([1.0]).method(Taylor).solve().unwrap();
    close(shot.solution().first().c, 0.5, 1e-9);
}

#[test]
fn what_has_no_series_is_refused_by_name() {
    fn drag(v: f64) -> f64 {
        v * v
    }
    fn refusal<M: Model>(model: &M, y0: impl Into<M::State>, method: impl Method) -> String {
        Ivp::new(model, y0, 0.0..1.0)
            .method(AnyMethod::new(method))
            .solve()
            .unwrap_err()
            .to_string()
    }
    let input = |t: f64| t.sin();
    let messages = [
        (refusal(&ode_system! { dv/dt = -self::friction(v); }, [1.0], Taylor), "`self::friction`"),
        (refusal(&ode_system! { dv/dt = -drag(v); }, [1.0], Taylor), "`drag`"),
        (refusal(&ode_system! { dv/dt = input(t) - v; }, [1.0], Taylor), "`input`"),
        (refusal(&from_fn(|_, &[v]| [-v]), [1.0], Taylor), "hand-written"),
        (
            refusal(&ode_system! { state x = 1, z = 0; dx/dt = z; 0 = z + x; }, [1.0, 0.0], Taylor),
            "equation for `z`",
        ),
        (refusal(&ode_system! { dv/dt = -v; }, [1.0], StepDoubling::new(Taylor)), "`StepDoubling`"),
    ];
    for (message, name) in messages {
        assert!(message.contains("`Taylor`") && message.contains(name), "{message}");
    }
    // Rust code is no obstacle where its argument stands still, or in a condition.
    let k = 3.0;
    let model = ode_system! { dv/dt = -drag(k)*v; when drag(v) < 0.25 { stop; } };
    close(tight(&model, [1.0], 0.0, 1.0).last_time(), 2.0_f64.ln() / 9.0, 1e-12);
}

fn friction(v: f64) -> f64 {
    v * v
}

#[test]
fn every_narrow_window_between_two_corners_is_found() {
    let peaks = ode_system! { dx/dt = v; dv/dt = -x; dy/dt = 1000*max(x - 0.999, 0); };
    let half = 0.999_f64.acos();
    let exact = 5.0 * 2000.0 * (half.sin() - 0.999 * half);
    let ivp = || Ivp::new(&peaks, [0.0, 1.0, 0.0], 0.0..30.0);
    for solution in [ivp().solve().unwrap(), ivp().method(AnyMethod::new(Taylor)).solve().unwrap()]
    {
        assert!((solution.last().y / exact - 1.0).abs() < 1e-3, "{}", solution.stats());
    }
}
