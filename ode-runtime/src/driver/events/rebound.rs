//! Events that send the solution back the way it came.
//!
//! A root is located just beyond its limit, so a ball bounces from a rounding error below the floor.
//! Left so, `y == 0` would fire again on the way up, and a hop too small to see would let the ball fall
//! through. So after an event, a condition that is still on its limit takes the side to which its
//! derivatives now point.

use super::expansion::Trend;
use super::handler::Handler;
use super::instant::Instant;
use super::{Run, Watcher};
use crate::model::SwitchKind;
use crate::number::Term;
use alloc::vec::Vec;

/// Whether a rate differs from what it was at the same instant. However small the change, it is real,
/// unless algebraic states have been solved for again.
fn has_changed(run: &mut Run<'_>, before: f64, rate: Term) -> bool {
    let noise = if run.engine.hybrid().has_dependent_states() { rate.error } else { 0.0 };
    (rate.value - before).abs() > noise || rate.value.is_nan() != before.is_nan()
}

impl Watcher {
    /// The positions among the pins of the conditions of events that have crossed at this instant.
    fn crossed(&self, instant: &Instant<'_>) -> Vec<usize> {
        let has_crossed = |&k: &usize| {
            let condition = &self.conditions[instant.pinned[k].condition];
            instant.pinned[k].side != 0.0 && !condition.in_equations && !condition.is_sliding()
        };
        (0..instant.pinned.len()).filter(has_crossed).collect()
    }

    /// Notes how fast each of them is moving, before a switch or an event changes that.
    pub(super) fn note_rates(&mut self, run: &mut Run<'_>, instant: &mut Instant<'_>) {
        let crossed = self.crossed(instant);
        if !crossed.is_empty() {
            self.expansion.start(run, instant.origin(), self.conditions.len());
        }
        for k in crossed {
            instant.pinned[k].rate = self.expansion.term(run, instant.pinned[k].condition, 1).value;
        }
    }

    /// Notes which of them had to pass their limits for an event to fire. The other strict ones are
    /// kept on their limits until the events are over, since those may turn the solution.
    pub(super) fn postpone(&mut self, run: &mut Run<'_>, instant: &mut Instant<'_>) {
        let mut crossed = self.crossed(instant);
        crossed.retain(|&k| instant.pinned[k].is_strict() && !instant.pinned[k].has_moved);
        for k in crossed {
            let pin = &mut instant.pinned[k];
            pin.is_beyond = self.changed_by(run, pin.condition, pin.limit.on).any(Handler::holds);
            if !pin.is_beyond {
                instant.leaving.entry(pin.condition).or_insert(pin.limit.mode(pin.side));
                self.conditions[pin.condition].hold(pin.limit.on);
                self.publish(run);
                self.newly_true(run);
            }
        }
    }

    /// Puts back each strict one that a switch of the same instant keeps from passing its limit.
    pub(super) fn withdraw(&mut self, run: &mut Run<'_>, instant: &mut Instant<'_>) {
        let mut crossed = self.crossed(instant);
        crossed.retain(|&k| instant.pinned[k].is_strict() && !instant.pinned[k].has_moved);
        if crossed.is_empty() {
            return;
        }
        self.expansion.start(run, instant.origin(), self.conditions.len());
        for k in crossed {
            let pin = &mut instant.pinned[k];
            let rate = self.expansion.term(run, pin.condition, 1);
            if has_changed(run, pin.rate, rate)
                && !self.expansion.trend(run, pin.condition).is_towards(pin.side)
            {
                self.conditions[pin.condition].hold(pin.limit.on);
                pin.side = 0.0;
            }
        }
        self.publish(run);
    }

    /// Puts back each of them that the events have turned, and returns the events that this sets off.
    pub(super) fn rebound(&mut self, run: &mut Run<'_>, instant: &mut Instant<'_>) -> Vec<usize> {
        let crossed = self.crossed(instant);
        if !crossed.is_empty() {
            self.expansion.start(run, instant.origin(), self.conditions.len());
        }
        let mut turned = Vec::new();
        for k in crossed {
            let pin = &mut instant.pinned[k];
            let (i, limit) = (pin.condition, pin.limit);
            let g = self.expansion.term(run, i, 0);
            if pin.has_moved
                && (g.value - limit.value).abs() > g.error + (pin.value - limit.value).abs()
            {
                continue;
            }
            let rate = self.expansion.term(run, i, 1);
            let before = core::mem::replace(&mut pin.rate, rate.value);
            if !has_changed(run, before, rate) {
                continue;
            }
            let is_strict = pin.is_strict();
            let goes_back = match self.expansion.trend(run, i) {
                Trend::Moves { sign, .. } if sign != pin.side => true,
                // The step crossed where the equations did not, and the event has turned them to cross.
                Trend::Moves { order: 1, .. } => before * pin.side < 0.0,
                // Halted, but pushed on. This is the end of ever smaller bounces, and fires as they do.
                Trend::Moves { .. } => is_strict || self.conditions[i].kind == SwitchKind::Crossing,
                Trend::Rests | Trend::Undefined => {
                    self.conditions[i].flat = true;
                    is_strict && !pin.is_beyond
                }
            };
            if goes_back {
                self.evaluate(run, instant.t, instant.y);
                (pin.value, pin.has_moved) = (self.arguments[i], false);
                instant.leaving.remove(&i);
                turned.push((is_strict, i, limit.mode(-pin.side)));
            }
        }

        // A strict condition never truly changed, so putting it back sets nothing off.
        let mut firing = Vec::new();
        for strict in
            [true, false].into_iter().filter(|strict| turned.iter().any(|it| it.0 == *strict))
        {
            turned
                .iter()
                .filter(|it| it.0 == strict)
                .for_each(|&(_, i, mode)| self.conditions[i].hold(mode));
            self.publish(run);
            let newly_true = self.newly_true(run);
            firing.extend(newly_true.into_iter().filter(|_| !strict));
        }
        firing
    }
}
