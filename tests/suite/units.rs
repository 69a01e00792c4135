//! Models with units solve to their known answers, in the units declared.

use ode_runtime::prelude::*;

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found / expected - 1.0).abs() < 1e-5, "{found} is not {expected}");
}

#[test]
fn a_tank_in_litres_and_minutes_is_flushed_on_time() {
    ode_system! {
        struct Tank;
        independent t: min;
        param V: L = 1000, q: L/min = 1, c_in: g/L = 0;
        state c: g/L = 35;

        V*dc/dt = q*(c_in - c);
        when c < 3.5 { stop; }
    }
    let tank = Tank::default();
    let solution = tank.solve(tank.initial_state(), 0.0..1e4).unwrap();
    assert_close(*solution.times().last().unwrap(), 1000.0 * 10f64.ln());
}

#[test]
fn a_written_conversion_is_the_only_one_made() {
    ode_system! {
        struct Decay;
        independent t: s;
        param k: 1/min = 3;
        state c: uM = 2000;

        dc/dt = -k*c/60;
        pub let millimolar: mM = c/1000;
    }
    let decay = Decay::default();
    assert_eq!((decay.k, decay.initial_state().c), (3.0, 2000.0));
    let solution = decay.solve(decay.initial_state(), 0.0..20.0).unwrap();
    assert_close(decay.millimolar(20.0, solution.last()), 2.0 / 1f64.exp());
}

#[test]
fn units_mix_with_captured_names_whose_own_are_inferred() {
    let (mass, stiffness) = (2.0, 8.0);
    let spring = ode_system! {
        independent t: s;
        state x: m;
        mass*d2x/dt2 + stiffness*x = mass*9.81;
    };
    let solution = spring.solve([0.0, 0.0], 0.0..1.0).unwrap();
    assert_close(solution.last().x, mass * 9.81 / stiffness * (1.0 - 2f64.cos()));
}

#[test]
fn a_cup_cools_in_celsius_with_coefficients_in_kelvin() {
    ode_system! {
        struct Cup;
        independent t: s;
        param m: kg = 0.25, cp: kJ/(kg*K) = 4, hA: W/K = 2, air: degC = 20;
        state T: degC = 90;

        1000*m*cp*dT/dt = -hA*(T - air);
        pub let absolute: K = T + 273.15;
    }
    let cup = Cup::default();
    let solution = cup.solve(cup.initial_state(), 0.0..500.0).unwrap();
    assert_close(cup.absolute(500.0, solution.last()), 293.15 + 70.0 / 1f64.exp());
}

#[test]
fn units_can_come_from_another_macro() {
    macro_rules! falling {
        ($time:ident, $speed:expr, $($gravity:tt)*) => {
            ode_system! {
                independent t: $time;
                param g: $($gravity)* = 10;
                state v: $speed;
                dv/dt = g;
            }
        };
    }
    assert_eq!(falling!(s, m / s, N / kg).rhs(0.0, [0.0]).v, 10.0);
}
