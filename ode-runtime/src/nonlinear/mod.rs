//! Solves `F(x) = 0` by damped Newton iteration. Knows nothing of models.
//!
//! Consistent algebraic states, steady states and shooting each describe their equations as a
//! [`NonlinearSystem`], and share the iteration in [`Newton`].

mod newton;

pub use newton::{Newton, Outcome};

use alloc::vec::Vec;

/// Equations `F(x) = 0`, together with the present iterate `x`.
///
/// The iteration sees corrections only, never residuals, so the scaling of the equations cannot
/// mislead it.
pub trait NonlinearSystem {
    /// What ends the iteration from outside.
    type Error;

    /// Takes the Jacobian `J` at the iterate, and returns the Newton correction `-J⁻¹ F(x)`; `None`
    /// if there is none.
    fn linearise(&mut self) -> Result<Option<Vec<f64>>, Self::Error>;

    /// Makes `x + damping*correction` the trial point, and returns its simplified correction: that
    /// with the last Jacobian. `None` if the equations are not defined there.
    fn try_step(&mut self, correction: &[f64], damping: f64) -> Option<Vec<f64>>;

    /// Makes the last trial point the iterate.
    fn accept(&mut self) -> Result<(), Self::Error>;

    /// The size of a correction, in tolerances.
    fn size(&self, correction: &[f64]) -> f64;

    /// How large `other` is beside `correction`, for judging a step.
    fn ratio(&self, other: &[f64], correction: &[f64]) -> f64 {
        self.size(other) / self.size(correction)
    }

    /// Whether a correction may be due to errors in evaluating `F`, so that the iterate is a
    /// solution if the correction does not improve it.
    fn may_be_noise(&self, correction: &[f64]) -> bool {
        self.size(correction) <= 1.0
    }
}
