//! Models as parts of others.

use crate::coupled::close;
use crate::methods::all_methods;
use ode_models::parts::{BufferTank, Compartment, Controller, HeatExchanger};
use ode_runtime::prelude::*;
use ode_runtime::{ErrorKind, ModelError};

ode_system! {
    pub struct Tank;
    param V = 1000, q = 1, c_in = 0;
    state c = 35;
    V*dc/dt = q*(c_in - c);
    pub let salt = V*c;
}

mod vessels {
    pub use super::Tank;
}

ode_system! {
    #[derive(PartialOrd)]
    struct Plant;
    param flow = 2, n: usize = 10;
    part first: Tank { V: 500, q: flow };
    part second: vessels::Tank { q: flow, c_in: first.c };
    part tank[i]: Tank { c_in: if i > 0 { tank[i-1].c } else { second.c } } for i in 0..n;
    part spare: Tank;
    when second.c < 1 { stop; }
}

ode_system! {
    struct FlatPlant;
    state first = 35, second = 35, tank[10] = 35, spare = 35;
    500*dfirst/dt = -2*first;
    1000*dsecond/dt = 2*(first - second);
    1000*dtank[i]/dt = if i > 0 { tank[i-1] } else { second } - tank[i] for i in 0..10;
    1000*dspare/dt = -spare;
    when second < 1 { stop; }
}

#[track_caller]
fn all_close(found: &impl State, expected: &impl State, tolerance: f64) {
    let (found, expected) = (found.to_values(), expected.to_values());
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).for_each(|(&found, expected)| close(found, expected, tolerance));
}

#[test]
fn a_plant_gives_the_answer_of_its_flat_equations() {
    let (plant, flat) = (Plant::default(), FlatPlant);
    let solution = plant.solve(plant.initial_state(), 0.0..1e4).unwrap();
    let expected = flat.solve(flat.initial_state(), 0.0..1e4).unwrap();
    all_close(&solution.last(), &expected.last(), 1e-9);
    assert_eq!(solution.stats().steps, expected.stats().steps);
    assert_eq!(plant.sparsity().unwrap(), flat.sparsity().unwrap());

    // With x = exp(-t/500) the second tank holds 35(2x - x²).
    let x = 1.0 - (34.0_f64 / 35.0).sqrt();
    close(solution.last_time(), -500.0 * x.ln(), 1e-2);
    close(solution.last().first.c, 35.0 * x * x, 1e-6);
    close(solution.last().spare.c, 35.0 * x.sqrt(), 1e-4);
}

#[test]
fn the_parameters_that_are_not_bound_stay_parameters() {
    // The literals show that there are no other fields.
    let mut plant = Plant { second: Plant__second { V: 10.0 }, ..Plant::default() };
    plant.tank[3] = Plant__tank { V: 4.0, q: 3.0 };
    let mut state = plant.initial_state();
    (state.first.c, state.tank[2].c) = (30.0, 31.0);
    let slope = plant.rhs(0.0, &state);
    close(slope.second.c, 2.0 * (30.0 - 35.0) / 10.0, 1e-14);
    close(slope.tank[3].c, 3.0 * (31.0 - 35.0) / 4.0, 1e-14);

    plant.n = 12;
    let wrong = ModelError::WrongLength { array: "tank".into(), expected: 12, found: 10 };
    assert_eq!(plant.validate(), Err(wrong));
    plant.tank.resize(12, plant.tank[0]);
    assert_eq!(plant.initial_state().tank.len(), 12);
    assert!(plant.solve(state, 0.0..1.0).is_err());
}

#[test]
fn names_are_dotted_wherever_they_are_taken_or_shown() {
    let plant = Plant::default();
    assert_eq!(plant.state_names()[..4], ["first.c", "second.c", "tank[0].c", "tank[1].c"]);
    assert_eq!(plant.parameter_names()[..4], ["flow", "first.c_in", "second.V", "tank[0].V"]);
    let ivp = || Ivp::new(&plant, plant.initial_state(), 0.0..500.0);
    let solution = ivp().non_negative(["tank.c", "second.c", "tank[2].c"]).solve().unwrap();
    assert_eq!(solution.column("tank[3].c").unwrap().last(), Some(&solution.last().tank[3].c));
    assert!(solution.to_string().contains("second.c"));
    let mut csv = Vec::new();
    solution.write_csv(&mut csv).unwrap();
    assert!(csv.starts_with(b"t,first.c,second.c,tank[0].c,"));
    let error = solution.column("tank.c[3]").unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::UnknownName { .. }));
    assert!(error.to_string().contains("tank[].c"), "{error}");
    #[cfg(feature = "plot")]
    {
        let svg = solution.plot().states(["second.c", "tank[3].c"]).to_svg().unwrap();
        assert!(svg.contains("second.c") && svg.contains("tank[3].c"));
        assert!(solution.plot().profile("tank.c").to_svg().is_ok());
    }
}

#[cfg(feature = "serde")]
#[test]
fn models_states_and_solutions_with_parts_are_stored_whole() {
    let mut plant = Plant::default();
    plant.tank[1].V = f64::INFINITY;
    let text = serde_json::to_string(&plant).unwrap();
    assert!(text.contains(r#""second":{"V":1000.0}"#), "{text}");
    assert_eq!(serde_json::from_str::<Plant>(&text).unwrap(), plant);

    let plant = Plant::default();
    let solution = plant.solve(plant.initial_state(), 0.0..100.0).unwrap();
    let text = serde_json::to_string(&solution).unwrap();
    let read: Solution<PlantState> = serde_json::from_str(&text).unwrap();
    assert_eq!(read.at(33.0).unwrap(), solution.at(33.0).unwrap());
    assert_eq!(read.column("tank[9].c").unwrap(), solution.column("tank[9].c").unwrap());
}

#[test]
fn sensitivities_and_fits_reach_into_parts() {
    let plant = Plant::default();
    let ivp = Ivp::new(&plant, plant.initial_state(), 0.0..500.0).rtol(1e-9);
    let found = ivp.sensitivities(["spare.V", "tank[0].q"]).unwrap();
    let by_volume = found.wrt("spare.V").unwrap().last();
    close(by_volume.spare.c, 35.0 * (-0.5_f64).exp() * 500.0 / 1e6, 1e-8);
    assert!(found.wrt("tank[0].q").unwrap().last().tank[0].c < -0.1);

    let times = [100.0, 300.0, 600.0];
    let salt = times.map(|t: f64| 800.0 * 35.0 * (-t / 800.0).exp());
    let experiment = Experiment::new(&plant, plant.initial_state(), 0.0..600.0).measure(
        "spare.salt",
        times,
        salt,
    );
    let fitted = Fit::new(experiment).estimate(["spare.V"]).solve().unwrap();
    close(fitted.estimate("spare.V").unwrap().value, 800.0, 1e-2);
}

ode_system! {
    /// A part with most constructs, and with a local name that an array of them will use too.
    struct Bouncer;
    param g = 2, height = 1, keep[2] = [0.5, 0.25], push: Table;
    state y = height, dy_dt = 0, slack = 0;
    discrete bounces = 0;
    fn weight(i) = g*i;
    d2y/dt2 = push(t) - weight(1);
    0 = slack - sum(keep[i]*y for i in 0..2);
    when y < 0 { let i = dy/dt; dy/dt = -keep[0]*i; bounces += 1; }
}

#[test]
fn a_part_brings_its_events_tables_and_algebraic_equations() {
    ode_system! {
        struct Pair;
        part a: Bouncer { height: 4 };
        state clock = 0;
        part b: Bouncer { keep[k]: 0.75 - k/2 };
        dclock/dt = 1;
        when a.y < 3.75 { b.dy_dt += 0; b.bounces += 10; }
    }
    let still = Table::linear([0.0, 9.0], [0.0, 0.0]).unwrap();
    let pair = Pair::with_defaults(still.clone(), still);
    assert_eq!(pair.state_names()[3..6], ["a.bounces", "clock", "b.y"]);
    for entry in all_methods().into_iter().filter(|it| it.adaptive && it.algebraic) {
        let ivp = Ivp::new(&pair, pair.initial_state(), 0.0..2.25).rtol(1e-8).atol(1e-8);
        let end = ivp.method(entry.method).end_state().unwrap();
        // The balls land at 2 and at 1, with the speeds 4 and 2.
        close(end.a.y, 2.0 * 0.25 - 0.25 * 0.25, 1e-4);
        close(end.b.slack, 1.5 * 1.25 - 1.25 * 1.25, 1e-4);
        assert_eq!([end.a.bounces, end.b.bounces], [1.0, 11.0], "{}", entry.label);
    }
}

#[test]
fn each_part_of_an_array_has_its_own_events_and_parameters() {
    ode_system! {
        struct Rain;
        param n: usize;
        fn calm(x) = 0*x;
        part drop[i]: Bouncer { push: calm } for i in 0..=n;
        param drop[i].height = (1 + i/4)^2;
    }
    let mut rain = Rain::with_defaults(4);
    assert_eq!(rain.drop[4].keep, [0.5, 0.25]);
    rain.drop[1].keep[0] = 1.0;
    let end = rain.solve(rain.initial_state(), 0.0..1.9).unwrap().last();
    for (i, drop) in end.drop.iter().enumerate() {
        let (landing, keep) = (1.0 + i as f64 / 4.0, rain.drop[i].keep[0]);
        let since = 1.9 - landing;
        let speed = 2.0 * landing * if since > 0.0 { keep } else { -1.0 };
        close(drop.y, speed * since - since * since, 1e-5);
        close(drop.slack, (keep + 0.25) * drop.y, 1e-5);
    }
    assert_eq!(rain.parameter_names().last().unwrap(), "drop[4].keep[1]");
}

#[test]
fn a_list_that_does_not_fit_a_bound_size_is_refused() {
    ode_system! {
        struct Listed;
        param n: usize = 2, k[n] = [1, 2];
        state x[n] = 1;
        dx[i]/dt = -k[i]*x[i] for i in 0..n;
    }
    for (size, fits) in [(1, false), (2, true), (3, false)] {
        let array = ode_system! { part a[i]: Listed { n: size } for i in 0..2; };
        assert_eq!(array.solve(array.initial_state(), 0.0..1.0).is_ok(), fits);
    }
}

#[test]
fn parts_nest_across_three_crates_and_read_private_items() {
    // The library has items of these names too.
    const VOLUME: f64 = 1.0;
    ode_system! {
        struct Works;
        param flow = 5;
        part line: ode_library::Train { flow, reactor.V: 50 };
        state line.stage[i].c = 0;
    }
    let works = Works::default();
    let ivp = |end| Ivp::new(&works, works.initial_state(), 0.0..end).rtol(1e-9).atol(1e-9);
    let early = ivp(4.0).end_state().unwrap();
    let decay = (-VOLUME).exp();
    close(early.line.stage[1].c, 1.0 - 2.0 * decay, 1e-7);
    close(early.line.meter.total, 8.0 * decay, 1e-6);
    let k = 0.2 * (5e4 / 8.314_462_618_f64 * (1.0 / 340.0 - 1.0 / 330.0)).exp();
    close(ivp(400.0).end_state().unwrap().line.reactor.A, 1.0 / (1.0 + 10.0 * k), 1e-7);
}

#[test]
fn arrays_of_parts_nest_and_form_grids() {
    ode_system! {
        struct Row;
        param m: usize = 3, feed = 0;
        let last = m - 1;
        part tank[i]: Tank { V: 1, c_in: if i == 0 { feed } else { tank[i-1].c } } for i in 0..m;
        state tank[i].c = 0 for i in 0..m;
        pub let outlet = tank[last].c;
    }
    let feeds = [1.0, 3.0];
    let rows = ode_system! { part row[i]: Row { feed: feeds[i] } for i in 0..2; };
    let grid = ode_system! {
        part tank[i][j]: Tank { V: 1, c_in: if j == 0 { feeds[i] } else { tank[i][j-1].c } }
            for i in 0..2 for j in 0..3;
        state tank[i][j].c = 0;
    };
    let end = rows.solve(rows.initial_state(), 0.0..2.0).unwrap().last();
    close(end.row[1].tank[2].c, 3.0 * (1.0 - 5.0 * (-2.0_f64).exp()), 1e-5);
    all_close(&grid.solve(grid.initial_state(), 0.0..2.0).unwrap().last(), &end, 1e-9);
    assert_eq!(rows.state_names()[5], "row[1].tank[2].c");
    assert_eq!(grid.state_names()[5], "tank[1][2].c");
}

#[test]
fn parts_that_feed_each_other_settle_where_the_controller_wants() {
    let wanted = 330.0;
    let system = ode_system! {
        part heater[k]: HeatExchanger { n: 4, T_wall: control.output } for k in 0..2;
        part control: Controller { setpoint: wanted, measured: heater[1].T_out, low: 300, high: 400 };
    };
    let end = system.solve(system.initial_state(), 0.0..100.0).unwrap().last();
    // Each cell closes the gap to the wall by the factor 1/(1 + 1.5/4).
    let left = 1.375_f64.powi(-4);
    close(end.control.integral, (wanted - 300.0 * left) / (1.0 - left), 1e-3);
    close(end.heater[0].T[3], wanted, 1e-3);
    #[cfg(feature = "plot")]
    {
        let solution = system.solve(system.initial_state(), 0.0..1.0).unwrap();
        assert!(solution.plot().profile("heater[1].T").to_svg().is_ok());
        assert!(solution.column("heater[1].T").is_err());
    }
}

#[test]
fn an_algebraic_loop_is_solved_once_it_has_a_state() {
    ode_system! {
        struct Gain;
        param u = 0;
        state x = 0;
        dx/dt = y;
        pub let y = 1 + u/2;
    }
    let system = ode_system! {
        state signal = 0;
        part a: Gain { u: signal };
        part b: Gain { u: a.y };
        0 = signal - b.y;
    };
    close(system.solve(system.initial_state(), 0.0..3.0).unwrap().last().a.x, 6.0, 1e-6);
}

#[test]
fn a_parent_reads_the_past_and_the_derivatives_of_a_part() {
    let system = ode_system! {
        part gut: Compartment { V: 1, clearance: 1 };
        part blood: Compartment { clearance: 0, inflow: gut.outflow(t - 1) };
        state gut.amount = 1, gone = 0;
        history gut.amount = 0;
        dgone/dt = -dgut.amount/dt + 0*gut.amount.sqrt();
    };
    let end = system.solve(system.initial_state(), 0.0..3.0).unwrap().last();
    close(end.blood.amount, 1.0 - (-2.0_f64).exp(), 1e-5);
    close(end.gone, 1.0 - (-3.0_f64).exp(), 1e-5);
}

#[test]
fn a_delayed_output_may_be_constant_by_its_bindings() {
    let system = ode_system! {
        part shut: Compartment { clearance: 0 };
        state x = 0;
        dx/dt = 1 + shut.outflow(t - 1);
    };
    close(system.solve(system.initial_state(), 0.0..3.0).unwrap().last().x, 3.0, 1e-9);
}

#[test]
fn parts_bring_constraints_switches_and_reactions() {
    ode_system! {
        struct Pendulum;
        param L = 1;
        state x = L, dx_dt = 0, y = 0, dy_dt = 0, lambda = 0;
        d2x/dt2 = -lambda*x;
        d2y/dt2 = -lambda*y - 1;
        0 = x^2 + y^2 - L^2;
    }
    ode_system! {
        struct Decay;
        param k = 1;
        state A = 1, B = 0;
        A -> 2B: k;
    }
    let system = ode_system! {
        part swing: Pendulum { L: 2 };
        part buffer: BufferTank { q_in: 40 };
        part cell[i]: Decay { k: i } for i in 0..3;
    };
    let end = system.solve(system.initial_state(), 0.0..8.0).unwrap().last();
    close(end.swing.x.hypot(end.swing.y), 2.0, 1e-8);
    close(end.buffer.V, 200.0, 1e-6);
    close(end.cell[1].B, 2.0 - 2.0 * (-8.0_f64).exp(), 1e-5);
    let totals = system.conserved_totals();
    assert_eq!((totals.len(), &*totals[1].to_string()), (3, "2*cell[1].A + cell[1].B"));
    close(totals[1].value(&end), 2.0, 1e-6);
}

#[test]
fn members_of_an_ensemble_with_parts_share_lanes() {
    ode_system! {
        struct Two;
        part a: Tank { q: 1 };
        part b: Tank { c_in: a.c };
    }
    let member = |k: usize| {
        let mut two = Two::default();
        two.a.V = 1.0 + k as f64;
        (two, two.initial_state())
    };
    let ensemble = Ensemble::new(0..9, 0.0..1.0, member);
    assert!(ensemble.uses_lanes());
    for (k, end) in ensemble.end_states().unwrap().into_iter().enumerate() {
        close(end.unwrap().a.c, 35.0 * (-1.0 / (1.0 + k as f64)).exp(), 1e-4);
    }
}

#[test]
fn the_new_words_are_still_names() {
    ode_system! {
        struct Words;
        param part = 2, rate = 3, gamma = 5;
        state production = 1, sinc = 1;
        fn erf(x) = 7*x;
        part*dproduction/dt = rate*gamma*erf(production);
        dsinc/dt = sinc(t - 1);
        when part > production { production = part; }
    }
    assert_eq!(Words::default().rhs(0.0, [1.0, 4.0]).to_values(), [52.5, 4.0]);

    let (gamma, production, part, rate) = (|x: f64| 10.0 * x, |x: f64| x + 1.0, 2.0, 3.0);
    fn erf(x: f64) -> f64 {
        -x
    }
    let captured = ode_system! { dx/dt = gamma(x) + production(x) + erf(x) + part*rate };
    assert_eq!(captured.rhs(0.0, [4.0]).x, 47.0);
}

#[test]
fn a_macro_may_share_its_name_with_a_model() {
    macro_rules! Twin {
        () => {
            3.0
        };
    }
    ode_system! {
        pub struct Twin;
        dx/dt = 1;
    }
    assert_eq!(Twin.rhs(0.0, [0.0]).x + Twin!(), 4.0);
}
