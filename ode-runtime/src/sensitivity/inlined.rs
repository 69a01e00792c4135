//! The fast path: a small model with up to three directions, compiled into the stepper.
//!
//! The generated LU runs in dual numbers too. Its values are the state's factors, and its
//! derivatives carry the coupling, so that no position of the Jacobian is looked up at run time.

use super::extended::Seed;
use crate::error::Error;
use crate::evaluation::{Counts, Point, Problem, Traits};
use crate::model::{Equations, Flat, Frame};
use crate::number::{Complexes, Dual, Duals, Native, Reals, Size, all_finite};
use crate::step::acceptance::{discard_slopes_that_do_not_hold, jacobian_holds};
use crate::step::detour::Detour;
use crate::step::problem::Compiled;
use crate::step::stepper::{Cause, History, Step, Stepper, Verdict};
use alloc::vec::Vec;
use nalgebra::Complex;

/// The directions of this path; with the state they make [`Size::Fourfold`].
pub const DIRECTIONS: usize = 3;
/// More states than this are not worth the code.
const MOST_STATES: usize = 8;

type Num = Dual<DIRECTIONS, false>;
type States<E> = <<E as Equations>::Values as Flat>::Size;
type Buffer<N, T = Num> = <N as Size>::Buffer<T>;

const ZERO: Num = Dual::constant(0.0);

/// Whether a model can take this path.
pub const fn suits<E: Equations>() -> bool {
    E::PLAIN
        && E::SYMBOLIC
        && !E::ALGEBRAIC
        && matches!(States::<E>::FIXED, Some(1..=MOST_STATES))
        && matches!(E::Factors::FIXED, Some(1..))
        && E::Entries::FIXED.is_some()
        && E::Constants::FIXED.is_some()
}

/// The model in dual numbers, as a problem in four blocks.
struct Fused<'a, E: Equations> {
    a: Duals<Native, DIRECTIONS, false>,
    model: &'a E,
    constants: Buffer<E::Constants>,
    entries: Buffer<E::Entries>,
    factors: Buffer<E::Factors>,
    complex: [Buffer<E::Factors, Complex<Num>>; 3],
    counts: Counts,
    /// Nothing has happened that needs the general path.
    ordinary: bool,
}

#[inline(always)]
fn gather<N: Size>(blocks: impl Fn(usize) -> f64) -> Buffer<N> {
    let (n, mut duals) = (N::known(0), N::filled(0, ZERO));
    for (i, dual) in duals.as_mut().iter_mut().enumerate() {
        *dual = Dual::new(blocks(i), |k| blocks((1 + k) * n + i));
    }
    duals
}

#[inline(always)]
fn scatter(duals: &[Num], blocks: &mut [f64]) {
    for (i, dual) in duals.iter().enumerate() {
        blocks[i] = dual.value;
        (0..DIRECTIONS).for_each(|k| blocks[(1 + k) * duals.len() + i] = dual.tangents[k]);
    }
}

impl<E: Equations> Problem for Fused<'_, E> {
    #[inline(always)]
    fn traits(&self) -> Traits {
        Traits { autonomous: E::AUTONOMOUS, symbolic: true, generated: true }
    }

    #[inline(always)]
    fn mass(&self) -> Option<&[f64]> {
        None
    }

    #[inline(always)]
    fn counts(&mut self) -> &mut Counts {
        &mut self.counts
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn evaluate(&mut self, t: f64, y: &[f64], dy: &mut [f64]) {
        let frame = Frame::new(self.constants.as_ref(), &[], &mut []);
        let (y, mut out) = (gather::<States<E>>(|i| y[i]), States::<E>::filled(0, ZERO));
        E::rhs(self.a, self.model, frame, Dual::constant(t), y.as_ref(), out.as_mut());
        scatter(out.as_ref(), dy);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn linearise(&mut self, at: Point<'_>, ft: Option<&mut [f64]>) -> Result<(), Error> {
        self.counts.jacobians += 1;
        let frame = Frame::new(self.constants.as_ref(), &[], &mut []);
        let (y, mut out) = (gather::<States<E>>(|i| at.y[i]), States::<E>::filled(0, ZERO));
        let (t, entries) = (Dual::constant(at.t), self.entries.as_mut());
        E::jacobian(self.a, self.model, frame, t, y.as_ref(), entries, out.as_mut());
        let (frame, times) =
            (Frame::new(self.constants.as_ref(), &[], &mut []), [t, Dual::constant(at.h)]);
        discard_slopes_that_do_not_hold(
            self.a,
            self.model,
            frame,
            times,
            y.as_ref(),
            at.atol,
            entries,
        );
        self.ordinary &= jacobian_holds::<_, E>(self.a, entries, out.as_ref());
        if let Some(ft) = ft.filter(|_| !E::AUTONOMOUS) {
            scatter(out.as_ref(), ft);
            self.ordinary &= all_finite(ft);
        }
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn factor(&mut self, shift: f64) -> bool {
        self.counts.factorisations += 1;
        let (shift, entries) = (Dual::constant(shift), self.entries.as_ref());
        self.ordinary &= E::factor(Reals(self.a), shift, entries, self.factors.as_mut());
        self.ordinary
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn solve(&mut self, x: &mut [f64]) {
        let mut duals = gather::<States<E>>(|i| x[i]);
        E::substitute::<_, _, false>(Reals(self.a), self.factors.as_ref(), duals.as_mut());
        scatter(duals.as_ref(), x);
    }

    #[inline(always)]
    fn discard_factors(&mut self) {}

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn factor_complex(&mut self, slot: usize, shift: Complex<f64>) -> bool {
        self.counts.factorisations += 1;
        let shift = Complex::new(Dual::constant(shift.re), Dual::constant(shift.im));
        let (entries, factors) = (self.entries.as_ref(), self.complex[slot].as_mut());
        self.ordinary &= E::factor(Complexes(self.a), shift, entries, factors);
        self.ordinary
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn solve_complex(&mut self, slot: usize, x: &mut [Complex<f64>]) {
        let (n, mut duals) =
            (States::<E>::known(0), States::<E>::filled(0, Complex::new(ZERO, ZERO)));
        for (i, dual) in duals.as_mut().iter_mut().enumerate() {
            dual.re = Dual::new(x[i].re, |k| x[(1 + k) * n + i].re);
            dual.im = Dual::new(x[i].im, |k| x[(1 + k) * n + i].im);
        }
        E::substitute::<_, _, false>(
            Complexes(self.a),
            self.complex[slot].as_ref(),
            duals.as_mut(),
        );
        for (i, Complex { re, im }) in duals.as_ref().iter().enumerate() {
            x[i] = Complex::new(re.value, im.value);
            for k in 0..DIRECTIONS {
                x[(1 + k) * n + i] = Complex::new(re.tangents[k], im.tangents[k]);
            }
        }
    }
}

impl<E: Equations> Compiled for Fused<'_, E> {}

/// A stepper that works on its own copy of the problem, and with the general one that it is given
/// while rare cases turn up.
pub struct Inlined<'a, E: Equations, S> {
    fused: Fused<'a, E>,
    stepper: S,
    detour: Detour,
    multistep: bool,
}

impl<'a, E: Equations, S: Stepper> Inlined<'a, E, S> {
    #[inline(always)]
    pub fn new(
        a: Native,
        model: &'a E,
        parameters: &[f64],
        seeds: &[Seed],
        stepper: S,
        multistep: bool,
    ) -> Self {
        let mut constants = E::Constants::filled(0, ZERO);
        for (i, (dual, &value)) in constants.as_mut().iter_mut().zip(parameters).enumerate() {
            *dual = Dual::new(value, |k| f64::from(seeds.get(k) == Some(&Seed::Parameter(i))));
        }
        E::constants(Duals(crate::number::Plain), model, constants.as_mut());
        let fused = Fused {
            a: Duals(a),
            model,
            constants,
            entries: E::Entries::filled(0, ZERO),
            factors: E::Factors::filled(0, ZERO),
            complex: core::array::from_fn(|_| E::Factors::filled(0, Complex::new(ZERO, ZERO))),
            counts: Counts::default(),
            ordinary: true,
        };
        Self { fused, stepper, detour: Detour::default(), multistep }
    }

    /// Adds the work of this path to `counts`.
    pub fn report(&self, counts: &mut Counts) {
        counts.evaluations += self.fused.counts.evaluations;
        counts.jacobians += self.fused.counts.jacobians;
        counts.factorisations += self.fused.counts.factorisations;
    }
}

impl<E: Equations, S: Stepper> Stepper for Inlined<'_, E, S> {
    fn attempt(&mut self, p: &mut dyn Problem, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        let restarted = Step { history: History::Restart, ..*step };
        let mut step = step;
        if self.detour.is_active() {
            if !self.detour.ends(step.history, true, self.multistep) {
                return self.stepper.attempt(p, step, y_new);
            }
            (self.fused.ordinary, step) = (true, &restarted);
        }
        let verdict =
            self.stepper.attempt_inlined(self.fused.a.0, &mut self.fused, step, y_new, None);
        match verdict.filter(|_| self.fused.ordinary) {
            // These numbers are not guarded, so the fault may be theirs.
            None | Some(Verdict::Reject(_, Cause::NotFinite)) => {}
            Some(Verdict::Accept(_)) if step.control.fixed && !all_finite(y_new) => {}
            Some(verdict) => return verdict,
        }
        self.detour.begin();
        self.stepper.attempt(p, &restarted, y_new)
    }

    fn interpolant(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        self.stepper.interpolant(p, step, y_new, out);
    }

    fn choice(&self) -> Option<&'static str> {
        self.stepper.choice()
    }
}
