//! The discontinuities that lags carry forward.
//!
//! Where a delayed time passes a jump in the derivative of order k, the solution has one of order k + 1. Each is a
//! breakpoint for the lags in turn, until the order is too high to matter.

use super::clock::Ahead;
use super::condition::{Condition, Status};
use super::instant::Instant;
use super::{Run, Watcher};
use crate::model::SwitchKind;
use crate::model::past::lies_ahead;
use crate::step::acceptance::Chord;
use alloc::string::String;

/// No method but `Radau` at its highest orders notices a jump in a derivative above this.
const HIGHEST_ORDER: usize = 8;
/// Several lags multiply the breakpoints that follow from one jump. The higher orders are left to error control if
/// there could be more than this many.
const MOST_DESCENDANTS: usize = 2000;

fn is_delayed(condition: &Condition) -> bool {
    matches!(condition.kind, SwitchKind::Segments(_))
}

impl Watcher {
    /// The highest order of a jump that is kept as a breakpoint.
    fn deepest_order(&self) -> usize {
        let lags = self.conditions.iter().filter(|it| it.in_equations && is_delayed(it)).count();
        // The ways to choose this many lags, with repeats.
        let mut descendants = lags;
        let is_affordable = |order: &usize| {
            descendants = descendants.saturating_mul(lags + order) / (order + 1);
            descendants <= MOST_DESCENDANTS
        };
        (1..=HIGHEST_ORDER).take_while(is_affordable).last().unwrap_or(0)
    }

    /// Makes an instant a breakpoint, if what has happened at it calls for one. `slides_anew` says that a sliding
    /// motion has begun or ended, and `before` is the state on arrival.
    pub(super) fn mark_breakpoint(
        &mut self,
        run: &mut Run<'_>,
        instant: &Instant<'_>,
        slides_anew: bool,
        before: &[f64],
    ) {
        let control = run.control;
        let Some(past) = run.engine.hybrid().past() else { return };
        // An algebraic state jumps with its equation, so that a lag can bring its jump back for ever.
        let has_moved =
            |i: usize| (instant.y[i] - before[i]).abs() > control.tolerance(i, before[i]);
        let has_jumped = instant.outcome.jumped || (0..before.len()).any(has_moved);
        let changed = self.conditions.iter().zip(&instant.modes);
        let changed =
            changed.filter(|(it, before)| it.in_equations && it.mode.to_bits() != before.to_bits());
        let orders = changed.filter_map(|(it, &before)| match is_delayed(it) {
            true => past.order_between([before, it.mode]).map(|order| order + 1),
            false => Some(1),
        });
        let order = orders.chain(has_jumped.then_some(0)).chain(slides_anew.then_some(1)).min();
        let Some(order) = order.filter(|&order| order <= self.deepest_order()) else { return };
        past.mark(instant.t, order, instant.y);
        let kind = SwitchKind::Segments(past.breakpoints());
        self.evaluate(run, instant.t, instant.y);
        let times = self.conditions.iter_mut().zip(&self.arguments);
        for (condition, &time) in times.filter(|(it, _)| is_delayed(it)) {
            let was_last = condition.admitted()[1] >= f64::MAX && condition.status == Status::Held;
            condition.kind = kind.clone();
            if was_last {
                // A lag of zero is past the new breakpoint already.
                condition.hold(condition.mode.max(kind.mode(time)));
            }
        }
        self.ahead = Ahead::Unknown;
        self.publish(run);
    }

    /// The factor by which a step must be shortened so as to miss nothing in the past that it reads.
    pub fn unresolved_past(&mut self, run: &mut Run<'_>, step: &Chord<'_, f64>) -> Option<f64> {
        self.evaluate(run, step.t, step.y);
        self.samples.clone_from(&self.arguments);
        self.evaluate(run, step.t_new, step.y_new);
        let past = run.engine.hybrid().past()?;
        let times = self.conditions.iter().zip(self.samples.iter().zip(&self.arguments));
        let read = times.filter(|(it, _)| it.live && is_delayed(it));
        read.filter_map(|(_, (&from, &to))| past.resolved_share(from, to)).reduce(f64::min)
    }

    /// The words of a delayed value whose time lies ahead of `t`.
    pub fn read_ahead(&mut self, run: &mut Run<'_>, t: f64, y: &[f64]) -> Option<String> {
        self.evaluate(run, t, y);
        let mut times = self.conditions.iter().zip(&self.arguments);
        let ahead =
            times.position(|(it, &time)| it.live && is_delayed(it) && lies_ahead(time, t))?;
        Some(self.text(ahead))
    }
}
