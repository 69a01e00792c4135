//! A polynomial in one variable, and how far it provably stays between two bounds.

use super::{Arith, Plain, math};

/// The highest degree of a polynomial, and so the highest order of a Taylor series.
pub const MAX_DEGREE: usize = 24;
/// Each power as a real number, and one over it.
pub const ORDERS: [f64; MAX_DEGREE + 2] = powers(false);
pub const RECIPROCALS: [f64; MAX_DEGREE + 2] = powers(true);
/// The most strides of one search. A simple root takes about five.
const STRIDES: usize = 64;

const fn powers(are_inverted: bool) -> [f64; MAX_DEGREE + 2] {
    let (mut table, mut k) = ([0.0; MAX_DEGREE + 2], 1);
    while k < table.len() {
        table[k] = if are_inverted { 1.0 / k as f64 } else { k as f64 };
        k += 1;
    }
    table
}

/// `c0 + c1 x + c2 x^2 + …`, up to [`MAX_DEGREE`].
#[derive(Clone, Copy, Debug)]
pub struct Polynomial<'a> {
    degree: usize,
    /// The coefficients lie this far apart in the numbers.
    stride: usize,
    numbers: &'a [f64],
}

impl<'a> Polynomial<'a> {
    /// The polynomial whose coefficients are the first of `numbers`, and those that follow at each `stride`.
    #[inline]
    pub fn new(degree: usize, stride: usize, numbers: &'a [f64]) -> Self {
        Self { degree, stride, numbers: &numbers[..=degree * stride] }
    }

    /// The coefficient of a power.
    #[inline]
    pub fn coefficient(&self, power: usize) -> f64 {
        self.numbers[power * self.stride]
    }

    /// The value at `x`.
    #[inline]
    pub fn at(&self, x: f64) -> f64 {
        self.numbers.iter().step_by(self.stride).rfold(0.0, |value, c| value * x + c)
    }

    /// The least and the greatest of the partial sums of the coefficients, and the whole sum. From 0 to 1 the
    /// polynomial is a weighted mean of the partial sums, by Abel's summation, and so lies between them.
    #[inline]
    pub fn partial_sums(&self) -> PartialSums {
        let mut sums = PartialSums::new(self.numbers[0]);
        self.numbers.iter().step_by(self.stride).skip(1).for_each(|&c| sums.add(Plain, c));
        sums
    }

    /// How far from `start` the polynomial stays between `low` and `high`, or `None` if it does up to `end`.
    /// Both lie above zero. The answer is a root, a place where it touches a bound, or where the search
    /// gave up.
    ///
    /// Around any point the polynomial lies between two parabolas, so it is safe to stride to where one of
    /// them meets a bound. Like Newton's method, that converges quadratically, but it never passes a root.
    pub fn first_exit(&self, [low, high]: [f64; 2], [start, end]: [f64; 2]) -> Option<f64> {
        // For each power, its coefficient in the polynomial and in the derivative.
        let mut table = [[0.0; 2]; MAX_DEGREE + 2];
        let (mut curvature, mut above) = (0.0, 0.0);
        for k in (0..=self.degree.min(MAX_DEGREE)).rev() {
            table[k] = [self.coefficient(k), above];
            if k > 0 {
                curvature = curvature * end + ORDERS[k] * above.abs();
            }
            above = ORDERS[k] * table[k][0];
        }
        let pairs = table[..(self.degree + 1).next_multiple_of(2)].as_chunks::<2>().0;
        let mut x = start;
        for _ in 0..STRIDES {
            // The even and the odd powers are summed apart, which halves the chain of operations.
            let [mut even, mut odd] = [[0.0; 2]; 2];
            for [even_terms, odd_terms] in pairs.iter().rev() {
                even = [even[0] * (x * x) + even_terms[0], even[1] * (x * x) + even_terms[1]];
                odd = [odd[0] * (x * x) + odd_terms[0], odd[1] * (x * x) + odd_terms[1]];
            }
            let (value, slope) = (even[0] + x * odd[0], even[1] + x * odd[1]);
            let [up, down] = [(high - value, slope), (value - low, -slope)];
            let stride = time_to_close(up, curvature).min(time_to_close(down, curvature));
            if !(value + slope + curvature).is_finite() || stride <= f64::EPSILON * x {
                break;
            }
            x += stride;
            if x > end {
                return None;
            } else if curvature * stride * stride <= f64::EPSILON * x * slope.abs() {
                // The parabolas have not parted by more than rounding, so this is the root.
                break;
            }
        }
        Some(x)
    }
}

/// See [`Polynomial::partial_sums`].
#[derive(Clone, Copy, Debug)]
pub struct PartialSums<Num = f64> {
    pub least: Num,
    pub greatest: Num,
    pub whole: Num,
}

impl<Num: Copy + core::ops::Add<Output = Num>> PartialSums<Num> {
    /// Those of a constant.
    #[inline(always)]
    pub fn new(constant: Num) -> Self {
        Self { least: constant, greatest: constant, whole: constant }
    }

    /// Takes in the coefficient of the next power. A NaN stays in all three.
    #[inline(always)]
    pub fn add<A: Arith<Num = Num>>(&mut self, a: A, coefficient: Num) {
        self.whole = self.whole + coefficient;
        self.least = a.min(self.least, self.whole);
        self.greatest = a.max(self.greatest, self.whole);
    }
}

/// When a gap can first have closed, if it shrinks at a speed that grows by at most `acceleration`.
#[inline]
fn time_to_close((gap, speed): (f64, f64), acceleration: f64) -> f64 {
    if gap == f64::INFINITY || speed <= 0.0 && acceleration == 0.0 {
        return f64::INFINITY;
    }
    let gap = gap.max(0.0);
    let root = math::sqrt(speed * speed + 2.0 * acceleration * gap);
    // Each form of the quadratic's root is taken where it does not cancel.
    if speed > 0.0 { 2.0 * gap / (speed + root) } else { (root - speed) / acceleration }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Where `(x - 0.3)^2 - depth` first turns negative.
    fn dip(depth: f64) -> Option<f64> {
        Polynomial::new(2, 1, &[0.09 - depth, -0.6, 1.0])
            .first_exit([0.0, f64::INFINITY], [0.0, 1.0])
    }

    #[test]
    fn the_narrowest_dip_is_found() {
        let exit = dip(1e-12).unwrap();
        assert!((exit - (0.3 - 1e-6)).abs() < 1e-10, "{exit}");
    }

    #[test]
    fn a_near_miss_is_passed() {
        assert_eq!(dip(-1e-12), None);
    }

    #[test]
    fn a_start_on_the_bound_is_left_behind() {
        let hop = Polynomial::new(2, 1, &[0.0, 0.8, -1.0]);
        let exit = hop.first_exit([0.0, f64::INFINITY], [0.0, 1.0]).unwrap();
        assert!((exit - 0.8).abs() < 1e-15, "{exit}");
    }
}
