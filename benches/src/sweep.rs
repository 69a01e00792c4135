//! Time to reach an accuracy: a sweep over tolerances, then interleaved repeats.

use crate::{ACCURACIES, Case, Class, Contestant, tolerances};
use std::time::{Duration, Instant};

/// A sweep ends this far below the tightest accuracy: no tighter run will be cheaper.
const MARGIN: f64 = 0.1;
/// A sweep ends after this many failures that were also slow.
const SLOW_FAILURES: usize = 3;
/// Short solves are timed in batches of about this many seconds, far above the clock's grain.
const BATCH: f64 = 1e-4;
/// Every run is timed in this many rounds; later rounds time only those that could be cheapest.
const FULL_ROUNDS: usize = 2;
/// The fewest rounds, however long they take.
const LEAST_ROUNDS: usize = 5;
/// A run could be the cheapest if it is within this factor of the cheapest so far.
const CONTENTION: f64 = 1.5;

/// A solve that succeeded.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    /// Its relative tolerance.
    pub rtol: f64,
    /// The largest error of the values that it delivers.
    pub error: f64,
    /// The shortest time seen.
    pub seconds: f64,
}

/// The runs of one contestant on one problem.
pub struct Curve {
    /// Who ran.
    pub contestant: Contestant,
    /// The runs that succeeded, loosest first.
    pub runs: Vec<Run>,
    /// The tolerances at which the solver failed or panicked.
    pub failures: Vec<f64>,
}

impl Curve {
    /// The fastest run whose error is at most `accuracy`.
    pub fn cheapest(&self, accuracy: f64) -> Option<Run> {
        let accurate = self.runs.iter().filter(|run| run.error <= accuracy);
        accurate.min_by(|a, b| a.seconds.total_cmp(&b.seconds)).copied()
    }

    fn sweep(case: &Case, contestant: Contestant) -> Self {
        // Over 15 times what the best peer needs for the tightest accuracy on any problem.
        let hopeless = if matches!(
            case.class,
            Class::LargeStiff | Class::Cell | Class::Coupled | Class::Constrained
        ) {
            0.3
        } else {
            0.03
        };
        let mut curve = Self { contestant, runs: Vec::new(), failures: Vec::new() };
        let mut slow_failures = 0;
        for rtol in tolerances() {
            let start = Instant::now();
            let values = curve.contestant.values(rtol, case.floor * rtol);
            let mut seconds = start.elapsed().as_secs_f64();
            let Some(error) = values.map(|v| case.error(&v)).filter(|error| error.is_finite())
            else {
                curve.failures.push(rtol);
                slow_failures += usize::from(seconds > hopeless);
                if slow_failures == SLOW_FAILURES {
                    break;
                }
                continue;
            };
            if seconds > hopeless {
                // The process may only have been descheduled.
                seconds = seconds.min(time(&mut curve.contestant, case, rtol, 1));
            }
            curve.runs.push(Run { rtol, error, seconds });
            // A run that goes astray at a loose tolerance can be slower than the tighter ones.
            if error <= MARGIN * ACCURACIES[1] || (seconds > hopeless && rtol < 1e-3) {
                break;
            }
        }
        curve
    }

    fn repeat(&mut self, case: &Case, all: bool) {
        let cheapest = ACCURACIES.map(|accuracy| (accuracy, self.cheapest(accuracy)));
        for run in &mut self.runs {
            let contends = cheapest.iter().any(|&(accuracy, best)| {
                run.error <= accuracy && best.is_some_and(|b| run.seconds <= CONTENTION * b.seconds)
            });
            if all || contends {
                let solves = (BATCH / run.seconds).ceil() as u32;
                run.seconds = run.seconds.min(time(&mut self.contestant, case, run.rtol, solves));
            }
        }
    }
}

fn time(contestant: &mut Contestant, case: &Case, rtol: f64, solves: u32) -> f64 {
    let start = Instant::now();
    for _ in 0..solves {
        (contestant.solve)(rtol, case.floor * rtol, None);
    }
    start.elapsed().as_secs_f64() / f64::from(solves)
}

/// Sweeps each contestant, then times them in turn for about `budget`, keeping the minima.
pub fn measure(case: &Case, contestants: Vec<Contestant>, budget: Duration) -> Vec<Curve> {
    let mut curves: Vec<Curve> = contestants.into_iter().map(|c| Curve::sweep(case, c)).collect();
    let start = Instant::now();
    for round in (0..).take_while(|&round| round < LEAST_ROUNDS || start.elapsed() < budget) {
        for curve in &mut curves {
            curve.repeat(case, round < FULL_ROUNDS);
        }
    }
    curves
}
