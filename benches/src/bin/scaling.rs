//! How time and memory grow with the size of a model.
//!
//! A program of its own, because counting allocations would slow the peers that allocate.

use ode_bench::report::{figure, row, table};
use ode_models::{Heat, Lorenz, error_in_tolerances};
use ode_runtime::prelude::*;
use peak_alloc::PeakAlloc;
use std::error::Error;
use std::f64::consts::PI;
use std::time::Instant;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

const POINTS: [usize; 2] = [10_000, 100_000];
const END: f64 = 0.1;
const REPEATS: usize = 3;
/// The sizes take turns this often, so that a slow spell of the machine meets both.
const ROUNDS: usize = 6;

fn main() -> Result<(), Box<dyn Error>> {
    table(
        "Heat equation",
        "The end state at the default tolerances. Growth is relative to the row above.",
        &[
            "Method",
            "Points",
            "Steps",
            "Error",
            "µs per step",
            "Growth",
            "Peak bytes per state",
            "Growth of peak",
        ],
    );
    heat("Auto", Auto)?;
    heat("Rodas5P", Rodas5P)?;
    heat("Radau", Radau)?;
    heat("Bdf", Bdf)?;
    rod()?;
    million()
}

struct Cost {
    seconds: f64,
    /// The most heap in use at once, beyond what was in use before.
    bytes: f64,
}

/// The result of `work`, its shortest time and its largest use of memory.
fn cost<T, E>(work: impl Fn() -> Result<T, E>) -> Result<(T, Cost), E> {
    let before = HEAP.current_usage();
    HEAP.reset_peak_usage();
    let (mut result, mut seconds) = (None, f64::INFINITY);
    for _ in 0..REPEATS {
        drop(result.take());
        let start = Instant::now();
        result = Some(work()?);
        seconds = seconds.min(start.elapsed().as_secs_f64());
    }
    let bytes = (HEAP.peak_usage() - before) as f64;
    Ok((result.expect("there is at least one repeat"), Cost { seconds, bytes }))
}

fn heat(name: &str, method: impl Method + Copy) -> Result<(), Box<dyn Error>> {
    let mut previous: Option<(f64, f64)> = None;
    let models = POINTS.map(|n| Heat { n, ..Default::default() });
    let mut shortest = [f64::INFINITY; 2];
    for _ in 0..ROUNDS {
        for (model, shortest) in models.iter().zip(&mut shortest) {
            let solve =
                || Ivp::new(model, model.initial_state(), 0.0..END).method(method).end_state();
            *shortest = shortest.min(cost(solve)?.1.seconds);
        }
    }
    for (model, shortest) in models.into_iter().zip(shortest) {
        let n = model.n;
        let ivp = || Ivp::new(&model, model.initial_state(), 0.0..END).method(method);
        let steps = ivp().output_at([END]).solve()?.stats().steps;
        let (end, Cost { seconds, bytes }) = cost(|| ivp().end_state())?;

        let h = 1.0 / (n + 1) as f64;
        let decay = (-4.0 * ((PI * h / 2.0).sin() / h).powi(2) * END).exp();
        let exact: Vec<f64> = (1..=n).map(|i| decay * (PI * h * i as f64).sin()).collect();
        let per_step = seconds.min(shortest) / steps as f64;
        row(&[
            name.into(),
            n.to_string(),
            steps.to_string(),
            format!("{:.0e}", error_in_tolerances(&end.to_values(), &exact, 1.0, 1.0)),
            figure(per_step * 1e6),
            figure(previous.map(|(time, _)| per_step / time)),
            figure(bytes / n as f64),
            figure(previous.map(|(_, peak)| bytes / peak)),
        ]);
        previous = Some((per_step, bytes));
    }
    Ok(())
}

ode_system! {
    /// Heat in a rod of linear finite elements.
    struct Rod;
    param n: usize;
    state u[n] = sin(pi*i/(n - 1)) for i in 0..n;
    let h = 1/(n - 1);
    h/6*(du[i-1]/dt + 4*du[i]/dt + du[i+1]/dt) = (u[i-1] - 2*u[i] + u[i+1])/h for i in 1..n-1;
    0 = u[0];
    0 = u[n-1];
}

fn rod() -> Result<(), Box<dyn Error>> {
    table(
        "A rod with a mass matrix",
        "The end state by the default method and tolerances. Growth is relative to the row above.",
        &["Cells", "Steps", "Error", "ms", "Growth", "Growth for each step", "Peak bytes per cell"],
    );
    let models = POINTS.map(|n| Rod { n });
    let mut shortest = [f64::INFINITY; 2];
    for _ in 0..ROUNDS {
        for (model, shortest) in models.iter().zip(&mut shortest) {
            let solve = || Ivp::new(model, model.initial_state(), 0.0..END).end_state();
            *shortest = shortest.min(cost(solve)?.1.seconds);
        }
    }
    let mut previous: Option<(f64, f64)> = None;
    for (model, seconds) in models.iter().zip(shortest) {
        let (ivp, h) =
            (|| Ivp::new(model, model.initial_state(), 0.0..END), 1.0 / (model.n - 1) as f64);
        let steps = ivp().output_at([END]).solve()?.stats().steps;
        let (end, Cost { bytes, .. }) = cost(|| ivp().end_state())?;
        let rate = 12.0 * ((PI * h / 2.0).sin() / h).powi(2) / (2.0 + (PI * h).cos());
        let exact: Vec<f64> =
            (0..model.n).map(|i| (-rate * END).exp() * (PI * h * i as f64).sin()).collect();
        let per_step = seconds / steps as f64;
        row(&[
            model.n.to_string(),
            steps.to_string(),
            format!("{:.0e}", error_in_tolerances(&end.u, &exact, 1.0, 1.0)),
            figure(seconds * 1e3),
            figure(previous.map(|(before, _)| seconds / before)),
            figure(previous.map(|(_, before)| per_step / before)),
            figure(bytes / model.n as f64),
        ]);
        previous = Some((seconds, per_step));
    }
    Ok(())
}

fn million() -> Result<(), Box<dyn Error>> {
    const MEMBERS: usize = 1_000_000;
    let member = |index| {
        let rho = 20.0 + 16.0 * index as f64 / MEMBERS as f64;
        (Lorenz { rho, ..Default::default() }, [1.0, 0.0, 0.0])
    };
    let (sum, Cost { seconds, bytes }) = cost(|| {
        let ensemble = Ensemble::new(0..MEMBERS, 0.0..10.0, member).method(Vern9);
        ensemble.fold_end_states(Ok(0.0), |sum: Result<f64, ode_runtime::Error>, _, end| {
            Ok(sum? + end?.z)
        })?
    })?;
    table(
        "A million Lorenz systems",
        "Vern9 at the default tolerances on all threads, folded to the mean of z at the end.",
        &["Threads", "Mean", "Seconds", "Peak MB"],
    );
    let threads = rayon::current_num_threads().to_string();
    row(&[threads, figure(sum / MEMBERS as f64), figure(seconds), figure(bytes / 1e6)]);
    Ok(())
}
