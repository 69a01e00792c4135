//! Our methods against the peers, in one process.

mod peers;
mod plot;
mod references;
mod tables;

use ode_bench::{Case, measure, select};
use std::error::Error;
use std::process::ExitCode;
use std::time::Duration;

/// How long the timing of one problem goes on after its sweeps.
const BUDGET: Duration = Duration::from_secs(3);

fn main() -> ExitCode {
    match run(std::env::args().skip(1).collect()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn run(mut words: Vec<String>) -> Result<(), Box<dyn Error>> {
    if words.is_empty() {
        words.push("problems".into());
    }
    let cases = select(&words, &["references"])?;
    if words.iter().any(|word| word == "references") {
        references::write()?;
    }
    if !cases.is_empty() {
        compare(cases)?;
    }
    Ok(())
}

fn compare(cases: Vec<Case>) -> Result<(), Box<dyn Error>> {
    let folder = plot::folder()?;
    let mut outcomes = Vec::new();
    for case in cases {
        eprintln!("measuring {}", case.name);
        let mut contestants = (case.ours)();
        contestants.extend(peers::contestants(&case));
        let curves = measure(&case, contestants, BUDGET);
        plot::work_precision(&folder, case.name, &curves)?;
        outcomes.push(tables::Outcome { case, curves });
    }
    tables::print(&outcomes);
    eprintln!("the plots are in {}", folder.display());
    Ok(())
}
