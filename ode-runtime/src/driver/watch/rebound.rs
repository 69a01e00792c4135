//! Events that send the solution back the way it came.
//!
//! A root is located just beyond its limit, so a ball bounces from a rounding error below the floor.
//! Left so, `y == 0` would fire again on the way up, and a hop too small to see would let the ball
//! fall through. Instead the signal returns to its old mode at once, with its limit moved to where
//! the solution stands until it is seen back on its own side.

use super::{Run, Watcher};
use crate::driver::consistent::make_consistent;
use crate::error::Error;
use alloc::vec;
use alloc::vec::Vec;

/// An event that moves an argument by less than this, relative to its change in a step, left it.
const UNMOVED: f64 = 1e-9;

/// A limit that has been moved.
#[derive(Clone, Copy, Debug)]
pub struct Slack {
    /// The argument at the rebound.
    limit: f64,
    /// 1 if the crossing raised the argument, and -1 if it lowered it.
    side: f64,
    /// The argument has been seen on its own side since.
    pub returned: bool,
}

impl Slack {
    /// Whether the argument `g`, whose mode differs by `change`, is within the moved limit.
    pub fn excuses(self, change: f64, g: f64) -> bool {
        change * self.side > 0.0 && (g - self.limit) * self.side <= 0.0
    }
}

/// How a signal reached its root.
pub struct Approach {
    signal: usize,
    mode_before: f64,
    argument: f64,
    /// The change of the argument in one step, at its present rate.
    pace: f64,
}

impl Watcher {
    /// Puts the algebraic states, which are interpolated at a root, on their equations. That can take
    /// an argument back over its limit, so the limit moves along, or it would be crossed twice.
    pub(super) fn anchor(
        &mut self,
        run: &mut Run<'_>,
        roots: &[usize],
        before: &[f64],
        t: f64,
        y: &mut [f64],
    ) {
        if run.engine.problem().mass().is_none() || roots.iter().all(|&i| self.signals[i].time_only)
        {
            return;
        }
        let located = self.arguments.clone();
        let held = core::mem::replace(&mut self.modes, before.to_vec());
        self.publish(run);
        // The old branch may have no solution here; the new one is solved for in any case.
        let moved = make_consistent(run, t, y).is_ok();
        self.modes = held;
        self.publish(run);
        self.evaluate(run, t, y);
        for &i in roots {
            let (signal, g) = (&mut self.signals[i], self.arguments[i]);
            if moved && !signal.time_only && signal.differs(self.modes[i], g) {
                let shift = g - located[i];
                signal.slack =
                    Some(Slack { limit: g + shift, side: shift.signum(), returned: true });
            }
        }
    }

    /// Notes how each of `roots` on states is moving, before any event changes the state.
    pub(super) fn approach(
        &mut self,
        run: &mut Run<'_>,
        roots: &[usize],
        before: &[f64],
        step: (f64, f64),
        y: &[f64],
    ) -> Result<Vec<Approach>, Error> {
        let mut approaches = Vec::new();
        let held = core::mem::replace(&mut self.modes, before.to_vec());
        self.publish(run);
        for &signal in roots {
            if self.signals[signal].time_only {
                continue;
            }
            let (argument, pace) = self.pace(run, signal, step, y);
            let advance = pace * (held[signal] - before[signal]);
            let rebounded = core::mem::take(&mut self.signals[signal].rebounded);
            if advance > 0.0 {
                approaches.push(Approach { signal, mode_before: before[signal], argument, pace });
            } else if self.signals[signal].stuck > 0 || (rebounded && advance < 0.0) {
                // The hops have sunk below the tolerance: the steps cross where the equations rise.
                return Err(self.standstill(run, signal, step.0));
            }
        }
        self.modes = held;
        self.publish(run);
        Ok(approaches)
    }

    /// Returns to its old mode each signal that the events have turned back or halted.
    pub(super) fn rearm(
        &mut self,
        run: &mut Run<'_>,
        approaches: &[Approach],
        step: (f64, f64),
        y: &[f64],
    ) {
        for &Approach { signal, mode_before, argument, pace } in approaches {
            let ((limit, now), side) = (self.pace(run, signal, step, y), pace.signum());
            let unmoved = (limit - argument).abs() <= UNMOVED * pace.abs();
            if self.modes[signal] != mode_before && unmoved && now * side <= 0.0 {
                self.modes[signal] = mode_before;
                self.signals[signal].rebounded = true;
                self.signals[signal].slack = Some(Slack { limit, side, returned: false });
                self.publish(run);
                self.newly_true(run);
            }
        }
    }

    /// A signal's argument, and its change over a step `h` along the tangent.
    fn pace(
        &mut self,
        run: &mut Run<'_>,
        signal: usize,
        (t, h): (f64, f64),
        y: &[f64],
    ) -> (f64, f64) {
        let mut slope = vec![0.0; y.len()];
        run.engine.problem().rhs(t, y, &mut slope);
        if let Some(mass) = run.engine.problem().mass() {
            slope.iter_mut().zip(mass).for_each(|(slope, mass)| *slope *= mass);
        }
        self.evaluate(run, t, y);
        let here = self.arguments[signal];
        // The shortest reach that shows above rounding.
        for fraction in [1e-6, 1e-3, 1.0] {
            let mut behind: Vec<_> =
                y.iter().zip(&slope).map(|(y, f)| y - fraction * h * f).collect();
            // The algebraic states follow the others.
            if make_consistent(run, t - fraction * h, &mut behind).is_err() {
                break;
            }
            self.evaluate(run, t - fraction * h, &behind);
            if self.arguments[signal] != here {
                return (here, (here - self.arguments[signal]) / fraction);
            }
        }
        (here, 0.0)
    }

    /// The error for rebounds that at their present pace would number more than `limit` before `end`.
    /// Hops below the tolerance can last for ever, fed by the method's errors.
    pub fn endless_rebounds(
        &self,
        run: &mut Run<'_>,
        t: f64,
        end: f64,
        limit: usize,
    ) -> Option<Error> {
        let pace = |signal: &super::Signal| signal.gap.max((t - signal.crossed_at).abs());
        let endless = |signal: &super::Signal| {
            signal.rebounded
                && !signal.gap.is_nan()
                && pace(signal) * (limit as f64) < (end - t).abs()
        };
        self.signals.iter().position(endless).map(|signal| self.standstill(run, signal, t))
    }

    /// Notes which of the latest arguments are back on their own side.
    pub(super) fn note_returns(&mut self) {
        for ((signal, &mode), &g) in self.signals.iter_mut().zip(&self.modes).zip(&self.arguments) {
            if let Some(slack) = signal.slack {
                let returned = slack.returned || signal.kind().mode(g) == mode;
                signal.slack = Some(Slack { returned, ..slack });
            }
        }
    }

    /// After an undisturbed step, puts back the limits that the latest arguments no longer need.
    pub(super) fn tighten(&mut self) {
        for ((signal, &mode), &g) in self.signals.iter_mut().zip(&self.modes).zip(&self.arguments) {
            signal.stuck = 0;
            if signal.kind().mode(g) == mode {
                signal.slack = None;
            }
        }
    }
}
