//! What Robertson's three sensitivities cost, in plain solves of the same method and tolerances.

use ode_bench::least_times;
use ode_bench::report::{figure, row, table};
use ode_models::Robertson;
use ode_runtime::prelude::*;
use std::hint::black_box;

const RATES: [&str; 3] = ["k1", "k2", "k3"];
const REPEATS: usize = 1000;

fn main() {
    let caption = "Robertson on 0..1e5 with atol = 1e-6 × rtol, alone and with its derivatives by \
                   all three rates under error control.";
    let columns = ["Method", "rtol", "Kept", "Plain µs", "With derivatives µs", "Ratio", "Steps"];
    table("Sensitivities", caption, &columns);
    compare(Auto);
    compare(Rodas5P);
    compare(Radau);
    compare(Bdf);
}

fn compare(method: impl Method) {
    let model = Robertson::default();
    for rtol in [1e-4, 1e-6, 1e-8] {
        let ivp = || {
            let ivp = Ivp::new(black_box(&model), model.initial_state(), 0.0..1e5);
            ivp.method(method.clone()).rtol(rtol).atol(1e-6 * rtol)
        };
        let plain = ivp().solve().expect("Robertson solves").stats().steps;
        let extended =
            ivp().sensitivities(RATES).expect("Robertson solves").solution().stats().steps;
        let times = least_times(
            [
                &|| drop(black_box(ivp().end_state())),
                &|| drop(black_box(ivp().end_sensitivities(RATES))),
                &|| drop(black_box(ivp().solve())),
                &|| drop(black_box(ivp().sensitivities(RATES))),
            ],
            REPEATS,
        );
        for (kept, pair) in ["end", "dense"].into_iter().zip(times.chunks(2)) {
            let mut cells = vec![method.name().into(), format!("{rtol:e}"), kept.into()];
            cells.extend([1e6 * pair[0], 1e6 * pair[1], pair[1] / pair[0]].map(figure));
            cells.push(format!("{plain} → {extended}"));
            row(&cells);
        }
    }
}
