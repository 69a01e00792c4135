//! The sums over pairs of earlier terms, for all slots at once.

use crate::number::{Arith, Size};

/// The sum of `left[j] right[k - j]` for `j` from 1 to `k - 1`, in each slot of a tape.
#[derive(Clone, Copy)]
pub struct Convolution<'a, A: Arith> {
    pub a: A,
    pub rows: &'a [A::Num],
    /// The left and the right row of order `k - 1`.
    pub last: [&'a [A::Num]; 2],
    pub k: usize,
}

impl<A: Arith> Convolution<'_, A> {
    /// Writes the sums, of which there are one, two, or a multiple of four.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn write<W: Size>(self, sums: &mut [A::Num]) {
        let (width, mut at) = (W::known(sums.len()), 0);
        while at + 16 <= width {
            at += self.block::<16>(width, at, sums);
        }
        if const { matches!(W::FIXED, Some(width) if width % 16 == 12) } {
            self.block::<12>(width, at, sums);
        } else if const { matches!(W::FIXED, Some(width) if width % 16 == 8) } {
            self.block::<8>(width, at, sums);
        } else if const { matches!(W::FIXED, Some(2)) } {
            self.block::<2>(width, at, sums);
        } else if const { matches!(W::FIXED, Some(1)) } {
            self.block::<1>(width, at, sums);
        } else {
            while at + 4 <= width {
                at += self.block::<4>(width, at, sums);
            }
        }
    }

    /// Writes those of `B` slots from slot `at` on. A sum runs from its middle outwards, so that the newest terms,
    /// which may still be on their way, come last.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn block<const B: usize>(self, width: usize, at: usize, sums: &mut [A::Num]) -> usize {
        let Self { a, rows, last, k } = self;
        let (mut rising, mut falling) = ([a.splat(-0.0); B], [a.splat(-0.0); B]);
        if k % 2 == 0 {
            let [left, right] = pair::<_, B>(rows, width, at, k / 2);
            accumulate(a, &mut rising, left, right);
        }
        let mut j = (k - 1) / 2;
        while j > 1 {
            let ([low_left, low_right], [high_left, high_right]) =
                (pair::<_, B>(rows, width, at, j), pair::<_, B>(rows, width, at, k - j));
            accumulate(a, &mut rising, low_left, high_right);
            accumulate(a, &mut falling, high_left, low_right);
            j -= 1;
        }
        for (rising, &falling) in rising.iter_mut().zip(&falling) {
            *rising = *rising + falling;
        }
        if k > 2 {
            let [first_left, first_right] = pair::<_, B>(rows, width, at, 1);
            accumulate(a, &mut rising, first_left, &last[1][at..at + B]);
            accumulate(a, &mut rising, &last[0][at..at + B], first_right);
        }
        sums[at..at + B].copy_from_slice(&rising);
        B
    }
}

#[inline(always)]
fn accumulate<A: Arith, const B: usize>(a: A, sums: &mut [A::Num; B], x: &[A::Num], y: &[A::Num]) {
    let mut i = 0;
    while i < B {
        sums[i] = a.mul_add(x[i], y[i], sums[i]);
        i += 1;
    }
}

/// The left and the right terms of one order in `B` slots from slot `at` on.
#[inline(always)]
fn pair<T, const B: usize>(rows: &[T], width: usize, at: usize, order: usize) -> [&[T]; 2] {
    let row = &rows[2 * width * order..][..2 * width];
    [&row[at..at + B], &row[width + at..width + at + B]]
}
