//! How far two solutions of one problem are apart.

use crate::ivp::Solution;
use crate::model::State;
use alloc::vec;
use alloc::vec::Vec;

/// The largest magnitude of each state over the first `count` points.
pub fn magnitudes<S: State>(solution: &Solution<S>, count: usize) -> Vec<f64> {
    let mut largest = vec![0.0; solution.values.len() / solution.times.len()];
    let reached = solution.times[count.clamp(1, solution.times.len()) - 1];
    let events = solution.events.iter().filter(|event| has_passed(solution, event.t, reached));
    let before: Vec<Vec<f64>> = events.map(|event| event.before.to_values()).collect();
    for row in solution.rows().take(count).chain(before.iter().map(Vec::as_slice)) {
        largest.iter_mut().zip(row).for_each(|(largest, y)| *largest = y.abs().max(*largest));
    }
    largest
}

fn has_passed<S>(solution: &Solution<S>, time: f64, present: f64) -> bool {
    (present - time) * (solution.span.1 - solution.span.0) >= 0.0
}

/// Compares a tighter solution with a looser one, point by point.
struct Comparison<'a, S> {
    coarse: &'a Solution<S>,
    fine: &'a Solution<S>,
    sizes: Vec<f64>,
    /// The fraction of a state's size by which they may differ, and by which of the span the times of their jumps.
    allowed: f64,
    /// The differences at the last point, and room for a state.
    gaps: Vec<f64>,
    other: Vec<f64>,
}

impl<'a, S: State> Comparison<'a, S> {
    fn new(coarse: &'a Solution<S>, fine: &'a Solution<S>, sizes: Vec<f64>, allowed: f64) -> Self {
        Self { coarse, fine, gaps: sizes.clone(), other: sizes.clone(), sizes, allowed }
    }

    /// The largest difference of two states relative to their sizes, and the state that has it.
    fn between(&mut self, points: [(&Solution<S>, f64); 2]) -> (f64, usize) {
        let [(first, t), (second, other)] = points;
        if first.write_at(t, &mut self.gaps).and(second.write_at(other, &mut self.other)).is_err() {
            return (f64::INFINITY, 0);
        }
        let mut worst = (0.0, 0);
        for (i, gap) in self.gaps.iter_mut().enumerate() {
            *gap = (*gap - self.other[i]).abs();
            if *gap > worst.0 * self.sizes[i] || gap.is_nan() {
                worst = ((*gap / self.sizes[i]).min(f64::MAX), i);
            }
        }
        worst
    }

    /// The same at the time `t`. At a jump or a stop, the two may differ in when that happens.
    fn at(&mut self, t: f64) -> (f64, usize) {
        let (coarse, fine) = (self.coarse, self.fine);
        let (start, end) = fine.span;
        let slack = self.allowed * (end - start);
        if fine.stopped && t == end {
            let is_on_time = coarse.stopped && (coarse.span.1 - end).abs() <= slack.abs();
            let found = self.between([(fine, end), (coarse, coarse.span.1)]);
            return if is_on_time { found } else { (f64::INFINITY, found.1) };
        }
        let found = self.between([(fine, t), (coarse, t)]);
        if found.0 <= self.allowed {
            return found;
        }
        let before = if end < start { t.next_up() } else { t.next_down() };
        let jumps = t != start && self.between([(fine, t), (fine, before)]).0 > self.allowed;
        // The shortest wait that lets the other jump too is the least likely to meet a further one.
        let waits = (0..4).rev().map(|k| slack / f64::from(1 << (4 * k))).filter(|_| jumps);
        for later in waits.map(|wait| t + wait).filter(|&later| has_passed(fine, later, end)) {
            let found = self.between([(fine, later), (coarse, later)]);
            if found.0 <= self.allowed {
                return found;
            }
        }
        self.between([(fine, t), (coarse, t)])
    }

    /// The time of the first event on whose source or time the two do not agree, up to the end of the tighter.
    fn first_disputed_event(&self) -> Option<f64> {
        let (start, end) = self.fine.span;
        let slack = self.allowed * (end - start);
        // Events that are as close as that may come in either order, or either side of the end.
        let disputed = |own: &Solution<S>, other: &Solution<S>| {
            let mut counted =
                own.events.iter().take_while(|it| has_passed(self.fine, it.t + slack, end));
            let is_matched = |event: &crate::Event<S>| {
                let first = other
                    .events
                    .partition_point(|it| !has_passed(self.fine, event.t - slack, it.t));
                let mut near = other.events[first..]
                    .iter()
                    .take_while(|it| (it.t - event.t).abs() <= slack.abs());
                near.any(|it| it.source == event.source)
            };
            counted.find(|event| !is_matched(event)).map(|event| event.t)
        };
        let times =
            disputed(self.fine, self.coarse).into_iter().chain(disputed(self.coarse, self.fine));
        times.reduce(|x, y| if has_passed(self.fine, x, y) { x } else { y })
    }
}

pub struct Difference {
    /// The largest for each state.
    pub errors: Vec<f64>,
    /// The largest of those, relative to its state's magnitude.
    pub largest: f64,
}

impl Difference {
    /// At those of the `times` that `fine` reaches, and where it stops.
    pub fn at<S: State>(
        coarse: &Solution<S>,
        fine: &Solution<S>,
        times: &[f64],
        allowed: f64,
    ) -> Self {
        let mut comparison = Comparison::new(coarse, fine, magnitudes(fine, usize::MAX), allowed);
        let (mut errors, mut largest) = (vec![0.0; comparison.sizes.len()], 0.0);
        let reached = times.iter().copied().filter(|&t| has_passed(fine, t, fine.span.1));
        for t in reached.chain(fine.stopped.then_some(fine.span.1)) {
            largest = comparison.at(t).0.max(largest);
            errors
                .iter_mut()
                .zip(&comparison.gaps)
                .for_each(|(error, gap)| *error = gap.max(*error));
        }
        if comparison.first_disputed_event().is_some() {
            largest = largest.max(2.0 * allowed);
        }
        Self { errors, largest }
    }
}

/// The last time of `fine` up to which the two agree, and the state that parts first. It is before any `limit`.
pub fn agreed_until<S: State>(
    coarse: &Solution<S>,
    fine: &Solution<S>,
    allowed: f64,
    limit: Option<(f64, usize)>,
) -> (f64, usize) {
    let (mut count, mut worst) = (fine.times.len(), limit.map_or(0, |limit| limit.1));
    let disputed = Comparison::new(coarse, fine, Vec::new(), allowed).first_disputed_event();
    for time in disputed.into_iter().chain(limit.map(|limit| limit.0)) {
        count = count.min(fine.times.partition_point(|&t| !has_passed(fine, time, t)));
    }
    // The magnitudes are those of the part that is kept, so they may shrink with it.
    loop {
        let mut comparison = Comparison::new(coarse, fine, magnitudes(fine, count), allowed);
        let gaps = fine.times[..count].iter().map(|&t| comparison.at(t));
        match gaps.enumerate().find(|(_, gap)| gap.0 > allowed) {
            Some((point, (_, state))) => (count, worst) = (point, state),
            None => return (fine.times[count.max(1) - 1], worst),
        }
    }
}
