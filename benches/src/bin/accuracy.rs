//! What `.accuracy` costs, in the cheapest plain solves that are as accurate; and what reading a large file costs.

use ode_bench::least_times;
use ode_bench::report::{figure, row, table};
use ode_models::problems::{self, Problem};
use ode_runtime::prelude::*;
use peak_alloc::PeakAlloc;
use std::fmt::Write;
use std::hint::black_box;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

const ACCURACIES: [f64; 3] = [1e-3, 1e-6, 1e-8];

/// The largest error at any point, relative to its state's largest magnitude.
fn error<S: State>(solution: &Solution<S>, truth: &Solution<S>) -> f64 {
    let width = solution.first().to_values().len();
    let (mut errors, mut sizes) = (vec![0.0_f64; width], vec![f64::MIN_POSITIVE; width]);
    for (t, y) in solution.iter() {
        let exact = truth.at(t).expect("both have the same span").to_values();
        for (i, (y, exact)) in y.to_values().into_iter().zip(exact).enumerate() {
            (errors[i], sizes[i]) = (errors[i].max((y - exact).abs()), sizes[i].max(exact.abs()));
        }
    }
    errors.iter().zip(sizes).map(|(error, size)| error / size).fold(0.0, f64::max)
}

fn compare<M: Model>(problem: &Problem<M>) {
    let ivp = || Ivp::new(black_box(&problem.model), problem.initial.clone(), problem.span.clone());
    // The plain solves are given each state's magnitude, which their caller would have to know.
    let mut sizes = vec![0.0_f64; problem.initial.to_values().len()];
    for y in ivp().atol(1e-6 * problem.floor).solve().expect("the problem solves").states() {
        sizes.iter_mut().zip(y.to_values()).for_each(|(size, y)| *size = size.max(y.abs()));
    }
    let atol = |rtol: f64| Vec::from_iter(sizes.iter().map(|size| 0.1 * rtol * size));
    let plain = |rtol: f64| ivp().rtol(rtol).atol(atol(rtol)).solve();
    let truth = plain(1e-14).expect("the problem solves");
    let tolerances = (4..28).map(|k| 10_f64.powf(-0.5 * f64::from(k)));
    let errors: Vec<(f64, f64)> =
        tolerances.filter_map(|rtol| Some((rtol, error(&plain(rtol).ok()?, &truth)))).collect();
    for accuracy in ACCURACIES {
        let mut cells = vec![problem.name.to_owned(), format!("{accuracy:e}")];
        let Ok(solution) = ivp().accuracy(accuracy).solve() else {
            cells.extend(["refused", "–", "–", "–"].map(String::from));
            row(&cells);
            continue;
        };
        let reached = error(&solution, &truth);
        let ratio = |wanted: f64| {
            let &(rtol, _) = errors.iter().find(|run| run.1 <= wanted)?;
            let calls: [&dyn Fn(); 2] =
                [&|| drop(black_box(ivp().accuracy(accuracy).solve())), &|| {
                    drop(black_box(plain(rtol)))
                }];
            let [searched, plain] = least_times(calls, 30);
            Some(searched / plain)
        };
        let [seconds] = least_times([&|| drop(black_box(ivp().accuracy(accuracy).solve()))], 30);
        cells.extend([format!("{reached:.0e}"), figure(1e6 * seconds)]);
        cells.extend([ratio(reached), ratio(accuracy)].map(figure));
        row(&cells);
    }
}

fn files() {
    table(
        "Reading a file",
        "Three columns.",
        &["Rows", "ms", "Peak bytes per row, beside the file's own"],
    );
    for rows in [100_000, 1_000_000] {
        let mut text = String::from("t (s);x;y\n");
        for k in 0..rows {
            writeln!(text, "{k};{},25;-{},5", k % 977, k % 13).expect("a string takes any text");
        }
        let before = HEAP.current_usage();
        HEAP.reset_peak_usage();
        let [seconds] =
            least_times([&|| drop(black_box(Data::from_csv(&text).expect("it reads")))], 3);
        let bytes = (HEAP.peak_usage() - before) as f64 / f64::from(rows);
        row(&[rows.to_string(), figure(1e3 * seconds), figure(bytes)]);
    }
}

fn main() {
    let caption = "The time over that of the cheapest plain solve with the same error, and with the error \
                   that was asked for. Errors are at every point, against a solve at rtol 1e-14.";
    table(
        "Accuracy",
        caption,
        &["Problem", "Asked", "Reached", "µs", "Over the same error", "Over the error asked"],
    );
    compare(&problems::rober());
    compare(&problems::hires());
    compare(&problems::pollu());
    compare(&problems::orego());
    compare(&problems::arenstorf());
    compare(&problems::pleiades());
    files();
}
