//! The solution over one smooth stretch, as the backward pass reads it.

use crate::driver::dense::{Dense, Piece};
use crate::number::{Scalar, Size};
use alloc::vec;
use alloc::vec::Vec;

/// The solution as a function of the adjoint's time `σ = origin - t`.
///
/// The adjoint has a layer where it starts and the solution one where it does, and either can be thinner than the
/// rounding of the span. So the origin is whichever end of the stretch is nearer.
pub struct Path<'a> {
    pieces: &'a Dense,
    /// The first and the last piece of the stretch, and the one that was read last.
    first: usize,
    last: usize,
    cursor: usize,
    direction: f64,
    origin: f64,
    /// The states that must not fall below zero.
    floors: &'a [usize],
    /// That of the states.
    pub atol: &'a [f64],
    /// The state at the time `read_at`.
    y: Vec<f64>,
    read_at: f64,
}

/// How much of the length `wanted` a step may take through some pieces, so that it misses nothing that they have
/// resolved. It ends before a piece that is more than `ratio` times shorter. Each is given by the distance to its far
/// end, and its length.
#[inline]
pub fn stride(wanted: f64, ratio: f64, pieces: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (mut most, mut near) = (wanted, 0.0);
    for (far, length) in pieces {
        if far > 0.0 {
            most = most.min((ratio * length).max(near));
            near = far;
        }
        if far >= most {
            break;
        }
    }
    most
}

impl<'a> Path<'a> {
    /// `None` if no piece starts from `start` on and before `end`.
    #[inline]
    pub fn new(
        pieces: &'a Dense,
        [start, end]: [f64; 2],
        floors: &'a [usize],
        atol: &'a [f64],
    ) -> Option<Self> {
        let direction = (end - start).signum();
        let before = |t: f64| pieces.steps.partition_point(|step| (step.0 - t) * direction < 0.0);
        let (first, last) = (before(start), before(end).checked_sub(1)?);
        let y = vec![0.0; atol.len()];
        (start != end && first <= last).then_some(Self {
            pieces,
            first,
            last,
            cursor: last,
            direction,
            origin: end,
            floors,
            atol,
            y,
            read_at: f64::NAN,
        })
    }

    #[inline]
    pub fn set_origin(&mut self, origin: f64) {
        self.origin = origin;
    }

    #[inline(always)]
    fn seek(&mut self, t: f64) -> Piece<'a> {
        let has_begun = |piece: usize| (t - self.pieces.steps[piece].0) * self.direction >= 0.0;
        while self.cursor < self.last && has_begun(self.cursor + 1) {
            self.cursor += 1;
        }
        while self.cursor > self.first && !has_begun(self.cursor) {
            self.cursor -= 1;
        }
        self.pieces.piece(self.cursor)
    }

    /// The time and the state at `sigma`.
    #[inline(always)]
    pub fn at<N: Size>(&mut self, a: impl Scalar, sigma: f64) -> (f64, &[f64]) {
        let (t, n) = (self.origin - sigma, N::known(self.y.len()));
        if t != self.read_at {
            self.seek(t).at_in(a, t, &mut self.y[..n]);
            self.floors.iter().for_each(|&i| self.y[i] = self.y[i].max(0.0));
            self.read_at = t;
        }
        (t, &self.y[..n])
    }

    /// Writes the derivative of the state by `t` at `sigma`.
    #[inline(always)]
    pub fn slope_at(&mut self, sigma: f64, slope: &mut [f64]) {
        let t = self.origin - sigma;
        self.seek(t).slope_at(t, slope);
    }

    /// See [`stride`].
    #[inline]
    pub fn stride(&mut self, sigma: f64, wanted: f64, ratio: f64) -> f64 {
        self.seek(self.origin - sigma);
        let steps = self.pieces.steps[self.first..=self.cursor].iter().rev();
        stride(
            wanted,
            ratio,
            steps.map(|&(t, h, _)| (((self.origin - t) - sigma) * self.direction, h.abs())),
        )
    }
}
