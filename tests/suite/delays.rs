//! Delay equations, against the method of steps and other closed forms.

use crate::coupled::close;
use crate::methods::{Entry, all_methods};
use ode_runtime::ErrorKind;
use ode_runtime::prelude::*;
use std::f64::consts::{E, FRAC_PI_2};

ode_system! {
    pub struct Lagging;
    param k = 1, tau = 1;
    state x = 1;
    dx/dt = -k*x(t - tau);
}

/// Its solution from 1, by the method of steps.
pub fn lagging(k: f64, tau: f64, t: f64) -> f64 {
    let term =
        |n: u32| (1..=n).map(|j| -k * (t - f64::from(n - 1) * tau) / f64::from(j)).product::<f64>();
    1.0 + (1..40).take_while(|&n| t > f64::from(n - 1) * tau).map(term).sum::<f64>()
}

#[test]
fn every_method_but_taylor_solves_a_delay_equation() {
    for entry in all_methods() {
        let Entry { method, label, adaptive, .. } = entry.clone();
        for tau in [0.7, 0.01] {
            let model = Lagging { k: 1.0, tau };
            let ivp = Ivp::new(&model, [1.0], 0.0..3.0).method(method.clone());
            let result = if adaptive { ivp.rtol(1e-7) } else { ivp.step(3e-3) }.solve();
            if !entry.takes_closures() {
                assert!(result.unwrap_err().to_string().contains("a delay"));
                continue;
            }
            let error = (result.unwrap().at(2.9).unwrap().x - lagging(1.0, tau, 2.9)).abs();
            assert!(error < if adaptive { 2e-4 } else { 5e-3 }, "{label}, lag {tau}: {error:e}");
        }
    }
}

#[test]
fn steps_end_on_the_carried_discontinuities() {
    let model = ode_system! { dx/dt = -x(t - 0.3) + 0.5*x(t - 0.5); };
    let solution = model.solve([1.0], 0.0..1.25).unwrap();
    for breakpoint in [0.3, 0.5, 0.6, 0.8, 0.9, 1.0, 1.1, 1.2] {
        assert!(solution.times().iter().any(|t| (t - breakpoint).abs() < 1e-12), "{breakpoint}");
    }
}

#[test]
fn a_step_may_be_much_longer_than_the_lag() {
    for tau in [1e-4, 0.0] {
        let solution =
            Ivp::new(&Lagging { k: 1.0, tau }, [1.0], 0.0..5.0).rtol(1e-8).solve().unwrap();
        close(solution.last().x, lagging(1.0, tau, 5.0), 1e-7);
        assert!(solution.stats().steps < 100, "{}", solution.stats());
    }
}

#[test]
fn a_stiff_equation_takes_long_steps() {
    let model = ode_system! {
        history x = sin(t);
        dx/dt = -1e6*(x - sin(t)) + 10*(x(t - 1) - sin(t - 1)) + cos(t);
    };
    let solution = model.solve([0.0], 0.0..20.0).unwrap();
    close(solution.at(17.3).unwrap().x, 17.3_f64.sin(), 1e-5);
    assert!(solution.stats().steps < 1000, "{}", solution.stats());
}

#[test]
fn a_lag_may_depend_on_the_state() {
    // K. W. Neves, ACM Trans. Math. Software 1 (1975). The delayed time passes the start at t = e.
    let model = ode_system! {
        history y = 1;
        dy/dt = y*y(ln(y))/t;
    };
    let solution = Ivp::new(&model, [1.0], 1.0..7.0).rtol(1e-9).solve().unwrap();
    assert!(solution.times().iter().any(|t| (t - E).abs() < 1e-7));
    close(solution.last().y, (7.0 / E).exp(), 1e-6);

    // The lag vanishes again and again.
    let model = ode_system! {
        history x = sin(t);
        dx/dt = cos(t) + x(t - x^2) - sin(t - sin(t)^2);
    };
    close(Ivp::new(&model, [0.0], 0.0..7.0).rtol(1e-9).end_state().unwrap().x, 7.0_f64.sin(), 1e-6);
}

#[test]
fn memory_does_not_grow_with_the_span() {
    ode_system! {
        struct Wave;
        history x = cos(t);
        dx/dt = -x(t - pi/2) + 0*x(t - 1 - sin(x)^2);
    }
    let peak = |end: f64| {
        let solve = || {
            close(
                Ivp::new(&Wave, [1.0], 0.0..end).rtol(1e-9).end_state().unwrap().x,
                end.cos(),
                1e-4,
            )
        };
        allocation_counter::measure(solve).bytes_max
    };
    let (short, long) = (peak(40.0 * FRAC_PI_2), peak(400.0 * FRAC_PI_2));
    assert!(long < 2 * short, "{short} and {long} bytes");
}

#[test]
fn a_jump_at_an_event_comes_back_a_lag_later() {
    ode_system! {
        struct Dosed;
        param at = 0.5, tau = 1;
        state x = 0, y = 0, z = 0;
        discrete valve = 0;
        let flow = 2*valve + t;
        dx/dt = 0;
        dy/dt = x(t - tau);
        dz/dt = flow(t - tau);
        when t > at { x += 3; valve = 1; }
    }
    let model = Dosed::default();
    let ivp = || Ivp::new(&model, model.initial_state(), 0.0..2.0);
    let end = ivp().end_state().unwrap();
    close(end.y, 1.5, 1e-12);
    close(end.z, 1.0, 1e-12);
    let derivatives = ivp().end_sensitivities(["at", "tau"]).unwrap();
    close(derivatives.wrt("at").unwrap().y, -3.0, 1e-9);
    close(derivatives.wrt("tau").unwrap().y, -3.0, 1e-9);
    close(derivatives.wrt("tau").unwrap().z, -4.0, 1e-9);
}

#[test]
fn switches_and_events_read_the_past() {
    // A relay with a dead time swings between -1 and 1 with a period of 4.
    let model = ode_system! {
        state x = 0.5, seen = 0;
        dx/dt = -signum(x(t - 1));
        dseen/dt = 0;
        when x(t - 2) < -0.75 { seen = x(t - 0.5); }
    };
    let solution = model.solve(model.initial_state(), 0.0..10.0).unwrap();
    close(solution.at(9.5).unwrap().x, -1.0, 1e-9);
    close(solution.events()[0].t, 3.25, 1e-9);
    close(solution.events()[0].after.seen, 0.25, 1e-9);
}

#[test]
fn cells_have_their_own_lags_and_histories() {
    let tau = [0.4, 0.9, 1.3];
    let model = ode_system! {
        history u[i] = i + 1 for i in 0..3;
        du[i]/dt = -u[i](t - tau[i]) for i in 0..3;
    };
    let end = Ivp::new(&model, vec![1.0, 2.0, 3.0], 0.0..3.0).rtol(1e-9).end_state().unwrap();
    for (i, tau) in tau.into_iter().enumerate() {
        close(end.u[i], (i + 1) as f64 * lagging(1.0, tau, 3.0), 1e-7);
    }
}

#[test]
fn delays_combine_with_algebraic_equations_and_units() {
    ode_system! {
        struct Loop;
        independent t: s;
        param tau: s = 1, gain: 1/s = 1;
        state x: m = 1, v: m/s = 0;
        history x = 1;
        dx/dt = v;
        0 = v + gain*x(t - tau);
    }
    let end = Ivp::new(&Loop::default(), [1.0, 0.0], 0.0..3.5).rtol(1e-9).end_state().unwrap();
    close(end.x, lagging(1.0, 1.0, 3.5), 1e-7);
}

#[test]
fn the_lag_has_a_sensitivity_and_is_fitted() {
    let model = Lagging { k: 0.8, tau: 0.9 };
    let derivatives =
        Ivp::new(&model, [1.0], 0.0..4.0).rtol(1e-9).end_sensitivities(["k", "tau", "x"]).unwrap();
    let slope = |dk: f64, dtau: f64| {
        (lagging(0.8 + dk, 0.9 + dtau, 4.0) - lagging(0.8 - dk, 0.9 - dtau, 4.0)) / 2e-5
    };
    close(derivatives.wrt("k").unwrap().x, slope(1e-5, 0.0), 1e-6);
    close(derivatives.wrt("tau").unwrap().x, slope(0.0, 1e-5), 1e-6);
    close(derivatives.wrt("x").unwrap().x, lagging(0.8, 0.9, 4.0), 1e-6);

    let times = [0.5, 1.5, 2.5, 3.5];
    let experiment = Experiment::new(&model, [1.0], 0.0..4.0).measure(
        "x",
        times,
        times.map(|t| lagging(1.0, 1.1, t)),
    );
    let fitted = Fit::new(experiment).estimate(["k", "tau"]).solve().unwrap();
    close(fitted.estimate("tau").unwrap().value, 1.1, 1e-5);
}

#[test]
fn a_jump_from_the_history_moves_with_the_lag() {
    ode_system! {
        struct Started;
        param tau = 1, before = 0.5;
        history x = before;
        dx/dt = -x(t - tau);
    }
    // After one lag, x = 2 - before*tau - 2 s + before*s²/2 with s = t - tau.
    let derivatives = Ivp::new(&Started::default(), [2.0], 0.0..1.5)
        .end_sensitivities(["tau", "before"])
        .unwrap();
    close(derivatives.wrt("tau").unwrap().x, 1.25, 1e-6);
    close(derivatives.wrt("before").unwrap().x, -0.875, 1e-6);
}

#[test]
fn stepping_by_hand_keeps_the_past() {
    let model = Lagging::default();
    let mut run = Ivp::new(&model, [1.0], 0.0..f64::INFINITY).rtol(1e-9).integrator().unwrap();
    for tenth in 1..=60 {
        let t = 0.1 * f64::from(tenth);
        close(run.advance_to(t).unwrap().x, lagging(1.0, 1.0, t), 1e-7);
        run.update_model(|model| model.k = 1.0).unwrap();
    }
    assert!(run.update_model(|model| model.tau = 5.0).is_err());
    close(run.advance_to(7.0).unwrap().x, lagging(1.0, 1.0, 7.0), 1e-7);
}

#[test]
fn a_time_that_lies_ahead_is_an_error() {
    let error = Lagging { k: 1.0, tau: -0.1 }.solve([1.0], 0.0..1.0).unwrap_err();
    assert!(
        matches!(error.kind(), ErrorKind::NegativeLag { value, .. } if value == "x(t - tau)"),
        "{error}"
    );
    assert_eq!(error.time(), Some(0.0));

    let error = ode_system! { dx/dt = -x(2*t - 1); }.solve([1.0], 0.0..2.0).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::NegativeLag { .. }), "{error}");
    close(error.time().unwrap(), 1.0, 1e-9);

    let error = Lagging::default().solve([1.0], 1.0..0.0).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Unsupported { .. }), "{error}");
    assert!(Lagging::default().steady_state([1.0]).unwrap_err().to_string().contains("a delay"));
}

#[test]
fn the_new_words_are_still_names() {
    let model = ode_system! {
        param history = 2, after = 3;
        state x = 0;
        history*dx/dt = after;
        when x > after { stop; }
    };
    close(model.solve([0.0], 0.0..9.0).unwrap().last_time(), 2.0, 1e-12);
}

#[test]
fn a_pulse_is_found_again_after_a_long_lag() {
    ode_system! {
        struct Echo;
        param tau;
        dx/dt = exp(-(t - 20)^2) - x;
        dy/dt = x(t - tau);
    }
    for method in [
        AnyMethod::new(Auto),
        AnyMethod::new(Radau),
        AnyMethod::new(Tsit5),
        AnyMethod::new(Rodas5P),
    ] {
        for tau in [100.0, 800.0, 1000.0, 1300.0] {
            let model = Echo { tau };
            let ivp = Ivp::new(&model, [0.0, 0.0], 0.0..2.0 * tau + 50.0).method(method.clone());
            close(ivp.end_state().unwrap().y, std::f64::consts::PI.sqrt(), 1e-4);
        }
    }
    let after_event = ode_system! {
        dx/dt = -x;
        dz/dt = x(t - 1000)^2*(1 - x(t - 1000));
        when t > 5 { x = 1; }
    };
    close(after_event.solve([0.0, 0.0], 0.0..3050.0).unwrap().last().z, 1.0 / 6.0, 1e-5);
}

#[test]
fn a_model_with_a_lag_slides() {
    let model = ode_system! { dx/dt = -signum(x); dy/dt = x(t - 1); };
    let end = model.solve([0.2, 0.0], 0.0..3.0).unwrap().last();
    close(end.x, 0.0, 1e-12);
    close(end.y, 0.22, 1e-9);
}

#[test]
fn the_jump_of_an_algebraic_state_comes_back_for_ever() {
    let stairs = ode_system! {
        state x, z;
        history z = 0;
        dx/dt = z;
        0 = z - 1 - z(t - 1);
    };
    let end = stairs.solve([0.0, 0.0], 0.0..20.5).unwrap().last();
    close(end.z, 21.0, 1e-9);
    close(end.x, 220.5, 1e-7);

    // Without a history, the past has the value that the guess is corrected to.
    let level = ode_system! { state x, z; dx/dt = z; 0 = z - 1 - 0.5*z(t - 1); };
    close(level.solve([0.0, 0.0], 0.0..3.0).unwrap().last().x, 6.0, 1e-6);
}
