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
    /// motion has begun or ended.
    pub(super) fn mark_breakpoint(
        &mut self,
        run: &mut Run<'_>,
        instant: &mut Instant<'_>,
        slides_anew: bool,
    ) {
        let model = run.engine.hybrid();
        // An algebraic state jumps with its equation, where a differential one only bends.
        let of_switch = usize::from(!model.has_dependent_states());
        let Some(past) = model.past() else { return };
        let changed = self.conditions.iter().zip(&instant.modes);
        let changed =
            changed.filter(|(it, before)| it.in_equations && it.mode.to_bits() != before.to_bits());
        let orders = changed.filter_map(|(it, &before)| match is_delayed(it) {
            true => past.order_between([before, it.mode]).map(|order| order + 1),
            false => Some(of_switch),
        });
        let order = orders
            .chain(instant.outcome.jumped.then_some(0))
            .chain(slides_anew.then_some(of_switch))
            .min();
        let Some(order) = order.filter(|&order| order <= self.deepest_order()) else { return };
        past.mark(instant.t, order, instant.y);
        let kind = SwitchKind::Segments(past.breakpoints());
        for condition in self.conditions.iter_mut().filter(|it| is_delayed(it)) {
            let was_last = condition.admitted()[1] >= f64::MAX && condition.status == Status::Held;
            condition.kind = kind.clone();
            if was_last {
                condition.hold(condition.mode);
            }
        }
        self.ahead = Ahead::Unknown;
        // A lag of zero is past the new breakpoint already.
        self.publish(run);
        self.classify(run, instant);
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
