//! Chooses each contestant's tolerance on the sample, and then times all the members.

use crate::cases::Case;
use crate::contestant::{Role, Run};
use crate::sample::Sample;
use ode_bench_common::tolerances;
use std::time::{Duration, Instant};

/// A peer's run is given up once it takes this many times as long as one that reached the accuracy.
const HOPELESS: f64 = 2.0;
/// It has this many seconds more, so that a pause of the machine does not cost it its best tolerance.
const GRACE: f64 = 0.03;
/// Above this tolerance a method can go astray and be slower than at a tighter one, so no sweep
/// ends there.
const LOOSE: f64 = 1e-3;
/// The peers are ranked by their least time on the sample in this many rounds.
const RANKING_ROUNDS: usize = 5;
/// A peer solves all the members if it is within this factor of the fastest on the sample.
const CONTENTION: f64 = 1.15;
/// All the members are timed in at least this many rounds, and in more while the budget lasts.
const LEAST_ROUNDS: usize = 3;
const BUDGET: Duration = Duration::from_secs(3);

/// A contestant at the loosest tolerance that reaches an accuracy.
#[derive(Clone)]
pub struct Entry {
    /// Its place in the list of the case.
    pub contestant: usize,
    pub role: Role,
    pub label: String,
    pub rtol: f64,
    /// The median error on the sample.
    pub error: f64,
    /// The least time for the members that were timed last.
    pub seconds: f64,
    /// How many of those failed.
    pub failures: usize,
}

/// The times for all the members of one case at one accuracy.
pub struct Outcome {
    pub name: &'static str,
    pub is_application: bool,
    pub accuracy: f64,
    pub entries: Vec<Entry>,
}

impl Outcome {
    /// The fastest contestant with this role, if any reached the accuracy.
    pub fn fastest(&self, role: Role) -> Option<&Entry> {
        fastest(&self.entries, role)
    }
}

fn fastest(entries: &[Entry], role: Role) -> Option<&Entry> {
    let entries = entries.iter().filter(|entry| entry.role == role);
    entries.min_by(|a, b| a.seconds.total_cmp(&b.seconds))
}

/// Measures the case at each of its accuracies.
pub fn compare(case: &mut Case, sample: &Sample) -> Vec<Outcome> {
    let everyone: Vec<usize> = (0..case.members).collect();
    let outcomes = case.accuracies.iter().map(|&accuracy| {
        let mut entries = contending_peers(case, sample, accuracy);
        for contestant in 0..case.contestants.len() {
            if matches!(case.contestants[contestant].role, Role::Peer | Role::TwoThreads) {
                continue;
            }
            match loosest(case, sample, contestant, accuracy, f64::INFINITY) {
                Some(entry) => entries.push(entry),
                None => eprintln!("{} misses {accuracy:e}", case.contestants[contestant].label),
            }
        }
        time(case, &mut entries, &everyone, LEAST_ROUNDS, BUDGET);
        Outcome { name: case.name, is_application: case.is_application, accuracy, entries }
    });
    outcomes.collect()
}

/// The peers that could be the fastest on all the members.
fn contending_peers(case: &mut Case, sample: &Sample, accuracy: f64) -> Vec<Entry> {
    let least =
        |entries: &[Entry]| fastest(entries, Role::Peer).map_or(f64::INFINITY, |e| e.seconds);
    let mut entries = Vec::new();
    for contestant in 0..case.contestants.len() {
        if case.contestants[contestant].role == Role::Peer {
            let limit = HOPELESS * least(&entries) + GRACE;
            entries.extend(loosest(case, sample, contestant, accuracy, limit));
        }
    }
    time(case, &mut entries, &sample.indices, RANKING_ROUNDS, Duration::ZERO);
    let limit = CONTENTION * least(&entries);
    entries.retain(|entry| entry.seconds <= limit);
    entries
}

/// Tightens the tolerance until the sample reaches the accuracy. A tolerance at which the sample takes
/// more than `limit` seconds is passed over, and two such in a row end the sweep.
pub fn loosest(
    case: &mut Case,
    sample: &Sample,
    contestant: usize,
    accuracy: f64,
    limit: f64,
) -> Option<Entry> {
    let mut was_slow = false;
    for rtol in tolerances() {
        let Some(run) = solve_within(case, contestant, &sample.indices, rtol, limit) else {
            if was_slow {
                break;
            }
            was_slow = rtol < LOOSE;
            continue;
        };
        was_slow = false;
        let error = sample.median_error(&run);
        if error <= accuracy {
            let role = case.contestants[contestant].role;
            let label = case.contestants[contestant].label.clone();
            return Some(Entry {
                contestant,
                role,
                label,
                rtol,
                error,
                seconds: run.seconds,
                failures: 0,
            });
        }
    }
    None
}

/// Solves the members one after another, and gives up once they have taken `limit` seconds.
fn solve_within(
    case: &mut Case,
    contestant: usize,
    indices: &[usize],
    rtol: f64,
    limit: f64,
) -> Option<Run> {
    if limit.is_infinite() {
        return Some(case.solve(contestant, indices, rtol));
    }
    let mut whole = Run { ends: Vec::new(), seconds: 0.0 };
    for &index in indices {
        let run = case.solve(contestant, &[index], rtol);
        whole.ends.extend(run.ends);
        whole.seconds += run.seconds;
        if whole.seconds > limit {
            return None;
        }
    }
    Some(whole)
}

/// Times the entries in turn on the members with these indices, and keeps the least time of each.
pub fn time(
    case: &mut Case,
    entries: &mut [Entry],
    indices: &[usize],
    least_rounds: usize,
    budget: Duration,
) {
    let start = Instant::now();
    for round in (0..).take_while(|&round| round < least_rounds || start.elapsed() < budget) {
        for entry in entries.iter_mut() {
            let run = case.solve(entry.contestant, indices, entry.rtol);
            entry.seconds = if round == 0 { run.seconds } else { run.seconds.min(entry.seconds) };
            entry.failures = run.ends.iter().filter(|end| end.is_none()).count();
        }
    }
}
