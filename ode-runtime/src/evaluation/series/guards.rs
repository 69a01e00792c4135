//! How far a series holds, by what its slots and the switches' arguments do.

use super::LaneTape;
use crate::model::Equations;
use crate::model::terms::Guard;
use crate::number::lanes::{Lanes, ones};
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
        reach.shorten(accurate_length(Plain, self.degree, |k| terms[k], rtol));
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

impl<Num: Copy + core::ops::Mul<Output = Num>, E: Equations> LaneTape<Num, E> {
    /// [`Slots::reach`] in each lane, with whether it ends at a corner. The first test is made for all lanes at once.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn reach<A: Lanes<Num = Num>>(&self, a: A, natural: Num, rtol: f64) -> (Num, A::Mask) {
        let (zero, mut power) = (a.splat(0.0), a.splat(1.0));
        let mut powers = [zero; MAX_DEGREE];
        for (k, entry) in powers.iter_mut().enumerate().take(self.rows.len()).skip(1) {
            power = power * natural;
            *entry = power * a.splat(RECIPROCALS[k]);
        }
        let (mut length, mut is_corner) = (natural, zero);
        for (slot, &guard) in self.guards.as_ref().iter().enumerate() {
            let distance = a.abs(self.rows[0].left.as_ref()[slot]);
            let allowed = match guard {
                Guard::None => continue,
                Guard::Sign => distance,
                Guard::Saturation => a.mul_add(a.splat(0.5), distance, a.splat(FREE_TRAVEL)),
            };
            let mut travel = zero;
            for (row, &power) in self.rows[1..].iter().zip(&powers[1..]) {
                travel = a.mul_add(a.abs(row.left.as_ref()[slot]), power, travel);
            }
            let lanes = a.bits(a.lt(allowed, travel));
            if lanes != 0 {
                self.limit::<A>(lanes, slot, rtol, &mut length, &mut is_corner);
            }
        }
        (length, a.lt(zero, is_corner))
    }

    /// Limits the length in some lanes by one slot.
    #[inline(never)]
    fn limit<A: Lanes<Num = Num>>(
        &self,
        lanes: u64,
        slot: usize,
        rtol: f64,
        length: &mut Num,
        is_corner: &mut Num,
    ) {
        let (mut rows, guards) = ([0.0; 2 * MAX_DEGREE], &self.guards.as_ref()[slot..=slot]);
        for lane in ones(lanes) {
            let column = self.rows.iter().map(|row| A::get(&row.left.as_ref()[slot], lane));
            rows.iter_mut().step_by(2).zip(column).for_each(|(to, term)| *to = term);
            let alone = Slots { rows: &rows, guards, degree: self.rows.len() - 1 };
            let reach = alone.reach(A::get(length, lane), rtol);
            if reach.is_corner || reach.length < A::get(length, lane) {
                A::set(length, lane, reach.length);
                A::set(is_corner, lane, reach.is_corner.into());
            }
        }
    }
}

/// The length at which the last two terms of a series are `rtol` times one of its first three. It is infinite
/// if those are all zero, or the series is too short to tell.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn accurate_length<A: Quick>(
    a: A,
    degree: usize,
    coefficient: impl Fn(usize) -> A::Num,
    rtol: f64,
) -> A::Num {
    if degree < 4 {
        return a.splat(f64::INFINITY);
    }
    let (log_rtol, longest) = (a.splat(Plain.quick_log2(rtol)), a.splat(LONGEST));
    let head = [a.abs(coefficient(0)), a.abs(coefficient(1)), a.abs(coefficient(2))];
    let mut log_length = longest;
    for k in [degree - 1, degree] {
        let size = a.abs(coefficient(k));
        let (gap, mut log) = (log_rtol - a.quick_log2(size), -longest);
        for (j, &early) in head.iter().enumerate() {
            log = a.max((gap + a.quick_log2(early)) * a.splat(RECIPROCALS[k - j]), log);
        }
        let counts = a.le(a.splat(f64::MIN_POSITIVE), size) & a.is_finite(size);
        log_length = a.select(counts, a.min(log, log_length), log_length);
    }
    let is_flat = a.eq(head[0] + head[1] + head[2], a.splat(0.0));
    a.select(is_flat, a.splat(f64::INFINITY), a.quick_exp2(log_length))
}
