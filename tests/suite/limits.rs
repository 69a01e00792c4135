//! Idioms of modelling that keep a solution on the limit of a condition.

use crate::cases::{Case, adaptive, every, stiff};
use ode_runtime::prelude::*;

/// Holds the end state of each case to `exact`.
#[track_caller]
fn ends_at<M: Model>(
    cases: impl Iterator<Item = Case>,
    model: &M,
    y0: impl Into<M::State>,
    end: f64,
    exact: &[f64],
) {
    let y0 = y0.into();
    for case in cases {
        let found =
            case.set(Ivp::new(model, y0.clone(), 0.0..end), 0.002).max_steps(100_000).end_state();
        let found = found.unwrap_or_else(|error| panic!("{case}: {error}")).to_values();
        found
            .into_iter()
            .zip(exact)
            .for_each(|(y, &exact)| case.close(y, exact, 10.0 * case.accuracy(0.002)));
    }
}

fn accurate() -> impl Iterator<Item = Case> {
    adaptive().filter(|case| case.method.order() > 3)
}

#[test]
fn a_condition_on_a_saturated_value_sees_it_leave_saturation() {
    let battery = ode_system! { let c = clamp(s, 0, 1); ds/dt = if c < 1 { 1 } else { -0.1 }; };
    ends_at(every(), &battery, [0.0], 4.0, &[1.0]);

    // The tank runs dry before the inflow catches up at t = 5, and the pump has then moved all that came.
    let pump = ode_system! { let q = (max(h, 0) > 0); dh/dt = 0.2*t - q; dw/dt = q; };
    ends_at(accurate(), &pump, [1.0, 0.0], 6.0, &[0.1, 4.5]);
}

#[test]
fn all_spellings_of_anti_windup_agree() {
    macro_rules! controller {
        ($($frozen:tt)*) => {
            ode_system! {
                let u = 2*(1 - y) + q;
                let s = min(u, 1.2);
                dy/dt = (s - y)/5;
                dq/dt = if $($frozen)* { 0 } else { 3*(1 - y) };
            }
        };
    }
    // This spelling has no corner in its condition.
    let plain = controller!(u > 1.2);
    let exact = Ivp::new(&plain, [0.0, 0.0], 0.0..12.0)
        .rtol(1e-12)
        .atol(1e-12)
        .end_state()
        .unwrap()
        .to_values();
    ends_at(accurate(), &controller!(u > s), [0.0, 0.0], 12.0, &exact);
    ends_at(accurate(), &controller!(s >= 1.2), [0.0, 0.0], 12.0, &exact);
    ends_at(accurate(), &controller!(abs(s - u) > 0), [0.0, 0.0], 12.0, &exact);
    ends_at(accurate(), &controller!(s != u), [0.0, 0.0], 12.0, &exact);
}

#[test]
fn a_limit_written_both_ways_round_conserves_the_total() {
    let pair = ode_system! { da/dt = 0.3*signum(b - a); db/dt = 0.3*signum(a - b); };
    ends_at(every(), &pair, [0.13, 1.0], 4.0, &[0.565; 2]);
    ends_at(every(), &pair, [1.0, 1.0], 4.0, &[1.0; 2]);
    let consensus =
        ode_system! { dx[i]/dt = sum(signum(x[j] - x[i]) for j in 0..4 if j != i) for i in 0..4; };
    ends_at(accurate(), &consensus, vec![0.0, 1.0, 4.0, 9.0], 5.0, &[3.5; 4]);
}

#[test]
fn static_friction_may_be_written_as_a_branch_for_rest() {
    let equality = ode_system! {
        dx/dt = v;
        dv/dt = if v == 0 && abs(x) < 1 { 0 } else { -x - 0.3*signum(v) };
    };
    let three_ways = ode_system! {
        dx/dt = v;
        dv/dt = if v > 0 { -x - 0.3 } else if v < 0 { -x + 0.3 } else if abs(x) < 1 { 0 } else { -x };
    };
    // Each half swing takes 0.6 off the amplitude, until that is below 1.
    ends_at(accurate(), &equality, [2.6, 0.0], 15.0, &[-0.8, 0.0]);
    ends_at(accurate(), &three_ways, [2.6, 0.0], 15.0, &[-0.8, 0.0]);
}

#[test]
fn a_tank_overflows_until_its_net_inflow_turns() {
    let tank = ode_system! { dh/dt = if h >= 1 { min(0, cos(t)) } else { cos(t) }; };
    // It is full at each crest of the sine, and follows it down from there.
    ends_at(every(), &tank, [0.5], 16.0, &[16_f64.sin()]);
}

#[test]
fn a_piecewise_linear_diode_may_be_an_algebraic_equation() {
    let circuit = ode_system! {
        state q, d;
        dq/dt = sin(t) - d;
        0 = sin(t) - d - if d > 0 { d/1e-3 } else { d/1e6 };
    };
    let (forward, reverse) = (1.0 / (1.0 + 1e-3), 1.0 / (1.0 + 1e6));
    let charge = 6.0 * (forward - reverse) + forward * (1.0 - 20_f64.cos());
    ends_at(stiff(), &circuit, [0.0, 0.0], 20.0, &[charge, (1.0 - forward) * 20_f64.sin()]);
}

#[test]
fn flux_limiters_carry_a_square_pulse_in_long_steps() {
    macro_rules! advection {
        ($($limiter:tt)*) => {{
            let model = ode_system! {
                state u[16] = (i > 3)*(i < 8) for i in 0..16;
                fn limited(a, b) = $($limiter)*;
                let f[i] = u[i] + 0.5*limited(u[i] - u[(i - 1) % 16], u[(i + 1) % 16] - u[i]) for i in 0..16;
                du[i]/dt = -16*(f[i] - f[(i - 1) % 16]) for i in 0..16;
            };
            Ivp::new(&model, model.initial_state(), 0.0..0.5).max_steps(200).end_state().unwrap().u
        }};
    }
    let van_leer = advection!(if a * b > 0 { 2 * a * b / (a + b) } else { 0 });
    let minmod = advection!(if a * b <= 0 {
        0
    } else if abs(a) < abs(b) {
        a
    } else {
        b
    });
    for u in [van_leer, minmod] {
        // The schemes conserve the total, and make no new extremes.
        assert!((u.iter().sum::<f64>() - 4.0).abs() < 1e-12);
        assert!(u.iter().all(|u| (-1e-6..1.0).contains(u)) && u[13] > 0.6, "{u:?}");
    }
}

#[test]
fn a_tank_runs_dry_and_fills_again() {
    let tank = ode_system! { let q = if h > 0 { sqrt(h) } else { 0 }; dh/dt = 0.5*(t > 5) - q; dw/dt = q; };
    ends_at(stiff(), &tank, [1.0, 0.0], 50.0, &[0.25, 23.25]);
    let end = tank.solve([1.0, 0.0], 0.0..50.0).unwrap().last();
    assert!((end.h - 0.25).abs() < 1e-5 && (end.w - 23.25).abs() < 1e-4, "{end:?}");
}

#[test]
fn an_avalanche_runs_through_any_number_of_cells() {
    let n = 150;
    let chain = ode_system! {
        state v[n + 1] = 0.95;
        dv[i]/dt = (i == 0) for i in 0..=n;
        when v[i] > 1 for i in 0..n { v[i] = 0; v[i + 1] += 0.1; }
    };
    let solution = chain.solve(chain.initial_state(), 0.0..0.1).unwrap();
    assert_eq!(solution.events().len(), n);
    assert!(solution.events().iter().all(|event| (event.t - 0.05).abs() < 1e-12));
}
