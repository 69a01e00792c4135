//! A polynomial in one variable, and how far it provably stays between two bounds.

use super::math;

/// The highest degree of a polynomial, and so the highest order of a Taylor series.
pub const MAX_DEGREE: usize = 24;
/// The most strides of one search. A simple root takes about five.
const STRIDES: usize = 64;

/// `c0 + c1 x + c2 x^2 + …`.
#[derive(Clone, Copy, Debug)]
pub struct Polynomial {
    degree: usize,
    coefficients: [f64; MAX_DEGREE + 1],
}

impl Polynomial {
    /// The polynomial of a degree up to [`MAX_DEGREE`] with the given coefficient of each power.
    #[inline]
    pub fn new(degree: usize, coefficient: impl Fn(usize) -> f64) -> Self {
        let mut coefficients = [0.0; MAX_DEGREE + 1];
        coefficients[..=degree].iter_mut().enumerate().for_each(|(k, c)| *c = coefficient(k));
        Self { degree, coefficients }
    }

    /// The coefficients, from the constant on.
    #[inline]
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients[..=self.degree]
    }

    /// The value and the slope at `x`.
    #[inline]
    pub fn at(&self, x: f64) -> [f64; 2] {
        let rows = self.coefficients().iter().rev();
        rows.fold([0.0; 2], |[value, slope], c| [value * x + c, slope * x + value])
    }

    /// A bound on the magnitude of the second derivative from 0 to `end`.
    #[inline]
    fn curvature(&self, end: f64) -> f64 {
        let terms = self.coefficients().iter().enumerate().skip(2).rev();
        terms.fold(0.0, |sum, (k, c)| sum * end + (k * (k - 1)) as f64 * c.abs())
    }

    /// How far from `start` the polynomial stays between `low` and `high`, or `None` if it does up to `end`.
    /// Both lie above zero. The answer is a root, a place where it touches a bound, or where the search
    /// gave up.
    ///
    /// Around any point the polynomial lies between two parabolas, so it is safe to stride to where one of
    /// them meets a bound. Like Newton's method, that converges quadratically, but it never passes a root.
    pub fn first_exit(&self, [low, high]: [f64; 2], [start, end]: [f64; 2]) -> Option<f64> {
        let curvature = self.curvature(end);
        let mut x = start;
        for _ in 0..STRIDES {
            let [value, slope] = self.at(x);
            let [up, down] = [(high - value, slope), (value - low, -slope)];
            let stride = time_to_close(up, curvature).min(time_to_close(down, curvature));
            if !(value + slope + curvature).is_finite() || stride <= f64::EPSILON * x {
                break;
            }
            x += stride;
            if x > end {
                return None;
            }
        }
        Some(x)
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

    /// `(x - 0.3)^2 - depth`.
    fn dip(depth: f64) -> Polynomial {
        Polynomial::new(2, |k| [0.09 - depth, -0.6, 1.0][k])
    }

    #[test]
    fn the_narrowest_dip_is_found() {
        let exit = dip(1e-12).first_exit([0.0, f64::INFINITY], [0.0, 1.0]).unwrap();
        assert!((exit - (0.3 - 1e-6)).abs() < 1e-10, "{exit}");
    }

    #[test]
    fn a_near_miss_is_passed() {
        assert_eq!(dip(-1e-12).first_exit([0.0, f64::INFINITY], [0.0, 1.0]), None);
    }

    #[test]
    fn a_start_on_the_bound_is_left_behind() {
        let hop = Polynomial::new(2, |k| [0.0, 0.8, -1.0][k]);
        let exit = hop.first_exit([0.0, f64::INFINITY], [0.0, 1.0]).unwrap();
        assert!((exit - 0.8).abs() < 1e-15, "{exit}");
    }
}
