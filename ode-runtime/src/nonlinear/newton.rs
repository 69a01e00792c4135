//! Newton's method with error-oriented damping (P. Deuflhard, Newton Methods for Nonlinear Problems,
//! 2004, section 3.3).
//!
//! A step is accepted if the simplified correction after it is smaller than the correction that led
//! to it, which is the natural monotonicity test. If it is not, the two corrections give an estimate
//! of the best damping factor. Unlike there, the first factor of an iteration is not predicted from
//! the corrections of the last, because shooting changes its unknowns in between.

use super::NonlinearSystem;
use crate::number::all_finite;
use alloc::vec::Vec;

/// A step that must be damped further than this is heading for a singular Jacobian.
const LEAST_DAMPING: f64 = 1e-12;
/// The bounds on the factor by which a failed trial lowers the damping. The estimate assumes a
/// quadratic `F`, and is far too cautious after a trial that ran up an exponential.
const DEEPEST_CUT: f64 = 0.1;
const MILDEST_CUT: f64 = 0.5;

/// The settings of the iteration.
#[derive(Clone, Copy, Debug)]
pub struct Newton {
    /// The most steps.
    pub max_iterations: usize,
    /// A correction of at most this many tolerances ends the iteration.
    pub target: f64,
    /// The Jacobian is kept while each correction is at most this fraction of the last; `None`
    /// renews it in each iteration.
    pub keep_jacobian: Option<f64>,
    /// The first damping factor of an iteration is at most this many times the last. Where trials
    /// are cheap it can be infinite, so that the full step is always tried.
    pub damping_growth: f64,
}

/// How the iteration ended. The system is left at the last iterate.
#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    /// The iterate is a solution but for this correction, which meets the target.
    Converged(Vec<f64>),
    /// The iterate is a solution as far as noise can tell, and this correction did not improve it.
    Noise(Vec<f64>),
    /// There is no correction, or no step along it makes progress.
    Stuck,
    /// The iterations are used up.
    Exhausted,
}

/// A step that has passed the monotonicity test.
struct Accepted {
    damping: f64,
    simplified: Vec<f64>,
    /// The simplified correction as a fraction of the correction.
    contraction: f64,
}

impl Newton {
    /// Iterates from the system's present iterate.
    #[inline]
    pub fn solve<S: NonlinearSystem>(&self, system: &mut S) -> Result<Outcome, S::Error> {
        self.resume(system, None)
    }

    /// The same, beginning with a `simplified` correction from a Jacobian that the system still holds.
    #[inline]
    pub fn resume<S: NonlinearSystem>(
        &self,
        system: &mut S,
        mut simplified: Option<Vec<f64>>,
    ) -> Result<Outcome, S::Error> {
        let mut damping: f64 = 1.0;
        let mut iterations = 0;
        loop {
            let kept = simplified.take().filter(|correction| all_finite(correction));
            let fresh = kept.is_none();
            let correction = if fresh { system.linearise()? } else { kept };
            let Some(correction) = correction.filter(|correction| all_finite(correction)) else {
                return Ok(Outcome::Stuck);
            };
            if system.size(&correction) <= self.target {
                return Ok(Outcome::Converged(correction));
            }
            if iterations >= self.max_iterations {
                return Ok(Outcome::Exhausted);
            }
            // Damping helps neither against noise nor along a correction from an old Jacobian.
            let noise = system.may_be_noise(&correction);
            let step = if fresh && !noise {
                damp(system, &correction, (self.damping_growth * damping).min(1.0), LEAST_DAMPING)
            } else {
                damp(system, &correction, 1.0, 1.0)
            };
            let step = match step {
                Some(step) => step,
                None if noise => return Ok(Outcome::Noise(correction)),
                None if fresh => return Ok(Outcome::Stuck),
                None => continue,
            };
            system.accept()?;
            iterations += 1;
            damping = step.damping;
            // A new Jacobian would not make noise contract any faster.
            let keep = |most| step.contraction <= most || system.may_be_noise(&step.simplified);
            if self.keep_jacobian.is_some_and(keep) {
                simplified = Some(step.simplified);
            }
        }
    }
}

/// Lowers the damping factor from `first` until a step passes, but not below `least`.
#[inline]
fn damp(
    system: &mut impl NonlinearSystem,
    correction: &[f64],
    first: f64,
    least: f64,
) -> Option<Accepted> {
    let mut damping = first;
    while damping >= least {
        let Some(simplified) = system.try_step(correction, damping).filter(|it| all_finite(it))
        else {
            damping *= MILDEST_CUT * MILDEST_CUT;
            continue;
        };
        let contraction = system.ratio(&simplified, correction);
        if contraction <= 1.0 - 0.25 * damping {
            return Some(Accepted { damping, simplified, contraction });
        }
        // A linear `F` would leave `1 - damping` of the correction. The deviation from that grows
        // with the square of the damping, and measures the curvature.
        let deviation: Vec<_> =
            simplified.iter().zip(correction).map(|(s, c)| s - (1.0 - damping) * c).collect();
        let cut = 0.5 * damping / system.ratio(&deviation, correction);
        damping *= if cut.is_nan() { DEEPEST_CUT } else { cut.clamp(DEEPEST_CUT, MILDEST_CUT) };
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::math;
    use alloc::vec;
    use core::convert::Infallible;

    const NEWTON: Newton = Newton {
        max_iterations: 100,
        target: 1e-3,
        keep_jacobian: Some(0.02),
        damping_growth: f64::INFINITY,
    };

    /// One equation, with a tolerance of 1e-9.
    struct Scalar {
        f: fn(f64) -> f64,
        derivative: fn(f64) -> f64,
        x: f64,
        trial: f64,
        slope: f64,
        jacobians: usize,
    }

    impl Scalar {
        fn new(f: fn(f64) -> f64, derivative: fn(f64) -> f64, x: f64) -> Self {
            Self { f, derivative, x, trial: x, slope: 0.0, jacobians: 0 }
        }
    }

    impl NonlinearSystem for Scalar {
        type Error = Infallible;

        fn linearise(&mut self) -> Result<Option<Vec<f64>>, Infallible> {
            self.jacobians += 1;
            self.slope = (self.derivative)(self.x);
            Ok(Some(vec![-(self.f)(self.x) / self.slope]))
        }

        fn try_step(&mut self, correction: &[f64], damping: f64) -> Option<Vec<f64>> {
            self.trial = self.x + damping * correction[0];
            Some(vec![-(self.f)(self.trial) / self.slope])
        }

        fn accept(&mut self) -> Result<(), Infallible> {
            self.x = self.trial;
            Ok(())
        }

        fn size(&self, correction: &[f64]) -> f64 {
            correction[0].abs() / 1e-9
        }
    }

    #[test]
    fn damping_finds_roots_that_full_steps_miss() {
        let overshoots =
            Scalar::new(|x| math::atan(x - 1.0), |x| 1.0 / (x * x - 2.0 * x + 2.0), 1e3);
        let leaves_domain = Scalar::new(math::ln, |x| 1.0 / x, 1e6);
        let overflows = Scalar::new(|x| math::exp(x - 1.0) - 1.0, |x| math::exp(x - 1.0), -25.0);
        for mut system in [overshoots, leaves_domain, overflows] {
            assert!(matches!(NEWTON.solve(&mut system), Ok(Outcome::Converged(_))));
            assert!((system.x - 1.0).abs() < 1e-11);
        }
    }

    #[test]
    fn a_linear_equation_takes_one_jacobian() {
        let mut system = Scalar::new(|x| 3.0 * x - 1.0, |_| 3.0, 1e8);
        assert!(matches!(NEWTON.solve(&mut system), Ok(Outcome::Converged(_))));
        assert_eq!(system.jacobians, 1);
    }

    #[test]
    fn each_way_to_end_has_its_outcome() {
        let mut coarse = Scalar::new(|x| (x + 1e6) - 1e6 - 0.3, |_| 1.0, 1.0);
        assert!(matches!(NEWTON.solve(&mut coarse), Ok(Outcome::Noise(_))));
        let mut rootless = Scalar::new(|x| 1.0 + x * x, |x| 2.0 * x, 3.0);
        assert_eq!(NEWTON.solve(&mut rootless), Ok(Outcome::Stuck));
        let mut receding = Scalar::new(math::exp, math::exp, 0.0);
        assert_eq!(NEWTON.solve(&mut receding), Ok(Outcome::Exhausted));
    }
}
