//! Stiff problems that defeat a method through its stability rather than its accuracy.
//!
//! The caps on steps are far below what a method takes once stability holds it.

use ode_models::{Brusselator, Heat, problems};
use ode_runtime::Stats;
use ode_runtime::prelude::*;

ode_system! {
    /// Advection by central differences. Its fastest modes decay like `exp(-t/n³)`, and it ends at 1.
    struct Advection;
    param n: usize;
    state c[n] = 0;
    dc[0]/dt = (1 - c[1])/2;
    dc[i]/dt = (c[i-1] - c[i+1])/2 for i in 1..n-1;
    dc[n-1]/dt = c[n-2] - c[n-1];
}

ode_system! {
    /// A lightly damped string whose left end is held at 1. It comes to rest as a straight line.
    struct Wave;
    param n: usize;
    state x[n] = 0, v[n] = 0;
    dx[i]/dt = v[i] for i in 0..n;
    dv[i]/dt = if i > 0 { x[i-1] } else { 1 } - 2*x[i] + if i < n - 1 { x[i+1] } else { 0 }
        - 0.05*v[i] for i in 0..n;
}

ode_system! {
    /// The same with the left end as an algebraic state, which rules out explicit methods.
    struct HeldWave;
    param n: usize;
    state x[n] = 0, v[n] = 0, left = 1;
    0 = left - 1;
    dx[i]/dt = v[i] for i in 0..n;
    dv[i]/dt = if i > 0 { x[i-1] } else { left } - 2*x[i] + if i < n - 1 { x[i+1] } else { 0 }
        - 0.05*v[i] for i in 0..n;
}

ode_system! {
    /// The eigenvalues -100 ± 10000i beside a slow decay.
    struct Ringing;
    state x = 1, y = 0, z = 1;
    dx/dt = -100*x + 1e4*y;
    dy/dt = -1e4*x - 100*y;
    dz/dt = -z/100;
}

ode_system! {
    /// The same pair, hidden from power iteration by far faster real modes that follow it.
    struct HiddenRinging;
    state x = 1, y = 0, u[40] = 0;
    dx/dt = -100*x + 1e4*y;
    dy/dt = -1e4*x - 100*y;
    du[i]/dt = 1e5*(i + 1)*(1 + x - u[i]) for i in 0..40;
}

/// Holds `Auto` to the `exact` state at `end`, within ten tolerances and `most` steps.
#[track_caller]
fn settles<M: Model>(model: &M, start: M::State, end: f64, exact: &[f64], rtol: f64, most: usize) {
    let atol = 1e-3 * rtol;
    let ivp = Ivp::new(model, start, 0.0..end).rtol(rtol).atol(atol).max_steps(most);
    let found = ivp.end_state().unwrap_or_else(|error| panic!("at {rtol:e}: {error}"));
    let error = ode_models::error_in_tolerances(&found.to_values(), exact, rtol, atol);
    assert!(error < 10.0, "at {rtol:e}: {error} tolerances");
}

#[test]
fn auto_finishes_central_advection() {
    for (n, rtol, most) in [
        (10, 1e-2, 1000),
        (30, 1e-2, 4000),
        (30, 1e-6, 13_000),
        (40, 1e-3, 2000),
        (40, 1e-4, 2000),
        (100, 1e-2, 2000),
    ] {
        let model = Advection { n };
        settles(&model, model.initial_state(), 1e7, &vec![1.0; n], rtol, most);
    }
}

#[test]
fn auto_finishes_a_lightly_damped_wave() {
    let n = 20;
    let line = (0..n).map(|i| (n - i) as f64 / (n + 1) as f64);
    let rest: Vec<_> = line.chain(vec![0.0; n]).collect();
    let held_rest = [&rest[..], &[1.0]].concat();
    for rtol in [1e-2, 1e-4] {
        let wave = Wave { n };
        settles(&wave, wave.initial_state(), 1e6, &rest, rtol, 2000);
        let held = HeldWave { n };
        settles(&held, held.initial_state(), 1e6, &held_rest, rtol, 2000);
    }
}

#[test]
fn auto_finishes_a_fast_lightly_damped_pair() {
    let exact = [0.0, 0.0, (-1.0_f64).exp()];
    for rtol in [1e-1, 1e-2, 1e-3, 1e-6] {
        settles(&Ringing {}, Ringing {}.initial_state(), 100.0, &exact, rtol, 2500);
    }
}

/// With every state swinging through zero, the estimate of the fastest rate is at its poorest.
#[test]
fn auto_lets_a_free_wave_decay_at_a_loose_tolerance() {
    let plucked = ode_system! {
        state x[15] = (i < 7) for i in 0..15;
        state v[15] = 0;
        dx[i]/dt = v[i] for i in 0..15;
        dv[i]/dt = 225*(if i > 0 { x[i-1] } else { 0 } - 2*x[i] + if i < 14 { x[i+1] } else { 0 })
            - 0.003*v[i] for i in 0..15;
    };
    let ivp = Ivp::new(&plucked, plucked.initial_state(), 0.0..300.0);
    let end = ivp.rtol(1e-2).end_state().unwrap();
    // The energy can only fall. It starts at 225, and the kinetic energy is a part of it.
    let kinetic: f64 = end.v.iter().map(|v| 0.5 * v * v).sum();
    assert!(kinetic < 225.0, "{kinetic}");
}

#[test]
fn auto_leaves_bdf_for_an_oscillation_that_is_not_the_fastest_mode() {
    let model = HiddenRinging {};
    let exact = [vec![0.0; 2], vec![1.0; 40]].concat();
    settles(&model, model.initial_state(), 100.0, &exact, 1e-2, 2500);
}

#[track_caller]
fn assert_ends_with_bdf(stats: &Stats) {
    let used = |name: &str| stats.methods.iter().any(|method| method.name == name);
    assert!(used("Bdf") && !used("Radau"), "{stats}");
}

#[test]
fn auto_keeps_bdf_for_diffusion_whose_solution_oscillates() {
    let cycle = Brusselator { n: 20, ..Default::default() };
    let driven = ode_system! {
        state u[40] = 0;
        du[i]/dt = 1e4*(if i > 0 { u[i-1] } else { sin(20*t) } - 2*u[i]
            + if i < 39 { u[i+1] } else { 0 }) for i in 0..40;
    };
    let rod = Heat::default();
    for rtol in [1e-2, 1e-3] {
        let ivp = Ivp::new(&cycle, cycle.initial_state(), 0.0..100.0);
        assert_ends_with_bdf(ivp.rtol(rtol).solve().unwrap().stats());
        let ivp = Ivp::new(&driven, driven.initial_state(), 0.0..10.0);
        assert_ends_with_bdf(ivp.rtol(rtol).atol(1e-3 * rtol).solve().unwrap().stats());
        let ivp = Ivp::new(&rod, rod.initial_state(), 0.0..100.0);
        assert_ends_with_bdf(ivp.rtol(rtol).solve().unwrap().stats());
    }
}

/// At a tight tolerance the explicit steps stay well inside the stability region, yet are far shorter
/// than implicit ones.
#[test]
fn auto_finds_stiffness_at_a_tight_tolerance() {
    let rober = problems::rober();
    let ivp = Ivp::new(&rober.model, rober.initial, rober.span.clone());
    let end = ivp.rtol(1e-12).atol(1e-12 * rober.floor).max_steps(1000).end_state().unwrap();
    assert!(rober.error(&end, 1e-12) < 100.0);
}

/// The methods that leave stiff modes ringing at a fixed step, with error control.
fn symmetric_rules() -> [AnyMethod; 5] {
    [
        AnyMethod::new(Trapezoidal),
        AnyMethod::new(StepDoubling::new(Trapezoidal)),
        AnyMethod::new(StepDoubling::new(Trapezoidal).with_extrapolation(false)),
        AnyMethod::new(StepDoubling::new(ImplicitMidpoint)),
        AnyMethod::new(StepDoubling::new(LinearlyImplicitMidpoint)),
    ]
}

/// Ringing of `b` below `atol` would drain `a` through the term in `b²`, and a negative `a` runs away.
#[test]
fn symmetric_rules_follow_robertson_to_its_end() {
    let rober = problems::rober();
    for method in symmetric_rules() {
        for (rtol, atol) in [(1e-2, 1e-6), (1e-3, 1e-9), (1e-3, 1e-12), (1e-5, 1e-9)] {
            let ivp = Ivp::new(&rober.model, rober.initial, rober.span.clone());
            let ivp = ivp.method(method.clone()).rtol(rtol).atol(atol).max_steps(2000);
            let end = ivp.end_state().unwrap().to_values();
            let error = ode_models::error_in_tolerances(&end, rober.reference, rtol, atol);
            assert!(error < 10.0, "{method:?} at {rtol:e}, {atol:e}: {error} tolerances");
        }
    }
}

#[test]
fn trapezoidal_follows_robertson_with_a_constraint_or_without_a_jacobian() {
    let dae = problems::rober_dae();
    let ivp = Ivp::new(&dae.model, dae.initial, dae.span.clone()).method(Trapezoidal);
    let constrained = ivp.rtol(1e-3).end_state().unwrap().to_values();

    let model = problems::rober().model;
    let closure = from_fn(|t, y: &[f64; 3]| model.rhs(t, *y).into());
    let ivp = Ivp::new(&closure, [1.0, 0.0, 0.0], dae.span.clone()).method(Trapezoidal);
    let differenced = ivp.rtol(1e-3).end_state().unwrap().to_values();

    for end in [constrained, differenced] {
        let error = ode_models::error_in_tolerances(&end, dae.reference, 1e-3, 1e-9);
        assert!(error < 10.0, "{error} tolerances");
    }
}

/// Under a tolerance too loose to matter `max_step` sets the steps, so the order can be measured.
#[test]
fn damping_keeps_the_order() {
    // y = 1/√(1 + 3 t)
    let model = ode_system! { dy/dt = -1.5*y^3; };
    for method in symmetric_rules() {
        let error = |h: f64| {
            let ivp = Ivp::new(&model, [1.0], 0.0..1.0).method(method.clone()).rtol(0.1);
            (ivp.first_step(h).max_step(h).end_state().unwrap().y - 0.5).abs()
        };
        let order = (error(1.0 / 64.0) / error(1.0 / 128.0)).log2();
        assert!(order > method.order() as f64 - 0.1, "{method:?}: {order}");
    }
}
