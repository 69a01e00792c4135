//! `erf`, `gamma` and their kin. The references were computed with mpmath in 50 digits.

use crate::coupled::close;
use ode_runtime::prelude::*;
use ode_runtime::special;

ode_system! {
    struct Special;
    state x, a, b, c, d, e, f;
    dx/dt = 1;
    da/dt = erf(x);
    db/dt = erfc(x);
    dc/dt = gamma(x);
    dd/dt = ln_gamma(x);
    de/dt = sinc(x);
    df/dt = bernoulli(x);
}

/// An argument, with the values and the slopes of the six.
#[rustfmt::skip]
#[allow(clippy::approx_constant)]
const REFERENCES: [(f64, [f64; 6], [f64; 6]); 8] = [
    (-2.5, [-0.999593047982555, 1.999593047982555, -0.9453087204829419, -0.056243716497674054, 0.2393888576415826, 2.72356372458463], [0.0021782842303527095, -0.0021782842303527095, -1.0428235924606153, 1.103156640645243, 0.4162129892754065, -0.8458694696691611]),
    (-0.5, [-0.5204998778130465, 1.5204998778130465, -3.544907701811032, 1.2655121234846454, 0.958851077208406, 1.2707470412683992], [0.8787825789354448, -0.8787825789354448, -0.12935358979554004, 0.03648997397857652, 0.16253703063606656, -0.5826450380204165]),
    (1e-09, [1.1283791670955127e-09, 0.9999999988716208, 999999999.4227843, 20.723265836369194, 1.0, 0.9999999995], [1.1283791670955126, -1.1283791670955126, -9.999999999999999e+17, -1000000000.5772156, -3.3333333333333337e-10, -0.4999999998333333]),
    (0.499, [0.5196206559894685, 0.48037934401053156, 1.7759418877278603, 0.5743309231606863, 0.9590134598713969, 0.771164477513718], [0.8796609213908089, -0.8796609213908089, -3.495858596492455, -1.9684532588873478, -0.16222827918550825, -0.4175175313519697]),
    (0.501, [0.5213782208544119, 0.4786217791455882, 1.768981394324372, 0.5704038974990318, 0.9586883858424756, 0.7703297675843657], [0.877903357697575, -0.877903357697575, -3.4646979865755085, -1.9585836220164332, -0.16284568503402644, -0.41719240878639596]),
    (1.5, [0.9661051464753108, 0.033894853524689274, 0.886226925452758, -0.12078223763524522, 0.6649966577360363, 0.4308253751833024], [0.11893028922362937, -0.11893028922362937, 0.03233839744888501, 0.03648997397857652, -0.39617297071222224, -0.2673487943289896]),
    (5.0, [0.9999999999984626, 1.537459794428035e-12, 24.0, 3.1780538303479458, -0.1917848549326277, 0.03391827453152116], [1.5670866531017336e-11, -1.5670866531017336e-11, 36.146824042363214, 1.5061176684318005, 0.0950894080791708, -0.027364709494656053]),
    (25.0, [1.0, 8.300172571196523e-274, 6.204484017332394e+23, 54.78472939811232, -0.005294070003910921, 3.4719859662892237e-10], [4.1534010636398965e-272, -4.1534010636398965e-272, 1.9846546796551733e+24, 3.198742512851974, 0.03985987527469538, -3.333106527685874e-10]),
];

fn at(x: f64) -> [f64; 7] {
    [x, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
}

#[test]
fn values_and_slopes_meet_their_references() {
    use special::*;
    let plain = [erf, erfc, gamma, ln_gamma, sinc, bernoulli];
    for (x, values, slopes) in REFERENCES {
        let (found, jacobian) = (Special.rhs(0.0, at(x)).to_values(), Special.jacobian(0.0, at(x)));
        for k in 0..6 {
            close(found[k + 1], values[k], 2e-14 * values[k].abs());
            close(plain[k](x), values[k], 2e-14 * values[k].abs());
            close(jacobian[(k + 1, 0)], slopes[k], 1e-13 * slopes[k].abs());
        }
    }
}

#[test]
fn quotients_have_their_limits_at_zero_and_far_away() {
    let at_zero = Special.rhs(0.0, at(0.0));
    assert_eq!([at_zero.e, at_zero.f], [1.0, 1.0]);
    assert_eq!([special::sinc(0.0), special::bernoulli(0.0)], [1.0, 1.0]);
    let slopes = Special.jacobian(0.0, at(0.0));
    assert_eq!([slopes[(5, 0)], slopes[(6, 0)]], [0.0, -0.5]);
    for (x, value, slope) in [(1e3, 0.0, 0.0), (-1e3, 1e3, -1.0)] {
        assert_eq!(Special.rhs(0.0, at(x)).f, value);
        assert_eq!(Special.jacobian(0.0, at(x))[(6, 0)], slope);
    }
}

/// Their integrals from -3 to 4, for the gamma functions of `1.75 + x/2`.
const INTEGRALS: [f64; 6] = [
    0.9999966467871642,
    6.000003353212836,
    11.636781916129811,
    2.731945991729838,
    3.606855666948521,
    7.49389774391088,
];

#[test]
fn they_are_integrated_through_their_seams_in_time_and_in_a_state() {
    ode_system! {
        struct Along;
        param by_state;
        dx/dt = 1;
        let s = if by_state > 0 { x } else { t };
        da/dt = erf(s);
        db/dt = erfc(s);
        dc/dt = gamma(1.75 + s/2);
        dd/dt = ln_gamma(1.75 + s/2);
        de/dt = sinc(s);
        df/dt = bernoulli(s);
    }
    let methods = [AnyMethod::new(Taylor), AnyMethod::new(Auto), AnyMethod::new(Rodas5P)];
    for (method, by_state) in methods.iter().flat_map(|method| [(method, 0.0), (method, 1.0)]) {
        let model = Along { by_state };
        let ivp = Ivp::new(&model, at(-3.0), -3.0..4.0).method(method.clone());
        let solution = ivp.rtol(1e-11).atol(1e-11).solve().unwrap();
        let end = solution.last().to_values();
        end[1..].iter().zip(INTEGRALS).for_each(|(&found, integral)| close(found, integral, 1e-9));
        let stats = solution.stats();
        assert!(method.name() == "Rodas5P" || stats.steps < 150, "{stats}");
    }
}

#[test]
fn they_have_sensitivities_and_run_in_lanes() {
    let model = |k: f64| ode_system! { dy/dt = (k*t).sinc() + k.gamma() + (k*t).erf() };
    let slope = Ivp::new(&model(1.0), [0.0], 0.0..1.0).rtol(1e-10).sensitivities(["k"]).unwrap();
    // The sine integral of 1, and Euler's constant.
    let (integral, euler) = (0.946_083_070_367_183, 0.577_215_664_901_532_9);
    let of_erf = (1.0 - (-1.0_f64).exp()) / std::f64::consts::PI.sqrt();
    close(slope.wrt("k").unwrap().last().y, 1.0_f64.sin() - integral - euler + of_erf, 1e-7);

    let ensemble = Ensemble::new(0..5, 0.0..1.0, |_| (model(1.0), [0.0]));
    assert!(ensemble.uses_lanes());
    for end in ensemble.end_states().unwrap() {
        close(end.unwrap().y, integral + 1.0 + 0.842_700_792_949_715 - of_erf, 1e-5);
    }
}

#[test]
fn a_pole_of_gamma_is_not_stepped_over() {
    let model = ode_system! { dy/dt = (0.7 - t).gamma() };
    let error = Ivp::new(&model, [0.0], 0.0..1.5).rtol(1e-2).atol(1e-2).solve().unwrap_err();
    close(error.time().unwrap(), 0.7, 1e-3);
}
