//! Finding the roots of conditions on states inside a step.
//!
//! The arguments are sampled along the step's polynomial, more finely wherever their curvature could
//! hide a crossing, and the first change is bisected to the last bit. An excursion can still escape
//! if it leaves no trace in the samples around it.

use super::{Outcome, Run, Signal, Watcher};
use crate::driver::dense::Piece;
use crate::error::{Error, ErrorKind};

/// The most samples that one search refines with, and the most halvings.
const BUDGET: usize = 600;
const DEPTH: usize = 45;
/// The most halvings that are made only because a signal has lately crossed at a faster pace.
const PACED_DEPTH: usize = 12;
/// Where a sample off the even grid lies between its neighbours; it exposes aliasing.
const OFF_GRID: f64 = 0.527_864;

/// What happened inside a step.
#[derive(Default)]
pub struct Walk {
    /// Where an event or a switch cut the step short, and what came of it.
    pub interrupted: Option<(f64, Result<Outcome, Error>)>,
    /// A mode changes exactly at the end, and has been left to the caller.
    pub root_at_end: bool,
    pub roots: usize,
}

/// A step with its exact end, and room for one state.
struct Path<'a, 'run> {
    run: &'a mut Run<'run>,
    piece: Piece<'a>,
    end: (f64, &'a [f64]),
    point: &'a mut [f64],
}

impl Path<'_, '_> {
    fn locate(&mut self, t: f64) {
        if t == self.end.0 {
            self.point.copy_from_slice(self.end.1);
        } else {
            self.piece.at(t, self.point);
            for &(i, _) in &*self.run.engine.hybrid().floors() {
                self.point[i] = self.point[i].max(0.0);
            }
        }
    }
}

impl Signal {
    /// Whether its latest crossings were much closer together than these two times. Samples of many
    /// periods can look smooth by chance.
    fn outpaces(&self, [from, to]: [f64; 2]) -> bool {
        self.gap > 0.0 && (to - from).abs() > 4.0 * self.gap.max((from - self.crossed_at).abs())
    }
}

impl Watcher {
    /// Goes through the roots of a step that ends in `y` at `t_new`, until one interrupts it. Then
    /// `y` is the state after that.
    pub fn walk(
        &mut self,
        run: &mut Run<'_>,
        piece: Piece<'_>,
        t_new: f64,
        y: &mut [f64],
        point: &mut [f64],
    ) -> Walk {
        let (mut walk, mut from) = (Walk::default(), piece.t);
        if !self.scans() {
            return walk;
        }
        let mut path = Path { run, piece, end: (t_new, y), point };
        while let Some(root) = self.first_root(&mut path, from) {
            if root == t_new {
                return Walk { root_at_end: true, ..walk };
            }
            path.locate(root);
            walk.roots += 1;
            let limit = path.run.options.step_limit();
            let outcome = if walk.roots > limit {
                Err(path.run.failure(root, ErrorKind::StepLimit { limit }))
            } else {
                self.settle(path.run, root, path.point, piece.h)
            };
            if !outcome.as_ref().is_ok_and(|outcome| *outcome == Outcome::default()) {
                y.copy_from_slice(point);
                return Walk { interrupted: Some((root, outcome)), ..walk };
            }
            from = root;
        }
        self.arguments.copy_from_slice(&self.samples[1..=self.signals.len()]);
        self.tighten();
        walk
    }

    fn first_root(&mut self, path: &mut Path<'_, '_>, from: f64) -> Option<f64> {
        self.samples.clear();
        // The end comes first, where `walk` finds it again.
        let (end, half) = (path.end.0, from + 0.5 * (path.end.0 - from));
        let [last, first, middle] = [end, from, half].map(|t| self.sample(path, t));
        let (mut inside, mut outside) = self.bracket(path, [first, middle, last], 0)?;
        loop {
            let half = inside + 0.5 * (outside - inside);
            if half == inside
                || half == outside
                || (outside - inside).abs() < 1e-20 * path.piece.h.abs()
            {
                return Some(outside);
            }
            self.samples.clear();
            let row = self.sample(path, half);
            *if self.changed(row) { &mut outside } else { &mut inside } = half;
        }
    }

    /// Evaluates the arguments at `t`, and returns where their row starts.
    fn sample(&mut self, path: &mut Path<'_, '_>, t: f64) -> usize {
        path.locate(t);
        self.evaluate(path.run, t, path.point);
        self.note_returns();
        let row = self.samples.len();
        self.samples.push(t);
        self.samples.extend_from_slice(&self.arguments);
        row
    }

    fn changed(&self, row: usize) -> bool {
        let mut signals = self.signals.iter().zip(&self.modes).zip(&self.samples[row + 1..]);
        signals.any(|((signal, &mode), &g)| !signal.timed && signal.differs(mode, g))
    }

    /// Two times around the first change between the outer two of three evenly spaced samples.
    fn bracket(
        &mut self,
        path: &mut Path<'_, '_>,
        [a, c, e]: [usize; 3],
        depth: usize,
    ) -> Option<(f64, f64)> {
        let mut between = |it: &mut Self, from: usize, to: usize, fraction: f64| {
            it.sample(path, it.samples[from] + fraction * (it.samples[to] - it.samples[from]))
        };
        let (b, d) = (between(self, a, c, 0.5), between(self, c, e, 0.5));
        let odd = between(self, b, c, OFF_GRID);
        let rows = [a, b, odd, c, d, e];
        let spent = depth >= DEPTH || self.samples.len() > BUDGET * (1 + self.signals.len());
        let ends = [a, e].map(|row| self.samples[row]);
        let clear = |i: usize| {
            let signal = &self.signals[i];
            signal.timed
                || (depth >= PACED_DEPTH || !signal.outpaces(ends)) && self.resolved(i, rows)
        };
        if spent || (0..self.signals.len()).all(clear) {
            let pair = rows.windows(2).find(|pair| self.changed(pair[1]))?;
            return Some((self.samples[pair[0]], self.samples[pair[1]]));
        }
        self.bracket(path, [a, b, c], depth + 1)
            .or_else(|| self.bracket(path, [c, d, e], depth + 1))
    }

    /// Whether the samples show all that a signal does: it is nearly straight, or bends by less than
    /// its distance from a change.
    fn resolved(&self, signal: usize, rows: [usize; 6]) -> bool {
        let all @ [a, b, odd, c, d, e] = rows.map(|row| self.samples[row + 1 + signal]);
        if all.iter().any(|g| !g.is_finite()) {
            return all.iter().all(|g| !g.is_finite());
        }
        let bends = [
            a - 2.0 * b + c,
            b - 2.0 * c + d,
            c - 2.0 * d + e,
            8.0 * (b + OFF_GRID * (c - b) - odd),
        ];
        let bend = bends.into_iter().fold(0.0, |bend: f64, x| bend.max(x.abs()));
        let (low, high) = self.signals[signal].kind().bounds(self.modes[signal]);
        let distance =
            all.into_iter().fold(f64::INFINITY, |least, g| least.min(g - low).min(high - g));
        16.0 * bend <= (e - a).abs() || bend <= distance
    }
}
