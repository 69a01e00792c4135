//! Finding the first root of the conditions on states inside a step.
//!
//! Where [`forecast`](super::forecast) does not settle the matter, the arguments are sampled along the step's
//! polynomial, more finely wherever their curvature could hide a crossing. The first change is then narrowed down to the last bit by the Illinois variant of
//! false position. An excursion can still escape if it leaves no trace in the samples around it.

use super::{Run, Watcher};
use crate::driver::dense::Piece;
use crate::number::Plain;
use crate::step::corridor::{OFF_GRID, is_resolved};

/// The most samples that one search refines with, and the most halvings.
const BUDGET: usize = 600;
const DEPTH: usize = 45;
/// The most halvings that are made only because a condition has lately crossed at a faster pace.
const PACED_DEPTH: usize = 12;
/// The rounds of false position after which bisection takes over, as it must at a jump.
const SECANTS: usize = 16;
/// A root is located to this fraction of the step, if the times are that dense.
const FINEST: f64 = 1e-20;

/// A step with its exact end, and room for one state.
pub struct Path<'a, 'r> {
    pub run: &'a mut Run<'r>,
    pub piece: Piece<'a>,
    pub t_new: f64,
    pub y_new: &'a [f64],
    pub point: &'a mut [f64],
}

impl Path<'_, '_> {
    /// Puts the state at `t` in [`Self::point`].
    pub fn locate(&mut self, t: f64) {
        if t == self.t_new {
            self.point.copy_from_slice(self.y_new);
        } else {
            self.piece.at(t, self.point);
            for &(i, _) in &*self.run.engine.hybrid().floors() {
                self.point[i] = self.point[i].max(0.0);
            }
        }
    }
}

/// Two times with a root between them.
#[derive(Clone, Copy, Debug)]
pub struct Bracket {
    /// No condition calls for a change here.
    pub inside: f64,
    /// Some condition does.
    pub outside: f64,
}

impl Watcher {
    /// The first root from `from` to the end of the step.
    pub(super) fn first_root(&mut self, path: &mut Path<'_, '_>, from: f64) -> Option<Bracket> {
        let forecast = self.forecast(path, from);
        if forecast.is_complete {
            return forecast.root;
        }
        let roots = [forecast.root, self.first_sampled_root(path, from)];
        let distance = |root: &Bracket| (root.outside - from).abs();
        roots.into_iter().flatten().min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    fn first_sampled_root(&mut self, path: &mut Path<'_, '_>, from: f64) -> Option<Bracket> {
        self.samples.clear();
        let half = from + 0.5 * (path.t_new - from);
        let rows = [from, half, path.t_new].map(|t| self.sample(path, t));
        let [inside, outside] = self.first_change(path, rows, 0)?;
        Some(self.narrow(path, inside, outside))
    }

    /// The last root before `outside`, and no earlier than `from`.
    pub(super) fn last_root(
        &mut self,
        path: &mut Path<'_, '_>,
        from: f64,
        outside: f64,
    ) -> Bracket {
        self.samples.clear();
        let mut later = self.sample(path, outside);
        for halvings in (0..=PACED_DEPTH).rev() {
            let earlier = self.sample(path, outside + (from - outside) / f64::from(1 << halvings));
            if !self.has_changed(earlier) || halvings == 0 {
                return self.narrow(path, earlier, later);
            }
            later = earlier;
        }
        Bracket { inside: from, outside }
    }

    /// Evaluates what is scanned at `t`, which leaves it in `arguments`.
    pub(super) fn evaluate_scanned(&mut self, path: &mut Path<'_, '_>, t: f64) {
        if t == path.t_new && self.branches.surfaces.is_empty() {
            return self.evaluate(path.run, t, path.y_new);
        }
        path.locate(t);
        self.evaluate(path.run, t, path.point);
        if !self.branches.surfaces.is_empty() {
            let weights =
                path.run.engine.hybrid().sliding_weights(t, path.point).unwrap_or_default();
            for (j, surface) in self.branches.surfaces.iter().enumerate() {
                self.arguments[surface.switch] = weights.get(j).copied().unwrap_or(f64::NAN);
            }
        }
    }

    /// Adds a row of the time and each scanned value, and returns where it starts.
    pub(super) fn sample(&mut self, path: &mut Path<'_, '_>, t: f64) -> usize {
        self.evaluate_scanned(path, t);
        let row = self.samples.len();
        self.samples.push(t);
        for &i in &self.scanned {
            self.conditions[i].observe(self.arguments[i]);
            self.samples.push(self.arguments[i]);
        }
        row
    }

    pub(super) fn has_changed(&self, row: usize) -> bool {
        let mut values = self.scanned.iter().zip(&self.samples[row + 1..]);
        values.any(|(&i, &g)| self.conditions[i].is_outside(g))
    }

    /// Two rows around the first change between the outer two of three evenly spaced samples.
    fn first_change(
        &mut self,
        path: &mut Path<'_, '_>,
        [a, c, e]: [usize; 3],
        depth: usize,
    ) -> Option<[usize; 2]> {
        let mut between = |it: &mut Self, from: usize, to: usize, fraction: f64| {
            it.sample(path, it.samples[from] + fraction * (it.samples[to] - it.samples[from]))
        };
        let (b, d) = (between(self, a, c, 0.5), between(self, c, e, 0.5));
        let rows = [a, b, between(self, b, c, OFF_GRID), c, d, e];
        let spent = depth >= DEPTH || self.samples.len() > BUDGET * (1 + self.scanned.len());
        let is_clear = |(column, &i): (usize, &usize)| {
            // Samples of many periods can look smooth by chance.
            let (from, to) = (self.samples[a], self.samples[e]);
            let may_alias =
                depth < PACED_DEPTH && (to - from).abs() > self.conditions[i].longest_sampled(from);
            !may_alias && self.is_resolved(column, rows)
        };
        if spent || self.scanned.iter().enumerate().all(is_clear) {
            return rows
                .windows(2)
                .find(|pair| self.has_changed(pair[1]))
                .map(|pair| [pair[0], pair[1]]);
        }
        self.first_change(path, [a, b, c], depth + 1)
            .or_else(|| self.first_change(path, [c, d, e], depth + 1))
    }

    /// Whether the samples show all that a condition does.
    fn is_resolved(&self, column: usize, rows: [usize; 6]) -> bool {
        let all = rows.map(|row| self.samples[row + 1 + column]);
        if all.iter().any(|g| !g.is_finite()) {
            return all.iter().all(|g| !g.is_finite());
        }
        let condition = &self.conditions[self.scanned[column]];
        let margin = all.into_iter().fold(f64::INFINITY, |least, g| least.min(condition.margin(g)));
        is_resolved(Plain, all, margin)
    }

    /// Where between two rows the first condition would change if all were straight, as a fraction of
    /// the way. The values in the two rows are given these weights.
    fn false_position(&self, [inside, outside]: [usize; 2], weights: [f64; 2]) -> f64 {
        let fraction = |(column, &i): (usize, &usize)| {
            let [near, far] = [inside, outside].map(|row| self.samples[row + 1 + column]);
            let edge = self.conditions[i].edge(far);
            let (near, beyond) = (weights[0] * (near - edge), weights[1] * (far - edge));
            self.conditions[i].is_outside(far).then_some(near / (near - beyond))
        };
        self.scanned.iter().enumerate().filter_map(fraction).fold(f64::NAN, f64::min)
    }

    pub(super) fn narrow(
        &mut self,
        path: &mut Path<'_, '_>,
        inside: usize,
        outside: usize,
    ) -> Bracket {
        let (mut rows, mut weights, mut moved) = ([inside, outside], [1.0; 2], None);
        let finest = FINEST * path.piece.h.abs();
        // A trial keeps this far from both ends. It grows while false position asks for less.
        let mut least = finest.max(f64::EPSILON * self.samples[outside].abs());
        for round in 0.. {
            let [a, b] = rows.map(|row| self.samples[row]);
            let half = a + 0.5 * (b - a);
            if half == a || half == b || (b - a).abs() < finest {
                break;
            }
            let fraction = self.false_position(rows, weights);
            let margin = least / (b - a).abs();
            let mut t = half;
            if round < SECANTS && margin < 0.5 && fraction.is_finite() {
                t = a + fraction.clamp(margin, 1.0 - margin) * (b - a);
                least *= if (margin..1.0 - margin).contains(&fraction) { 1.0 } else { 4.0 };
            }
            let row = self.sample(path, t);
            let end = usize::from(self.has_changed(row));
            (rows[end], weights[end]) = (row, 1.0);
            if moved.replace(end) == Some(end) {
                weights[1 - end] *= 0.5;
            }
        }
        Bracket { inside: self.samples[rows[0]], outside: self.samples[rows[1]] }
    }
}
