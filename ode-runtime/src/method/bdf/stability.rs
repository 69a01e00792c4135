//! Telling whether an oscillation holds the step at the edge of the stability region.
//!
//! Orders above 2 are stable only in a sector around the negative real axis. A mode outside it grows
//! once the step is long enough, until it dominates the error estimate and keeps the step from
//! growing further. The mode then never dies out, however small it should have become.
//!
//! The mode is found by two steps of inverse iteration on the error estimate, with the factors that
//! Newton's iteration left. That takes no evaluation, and it suppresses faster real modes, which
//! would hide the oscillation from power iteration.

use super::Ndf;
use crate::evaluation::Problem;
use crate::method::classical::corrector::filter;
use crate::number::{Size, math};
use nalgebra::Complex;

/// The cosine of 51.84°, the half-angle of the sector in which order 5 is stable.
const SECTOR: f64 = 0.618;
/// A mode that turns by less than this angle in a step is resolved. On the imaginary axis orders 3
/// and 4 amplify it by less than 0.1 % a step, and order 5 not at all.
const RESOLVED: f64 = 0.2;
/// A pair is believed if its residual is below this fraction of the least that real modes leave.
/// The margin allows for modes that are not orthogonal.
const FIT: f64 = 0.5;
/// Two vectors count as parallel if the squared sine of their angle is below this.
const PARALLEL: f64 = 1e-10;

impl<N: Size> Ndf<N> {
    /// Whether the error of the step just taken lies in a mode that higher orders may amplify.
    #[inline(never)]
    pub fn is_held_by_oscillation(&mut self, p: &mut (impl Problem + ?Sized)) -> bool {
        self.dominant_pair(p).is_some_and(|z| {
            let magnitude = math::sqrt(z.norm_sqr());
            magnitude > RESOLVED && z.re.abs() < SECTOR * magnitude
        })
    }

    /// The step times the eigenvalue that dominates the error, if that is one of a complex pair.
    fn dominant_pair(&mut self, p: &mut (impl Problem + ?Sized)) -> Option<Complex<f64>> {
        if self.shift == 0.0 {
            return None;
        }
        let error = self.delta.as_ref();
        let once = self.carried.as_mut();
        once.copy_from_slice(error);
        filter(p, self.shift, once);
        let twice = self.correction.as_mut();
        twice.copy_from_slice(once);
        filter(p, self.shift, twice);

        // The filter multiplies a mode by μ = shift/(shift - λ). For a pair of modes,
        // error - sum*once + product*twice = 0, with the sum and the product of their 1/μ.
        let weights = self.weights.as_ref();
        let dot = |x: &[f64], y: &[f64]| -> f64 {
            x.iter().zip(y).zip(weights).map(|((x, y), w)| (x * w) * (y * w)).sum()
        };
        let once_sq = dot(once, once);
        let twice_sq = dot(twice, twice);
        let mixed = dot(once, twice);
        let determinant = once_sq * twice_sq - mixed * mixed;
        if determinant <= PARALLEL * once_sq * twice_sq {
            return None;
        }
        let along_once = dot(error, once);
        let along_twice = dot(error, twice);
        let sum = (along_once * twice_sq - along_twice * mixed) / determinant;
        let product = (along_once * mixed - along_twice * once_sq) / determinant;
        let imaginary_sq = product - 0.25 * sum * sum;
        let residual_sq: f64 = (0..error.len())
            .map(|i| weights[i] * (error[i] - sum * once[i] + product * twice[i]))
            .map(|residual| residual * residual)
            .sum();
        // On the real axis the fitted polynomial is nowhere below `imaginary_sq`, so real modes
        // alone would leave a residual of at least that times `twice`.
        let is_pair = math::sqrt(residual_sq / twice_sq) < FIT * imaginary_sq;
        is_pair.then(|| {
            Complex::new(1.0 - 0.5 * sum, math::sqrt(imaginary_sq)) * (self.past.h * self.shift)
        })
    }
}
