//! The Rosenbrock method Rodas5P.
//!
//! One departure from the paper: on forced and algebraic systems the interpolant is checked too.
//! The embedded estimate vanishes for a state that is slaved to time, however long the step.

use super::coefficients::RODAS5P;
use super::kernels::Kernels;
use super::{Info, Scheme, Setup};
use crate::error::Error;
use crate::evaluation::{Allowance, Problem};
use crate::number::{Arith, Plain, Scalar, Size, all_finite};
use crate::step::control::Control;
use crate::step::controller::{Controller, Tuning};
use crate::step::cruise::Advance;
use crate::step::stepper::{
    Cause, History, Step, Stepper, Verdict, attempt_by_advance, cruise_by_advance,
};
use crate::step::vector::{Dynamics, Times, combine, fill, grow, unroll};
use alloc::vec::Vec;

/// The order of the error estimate.
pub const ERROR_ORDER: usize = 4;
/// The logarithm of the safety factor on the step.
pub const SAFETY: f64 = -0.2;
/// The error allowed in a linear solve, in tolerances. No iteration corrects it, and later stages multiply it by hundreds.
const LINEAR_TARGET: f64 = 1e-4;

/// Steinebach's Rosenbrock method of order 5, for stiff and algebraic equations.
///
/// It is L-stable and solves linear systems only, with no iteration. It is at its best on small
/// systems at loose and moderate tolerances.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Rodas5P;

impl Scheme for Rodas5P {
    type Stepper<N: Size> = Rosenbrock<N>;
    crate::method::scheme::compiled_once!();

    #[inline]
    fn info(_: &Self) -> Info {
        Info { iterates: false, ..Info::stiff("Rodas5P", 5, ERROR_ORDER) }
    }

    #[inline]
    fn stepper<N: Size>(_: &Self, setup: &Setup) -> Result<Rosenbrock<N>, Error> {
        Ok(Rosenbrock {
            stages: Increments::new(setup.dim, 0.0),
            end_slope: N::filled(setup.dim, 0.0),
            controller: Controller::default(),
        })
    }

    fn kernels<K: Kernels>(_: &Self, _: &Setup, kernels: &mut K) {
        kernels.rosenbrock();
    }
}

/// The stages of a step, in any arithmetic.
pub struct Increments<Num: Copy, N: Size> {
    /// `f` at the start of the step, which the caller provides.
    pub slope: N::Buffer<Num>,
    /// `∂f/∂t` there, which the caller provides unless the system is autonomous.
    pub ft: N::Buffer<Num>,
    u: [N::Buffer<Num>; 8],
    argument: N::Buffer<Num>,
    carried: N::Buffer<Num>,
    weights: N::Buffer<Num>,
}

impl<Num, N: Size> Increments<Num, N>
where
    Num: Copy + core::ops::Add<Output = Num> + core::ops::Sub<Output = Num>,
    Num: core::ops::Mul<Output = Num> + core::ops::Div<Output = Num>,
{
    /// Room for `dim` states.
    #[inline(always)]
    pub fn new(dim: usize, zero: Num) -> Self {
        let vector = || N::filled(dim, zero);
        let u = core::array::from_fn(|_| vector());
        Self {
            slope: vector(),
            ft: vector(),
            u,
            argument: vector(),
            carried: vector(),
            weights: vector(),
        }
    }

    /// The shift of the matrix to factor for a step of `h`.
    #[inline(always)]
    pub fn shift<A: Arith<Num = Num>>(a: A, h: Num) -> Num {
        a.splat(1.0 / RODAS5P.gamma) * (a.splat(1.0) / h)
    }

    /// Computes the stages and the solution, with seven evaluations.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn solve<A: Arith<Num = Num>>(
        &mut self,
        a: A,
        f: &mut (impl Dynamics<A> + ?Sized),
        autonomous: bool,
        times: Times<Num>,
        y: &[Num],
        y_new: &mut [Num],
    ) {
        if const { N::FIXED.is_some() } {
            unroll!(I in [0 1 2 3 4 5 6 7] {
                self.stage(a, I, f, autonomous, times, y);
            });
        } else {
            for stage in 0..8 {
                self.stage(a, stage, f, autonomous, times, y);
            }
        }
        let (argument, last) = (self.argument.as_ref(), self.u[7].as_ref());
        fill::<A, N>(y_new, |i| argument[i] + last[i]);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn stage<A: Arith<Num = Num>>(
        &mut self,
        a: A,
        stage: usize,
        f: &mut (impl Dynamics<A> + ?Sized),
        autonomous: bool,
        times: Times<Num>,
        y: &[Num],
    ) {
        let n = N::known(y.len());
        let (earlier, rest) = self.u.split_at_mut(stage);
        let (u, argument) = (&mut rest[0].as_mut()[..n], &mut self.argument.as_mut()[..n]);
        if stage == 0 {
            u.copy_from_slice(self.slope.as_ref());
        } else {
            if let Some(row) = RODAS5P.a.get(stage) {
                combine::<A, N>(a, argument, Some(y), a.splat(1.0), row, earlier);
            } else {
                let last = &earlier[stage - 1].as_ref()[..n];
                for i in 0..n {
                    argument[i] = argument[i] + last[i];
                }
            }
            let carried = &mut self.carried.as_mut()[..n];
            combine::<A, N>(a, carried, None, a.splat(1.0) / times.h, RODAS5P.g[stage], earlier);
            f.slope(times.at(a, RODAS5P.c[stage]), argument, u);
            if let Some(mass) = f.diagonal() {
                for i in 0..n {
                    carried[i] = carried[i] * a.splat(mass[i]);
                }
            }
            for i in 0..n {
                u[i] = u[i] + carried[i];
            }
        }
        if !autonomous && RODAS5P.d[stage] != 0.0 {
            let (weight, ft) = (times.h * a.splat(RODAS5P.d[stage]), &self.ft.as_ref()[..n]);
            for i in 0..n {
                u[i] = a.mul_add(weight, ft[i], u[i]);
            }
        }
        f.substitute(u);
    }

    /// The squared norm of the embedded error estimate.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn error_sq<A: Arith<Num = Num>>(&mut self, a: A, control: &Control<'_>, y: &[Num]) -> Num {
        // The last argument is the solution but for the error, and is ready a stage earlier.
        control.weigh::<A, N>(a, y, self.argument.as_ref(), self.weights.as_mut());
        control.norm_sq::<A, N>(a, self.u[7].as_ref(), self.weights.as_ref())
    }

    /// The squared norm of the interpolant's error at the middle of the step, from its defect
    /// there. Takes one evaluation, and comes after [`Self::error_sq`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn middle_error_sq<A: Arith<Num = Num>>(
        &mut self,
        a: A,
        f: &mut (impl Dynamics<A> + ?Sized),
        control: &Control<'_>,
        times: Times<Num>,
        [y, y_new]: [&[Num]; 2],
    ) -> Num {
        let n = N::known(y.len());
        let (middle, defect) = (self.argument.as_mut(), &mut self.carried.as_mut()[..n]);
        fill::<A, N>(defect, |i| a.splat(0.5) * (y[i] + y_new[i]));
        let bulge = const { blend([0.25, 0.125, 0.0625]) };
        combine::<A, N>(a, middle, Some(defect), a.splat(1.0), &bulge, &self.u);
        f.slope(times.at(a, 0.5), middle, defect);
        let (rise, tilt) = (&mut middle[..n], const { blend([0.0, 0.25, 0.25]) });
        combine::<A, N>(a, rise, None, a.splat(1.0), &tilt, &self.u);
        let (mass, rate) = (f.diagonal(), a.splat(1.0) / times.h);
        for i in 0..n {
            let weight = mass.map_or(rate, |mass| rate * a.splat(mass[i]));
            defect[i] = defect[i] - weight * (rise[i] + (y_new[i] - y[i]));
        }
        f.substitute(defect);
        control.norm_sq::<A, N>(a, defect, self.weights.as_ref())
    }

    /// Writes the interpolant's coefficient of `θ^(power + 1)`, for a power below 4.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn coefficient<A: Arith<Num = Num>>(
        &self,
        a: A,
        power: usize,
        [y, y_new]: [&[Num]; 2],
        out: &mut [Num],
    ) {
        const POWERS: [[f64; 8]; 4] = [
            blend([1.0, 0.0, 0.0]),
            blend([-1.0, 1.0, 0.0]),
            blend([0.0, -1.0, 1.0]),
            blend([0.0, 0.0, -1.0]),
        ];
        combine::<A, N>(a, out, None, a.splat(1.0), &POWERS[power], &self.u);
        if power == 0 {
            for i in 0..y.len() {
                out[i] = out[i] + (y_new[i] - y[i]);
            }
        }
    }
}

/// The weights of the increments in `Σ amounts[m] q[m]`.
const fn blend(amounts: [f64; 3]) -> [f64; 8] {
    let mut weights = [0.0; 8];
    let mut k = 0;
    while k < 24 {
        weights[k % 8] += amounts[k / 8] * RODAS5P.dense[k / 8][k % 8];
        k += 1;
    }
    weights
}

/// [`Rodas5P`] at work.
pub struct Rosenbrock<N: Size> {
    stages: Increments<f64, N>,
    end_slope: N::Buffer<f64>,
    controller: Controller<f64>,
}

impl<N: Size> Rosenbrock<N> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn advance<A: Scalar>(
        &mut self,
        a: A,
        p: &mut (impl Problem + ?Sized),
        step: &Step<'_>,
        y_new: &mut [f64],
    ) -> Verdict {
        let (stages, traits, control) = (&mut self.stages, p.traits(), step.control);
        match step.history {
            History::Restart => {
                p.rhs(step.t, step.y, stages.slope.as_mut());
                self.controller = Controller::default();
            }
            History::Continue => core::mem::swap(&mut stages.slope, &mut self.end_slope),
            History::Retry => {}
        }
        // Differences are scaled to the step, so a shorter step takes them anew.
        if (step.history != History::Retry || !traits.symbolic)
            && let Err(error) = p.linearise(step.point(step.t, step.y), Some(stages.ft.as_mut()))
        {
            return Verdict::Abort(error);
        }
        if !p.factor(Increments::<f64, N>::shift(a, step.h)) {
            return step.reject(0.5, Cause::Newton);
        }
        if const { N::FIXED.is_none() } {
            control.weigh::<A, N>(a, step.y, step.y, stages.weights.as_mut());
            p.allow_error(Allowance::in_step(control, stages.weights.as_ref(), LINEAR_TARGET));
        }
        stages.solve(a, p, traits.autonomous, step.into(), step.y, y_new);
        p.counts().evaluations += 7;
        let mut verdict = Verdict::Accept(step.h.abs());
        if !control.fixed {
            let mut error_sq = stages.error_sq(a, control, step.y);
            if (!traits.autonomous || p.mass().is_some()) && error_sq <= 1.0 {
                p.counts().evaluations += 1;
                let middle = stages.middle_error_sq(a, p, control, step.into(), [step.y, y_new]);
                error_sq = a.max(error_sq, middle);
            }
            let tuning = Tuning { exponent: control.exponent(ERROR_ORDER), safety: SAFETY };
            verdict = self.controller.judge(a, step, tuning, error_sq);
        }
        if matches!(verdict, Verdict::Accept(_)) {
            p.rhs(step.t_new, y_new, self.end_slope.as_mut());
            if !all_finite(self.end_slope.as_ref()) {
                return step.reject(0.25, Cause::NotFinite);
            }
        }
        verdict
    }
}

impl<N: Size> Advance<N> for Rosenbrock<N> {
    cruise_by_advance!();
}

impl<N: Size> Stepper for Rosenbrock<N> {
    attempt_by_advance!();

    fn interpolant(
        &mut self,
        _: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        for power in 0..4 {
            self.stages.coefficient(Plain, power, [step.y, y_new], grow(out, y_new.len()));
        }
    }
}
