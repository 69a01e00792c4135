//! The evenly spaced members on which tolerances are chosen, with their references.

use crate::cases::{Case, Source};
use crate::contestant::Run;
use ode_bench_common::AGREEMENT;
use ode_models::error_in_tolerances;

/// Every so many members, one is in the sample.
const STRIDE: usize = 20;

pub struct Sample {
    pub indices: Vec<usize>,
    /// The end state of each member in the sample, from a peer.
    pub references: Vec<Vec<f64>>,
    floor: f64,
}

impl Sample {
    /// Computes the references with one peer, and fails unless a second agrees.
    pub fn new(case: &mut Case) -> Result<Self, String> {
        let indices: Vec<usize> = (0..case.members).step_by(STRIDE).collect();
        let [first, second] = case.sources.map(|(label, rtol): Source| {
            let peer = case.contestants.iter().position(|peer| peer.label == label);
            case.solve(peer.expect("the source of a reference is a peer"), &indices, rtol)
        });
        let references = first.ends.into_iter().collect::<Option<_>>();
        let references = references.ok_or(format!("a reference for {} failed", case.name))?;
        let sample = Self { indices, references, floor: case.floor };
        let gap = sample.median_error(&second);
        if gap > AGREEMENT {
            return Err(format!("the references for {} differ by {gap:e}", case.name));
        }
        Ok(sample)
    }

    /// The median error of a run over the sample. That of a member which failed is infinite.
    pub fn median_error(&self, run: &Run) -> f64 {
        let errors = run.ends.iter().zip(&self.references).map(|(end, reference)| match end {
            Some(end) => error_in_tolerances(end, reference, 1.0, self.floor),
            None => f64::INFINITY,
        });
        let mut errors: Vec<f64> = errors.collect();
        errors.sort_by(f64::total_cmp);
        errors[errors.len() / 2]
    }
}
