//! Roots that coincide.
//!
//! Conditions that cross within the rounding of the time are settled together. For sensitivities that
//! is not enough, if a parameter would move the roots apart: the derivatives then exist only if the
//! order of the roots does not matter.

use super::condition::Status;
use super::instant::{Arrival, Outcome, ROUNDING, Root};
use super::{Run, Watcher};
use crate::driver::engine::Departure;
use crate::error::{Error, ErrorKind};
use alloc::vec::Vec;

/// Two orders of events agree if their results differ by less than this fraction, or by the tolerance.
const AGREEMENT: f64 = 1e-6;

impl Watcher {
    /// Adds the conditions on states that would cross within the rounding of the time. Those without effect
    /// are among them, since another may give them one.
    pub(super) fn add_ties(
        &mut self,
        run: &mut Run<'_>,
        t: f64,
        y: &mut [f64],
        arrival: &Arrival<'_>,
        roots: &mut Vec<Root>,
    ) {
        let is_candidate = |&i: &usize| {
            let condition = &self.conditions[i];
            let is_root = roots.binary_search_by_key(&i, |root| root.condition).is_ok();
            !condition.time_only && condition.status == Status::Held && !is_root
        };
        let candidates: Vec<usize> = (0..self.conditions.len()).filter(is_candidate).collect();
        if candidates.is_empty() {
            return;
        }
        let instant = self.instant(run, t, y, arrival, &[]);
        self.expansion.start(run, instant.origin(), self.conditions.len());
        for i in candidates {
            let (condition, g) = (&mut self.conditions[i], self.expansion.term(run, i, 0));
            if !condition.live {
                condition.follow(g.value);
            }
            let limit = condition.limit_near(g.value);
            let distance = (g.value - limit.value).abs();
            let is_near = distance <= g.error + ROUNDING * condition.range() && g.error.is_finite();
            if !is_near || condition.live && !condition.has_left_limit(g.error) {
                continue;
            }
            let rate = self.expansion.term(run, i, 1);
            let side = rate.value.signum();
            let reach = g.error + (rate.value * ROUNDING * t / arrival.h).abs();
            let is_ahead = condition.mode == limit.mode(-side) || !condition.live;
            if is_ahead && rate.is_significant() && distance <= reach {
                condition.hold(limit.mode(-side));
                roots.push(Root { error: reach, ..Root::new(i, side) });
            }
        }
        roots.sort_by_key(|root| root.condition);
    }

    /// Settles `roots` together; or, if the engine tells them apart, one set after another.
    pub(super) fn resolve_ties(
        &mut self,
        run: &mut Run<'_>,
        t: f64,
        y: &mut [f64],
        arrival: &Arrival<'_>,
        roots: &[Root],
    ) -> Result<Outcome, Error> {
        let mut sets = Vec::new();
        if roots.len() > 1 {
            let departure =
                Departure { t, triggers: &self.triggers(roots), inside: arrival.inside };
            let numbers = run.engine.separate(&departure, y);
            for (&root, number) in roots.iter().zip(numbers) {
                sets.resize(sets.len().max(number + 1), Vec::new());
                sets[number].push(root);
            }
        }
        if sets.len() < 2 {
            return self.resolve(run, t, y, arrival, [roots, &[]]);
        }

        let (mut reversed, record) = (y.to_vec(), run.record.take());
        let reverse: Vec<Vec<Root>> = sets.iter().rev().cloned().collect();
        let other = self.clone().resolve_in_turn(run, t, &mut reversed, arrival, &reverse);
        run.record = record;
        run.engine.take_back();
        run.engine.hold_discrete(y);
        self.publish(run);
        let outcome = self.resolve_in_turn(run, t, y, arrival, &sets)?;
        let agrees = |i: usize| {
            (y[i] - reversed[i]).abs() <= AGREEMENT * y[i].abs() + run.control.tolerance(i, y[i])
        };
        match (outcome, other) {
            (Some(outcome), Ok(Some(_))) if (0..y.len()).all(agrees) => Ok(outcome),
            _ => {
                let conditions = [0, 1].map(|set| self.text(sets[set][0].condition));
                Err(run.failure(t, ErrorKind::Simultaneous { conditions }))
            }
        }
    }

    /// Settles one set of roots after another; `None` if one takes a later one off its limit.
    fn resolve_in_turn(
        &mut self,
        run: &mut Run<'_>,
        t: f64,
        y: &mut [f64],
        arrival: &Arrival<'_>,
        sets: &[Vec<Root>],
    ) -> Result<Option<Outcome>, Error> {
        self.evaluate(run, t, y);
        let arguments = self.arguments.clone();
        let mut outcome = Outcome::default();
        for (number, roots) in sets.iter().enumerate() {
            self.evaluate(run, t, y);
            let has_moved = |root: &Root| {
                (self.arguments[root.condition] - arguments[root.condition]).abs() > root.error
            };
            if roots.iter().any(has_moved) {
                return Ok(None);
            }
            // Only the first set can look back at the state before the instant.
            let arrival = Arrival { inside: arrival.inside.filter(|_| number == 0), ..*arrival };
            outcome = outcome.and(self.resolve(
                run,
                t,
                y,
                &arrival,
                [roots, &sets[number + 1..].concat()],
            )?);
        }
        Ok(Some(outcome))
    }
}
