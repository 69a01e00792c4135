//! Evenly spaced times that end exactly on the end of the span.

use crate::number::math;

/// A time this close to a point, in spacings, counts as being on it.
const SNAP: f64 = 1e-9;

/// The points `start + k*spacing` short of `end`, and then `end`.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    start: f64,
    end: f64,
    /// Signed.
    spacing: f64,
    /// The number of intervals; infinite for an endless span.
    pub count: f64,
    /// The spacing divides the span.
    whole: bool,
    snap: f64,
}

impl Grid {
    /// A grid of the magnitude `spacing`.
    pub fn new(start: f64, end: f64, spacing: f64) -> Self {
        let ratio = (end - start).abs() / spacing;
        let magnitude = if end.is_finite() { start.abs().max(end.abs()) } else { start.abs() };
        let snap = (SNAP + 4.0 * f64::EPSILON * magnitude / spacing).min(0.25);
        let count = math::ceil(ratio - snap).max(f64::from(start != end));
        let whole = (count - ratio).abs() <= 8.0 * f64::EPSILON * count && end.is_finite();
        Self { start, end, spacing: spacing.copysign(end - start), count, whole, snap }
    }

    /// Point number `k`.
    pub fn point(&self, k: f64) -> f64 {
        if k >= self.count {
            self.end
        } else if self.whole {
            // Three tenths is nearer 0.3 than three times 0.1 is.
            self.start + (self.end - self.start) * k / self.count
        } else {
            self.start + k * self.spacing
        }
    }

    /// The end and the length of the step from `t`, which stays short of `stop` or ends on it.
    pub fn step(&self, t: f64, stop: f64) -> (f64, f64) {
        let next = self.point(math::floor((t - self.start) / self.spacing + self.snap) + 1.0);
        let t_new = if (stop - next) / self.spacing <= self.snap { stop } else { next };
        // The nominal length keeps a run's steps equal, whatever rounding does to its times.
        let regular = ((t_new - t) / self.spacing - 1.0).abs() <= self.snap.min(1e-6);
        let exact =
            (t_new - t - self.spacing).abs() <= 4.0 * f64::EPSILON * t.abs().max(t_new.abs());
        (t_new, if regular && exact { self.spacing } else { t_new - t })
    }
}
