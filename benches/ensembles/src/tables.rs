//! The tables of gains and times.

use crate::contestant::Role;
use crate::measure::{Entry, Outcome};
use ode_bench_common::ACCURACIES;
use ode_bench_common::report::{MISSING, figure, row, table};

pub fn print(outcomes: &[Outcome]) {
    summary(outcomes);
    gains(outcomes);
    details(outcomes);
}

/// The time of the fastest contestant with this role over that of our ensemble.
fn gain(outcome: &Outcome, over: Role) -> Option<f64> {
    Some(outcome.fastest(over)?.seconds / outcome.fastest(Role::Ensemble)?.seconds)
}

fn summary(outcomes: &[Outcome]) {
    let applications: Vec<&Outcome> = outcomes.iter().filter(|o| o.is_application).collect();
    if applications.is_empty() {
        return;
    }
    table(
        "Ensembles from applications",
        "The gain of an ensemble by the default method on one thread, at equal median error.",
        &["Gain over", "Error", "Compared", "Geometric mean", "Least", "Where"],
    );
    for (over, label) in [(Role::Loop, "a loop of our solves"), (Role::Peer, "the fastest peer")] {
        summary_row(label, "both", &applications, over);
        for accuracy in ACCURACIES {
            let mut group = applications.clone();
            group.retain(|outcome| outcome.accuracy == accuracy);
            summary_row(label, &format!("{accuracy:e}"), &group, over);
        }
    }
}

fn summary_row(label: &str, error: &str, group: &[&Outcome], over: Role) {
    let gains: Vec<_> = group.iter().filter_map(|&o| Some((gain(o, over)?, o))).collect();
    let Some(&(least, outcome)) = gains.iter().min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
    let mean = (gains.iter().map(|(gain, _)| gain.ln()).sum::<f64>() / gains.len() as f64).exp();
    row(&[
        label.into(),
        error.into(),
        format!("{} of {}", gains.len(), group.len()),
        figure(mean),
        figure(least),
        format!("{} at {:e}", outcome.name, outcome.accuracy),
    ]);
}

fn gains(outcomes: &[Outcome]) {
    table(
        "Ensembles by the default method",
        "Milliseconds for all the members on one thread.",
        &["Model", "Error", "Ensemble", "Our loop", "Gain", "Fastest peer", "Gain"],
    );
    for outcome in outcomes {
        let milliseconds = |role| figure(outcome.fastest(role).map(|entry| entry.seconds * 1e3));
        let peer = outcome.fastest(Role::Peer);
        row(&[
            outcome.name.into(),
            format!("{:e}", outcome.accuracy),
            milliseconds(Role::Ensemble),
            milliseconds(Role::Loop),
            figure(gain(outcome, Role::Loop)),
            peer.map_or(MISSING.into(), |peer| {
                format!("{} {}", milliseconds(Role::Peer), label(peer))
            }),
            figure(gain(outcome, Role::Peer)),
        ]);
    }
}

fn details(outcomes: &[Outcome]) {
    table(
        "Ensembles in detail",
        "The peer is the fastest one, in a loop on one thread.",
        &["Model", "Error", "Solver", "rtol", "Median error", "ms", "Peer / this"],
    );
    for outcome in outcomes {
        let peer = outcome.fastest(Role::Peer);
        let ours = outcome.entries.iter().filter(|entry| entry.role != Role::Peer);
        for entry in peer.into_iter().chain(ours) {
            row(&[
                outcome.name.into(),
                format!("{:e}", outcome.accuracy),
                label(entry),
                format!("{:.0e}", entry.rtol),
                format!("{:.0e}", entry.error),
                figure(entry.seconds * 1e3),
                figure(peer.map(|peer| peer.seconds / entry.seconds)),
            ]);
        }
    }
}

fn label(entry: &Entry) -> String {
    match entry.failures {
        0 => entry.label.clone(),
        count => format!("{} ({count} members failed)", entry.label),
    }
}
