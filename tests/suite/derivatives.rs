//! Jacobians of compiled models, at ordinary points and at awkward ones.

use crate::language::assert_close;
use ode_runtime::prelude::*;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

ode_system! {
    struct Mixture;
    param k = 0.7, n = 2.5;
    fn hill(c, n) = c^n/(1 + c^n);
    let r = hypot(x, y);
    dx/dt = hill(r, n)*sin(k*t + z) - x^3/k + tanh(y)/r + z/r;
    dy/dt = exp(-k/z)*atan2(y, x) + z^1.5*ln(1 + x^2) - abs(x - 9)*t;
    dz/dt = if x < 9 { z^t/cosh(y) } else { 0 } + cbrt(z)*max(y, -9) - 1/sqrt(z + t);
}

fn mixture(Mixture { k, n }: Mixture, [x, y, z, t]: [f64; 4]) -> [f64; 3] {
    let r = x.hypot(y);
    let hill = r.powf(n) / (1.0 + r.powf(n));
    [
        hill * (k * t + z).sin() - x.powi(3) / k + (y.tanh() + z) / r,
        (-k / z).exp() * y.atan2(x) + z.powf(1.5) * (1.0 + x * x).ln() - (9.0 - x) * t,
        z.powf(t) / y.cosh() + z.cbrt() * y - 1.0 / (z + t).sqrt(),
    ]
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn compiled_model_agrees_with_plain_rust_and_its_differences(
        at in proptest::array::uniform4(0.2..3.0),
        k in 0.5..2.0,
        n in 0.5..4.0,
    ) {
        let (model, [x, y, z, t]) = (Mixture { k, n }, at);
        let found = model.rhs(t, [x, y, z]).to_values();
        let mut slopes = model.jacobian(t, [x, y, z]).insert_column(3, 0.0);
        slopes.set_column(3, &model.time_derivative(t, [x, y, z]).to_vector());
        for row in 0..3 {
            prop_assert!((found[row] - mixture(model, at)[row]).abs() < 1e-12);
            for column in 0..4 {
                let [above, below] = [1e-6, -1e-6].map(|step| {
                    let mut moved = at;
                    moved[column] += step;
                    mixture(model, moved)[row]
                });
                prop_assert!((slopes[(row, column)] - (above - below) / 2e-6).abs() < 1e-7);
            }
        }
    }
}

#[test]
fn hill_function_starts_from_zero_concentration() {
    use std::f64::consts::{FRAC_PI_4, LN_2};
    for (n, exact) in [(1.0, 1.0 - LN_2), (2.0, 1.0 - FRAC_PI_4), (0.5, 2.0 * LN_2 - 1.0)] {
        let model = ode_system! { dc/dt = 1; dE/dt = c^n/(1 + c^n); };
        let solver = Ivp::new(&model, [0.0, 0.0], 0.0..1.0).method(Rodas5P).rtol(1e-9).atol(1e-11);
        assert!((solver.end_state().unwrap().E - exact).abs() < 1e-7, "n = {n}");
    }
}

#[test]
fn exponent_has_no_effect_at_zero() {
    let model = ode_system! { dc/dt = c^n/(1 + c^n); dn/dt = 0; };
    assert_eq!(model.jacobian(0.0, [0.0, 2.0]).as_slice(), [0.0; 4]);
    assert_eq!(model.jacobian(0.0, [0.0, 1.0]).as_slice(), [1.0, 0.0, 0.0, 0.0]);
}

#[test]
fn branch_not_taken_leaks_no_nan() {
    let model = ode_system! {
        dx/dt = 1 + if x > 0 { sqrt(x) } else { 0 } + (x > 0)*ln(x) + max(x, 0)^0.5;
    };
    assert_eq!(model.rhs(0.0, [-1.0]).x, 1.0);
    assert_eq!(model.jacobian(0.0, [-1.0])[(0, 0)], 0.0);
    assert_close(model.solve([-1.0], 0.0..0.5).unwrap().last().x, -0.5);
}

#[test]
fn unused_intermediate_does_not_reach_the_jacobian() {
    let model = ode_system! { let b = sqrt(abs(x - 1)); dx/dt = -x; };
    assert_eq!(model.jacobian(0.0, [1.0])[(0, 0)], -1.0);
}

#[test]
fn drag_has_a_finite_jacobian_at_rest() {
    let model = ode_system! {
        du/dt = -u*sqrt(u^2 + v^2) - u*hypot(u, v) - u*abs(u);
        dv/dt = -v*sqrt(abs(v)) - v^1.5 - v;
    };
    assert_eq!(model.jacobian(0.0, [0.0, 0.0]).as_slice(), [0.0, 0.0, 0.0, -1.0]);
}

#[test]
fn quotient_at_the_edge_of_a_domain_is_rounded_as_written() {
    for length in (1..200).map(f64::from) {
        let model = ode_system! { dx/dt = sqrt(1 - x/length) + (x/length == 1) };
        assert_eq!(model.rhs(0.0, [length]).x, 1.0);
    }
}

#[test]
fn negative_base_takes_a_literal_or_a_parameter_as_exponent() {
    let n = 3.0;
    let (literal, parameter) = (ode_system! { dx/dt = -x^3 }, ode_system! { dx/dt = -x^n });
    assert_eq!(parameter.jacobian(0.0, [-1.0])[(0, 0)], -3.0);
    let exact = -1.0 / 3f64.sqrt();
    assert!((literal.solve([-1.0], 0.0..1.0).unwrap().last().x - exact).abs() < 1e-6);
    assert!((parameter.solve([-1.0], 0.0..1.0).unwrap().last().x - exact).abs() < 1e-6);
}

#[test]
fn fractions_of_whole_numbers_are_real() {
    let model = ode_system! { param k = 1/10; dy/dt = -(1/10)*y; dz/dt = -k*z; };
    for value in model.solve([1.0, 1.0], 0.0..10.0).unwrap().last().to_values() {
        assert!((value - (-1f64).exp()).abs() < 1e-6);
    }
}

#[test]
#[deny(warnings)]
fn everyday_letters_and_the_words_of_the_language_are_ordinary_names() {
    #[allow(non_upper_case_globals)]
    const a: f64 = 100.0;
    ode_system! {
        struct Names;
        param p = 1, h = 2, e = 3, d = 4, dx = 5, gamma = 6, sum = 7, λ = 8, yield = 9, pi = 3;
        state u = 1, y = 1, state = 1, T = 1, E = 1, when = 1, stop = 1;
        du/dt = p*u + h*y;
        dy/dt = e^2 + d^2/dx;
        state*dstate/dt = gamma*state;
        dT/dt = sum + sum(T for i in 0..2);
        dE/dt = λ*E + yield;
        when*dwhen/dt = pi;
        dstop/dt = stop;
    }
    let model = Names { r#yield: a, ..Names::default() };
    let dy = model.rhs(0.0, model.initial_state());
    assert_eq!(dy.to_values(), [3.0, 12.2, 6.0, 9.0, 108.0, 3.0, 1.0]);
}

#[test]
fn long_sum_is_compiled_in_parts_that_pass_their_values_on() {
    macro_rules! doubled {
        ([] $($terms:tt)*) => { ode_system! { dx/dt = 0 $($terms)*; dy/dt = (x > 1)*sin(y); } };
        ([$_:tt $($count:tt)*] $($terms:tt)*) => { doubled!([$($count)*] $($terms)* $($terms)*) };
    }
    let model = doubled!([1 2 3 4 5 6 7 8 9] + (x > 1)*sin(y) - x*y);
    assert_eq!(model.rhs(0.0, [0.5, 2.0]).to_values(), [-512.0, 0.0]);
    let dy = model.rhs(0.0, [2.0, 0.5]);
    assert_close(dy.x, 512.0 * (0.5f64.sin() - 1.0));
    assert_close(dy.y, 0.5f64.sin());
    assert_close(model.jacobian(0.0, [2.0, 0.5])[(0, 1)], 512.0 * (0.5f64.cos() - 2.0));
}

#[test]
fn textbook_models_meet_their_answers_as_written() {
    let (volume, q, c_in) = (1000.0, 1.0, 0.0);
    let tank = ode_system! { volume*dc/dt = q*(c_in - c); when c < 3.5 { stop; } };
    let flushed = *tank.solve([35.0], 0.0..1e4).unwrap().times().last().unwrap();
    assert!((flushed - 1000.0 * 10f64.ln()).abs() < 1e-2);

    let (m, k, g) = (2.0, 8.0, 9.81);
    let spring = ode_system! { m*d2x/dt2 + k*x = m*g };
    let x = spring.solve([0.0, 0.0], 0.0..3.0).unwrap().last().x;
    assert!((x - m * g / k * (1.0 - 6f64.cos())).abs() < 1e-4);

    let feed = ode_system! { dx/dt = (t > 10)/x - 0.5/x^2 };
    let solution = feed.solve([3.0], 0.0..20.0).unwrap();
    assert!((solution.at(10.0).unwrap().x - 12f64.cbrt()).abs() < 1e-5);
    assert!((solution.last().x - 4.729797544).abs() < 1e-5);
    assert!(feed.solve([2.0], 0.0..20.0).is_err());
}
