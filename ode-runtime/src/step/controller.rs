//! The choice of the next step from the error of the last.
//!
//! The step follows the elementary rule `h (target/error)^(1/k)`, but is no longer than the
//! prediction of K. Gustafsson (ACM Trans. Math. Software 20 (1994) 496-517), which extrapolates a
//! falling trend and so saves most rejections. All is done on logarithms to base 2.

use super::stepper::{Cause, Step, Verdict};
use crate::number::{Plain, Quick, Scalar};

/// The most that a step shrinks and grows at once.
const SHRINK: f64 = -2.3;
const GROW: f64 = 3.3;
/// A rejection shrinks the step by at least this.
const AFTER_REJECTION: f64 = -0.25;
/// Errors below this say little about the trend.
const NEGLIGIBLE: f64 = -6.6;

/// The memory of the last accepted step.
#[derive(Clone, Copy, Debug)]
pub struct Controller<Num> {
    /// The logarithm of the step that would have had an error of 1, or minus infinity.
    pub ideal: Num,
    /// The most that the next step may grow.
    pub growth: Num,
}

impl<Num: Copy> Controller<Num> {
    /// A controller that remembers nothing.
    #[inline(always)]
    pub fn new<A: Quick<Num = Num>>(a: A) -> Self {
        Self { ideal: a.splat(f64::NEG_INFINITY), growth: a.splat(GROW) }
    }
}

/// How boldly to steer.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// One over the power of `h` in the error.
    pub exponent: f64,
    /// The logarithm of the safety factor on the step.
    pub safety: f64,
}

/// Tells whether a step of magnitude `h` passes, and the magnitude of the next.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn steer<A: Quick>(
    a: A,
    memory: &mut Controller<A::Num>,
    tuning: Tuning,
    error_sq: A::Num,
    h: A::Num,
) -> (A::Mask, A::Num) {
    let accepted = a.le(error_sq, a.splat(1.0));
    let (log_sq, slope) = (a.quick_log2(error_sq), a.splat(-0.5 * tuning.exponent));
    let elementary = a.mul_add(log_sq, slope, a.splat(tuning.safety));
    let log_h = a.quick_log2(h);
    let ideal = a.mul_add(a.max(log_sq, a.splat(2.0 * NEGLIGIBLE)), slope, log_h);
    let trend = a.mul_add(log_sq, slope, log_h - memory.ideal);
    let bold = a.min(elementary + a.min(trend, a.splat(0.0)), memory.growth);
    let change = a.select(accepted, bold, a.min(elementary, a.splat(AFTER_REJECTION)));
    memory.ideal = a.select(accepted, ideal, memory.ideal);
    memory.growth = a.select(accepted, a.splat(GROW), a.splat(0.0));
    (accepted, h * a.quick_exp2(a.max(change, a.splat(SHRINK))))
}

impl Controller<f64> {
    /// Judges a step by the squared norm of its error.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn judge<A: Scalar>(
        &mut self,
        a: A,
        step: &Step<'_>,
        tuning: Tuning,
        norm_sq: f64,
    ) -> Verdict {
        let error_sq = step.control.per_step(a, norm_sq, step.h);
        match steer(a, self, tuning, error_sq, step.h.abs()) {
            (true, next) => Verdict::Accept(next),
            (false, next) if error_sq.is_nan() => Verdict::Reject(next, Cause::NotFinite),
            (false, next) => Verdict::Reject(next, Cause::Error),
        }
    }

    /// Keeps the step after the next from growing, as after a rejection for any other cause.
    pub fn hold(&mut self) {
        self.growth = 0.0;
    }
}

impl Default for Controller<f64> {
    #[inline(always)]
    fn default() -> Self {
        Self::new(Plain)
    }
}

/// `x^y` to within a few per cent.
#[inline(always)]
pub fn rough_pow(x: f64, y: f64) -> f64 {
    Plain.quick_exp2((Plain.quick_log2(x) * y).clamp(-1000.0, 1000.0))
}
