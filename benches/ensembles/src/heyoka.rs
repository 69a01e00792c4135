//! Our turn in the comparison with heyoka's batch mode. `heyoka/batches.py` reads what this prints.

use crate::cases::{lorenz, rho};
use crate::contestant::Role;
use crate::measure::{loosest, time};
use crate::sample::Sample;
use ode_bench_common::ACCURACIES;
use std::time::Duration;

const LEAST_ROUNDS: usize = 3;
const BUDGET: Duration = Duration::from_secs(1);

/// Prints the tolerance, median error and seconds of the Lorenz ensemble by the default method.
/// Then each member has a line with its rho, followed by its reference if it is in the sample.
pub fn print_turn() -> Result<(), String> {
    let mut case = lorenz();
    let sample = Sample::new(&mut case)?;
    let ours = case.contestants.iter().position(|contestant| contestant.role == Role::Ensemble);
    let entry =
        ours.and_then(|ours| loosest(&mut case, &sample, ours, ACCURACIES[1], f64::INFINITY));
    let mut entries = [entry.ok_or("the Lorenz ensemble does not reach the accuracy")?];
    let everyone: Vec<usize> = (0..case.members).collect();
    time(&mut case, &mut entries, &everyone, LEAST_ROUNDS, BUDGET);

    let [entry] = entries;
    if entry.failures > 0 {
        return Err(format!("{} members of the Lorenz ensemble failed", entry.failures));
    }
    println!("{:e} {:e} {:e}", entry.rtol, entry.error, entry.seconds);
    for index in everyone {
        print!("{:e}", rho(index));
        if let Ok(place) = sample.indices.binary_search(&index) {
            sample.references[place].iter().for_each(|value| print!(" {value:e}"));
        }
        println!();
    }
    Ok(())
}
