//! Decides from the moves of pseudo-time stepping whether the states have come to rest.
//!
//! Small moves prove nothing, since the steps may be short. Each state must also be slowing down, or be
//! moved by rounding alone.

use super::newton::{Newton, norm};
use super::scales::largest;
use alloc::vec;
use alloc::vec::Vec;

/// The step is long enough while each move is at most this fraction of the last.
const FAST: f64 = 0.25;
/// A state is settling while each of its moves is at most this fraction of the last.
const SETTLING: f64 = 0.8;
/// The size, in tolerances, of a move after which another would gain nothing.
const POLISHED: f64 = 1e-5;
/// Moves are put down to rounding only in a step so long that rounding could amount to this many
/// tolerances. In a shorter one they may be the start of a slow change.
const HORIZON: f64 = 0.05;
/// Rounding may excuse a move of this fraction of the largest state, whatever the tolerance.
const EXCUSED: f64 = 1e-11;
/// A settling state has slowed to this fraction of its highest speed.
const SLOWED: f64 = 1e-2;
/// A move that grows by more than this with a longer step shows that step to be short still.
const OUTGROWN: f64 = 5.0;
/// A state that is left by this many tolerances was not steady after all.
const DEPARTED: f64 = 10.0;

/// What a step has shown.
pub enum Progress {
    /// This state is steady.
    Arrived(Vec<f64>),
    /// The step should be kept.
    Fast,
    /// The step should be longer.
    Slow,
}

/// The moves so far.
pub struct Approach {
    /// The last move of each state, and the step that made it.
    moved: Vec<f64>,
    h: f64,
    /// The highest speed of each state.
    speeds: Vec<f64>,
    /// Steps in a row in which every state was slowing down, and in which it was also within tolerance.
    slowing: usize,
    resting: usize,
    /// The latest state that gained on the one before. Later steps only confirm it, and add rounding.
    candidate: Option<Vec<f64>>,
    /// A state that is steady within the slack of the default tolerance. Where the approach is like
    /// `1/t`, rounding can end the search before the tolerance itself is met.
    pub nearly: Option<Vec<f64>>,
}

impl Approach {
    #[inline]
    pub fn new(dim: usize) -> Self {
        let (moved, speeds) = (vec![0.0; dim], vec![0.0; dim]);
        Self { moved, h: 0.0, speeds, slowing: 0, resting: 0, candidate: None, nearly: None }
    }

    /// Notes that the states got to `y` in an unknown time.
    #[inline]
    pub fn interrupt(&mut self, newton: &Newton<'_>, y: &[f64]) {
        self.moved.fill(0.0);
        (self.slowing, self.resting, self.candidate) = (0, 0, None);
        self.check_departure(newton, y);
    }

    #[inline]
    fn check_departure(&mut self, Newton { scales, noise, .. }: &Newton<'_>, y: &[f64]) {
        self.nearly.take_if(|near| {
            let allowed = |i: usize| scales.tolerance(i, near[i]) + scales.slack(i) + noise[i];
            (0..y.len()).any(|i| (y[i] - near[i]).abs() > DEPARTED * allowed(i))
        });
    }

    /// Takes in a step of `h` that ended at `y`.
    #[inline]
    pub fn judge(&mut self, newton: &Newton<'_>, y: &[f64], moved: Vec<f64>, h: f64) -> Progress {
        let (Newton { p, scales, rounding, noise, .. }, n) = (newton, y.len());
        let allowed = |i| scales.tolerance(i, y[i]) + noise[i].min(EXCUSED * scales.largest);
        let allowed: Vec<_> = (0..n).map(allowed).collect();
        let (size, before) = (norm(&moved, &allowed), norm(&self.moved, &allowed));
        let differential = (0..n).filter(|&i| p.is_differential(i));
        let drift = h * largest(differential.map(|i| rounding[i] / allowed[i]));
        let long = drift >= HORIZON || drift == 0.0;
        let slows = |i: usize| {
            let (step, last) = (moved[i].abs(), self.moved[i].abs());
            step <= (SETTLING * last).min(SLOWED * self.speeds[i] * h) || long && step <= noise[i]
        };
        let slowing = h >= self.h && (0..n).all(slows);
        self.slowing = if slowing { self.slowing + 1 } else { 0 };
        self.resting = if slowing && size <= 1.0 { self.resting + 1 } else { 0 };

        self.check_departure(newton, y);
        let near = (0..n).all(|i| moved[i].abs() <= allowed[i] + scales.slack(i));
        if self.slowing >= 2 && near && (self.nearly.is_none() || size < SETTLING * before) {
            self.nearly = Some(y.to_vec());
        }
        if size > 1.0 {
            self.candidate = None;
        } else if self.candidate.is_none() || size < before {
            self.candidate = Some(y.to_vec());
        }

        let fast = size < FAST * before;
        // The first move with a longer step does not show the rate of approach.
        let untried = h > self.h && size < OUTGROWN * before;
        for (speed, moved) in self.speeds.iter_mut().zip(&moved) {
            *speed = speed.max(moved.abs() / h);
        }
        (self.moved, self.h) = (moved, h);
        match self.candidate.take_if(|_| self.resting >= 2 && !(fast && size > POLISHED)) {
            Some(steady) => Progress::Arrived(steady),
            // Past the horizon, a longer step would confirm rest no better.
            None if fast || untried || self.resting > 0 && long => Progress::Fast,
            None => Progress::Slow,
        }
    }
}
