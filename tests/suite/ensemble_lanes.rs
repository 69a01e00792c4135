//! Lanes against closed forms and single solves, on every instruction set of this machine.

use ode_models::{Lorenz, Robertson, error_in_tolerances};
use ode_runtime::__private::Instructions;
use ode_runtime::prelude::*;
use ode_runtime::{Error, ErrorKind};
use std::cell::RefCell;

/// More than the widest lanes hold, and a multiple of no width.
const MEMBERS: usize = 21;

thread_local! {
    /// The rate of the member behind each evaluation of `Forced`.
    static CALLS: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

fn logged(k: f64, x: f64) -> f64 {
    CALLS.with_borrow_mut(|calls| calls.push(k));
    x
}

ode_system! {
    /// Relaxes to `cos(t)` at the rate `k`.
    struct Forced;
    param k;
    dy/dt = -k*(y - cos(t)) - sin(self::logged(k, t));
}

/// From `y = 2` at 0.
fn relaxed(k: f64, t: f64) -> f64 {
    t.cos() + (-k * t).exp()
}

fn mild(index: usize) -> (Forced, [f64; 1]) {
    (Forced { k: 0.2 * index as f64 }, [2.0])
}

/// From not stiff at all to very stiff.
fn mixed(index: usize) -> (Forced, [f64; 1]) {
    (Forced { k: 10_f64.powi((index % 8) as i32) + index as f64 }, [2.0])
}

fn holds_the_closed_form(method: impl Method, member: fn(usize) -> (Forced, [f64; 1]), rtol: f64) {
    let times = [0.0, 0.3, 0.300_001, 0.31, 1.7, 3.0];
    for set in Instructions::available() {
        let ensemble = || {
            let ensemble = Ensemble::new(0..MEMBERS, 0.0..3.0, member).method(method.clone());
            ensemble.rtol(rtol).atol(rtol).instructions(set)
        };
        assert!(ensemble().uses_lanes());
        let (ends, samples) =
            (ensemble().end_states().unwrap(), ensemble().samples(times).unwrap());
        assert_eq!((ends.len(), samples.len()), (MEMBERS, MEMBERS));
        for (index, (end, samples)) in ends.into_iter().zip(samples).enumerate() {
            let (k, samples) = (member(index).0.k, samples.unwrap());
            assert_eq!(samples.len(), times.len());
            assert_eq!(end.unwrap().y, samples[5].y, "sampling changes no step");
            for (t, state) in times.into_iter().zip(samples) {
                let error = (state.y - relaxed(k, t)).abs() / rtol;
                assert!(error < 30.0, "{method:?}, {set:?}, k = {k}, t = {t}: {error} tolerances");
            }
        }
    }
}

#[test]
fn explicit_lanes_hold_the_closed_form() {
    holds_the_closed_form(Tsit5, mild, 1e-7);
    holds_the_closed_form(Dop853, mild, 1e-9);
    holds_the_closed_form(Vern9, mild, 1e-10);
}

#[test]
fn rosenbrock_lanes_hold_the_closed_form() {
    holds_the_closed_form(Rodas5P, mixed, 1e-6);
}

#[test]
fn the_default_method_solves_stiff_and_calm_members_together() {
    holds_the_closed_form(Auto, mixed, 1e-3);
    holds_the_closed_form(Auto, mixed, 1e-6);
}

#[test]
fn stiff_and_calm_members_stay_in_their_lanes_at_a_modest_cost() {
    // Each member has a twin that takes the same steps, so that none is the last one left in the lanes. A run of
    // evaluations of one member then means that it was solved alone.
    let twins = |index: usize| {
        let (model, y0) = mixed(index / 2);
        (Forced { k: if index % 2 == 1 { model.k.next_up() } else { model.k } }, y0)
    };
    for set in Instructions::available() {
        // So few members are solved on the calling thread.
        let ends = Ensemble::new(0..16, 0.0..3.0, twins).instructions(set).end_states().unwrap();
        assert!(ends.iter().all(Result::is_ok));
        let calls = CALLS.take();
        let longest_run = calls.chunk_by(|a, b| a == b).map(<[f64]>::len).max().unwrap();
        assert!(longest_run < 40, "{set:?}: a member was evaluated {longest_run} times in a row");
        assert!(calls.len() < 16 * 20_000, "{set:?}: {} evaluations", calls.len());
    }
}

#[test]
fn lanes_run_backwards_and_at_a_fixed_step() {
    let member = |index| (mild(index).0, [relaxed(mild(index).0.k, 1.0)]);
    for set in Instructions::available() {
        let ensemble = || Ensemble::new(0..MEMBERS, 1.0..0.0, member).instructions(set);
        for ensemble in
            [ensemble().method(Tsit5).rtol(1e-10).atol(1e-10), ensemble().method(Tsit5).step(0.015)]
        {
            assert!(ensemble.uses_lanes());
            for (index, samples) in ensemble.samples([0.5, 0.0]).unwrap().into_iter().enumerate() {
                let samples = samples.unwrap();
                assert!((samples[0].y - relaxed(mild(index).0.k, 0.5)).abs() < 1e-7);
                assert!((samples[1].y - 2.0).abs() < 1e-7);
            }
        }
    }
}

#[test]
fn a_classical_method_gives_in_lanes_what_it_gives_alone() {
    for set in Instructions::available() {
        let ensemble = Ensemble::new(0..MEMBERS, 0.0..1.0, mild).method(Rk4).step(0.3);
        assert!(ensemble.uses_lanes());
        for (index, end) in ensemble.instructions(set).end_states().unwrap().iter().enumerate() {
            let (model, y0) = mild(index);
            let single = Ivp::new(&model, y0, 0.0..1.0).method(Rk4).step(0.3).end_state().unwrap();
            assert!((end.as_ref().unwrap().y - single.y).abs() < 1e-13);
        }
    }
}

fn lorenz(index: usize) -> (Lorenz, [f64; 3]) {
    (Lorenz { rho: 20.0 + 0.1 * index as f64, ..Default::default() }, [1.0, 0.0, 0.0])
}

fn robertson(index: usize) -> (Robertson, [f64; 3]) {
    (Robertson { k1: 0.02 + 0.003 * index as f64, ..Default::default() }, [1.0, 0.0, 0.0])
}

fn values(ends: Result<Vec<Result<impl State, Error>>, Error>) -> Vec<Vec<f64>> {
    ends.unwrap().into_iter().map(|end| end.unwrap().to_values()).collect()
}

#[test]
fn lanes_agree_with_single_solves_by_other_methods() {
    let chaotic = (0..MEMBERS).map(lorenz).map(|(model, y0)| {
        Ivp::new(&model, y0, 0.0..2.0).method(Dop853).rtol(1e-11).atol(1e-11).end_state().unwrap()
    });
    let stiff = (0..MEMBERS).map(robertson).map(|(model, y0)| {
        Ivp::new(&model, y0, 0.0..1e4).method(Radau).rtol(1e-9).atol(1e-14).end_state().unwrap()
    });
    let (chaotic, stiff): (Vec<_>, Vec<_>) = (chaotic.collect(), stiff.collect());
    for set in Instructions::available() {
        let ensemble = Ensemble::new(0..MEMBERS, 0.0..2.0, lorenz).method(Vern9).instructions(set);
        for (end, exact) in values(ensemble.rtol(1e-8).end_states()).iter().zip(&chaotic) {
            assert!(error_in_tolerances(end, &exact.to_values(), 1e-8, 1e-8) < 10.0, "{set:?}");
        }
        let ensemble = Ensemble::new(0..MEMBERS, 0.0..1e4, robertson).instructions(set);
        for (end, exact) in values(ensemble.atol(1e-12).end_states()).iter().zip(&stiff) {
            assert!(error_in_tolerances(end, &exact.to_values(), 1e-6, 1e-12) < 10.0, "{set:?}");
        }
    }
}

#[test]
fn a_result_depends_on_no_neighbour_lane_or_vector_width() {
    let mut fused = Vec::new();
    for set in Instructions::available() {
        let solve = |members, order: fn(usize) -> usize| {
            let chaotic = Ensemble::new(Clone::clone(&members), 0.0..3.0, |i| lorenz(order(i)));
            let chaotic = values(chaotic.method(Vern9).instructions(set).end_states());
            let switching = Ensemble::new(members, 0.0..1.0, |i| mixed(order(i))).rtol(1e-4);
            let switching = values(switching.instructions(set).end_states());
            chaotic.into_iter().zip(switching).collect::<Vec<_>>()
        };
        let whole = solve(0..MEMBERS, |i| i);
        assert_eq!(solve(5..12, |i| i), whole[5..12]);
        assert_eq!(solve(19..20, |i| i), whole[19..20]);
        assert!(solve(0..MEMBERS, |i| MEMBERS - 1 - i).iter().rev().eq(&whole));
        fused.extend((set.name() != "portable").then_some(whole));
    }
    assert!(fused.iter().all(|results| *results == fused[0]));
}

#[test]
fn a_chain_of_reactions_holds_the_closed_form() {
    ode_system! {
        struct Chain;
        param k;
        da/dt = -k*a;
        db/dt = k*(a - b); dc/dt = k*(b - c); dd/dt = k*(c - d); df/dt = k*(d - f);
        dg/dt = k*(f - g); dh/dt = k*(g - h); dp/dt = k*(h - p); dq/dt = k*(p - q);
    }
    let start: [f64; 9] = std::array::from_fn(|j| f64::from(j == 0));
    let member = |i| (Chain { k: 1.0 + i as f64 }, start);
    for set in Instructions::available() {
        let ensemble = Ensemble::new(0..11, 0.0..1.0, member).method(Rodas5P).instructions(set);
        for (index, end) in values(ensemble.end_states()).into_iter().enumerate() {
            let k = 1.0 + index as f64;
            let mut poisson = (-k).exp();
            for (j, value) in end.into_iter().enumerate() {
                assert!((value - poisson).abs() < 1e-6, "{set:?}");
                poisson *= k / (j + 1) as f64;
            }
        }
    }
}

ode_system! {
    /// Each parameter turns on one kind of trouble.
    struct Troubled;
    param square, pole, root, rate;
    dx/dt = square*x^2 - pole/(t - 0.7) + rate*(x - 1);
    dz/dt = 1 - root*sqrt(z);
}

/// Members that blow up, cross a pole, leave the domain, are invalid, have an infinite Jacobian or
/// are stiff.
fn troubles() -> [(Troubled, [f64; 2]); 7] {
    let calm = || Troubled { square: 0.0, pole: 0.0, root: 0.0, rate: 0.0 };
    [
        (Troubled { square: 1.0, ..calm() }, [2.0, 1.0]),
        (Troubled { pole: 1e-9, ..calm() }, [1.0, 1.0]),
        (Troubled { root: 1.0, ..calm() }, [1.0, -1.0]),
        (Troubled { rate: f64::NAN, ..calm() }, [1.0, 1.0]),
        (calm(), [f64::INFINITY, 1.0]),
        (Troubled { root: 1.0, ..calm() }, [1.0, 0.0]),
        (Troubled { rate: -1e9, ..calm() }, [2.0, 1.0]),
    ]
}

fn fails_as_single_solves_do(method: impl Method, span: std::ops::Range<f64>) -> Vec<ErrorKind> {
    let healthy = || (Troubled { square: -1.0, pole: 0.0, root: 0.0, rate: 0.0 }, [1.0, 1.0]);
    let member = |i: usize| if i % 2 == 1 { troubles()[i / 2] } else { healthy() };
    let singles = troubles().map(|(model, y0)| {
        let ivp = Ivp::new(&model, y0, span.clone()).method(method.clone()).max_steps(600);
        ivp.end_state().map_err(Error::from)
    });
    for set in Instructions::available() {
        let ensemble = Ensemble::new(0..15, span.clone(), member).method(method.clone());
        let ends = ensemble.max_steps(600).instructions(set).end_states().unwrap();
        for end in ends.iter().step_by(2) {
            assert!((end.as_ref().unwrap().x - 1.0 / (1.0 + span.end)).abs() < 1e-5);
            assert_eq!(end, &ends[0]);
        }
        for pair in ends.iter().skip(1).step_by(2).zip(&singles) {
            match pair {
                (Ok(end), Ok(single)) => assert!((end.x - single.x).hypot(end.z - single.z) < 1e-5),
                (end, single) => assert_eq!(format!("{end:?}"), format!("{single:?}"), "{set:?}"),
            }
        }
    }
    singles.into_iter().filter_map(|single| Some(single.err()?.kind().clone())).collect()
}

#[test]
fn a_troubled_member_ends_as_its_single_solve_does_and_disturbs_no_other() {
    let mut kinds = fails_as_single_solves_do(Tsit5, 0.0..1.0);
    kinds.extend(fails_as_single_solves_do(Rodas5P, 0.0..1.0));
    macro_rules! seen {
        ($($kind:ident),+) => {$(
            assert!(kinds.iter().any(|kind| matches!(kind, ErrorKind::$kind { .. })), "{kinds:?}");
        )+};
    }
    seen!(StepTooSmall, Singularity, NotFinite, InvalidValue, Stiff);
}

#[test]
fn a_poor_pivot_sends_the_member_to_the_pivoted_factorisation() {
    ode_system! {
        struct Coupled;
        param diagonal;
        dx/dt = diagonal*x + 40*y;
        dy/dt = diagonal*y - 40*x;
    }
    // One over the method's gamma: at a step of 1, either pivot all but vanishes.
    let critical = (1.0 + 1e-13) / 0.211_937_563_194_290_14;
    let member = |i: usize| (Coupled { diagonal: [-1.0, critical][i % 2] }, [1.0, 0.5]);
    for set in Instructions::available() {
        let ensemble = Ensemble::new(0..5, 0.0..1.0, member).method(Rodas5P).step(1.0);
        for (index, end) in values(ensemble.instructions(set).end_states()).iter().enumerate() {
            let (model, y0) = member(index);
            let single = Ivp::new(&model, y0, 0.0..1.0).method(Rodas5P).step(1.0).end_state();
            assert!(error_in_tolerances(end, &single.unwrap().to_values(), 1e-10, 1e-10) < 1.0);
        }
    }
}

#[test]
fn lanes_honour_the_limits_on_steps() {
    let ensemble = || Ensemble::new(0..3, 0.0..3.0, mild).method(Tsit5);
    for end in ensemble().max_step(0.01).max_steps(299).end_states().unwrap() {
        assert!(matches!(end.unwrap_err().kind(), ErrorKind::StepLimit { limit: 299, .. }));
    }
    for end in ensemble().rtol(1e-12).min_step(0.25).end_states().unwrap() {
        assert!(matches!(end.unwrap_err().kind(), ErrorKind::StepTooSmall { .. }));
    }
}
