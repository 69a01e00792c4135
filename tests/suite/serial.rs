//! Storing models, states and solutions. `ode-models` does not itself depend on serde.

use ode_models::{Lorenz, LorenzState, Plate, PlateState};
use ode_runtime::EventSource;
use ode_runtime::fit::Estimate;
use ode_runtime::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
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
        ("/dense/0/h", json!(0.25), "dense"),
        ("/dense/8/h", json!(1e-9), "dense"),
        ("/dense/1/t", json!(0.25), "dense"),
        ("/dense/1/coefficients/0", json!(4.0), "dense"),
        ("/dense/1/coefficients/2", json!("NaN"), "dense"),
        ("/span/0", json!(-1.0), "dense"),
        ("/span/1", json!(2.0), "dense"),
        ("/values/2", json!(4.0), "dense"),
        ("/values/2", json!("inf"), "values"),
        ("/variables/0/name", json!("v"), "variables"),
        ("/variables/0/extent", json!({"Vector": 1}), "variables"),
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

#[test]
fn dense_output_that_lacks_any_run_of_pieces_is_refused() {
    let intact: Value = from_str(VERSION_1).unwrap();
    let count = intact["dense"].as_array().unwrap().len();
    for first in 0..count {
        for last in first..count {
            let mut stored = intact.clone();
            stored["dense"].as_array_mut().unwrap().drain(first..=last);
            let error = read(stored).unwrap_err();
            assert!(error.contains("not valid: `dense`"), "{first}..={last}: {error}");
        }
    }
}

fn through_postcard<T: DeserializeOwned>(value: &impl Serialize) -> postcard::Result<T> {
    postcard::from_bytes(&postcard::to_allocvec(value)?)
}

/// Postcard stores the bits of each number, so comparing its bytes also compares NaN with NaN.
#[track_caller]
fn assert_comes_back<T: Serialize + DeserializeOwned>(value: &T) {
    let bytes = |value: &T| postcard::to_allocvec(value).unwrap();
    let text = to_string(value).unwrap();
    let from_text: T = from_str(&text).unwrap();
    assert_eq!(to_string(&from_text).unwrap(), text);
    assert_eq!(bytes(&through_postcard(value).unwrap()), bytes(value));
}

#[test]
fn a_version_1_file_without_field_names_opens() {
    let bytes = include_bytes!("../fixtures/ball-v1.postcard");
    let solution: Solution<BallState> = postcard::from_bytes(bytes).unwrap();
    assert_eq!(solution, from_str(VERSION_1).unwrap());
    assert_eq!(postcard::to_allocvec(&solution).unwrap(), bytes);
}

#[test]
fn another_model_is_refused_in_a_format_without_field_names() {
    ode_system! { struct Renamed; dx/dt = v; dv/dt = -10; }
    ode_system! { struct Pair; state a[2] = 1, b[2] = 2; da[i]/dt = 0 for i in 0..2; db[i]/dt = 0 for i in 0..2; }
    ode_system! { struct Flipped; state b[2], a[2]; da[i]/dt = 0 for i in 0..2; db[i]/dt = 0 for i in 0..2; }

    let ball: Solution<BallState> = from_str(VERSION_1).unwrap();
    assert!(through_postcard::<Solution<SwappedState>>(&ball).is_err());
    assert!(through_postcard::<Solution<RenamedState>>(&ball).is_err());
    let pair = Pair.solve(Pair.initial_state(), 0.0..1.0).unwrap();
    assert_comes_back(&pair);
    assert!(through_postcard::<Solution<FlippedState>>(&pair).is_err());
}

#[test]
fn the_checks_accept_what_each_method_writes() {
    fn check(method: impl Method + Copy, step: Option<f64>) {
        let ball = Ball::default();
        for span in [0.0..2.4, 1e6..1e6 + 2.4, 0.3..-0.6, 0.0..1e-200] {
            let ivp = || {
                let ivp = Ivp::new(&ball, ball.initial_state(), span.clone());
                let ivp = ivp.method(AnyMethod::new(method));
                if let Some(step) = step { ivp.step(step) } else { ivp }
            };
            let solution = ivp().solve().unwrap();
            assert_comes_back(&solution);
            assert_comes_back(&ivp().output_every(0.07).dense_output(true).solve().unwrap());
        }
    }
    check(Auto, None);
    check(Dop853, None);
    check(Vern9, None);
    check(Adams, None);
    check(Bdf, None);
    check(Radau, None);
    check(Rodas5P, None);
    check(BulirschStoer, None);
    check(Rk4, Some(0.1));
    check(Bdf, Some(0.01));
}

#[test]
fn the_checks_accept_jumps_that_are_no_events() {
    ode_system! {
        struct Drain;
        param k = 1;
        state x = 1, z = 0;
        dx/dt = if x > 0.5 { -k } else { -2*k };
        0 = z - (x < 0.7);
        pub let gate = (t > 0.123)*x;
    }
    ode_system! { struct Layer; d2y/dx2 = 900*y; }

    let drain = Drain::default();
    let ivp = || Ivp::new(&drain, drain.initial_state(), 0.0..1.0);
    let solution = ivp().solve().unwrap();
    assert_comes_back(&solution);
    assert_comes_back(&solution.outputs(&drain).unwrap());
    let floored = ivp().non_negative(["x"]).output_every(0.03).dense_output(true);
    assert_comes_back(&floored.solve().unwrap());
    for (_, derivative) in ivp().sensitivities(["k", "x"]).unwrap().iter() {
        assert_comes_back(derivative);
    }
    let bvp = Bvp::new(&Layer, 0.0..1.0).start("y", 1.0).end("y", 1.0).guess([0.0, 0.0]);
    assert_comes_back(bvp.rtol(1e-3).solve().unwrap().solution());
}

#[test]
fn parameters_and_states_need_not_be_finite() {
    let mut model = Fed::with_defaults(Table::step([0.0], [1.0]).unwrap());
    model.K = vec![f64::INFINITY, f64::NEG_INFINITY, f64::NAN, 0.5];
    assert_eq!(to_value(&model).unwrap()["K"], json!(["inf", "-inf", "NaN", 0.5]));
    assert_comes_back(&model);
    assert_comes_back(&PlateState { u: vec![vec![f64::NAN, f64::INFINITY]] });
    let ball: Ball = from_str(r#"{"g": "inf"}"#).unwrap();
    assert_eq!(ball.g, f64::INFINITY);
    assert_comes_back(&ball);
    for unreadable in [r#"{"g": null}"#, r#"{"g": "much"}"#, r#"{"g": {"a": "1"}}"#] {
        assert!(from_str::<Ball>(unreadable).is_err(), "{unreadable}");
    }
}

#[test]
fn outputs_and_the_end_of_a_failed_solve_need_not_be_finite() {
    let model = ode_system! {
        dx/dt = 1;
        pub let inverse = 1/x;
        pub let root = sqrt(x - 0.5);
        when t >= 0.25 { x = 0; }
    };
    let outputs = model.solve([0.0], 0.0..1.0).unwrap().outputs(&model).unwrap();
    assert_comes_back(&outputs);
    let read: Solution<Vec<f64>> = from_str(&to_string(&outputs).unwrap()).unwrap();
    assert!(read.first()[0] == f64::INFINITY && read.first()[1].is_nan());
    assert_eq!(read.events()[0].after[0], f64::INFINITY);

    ode_system! { struct Burst; dx/dt = 0; when t >= 0.5 { x = 1/x; } }
    assert_comes_back(Burst.solve([0.0], 0.0..1.0).unwrap_err().partial().unwrap());
}

#[test]
fn an_infinite_standard_error_comes_back() {
    // The first release wrote `null` for it.
    let old = r#"{"name": "k", "experiment": null, "value": 2.0, "standard_error": null}"#;
    let estimate: Estimate = from_str(old).unwrap();
    assert_eq!(estimate.standard_error, f64::INFINITY);
    assert_eq!(to_value(&estimate).unwrap()["standard_error"], json!("inf"));
    assert_comes_back(&estimate);
}

#[test]
fn a_user_can_implement_serde_for_either_struct() {
    ode_system! { #[ode(no_serde(model))] struct OwnModel; param k = 1; dx/dt = k; }
    ode_system! { #[ode(no_serde(state))] struct OwnValues; param k = 1; dx/dt = k; }
    ode_system! { #[ode(no_serde)] struct OwnBoth; param k = 1; dx/dt = k; }
    macro_rules! store_as_text {
        ($($type:ty),*) => {$(
            impl Serialize for $type {
                fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                    out.serialize_str("own")
                }
            }
        )*};
    }
    store_as_text!(OwnModel, OwnValuesState, OwnBoth, OwnBothState);

    assert_eq!(json!([OwnModel { k: 1.0 }, OwnModelState { x: 2.0 }]), json!(["own", {"x": 2.0}]));
    assert_eq!(
        json!([OwnValues { k: 1.0 }, OwnValuesState { x: 2.0 }]),
        json!([{"k": 1.0}, "own"])
    );
    assert_eq!(json!([OwnBoth { k: 1.0 }, OwnBothState { x: 2.0 }]), json!(["own", "own"]));
}

#[test]
fn a_derive_of_serde_is_found_however_it_is_written() {
    macro_rules! from_fragments {
        ($(#[$meta:meta])* $first:path, $second:ty) => {
            ode_system! { $(#[$meta])* struct FromMeta; dx/dt = 1; }
            ode_system! { #[derive(Clone, $first, $second,)] struct FromPaths; dx/dt = 1; }
        };
    }
    from_fragments!(
        #[doc = concat!("A ", "model.")]
        #[cfg_attr(true, derive(::serde::Serialize))]
        serde::Serialize,
        serde::Deserialize
    );
    ode_system! {
        #[cfg_attr(all(), derive(serde::Serialize, serde::Deserialize), serde(rename_all = "UPPERCASE"))]
        struct Shouted;
        dx/dt = 1;
    }

    assert_eq!(
        json!([FromMetaState { x: 1.0 }, FromPathsState { x: 2.0 }]),
        json!([{"x": 1.0}, {"x": 2.0}])
    );
    assert_eq!(json!(ShoutedState { x: 1.0 }), json!({"X": 1.0}));
    assert_comes_back(&Shouted.solve([0.0], 0.0..1.0).unwrap());
}
