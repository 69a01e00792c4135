//! Our methods alone, with the work they do, for tuning. This program does not link the peers.

use ode_bench::report::{MISSING, figure, row, table};
use ode_bench::{ACCURACIES, Case, measure};
use std::process::ExitCode;
use std::time::Duration;

const BUDGET: Duration = Duration::from_millis(500);

fn main() -> ExitCode {
    let mut words: Vec<String> = std::env::args().skip(1).collect();
    if words.is_empty() {
        words.push("problems".into());
    }
    match ode_bench::select(&words, &[]) {
        Ok(cases) => {
            report(&cases);
            ExitCode::SUCCESS
        }
        Err(message) => {
            eprintln!("{message}");
            ExitCode::FAILURE
        }
    }
}

/// Prints the cheapest run of each of our methods at each accuracy.
fn report(cases: &[Case]) {
    let columns = "Problem,Error,Method,rtol,Reached,µs,Steps,Rejections,Evaluations,Jacobians,\
                   Factorisations";
    let columns: Vec<&str> = columns.split(',').collect();
    table("Our methods", "The cheapest run that reaches each error.", &columns);
    let mut failures = Vec::new();
    for case in cases {
        let curves = measure(case, (case.ours)(), BUDGET);
        for accuracy in ACCURACIES {
            for curve in &curves {
                let method = curve.contestant.method.clone();
                let mut cells = vec![case.name.into(), format!("{accuracy:e}"), method];
                if let Some(run) = curve.cheapest(accuracy) {
                    cells.extend([run.rtol, run.error].map(|value| format!("{value:.0e}")));
                    cells.push(figure(run.seconds * 1e6));
                    let count = curve.contestant.count.as_ref();
                    let counts = count.and_then(|count| count(run.rtol, case.floor * run.rtol));
                    cells.extend(counts.iter().flatten().map(usize::to_string));
                }
                cells.resize(columns.len(), MISSING.into());
                row(&cells);
            }
        }
        for curve in curves.iter().filter(|curve| !curve.failures.is_empty()) {
            let rtols: Vec<_> = curve.failures.iter().map(|rtol| format!("{rtol:.0e}")).collect();
            let (method, rtols) = (&curve.contestant.method, rtols.join(", "));
            failures.push(format!("- {method} failed on {} at rtol {rtols}", case.name));
        }
    }
    println!("\n{}", failures.join("\n"));
}
