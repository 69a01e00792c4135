//! Storing models, states and solutions. This crate does not itself depend on serde.

use ode_models::{Lorenz, LorenzState, Plate, PlateState};
use ode_runtime::EventSource;
use ode_runtime::prelude::*;
use serde_json::{Value, from_str, from_value, json, to_string, to_value};

/// Written by the first release, and never to be written again.
const VERSION_1: &str = include_str!("../fixtures/ball-v1.json");

ode_system! {
    struct Ball;
    independent t: s;
    param g: m/s^2 = 10;
    state y: m = 5, v: m/s = 0;
    dy/dt = v;
    dv/dt = -g;
    when y < 0 { v = -0.5*v; }
}

ode_system! {
    struct Swapped;
    dv/dt = -10;
    dy/dt = v;
}

ode_system! {
    struct Fed;
    param n: usize = 2, inflow: Table, K[n] = 3;
    state c[n] = 0;
    dc[i]/dt = inflow(t) - K[i]*c[i] for i in 0..n;
}

fn read(value: Value) -> Result<Solution<BallState>, String> {
    from_value(value).map_err(|error| error.to_string())
}

#[test]
fn models_and_states_are_stored_by_name() {
    let state = LorenzState { x: 1.0, y: 2.0, z: 3.0 };
    assert_eq!(to_value(state).unwrap(), json!({"x": 1.0, "y": 2.0, "z": 3.0}));
    let model: Lorenz = from_str(r#"{"rho": 14, "sigma": 10, "beta": 2.5}"#).unwrap();
    assert_eq!(model, Lorenz { sigma: 10.0, rho: 14.0, beta: 2.5 });
    assert!(from_str::<Lorenz>(r#"{"rho": 14}"#).unwrap_err().to_string().contains("sigma"));
}

#[test]
fn tables_and_arrays_are_stored_and_checked() {
    let model = Fed::with_defaults(Table::cubic([0.0, 1.0, 3.0], [0.0, 2.0, 1.0]).unwrap());
    let stored = json!({"n": 2, "K": [3.0, 3.0], "inflow":
        {"kind": "Cubic", "extrapolated": false, "knots": [0.0, 1.0, 3.0], "values": [0.0, 2.0, 1.0]}});
    assert_eq!(to_value(&model).unwrap(), stored);
    assert_eq!(from_value::<Fed>(stored.clone()).unwrap(), model);
    let mut unsorted = stored;
    unsorted["inflow"]["knots"][1] = json!(7.0);
    assert!(from_value::<Fed>(unsorted).is_err());
}

#[test]
fn solutions_come_back_whole() {
    let ball = Ball::default();
    let ivp = |span| Ivp::new(&ball, ball.initial_state(), span);
    let solutions = [
        ivp(0.0..2.4).solve().unwrap(),
        ivp(0.0..2.4).method(Bdf).output_every(0.1).solve().unwrap(),
        ivp(0.0..-0.5).method(Radau).non_negative(["y"]).solve().unwrap(),
        ivp(1.0..1.0).solve().unwrap(),
        ivp(0.0..2.0).on_times([0.3]).stop().solve().unwrap(),
        ivp(0.0..9.0).solve().unwrap_err().into_partial().unwrap(),
    ];
    for solution in solutions {
        assert_eq!(
            from_str::<Solution<BallState>>(&to_string(&solution).unwrap()).unwrap(),
            solution
        );
        assert_eq!(
            from_value::<ode_runtime::Stats>(to_value(solution.stats()).unwrap()).unwrap(),
            *solution.stats()
        );
        let events: Vec<ode_runtime::Event<BallState>> =
            from_value(to_value(solution.events()).unwrap()).unwrap();
        assert_eq!(events, solution.events());
    }
    let plate = Plate { ny: 2, ..Default::default() };
    let solution = plate.solve(plate.initial_state(), 0.0..1.0).unwrap();
    assert_eq!(from_value::<Solution<PlateState>>(to_value(&solution).unwrap()).unwrap(), solution);
}

#[test]
fn a_version_1_file_opens() {
    let solution: Solution<BallState> = from_str(VERSION_1).unwrap();
    // The ball lands at t = 1 with a speed of 10, and leaves with 5.
    assert!((solution.at(0.6).unwrap().y - 3.2).abs() < 1e-9);
    assert!((solution.at(1.25).unwrap().y - 0.9375).abs() < 1e-9);
    let [event] = solution.events() else { panic!("one event") };
    assert!(
        (event.t - 1.0).abs() + (event.before.v + 10.0).abs() + (event.after.v - 5.0).abs() < 1e-9
    );
    assert_eq!((event.source, solution.last_time()), (EventSource::When(0), 1.5));
    assert_eq!(solution.state_variables()[1].unit(), Some("m/s"));
    assert_eq!(to_value(&solution).unwrap(), from_str::<Value>(VERSION_1).unwrap());
}

#[test]
fn a_newer_version_and_another_model_are_refused() {
    let error = from_str::<Solution<BallState>>(r#"{"version": 2, "times": "other"}"#).unwrap_err();
    assert!(error.to_string().contains("format version 2"), "{error}");
    assert!(from_str::<Solution<LorenzState>>(VERSION_1).is_err());
    let error = from_str::<Solution<SwappedState>>(VERSION_1).unwrap_err();
    assert!(error.to_string().contains("another order"), "{error}");
}

#[test]
fn corruption_is_named() {
    for (place, value, field) in [
        ("/times", json!([]), "times"),
        ("/times/1", json!(1.4), "times"),
        ("/span/1", json!(0.2), "times"),
        ("/values", json!([1.0]), "values"),
        ("/variables/0/extent", json!({"Grid": [u64::MAX, 2]}), "variables"),
        ("/non_negative", json!([2]), "non_negative"),
        ("/events/0/after", json!([1.0]), "events"),
        ("/dense/0/h", json!(0.0), "dense"),
        ("/dense/0/coefficients", json!([1.0, 2.0, 3.0]), "dense"),
    ] {
        let mut stored: Value = from_str(VERSION_1).unwrap();
        *stored.pointer_mut(place).unwrap() = value;
        let error = read(stored).unwrap_err();
        assert!(error.contains(&format!("not valid: `{field}`")), "{place}: {error}");
    }
}

/// The JSON pointer of every part of `value`, with only the first few of a list.
fn places(value: &Value, place: String) -> Vec<String> {
    let parts: Vec<_> = match value {
        Value::Array(items) => {
            items.iter().take(3).enumerate().map(|(i, it)| (i.to_string(), it)).collect()
        }
        Value::Object(fields) => fields.iter().map(|(name, it)| (name.clone(), it)).collect(),
        _ => Vec::new(),
    };
    let inner = parts.into_iter().flat_map(|(key, part)| places(part, format!("{place}/{key}")));
    inner.chain([place.clone()]).collect()
}

#[test]
fn whatever_is_accepted_can_be_used() {
    let (intact, mut accepted): (Value, _) = (from_str(VERSION_1).unwrap(), 0);
    for place in places(&intact, String::new()) {
        for value in [
            json!(0),
            json!(-1e308),
            json!(1e308),
            json!(1e-320),
            json!([]),
            json!(""),
            json!(null),
        ] {
            let mut stored = intact.clone();
            *stored.pointer_mut(&place).unwrap() = value;
            let Ok(solution) = read(stored) else { continue };
            accepted += 1;
            assert_eq!(solution.to_matrix().nrows(), solution.iter().count());
            assert!(!format!("{solution} {:?}", solution.at(0.7)).is_empty());
            #[cfg(feature = "plot")]
            for plot in [solution.plot(), solution.plot().log_x().log_y()] {
                assert!(!plot.to_svg().is_ok_and(|svg| svg.contains("NaN")), "{place}");
            }
        }
    }
    assert!(accepted > 0);
}
