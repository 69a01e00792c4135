//! Looking ahead for the next change of a condition on time alone.
//!
//! Interval arithmetic proves that no mode changes over a stretch of time, and a stretch that it
//! cannot clear is halved. So no pulse is missed, however narrow.

use super::condition::Condition;
use super::instant::Root;
use super::{Handler, Run, Watcher};
use crate::number::Interval;
use alloc::vec::Vec;

/// The most stretches to examine in one search. Conditions that are still unclear then, such as
/// `sin(t)^2 + cos(t)^2 > 1`, are scanned like those on states.
const BUDGET: usize = 20_000;
/// The most stretches in one search that are divided at a guess, and not in the middle.
const GUESSES: usize = 8;
/// The most alarms that are passed in a row without a stop. The limit on steps thus bounds those too.
const SILENT_ALARMS: usize = 8;
/// How far past the start conditions on time alone are judged, if the next number is nearer.
const NUDGE: f64 = 1e-100;

/// What is known of the time ahead.
#[derive(Clone, Copy, Debug)]
pub enum Ahead {
    Unknown,
    /// No mode changes up to this time.
    Clear(f64),
    /// The solver must stop at `t`; the new modes are those of `after`, the same or the next number.
    Alarm {
        t: f64,
        after: f64,
    },
    /// The modes are already those of an alarm at this time, and only the blocks that it sets off have to wait for it.
    Firing(f64),
}

/// The vectors of a search, which are kept to save allocating them.
#[derive(Clone, Default)]
pub struct Search {
    bounds: Vec<Interval>,
    ends: Vec<f64>,
}

/// The number half way between two others by count, so that 64 halvings leave neighbours.
fn middle(a: f64, b: f64) -> f64 {
    let rank = |x: f64| x.abs().to_bits().cast_signed() * if x < 0.0 { -1 } else { 1 };
    let middle = i64::midpoint(rank(a), rank(b));
    f64::from_bits(middle.unsigned_abs()).copysign(middle as f64)
}

/// The time at which a solve that starts at `t` judges its conditions on time alone.
pub fn just_after(t: f64, direction: f64) -> f64 {
    let next = if direction > 0.0 { t.next_up() } else { t.next_down() };
    if (next - t).abs() < NUDGE { t + direction * NUDGE } else { next }
}

impl Watcher {
    /// The first time from `t` to `end` at which the solver must stop.
    pub fn next_stop(&mut self, run: &mut Run<'_>, t: f64, y: &mut [f64], end: f64) -> f64 {
        self.end = end;
        let direction = self.direction;
        let nearer = |a: f64, b: f64| if (a - b) * direction > 0.0 { b } else { a };
        let listed = self.handlers.iter().filter_map(Handler::next_time).fold(end, nearer);
        let mut settled_until = None;
        for passed in 0.. {
            self.look_ahead(run, t, end, settled_until);
            match self.ahead {
                Ahead::Alarm { t: alarm, after } => {
                    let is_first = alarm != listed && nearer(alarm, listed) == alarm;
                    if !(is_first
                        && passed < SILENT_ALARMS
                        && self.settle_ahead(run, alarm, after, y))
                    {
                        return nearer(listed, alarm);
                    }
                    settled_until = Some(alarm);
                }
                Ahead::Firing(time) => return time,
                Ahead::Unknown | Ahead::Clear(_) => break,
            }
        }
        listed
    }

    /// Extends what is known of the time ahead of `t`, up to the first alarm or to `end`.
    #[inline]
    fn look_ahead(&mut self, run: &mut Run<'_>, t: f64, end: f64, settled_until: Option<f64>) {
        let direction = self.direction;
        let before = |a: f64, b: f64| (b - a) * direction > 0.0;
        let from = match self.ahead {
            Ahead::Unknown => Some(if before(self.clock, t) { t } else { self.clock }),
            Ahead::Clear(until) => Some(until),
            Ahead::Alarm { .. } | Ahead::Firing(_) => None,
        };
        if let Some(from) = from.filter(|&from| before(from, end)) {
            self.ahead = self.search(run, from, end);
            // A condition that the search has given up on cannot be scanned before the time that its mode is for.
            if let Some(time) = settled_until.filter(|_| self.scans()) {
                self.conditions.iter_mut().for_each(Condition::return_to_clock);
                self.update_scanned();
                self.ahead = Ahead::Firing(time);
            }
        }
    }

    /// Whether a timed condition changes at `t`, or `t` is listed.
    pub fn is_due(&self, t: f64) -> bool {
        matches!(self.ahead, Ahead::Alarm { t: alarm, .. } | Ahead::Firing(alarm) if alarm == t)
            || self.handlers.iter().any(|handler| handler.next_time() == Some(t))
    }

    /// The timed conditions that change at the alarm at `t`. Those without effect are among them, since
    /// another may give them one.
    pub(super) fn due_on_time(
        &mut self,
        run: &mut Run<'_>,
        t: f64,
        after: f64,
        y: &[f64],
    ) -> Vec<Root> {
        if self.conditions.iter().any(|it| it.timed && !it.live) {
            self.evaluate(run, just_after(t, -self.direction), y);
            let conditions = self.conditions.iter_mut().zip(&self.arguments);
            conditions.filter(|(it, _)| it.timed && !it.live).for_each(|(it, &g)| it.follow(g));
            self.publish(run);
        }
        self.evaluate(run, after, y);
        let is_due = |&i: &usize| {
            self.conditions[i].timed && self.conditions[i].is_outside(self.arguments[i])
        };
        (0..self.switches).filter(is_due).map(|condition| Root::new(condition, 0.0)).collect()
    }

    fn search(&mut self, run: &mut Run<'_>, from: f64, end: f64) -> Ahead {
        if !self.conditions.iter().any(|condition| condition.timed && condition.live) {
            return Ahead::Clear(end);
        }
        let mut room = core::mem::take(&mut self.search);
        room.bounds.resize(2 * self.switches, Interval::point(0.0));
        room.ends.clear();
        let (bounds, other) = room.bounds.split_at_mut(self.switches);
        let ahead = self.bisect(run, [from, end], &mut room.ends, [bounds, other]);
        self.search = room;
        ahead
    }

    /// `ends` holds the ends of the stretches that are still to be examined, the nearest last.
    fn bisect(
        &mut self,
        run: &mut Run<'_>,
        [mut from, end]: [f64; 2],
        ends: &mut Vec<f64>,
        [bounds, other]: [&mut [Interval]; 2],
    ) -> Ahead {
        let (mut examined, mut guesses) = (0, GUESSES);
        ends.push(end);
        // An argument that is exactly on its limit, as that of `==` is when it holds, most likely leaves it at once.
        let is_on_limit =
            |it: &Condition| it.timed && it.live && it.admitted()[0] == it.admitted()[1];
        if self.conditions.iter().any(is_on_limit) {
            ends.push(if self.direction > 0.0 { from.next_up() } else { from.next_down() });
        }
        while let Some(&to) = ends.last() {
            examined += 1;
            let half = middle(from, to);
            let neighbours = half == from || half == to;
            let stretch = if neighbours { Interval::point(to) } else { Interval::hull([from, to]) };
            run.engine.hybrid().bound_arguments(stretch, bounds);
            let mut clear = true;
            let mut given_up = false;
            for (condition, bound) in
                self.conditions.iter_mut().zip(&*bounds).filter(|(it, _)| it.timed && it.live)
            {
                let steady = condition.has_mode(bound.low) && condition.has_mode(bound.high);
                condition.timed = bound.is_known() && (steady || examined < BUDGET);
                clear &= steady || !condition.timed;
                given_up |= !condition.timed;
            }
            if given_up {
                self.update_scanned();
            }
            if clear {
                from = to;
                ends.pop();
            } else if neighbours {
                let t = if self.on_edge(run, from, bounds, other) { from } else { to };
                let beyond = if t == end { self.past_end(run, end, bounds) } else { None };
                return Ahead::Alarm { t, after: beyond.unwrap_or(to) };
            } else if guesses > 0
                && let Some(around) = self.guess(run, [from, to], bounds, other)
            {
                guesses -= 1;
                ends.extend(around.into_iter().flatten());
            } else {
                ends.push(half);
            }
        }
        let beyond = self.past_end(run, end, bounds);
        beyond.map_or(Ahead::Clear(end), |after| Ahead::Alarm { t: end, after })
    }

    /// Times inside a stretch, just after and just before the first change that straight lines through its ends give.
    /// Most arguments are straight, so that this saves some sixty halvings. It proves nothing.
    fn guess(
        &self,
        run: &mut Run<'_>,
        [from, to]: [f64; 2],
        bounds: &mut [Interval],
        later: &mut [Interval],
    ) -> Option<[Option<f64>; 2]> {
        let is_narrow = (to - from).abs() < 16.0 * f64::EPSILON * from.abs();
        if is_narrow {
            return None;
        }
        run.engine.hybrid().bound_arguments(Interval::point(from), bounds);
        run.engine.hybrid().bound_arguments(Interval::point(to), later);
        let lines = self.conditions.iter().zip(bounds.iter().zip(&*later));
        let changing =
            lines.filter(|(it, (_, last))| it.timed && it.live && it.is_outside(last.low));
        let fractions = changing
            .map(|(it, (first, last))| (it.edge(last.low) - first.low) / (last.low - first.low));
        let t = from + fractions.reduce(f64::min)? * (to - from);
        let margin = self.direction * 1.5 * f64::EPSILON * t.abs();
        let is_inside =
            |t: f64| (t - from) * self.direction > 0.0 && (to - t) * self.direction > 0.0;
        let around = [t + margin, t - margin].map(|t| is_inside(t).then_some(t));
        around.iter().any(Option::is_some).then_some(around)
    }

    /// The time just after `end`, if a mode has changed by then. A solve that starts at `end` takes
    /// that as past, so its event has to fire in this one.
    fn past_end(&self, run: &mut Run<'_>, end: f64, bounds: &mut [Interval]) -> Option<f64> {
        if run.engine.hybrid().shape().whens == 0 {
            return None;
        }
        let after = just_after(end, self.direction);
        run.engine.hybrid().bound_arguments(Interval::point(after), bounds);
        let changes = self.conditions.iter().zip(&*bounds).any(|(it, g)| {
            it.timed && it.live && g.is_known() && g.low.is_finite() && it.is_outside(g.low)
        });
        changes.then_some(after)
    }

    /// Whether an argument that is about to change its mode is exactly on its limit at `t`, as that of
    /// `t > 10` is at 10.
    fn on_edge(&self, run: &mut Run<'_>, t: f64, after: &[Interval], now: &mut [Interval]) -> bool {
        run.engine.hybrid().bound_arguments(Interval::point(t), now);
        let conditions = self.conditions.iter().zip(now.iter().zip(after));
        conditions.filter(|(it, _)| it.timed && it.live).any(|(it, (now, after))| {
            it.is_outside(after.low) && it.kind.limits(it.mode).contains(&now.low)
        })
    }
}
