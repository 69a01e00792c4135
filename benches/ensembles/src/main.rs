//! Ensembles against loops of single solves, at equal median error. See `../README.md`.

mod cases;
mod contestant;
mod heyoka;
mod measure;
mod ours;
mod peers;
mod sample;
mod tables;
mod threads;

use contestant::Role;
use ode_bench_common::ACCURACIES;
use sample::Sample;
use std::process::ExitCode;

fn main() -> ExitCode {
    match run(std::env::args().skip(1).collect()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("{message}");
            ExitCode::FAILURE
        }
    }
}

fn run(mut words: Vec<String>) -> Result<(), String> {
    if words == ["--for-heyoka"] {
        return heyoka::print_turn();
    }
    let only_ours = words.iter().any(|word| word == "--ours");
    words.retain(|word| word != "--ours");

    let mut outcomes = Vec::new();
    let mut gains = Vec::new();
    for mut case in cases::select(&words)? {
        eprintln!("measuring the ensemble {}", case.name);
        let sample = Sample::new(&mut case)?;
        if only_ours {
            case.contestants.retain(|contestant| contestant.role != Role::Peer);
        }
        for outcome in measure::compare(&mut case, &sample) {
            if outcome.accuracy == ACCURACIES[1] && threads::CASES.contains(&case.name) {
                gains.extend(threads::measure(&mut case, &outcome));
            }
            outcomes.push(outcome);
        }
    }
    tables::print(&outcomes);
    threads::print(&gains);
    Ok(())
}
