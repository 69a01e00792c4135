//! The adjoint equations `M dλ/dσ = Jᵀ λ`, compiled into the stepper of [`Auto`].

use super::Declined;
use super::path::Path;
use crate::error::Error;
use crate::evaluation::{Allowance, Bound, Counts, Point, Problem, Reversible, Traits, Work};
use crate::method::{Auto, Scheme, Setup};
use crate::model::{Equations, Flat};
use crate::number::{Dual, Native, Plain, Scalar, Size};
use crate::step::problem::{Compiled, HighOrder};
use crate::step::stepper::{Boxed, Step, Stepper, Verdict};
use alloc::vec::Vec;
use nalgebra::Complex;

type States<E> = <<E as Equations>::Values as Flat>::Size;

/// The adjoint equations with their method, as the backward pass sees them.
pub trait AdjointEngine {
    /// Lends the model with its transposed storage.
    fn with_model(
        &mut self,
        body: &mut dyn FnMut(&mut dyn Reversible) -> Result<(), Declined>,
    ) -> Result<(), Declined>;
    /// Writes `Jᵀ λ`.
    fn slope(&mut self, path: &mut Path<'_>, sigma: f64, lambda: &[f64], slope: &mut [f64]);
    /// Writes the same by the parameters and the discrete variables.
    fn integrand(&mut self, path: &mut Path<'_>, sigma: f64, lambda: &[f64], integrand: &mut [f64]);
    /// Attempts a step. If the method accepts it, appends the rest of its interpolant to `rows`.
    fn attempt(
        &mut self,
        path: &mut Path<'_>,
        step: &Step<'_>,
        lambda_new: &mut [f64],
        rows: &mut Vec<f64>,
    ) -> Option<Verdict>;
}

// Boxing the large variant would allocate in every gradient.
#[allow(clippy::large_enum_variant)]
enum Method<N: Size> {
    Inlined(Native, <Auto as Scheme>::Stepper<N>),
    General(Boxed),
}

/// The [`AdjointEngine`] of a model.
pub struct Adjoint<'a, E: Equations> {
    model: &'a E,
    work: Work<E>,
    duals: Vec<Dual<1, false>>,
    method: Method<States<E>>,
}

impl<'a, E: Equations> Adjoint<'a, E> {
    /// For the solve that has this setup and this storage.
    #[inline]
    pub fn new(model: &'a E, setup: &Setup, forward: &Work<E>) -> Result<Self, Error> {
        let setup = Setup { high_order: HighOrder::Vern7, ..*setup };
        let method = match Native::detect() {
            Some(a) => Method::Inlined(a, Auto::stepper(&Auto, &setup)?),
            None => Method::General(Auto::boxed(&Auto, &setup)?),
        };
        let work = forward.transposed(model)?;
        Ok(Self { model, work, duals: Vec::new(), method })
    }
}

/// Evaluates `$body` with `$problem` bound to the equations in the arithmetic `$a`.
macro_rules! with_problem {
    ($adjoint:ident, $path:ident, $a:expr, |$problem:ident| $body:expr) => {{
        let bound = Bound::in_arithmetic($a, $adjoint.model, &mut $adjoint.work);
        let $problem = &mut Transposed { a: $a, bound, path: $path, duals: &mut $adjoint.duals };
        $body
    }};
}

impl<E: Equations> AdjointEngine for Adjoint<'_, E> {
    fn with_model(
        &mut self,
        body: &mut dyn FnMut(&mut dyn Reversible) -> Result<(), Declined>,
    ) -> Result<(), Declined> {
        body(&mut Bound::new(self.model, &mut self.work))
    }

    fn slope(&mut self, path: &mut Path<'_>, sigma: f64, lambda: &[f64], slope: &mut [f64]) {
        with_problem!(self, path, Plain, |p| p.evaluate(sigma, lambda, slope));
    }

    fn integrand(
        &mut self,
        path: &mut Path<'_>,
        sigma: f64,
        lambda: &[f64],
        integrand: &mut [f64],
    ) {
        match self.method {
            Method::Inlined(a, _) => {
                with_problem!(self, path, a, |p| p.integrand(sigma, lambda, integrand))
            }
            Method::General(_) => {
                with_problem!(self, path, Plain, |p| p.integrand(sigma, lambda, integrand))
            }
        }
    }

    fn attempt(
        &mut self,
        path: &mut Path<'_>,
        step: &Step<'_>,
        lambda_new: &mut [f64],
        rows: &mut Vec<f64>,
    ) -> Option<Verdict> {
        match &mut self.method {
            &mut Method::Inlined(a, ref mut stepper) => with_problem!(self, path, a, |p| {
                let verdict = stepper.attempt_inlined(a, p, step, lambda_new, None)?;
                if let Verdict::Accept(_) = verdict {
                    stepper.interpolant_inlined(a, p, step, lambda_new, rows);
                }
                Some(verdict)
            }),
            Method::General(stepper) => with_problem!(self, path, Plain, |p| {
                let verdict = stepper.attempt(p, step, lambda_new);
                if let Verdict::Accept(_) = verdict {
                    stepper.interpolant(p, step, lambda_new, rows);
                }
                Some(verdict)
            }),
        }
    }
}

/// The equations along a path. Each of its functions is compiled once, and not into every stage.
struct Transposed<'a, 'p, E: Equations, A> {
    a: A,
    bound: Bound<'a, E, A>,
    path: &'a mut Path<'p>,
    duals: &'a mut Vec<Dual<1, false>>,
}

impl<E: Equations, A: Scalar> Transposed<'_, '_, E, A> {
    fn integrand(&mut self, sigma: f64, lambda: &[f64], integrand: &mut [f64]) {
        self.a.enter(
            #[inline(always)]
            || {
                let (t, y) = self.path.at::<States<E>>(self.a, sigma);
                self.bound.pull_back::<false>(t, y, lambda, integrand);
            },
        );
    }
}

impl<E: Equations, A: Scalar> Problem for Transposed<'_, '_, E, A> {
    #[inline(always)]
    fn traits(&self) -> Traits {
        Traits { autonomous: false, ..self.bound.traits() }
    }

    #[inline(always)]
    fn mass(&self) -> Option<&[f64]> {
        self.bound.mass()
    }

    #[inline(always)]
    fn counts(&mut self) -> &mut Counts {
        self.bound.counts()
    }

    #[inline(never)]
    fn evaluate(&mut self, sigma: f64, lambda: &[f64], slope: &mut [f64]) {
        self.a.enter(
            #[inline(always)]
            || {
                let (t, y) = self.path.at::<States<E>>(self.a, sigma);
                self.bound.pull_back::<true>(t, y, lambda, &mut slope[..y.len()]);
            },
        );
    }

    #[inline(never)]
    fn linearise(&mut self, at: Point<'_>, ft: Option<&mut [f64]>) -> Result<(), Error> {
        self.a.enter(
            #[inline(always)]
            || {
                let (atol, mut slope) = (
                    self.path.atol,
                    States::<E>::filled(ft.as_ref().map_or(0, |ft| ft.len()), 0.0),
                );
                if ft.is_some() {
                    self.path.slope_at(at.t, slope.as_mut());
                    slope.as_mut().iter_mut().for_each(|slope| *slope = -*slope);
                }
                let (t, y) = self.path.at::<States<E>>(self.a, at.t);
                if let Some(ft) = ft {
                    self.bound.drift_of_pull_back(
                        (t, y),
                        (-1.0, slope.as_ref()),
                        at.y,
                        (ft, self.duals),
                    );
                }
                self.bound.linearise(Point { t, y, h: -at.h, atol }, None)
            },
        )
    }

    #[inline(never)]
    fn factor(&mut self, shift: f64) -> bool {
        self.a.enter(
            #[inline(always)]
            || self.bound.factor(shift),
        )
    }

    #[inline(always)]
    fn solve(&mut self, x: &mut [f64]) {
        self.bound.solve_transposed(x);
    }

    #[inline(always)]
    fn allow_error(&mut self, allowance: Allowance<'_>) {
        self.bound.allow_error(allowance);
    }

    #[inline(always)]
    fn discard_factors(&mut self) {
        self.bound.discard_factors();
    }

    #[inline(never)]
    fn factor_complex(&mut self, slot: usize, shift: Complex<f64>) -> bool {
        self.a.enter(
            #[inline(always)]
            || self.bound.factor_complex(slot, shift),
        )
    }

    #[inline(always)]
    fn solve_complex(&mut self, slot: usize, x: &mut [Complex<f64>]) {
        self.bound.solve_complex_transposed(slot, x);
    }
}

impl<E: Equations> Compiled for Transposed<'_, '_, E, Native> {
    const HIGH_ORDER: HighOrder = HighOrder::Vern7;
}
