//! The conversation between the driver and a method.

use super::control::Control;
use super::cruise::Cruise;
use super::problem::{Compiled, Point, Problem};
use crate::error::Error;
use crate::number::Native;
use alloc::boxed::Box;
use alloc::vec::Vec;

/// How an attempt relates to the one before it.
///
/// A stepper commits to a step only on hearing `Continue`, because the driver may still overrule a
/// step that the stepper accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum History {
    /// Nothing computed so far holds any longer.
    Restart,
    /// The last attempt was dropped. This one has the same start, and perhaps the same length.
    Retry,
    /// The last attempt was taken whole, and this one starts at its end.
    Continue,
}

/// A step to attempt.
#[derive(Clone, Copy, Debug)]
pub struct Step<'a> {
    /// Where it starts.
    pub t: f64,
    /// Its signed length.
    pub h: f64,
    /// Where it ends: `t + h`, but for rounding.
    pub t_new: f64,
    /// The state at `t`.
    pub y: &'a [f64],
    /// What came before.
    pub history: History,
    /// The tolerances.
    pub control: &'a Control<'a>,
}

impl<'a> Step<'a> {
    /// The time at the fraction `c` of the step, which never rounds past its end.
    #[inline(always)]
    pub fn time(&self, c: f64) -> f64 {
        if c == 1.0 { self.t_new } else { self.t + c * self.h }
    }

    /// A place inside the step at which to take the Jacobian.
    #[inline(always)]
    pub fn point<'y>(&self, t: f64, y: &'y [f64]) -> Point<'y>
    where
        'a: 'y,
    {
        Point { t, y, h: self.h, atol: self.control.atol }
    }

    /// Rejects the step, and proposes `factor` times its length.
    #[inline(always)]
    pub fn reject(&self, factor: f64, cause: Cause) -> Verdict {
        Verdict::Reject(self.h.abs() * factor, cause)
    }
}

/// Why a step was rejected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
// As a whole word it lets a verdict be copied without waiting for the narrower stores that made it.
#[repr(u64)]
pub enum Cause {
    /// The error estimate is too large.
    Error,
    /// An evaluation gave infinity or NaN.
    NotFinite,
    /// Newton's iteration failed, or its matrix is singular.
    Newton,
    /// Functional iteration failed.
    Functional,
}

/// The outcome of an attempt, with the magnitude proposed for the next. At a fixed step the
/// proposal is ignored.
#[derive(Debug)]
pub enum Verdict {
    /// The new state has been written.
    Accept(f64),
    /// The proposal must be shorter by a tenth at least.
    Reject(f64, Cause),
    /// Nothing was attempted: the method can tell its step from the start alone, and asks for this one. It never
    /// does so in a retry, or at a fixed step.
    Resize(f64),
    /// No step can help.
    Abort(Error),
}

/// A method at work.
pub trait Stepper {
    /// Attempts a step, and writes its end to `y_new`.
    fn attempt(&mut self, p: &mut dyn Problem, step: &Step<'_>, y_new: &mut [f64]) -> Verdict;

    /// The same, compiled together with the model, and with further steps if there is a `cruise`. `None` from a
    /// stepper that has no such form, or cannot make its last attempt in it.
    #[inline(always)]
    fn attempt_inlined<P: Compiled>(
        &mut self,
        _: Native,
        _: &mut P,
        _: &Step<'_>,
        _: &mut [f64],
        _: Option<&mut Cruise<'_>>,
    ) -> Option<Verdict>
    where
        Self: Sized,
    {
        None
    }

    /// For the step just accepted, appends the vectors `c1, c2, …` of its interpolant
    /// `y + θ c1 + θ² c2 + …`, `θ` in [0, 1]. Later steps must not depend on this call.
    fn interpolant(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    );

    /// The same, after [`Self::attempt_inlined`].
    #[inline(always)]
    fn interpolant_inlined<P: Compiled>(
        &mut self,
        _: Native,
        p: &mut P,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) where
        Self: Sized,
    {
        p.in_general(|p| self.interpolant(p, step, y_new, out));
    }

    /// For the step `h` just accepted, appends the rows `g0, g1, …` of the switches' arguments
    /// `g0 + θ g1 + …`, if the method knows their series.
    fn argument_series(&self, _h: f64, _out: &mut Vec<f64>) {}

    /// Whether the last attempt followed the Taylor series of the solution.
    fn is_on_series(&self) -> bool {
        false
    }

    /// For a stepper that chooses between methods: the name of the one that made the last attempt.
    fn choice(&self) -> Option<&'static str> {
        None
    }
}

/// A stepper that is compiled once, for vectors on the heap and any model.
pub type Boxed = Box<dyn Stepper>;

impl Stepper for Boxed {
    fn attempt(&mut self, p: &mut dyn Problem, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        (**self).attempt(p, step, y_new)
    }

    fn interpolant(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        (**self).interpolant(p, step, y_new, out);
    }

    fn argument_series(&self, h: f64, out: &mut Vec<f64>) {
        (**self).argument_series(h, out);
    }

    fn is_on_series(&self) -> bool {
        (**self).is_on_series()
    }

    fn choice(&self) -> Option<&'static str> {
        (**self).choice()
    }
}

/// Implements both forms of `attempt` by a method `advance` that is generic over the arithmetic.
macro_rules! attempt_by_advance {
    () => {
        fn attempt(&mut self, p: &mut dyn Problem, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
            self.advance($crate::number::Plain, p, step, y_new)
        }

        #[inline(always)]
        fn attempt_inlined<P: $crate::step::problem::Compiled>(
            &mut self,
            a: $crate::number::Native,
            p: &mut P,
            step: &Step<'_>,
            y_new: &mut [f64],
            cruise: Option<&mut $crate::step::cruise::Cruise<'_>>,
        ) -> Option<Verdict> {
            $crate::step::cruise::run::<N, _, _>(a, self, p, step, y_new, cruise)
        }
    };
}
pub(crate) use attempt_by_advance;

/// Implements [`Advance`](super::cruise::Advance) by the same method.
macro_rules! cruise_by_advance {
    () => {
        #[inline(always)]
        fn attempt_one<P: $crate::step::problem::Compiled>(
            &mut self,
            a: $crate::number::Native,
            p: &mut P,
            step: &Step<'_>,
            y_new: &mut [f64],
        ) -> Option<Verdict> {
            Some(self.advance(a, p, step, y_new))
        }

        #[inline(always)]
        fn interpolate<P: $crate::step::problem::Compiled>(
            &mut self,
            a: $crate::number::Native,
            p: &mut P,
            step: &Step<'_>,
            y_new: &[f64],
            out: &mut Vec<f64>,
        ) {
            self.interpolant_inlined(a, p, step, y_new, out);
        }
    };
}
pub(crate) use cruise_by_advance;
