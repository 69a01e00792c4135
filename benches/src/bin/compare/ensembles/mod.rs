//! Ensembles of 10,000 members, compared at equal median error.
//!
//! Each contestant's tolerance is chosen on an evenly spaced sample of the members, for which two
//! peers compute references. Then the whole ensemble is timed.

mod ours;
mod peers;

use crate::references::AGREEMENT;
use ode_bench::report::{figure, row, table};
use ode_bench::{ACCURACIES, tolerances};
use ode_models::error_in_tolerances;
use std::error::Error;
use std::time::Instant;

const MEMBERS: usize = 10_000;
/// Every so many members, one is in the sample.
const STRIDE: usize = 20;
const REPEATS: usize = 3;
/// A peer is dropped once it takes this many times as long on the sample as a peer that succeeded.
const HOPELESS: f64 = 1.3;

/// Both models have three states.
type End = [f64; 3];

/// Members that differ in their parameters `P`, and start at time 0.
struct Ensemble<P> {
    name: &'static str,
    members: Vec<P>,
    initial: End,
    end: f64,
    floor: f64,
    accuracies: &'static [f64],
}

/// Solves the given members at `(rtol, atol)`. One that fails ends in NaN.
type Solve<P> = dyn FnMut(&[P], f64, f64) -> Vec<End>;

struct Contestant<P> {
    label: String,
    solve: Box<Solve<P>>,
}

/// A contestant's loosest run that reached an accuracy.
struct Entry {
    contestant: usize,
    rtol: f64,
    error: f64,
    seconds: f64,
}

pub fn run() -> Result<(), Box<dyn Error>> {
    let fractions = || (0..MEMBERS).map(|member| member as f64 / (MEMBERS - 1) as f64);
    let lorenz = Ensemble {
        name: "Lorenz",
        members: fractions().map(|fraction| 20.0 + 16.0 * fraction).collect(),
        initial: [1.0, 0.0, 0.0],
        end: 10.0,
        floor: 1.0,
        accuracies: &ACCURACIES[1..],
    };
    let robertson = Ensemble {
        name: "Robertson",
        members: (0..MEMBERS).map(rates).collect(),
        initial: [1.0, 0.0, 0.0],
        end: 1e5,
        floor: 1e-6,
        accuracies: &ACCURACIES,
    };
    table(
        "Ensembles",
        "10,000 members. The peer is the fastest one, in a loop on one thread.",
        &["Model", "Error", "Solver", "rtol", "Median error", "ms", "Peer / this"],
    );
    let sources = [("ivp DOP853", 1e-15), ("differential-equations Verner 9", 1e-14)];
    lorenz.compare(ours::lorenz(&lorenz), peers::lorenz(&lorenz), sources)?;
    let sources = [("ivp Radau", 1e-13), ("CVODE BDF", 1e-13)];
    robertson.compare(ours::robertson(&robertson), peers::robertson(&robertson), sources)
}

/// Robertson's rates, each between half and twice its usual value. Multiples of independent
/// irrational numbers fill the cube evenly.
fn rates(member: usize) -> [f64; 3] {
    [(0.04, 2.0), (3e7, 3.0), (1e4, 5.0)].map(|(usual, prime): (f64, f64)| {
        usual * 4_f64.powf((member as f64 * prime.sqrt()).fract() - 0.5)
    })
}

impl<P: Copy> Ensemble<P> {
    fn compare(
        &self,
        ours: Vec<Contestant<P>>,
        mut contestants: Vec<Contestant<P>>,
        sources: [(&str, f64); 2],
    ) -> Result<(), Box<dyn Error>> {
        let sample: Vec<P> = self.members.iter().step_by(STRIDE).copied().collect();
        let [reference, check] = sources.map(|(label, rtol)| {
            let peer = contestants.iter_mut().find(|peer| peer.label == label);
            self.solve(peer.expect("the source of a reference is a peer"), &sample, rtol).0
        });
        let gap = self.median_error(&check, &reference);
        if gap > AGREEMENT {
            return Err(format!("the references for {} differ by {gap:e}", self.name).into());
        }

        let peers = contestants.len();
        contestants.extend(ours);
        for &accuracy in self.accuracies {
            let mut entries: Vec<Entry> = Vec::new();
            let mut limit = f64::INFINITY;
            for (index, contestant) in contestants.iter_mut().enumerate() {
                for rtol in tolerances() {
                    let (ends, seconds) = self.solve(contestant, &sample, rtol);
                    let error = self.median_error(&ends, &reference);
                    if error <= accuracy {
                        entries.push(Entry { contestant: index, rtol, error, seconds });
                        limit = limit.min(HOPELESS * seconds);
                        break;
                    }
                    // A method can go astray at a loose tolerance, and be faster at a tighter one.
                    let patience = if rtol < 1e-3 { 1.0 } else { 3.0 };
                    if index < peers && seconds > patience * limit {
                        break;
                    }
                }
            }
            let peer_times = entries.iter().filter(|e| e.contestant < peers).map(|e| e.seconds);
            let fastest = peer_times.fold(f64::INFINITY, f64::min);
            entries.retain(|e| e.contestant >= peers || e.seconds <= HOPELESS * fastest);
            self.report(accuracy, &mut contestants, peers, entries);
        }
        Ok(())
    }

    /// Times the whole ensemble, and prints the fastest of the first `peers` and all of ours.
    fn report(
        &self,
        accuracy: f64,
        all: &mut [Contestant<P>],
        peers: usize,
        mut entries: Vec<Entry>,
    ) {
        let mut failed = vec![0; all.len()];
        for repeat in 0..REPEATS {
            for entry in &mut entries {
                let (ends, seconds) =
                    self.solve(&mut all[entry.contestant], &self.members, entry.rtol);
                entry.seconds = if repeat == 0 { seconds } else { seconds.min(entry.seconds) };
                failed[entry.contestant] = ends.iter().filter(|end| end[0].is_nan()).count();
            }
        }
        let (theirs, ours): (Vec<_>, Vec<_>) = entries.iter().partition(|e| e.contestant < peers);
        let peer = theirs.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds));
        for entry in peer.into_iter().chain(ours) {
            let label = &all[entry.contestant].label;
            row(&[
                self.name.into(),
                format!("{accuracy:e}"),
                match failed[entry.contestant] {
                    0 => label.clone(),
                    count => format!("{label} ({count} members failed)"),
                },
                format!("{:.0e}", entry.rtol),
                format!("{:.0e}", entry.error),
                figure(entry.seconds * 1e3),
                figure(peer.map(|peer| peer.seconds / entry.seconds)),
            ]);
        }
    }

    /// The end states, and the seconds they took.
    fn solve(&self, contestant: &mut Contestant<P>, members: &[P], rtol: f64) -> (Vec<End>, f64) {
        let start = Instant::now();
        let ends = (contestant.solve)(members, rtol, self.floor * rtol);
        (ends, start.elapsed().as_secs_f64())
    }

    fn median_error(&self, ends: &[End], reference: &[End]) -> f64 {
        let error = |(end, exact): (&End, &End)| error_in_tolerances(end, exact, 1.0, self.floor);
        let mut errors: Vec<f64> = ends.iter().zip(reference).map(error).collect();
        errors.sort_by(f64::total_cmp);
        errors[errors.len() / 2]
    }
}
