//! Several highest derivatives in one equation: mass matrices, regular and singular, small and in arrays.

use crate::methods::{Entry, all_methods};
use crate::paper_forms::{DoublePendulum, Transformer};
use ode_models::TransistorAmplifier;
use ode_runtime::ErrorKind;
use ode_runtime::prelude::*;
use std::f64::consts::PI;

#[track_caller]
pub fn close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} for {expected} ± {tolerance}");
}

ode_system! {
    /// From (1, 0) the solution is (cos t, sin t).
    struct Turning;
    (2 + y)*dx/dt + x*dy/dt = x^2 - (2 + y)*y;
    sin(x)*dx/dt + 3*dy/dt = 3*x - sin(x)*y;
}

#[test]
fn every_method_solves_a_small_block() {
    for Entry { method, label, adaptive, .. } in all_methods() {
        let ivp = Ivp::new(&Turning, [1.0, 0.0], 0.0..1.0).method(method);
        let end = if adaptive { ivp.rtol(1e-8) } else { ivp.step(1e-3) }.end_state().unwrap();
        assert!((end.x - 1.0_f64.cos()).hypot(end.y - 1.0_f64.sin()) < 2e-3, "{label}: {end:?}");
    }
}

#[test]
fn the_right_hand_side_is_the_solved_one() {
    let slope = Turning.rhs(0.0, [0.6, 0.8]);
    close(slope.x, -0.8, 1e-15);
    close(slope.y, 0.6, 1e-15);
    let model = Transformer { L1: 2.0, L2: 2.0, k: 0.5, R1: 3.0, R2: 3.0, ..Default::default() };
    let jacobian = model.jacobian(0.0, [0.0, 0.0]);
    assert_eq!(jacobian.shape(), (2, 2));
    close(jacobian[(0, 0)], -2.0, 1e-14);
    close(jacobian[(0, 1)], 1.0, 1e-14);
    let amplifier = TransistorAmplifier::default();
    assert!(amplifier.rhs(0.0, amplifier.initial_state()).y1.is_nan());
}

#[test]
fn derivatives_may_stand_on_either_side_and_in_lets() {
    ode_system! {
        struct Circular;
        let drag = 0.5*dy/dt;
        pub let speed = dx/dt;
        dx/dt = 1 - drag;
        dy/dt = x - dx/dt;
        when dy/dt < -4 { stop; }
    }
    // So x' = 2 - x and y' = 2x - 2.
    let solution = Ivp::new(&Circular, [0.0, 0.0], 0.0..1.0).rtol(1e-10).solve().unwrap();
    close(solution.last().x, 2.0 - 2.0 / 1.0_f64.exp(), 1e-8);
    close(solution.last().y, 4.0 / 1.0_f64.exp() - 2.0, 1e-8);
    close(Circular.speed(0.0, [0.5, 0.0]), 1.5, 1e-15);
}

#[test]
fn blocks_of_three_and_of_six_are_solved() {
    let three = ode_system! {
        (3 + a)*da/dt + b*db/dt + c*dc/dt = -(3 + a)*a - 2*b^2 - 3*c^2;
        b*da/dt + (4 + b)*db/dt + a*dc/dt = -a*b - 2*(4 + b)*b - 3*a*c;
        c*da/dt + a*db/dt + (5 + c)*dc/dt = -a*c - 2*a*b - 3*(5 + c)*c;
    };
    let end = Ivp::new(&three, [1.0; 3], 0.0..1.0).method(Taylor).rtol(1e-10).end_state().unwrap();
    for (k, value) in (1..).zip(end.to_values()) {
        close(value, f64::from(-k).exp(), 1e-8);
    }
    // Each equation is a combination of `x' + x = 0`, and the matrix is too large for a formula.
    let six = ode_system! {
        let pa = da/dt + a; let pb = db/dt + b; let pc = dc/dt + c;
        let pd = dd/dt + d; let pe = de/dt + e; let pf = df/dt + f;
        state a, b, c, d, e, f;
        0 = (9 + a)*pa + b*pb + c*pc + d*pd + e*pe + f*pf;
        0 = b*pa + (9 + c)*pb + d*pc + e*pd + f*pe + a*pf;
        0 = c*pa + d*pb + (9 + e)*pc + f*pd + a*pe + b*pf;
        0 = d*pa + e*pb + f*pc + (9 + a)*pd + b*pe + c*pf;
        0 = e*pa + f*pb + a*pc + b*pd + (9 + c)*pe + d*pf;
        0 = f*pa + a*pb + b*pc + c*pd + d*pe + (9 + e)*pf;
    };
    let y0 = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6];
    let solution = Ivp::new(&six, y0, 0.0..1.0).rtol(1e-9).atol([1e-12; 6]).solve().unwrap();
    for (start, value) in y0.into_iter().zip(solution.at(0.4).unwrap().to_values()) {
        close(value, start * (-0.4_f64).exp(), 1e-8);
    }
}

#[test]
fn a_double_pendulum_keeps_its_energy_in_lanes() {
    let model = DoublePendulum::default();
    let energy = |[a, u, b, v]: [f64; 4]| {
        let DoublePendulum { m1, m2, l1, l2, g } = model;
        let kinetic = 0.5 * (m1 + m2) * (l1 * u).powi(2) + 0.5 * m2 * (l2 * v).powi(2);
        kinetic + m2 * l1 * l2 * u * v * (a - b).cos()
            - g * ((m1 + m2) * l1 * a.cos() + m2 * l2 * b.cos())
    };
    let start = |index: usize| [0.1 * index as f64, 0.0, 1.0, 0.0];
    let ensemble = Ensemble::new(0..11, 0.0..2.0, |index| (model, start(index))).rtol(1e-9);
    assert!(ensemble.uses_lanes());
    for (index, end) in ensemble.end_states().unwrap().into_iter().enumerate() {
        close(energy(end.unwrap().into()), energy(start(index)), 1e-6);
    }
}

ode_system! {
    /// Two coils whose coupling may be perfect.
    struct Coils;
    param k;
    state i = 1, j = 0;
    di/dt + k*dj/dt = -i;
    k*di/dt + dj/dt = -j;
}

/// The sum and the difference of the currents decay each at its own rate.
fn coil_current(k: f64, t: f64) -> f64 {
    0.5 * ((-t / (1.0 + k)).exp() + (-t / (1.0 - k)).exp())
}

#[test]
fn a_matrix_may_be_singular_for_some_parameters() {
    for k in [0.0, 0.5, 1.0 - 1e-9, 1.0] {
        let solution = Ivp::new(&Coils { k }, [1.0, 0.0], 0.0..2.0).rtol(1e-9).solve().unwrap();
        close(solution.at(0.7).unwrap().i, coil_current(k, 0.7), 1e-6);
    }
    // The flux is kept, and the currents jump to share it.
    let first = Coils { k: 1.0 }.solve([1.0, 0.0], 0.0..1.0).unwrap().first();
    close(first.i, 0.5, 1e-12);
    close(first.j, 0.5, 1e-12);
    let explicit =
        |k| Ivp::new(&Coils { k }, [1.0, 0.0], 0.0..1.0).method(Tsit5).end_state().map(|it| it.i);
    close(explicit(0.5).unwrap(), coil_current(0.5, 1.0), 1e-6);
    assert!(matches!(explicit(1.0).unwrap_err().kind(), ErrorKind::AlgebraicState { .. }));
}

#[test]
fn singular_and_regular_members_share_an_ensemble() {
    let k = |index: usize| [1.0, 0.5, 0.2][index % 3];
    let ensemble = Ensemble::new(0..40, 0.0..1.0, |index| (Coils { k: k(index) }, [1.0, 0.0]));
    assert!(ensemble.uses_lanes());
    for (index, member) in ensemble.rtol(1e-8).members([0.5, 1.0]).unwrap().into_iter().enumerate()
    {
        close(member.unwrap().solution().first().i, coil_current(k(index), 0.5), 1e-6);
    }
}

#[test]
fn a_single_mass_may_vanish() {
    ode_system! {
        struct Damped;
        param m;
        m*d2x/dt2 = -x - 2*dx/dt;
    }
    let solution = Damped { m: 0.0 }.solve([1.0, 0.0], 0.0..2.0).unwrap();
    close(solution.first().dx_dt, -0.5, 1e-9);
    close(solution.last().x, (-1.0_f64).exp(), 1e-6);

    let model = Damped { m: 1.0 };
    let mut run = Ivp::new(&model, [1.0, -1.0], 0.0..2.0).integrator().unwrap();
    run.advance_to(1.0).unwrap();
    run.update_model(|model| model.m = 0.0).unwrap();
    close(run.advance_to(2.0).unwrap().x, (-1.5_f64).exp(), 1e-6);

    let by = |name| Ivp::new(&Damped { m: 0.0 }, [1.0, 0.0], 0.0..2.0).end_sensitivities([name]);
    close(by("x").unwrap().wrt("x").unwrap().x, (-1.0_f64).exp(), 1e-6);
    assert!(matches!(by("m").unwrap_err().kind(), ErrorKind::Unsupported { .. }));
}

#[test]
fn a_floating_capacitor_keeps_its_charge_through_a_switch() {
    ode_system! {
        struct HighPass;
        param C: F = 1e-3, R: ohm = 500, V: V = 2, on: s = 1;
        independent t: s;
        state a: V = 0, b: V = 0;
        C*(da/dt - db/dt) = (V*(t > on) - a)/R;
        C*(db/dt - da/dt) = -b/R;
    }
    let model = HighPass::default();
    let ivp = || Ivp::new(&model, model.initial_state(), 0.0..3.0).rtol(1e-9);
    let solution = ivp().solve().unwrap();
    close(solution.at(1.0 + 1e-9).unwrap().b, 1.0, 1e-7);
    close(solution.last().b, (-2.0_f64).exp(), 1e-7);
    let derivatives = ivp().end_sensitivities(["C", "on"]).unwrap();
    close(derivatives.wrt("C").unwrap().b, 2000.0 * (-2.0_f64).exp(), 1e-3);
    close(derivatives.wrt("on").unwrap().b, (-2.0_f64).exp(), 1e-6);
    let rest = Steady::new(&model, [0.0, 0.0]).time(2.0).solve().unwrap();
    close(rest.a, 2.0, 1e-6);
}

#[test]
fn a_singular_matrix_may_depend_on_the_state() {
    // With v = a - b the charge v + v³/3 obeys q' = -v/2.
    let model = ode_system! {
        let C = 1 + (a - b)^2;
        C*(da/dt - db/dt) = -a;
        C*(db/dt - da/dt) = -b;
    };
    let end = Ivp::new(&model, [0.5, -0.5], 0.0..1.0).rtol(1e-9).end_state().unwrap();
    let v = end.a - end.b;
    close(v.ln() + 0.5 * v * v, 0.0, 1e-7);
    close(end.a + end.b, 0.0, 1e-12);
}

#[test]
fn a_matrix_that_turns_singular_is_an_error_with_its_time() {
    let model = ode_system! {
        dx/dt + t*dy/dt = 1;
        t*dx/dt + dy/dt = 0;
    };
    for rtol in [1e-3, 1e-8] {
        let error = Ivp::new(&model, [0.0, 0.0], 0.0..2.0).rtol(rtol).solve().unwrap_err();
        close(error.time().unwrap(), 1.0, 1e-3);
        assert!(error.to_string().contains("`dx/dt` and `dy/dt` turn singular"), "{error}");
    }
}

ode_system! {
    /// Heat in a rod of linear finite elements, held at zero at both ends.
    struct Rod;
    param n: usize, kappa = 1;
    state u[n] = sin(pi*i/(n - 1)) for i in 0..n;
    let h = 1/(n - 1);
    h/6*(du[i-1]/dt + 4*du[i]/dt + du[i+1]/dt) = kappa*(u[i-1] - 2*u[i] + u[i+1])/h for i in 1..n-1;
    du[0]/dt = 0;
    0 = u[n-1];
}

/// The rate at which the sine decays on that grid.
fn rod_rate(n: usize) -> f64 {
    let h = 1.0 / (n - 1) as f64;
    12.0 * (0.5 * PI * h).sin().powi(2) / (h * h * (2.0 + (PI * h).cos()))
}

#[test]
fn a_banded_mass_matrix_stays_banded() {
    // A full matrix of this size would not fit in memory.
    for n in [5, 50_001] {
        let rod = Rod::with_defaults(n);
        let solution = Ivp::new(&rod, rod.initial_state(), 0.0..0.1).rtol(1e-5).solve().unwrap();
        close(solution.at(0.05).unwrap().u[n / 2], (-0.05 * rod_rate(n)).exp(), 1e-4);
        assert_eq!(solution.state_variables().len(), 1);
    }
}

#[test]
fn a_rod_has_sensitivities() {
    let rod = Rod::with_defaults(11);
    let ivp = Ivp::new(&rod, rod.initial_state(), 0.0..0.1).rtol(1e-9);
    let exponent = -0.1 * rod_rate(11);
    close(
        ivp.end_sensitivities(["kappa"]).unwrap().wrt("kappa").unwrap().u[5],
        exponent * exponent.exp(),
        1e-7,
    );
}

#[test]
fn a_matrix_in_an_array_may_vary_or_be_full() {
    let n = 6;
    // Each equation is a combination of `u'' + u = 0`.
    let varying = ode_system! {
        state u[n];
        let r[i] = d2u[i]/dt2 + u[i] for i in 0..n;
        (3 + u[i])*r[i] + cos(u[i])*r[(i + 1) % n] = 0 for i in 0..n;
        when u[0] < 0.5 { stop; }
    };
    let solution =
        Ivp::new(&varying, (vec![1.0; n], vec![0.0; n]), 0.0..2.0).rtol(1e-9).solve().unwrap();
    close(solution.last_time(), PI / 3.0, 1e-7);
    close(solution.events()[0].after.du_dt[3], -(PI / 3.0).sin(), 1e-7);

    let full = ode_system! {
        state u[n];
        sum(du[j]/dt/(1 + (i - j)^2) for j in 0..n) = -sum(u[j]/(1 + (i - j)^2) for j in 0..n) for i in 0..n;
        dv/dt = u[2];
    };
    let end = Ivp::new(&full, (vec![1.0; n], 0.0), 0.0..1.0).rtol(1e-9).end_state().unwrap();
    close(end.u[4], (-1.0_f64).exp(), 1e-7);
    close(end.v, 1.0 - (-1.0_f64).exp(), 1e-7);
}

#[test]
fn a_coupling_is_fitted() {
    let times = [0.2, 0.5, 1.0, 2.0];
    let experiment = Experiment::new(&Coils { k: 0.2 }, [1.0, 0.0], 0.0..2.0);
    let experiment = experiment.measure("i", times, times.map(|t| coil_current(0.6, t)));
    close(
        Fit::new(experiment).estimate(["k"]).solve().unwrap().estimate("k").unwrap().value,
        0.6,
        1e-6,
    );
}

#[test]
fn a_ring_of_elements_is_written_in_any_order() {
    let n = 5;
    let ring = ode_system! {
        (du[(i - 1) % n]/dt + 4*du[i]/dt + du[(i + 1) % n]/dt)/6 = -u[i] for i in 0..n;
    };
    close(ring.solve(vec![1.0; n], 0.0..1.0).unwrap().last().u[0], (-1.0_f64).exp(), 1e-5);
}

#[test]
fn capacitors_of_very_different_sizes_form_a_loop() {
    let (p, q, r) = (1e-3, 1e-12, 3.3e-12);
    let model = ode_system! {
        p*(da/dt - db/dt) + r*(da/dt - dc/dt) = 1 - a;
        p*(db/dt - da/dt) + q*(db/dt - dc/dt) = -b;
        q*(dc/dt - db/dt) + r*(dc/dt - da/dt) = -c;
    };
    close(model.solve([0.0; 3], 0.0..2e-3).unwrap().last().b, 0.5 * (-1.0_f64).exp(), 1e-6);
}
