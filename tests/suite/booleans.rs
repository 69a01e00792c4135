//! `true` and `false` in a model.

use ode_runtime::prelude::*;

#[test]
fn true_and_false_are_conditions() {
    let model = ode_system! {
        dx/dt = if true { 1 } else { 2 } + if false { 10 } else { 20 };
        dy/dt = if !false && (x > 0 || false) { 3 } else { 4 };
        dz/dt = sum(i for i in 0..4 if true) + sum(100 for i in 0..4 if false);
    };
    assert_eq!(model.rhs(0.0, [1.0, 0.0, 0.0]).to_values(), [21.0, 3.0, 6.0]);
}

#[test]
fn as_numbers_they_are_one_and_zero() {
    let model = ode_system! { let on = true; dx/dt = 5*true + 7*(false) + 2*on - true + false; };
    assert_eq!(model.rhs(0.0, [0.0]).x, 6.0);
}

#[test]
fn a_flag_of_another_macro_can_switch_an_event_off() {
    macro_rules! events {
        ($on:expr) => {{
            let model = ode_system! { dx/dt = 1; when $on && x > 1 { stop; } };
            model.solve([0.0], 0.0..2.0).unwrap().events().to_vec()
        }};
    }
    assert!(events!(false).is_empty());
    let fired = events!(true);
    assert!((fired[0].t - 1.0).abs() < 1e-12 && fired[0].label.starts_with("true"));
}

#[test]
fn a_model_that_declares_the_word_keeps_its_meaning() {
    let model = ode_system! { dx/dt = true*x + false; param true = 3; };
    assert_eq!(model.rhs(0.0, [2.0]).x, 6.0);
}
