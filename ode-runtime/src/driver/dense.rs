//! The solution between its points, as one polynomial for each step.

use crate::error::ErrorKind;
use crate::number::Scalar;
use crate::step::acceptance::Chord;
use alloc::vec::Vec;

/// A record starts with room for this many steps, within this much memory.
const STEPS_AHEAD: usize = 64;
const MOST_BYTES_AHEAD: usize = 1 << 15;

/// The polynomial of one step.
#[derive(Clone, Copy, Debug)]
pub struct Piece<'a> {
    /// Where the step starts, and its signed length.
    pub t: f64,
    pub h: f64,
    /// The vectors `c0, c1, …` of `c0 + θ c1 + …`.
    pub coefficients: &'a [f64],
}

impl<'a> Piece<'a> {
    /// The step that it belongs to, which ends in `y_new` at `t_new`.
    #[inline]
    pub fn chord(&self, t_new: f64, y_new: &'a [f64]) -> Chord<'a, f64> {
        Chord { t: self.t, h: self.h, t_new, y: &self.coefficients[..y_new.len()], y_new }
    }

    /// Writes the state at `t`.
    #[inline(always)]
    pub fn at(&self, t: f64, y: &mut [f64]) {
        let (theta, n) = ((t - self.t) / self.h, y.len());
        let mut first = 0;
        while first + 4 <= n {
            first += self.sum::<4>(theta, first, y);
        }
        match n - first {
            3 => self.sum::<3>(theta, first, y),
            2 => self.sum::<2>(theta, first, y),
            1 => self.sum::<1>(theta, first, y),
            _ => 0,
        };
    }

    /// The same as [`Self::at`] but for rounding, and faster for many states.
    #[inline(always)]
    pub fn at_in<A: Scalar>(&self, a: A, t: f64, y: &mut [f64]) {
        #[inline(always)]
        fn horner<A: Scalar, const W: usize>(
            a: A,
            rows: &[f64],
            theta: f64,
            first: usize,
            y: &mut [f64],
        ) -> usize {
            let (mut sum, mut end) = ([0.0; W], rows.len());
            while end > 0 {
                end -= y.len();
                let row = &rows[end + first..][..W];
                for i in 0..W {
                    sum[i] = a.mul_add(sum[i], theta, row[i]);
                }
            }
            y[first..][..W].copy_from_slice(&sum);
            W
        }
        let (theta, mut first) = ((t - self.t) / self.h, 0);
        while first + 16 <= y.len() {
            first += horner::<A, 16>(a, self.coefficients, theta, first, y);
        }
        while first + 4 <= y.len() {
            first += horner::<A, 4>(a, self.coefficients, theta, first, y);
        }
        while first < y.len() {
            first += horner::<A, 1>(a, self.coefficients, theta, first, y);
        }
    }

    /// Writes the derivative of the state at `t`.
    #[inline(always)]
    pub fn slope_at(&self, t: f64, slope: &mut [f64]) {
        let (theta, rows) = ((t - self.t) / self.h, self.coefficients.chunks_exact(slope.len()));
        slope.fill(0.0);
        for (power, row) in rows.enumerate().skip(1).rev() {
            let factor = power as f64 / self.h;
            slope
                .iter_mut()
                .zip(row)
                .for_each(|(slope, term)| *slope = *slope * theta + factor * term);
        }
    }

    /// Writes a row of states for each of `times`. One that lies before the step, because it was passed without
    /// one, takes the value at the start.
    pub fn at_each(&self, times: &[f64], rows: &mut [f64]) {
        #[inline(always)]
        fn each(piece: &Piece<'_>, times: &[f64], rows: &mut [f64], n: usize) {
            for (&t, y) in times.iter().zip(rows.chunks_exact_mut(n)) {
                piece.at(if (t - piece.t) * piece.h < 0.0 { piece.t } else { t }, y);
            }
        }
        // The loop is compiled for each of the smallest sizes, where its own work would otherwise outweigh the sums.
        match rows.len() / times.len() {
            1 => each(self, times, rows, 1),
            2 => each(self, times, rows, 2),
            3 => each(self, times, rows, 3),
            4 => each(self, times, rows, 4),
            n => each(self, times, rows, n),
        }
    }

    /// Writes `W` states from the state `first` on. The even and the odd powers are summed apart, which halves
    /// the chain of operations. The constant comes last, so that the start of the step is met exactly.
    #[inline(always)]
    fn sum<const W: usize>(&self, theta: f64, first: usize, y: &mut [f64]) -> usize {
        let (n, theta_sq) = (y.len(), theta * theta);
        let (mut odd, mut even) = ([0.0; W], [0.0; W]);
        let pairs = self.coefficients[n..].chunks_exact(2 * n);
        if let Some(last) = pairs.remainder().get(first..first + W) {
            odd.copy_from_slice(last);
        }
        for pair in pairs.rev() {
            let (odd_terms, even_terms) = (&pair[first..][..W], &pair[n + first..][..W]);
            for i in 0..W {
                odd[i] = odd[i] * theta_sq + odd_terms[i];
                even[i] = even[i] * theta_sq + even_terms[i];
            }
        }
        let (y, constant) = (&mut y[first..][..W], &self.coefficients[first..][..W]);
        for i in 0..W {
            y[i] = (even[i] * theta + odd[i]) * theta + constant[i];
        }
        W
    }
}

/// The pieces of a whole solve. A piece holds until the next begins, which an event can make early.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Dense {
    /// The start and length of each piece, and where its coefficients end.
    pub(crate) steps: Vec<(f64, f64, usize)>,
    pub(crate) coefficients: Vec<f64>,
}

impl Dense {
    /// Adds the next piece.
    pub fn push(&mut self, piece: Piece<'_>) -> Result<(), ErrorKind> {
        append(&mut self.coefficients, piece.coefficients)?;
        append(&mut self.steps, &[(piece.t, piece.h, self.coefficients.len())])
    }

    /// Piece number `index`.
    pub fn piece(&self, index: usize) -> Piece<'_> {
        let (t, h, end) = self.steps[index];
        let start = index.checked_sub(1).map_or(0, |before| self.steps[before].2);
        Piece { t, h, coefficients: &self.coefficients[start..end] }
    }

    /// The piece that holds at `t`, and at a jump the later one.
    pub fn find(&self, t: f64) -> Option<Piece<'_>> {
        let begun = self.steps.partition_point(|&(start, h, _)| (t - start) * h.signum() >= 0.0);
        (!self.steps.is_empty()).then(|| self.piece(begun.saturating_sub(1)))
    }
}

/// Extends a vector, or fails if memory is short.
#[inline]
pub fn append<T: Copy>(to: &mut Vec<T>, items: &[T]) -> Result<(), ErrorKind> {
    reserve(to, items.len())?;
    // A call to copy memory takes longer than a few items do.
    match items.len() {
        ..=4 => items.iter().for_each(|&item| to.push(item)),
        _ => to.extend_from_slice(items),
    }
    Ok(())
}

/// Makes room for `more` items, or fails if memory is short.
#[inline]
pub fn reserve<T>(vector: &mut Vec<T>, more: usize) -> Result<(), ErrorKind> {
    if vector.capacity() - vector.len() < more { grow(vector, more) } else { Ok(()) }
}

/// A vector that is still small gets room for many steps at once.
#[cold]
fn grow<T>(vector: &mut Vec<T>, more: usize) -> Result<(), ErrorKind> {
    let ahead = more.saturating_mul(STEPS_AHEAD).min(MOST_BYTES_AHEAD / size_of::<T>());
    vector.try_reserve(more.max(ahead)).map_err(|_| ErrorKind::OutOfMemory)
}
