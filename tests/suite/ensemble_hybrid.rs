//! Switches, events, tables and constraints in lanes, against closed forms, on every instruction set.

use ode_runtime::__private::Instructions;
use ode_runtime::prelude::*;
use ode_runtime::{ErrorKind, Member};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// More than the widest lanes hold, and a multiple of no width.
const MEMBERS: usize = 21;

/// A number from `low` to `high` for each index.
fn spread(index: usize, low: f64, high: f64) -> f64 {
    low + (high - low) * ((index + 1) as f64 * 0.618_033_988_749_895).fract()
}

#[track_caller]
fn close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} for {expected} ± {tolerance}");
}

/// Every number that a member gives.
fn bits<S: State>(member: &Member<S>) -> Vec<u64> {
    let states = member.solution().states().flat_map(|state| state.to_values());
    states.chain(member.events().iter().map(|event| event.t)).map(f64::to_bits).collect()
}

/// Checks each member on each instruction set, and that its bits depend on no other member and on no width.
fn check<'a, M: Model, Me: Method>(
    ensemble: impl Fn(Range<usize>) -> Ensemble<'a, M, Me>,
    times: &[f64],
    holds: impl Fn(usize, &Member<M::State>),
) {
    let mut fused = Vec::new();
    for set in Instructions::available() {
        assert!(ensemble(0..1).uses_lanes());
        let solve = |range| {
            let members = ensemble(range).instructions(set).members(times).unwrap();
            members.into_iter().map(Result::unwrap).collect::<Vec<_>>()
        };
        let members = solve(0..MEMBERS);
        members.iter().enumerate().for_each(|(index, member)| holds(index, member));
        let all: Vec<_> = members.iter().map(bits).collect();
        for range in [3..8, 19..20] {
            assert!(
                solve(range.clone()).iter().map(bits).eq(all[range].iter().cloned()),
                "{set:?}"
            );
        }
        fused.extend((set.name() != "portable").then_some(all));
    }
    assert!(fused.iter().all(|all| *all == fused[0]));
}

ode_system! {
    struct Dosed;
    param k, interval;
    state c = 1;
    discrete doses = 0;
    pub let clearance = k*c;
    dc/dt = -clearance;
    when t % interval == 0 { c += 1; doses += 1; }
}

fn dosed(index: usize) -> (Dosed, [f64; 2]) {
    // Every third interval divides the times of the samples.
    let interval = if index.is_multiple_of(3) { 0.5 } else { spread(index, 0.3, 1.7) };
    (Dosed { k: spread(index + 7, 0.2, 3.0), interval }, [1.0, 0.0])
}

#[test]
fn each_lane_has_its_own_doses() {
    let times = [0.0, 0.4, 1.0, 2.5, 2.500_001, 6.0];
    let holds = |index, member: &Member<DosedState>| {
        let Dosed { k, interval } = dosed(index).0;
        let clearance = member.column("clearance").unwrap();
        for ((t, state), clearance) in member.solution().iter().zip(clearance) {
            let doses = (t / interval).floor();
            let c: f64 =
                (0..=doses as u32).map(|n| (-k * (t - f64::from(n) * interval)).exp()).sum();
            close(state.c, c, 1e-7);
            close(clearance, k * c, 1e-6);
            assert_eq!(state.doses, doses);
        }
        assert_eq!(member.solution().times(), times);
        assert_eq!(member.events().len() as f64, (6.0 / interval).floor());
        for (event, n) in member.events().iter().zip(1..) {
            close(event.t, f64::from(n) * interval, 1e-14);
            close(event.after.c - event.before.c, 1.0, 1e-14);
        }
    };
    check(|range| Ensemble::new(range, 0.0..6.0, dosed).rtol(1e-8), &times, holds);
    check(|range| Ensemble::new(range, 0.0..6.0, dosed).method(Tsit5).step(0.01), &times, holds);
}

#[test]
fn each_lane_has_its_own_list_of_times() {
    let (changes, second) = (AtomicUsize::new(0), |index| spread(index, 0.5, 2.0));
    let member = |index| (Dosed { interval: 100.0, ..dosed(index).0 }, [1.0, 0.0]);
    let ensemble = |range| {
        let changes = &changes;
        Ensemble::new(range, 0.0..3.0, member).rtol(1e-8).events(move |index, events| {
            events.on_times([second(index), 0.0]).change(move |_, y| {
                changes.fetch_add(1, Relaxed);
                y.c += 2.0;
            })
        })
    };
    check(ensemble, &[3.0], |index, member| {
        let k = dosed(index).0.k;
        let c = 3.0 * (-3.0 * k).exp() + 2.0 * (-k * (3.0 - second(index))).exp();
        close(member.solution().last().c, c, 1e-7);
        assert!(member.events().iter().map(|event| event.t).eq([0.0, second(index)]));
    });
    assert_eq!(changes.into_inner(), 2 * (MEMBERS + 6) * Instructions::available().len());
}

#[test]
fn each_lane_bounces_and_stops_at_its_own_times() {
    ode_system! {
        struct Ball;
        param g;
        discrete bounces = 0;
        dy/dt = v;
        dv/dt = -g;
        when y < 0 { v = -0.8*v; bounces += 1; }
        when bounces >= 4 { stop; }
    }
    let g = |index| spread(index, 2.0, 12.0);
    let member = |index| (Ball { g: g(index) }, BallState { y: 1.0, v: 0.0, bounces: 0.0 });
    check(
        |range| Ensemble::new(range, 0.0..20.0, member),
        &[0.25, 20.0],
        |index, member| {
            let (fall, mut t) = ((2.0 / g(index)).sqrt(), 0.0);
            for (event, flight) in member.events().iter().zip([1.0, 1.6, 1.28, 1.024, 0.0]) {
                t += flight * fall;
                close(event.t, t, 1e-12);
            }
            assert_eq!((member.events().len(), member.solution().times().len()), (5, 2));
            close(member.solution().last_time(), t, 1e-12);
            close(member.solution().first().y, 1.0 - g(index) / 32.0, 1e-12);
        },
    );
}

#[test]
fn a_narrow_excursion_of_a_curved_condition_is_found() {
    ode_system! {
        struct Swing;
        param level;
        dx/dt = v;
        dv/dt = -x;
        dabove/dt = (x^2 > level);
        when x^2 > level {}
    }
    let level = |index| 1.0 - 10_f64.powf(spread(index, -4.0, -0.5));
    let member = |index| (Swing { level: level(index) }, [0.0, 1.0, 0.0]);
    let holds = |index, member: &Member<SwingState>| {
        let first = f64::sqrt(level(index)).asin();
        assert_eq!(member.events().len(), 4);
        for (event, n) in member.events().iter().zip(0..) {
            close(event.t, first + f64::from(n) * std::f64::consts::PI, 1e-6);
        }
        close(member.solution().last().above, 4.0 * (std::f64::consts::PI - 2.0 * first), 1e-5);
    };
    let ensemble = |range| Ensemble::new(range, 0.0..12.5, member).rtol(1e-10).atol(1e-12);
    check(ensemble, &[12.5], holds);
    check(|range| ensemble(range).method(Tsit5), &[12.5], holds);
}

#[test]
fn a_member_that_sticks_leaves_its_lane_and_comes_back() {
    ode_system! {
        /// Friction stops the mass at `t = speed`, and from `t = 3` on a force drags it along.
        struct Brake;
        dv/dt = 2*(t > 3) - signum(v);
        dx/dt = v;
        dwave/dt = cos(20*t);
    }
    let speed = |index| spread(index, 0.5, 4.0);
    let member = |index| (Brake {}, [speed(index), 0.0, 0.0]);
    check(
        |range| Ensemble::new(range, 0.0..40.0, member),
        &[40.0],
        |index, member| {
            let (v0, end) = (speed(index), member.solution().last());
            let left = (v0 - 3.0).max(0.0);
            close(end.v, left + 37.0, 1e-9);
            close(end.x, 0.5 * (v0 * v0 - left * left) + 37.0 * (left + 18.5), 1e-6);
            close(end.wave, 800_f64.sin() / 20.0, 1e-6);
            // While it sticks there is no series, and the driver takes other steps.
            let stats = member.solution().stats();
            let by_series = stats.methods.iter().find(|it| it.name == "Taylor").unwrap().steps;
            assert!(2 * by_series > stats.steps, "{stats}");
        },
    );
}

#[test]
fn each_lane_reads_its_own_tables() {
    ode_system! {
        struct Fed;
        param feed: Table, ramp: Table;
        dx/dt = feed(t);
        dy/dt = ramp(x);
    }
    let (start, rate) = (|index| spread(index, 0.1, 2.0), |index| spread(index + 3, 1.0, 2.0));
    let member = |index| {
        let feed = Table::step([0.0, start(index), start(index) + 1.0], [0.0, rate(index), 0.0]);
        let ramp = Table::linear([0.0, 4.0], [0.0, 4.0 * index as f64]);
        (Fed { feed: feed.unwrap(), ramp: ramp.unwrap() }, [0.0, 0.0])
    };
    let holds = |index, member: &Member<FedState>| {
        let end = member.solution().last();
        close(end.x, rate(index), 1e-12);
        close(end.y, index as f64 * rate(index) * (3.5 - start(index)), 1e-9);
    };
    check(|range| Ensemble::new(range, 0.0..4.0, member), &[4.0], holds);
}

#[test]
fn lanes_solve_algebraic_equations_across_events() {
    ode_system! {
        struct Constrained;
        param k;
        state x, root;
        dx/dt = -k*root;
        0 = root^2 - x;
        when root < 1 { x = 4; }
    }
    let k = |index| spread(index, 0.5, 3.0);
    let member = |index| (Constrained { k: k(index) }, [4.0, 1.5]);
    let ensemble = |range| Ensemble::new(range, 0.0..5.0, member).rtol(1e-8);
    check(ensemble, &[0.0, 1.3, 5.0], |index, member| {
        for (t, state) in member.solution().iter() {
            close(state.root, 2.0 - (0.5 * k(index) * t).fract(), 1e-6);
        }
        assert_eq!(member.events().len(), (2.5 * k(index)) as usize);
        assert_eq!(member.solution().stats().methods[0].name, "Rodas5P");
    });
}

#[test]
fn a_state_rests_on_its_floor_in_some_lanes() {
    ode_system! {
        struct Store;
        dlevel/dt = 2*(t - 1);
        dwave/dt = cos(20*t);
    }
    let start = |index| spread(index, 0.0, 2.0);
    let member = |index| (Store {}, [start(index), 0.0]);
    let ensemble = |range| Ensemble::new(range, 0.0..3.0, member).non_negative(["level"]);
    check(ensemble, &[1.0, 3.0], |index, member| {
        let lowest = (start(index) - 1.0).max(0.0);
        close(member.solution().first().level, lowest, 1e-6);
        close(member.solution().last().level, lowest + 4.0, 1e-5);
    });
}

fn logarithm(x: f64) -> f64 {
    assert!(x > 0.0, "called in a branch that was not taken");
    x.ln()
}

#[test]
fn rust_code_is_called_only_in_the_lanes_that_take_its_branch() {
    ode_system! {
        struct Guarded;
        dx/dt = 0;
        dy/dt = if x > 0 { self::logarithm(x) } else { x };
    }
    let x = |index| spread(index, -2.0, 2.0);
    let ensemble =
        |range| Ensemble::new(range, 0.0..1.0, |i| (Guarded {}, [x(i), 0.0])).method(Tsit5);
    check(ensemble, &[1.0], |index, member| {
        let x = x(index);
        close(member.solution().last().y, if x > 0.0 { x.ln() } else { x }, 1e-12);
    });
}

#[test]
fn a_member_changes_its_method_where_it_stands() {
    ode_system! {
        /// Relaxes to a wave, and is stiff between two times.
        struct Passing;
        param from, until;
        dy/dt = -(if from < t < until { 1e6 } else { 1 })*(y - 20 - sin(t)) + cos(t);
        dwave/dt = (t > until)*cos(500*t);
    }
    let (from, until) = (|index| spread(index, 0.5, 1.5), 3.0);
    let member = |index| (Passing { from: from(index), until }, [21.0, 0.0]);
    let ensemble = |range| Ensemble::new(range, 0.0..4.0, member);
    check(ensemble, &[0.4, 2.0, 4.0], |_, member| {
        for (t, state) in member.solution().iter() {
            close(state.y, 20.0 + t.sin() + if t < 0.5 { (-t).exp() } else { 0.0 }, 1e-4);
        }
        let stats = member.solution().stats();
        assert!(
            stats.methods.iter().any(|it| it.name == "Rodas5P") && stats.steps < 1000,
            "{stats}"
        );
    });
    // So many members that the implicit lanes have several turns.
    let many = ensemble(0..130).end_states().unwrap();
    assert_eq!(ensemble(100..130).end_states().unwrap(), many[100..]);
}

#[test]
fn an_event_that_fails_spoils_only_its_own_member() {
    let member = |index: usize| {
        (Dosed { k: 1.0, interval: if index == 4 { 1e-3 } else { 0.75 } }, [1.0, 0.0])
    };
    for set in Instructions::available() {
        let ensemble = Ensemble::new(0..MEMBERS, 0.0..1.0, member).max_steps(100);
        for (index, end) in ensemble.instructions(set).end_states().unwrap().iter().enumerate() {
            match end {
                Ok(end) if index != 4 => close(end.c, (-1.0_f64).exp() + (-0.25_f64).exp(), 1e-5),
                Err(error) if index == 4 => {
                    assert!(matches!(error.kind(), ErrorKind::StepLimit { limit: 100, .. }));
                    // Each dose takes a step at least.
                    assert!(error.time().unwrap() <= 0.1);
                }
                _ => panic!("member {index}: {end:?}"),
            }
        }
    }
}

#[test]
fn a_series_is_not_tried_again_on_a_step_that_hid_an_input() {
    ode_system! {
        struct Pulse;
        param centre;
        dx/dt = 1/(1 + ((t - centre)/0.05)^8);
    }
    let member = |index| (Pulse { centre: spread(index, 5.0, 95.0) }, [0.0]);
    let ensemble = |range| Ensemble::new(range, 0.0..100.0, member).method(Taylor);
    let angle = std::f64::consts::FRAC_PI_8;
    check(ensemble, &[100.0], |_, member| {
        close(member.solution().last().x, 0.1 * angle / angle.sin(), 1e-6);
    });
}
