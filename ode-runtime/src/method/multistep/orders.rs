//! The choice of the next step and order.
//!
//! The order rules follow L. F. Shampine and M. K. Gordon, Computer Solution of Ordinary Differential
//! Equations (1975). Unlike there, the step changes freely, which saves evaluations at the price of
//! computing the weights anew in each step.

use crate::step::controller::rough_pow;
use crate::step::stepper::{Cause, Step, Verdict};

/// The squared error that a step aims at.
const AIM: f64 = 0.01;
/// The most that a step grows at once. With one slope the past does not limit it.
const GROW: f64 = 2.0;
const FIRST_GROW: f64 = 10.0;
/// Rejections in a row after which the past is taken to mislead, as it does across a kink.
const DISTRUST: usize = 3;

/// The squared errors of equal steps of the present length, with two slopes fewer, one fewer, as many
/// as now, and one more. NaN where there is no estimate.
pub type Outlook = [f64; 4];

pub struct OrderControl {
    /// The number of slopes for a retry, and for the step after this one.
    pub slopes: usize,
    next_slopes: usize,
    most: usize,
    /// The order is chosen by the estimates, rather than kept as high as it can be.
    varies: bool,
    /// No estimate has yet spoken against raising the order in every step.
    climbing: bool,
    failures: usize,
    /// The magnitude that this step was meant to have, and that proposed for the next.
    pub intended: f64,
    proposed: f64,
}

impl OrderControl {
    #[inline]
    pub fn new(most: usize, varies: bool) -> Self {
        let (slopes, next_slopes, climbing, failures) = (1, 1, true, 0);
        Self { slopes, next_slopes, most, varies, climbing, failures, intended: 0.0, proposed: 0.0 }
    }

    #[inline]
    pub fn restart(&mut self) {
        *self = Self::new(self.most, self.varies);
    }

    /// Moves on to the next step.
    #[inline]
    pub fn commit(&mut self) {
        (self.slopes, self.intended, self.failures) = (self.next_slopes, self.proposed, 0);
    }

    /// Accepts a step that is too short to learn from.
    #[inline]
    pub fn pass(&mut self) -> Verdict {
        (self.next_slopes, self.proposed) = (self.slopes, self.intended);
        Verdict::Accept(self.proposed)
    }

    #[inline]
    fn favours_lower(&self, [lowest, lower, same, _]: Outlook) -> bool {
        self.varies && self.slopes > 1 && lower.max(lowest) <= same && same > 0.0
    }

    #[inline]
    pub fn reject(&mut self, step: &Step<'_>, error_sq: f64, outlook: Outlook) -> Verdict {
        (self.failures, self.climbing) = (self.failures + 1, false);
        // Only the newest gap shrinks with the step, so the error falls more slowly than its order says.
        let gain = gain(step, error_sq, self.slopes.min(3)).clamp(0.1, 0.7);
        if self.failures >= DISTRUST {
            self.slopes = 1;
        } else if self.favours_lower(outlook) {
            self.slopes -= 1;
        }
        step.reject(gain, Cause::Error)
    }

    #[inline]
    pub fn accept(&mut self, step: &Step<'_>, outlook: Outlook) -> Verdict {
        let ([_, lower, same, higher], h, now) = (outlook, step.h.abs(), self.slopes);
        let (slopes, error_sq) = if self.favours_lower(outlook) {
            self.climbing = false;
            (now - 1, lower)
        } else if now < self.most && higher < same {
            (now + 1, higher)
        } else if now < self.most && (self.climbing || !self.varies) {
            (now + 1, same)
        } else {
            (now, same)
        };
        let gain = gain(step, error_sq, slopes).max(0.5);
        self.climbing &= gain >= GROW || now < 3;
        let growth = if now == 1 { FIRST_GROW } else { GROW };
        let longest = if self.failures > 0 { h } else { (growth * h).max(self.intended) };
        (self.next_slopes, self.proposed) = (slopes, longest.min(gain * h));
        Verdict::Accept(self.proposed)
    }
}

#[inline]
fn gain(step: &Step<'_>, error_sq: f64, order: usize) -> f64 {
    rough_pow(error_sq / AIM, -0.5 * step.control.exponent(order))
}
