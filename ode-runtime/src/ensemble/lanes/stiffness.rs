//! The evidence by which `Auto` moves a member between the explicit lanes and the implicit ones.

use super::kernel::Held;
use crate::method::auto::{CONTRARY, FIRST_WAIT};
use crate::number::Arith;
use crate::number::lanes::Lanes;

/// A step that speaks for the other method adds 1 to a member's score, and any other halves it. At this much the
/// member changes.
const CONVINCING: f64 = 6.0;
/// A member stays with its method if it needs no more further steps than these.
const WORTH_CHANGING: f64 = 32.0;
/// After implicit steps that did not pay, a member takes at least this many explicit ones, and twice as many each
/// further time.
const FIRST_RELUCTANCE: usize = 32;

/// What one member's steps have shown so far. It is kept while the member is away from its lane.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evidence {
    score: f64,
    /// For how many attempts an oscillation has seemed to hold the step.
    ringing: f64,
    /// The step to which stability held the explicit method.
    explicit_step: f64,
    /// The steps to take before the next change, and how many those were after the last.
    wait: f64,
    reluctance: usize,
    /// The time and the number of steps at the last change.
    changed_at: (f64, usize),
}

impl Evidence {
    /// Whether an oscillation has held the step for so long that only the driver's own methods will do.
    pub fn rings(&self) -> bool {
        self.ringing >= FIRST_WAIT as f64
    }

    /// Notes that the member changes to the implicit method, at a step of `h`.
    pub fn begin_implicit(&mut self, t: f64, steps: usize, h: f64) {
        let reluctance = self.reluctance;
        *self = Self { explicit_step: h, changed_at: (t, steps), reluctance, ..Self::default() };
    }

    /// Notes that it changes back.
    pub fn end_implicit(&mut self, t: f64, steps: usize) {
        let (since, steps_before) = self.changed_at;
        let break_even = 2.0 * self.explicit_step * (steps - steps_before) as f64;
        let reluctance = match (t - since).abs() > break_even {
            true => 0,
            false => self.reluctance.saturating_mul(2).max(FIRST_RELUCTANCE),
        };
        *self = Self { wait: reluctance as f64, reluctance, ..Self::default() };
    }
}

/// The [`Evidence`] in each lane.
pub struct Stiffness<A: Arith> {
    score: A::Num,
    ringing: A::Num,
    explicit_step: A::Num,
    wait: A::Num,
}

impl<A: Lanes> Stiffness<A> {
    #[inline(always)]
    pub fn new(a: A) -> Self {
        let zero = a.splat(0.0);
        Self { score: zero, ringing: zero, explicit_step: zero, wait: zero }
    }

    #[inline(always)]
    pub fn load(&mut self, lane: usize, evidence: &Evidence) {
        A::set(&mut self.score, lane, evidence.score);
        A::set(&mut self.ringing, lane, evidence.ringing);
        A::set(&mut self.explicit_step, lane, evidence.explicit_step);
        A::set(&mut self.wait, lane, evidence.wait);
    }

    #[inline(always)]
    pub fn unload(&self, lane: usize, evidence: &mut Evidence) {
        evidence.score = A::get(&self.score, lane);
        evidence.ringing = A::get(&self.ringing, lane);
        evidence.wait = A::get(&self.wait, lane);
    }

    /// Where the implicit method proposes a step that the explicit one could take too.
    #[inline(always)]
    pub fn is_calm(&self, a: A, next: A::Num) -> A::Mask {
        a.lt(next, self.explicit_step)
    }

    /// Weighs one more step of magnitude `h`, after which `left` of the span remains. Tells where the member should
    /// change its method.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn weigh(
        &mut self,
        a: A,
        accepted: A::Mask,
        is_for_change: A::Mask,
        h: A::Num,
        left: A::Num,
    ) -> A::Mask {
        let (zero, one) = (a.splat(0.0), a.splat(1.0));
        // The offset takes the score to zero, rather than through the slow subnormal numbers.
        let faded = a.max(a.mul_add(self.score, a.splat(0.5), a.splat(-0.125)), zero);
        self.score =
            a.select(accepted, a.select(is_for_change, self.score + one, faded), self.score);
        self.wait = self.wait - a.select(accepted, one, zero);
        let is_worth_it = a.lt(h * a.splat(WORTH_CHANGING), left) & a.le(self.wait, zero);
        accepted & is_worth_it & a.le(a.splat(CONVINCING), self.score)
    }

    /// Weighs the evidence of ringing as `Auto` does, and tells where that would try an implicit method.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn rings(&mut self, a: A, held: &Held<A::Mask>) -> A::Mask {
        let change = a.select(held.ringing, a.splat(1.0), a.splat(-(CONTRARY as f64)));
        self.ringing = a.max(self.ringing + change, a.splat(0.0));
        a.le(a.splat(FIRST_WAIT as f64), self.ringing)
    }
}
