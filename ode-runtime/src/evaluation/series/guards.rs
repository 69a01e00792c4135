//! How far a series holds, by what its slots and the switches' arguments do.

use crate::model::terms::Guard;
use crate::number::{MAX_DEGREE, Plain, Polynomial, Quick, RECIPROCALS};
use crate::step::series::Reach;

/// In one step the argument of a saturating function may move by this much, and by half of its distance from
/// zero. A step towards a pulse such as `exp(-x^2)` therefore ends where the pulse shows in the series.
const FREE_TRAVEL: f64 = 8.0;
/// Each cut leaves at least this fraction of the length, since the higher powers fall much faster.
const DEEPEST_CUT: f64 = 0.7;
const CUTS: usize = 100;
/// The logarithm of a length that is longer than any step.
const LONGEST: f64 = 100.0;

/// The series on a tape, with terms up to the power `degree`.
#[derive(Clone, Copy)]
pub struct Slots<'a> {
    pub rows: &'a [f64],
    pub guards: &'a [Guard],
    pub degree: usize,
}

impl Slots<'_> {
    fn left(&self, slot: usize, power: usize) -> f64 {
        self.rows[2 * self.guards.len() * power + slot]
    }

    /// A bound on how far the series in a slot moves within `length`.
    fn travel(&self, slot: usize, length: f64) -> f64 {
        let terms = (1..=self.degree).rev().map(|k| self.left(slot, k).abs() * RECIPROCALS[k]);
        terms.fold(0.0, |sum, term| (sum + term) * length)
    }

    /// The same for four slots from `first` on, or for as many as there are.
    #[inline(always)]
    fn travels(&self, first: usize, length: f64) -> [f64; 4] {
        let (width, mut sums, mut power) = (self.guards.len(), [0.0; 4], 1.0);
        let rows = self.rows[2 * width..].chunks_exact(2 * width).take(self.degree);
        for (row, per_k) in rows.zip(&RECIPROCALS[1..]) {
            power *= length;
            let terms = sums.iter_mut().zip(&row[first..width]);
            terms.for_each(|(sum, term)| *sum += term.abs() * (power * per_k));
        }
        sums
    }

    /// How much of `length` the guards allow. A series that is NaN belongs to a branch not taken.
    #[inline(always)]
    pub fn reach(&self, length: f64, rtol: f64) -> Reach {
        let mut reach = Reach { length, is_corner: false };
        for (block, guards) in self.guards.chunks(4).enumerate() {
            if guards.iter().all(|&guard| guard == Guard::None) {
                continue;
            }
            let travels = self.travels(4 * block, length);
            for (slot, (&guard, travel)) in (4 * block..).zip(guards.iter().zip(travels)) {
                let distance = self.left(slot, 0).abs();
                match guard {
                    Guard::Sign if travel > distance => self.stop_at_root(slot, rtol, &mut reach),
                    Guard::Saturation if travel > FREE_TRAVEL + 0.5 * distance => {
                        self.limit_travel(slot, FREE_TRAVEL + 0.5 * distance, &mut reach);
                    }
                    _ => {}
                }
            }
        }
        reach
    }

    fn limit_travel(&self, slot: usize, allowed: f64, reach: &mut Reach) {
        for _ in 0..CUTS {
            let travel = self.travel(slot, reach.length);
            if travel <= allowed {
                break;
            }
            let length = reach.length * (allowed / travel).clamp(DEEPEST_CUT, 0.95);
            *reach = Reach { length, is_corner: false };
        }
    }

    fn stop_at_root(&self, slot: usize, rtol: f64, reach: &mut Reach) {
        let mut terms = [self.left(slot, 0); MAX_DEGREE];
        (1..=self.degree).for_each(|k| terms[k] = self.left(slot, k) * RECIPROCALS[k]);
        let series = Polynomial::new(self.degree, 1, &terms);
        reach.shorten(accurate_length(&series, rtol));
        let bounds = match self.left(slot, 0) {
            ..0.0 => [f64::NEG_INFINITY, 0.0],
            0.0 => [0.0, 0.0],
            _ => [0.0, f64::INFINITY],
        };
        if let Some(length) = series.first_exit(bounds, [0.0, reach.length]) {
            *reach = Reach { length, is_corner: true };
        }
    }
}

impl Reach {
    /// Ends no later than at `length`, unless that is NaN.
    #[inline]
    pub(super) fn shorten(&mut self, length: f64) {
        if length < self.length {
            *self = Self { length, is_corner: false };
        }
    }
}

/// The length at which the last two terms of a series are `rtol` times one of its first three. It is infinite
/// if those are all zero, or the series is too short to tell.
pub fn accurate_length(series: &Polynomial<'_>, rtol: f64) -> f64 {
    let (last, log_rtol) = (series.degree(), Plain.quick_log2(rtol));
    if last < 4 || (0..3).all(|k| series.coefficient(k) == 0.0) {
        return f64::INFINITY;
    }
    let log = |k: usize| Plain.quick_log2(series.coefficient(k).abs());
    let head = [log(0), log(1), log(2)];
    let log_length = |k: usize| {
        let against = |j: usize| (log_rtol + head[j] - log(k)) * RECIPROCALS[k - j];
        let counts = series.coefficient(k).is_normal();
        if counts { against(0).max(against(1)).max(against(2)) } else { LONGEST }
    };
    Plain.quick_exp2(log_length(last - 1).min(log_length(last)).clamp(-LONGEST, LONGEST))
}
