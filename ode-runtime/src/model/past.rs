//! The solution so far, as delay equations read it.
//!
//! It is kept as the polynomials of the steps. *Breakpoints*, at which some derivative jumps, divide it into smooth
//! *segments*. These are numbered from 1, and 0 stands for the time before the start. The segment that a delayed time
//! lies in is the mode of a switch, so it is held during a step, and a step ends where it changes.

use crate::number::{Arith, Course};
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::cell::Cell;

/// Times that differ by less than this fraction are the same but for rounding, as `0.1 + 0.2` and `0.3` are.
const SAME_TIME: f64 = 1e-13;
/// Fewer pieces than this are not worth forgetting.
const FEW_PIECES: usize = 8;

/// A step reads no piece whole that is this many times shorter than all it reads.
const FINEST_DETAIL: f64 = 8.0;

/// Whether `time` is later than `present` by more than rounding.
#[inline(always)]
pub fn lies_ahead(time: f64, present: f64) -> bool {
    time - present > 4.0 * f64::EPSILON * present.abs()
}

/// The polynomial `c0 + θ c1 + …` of the step `h` from `t`, whose rows start at `first` among the coefficients.
#[derive(Clone, Copy, Debug)]
struct Piece {
    t: f64,
    h: f64,
    first: usize,
    rows: usize,
}

#[derive(Clone, Copy, Debug)]
struct Breakpoint {
    t: f64,
    /// The lowest derivative that may jump.
    order: usize,
    /// The number of the first piece after it.
    piece: usize,
}

/// The times of the breakpoints that can still be read, and how many came before them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Breakpoints {
    pub(crate) forgotten: usize,
    pub(crate) times: Arc<[f64]>,
}

/// The part of a solution that its lags can reach.
#[derive(Clone, Debug, Default)]
pub struct Past {
    /// The length of the model's state, and of a row. With sensitivities a row holds several blocks.
    states: usize,
    width: usize,
    /// The value before the start, for states without a `history`.
    initial: Vec<f64>,
    pieces: Vec<Piece>,
    coefficients: Vec<f64>,
    /// The solution is known up to here.
    end: f64,
    /// The last piece is only a prediction for the times beyond that.
    has_prediction: bool,
    breakpoints: Vec<Breakpoint>,
    forgotten: usize,
    /// No lag is longer than this.
    reach: f64,
    /// Everything before this time has been dropped.
    forgotten_until: Option<f64>,
    /// The latest time beyond the end that has been read.
    overrun: Cell<Option<f64>>,
}

impl Past {
    /// Begins or goes on from the state `y` at `t`, which need not follow from what came before. The model has `states`
    /// states and no lag above `reach`. Tells whether the past is known that far back.
    pub(crate) fn resume(&mut self, t: f64, y: &[f64], states: usize, reach: f64) -> bool {
        if self.is_at_start() {
            *self = Self { states, width: y.len(), initial: y.to_vec(), ..Self::default() };
        }
        self.reach = reach;
        self.mark(t, 0, y);
        self.forgotten_until.is_none_or(|until| t - reach >= until)
    }

    /// Whether no step has been kept.
    fn is_at_start(&self) -> bool {
        self.pieces.len() == usize::from(self.has_prediction) && self.forgotten_until.is_none()
    }

    /// Makes `t`, where the state is now `y`, a breakpoint at which the derivative of this order jumps.
    pub(crate) fn mark(&mut self, t: f64, mut order: usize, y: &[f64]) {
        let (mut time, mut kept) = (t, self.pieces.len() - usize::from(self.has_prediction));
        if let Some(last) =
            self.breakpoints.pop_if(|it| it.piece == kept || t - it.t <= SAME_TIME * t.abs())
        {
            (time, order, kept) = (last.t, order.min(last.order), last.piece);
        }
        self.truncate(kept);
        self.breakpoints.push(Breakpoint { t: time, order, piece: kept });
        self.end = t;
        self.predict(t, 1.0, y);
    }

    fn truncate(&mut self, pieces: usize) {
        if let Some(first) = self.pieces.get(pieces).map(|piece| piece.first) {
            self.pieces.truncate(pieces);
            self.coefficients.truncate(first);
        }
        self.has_prediction = false;
    }

    /// Takes these rows for the step `h` from the end, until better ones are known.
    pub(crate) fn predict(&mut self, t: f64, h: f64, rows: &[f64]) {
        self.truncate(self.pieces.len() - usize::from(self.has_prediction));
        self.pieces.push(Piece {
            t,
            h,
            first: self.coefficients.len(),
            rows: rows.len() / self.width,
        });
        self.coefficients.extend_from_slice(rows);
        self.has_prediction = true;
    }

    /// Keeps an accepted step. Tells whether there was room.
    pub(crate) fn keep(&mut self, t: f64, h: f64, rows: &[f64]) -> bool {
        // A step of a few roundings would make a poor prediction, and the piece before covers it well.
        if h > SAME_TIME * t.abs() {
            self.forget();
            if self.coefficients.try_reserve(rows.len()).is_err() {
                return false;
            }
            self.predict(t, h, rows);
            self.has_prediction = false;
        }
        self.end = t + h;
        true
    }

    /// Says that an event has cut the last step short at `t`.
    pub(crate) fn end_at(&mut self, t: f64) {
        self.end = t;
    }

    /// Drops the older half of the pieces once no lag reaches them.
    fn forget(&mut self) {
        let half = self.pieces.len() / 2;
        let oldest = self.end - self.reach - SAME_TIME * (self.end.abs() + self.reach);
        if 2 * half < FEW_PIECES || self.pieces[half].t >= oldest {
            return;
        }
        let Piece { t, first, .. } = self.pieces[half];
        self.forgotten_until = Some(t);
        self.pieces.drain(..half);
        self.coefficients.drain(..first);
        self.pieces.iter_mut().for_each(|piece| piece.first -= first);
        let passed = self.breakpoints.partition_point(|it| it.piece <= half) - 1;
        self.breakpoints.drain(..passed);
        self.breakpoints.iter_mut().for_each(|it| it.piece = it.piece.saturating_sub(half));
        self.forgotten += passed;
    }

    pub(crate) fn breakpoints(&self) -> Breakpoints {
        Breakpoints {
            forgotten: self.forgotten,
            times: self.breakpoints.iter().map(|it| it.t).collect(),
        }
    }

    /// The lowest order of the breakpoints between two segments.
    pub(crate) fn order_between(&self, segments: [f64; 2]) -> Option<usize> {
        let [low, high] = [segments[0].min(segments[1]), segments[0].max(segments[1])]
            .map(|segment| (segment as usize).saturating_sub(self.forgotten));
        self.breakpoints.iter().take(high).skip(low).map(|it| it.order).min()
    }

    /// The share of the times from `from` to `to` that one step can read, unless that is all. Where the solution has
    /// needed short steps it may hold a pulse, which the stages of a long step would miss when it comes back.
    pub(crate) fn resolved_share(&self, from: f64, to: f64) -> Option<f64> {
        let (low, high, length) = (from.min(to), from.max(to), (to - from).abs());
        let known = &self.pieces[..self.pieces.len() - usize::from(self.has_prediction)];
        let first = known.partition_point(|piece| piece.t < low);
        let mut inside = known[first..].iter().take_while(|piece| piece.t + piece.h <= high);
        let short = inside.find(|piece| FINEST_DETAIL * piece.h < length)?;
        Some((short.t - low).max(FINEST_DETAIL * short.h) / length)
    }

    /// The latest time beyond the end that has been read since the last call.
    pub(crate) fn take_overrun(&self) -> Option<f64> {
        self.overrun.take()
    }

    /// What is read for element `index` of a row at a time beyond the end.
    pub(crate) fn predicted(&self, index: usize, time: f64) -> f64 {
        self.pieces.last().map_or(f64::NAN, |piece| self.sum(piece, index, 0, time))
    }

    fn segment(&self, time: f64) -> usize {
        self.forgotten + self.breakpoints.partition_point(|it| it.t <= time)
    }

    /// The derivative of this order of element `index`, on the smooth continuation of a segment.
    #[inline]
    fn value(&self, index: usize, order: u8, time: f64, segment: usize) -> f64 {
        if segment == 0 {
            return if order == 0 { self.initial.get(index).copied().unwrap_or(0.0) } else { 0.0 };
        }
        let number = (segment - 1).saturating_sub(self.forgotten);
        let Some(start) = self.breakpoints.get(number) else { return f64::NAN };
        let end = self.breakpoints.get(number + 1).map(|it| it.piece);
        if end.is_none() && lies_ahead(time, self.end) {
            self.overrun.set(Some(self.overrun.get().map_or(time, |latest| latest.max(time))));
        }
        let pieces = &self.pieces[start.piece..end.unwrap_or(self.pieces.len())];
        let begun = pieces.partition_point(|piece| piece.t <= time);
        pieces
            .get(begun.saturating_sub(1))
            .map_or(f64::NAN, |piece| self.sum(piece, index, order, time))
    }

    #[inline]
    fn sum(&self, piece: &Piece, index: usize, order: u8, time: f64) -> f64 {
        let theta = (time - piece.t) / piece.h;
        let coefficient =
            |power: usize| self.coefficients[piece.first + power * self.width + index];
        if order == 0 {
            return (0..piece.rows).rev().fold(0.0, |sum, power| sum * theta + coefficient(power));
        }
        let order = usize::from(order);
        let factor =
            |power: usize| (0..order).map(|k| (power - k) as f64 / piece.h).product::<f64>();
        (order..piece.rows)
            .rev()
            .fold(0.0, |sum, power| sum * theta + factor(power) * coefficient(power))
    }
}

/// A model's view of its [`Past`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Recall<'a> {
    past: Option<&'a Past>,
    /// The block of the first tangent of a dual number. Without one the past has no derivatives.
    first_block: Option<usize>,
}

impl<'a> Recall<'a> {
    #[inline(always)]
    pub(crate) fn new(past: Option<&'a Past>, first_block: Option<usize>) -> Self {
        Self { past, first_block }
    }

    /// The number of the segment in which `time` lies.
    #[inline]
    pub fn segment<A: Arith>(self, a: A, time: A::Num) -> A::Num {
        let segment = |time| self.past.map_or(f64::NAN, |past| past.segment(time) as f64);
        a.map(time, Course::Monotone, segment, |_| 0.0)
    }

    /// The derivative of this order of the state at `position`, at a `time` in the given segment.
    #[inline(always)]
    pub fn in_segment<A: Arith>(
        self,
        a: A,
        position: usize,
        order: u8,
        time: A::Num,
        segment: f64,
    ) -> A::Num {
        self.read(a, position, order, time, |_, _| segment as usize)
    }

    /// The same in whichever segment that time lies. It is NaN if that is ahead of the `present`.
    #[inline]
    pub fn at<A: Arith>(
        self,
        a: A,
        position: usize,
        order: u8,
        time: A::Num,
        present: A::Num,
    ) -> A::Num {
        let lead =
            |[time, present]: [f64; 2]| if lies_ahead(time, present) { f64::NAN } else { 0.0 };
        a.zip([time, present], lead, |_, _| 0.0)
            + self.read(a, position, order, time, Past::segment)
    }

    #[inline(always)]
    fn read<A: Arith>(
        self,
        a: A,
        position: usize,
        order: u8,
        time: A::Num,
        segment: impl Fn(&Past, f64) -> usize,
    ) -> A::Num {
        // A cell that does not exist is read only where its value is not used.
        let Some(past) = self.past.filter(|past| position < past.states) else {
            return a.splat(f64::NAN);
        };
        let value = |index, order, time| past.value(index, order, time, segment(past, time));
        let tangent = |time, k: usize| {
            let index = self.first_block.map(|first| (first + k) * past.states + position);
            index.filter(|&index| index < past.width).map_or(0.0, |index| value(index, order, time))
        };
        a.recorded(
            time,
            |time| value(position, order, time),
            |time| value(position, order + 1, time),
            tangent,
        )
    }
}
