//! Turns a solution into polylines that are true to it within a fraction of a pixel.

use super::axis::{Axis, Scale};
use super::data::Flattened;
use super::figure::Point;
use crate::driver::dense::Piece;
use crate::driver::record::Event;
use alloc::vec::Vec;

/// How far a line may stray from the curve, as a fraction of the axes.
const STRAY: f64 = 2e-4;
const HALVINGS: usize = 14;
/// The first look divides each step so that there are about this many parts in all, within limits.
const PARTS: usize = 2000;
const PARTS_OF_A_STEP: (usize, usize) = (1, 16);
/// Lines are simplified this many points at a time, which bounds the work.
const STRETCH: usize = 512;

/// What an axis shows: a number of the flat state, or with `None` the independent variable.
pub type Channel = Option<usize>;

/// A solution seen through a pair of axes.
pub struct Tracer<'a> {
    solution: &'a dyn Flattened,
    pieces: Vec<(Piece<'a>, f64)>,
    pub events: Vec<Event<Vec<f64>>>,
    dim: usize,
    scales: [Scale; 2],
    /// The scale of time, and the least time that it shows.
    clock: (Scale, f64),
}

impl<'a> Tracer<'a> {
    /// `timed` says that the horizontal axis is the independent variable.
    pub fn new(solution: &'a dyn Flattened, scales: [Scale; 2], timed: bool) -> Self {
        let ((times, values), pieces) = (solution.points(), solution.pieces());
        let mut clock = (Scale::Linear, f64::NEG_INFINITY);
        if timed && scales[0] == Scale::Log {
            let ends = pieces.iter().flat_map(|(piece, end)| [piece.t, *end]);
            let least = ends.clone().filter(|&t| t > 0.0).fold(f64::INFINITY, f64::min);
            let from_zero = ends.clone().any(|t| t <= 0.0);
            let two_decades = 0.01 * ends.fold(0.0, f64::max);
            let least = if from_zero { least.min(two_decades) } else { least };
            clock = (Scale::Log, least.max(f64::MIN_POSITIVE));
        }
        let (events, dim) = (solution.flat_events(), values.len() / times.len());
        Self { solution, pieces, events, dim, scales, clock }
    }

    /// Whether there is dense output to follow.
    pub fn is_dense(&self) -> bool {
        !self.pieces.is_empty()
    }

    /// Where the flat state `y` at the time `t` is drawn.
    pub fn place(&self, channels: [Channel; 2], t: f64, y: &[f64]) -> Point {
        [0, 1].map(|k| self.scales[k].place(channels[k].map_or(t, |cell| y[cell])))
    }

    /// The solution's own points.
    pub fn points(&self, channels: [Channel; 2]) -> Vec<Point> {
        let (times, values) = self.solution.points();
        times
            .iter()
            .zip(values.chunks(self.dim))
            .map(|(&t, y)| self.place(channels, t, y))
            .collect()
    }

    /// The points, with both sides of each event between them.
    fn joined(&self, channels: [Channel; 2]) -> Vec<Point> {
        let times = self.solution.points().0;
        let direction = (times[times.len() - 1] - times[0]).signum();
        let early = |event: &&Event<_>| (event.t - times[0]) * direction < 0.0;
        let (mut events, mut line) = (self.events.iter().skip_while(early).peekable(), Vec::new());
        for (t, point) in times.iter().zip(self.points(channels)) {
            while let Some(event) = events.next_if(|event| (t - event.t) * direction >= 0.0) {
                line.extend(
                    [&event.before, &event.after].map(|y| self.place(channels, event.t, y)),
                );
            }
            line.push(point);
        }
        line
    }

    /// The curve: roughly, or with `axes` as closely as they can show. Each step is followed to its own
    /// end, so a jump is a straight line.
    pub fn trace(&self, channels: [Channel; 2], axes: Option<&[Axis; 2]>) -> Vec<Point> {
        let (Some(&(first, _)), Some(&(_, end))) = (self.pieces.first(), self.pieces.last()) else {
            return self.joined(channels);
        };
        let parts = (PARTS / self.pieces.len()).clamp(PARTS_OF_A_STEP.0, PARTS_OF_A_STEP.1);
        let floors = channels.map(|cell| cell.is_some_and(|cell| self.solution.has_floor(cell)));
        let (clock, least) = self.clock;
        let at_ends = |t: f64| self.events.iter().filter(move |event| event.t == t && t >= least);
        let mut line: Vec<_> =
            at_ends(first.t).map(|it| self.place(channels, it.t, &it.before)).collect();
        for &(piece, end) in self.pieces.iter().filter(|(piece, end)| piece.t.max(*end) >= least) {
            let at = |t: f64| {
                let value = |k: usize| match channels[k] {
                    Some(cell) if floors[k] => self.value(piece, cell, t).max(0.0),
                    Some(cell) => self.value(piece, cell, t),
                    None => t,
                };
                (t, [0, 1].map(|k| self.scales[k].place(value(k))))
            };
            let (from, to) = (piece.t.max(least), end.max(least));
            let mut last = at(from);
            line.push(last.1);
            for part in 1..=parts {
                let fraction = part as f64 / parts as f64;
                let next = at(if part == parts { to } else { clock.between(from, to, fraction) });
                if let Some(axes) = axes {
                    Refinement { at: &at, clock, axes }.fill(last, next, HALVINGS, &mut line);
                }
                line.push(next.1);
                last = next;
            }
        }
        line.extend(at_ends(end).map(|event| self.place(channels, end, &event.after)));
        line
    }

    fn value(&self, piece: Piece<'_>, cell: usize, t: f64) -> f64 {
        let theta = (t - piece.t) / piece.h;
        piece.coefficients.rchunks_exact(self.dim).fold(0.0, |sum, row| sum * theta + row[cell])
    }
}

/// A time, and where it is drawn.
type Sample = (f64, Point);

struct Refinement<'a> {
    at: &'a dyn Fn(f64) -> Sample,
    clock: Scale,
    axes: &'a [Axis; 2],
}

impl Refinement<'_> {
    /// Adds the points needed strictly between two samples.
    fn fill(&self, from: Sample, to: Sample, halvings: usize, line: &mut Vec<Point>) {
        let middle = (self.at)(self.clock.between(from.0, to.0, 0.5));
        let points = [from.1, middle.1, to.1];
        let wanted = match points.iter().filter(|&&point| is_shown(self.axes, point)).count() {
            0 => false,
            3 => distance(points.map(|point| fractions(self.axes, point))) > STRAY,
            _ => true,
        };
        if wanted && halvings > 0 {
            self.fill(from, middle, halvings - 1, line);
            line.push(middle.1);
            self.fill(middle, to, halvings - 1, line);
        }
    }
}

fn fractions(axes: &[Axis; 2], point: Point) -> Point {
    [0, 1].map(|k| axes[k].fraction(point[k]))
}

/// Whether a point is finite, and not below a log axis.
pub fn is_shown(axes: &[Axis; 2], point: Point) -> bool {
    (0..2).all(|k| point[k].is_finite() && (axes[k].scale != Scale::Log || point[k] >= axes[k].low))
}

/// The distance of the middle point from the segment between the others.
fn distance([a, p, b]: [Point; 3]) -> f64 {
    let (along, off) = ([b[0] - a[0], b[1] - a[1]], [p[0] - a[0], p[1] - a[1]]);
    let length = (along[0] * along[0] + along[1] * along[1]).max(f64::MIN_POSITIVE);
    let s = ((off[0] * along[0] + off[1] * along[1]) / length).clamp(0.0, 1.0);
    (off[0] - s * along[0]).hypot(off[1] - s * along[1])
}

/// The stretches of a curve that the axes show, without the points that make no difference.
pub fn stretches(axes: &[Axis; 2], curve: &[Point]) -> Vec<Vec<Point>> {
    let shown = curve.split(|&point| !is_shown(axes, point)).filter(|line| !line.is_empty());
    let simplified = |line: &[Point]| {
        let mut kept = alloc::vec![line[0]];
        for start in (0..line.len() - 1).step_by(STRETCH) {
            simplify(axes, &line[start..line.len().min(start + STRETCH + 1)], &mut kept);
        }
        kept.dedup();
        kept
    };
    shown.map(simplified).collect()
}

/// Adds the points after the first that Douglas and Peucker's algorithm keeps.
fn simplify(axes: &[Axis; 2], line: &[Point], kept: &mut Vec<Point>) {
    let last = line.len() - 1;
    let off = |i: usize| distance([line[0], line[i], line[last]].map(|it| fractions(axes, it)));
    match (1..last).map(|i| (off(i), i)).max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((off, i)) if off > STRAY => {
            simplify(axes, &line[..=i], kept);
            simplify(axes, &line[i..], kept);
        }
        _ => kept.push(line[last]),
    }
}
