//! What parts and reactions cost, beside the same equations written flat.

use ode_bench::least_times;
use ode_bench::report::{figure, row, table};
use ode_models::parts::{Controller, MixedTank, Reactor};
use ode_models::{Pollu, PolluReactions};
use ode_runtime::prelude::*;
use std::hint::black_box;

ode_system! {
    struct Plant;
    param flow = 10, wanted = 345;
    part mixer: MixedTank { q: flow, c_in: if t < 120 { 1 } else { 1.5 } };
    part reactor: Reactor { q: flow, A_in: mixer.c, T_in: control.output };
    part control: Controller {
        setpoint: wanted, measured: reactor.T, gain: 4, reset_time: 10, low: 300, high: 360,
    };
}

ode_system! {
    struct FlatPlant;
    param flow = 10, wanted = 345, V1 = 100, V2 = 100, k_ref = 0.2, T_ref = 340, E = 5e4, heating = 20;
    state c = 0, A = 0, B = 0, T = 340, integral = 300;
    let output = clamp(integral + 4*(wanted - T), 300, 360);
    let r = k_ref*exp(E/8.31446261815324*(1/T_ref - 1/T))*A;
    V1*dc/dt = flow*(if t < 120 { 1 } else { 1.5 } - c);
    dA/dt = flow/V2*(c - A) - r;
    dB/dt = -flow/V2*B + r;
    dT/dt = flow/V2*(output - T) + heating*r;
    10*dintegral/dt = output - integral;
}

ode_system! {
    struct Cascade;
    param n: usize = 1000, flow = 10;
    part tank[i]: MixedTank { q: flow, c_in: if i > 0 { tank[i-1].c } else { 1 } } for i in 0..n;
}

ode_system! {
    struct FlatCascade;
    param n: usize = 1000, flow = 10, V[n] = 100;
    state c[n] = 0;
    V[i]*dc[i]/dt = flow*(if i > 0 { c[i-1] } else { 1 } - c[i]) for i in 0..n;
}

macro_rules! compare {
    ($name:literal, $built:ty, $flat:ty, $end:expr, $repeats:expr) => {
        let (built, flat) = (<$built>::default(), <$flat>::default());
        let starts = (built.initial_state(), flat.initial_state());
        let of_built = || black_box(&built).solve(&starts.0, 0.0..$end).expect("it solves").last();
        let of_flat = || black_box(&flat).solve(&starts.1, 0.0..$end).expect("it solves").last();
        let ends = of_built().to_values().into_iter().zip(of_flat().to_values());
        let gap = ends.map(|(x, y)| (x - y).abs() / (1.0 + y.abs())).fold(0.0, f64::max);
        let calls: [&dyn Fn(); 2] = [&|| _ = black_box(of_built()), &|| _ = black_box(of_flat())];
        let [built, flat] = least_times(calls, $repeats);
        let [first, second, ratio] = [1e6 * built, 1e6 * flat, built / flat].map(figure);
        row(&[$name.into(), first, second, ratio, format!("{gap:.0e}")]);
    };
}

fn main() {
    let columns = ["Model", "µs", "Written flat, µs", "Ratio", "The ends differ by"];
    table("Parts", "`solve` with the default method and tolerances.", &columns);
    compare!("a tank, a reactor and a controller", Plant, FlatPlant, 240.0, 5000);
    compare!("1,000 tanks as an array of parts", Cascade, FlatCascade, 5000.0, 200);
    compare!("POLLU as its 25 reactions", PolluReactions, Pollu, 60.0, 5000);
}
