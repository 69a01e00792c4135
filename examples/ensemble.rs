//! How uncertain are an epidemic's course and size, if its rates are known only roughly?
//!
//! `cargo run --release --example ensemble` solves a million epidemics in constant memory. A number
//! after `--` sets another count.

use ode_runtime::prelude::*;
use std::error::Error;
use std::ops::ControlFlow;

ode_system! {
    /// The susceptible, infected and recovered fractions of a population, over days.
    struct Epidemic;
    param contact, recovery;
    state s = 0.999, i = 0.001, r = 0;

    ds/dt = -contact*s*i;
    di/dt =  contact*s*i - recovery*i;
    dr/dt =  recovery*i;
}

const DAYS: [f64; 6] = [15.0, 30.0, 45.0, 60.0, 90.0, 180.0];

/// Multiples of irrational numbers cover the ranges evenly, and need nothing but the index.
fn member(index: usize) -> (Epidemic, EpidemicState) {
    let [u, v] = [2.0, 3.0].map(|prime: f64| (index as f64 * prime.sqrt()).fract());
    let model = Epidemic { contact: 0.2 + 0.2 * u, recovery: 0.08 + 0.06 * v };
    let start = model.initial_state();
    (model, start)
}

fn main() -> Result<(), Box<dyn Error>> {
    let usual = if cfg!(debug_assertions) { 2_000 } else { 1_000_000 };
    let count = std::env::args().nth(1).map_or(Ok(usual), |word| word.parse())?;

    let mut shown = None;
    let draw_bar = |done: usize, total: usize| {
        let percent = 100 * done / total;
        if shown.replace(percent) != Some(percent) {
            eprint!("\r[{:<50}] {percent:3} %", "#".repeat(percent / 2));
        }
        ControlFlow::Continue(())
    };

    // For each day: the infected and their square, and the recovered, summed over the members.
    let zeros = Ok([[0.0; 3]; DAYS.len()]);
    let ensemble = Ensemble::new(0..count, 0.0..180.0, member).on_progress(draw_bar);
    let sums = ensemble.fold_samples(DAYS, zeros, |sums, _, samples| {
        let mut sums = sums?;
        for (sum, y) in sums.iter_mut().zip(samples?) {
            *sum = [sum[0] + y.i, sum[1] + y.i * y.i, sum[2] + y.r];
        }
        Ok::<_, ode_runtime::Error>(sums)
    })??;

    eprintln!();
    println!("{count} epidemics\nday   infected, %   recovered, %");
    for (day, sum) in DAYS.iter().zip(sums) {
        let [mean, square, recovered] = sum.map(|sum| sum / count as f64);
        let spread = (square - mean * mean).max(0.0).sqrt();
        let [mean, spread, recovered] = [mean, spread, recovered].map(|x| 100.0 * x);
        println!("{day:3}   {mean:4.1} ± {spread:4.1}   {recovered:12.1}");
    }
    Ok(())
}
