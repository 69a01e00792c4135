//! Reactions and their conserved totals.

use crate::coupled::close;
use ode_models::{Pollu, PolluReactions, problems};
use ode_runtime::prelude::*;

fn totals(model: &impl Model) -> Vec<String> {
    model.conserved_totals().iter().map(ToString::to_string).collect()
}

#[test]
fn each_kind_of_reaction_gives_its_terms() {
    ode_system! {
        struct Reactor;
        param k1 = 1.5, kf = 2, kr = 1, Vmax = 3, Km = 0.5, q = 0.1;
        state A = 1, B = 1, C = 0, D = 0, P = 0;
        A + 2B -> C: k1;
        C <-> D: kf, kr;
        D -> P: rate Vmax*D/(Km + D);
        dA/dt = q*(1 - A) + production(A);
    }
    let slope = Reactor::default().rhs(0.0, [2.0, 3.0, 5.0, 1.5, 0.0]);
    let (first, second, third) = (1.5 * 2.0 * 9.0, 10.0 - 1.5, 3.0 * 1.5 / 2.0);
    let expected = [-0.1 - first, -2.0 * first, first - second, second - third, third];
    slope.to_values().into_iter().zip(expected).for_each(|(x, y)| close(x, y, 1e-14));
    assert_eq!(totals(&Reactor::default()), ["B + 2*C + 2*D + 2*P"]);
}

#[test]
fn sources_sinks_catalysts_and_fixed_species() {
    let rate = 2.0;
    let model = ode_system! {
        param O2 = 4;
        state A, B, E;
        0 -> A: rate;
        A + A -> 0: rate*3;
        B + E + 1/2 O2 -> E + 0.25*A: 5;
        B <-> 2 A: rate 7;
        dE/dt = -E;
    };
    let slope = model.rhs(0.0, [1.0, 3.0, 0.5]);
    let catalysed = 5.0 * 3.0 * 0.5 * 2.0;
    assert_eq!(slope.to_values(), [2.0 - 12.0 + catalysed / 4.0 + 14.0, -catalysed - 7.0, -0.5]);
    assert!(totals(&model).is_empty());
}

#[test]
fn pollu_as_its_reactions_meets_its_reference() {
    let (problem, model) = (problems::pollu(), PolluReactions::default());
    let ivp = Ivp::new(&model, model.initial_state(), problem.span.clone());
    let end = ivp.rtol(1e-8).atol(1e-8 * problem.floor).end_state().unwrap();
    assert!(problem.error(&<[f64; 20]>::from(end).into(), 1e-8) < 100.0);
    assert_eq!(model.sparsity().unwrap(), Pollu::default().sparsity().unwrap());

    // Nitrogen, carbon and sulphur.
    let found = totals(&model);
    assert_eq!(found.len(), 3, "{found:?}");
    assert!(found.contains(&"SO2 + SO4".to_owned()), "{found:?}");
    for total in model.conserved_totals() {
        assert!(total.terms().all(|(_, weight)| weight > 0), "{total}");
        close(total.value(&end), total.value(&model.initial_state()), 1e-10);
    }
}

#[test]
fn totals_are_exact_for_fractions_and_leave_out_what_events_assign() {
    let model = ode_system! { 0.1 A + 1/3 B -> 0.7 C: 1; A + B -> D: 1; D -> A + B: 1; X -> Y: 1; when t > 1 { X = 1; } };
    let found = model.conserved_totals();
    assert_eq!(found.len(), 2);
    for total in found {
        let weight = |name| total.terms().find(|term| term.0 == name).map_or(0, |term| term.1);
        assert_eq!(3 * weight("A") + 10 * weight("B"), 21 * weight("C"));
        assert_eq!(weight("A") + weight("B"), weight("D"));
        assert_eq!([weight("X"), weight("Y")], [0, 0]);
    }
    assert!(totals(&ode_system! { dx/dt = -x }).is_empty());
}

#[test]
fn a_steady_state_keeps_its_totals_with_rates_far_apart() {
    for fast in [1.0, 1e8, 1e13, 1e16] {
        let model = ode_system! {
            discrete idle;
            A <-> B: 3*fast, 0.7*fast;
            B <-> C: 1e-3, 2e-3;
        };
        let rest = model.steady_state([5.0, 1.0, 0.0, 0.0]).unwrap();
        let b = 1.0 / (0.7 / 3.0 + 1.0 + 0.5);
        close(rest.B, b, 1e-6);
        close(rest.C, b / 2.0, 1e-6);
        close(rest.A + rest.B + rest.C, 1.0, 1e-13);
        assert_eq!(rest.idle, 5.0);
    }
}

#[test]
fn cells_that_exchange_nothing_keep_totals_of_their_own() {
    for fast in [1.0, 1e9, 1e13] {
        let model = ode_system! {
            state A[2] = 1 + i for i in 0..2, B[2] = 0, C[2] = 0;
            A[i] <-> B[i]: 1.1*fast, 0.7*fast for i in 0..2;
            B[i] <-> C[i]: 1e-5, 2e-5 for i in 0..2;
        };
        assert_eq!(totals(&model), ["A[0] + B[0] + C[0]", "A[1] + B[1] + C[1]"]);
        let rest = model.steady_state(model.initial_state()).unwrap();
        (0..2).for_each(|i| close(rest.B[i], (1 + i) as f64 / (0.7 / 1.1 + 1.5), 1e-6));
    }
    let hopping =
        ode_system! { state A[2][3]; A[i][j] -> A[i][j+1]: 1 for i in 0..2 for j in 0..2; };
    assert_eq!(totals(&hopping), ["A[0]", "A[1]"]);
    assert_eq!(hopping.conserved_totals()[1].value(&vec![1.0, 2.0, 3.0, 4.0, 5.0, 6.0]), 15.0);
}

#[test]
fn a_species_may_be_at_rest_or_watched_by_algebraic_equations() {
    let model = ode_system! {
        state A = 1, B = 0, C = 0, speed = 0;
        A -> B: 1;
        B -> C: 100;
        0 = production(B);
        0 = speed - production(C);
    };
    let end = model.solve(model.initial_state(), 0.0..1.0).unwrap().last();
    let a = (-1.0_f64).exp();
    for (found, expected) in [(end.A, a), (100.0 * end.B, a), (end.C, 1.0 - a), (end.speed, a)] {
        close(found, expected, 1e-5);
    }
}

#[test]
fn reactions_in_ranges_diffuse() {
    ode_system! {
        struct Front;
        param n: usize = 50, k = 2;
        state A[n] = 1 + cos(2*pi*i/n) for i in 0..n, B[n] = 0;
        A[i] -> B[i]: k for i in 0..n;
        dA[i]/dt = 30*(A[(i+1) % n] - 2*A[i] + A[(i-1) % n]) + production(A[i]) for i in 0..n;
    }
    let model = Front::default();
    let end = model.solve(model.initial_state(), 0.0..1.0).unwrap().last();
    let mode = 2.0 + 120.0 * (std::f64::consts::PI / 50.0).sin().powi(2);
    close(end.A[0], (-2.0_f64).exp() + (-mode).exp(), 1e-5);
    close(end.B[0], 1.0 - (-2.0_f64).exp() + 2.0 * (1.0 - (-mode).exp()) / mode, 1e-5);
    assert_eq!(model.sparsity().unwrap().len(), 4 * 50);
}

#[test]
fn reactions_join_different_cells() {
    const N: usize = 7;
    let n = N;
    let model = ode_system! {
        state M, P[n];
        M + P[i] -> P[i+1]: 1 + i for i in 0..n-1;
        P[i] + P[j] -> P[i+j+1]: 0.5 for i in 0..n for j in 0..=i if i + j + 1 < n;
        P[n-1-i] -> P[0] + M: 0.25 for i in 0..2;
        P[2*i] -> 0: 3 for i in 0..3;
    };
    let slopes = |m: f64, p: &[f64]| {
        let mut dy = [0.0; N + 1];
        let mut turn = |rate: f64, changes: &[(usize, f64)]| {
            changes.iter().for_each(|&(row, amount)| dy[row] += amount * rate);
        };
        for i in 0..N {
            if i + 1 < N {
                turn((1 + i) as f64 * m * p[i], &[(0, -1.0), (i + 1, -1.0), (i + 2, 1.0)]);
            }
            for j in (0..=i).filter(|j| i + j + 1 < N) {
                turn(0.5 * p[i] * p[j], &[(i + 1, -1.0), (j + 1, -1.0), (i + j + 2, 1.0)]);
            }
        }
        (0..2).for_each(|i| turn(0.25 * p[N - 1 - i], &[(N - i, -1.0), (1, 1.0), (0, 1.0)]));
        (0..3).for_each(|i| turn(3.0 * p[2 * i], &[(2 * i + 1, -1.0)]));
        dy
    };
    let p: Vec<f64> = (0..N).map(|i| 2.0 + (i as f64).sin()).collect();
    let found = model.rhs(0.0, (0.7, p.clone())).to_values();
    found.into_iter().zip(slopes(0.7, &p)).for_each(|(x, y)| close(x, y, 1e-12));
    let jacobian = model.jacobian(0.0, (0.7, p.clone()));
    for column in 0..N {
        // A central difference is exact for a quadratic.
        let [above, below] = [0.5, -0.5].map(|shift| {
            let mut p = p.clone();
            p[column] += shift;
            slopes(0.7, &p)
        });
        (0..=N).for_each(|row| close(jacobian[(row, column + 1)], above[row] - below[row], 1e-12));
    }
}

#[test]
fn a_product_beyond_its_array_is_an_error() {
    let n = 3;
    let model = ode_system! { state A[n] = 1; A[i] -> A[i+1]: 1 for i in 0..n; };
    assert!(model.validate().unwrap_err().to_string().starts_with("`A[3]` is out of range"));
}

#[test]
fn rate_constants_with_the_right_units_pass() {
    ode_system! {
        struct Units;
        independent t: s;
        param k0: mM/s = 1, k1: 1/s = 2, k3: 1/(mM^2*s) = 3, Vmax: mM/s = 4, Km: mM = 1;
        state A: mM = 1, B: mM = 1, C: mM = 1;
        0 -> A: k0;
        A + 2B <-> C: k3, k1;
        C -> 0: rate Vmax*C/(Km + C);
        B -> A: 0.5;
    }
    assert_eq!(Units::default().rhs(0.0, [1.0; 3]).to_values(), [0.5, -2.5, -1.0]);
}
