//! The linearly implicit methods: one Newton correction, with time counted as a state.

use crate::error::Error;
use crate::evaluation::Problem;
use crate::method::{Info, Scheme, Setup};
use crate::number::{Size, all_finite};
use crate::step::stepper::{Boxed, Cause, Step, Stepper, Verdict};
use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

/// The linearly implicit Euler method, `y + h (I - h J)⁻¹ (f + h ∂f/∂t)`: of order 1 and L-stable.
/// It needs a fixed step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct LinearlyImplicitEuler;

impl Scheme for LinearlyImplicitEuler {
    type Stepper<N: Size> = Boxed;

    #[inline]
    fn info(_: &Self) -> Info {
        Info { explicit: false, ..Info::explicit("LinearlyImplicitEuler", 1, None) }
    }

    fn stepper<N: Size>(_: &Self, setup: &Setup) -> Result<Boxed, Error> {
        Ok(Linearised::boxed(1.0, setup))
    }
}

/// The linearly implicit midpoint method, `y + h (I - h J/2)⁻¹ (f + h/2 ∂f/∂t)`: of order 2 and
/// A-stable. It needs a fixed step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct LinearlyImplicitMidpoint;

impl Scheme for LinearlyImplicitMidpoint {
    type Stepper<N: Size> = Boxed;

    #[inline]
    fn info(_: &Self) -> Info {
        Info { explicit: false, rings: true, ..Info::explicit("LinearlyImplicitMidpoint", 2, None) }
    }

    fn stepper<N: Size>(_: &Self, setup: &Setup) -> Result<Boxed, Error> {
        Ok(Linearised::boxed(0.5, setup))
    }
}

struct Linearised {
    theta: f64,
    ft: Vec<f64>,
}

impl Linearised {
    #[inline]
    fn boxed(theta: f64, setup: &Setup) -> Boxed {
        Box::new(Self { theta, ft: vec![0.0; setup.dim] })
    }
}

impl Stepper for Linearised {
    #[inline]
    fn attempt(&mut self, p: &mut dyn Problem, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        p.rhs(step.t, step.y, y_new);
        if !all_finite(y_new) {
            return step.reject(0.25, Cause::NotFinite);
        }
        if let Err(error) = p.linearise(step.point(step.t, step.y), Some(&mut self.ft)) {
            return Verdict::Abort(error);
        }
        if !p.factor(1.0 / (self.theta * step.h)) {
            return step.reject(0.5, Cause::Newton);
        }
        if p.traits().autonomous {
            self.ft.fill(0.0);
        }
        y_new.iter_mut().zip(&self.ft).for_each(|(f, ft)| *f = *f / self.theta + step.h * ft);
        p.solve(y_new);
        y_new.iter_mut().zip(step.y).for_each(|(rise, y)| *rise += y);
        Verdict::Accept(step.h.abs())
    }

    #[inline]
    fn interpolant(
        &mut self,
        _: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        super::chord(step, y_new, out);
    }
}
