//! The trapezoidal rule, with Milne's device on an Adams-Bashforth predictor.
//!
//! The rule does not damp stiff modes: they change sign in every step and never decay. Error control
//! cannot see this ringing below the tolerance, but a nonlinear term turns it into a steady drift of
//! the slow states. So with error control each step is damped; at a fixed step the rule is left as is.
//!
//! Slopes magnify what is left of the stiff modes, so Milne's estimate is filtered through the
//! iteration's matrix. That blinds it to a stiff state that follows a slow one, so the same error is
//! also estimated from the last four values, and the larger counts.

use super::corrector::{Corrector, Equation, Iteration};
use crate::error::Error;
use crate::evaluation::Problem;
use crate::method::{Info, Scheme, Setup};
use crate::number::{Dyn, Plain, Size, all_finite};
use crate::step::controller::{Controller, Tuning};
use crate::step::stepper::{Boxed, Cause, History, Step, Stepper, Verdict};
use crate::step::vector::grow;
use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

/// The logarithm of the safety factor on the step.
const SAFETY: f64 = -0.4;
/// A step this many times shorter than the present one says too little to build on.
const FORGOTTEN: f64 = 100.0;

/// The type of [`Trapezoidal`](const@Trapezoidal).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Trapezoidal {
    iteration: Iteration,
}

/// The trapezoidal rule, `y₁ = y + h (f(t, y) + f(t + h, y₁))/2`, also known as Crank-Nicolson: of
/// order 2 and A-stable. At a fixed step it does not damp fast modes.
///
/// It chooses its steps by Milne's device, from the distance to an Adams-Bashforth prediction. It then
/// also damps fast modes, by a term of third order that makes it L-stable.
#[allow(non_upper_case_globals)]
pub const Trapezoidal: Trapezoidal = Trapezoidal { iteration: Iteration::Newton };

impl Trapezoidal {
    /// How each step's equation is solved; by Newton's method by default.
    #[must_use]
    #[inline]
    pub const fn with_iteration(self, iteration: Iteration) -> Self {
        Self { iteration }
    }

    #[inline]
    fn boxed(self, dim: usize) -> Boxed {
        let vector = || vec![0.0; dim];
        Box::new(Trapezoid {
            corrector: Corrector::new(self.iteration, dim),
            controller: Controller::default(),
            slopes: [vector(), vector(), vector()],
            secants: [vector(), vector(), vector()],
            lengths: [0.0; 3],
            known: 0,
            spare: vector(),
            weights: vector(),
        })
    }
}

impl Scheme for Trapezoidal {
    type Stepper<N: Size> = Boxed;

    #[inline]
    fn info(method: &Self) -> Info {
        let damps = method.iteration == Iteration::Newton;
        Info { rings: true, damps, ..method.iteration.info("Trapezoidal", 2, Some(1)) }
    }

    fn stepper<N: Size>(method: &Self, setup: &Setup) -> Result<Boxed, Error> {
        Ok(method.boxed(setup.dim))
    }
}

struct Trapezoid {
    corrector: Corrector,
    controller: Controller<f64>,
    /// At the end of the attempt, at its start, and a step earlier.
    slopes: [Vec<f64>; 3],
    /// The mean slope and the length of the attempt, and of the two steps before it.
    secants: [Vec<f64>; 3],
    lengths: [f64; 3],
    /// How many earlier steps there are.
    known: usize,
    spare: Vec<f64>,
    weights: Vec<f64>,
}

impl Trapezoid {
    /// Takes the ringing of stiff modes out of the rule's result.
    ///
    /// With the filter `F = (I - h J/2)⁻¹`, it adds `(I - F) F/2` times the distance from Euler's
    /// prediction. That is of third order in `h`, and turns the stability function into the L-stable
    /// `(1 - w - w²)/(1 - w)³`, where `w = h λ/2`.
    #[inline]
    fn damp(&mut self, p: &mut dyn Problem, step: &Step<'_>, y_new: &mut [f64]) {
        let once = &mut self.spare;
        for (i, distance) in once.iter_mut().enumerate() {
            *distance = y_new[i] - step.y[i] - step.h * self.slopes[1][i];
        }
        self.corrector.filter(p, once);
        // The slope at the end has not been taken yet, so its room is free.
        let twice = &mut self.slopes[0];
        twice.copy_from_slice(once);
        self.corrector.filter(p, twice);
        for (i, y_new) in y_new.iter_mut().enumerate() {
            *y_new += 0.5 * (once[i] - twice[i]);
        }
    }

    /// The squared norm of the error, and the order of that estimate.
    #[inline]
    fn error_sq(&mut self, p: &mut dyn Problem, step: &Step<'_>, y_new: &[f64]) -> (f64, usize) {
        let ([end, start, earlier], [h, h1, h2]) = (&self.slopes, self.lengths);
        step.control.weigh::<_, Dyn>(Plain, step.y, y_new, &mut self.weights);
        for (i, error) in self.spare.iter_mut().enumerate() {
            // The distance from Euler's prediction, and then from that of Adams and Bashforth,
            // whose factor is 1/6 for equal steps.
            *error = 0.5 * h * (end[i] - start[i]);
            if self.known > 0 {
                *error -= 0.5 * h * (h / h1) * (start[i] - earlier[i]);
                *error *= h / (3.0 * (h + h1));
            }
        }
        if self.known == 2 {
            self.corrector.filter(p, &mut self.spare);
        }
        let milne = step.control.norm_sq::<_, Dyn>(Plain, &self.spare, &self.weights);
        if self.known < 2 {
            return (milne, self.known + 1);
        }
        let [s0, s1, s2] = &self.secants;
        for (i, error) in self.spare.iter_mut().enumerate() {
            let bends = (s0[i] - s1[i]) * (h / (h + h1)) - (s1[i] - s2[i]) * (h / (h1 + h2));
            *error = 0.5 * h * bends * (h / (h + h1 + h2));
        }
        let values = step.control.norm_sq::<_, Dyn>(Plain, &self.spare, &self.weights);
        (if values > milne { values } else { milne }, 2)
    }
}

impl Stepper for Trapezoid {
    #[inline]
    fn attempt(&mut self, p: &mut dyn Problem, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        match step.history {
            History::Restart => {
                p.rhs(step.t, step.y, &mut self.slopes[1]);
                (self.known, self.controller) = (0, Controller::default());
            }
            History::Continue => {
                self.slopes.rotate_right(1);
                self.secants.rotate_right(1);
                self.lengths.rotate_right(1);
                self.known = (self.known + 1).min(2);
            }
            History::Retry => {}
        }
        self.lengths[0] = step.h;
        let recent = self.lengths[1..=self.known].iter();
        self.known = recent.take_while(|&&length| step.h / length < FORGOTTEN).count();
        if !all_finite(&self.slopes[1]) {
            return step.reject(0.25, Cause::NotFinite);
        }
        // Without error control the steps may be far too long to extrapolate over.
        let (gamma, ahead) = (0.5 * step.h, self.known > 0 && !step.control.fixed);
        for (i, y) in step.y.iter().enumerate() {
            self.spare[i] = y + gamma * self.slopes[1][i];
            y_new[i] = if ahead { y + step.h * self.secants[1][i] } else { *y };
        }
        let equation = Equation { t: step.t_new, base: &self.spare, gamma };
        if let Err(verdict) = self.corrector.solve(p, step, equation, y_new) {
            self.controller.hold();
            return verdict;
        }
        if !step.control.fixed {
            self.damp(p, step, y_new);
        }
        p.rhs(step.t_new, y_new, &mut self.slopes[0]);
        if !all_finite(&self.slopes[0]) {
            return step.reject(0.25, Cause::NotFinite);
        }
        if step.control.fixed {
            return Verdict::Accept(step.h.abs());
        }
        for (i, secant) in self.secants[0].iter_mut().enumerate() {
            *secant = (y_new[i] - step.y[i]) / step.h;
        }
        let (error_sq, order) = self.error_sq(p, step, y_new);
        let tuning = Tuning { exponent: step.control.exponent(order), safety: SAFETY };
        self.controller.judge(Plain, step, tuning, error_sq)
    }

    #[inline]
    fn interpolant(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        let (line, bend) = grow(out, 2 * y_new.len()).split_at_mut(y_new.len());
        // Slow states bend as their slopes say, and stiff ones as their values do. At a fixed step
        // those may be ringing, and a straight line is safer.
        let ([s0, s1, _], [h, h1, _]) = (&self.secants, self.lengths);
        let share = if self.known > 0 && !step.control.fixed { h * (h / (h + h1)) } else { 0.0 };
        let by_values = |i: usize| share * (s0[i] - s1[i]);
        for (i, bend) in bend.iter_mut().enumerate() {
            *bend = 0.5 * h * (self.slopes[0][i] - self.slopes[1][i]) - by_values(i);
        }
        self.corrector.filter(p, bend);
        for (i, line) in line.iter_mut().enumerate() {
            bend[i] += by_values(i);
            *line = y_new[i] - step.y[i] - bend[i];
        }
    }
}
