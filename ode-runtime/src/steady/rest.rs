//! Decides from the steps of the continuation whether the solution has come to rest.
//!
//! A small change proves nothing, since the step may be short beside a slow process. So each state
//! must show one of two things.
//!
//! - Its change is negligible, and shrinking. This is how states end whose fluxes die out.
//! - Its change is no more than rounding explains, in a step that reaches the horizon. This is how
//!   states end whose fluxes balance.
//!
//! The horizon is the step in which rounding could use up a tolerance. A process too slow to show
//! in such a step cannot be told from rounding in a longer one either.

use super::scales::NEGLIGIBLE;
use super::solver::{Root, Solver};
use super::vector::{largest, norm};
use alloc::vec;
use alloc::vec::Vec;

/// A change is shrinking if it is at most this fraction of the one before. If it goes on so, all that
/// is still to come is no more than the last change.
const SHRINKING: f64 = 0.5;

/// What a step has shown.
pub enum Finding {
    /// This state is steady.
    Rest(Vec<f64>),
    /// Another step of the same length will gain or show more.
    Repeat,
    /// Only a longer step will, and it should reach `least`.
    Lengthen { least: f64 },
}

/// What the test remembers of earlier steps.
pub struct RestTest {
    /// The last step's length, and its change of each state.
    h: f64,
    change: Vec<f64>,
    longest: f64,
    /// The last state that came nearer to rest and seemed within its tolerance of it, unless the
    /// solution has left it since. The steps after it only confirm it, and add their rounding.
    pub candidate: Option<Vec<f64>>,
}

impl RestTest {
    #[inline]
    pub fn new(dim: usize) -> Self {
        Self { h: 0.0, change: vec![0.0; dim], longest: 0.0, candidate: None }
    }

    /// Notes that the solution got to `y` in a step that was cut short of `h`, and so shows nothing.
    #[inline]
    pub fn interrupt(&mut self, solver: &Solver<'_>, y: &[f64], h: f64) {
        self.longest = self.longest.max(h);
        self.change.fill(0.0);
        self.drop_candidate_if_left(solver, y);
    }

    /// Takes in a step of length `h`.
    #[inline]
    pub fn judge(&mut self, solver: &Solver<'_>, step: &Root, h: f64) -> Finding {
        let Root { y, change } = step;
        let states = || 0..y.len();
        let allowed: Vec<_> = states().map(|i| allowance(solver, i, y[i])).collect();
        let gained = norm(change, &allowed) < SHRINKING * norm(&self.change, &allowed);
        let shrinks = |i: usize| change[i].abs() <= SHRINKING * self.change[i].abs();
        let is_noise = |i: usize| change[i].abs() <= solver.noise[i];
        let has_died_out =
            |i: usize| shrinks(i) && change[i].abs() <= solver.scales.negligible(i, y[i]);

        // A step that had to be shortened changes the states less for that reason alone.
        let slowing = h >= self.longest && states().all(|i| shrinks(i) || is_noise(i));
        let within = states().all(|i| change[i].abs() <= allowed[i]);
        if slowing && within && (gained || self.candidate.is_none()) {
            self.candidate = Some(y.clone());
        }

        // The estimate of noise is a bound, so changes below it are real while they still shrink.
        let settled = slowing && states().all(|i| has_died_out(i) || is_noise(i) && !gained);
        let horizon = horizon(solver, &allowed, h);
        // A step that was aimed at the horizon must count, though the estimate has moved since.
        let reaches_horizon = 2.0 * h >= horizon;
        if settled
            && (reaches_horizon || states().all(has_died_out))
            && let Some(steady) = self.candidate.take()
        {
            return Finding::Rest(steady);
        }

        self.drop_candidate_if_left(solver, y);
        // It takes two steps of one length to show how fast that length converges.
        let is_first = h != self.h;
        self.h = h;
        self.longest = self.longest.max(h);
        self.change.clone_from(change);
        if settled && horizon.is_finite() {
            Finding::Lengthen { least: horizon }
        } else if gained || is_first {
            Finding::Repeat
        } else {
            Finding::Lengthen { least: h }
        }
    }

    #[inline]
    fn drop_candidate_if_left(&mut self, solver: &Solver<'_>, y: &[f64]) {
        self.candidate.take_if(|candidate| {
            (0..y.len()).any(|i| (y[i] - candidate[i]).abs() > allowance(solver, i, candidate[i]))
        });
    }
}

/// The tolerance of state `i` at the value `y`, where rounding is what limits the accuracy.
#[inline]
fn allowance(solver: &Solver<'_>, i: usize, y: f64) -> f64 {
    let Solver { scales, noise, .. } = solver;
    scales.tolerance(i, y) + scales.slack(i) + noise[i].min(NEGLIGIBLE * scales.largest)
}

/// The time in which rounding could move some state by what it is `allowed`.
#[inline]
fn horizon(solver: &Solver<'_>, allowed: &[f64], h: f64) -> f64 {
    // The rounding of algebraic equations reaches a state only through its noise in the last step.
    let drift = |i: usize| solver.rounding[i].max(solver.noise[i] / h);
    let differential = (0..allowed.len()).filter(|&i| solver.model.is_differential(i));
    1.0 / largest(differential.map(|i| drift(i) / allowed[i]))
}
