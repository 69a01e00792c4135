//! Our side of the comparison with heyoka, on the standard problems that the arguments name.
//!
//! For each run that reaches 1e-8 it prints the method, the tolerance, the error and the seconds.
//! `heyoka/compare.py` reads these lines.

use ode_bench::{ACCURACIES, Case, Run, reference};
use std::error::Error;
use std::time::{Duration, Instant};

/// One of the methods that `cases.rs` lists for the non-stiff problems.
const METHOD: &str = "Taylor";
const BUDGET: Duration = Duration::from_millis(500);
/// Solves are timed in batches of about this many seconds, far above the clock's grain.
const BATCH: f64 = 1e-4;

fn main() -> Result<(), Box<dyn Error>> {
    let words: Vec<String> = std::env::args().skip(1).collect();
    for mut case in ode_bench::select(&words, &[])?.into_iter().filter(Case::is_standard) {
        case.reference = reference(&format!("extended/{}", case.name));
        for Run { rtol, error, seconds } in measure(&case)? {
            println!("{METHOD} {rtol:e} {error:e} {seconds:e}");
        }
    }
    Ok(())
}

/// Sweeps from 1e-1 to 1e-16 in half decades, then times the accurate runs in turn.
fn measure(case: &Case) -> Result<Vec<Run>, String> {
    let contestant = (case.ours)().into_iter().find(|contestant| contestant.method == METHOD);
    let mut contestant = contestant.ok_or(format!("{METHOD} does not run on {}", case.name))?;
    let mut runs = Vec::new();
    for rtol in (2..=32).map(|halves| 10_f64.powf(-0.5 * f64::from(halves))) {
        let error = contestant.values(rtol, case.floor * rtol).map(|values| case.error(&values));
        if let Some(error) = error.filter(|&error| error <= ACCURACIES[1]) {
            runs.push(Run { rtol, error, seconds: f64::INFINITY });
        }
    }

    let start = Instant::now();
    while start.elapsed() < BUDGET {
        for run in &mut runs {
            let solves = (BATCH / run.seconds) as u32 + 1;
            let start = Instant::now();
            for _ in 0..solves {
                (contestant.solve)(run.rtol, case.floor * run.rtol, None);
            }
            run.seconds = run.seconds.min(start.elapsed().as_secs_f64() / f64::from(solves));
        }
    }
    Ok(runs)
}
