//! The start values that the conditions fix.
//!
//! These are no unknowns, and the first shot is not differentiated by them. At the centre of a
//! cylinder or a sphere that derivative does not exist: only with a slope of zero is the solution
//! finite.

use super::BvpErrorKind;
use super::conditions::Conditions;
use super::shooting::Guess;
use super::solver::Solver;
use crate::ivp::Span;
use alloc::vec::Vec;

/// The Newton steps on a condition of one start value. A linear condition is exact after two.
const STEPS: usize = 20;

/// A start value that is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fixed {
    /// Its position among the differential states.
    pub seed: usize,
    pub value: f64,
}

/// Those of the differential `states` that are given by name. Of two values the last counts, and
/// the other is left as a condition that cannot be met.
#[inline]
pub fn by_name(conditions: &Conditions<'_>, states: &[usize]) -> Vec<Fixed> {
    let given = |(seed, &state): (usize, &usize)| {
        let mut known = conditions.known.iter();
        let known = known.rfind(|known| known.side == 0 && known.reading == state)?;
        Some(Fixed { seed, value: known.value })
    };
    states.iter().enumerate().filter_map(given).collect()
}

impl Solver<'_> {
    /// Also fixes each start value that a closure or an output's condition depends on alone, and
    /// tells whether there is one. Near the guess a condition may only seem to, so this is kept for
    /// problems that cannot be started otherwise.
    #[inline]
    pub fn fix_implied_start_values(&mut self, guess: Guess<'_>) -> Result<bool, BvpErrorKind> {
        let named = core::mem::take(&mut self.shooter.fixed);
        let Span { start, end } = self.shooter.span;
        let d = self.shooter.states.len();
        let mut first = guess(start)?;
        named.iter().for_each(|fixed| first[self.shooter.states[fixed.seed]] = fixed.value);
        let mut is_implied = alloc::vec![false; d];
        for _ in 0..STEPS {
            // Shots of no length give the conditions and their derivatives at the guess itself.
            let mut shots = Vec::new();
            for (node, t) in [(&first, start), (&guess(end)?, end)] {
                let shot = self.shooter.shoot(node, Span { start: t, end: t }, f64::INFINITY);
                shots.push(shot.map_err(|failure| failure.error)?);
            }
            let at = self.assess(shots, 0)?;
            let conditions = self.linear_conditions(&at, [&self.scales; 2]);
            let before = first.clone();
            for (i, row) in conditions.matrix.row_iter().enumerate() {
                let mut read = (0..row.len()).filter(|&j| row[j] != 0.0);
                if let (Some(seed), None) = (read.next(), read.next())
                    && seed < d
                    && named.iter().all(|fixed| fixed.seed != seed)
                {
                    let state = self.shooter.states[seed];
                    let miss = at.residuals[d + i] * conditions.weights[i];
                    first[state] = before[state] - miss / row[seed] * self.scales.values[state];
                    is_implied[seed] = true;
                }
            }
            if first == before {
                break;
            }
        }
        let implied = (0..d).filter(|&seed| is_implied[seed]);
        let implied = implied.map(|seed| Fixed { seed, value: first[self.shooter.states[seed]] });
        self.shooter.fixed = named.into_iter().chain(implied).collect();
        Ok(is_implied.contains(&true))
    }
}
