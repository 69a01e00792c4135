//! Steady states that are not isolated: the result is the one that belongs to the guess.

use crate::steady::assert_near;
use ode_models::{Pollu, Robertson, RobertsonDae};
use ode_runtime::prelude::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

ode_system! {
    /// A rod with insulated ends, heated all along and through its first cell.
    struct InsulatedRod;
    param n: usize = 200, heating = 0, inflow = 0;
    state u[n] = 300 + 50*(i/n)^2 for i in 0..n;

    du[0]/dt = 0.3*n^2*(u[1] - u[0]) + heating + inflow;
    du[i]/dt = 0.3*n^2*(u[i-1] - 2*u[i] + u[i+1]) + heating for i in 1..n-1;
    du[n-1]/dt = 0.3*n^2*(u[n-2] - u[n-1]) + heating;
}

#[test]
fn isomers_keep_their_total_in_any_units() {
    for rate in [1e-20, 0.7, 1e20] {
        for total in [1e-20, 1.0, 6e23] {
            let model =
                ode_system! { da/dt = rate*(0.1*b - 0.3*a); db/dt = rate*0.3*a - rate*0.1*b; };
            let found = model.steady_state([total, 0.0]).unwrap();
            assert_near(&[found.a / total, found.b / total], &[0.25, 0.75], 1e-10);
            let by_hand =
                from_fn(|_, &[a, b]| [rate * (0.1 * b - 0.3 * a), rate * 0.3 * a - rate * 0.1 * b]);
            let found = by_hand.steady_state([total, 0.0]).unwrap();
            assert_near(&found.map(|y| y / total), &[0.25, 0.75], 1e-10);
        }
    }
}

#[test]
fn robertson_ends_as_product_alone() {
    for guess in [[1.0, 0.0, 0.0], [0.3, 0.2, 0.5], [1e-4, 4e-10, 1.0 - 1e-4 - 4e-10]] {
        let found = Robertson::default().steady_state(guess).unwrap();
        assert_near(&found, &[0.0, 0.0, 1.0], 1e-9);
        assert_near(&RobertsonDae::default().steady_state(guess).unwrap(), &[0.0, 0.0, 1.0], 1e-9);
        let by_hand = from_fn(|_, &y| Robertson::default().rhs(0.0, y).into());
        assert_near(&by_hand.steady_state(guess).unwrap(), &[0.0, 0.0, 1.0], 1e-9);
    }
    // Here the Jacobian is singular to rounding before the default tolerance is met.
    assert_near(
        &Robertson::default().steady_state([1e4, 0.0, 0.0]).unwrap(),
        &[0.0, 0.0, 1e4],
        1e-2,
    );
}

#[test]
fn dimerisation_ends_on_the_positive_root() {
    for k in [1e-3_f64, 1.0, 1e9] {
        let model = ode_system! { dm/dt = 2*(d - k*m^2); dd/dt = k*m^2 - d; };
        // From m + 2 k m^2 = 1.
        let m = 2.0 / (1.0 + (1.0 + 8.0 * k).sqrt());
        for guess in [[1.0, 0.0], [0.0, 0.5]] {
            let found = model.steady_state(guess).unwrap();
            assert_near(&[found.m / m, found.m + 2.0 * found.d], &[1.0, 1.0], 1e-9);
        }
    }
}

#[test]
fn slow_exchange_under_a_fast_one_is_waited_for() {
    for slow in [1e-3, 1e-6, 1e-9] {
        let model = ode_system! {
            da/dt = 0.7*b - 0.7*a;
            db/dt = 0.7*a - (0.7 + slow)*b + slow*c;
            dc/dt = slow*(b - c);
        };
        assert_near(&model.steady_state([1.4, 1.4, 0.2]).unwrap(), &[1.0; 3], 2e-6);
    }
}

#[test]
fn a_linear_chain_keeps_its_total_however_its_jacobian_rounds() {
    let rate = |k: u32| 10_f64.powf(2.0 * f64::from(k).sin());
    for case in 0..1000 {
        let [k1, k2, k3, k4] = [1, 2, 3, 5].map(|k| rate(k * case + k));
        let chain = ode_system! {
            da/dt = k2*b - k1*a;
            db/dt = k1*a - (k2 + k3)*b + k4*c;
            dc/dt = k3*b - k4*c;
        };
        // Detailed balance fixes the ratios.
        let shares = [1.0, k1 / k2, k1 / k2 * k3 / k4];
        let expected = shares.map(|share| share / shares.iter().sum::<f64>());
        assert_near(&chain.steady_state([1.0, 0.0, 0.0]).unwrap(), &expected, 1e-8);
    }
}

#[test]
fn a_saturated_reaction_stops_when_its_substrate_runs_out() {
    for km in [1e-2, 1e-4, 1e-6, 1e-8] {
        for s0 in [0.1, 0.7, 3.0, 9.0] {
            let enzyme = ode_system! { ds/dt = -s/(km + s); dp/dt = s/(km + s); };
            assert_near(&enzyme.steady_state([s0, 0.0]).unwrap(), &[0.0, s0], 1e-9);
        }
    }
}

#[test]
fn events_do_not_fire_on_the_way() {
    let model = ode_system! {
        da/dt = -a^2;
        db/dt = a^2;
        when a < 0.5 { b = 7; }
        when a < 0.25 { stop; }
    };
    assert_near(&model.steady_state([1.0, 0.0]).unwrap(), &[0.0, 1.0], 1e-9);
}

#[test]
fn a_drift_beside_a_closed_system_is_not_taken_for_rounding() {
    let model = ode_system! { da/dt = 0.1*b - 0.3*a; db/dt = 0.3*a - 0.1*b; dy/dt = 1e-30; };
    assert!(model.steady_state([1.0, 0.0, 5.0]).is_err());
}

#[test]
fn an_end_that_depends_on_the_path_is_the_true_one() {
    let epidemic = ode_system! { ds/dt = -2*s*i; di/dt = 2*s*i - i; dr/dt = i; };
    // The root of s = exp(-2 (1 - s)).
    let s = 0.203_187_869_979_98;
    assert_near(&epidemic.steady_state([1.0, 1e-10, 0.0]).unwrap(), &[s, 0.0, 1.0 - s], 1e-6);
    let parallel = ode_system! { da/dt = -a - a^2; db/dt = a; dc/dt = a^2; };
    let b = 2_f64.ln();
    assert_near(&parallel.steady_state([1.0, 0.0, 0.0]).unwrap(), &[0.0, b, 1.0 - b], 1e-6);
}

#[test]
fn smog_keeps_its_nitrogen_and_sulphur() {
    let model = Pollu::default();
    let totals = |y: Vec<f64>| [y[0] + y[1] + y[12] + y[14] + y[18] + 2.0 * y[19], y[16] + y[17]];
    let found = model.steady_state(model.initial_state()).unwrap();
    assert_near(&totals(found.to_values()), &totals(model.initial_state().to_values()), 1e-8);
    assert_near(&model.rhs(0.0, found), &[0.0; 20], 1e-12);
    assert!(found.to_values().iter().all(|&y| y > -1e-12), "{found:?}");
}

#[test]
fn an_oscillation_that_never_dies_gives_its_centre() {
    let game = ode_system! { da/dt = a*(b - c); db/dt = b*(c - a); dc/dt = c*(a - b); };
    assert_near(&game.steady_state([1.2, 1.0, 0.8]).unwrap(), &[1.0; 3], 1e-8);
}

#[test]
fn an_insulated_rod_ends_at_its_mean() {
    for n in [3, 50, 2000] {
        let rod = InsulatedRod { n, ..Default::default() };
        let mean = rod.initial_state().u.iter().sum::<f64>() / n as f64;
        assert_near(&rod.steady_state(rod.initial_state()).unwrap(), &vec![mean; n], 1e-7);
    }
}

#[test]
fn a_heated_insulated_rod_has_no_steady_state() {
    for n in [3, 50, 500] {
        for (heating, inflow) in [(1.0, 0.0), (0.0, 1.0), (1e-3, 0.0), (-1e6, 0.0)] {
            let rod = InsulatedRod { n, heating, inflow };
            assert!(rod.steady_state(rod.initial_state()).is_err(), "{rod:?}");
            assert!(rod.steady_state(vec![0.0; n]).is_err(), "{rod:?}");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn binding_networks_reach_equilibrium_with_their_totals(
        powers in prop::array::uniform4(-2.0..3.0_f64),
        amounts in prop::array::uniform2(-2.0..2.0_f64),
        by_hand: bool,
    ) {
        let ([k1, k2, k3, k4], [a0, b0]) = (powers.map(|p| 10_f64.powf(p)), amounts.map(|p| 10_f64.powf(p)));
        let model = ode_system! {
            da/dt = k2*c - k1*a*b;
            db/dt = k2*c - b*a*k1;
            dc/dt = k1*a*b - (k2 + k3)*c + k4*e;
            de/dt = k3*c - k4*e;
        };
        let guess = [a0, b0, 0.0, 0.0];
        let [a, b, c, e] = match by_hand {
            true => from_fn(|_, &y| model.rhs(0.0, y).into()).steady_state(guess).unwrap(),
            false => model.steady_state(guess).unwrap().into(),
        };
        prop_assert!(a > 0.0 && b > 0.0);
        let ratios = [(a + c + e) / a0, (b + c + e) / b0, k1 * a * b / (k2 * c), k3 * c / (k4 * e)];
        assert_near(&ratios, &[1.0; 4], 1e-6);
    }
}
