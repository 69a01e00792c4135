//! The sums over pairs of earlier terms in products of series, for many series side by side.

use super::{Arith, Size};

/// The sum of `left[j] right[k - j]` for `j` from 1 to `k - 1`, in each of several pairs of series.
#[derive(Clone, Copy, Debug)]
pub struct Convolution<'a, T> {
    /// For each order, the left terms of all series and then their right terms.
    pub rows: &'a [T],
    /// The number of pairs of series: one, two, or a multiple of four.
    pub width: usize,
    /// The left and the right terms of order `k - 1`, which may still be in registers.
    pub last: [&'a [T]; 2],
    pub k: usize,
}

impl<'a, T: Copy + core::ops::Add<Output = T>> Convolution<'a, T> {
    /// Writes all the sums. `W` is the size of the width.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn write<A: Arith<Num = T>, W: Size>(self, a: A, sums: &mut [T]) {
        let (width, mut at) = (W::known(self.width), 0);
        while at + 16 <= width {
            at += self.write_block::<A, 16>(a, at, sums);
        }
        if const { matches!(W::FIXED, Some(width) if width % 16 == 12) } {
            self.write_block::<A, 12>(a, at, sums);
        } else if const { matches!(W::FIXED, Some(width) if width % 16 == 8) } {
            self.write_block::<A, 8>(a, at, sums);
        } else if const { matches!(W::FIXED, Some(2)) } {
            self.write_block::<A, 2>(a, at, sums);
        } else if const { matches!(W::FIXED, Some(1)) } {
            self.write_block::<A, 1>(a, at, sums);
        } else {
            while at + 4 <= width {
                at += self.write_block::<A, 4>(a, at, sums);
            }
        }
    }

    #[inline(always)]
    fn write_block<A: Arith<Num = T>, const B: usize>(
        self,
        a: A,
        at: usize,
        sums: &mut [T],
    ) -> usize {
        sums[at..at + B].copy_from_slice(&a.convolve::<B>(self, at));
        B
    }

    /// The left and the right terms of one order, in `B` series from number `at` on.
    #[inline(always)]
    fn terms<const B: usize>(self, at: usize, order: usize) -> [&'a [T]; 2] {
        let row = &self.rows[2 * self.width * order..][..2 * self.width];
        [&row[at..at + B], &row[self.width + at..][..B]]
    }

    /// Adds up those series in accumulators of any type, given how to add products to one and how to join two.
    ///
    /// The sum runs from its middle outwards, so that the newest terms come last. A narrow block takes turns on two
    /// sets of accumulators, since so few would leave the processor waiting.
    #[inline(always)]
    fn sum<S: Copy, const B: usize>(
        self,
        at: usize,
        zero: S,
        accumulate: impl Fn(S, &[T], &[T]) -> S,
        join: impl Fn(S, S) -> S,
    ) -> S {
        let [mut rising, mut falling, mut other_rising, mut other_falling] = [zero; 4];
        if self.k.is_multiple_of(2) {
            let [left, right] = self.terms::<B>(at, self.k / 2);
            rising = accumulate(rising, left, right);
        }
        let mut j = (self.k - 1) / 2;
        while j > 1 {
            if const { B <= 4 } {
                (rising, other_rising) = (other_rising, rising);
                (falling, other_falling) = (other_falling, falling);
            }
            let [low_left, low_right] = self.terms::<B>(at, j);
            let [high_left, high_right] = self.terms::<B>(at, self.k - j);
            rising = accumulate(rising, low_left, high_right);
            falling = accumulate(falling, high_left, low_right);
            j -= 1;
        }
        let mut sum = join(rising, falling);
        if const { B <= 4 } {
            sum = join(join(other_rising, other_falling), sum);
        }
        if self.k > 2 {
            let [first_left, first_right] = self.terms::<B>(at, 1);
            sum = accumulate(sum, first_left, &self.last[1][at..at + B]);
            sum = accumulate(sum, &self.last[0][at..at + B], first_right);
        }
        sum
    }

    /// The sums of `B` series from number `at` on, number by number.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn in_numbers<A: Arith<Num = T>, const B: usize>(self, a: A, at: usize) -> [T; B] {
        self.sum::<[T; B], B>(
            at,
            [a.splat(-0.0); B],
            #[inline(always)]
            |mut sums, x, y| {
                let mut i = 0;
                while i < B {
                    sums[i] = a.mul_add(x[i], y[i], sums[i]);
                    i += 1;
                }
                sums
            },
            #[inline(always)]
            |mut sums, others| {
                let mut i = 0;
                while i < B {
                    sums[i] = sums[i] + others[i];
                    i += 1;
                }
                sums
            },
        )
    }
}

#[cfg(all(feature = "std", target_arch = "x86_64"))]
impl Convolution<'_, f64> {
    /// The same for 4, 8, 12 or 16 series, in vector registers. Left to itself, the compiler groups the numbers as
    /// the code around the loop would have them, and spends the loop on shuffling them.
    #[inline(always)]
    pub(super) fn in_vectors<S: fearless_simd::Simd, const B: usize>(
        self,
        simd: S,
        at: usize,
    ) -> [f64; B] {
        use fearless_simd::{f64x4, prelude::*};
        let vectors = self.sum::<[f64x4<S>; 4], B>(
            at,
            [f64x4::splat(simd, -0.0); 4],
            #[inline(always)]
            |mut sums, x, y| {
                let mut v = 0;
                while v < B / 4 {
                    let (x, y) = (&x[4 * v..][..4], &y[4 * v..][..4]);
                    sums[v] =
                        f64x4::from_slice(simd, x).mul_add(f64x4::from_slice(simd, y), sums[v]);
                    v += 1;
                }
                sums
            },
            #[inline(always)]
            |x, y| [x[0] + y[0], x[1] + y[1], x[2] + y[2], x[3] + y[3]],
        );
        let mut sums = [0.0; B];
        for v in 0..B / 4 {
            sums[4 * v..][..4].copy_from_slice(vectors[v].as_slice());
        }
        sums
    }
}

#[cfg(all(test, feature = "std", target_arch = "x86_64"))]
mod tests {
    use super::*;

    /// Optimised builds alone take this path.
    #[test]
    fn vectors_give_the_sums_of_the_definition() {
        let Some(simd) = fearless_simd::Level::new().as_avx2() else { return };
        const WIDTH: usize = 20;
        // Whole numbers keep every sum exact, in whatever order it is taken.
        let rows: alloc::vec::Vec<f64> =
            (0..24 * 2 * WIDTH).map(|i| (i * i % 41) as f64 - 20.0).collect();
        let term = |order: usize, side: usize, i: usize| rows[(2 * order + side) * WIDTH + i];
        for k in 1..24 {
            let last = [0, 1].map(|side| &rows[(2 * k - 2 + side) * WIDTH..][..WIDTH]);
            let sums = Convolution { rows: &rows, width: WIDTH, last, k };
            let found =
                [&sums.in_vectors::<_, 16>(simd, 0)[..], &sums.in_vectors::<_, 4>(simd, 16)]
                    .concat();
            for (i, found) in found.into_iter().enumerate() {
                assert_eq!(found, (1..k).map(|j| term(j, 0, i) * term(k - j, 1, i)).sum::<f64>());
            }
        }
    }
}
