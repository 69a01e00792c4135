//! Watching an iteration converge.

use super::control::Control;
use crate::number::math;

/// At a fixed step there is no shorter one to fall back on, so the iteration is given long.
const FIXED_LIMIT: usize = 50;
/// At a fixed step, the iteration goes on to this fraction of the tolerance, or until rounding
/// stalls it below the tolerance.
const FIXED_TARGET: f64 = 1e-5;

/// How an iteration stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convergence {
    /// What is left is below the target.
    Converged,
    /// It is worth another pass.
    Going,
    /// It diverges, or is too slow.
    Failed,
}

/// Estimates the distance to the limit from the rate at which the corrections fall (Hairer and
/// Wanner, Solving Ordinary Differential Equations II, IV.8).
#[derive(Clone, Copy, Debug)]
pub struct Monitor {
    target: f64,
    /// Corrections below this that no longer fall are rounding noise.
    noise: f64,
    limit: usize,
    last: f64,
    /// The corrections so far.
    pub passes: usize,
    /// The last ratio of corrections; before there is one, the caller's expectation.
    pub rate: f64,
}

impl Monitor {
    /// An iteration that must come within `target` tolerances in `limit` passes.
    #[inline(always)]
    pub fn new(control: &Control<'_>, target: f64, limit: usize, rate: f64) -> Self {
        if control.fixed {
            let (target, limit) = (FIXED_TARGET, FIXED_LIMIT);
            return Self { target, noise: 1.0, limit, last: 0.0, passes: 0, rate: 0.5 };
        }
        Self { target, noise: 0.03, limit, last: 0.0, passes: 0, rate }
    }

    /// Takes the squared norm of the latest correction.
    #[inline(always)]
    pub fn observe(&mut self, norm_sq: f64) -> Convergence {
        let norm = math::sqrt(norm_sq);
        self.passes += 1;
        if self.passes > 1 {
            self.rate = norm / self.last;
        }
        self.last = norm;
        if norm * self.rate <= self.target * (1.0 - self.rate) || norm == 0.0 {
            return Convergence::Converged;
        }
        let mut outlook = norm * self.rate;
        if self.passes > 1 {
            (self.passes..self.limit).for_each(|_| outlook *= self.rate);
        }
        let first = self.passes == 1 && norm.is_finite();
        if first || outlook <= self.target * (1.0 - self.rate) {
            Convergence::Going
        } else if norm <= self.noise {
            Convergence::Converged
        } else {
            Convergence::Failed
        }
    }
}
