//! Follows the solution from the guess with an adaptive method.
//!
//! Which of many steady states is reached can depend on the path, as the final size of an epidemic
//! does, so the path is computed properly while the states are moving.

use super::newton::Newton;
use crate::driver::Options;
use crate::error::Error;
use crate::evaluation::Problem;
use crate::method::{Radau, Rodas5P, Scheme, Setup};
use crate::number::{Dyn, all_finite};
use crate::step::stepper::{Boxed, History, Step, Verdict};
use alloc::boxed::Box;
use alloc::vec::Vec;

const DEFAULT_STEPS: usize = 2000;
/// The bounds on the relative tolerance of the path.
const RTOL: (f64, f64) = (1e-9, 1e-6);
/// Its absolute tolerance, as a fraction of the relative tolerance at the state's peak.
const ATOL: f64 = 1e-3;
/// How far a step may take a state through its floor, as a fraction of its peak.
const OVERSHOOT: f64 = 1e-7;

/// The method, and the steps left to it.
pub struct Transient {
    stepper: Boxed,
    steps_left: usize,
    /// The next step to try.
    h: f64,
}

impl Transient {
    #[inline]
    pub fn new(symbolic: bool, options: &Options, setup: Setup) -> Result<Self, Error> {
        let setup = Setup { rtol: setup.rtol.clamp(RTOL.0, RTOL.1), ..setup };
        // With an inexact Jacobian, only a method that iterates keeps the conserved totals.
        let stepper: Boxed = match symbolic {
            true => Box::new(Scheme::stepper::<Dyn>(&Rodas5P, &setup)?),
            false => Box::new(Scheme::stepper::<Dyn>(&Radau::default(), &setup)?),
        };
        let steps_left = options.max_steps.unwrap_or(DEFAULT_STEPS);
        Ok(Self { stepper, steps_left, h: f64::INFINITY })
    }

    /// Whether any steps are left.
    #[inline]
    pub fn can_go_on(&self) -> bool {
        self.steps_left > 0
    }

    /// Advances `y` by `duration`, or as far as the steps last and the solution exists.
    /// `expected` is a rough value of the result, which gives a scale to the states that have none.
    #[inline]
    pub fn advance(
        &mut self,
        newton: &mut Newton<'_>,
        y: &mut [f64],
        expected: &[f64],
        duration: f64,
    ) -> Result<(), Error> {
        newton.factored = None;
        let rtol: Vec<_> = newton.scales.rtol.iter().map(|r| r.clamp(RTOL.0, RTOL.1)).collect();
        let mut ahead = newton.scales.clone();
        ahead.note(expected);
        let atol: Vec<_> = (0..y.len()).map(|i| ATOL * rtol[i] * ahead.typical(i)).collect();
        let control = &Options::default().control(&rtol, &atol);
        let (mut t, mut history, mut y_new) = (0.0, History::Restart, y.to_vec());
        while t < duration && self.can_go_on() {
            self.steps_left -= 1;
            let h = self.h.min(duration);
            if t + h == t {
                self.steps_left = 0;
                break;
            }
            newton.resolve();
            let step = Step { t, h, t_new: t + h, y, history, control };
            (self.h, history) = match self.stepper.attempt(&mut newton.p, &step, &mut y_new) {
                Verdict::Abort(error) => return Err(error),
                Verdict::Reject(shorter, _) => (shorter, History::Retry),
                Verdict::Accept(next) => {
                    let sunk = |&(i, _): &(usize, bool)| y_new[i] < -OVERSHOOT * ahead.typical(i);
                    if !all_finite(&y_new) || newton.p.model.floors().iter().any(sunk) {
                        (0.5 * h, History::Retry)
                    } else {
                        let raised = newton.p.land(&mut y_new);
                        y.copy_from_slice(&y_new);
                        newton.scales.note(y);
                        t += h;
                        (next, if raised { History::Restart } else { History::Continue })
                    }
                }
            };
        }
        newton.p.discard_factors();
        Ok(())
    }
}
