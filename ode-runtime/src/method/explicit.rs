//! The one stepper for all explicit Runge-Kutta methods.

use super::coefficients::Butcher;
use crate::evaluation::Problem;
use crate::number::{Arith, Native, Plain, Scalar, Size, all_finite};
use crate::step::control::Control;
use crate::step::controller::{Controller, Tuning};
use crate::step::cruise::Advance;
use crate::step::hermite;
use crate::step::problem::Compiled;
use crate::step::stepper::{
    Cause, History, Step, Stepper, Verdict, attempt_by_advance, cruise_by_advance,
};
use crate::step::vector::{Dynamics, Times, combine, fill, grow, unroll};
use alloc::vec::Vec;

/// The logarithm of the safety factor on the step.
pub const SAFETY: f64 = -0.2;

/// A source of coefficients.
pub trait Explicit: Clone {
    /// They are constants, and at most 16 stages make the solution: the stages can be unrolled.
    const CONSTANT: bool;
    /// They are constants, and include an interpolant.
    const HAS_INTERPOLANT: bool = false;
    /// The coefficients.
    fn butcher(&self) -> Butcher<'_>;
}

/// The stages of a step, in any arithmetic. `SLOTS` is at least [`Butcher::slots`].
pub struct Stages<Num: Copy, N: Size, const SLOTS: usize> {
    /// The slopes. The caller provides the first.
    pub k: [N::Buffer<Num>; SLOTS],
    /// A stage's argument, and then the error.
    argument: N::Buffer<Num>,
    weights: N::Buffer<Num>,
}

impl<Num: Copy, N: Size, const SLOTS: usize> Stages<Num, N, SLOTS> {
    /// Room for `dim` states.
    #[inline(always)]
    pub fn new(butcher: Butcher<'_>, dim: usize, zero: Num) -> Self {
        let k =
            core::array::from_fn(|i| N::filled(if i < butcher.slots() { dim } else { 0 }, zero));
        Self { k, argument: N::filled(dim, zero), weights: N::filled(dim, zero) }
    }

    /// Computes the slope of stage `i`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn stage<A: Arith<Num = Num>>(
        &mut self,
        a: A,
        butcher: Butcher<'_>,
        i: usize,
        f: &mut (impl Dynamics<A> + ?Sized),
        times: Times<Num>,
        y: &[Num],
    ) {
        combine::<A, N>(a, self.argument.as_mut(), Some(y), times.h, butcher.row(i), &self.k);
        f.slope(times.at(a, butcher.c[i]), self.argument.as_ref(), self.k[i].as_mut());
    }

    /// Computes the stages that the solution needs, and the solution.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn solve<A: Arith<Num = Num>, T: Explicit>(
        &mut self,
        a: A,
        method: &T,
        f: &mut (impl Dynamics<A> + ?Sized),
        times: Times<Num>,
        y: &[Num],
        y_new: &mut [Num],
    ) {
        let butcher = method.butcher();
        let end = butcher.end_stage();
        // On the heap the loops over states dominate, and unrolling would only cost build time.
        if const { T::CONSTANT && N::FIXED.is_some() } {
            unroll!(I in [1 2 3 4 5 6 7 8 9 10 11 12 13 14 15] {
                if const { I < SLOTS } && I < end {
                    self.stage(a, butcher, I, f, times, y);
                }
            });
        } else {
            for i in 1..end {
                self.stage(a, butcher, i, f, times, y);
            }
        }
        combine::<A, N>(a, y_new, Some(y), times.h, &butcher.b[..end], &self.k);
    }

    /// The squared norm of the error. Needs the end slope if the method is first-same-as-last.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn error_sq<A: Arith<Num = Num>>(
        &mut self,
        a: A,
        butcher: Butcher<'_>,
        control: &Control<'_>,
        h: Num,
        [y, y_new]: [&[Num]; 2],
    ) -> Num {
        control.weigh::<A, N>(a, y, y_new, self.weights.as_mut());
        combine::<A, N>(a, self.argument.as_mut(), None, h, butcher.e, &self.k);
        let fine = control.norm_sq::<A, N>(a, self.argument.as_ref(), self.weights.as_ref());
        if butcher.e_coarse.is_empty() {
            return fine;
        }
        combine::<A, N>(a, self.argument.as_mut(), None, h, butcher.e_coarse, &self.k);
        let coarse = control.norm_sq::<A, N>(a, self.argument.as_ref(), self.weights.as_ref());
        sharpen(a, fine, coarse)
    }

    /// Writes the interpolant's coefficient of `θ^(power + 1)`, once all stages are known.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn coefficient<A: Arith<Num = Num>>(
        &self,
        a: A,
        butcher: Butcher<'_>,
        power: usize,
        h: Num,
        out: &mut [Num],
    ) {
        coefficient::<A, N>(a, butcher, &self.k, power, h, out);
    }
}

#[inline(always)]
fn sharpen<A: Arith>(a: A, fine: A::Num, coarse: A::Num) -> A::Num {
    fine * (fine / (a.mul_add(coarse, a.splat(0.01), fine) + a.splat(f64::MIN_POSITIVE)))
}

/// The weights of a power sum to 0, or to 1 for the first, and are large. Applied to differences
/// from the first slope they lose far fewer digits.
#[cfg_attr(not(debug_assertions), inline(always))]
fn coefficient<A: Arith, N: Size>(
    a: A,
    butcher: Butcher<'_>,
    k: &[N::Buffer<A::Num>],
    power: usize,
    h: A::Num,
    out: &mut [A::Num],
) {
    let n = N::known(out.len());
    let (out, first) = (&mut out[..n], &k[0].as_ref()[..n]);
    fill::<A, N>(out, |i| if power == 0 { h * first[i] } else { a.splat(0.0) });
    let rows = butcher.dense.chunks_exact(butcher.dense.len() / butcher.c.len());
    for (row, slope) in rows.zip(k).skip(1).filter(|(row, _)| row[power] != 0.0) {
        let (weight, slope) = (h * a.splat(row[power]), &slope.as_ref()[..n]);
        for i in 0..n {
            out[i] = a.mul_add(weight, slope[i] - first[i], out[i]);
        }
    }
}

/// An explicit Runge-Kutta method at work.
pub struct Erk<T, N: Size, const SLOTS: usize> {
    method: T,
    stages: Stages<f64, N, SLOTS>,
    controller: Controller<f64>,
    /// The slope at the end of the last attempt has been computed.
    end_known: bool,
}

impl<T: Explicit, N: Size, const SLOTS: usize> Erk<T, N, SLOTS> {
    /// A stepper for `dim` states.
    #[inline(always)]
    pub fn new(method: T, dim: usize) -> Self {
        let stages = Stages::new(method.butcher(), dim, 0.0);
        Self { method, stages, controller: Controller::default(), end_known: false }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn advance<A: Scalar>(
        &mut self,
        a: A,
        p: &mut (impl Problem + ?Sized),
        step: &Step<'_>,
        y_new: &mut [f64],
    ) -> Verdict {
        let (butcher, stages) = (self.method.butcher(), &mut self.stages);
        let end = butcher.end_stage();
        match step.history {
            History::Retry => {}
            History::Continue if self.end_known => stages.k.swap(0, end),
            history => {
                p.rhs(step.t, step.y, stages.k[0].as_mut());
                if history == History::Restart {
                    self.controller = Controller::default();
                }
            }
        }
        stages.solve(a, &self.method, p, step.into(), step.y, y_new);
        self.end_known = !step.control.fixed;
        p.counts().evaluations += end - 1;
        if step.control.fixed {
            return Verdict::Accept(step.h.abs());
        }
        if butcher.first_same_as_last {
            p.rhs(step.t_new, y_new, stages.k[end].as_mut());
        }
        let error_sq = stages.error_sq(a, butcher, step.control, step.h, [step.y, y_new]);
        let tuning =
            Tuning { exponent: step.control.exponent(butcher.error_order), safety: SAFETY };
        let verdict = self.controller.judge(a, step, tuning, error_sq);
        // The next step needs this slope anyway; taken now, it keeps the solution out of a region
        // where the equations are not defined.
        if !butcher.first_same_as_last && matches!(verdict, Verdict::Accept(_)) {
            p.rhs(step.t_new, y_new, stages.k[end].as_mut());
            if !all_finite(stages.k[end].as_ref()) {
                return step.reject(0.25, Cause::NotFinite);
            }
        }
        verdict
    }

    /// Appends the method's own interpolant, after the stages that only it needs.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn own_interpolant<A: Scalar>(
        &mut self,
        a: A,
        p: &mut (impl Problem + ?Sized),
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        let (butcher, stages, n) = (self.method.butcher(), &mut self.stages, N::known(y_new.len()));
        let end = butcher.end_stage();
        // One loop for all these stages keeps the equations from being compiled once for each.
        for i in end + usize::from(core::mem::replace(&mut self.end_known, true))..butcher.slots() {
            let argument = stages.argument.as_mut();
            if i == end {
                argument.copy_from_slice(y_new);
            } else {
                combine::<A, N>(a, argument, Some(step.y), step.h, butcher.row(i), &stages.k);
            }
            let t = if i == end { step.t_new } else { Times::from(step).at(a, butcher.c[i]) };
            p.rhs(t, argument, stages.k[i].as_mut());
        }
        let degree = butcher.dense.len() / butcher.c.len();
        for (power, row) in grow(out, degree * n).chunks_exact_mut(n).enumerate() {
            let sum = stages.argument.as_mut();
            coefficient::<A, N>(a, butcher, &stages.k, power, step.h, sum);
            row.copy_from_slice(sum);
        }
    }
}

impl<T: Explicit, N: Size, const SLOTS: usize> Advance<N> for Erk<T, N, SLOTS> {
    cruise_by_advance!();
}

impl<T: Explicit, N: Size, const SLOTS: usize> Stepper for Erk<T, N, SLOTS> {
    attempt_by_advance!();

    fn interpolant(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        let (butcher, k) = (self.method.butcher(), &mut self.stages.k);
        if !butcher.dense.is_empty() {
            return self.own_interpolant(Plain, p, step, y_new, out);
        }
        let end = butcher.end_stage();
        if !core::mem::replace(&mut self.end_known, true) {
            p.rhs(step.t_new, y_new, k[end].as_mut());
        }
        hermite::interpolant(p, step, y_new, [k[0].as_ref(), k[end].as_ref()], butcher.order, out);
    }

    #[inline(always)]
    fn interpolant_inlined<P: Compiled>(
        &mut self,
        a: Native,
        p: &mut P,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        if const { T::HAS_INTERPOLANT } {
            a.enter(
                #[inline(always)]
                || self.own_interpolant(a, p, step, y_new, out),
            );
        } else {
            p.in_general(|p| self.interpolant(p, step, y_new, out));
        }
    }
}

/// Declares a public method from constant coefficients.
macro_rules! explicit_method {
    ($(#[$doc:meta])* $name:ident = $butcher:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        pub struct $name;

        const _: () = {
            use $crate::method::{Info, Scheme, Setup, coefficients::Butcher, kernels::Kernels};
            use $crate::method::explicit::{Erk, Explicit};
            use $crate::{error::Error, number::Size};

            const BUTCHER: Butcher<'static> = $butcher;

            impl Explicit for $name {
                const CONSTANT: bool = true;
                const HAS_INTERPOLANT: bool = !BUTCHER.dense.is_empty();

                #[inline(always)]
                fn butcher(&self) -> Butcher<'_> {
                    BUTCHER
                }
            }

            impl Scheme for $name {
                type Stepper<N: Size> = Erk<Self, N, { BUTCHER.slots() }>;
                const INLINED: bool = true;

                #[inline]
                fn info(_: &Self) -> Info {
                    let start = (!BUTCHER.e.is_empty()).then_some(BUTCHER.error_order);
                    Info::explicit(stringify!($name), BUTCHER.order, start)
                }

                #[inline]
                fn stepper<N: Size>(_: &Self, setup: &Setup) -> Result<Self::Stepper<N>, Error> {
                    Ok(Erk::new(Self, setup.dim))
                }

                fn kernels<K: Kernels>(method: &Self, _: &Setup, kernels: &mut K) {
                    kernels.explicit::<Self, { BUTCHER.slots() }>(method, stringify!($name));
                }
            }
        };
    };
}
pub(crate) use explicit_method;
