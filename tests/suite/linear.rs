//! The default method on random stable linear systems, against the matrix exponential.

use ode_runtime::nalgebra::{Matrix4, Vector4};
use ode_runtime::prelude::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

ode_system! {
    struct Linear;
    param a00, a01, a02, a03, a10, a11, a12, a13, a20, a21, a22, a23, a30, a31, a32, a33;
    dy0/dt = a00*y0 + a01*y1 + a02*y2 + a03*y3;
    dy1/dt = a10*y0 + a11*y1 + a12*y2 + a13*y3;
    dy2/dt = a20*y0 + a21*y1 + a22*y2 + a23*y3;
    dy3/dt = a30*y0 + a31*y1 + a32*y2 + a33*y3;
}

fn model(a: Matrix4<f64>) -> Linear {
    let [[a00, a10, a20, a30], [a01, a11, a21, a31], [a02, a12, a22, a32], [a03, a13, a23, a33]] =
        a.into();
    Linear { a00, a01, a02, a03, a10, a11, a12, a13, a20, a21, a22, a23, a30, a31, a32, a33 }
}

/// A rotating pair and two real modes, and the exponential of that matrix.
fn modes([pair, third, fourth]: [f64; 3], turn: f64) -> (Matrix4<f64>, Matrix4<f64>) {
    let block = |re: f64, im: f64, a: f64, b: f64| {
        Matrix4::new(re, im, 0.0, 0.0, -im, re, 0.0, 0.0, 0.0, 0.0, a, 0.0, 0.0, 0.0, 0.0, b)
    };
    let (decay, (sin, cos)) = ((-pair).exp(), (turn * pair).sin_cos());
    (
        block(-pair, turn * pair, -third, -fourth),
        block(decay * cos, decay * sin, (-third).exp(), (-fourth).exp()),
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn auto_agrees_with_the_exponential_at_any_stiffness_and_scale(
        mixing in prop::array::uniform16(-0.2..0.2),
        start in prop::array::uniform4(-1.0..1.0),
        (pair, third) in (-1.0..9.0, 0.0..9.0),
        turn in 0.0..3.0,
        digits in 3..8_i32,
    ) {
        let basis = Matrix4::<f64>::identity() + Matrix4::from_row_slice(&mixing);
        let inverse = basis.try_inverse().unwrap();
        let (rates, exponential) = modes([10_f64.powf(pair), 10_f64.powf(third), 1.0], turn);
        let exact = basis * exponential * inverse * Vector4::from(start);
        let rtol = 10_f64.powi(-digits);
        // Rounding the matrix moves the slow eigenvalue by this much.
        let rounding = 10.0 * f64::EPSILON * rates.amax();
        for (time, size) in [(1.0, 1.0), (1e9, 1.0), (1e-9, 1.0), (1.0, 1e9), (1.0, 1e-9)] {
            let model = model(basis * rates * inverse / time);
            let ivp = Ivp::new(&model, start.map(|y: f64| y * size), 0.0..time);
            let solution = ivp.rtol(rtol).atol(rtol * size).solve().unwrap();
            let error = (solution.last().to_vector() / size - exact).amax();
            prop_assert!(error <= 10.0 * rtol + rounding, "{error} at {time}, {size}");
            prop_assert!(solution.stats().steps < 500, "{}", solution.stats());
        }
    }
}

#[test]
fn auto_switches_both_ways_and_says_so() {
    // Stiff only in the middle of the span; the solution is sin(t) throughout.
    let model = ode_system! { dy/dt = -1e6*exp(-(t - 30)^2)*(y - sin(t)) + cos(t); };
    let solution = model.solve([0.0], 0.0..100.0).unwrap();
    let (stats, names) = (solution.stats(), ["Taylor", "Radau"]);
    assert!((solution.last().y - 100.0_f64.sin()).abs() < 1e-5);
    assert!(stats.methods.iter().map(|method| &method.name).eq(names), "{stats}");
    assert!(stats.method_changes == 2 && stats.steps < 400, "{stats:?}");
}
