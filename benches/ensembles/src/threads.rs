//! The gain of a second thread on a long run.

use crate::cases::Case;
use crate::contestant::Role;
use crate::measure::{Entry, Outcome, time};
use ode_bench_common::report::{figure, row, table};
use std::time::Duration;

/// One model with events and one without.
pub const CASES: [&str; 2] = ["doses", "lorenz"];
/// One thread is given work for this long, so that two still take more than a second.
const SECONDS: f64 = 2.4;
const ROUNDS: usize = 3;

pub struct Gain {
    name: &'static str,
    members: usize,
    one_thread: f64,
    two_threads: f64,
}

/// Times the default method at the tolerance of `outcome`, on as many copies of the members as
/// make a long run.
pub fn measure(case: &mut Case, outcome: &Outcome) -> Option<Gain> {
    let single = outcome.fastest(Role::Ensemble)?;
    let contestant = case.contestants.iter().position(|c| c.role == Role::TwoThreads)?;
    let mut entries = [single.clone(), Entry { contestant, ..single.clone() }];
    let members = case.members * (SECONDS / single.seconds).ceil() as usize;
    let indices: Vec<usize> = (0..case.members).cycle().take(members).collect();
    time(case, &mut entries, &indices, ROUNDS, Duration::ZERO);
    let [one_thread, two_threads] = entries.map(|entry| entry.seconds);
    Some(Gain { name: case.name, members, one_thread, two_threads })
}

pub fn print(gains: &[Gain]) {
    if gains.is_empty() {
        return;
    }
    table(
        "Ensembles on two threads",
        "The default method at a median error of 1e-8, with the members repeated to make a long run.",
        &["Model", "Members", "One thread, s", "Two threads, s", "Gain"],
    );
    for gain in gains {
        let figures = [gain.one_thread, gain.two_threads, gain.one_thread / gain.two_threads];
        let mut cells = vec![gain.name.to_string(), gain.members.to_string()];
        cells.extend(figures.map(figure));
        row(&cells);
    }
}
