//! How much of a drug do the patients of a trial have in their blood, on a tablet every twelve hours?
//!
//! `cargo run --release --example patients` simulates 100,000 patients in constant memory, and draws the median
//! with its band in `patients.svg`. A number after `--` sets another count.

use ode_runtime::prelude::*;
use std::error::Error;
use std::f64::consts::TAU;
use std::ops::ControlFlow;

ode_system! {
    /// A drug that is absorbed from the gut, spreads to the tissue, and whose elimination saturates.
    struct Patient;
    independent t: h;
    param dose: mg = 100, interval: h = 12, volume: L = 30;
    param absorption: 1/h = 1.2, uptake: 1/h = 0.25, release: 1/h = 0.15;
    param vmax: mg/h = 25, km: mg/L = 4;
    state gut: mg = dose, plasma: mg = 0, tissue: mg = 0;

    pub let concentration: mg/L = plasma/volume;
    let exchange = uptake*plasma - release*tissue;
    dgut/dt = -absorption*gut;
    dplasma/dt = absorption*gut - exchange - vmax*concentration/(km + concentration);
    dtissue/dt = exchange;
    when t % interval == 0 { gut += dose; }
}

/// Multiples of irrational numbers cover the unit interval evenly, and need nothing but the index. Box and
/// Muller's transform makes two of them a normal deviate.
fn log_normal(index: usize, primes: [f64; 2], spread: f64) -> f64 {
    let [u, v] = primes.map(|prime| ((index + 1) as f64 * prime.sqrt()).fract());
    (spread * (-2.0 * u.ln()).sqrt() * (TAU * v).cos()).exp()
}

fn patient(index: usize) -> (Patient, PatientState) {
    let typical = Patient::default();
    let patient = Patient {
        volume: typical.volume * log_normal(index, [2.0, 3.0], 0.2),
        absorption: typical.absorption * log_normal(index, [5.0, 7.0], 0.4),
        vmax: typical.vmax * log_normal(index, [11.0, 13.0], 0.3),
        ..typical
    };
    let start = patient.initial_state();
    (patient, start)
}

fn main() -> Result<(), Box<dyn Error>> {
    let usual = if cfg!(debug_assertions) { 200 } else { 100_000 };
    let count = std::env::args().nth(1).map_or(Ok(usual), |word| word.parse())?;

    let mut shown = None;
    let draw_bar = |done: usize, total: usize| {
        let percent = 100 * done / total;
        if shown.replace(percent) != Some(percent) {
            eprint!("\r[{:<50}] {percent:3} %", "#".repeat(percent / 2));
        }
        ControlFlow::Continue(())
    };
    let half_hours = (0..=192).map(|k| 0.5 * f64::from(k));
    let trial =
        Ensemble::new(0..count, 0.0..96.0, patient).on_progress(draw_bar).summary(half_hours)?;
    eprintln!();

    println!("{count} patients, just before the last tablet");
    for percent in [5.0, 50.0, 95.0] {
        let levels = trial.quantile(percent / 100.0)?.column("concentration")?;
        println!("{percent:3} % have less than {:.2} mg/L", levels[levels.len() - 1]);
    }
    trial
        .plot()
        .states(["concentration"])
        .title("A tablet every twelve hours")
        .save("patients.svg")?;
    Ok(())
}
