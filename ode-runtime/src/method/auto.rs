//! The default method: explicit while that pays, implicit while stability would limit it.

use super::kernels::Kernels;
use super::{Bdf, Info, Radau, Rodas5P, Scheme, Setup, Tsit5, Vern9};
use crate::error::Error;
use crate::evaluation::Problem;
use crate::number::{Arith, Native, Size};
use crate::step::spectral::{STIFF, Spectral};
use crate::step::stepper::{History, Step, Stepper, Verdict};
use alloc::vec::Vec;

/// The tolerances below which the methods of higher order take over.
const VERN9_BELOW: f64 = 2e-3;
const RADAU_BELOW: f64 = 5e-6;
const LARGE_RADAU_BELOW: f64 = 5e-8;
/// From this many states on, a system without a generated LU counts as large.
const LARGE: usize = 40;
/// An explicit step times the fastest rate: above this, stability limits it.
const UNSTABLE: f64 = 5.0;
/// An implicit step times the fastest rate: below this, it does not earn its cost.
const CALM: f64 = 2.0;
/// Where `Vern9` could take steps this much longer than it is allowed, `Tsit5` is tried.
const CROWDED: f64 = 3.0;
/// The fewest and the most attempts between two estimates of the fastest rate.
const SOONEST: usize = 4;
const LATEST: usize = 32;

/// The default: chooses a method by tolerance and size, and changes it as stiffness comes and goes.
///
/// | | loose tolerance | tight tolerance |
/// |---|---|---|
/// | not stiff | [`Tsit5`] | [`Vern9`] |
/// | stiff or algebraic | [`Rodas5P`] | [`Radau`](const@Radau) |
/// | stiff and large | [`Bdf`](const@Bdf) | [`Radau`](const@Radau) |
///
/// It also falls back on `Tsit5` where stops come close together, as the knots of a table do.
/// [`Stats::methods`](crate::Stats::methods) tells what ran. At a fixed step it is `Radau`. The
/// choices may improve in later releases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Auto;

impl Scheme for Auto {
    type Stepper<N: Size> = Chooser<N>;
    crate::method::scheme::compiled_once!();

    #[inline]
    fn info(_: &Self) -> Info {
        Info { fixed_order: 5, ..Info::stiff("Auto", 13, 4) }
    }

    #[inline]
    fn stepper<N: Size>(_: &Self, setup: &Setup) -> Result<Chooser<N>, Error> {
        let always_implicit = setup.algebraic || setup.fixed;
        Ok(Chooser {
            active: Active::new(setup, always_implicit, false)?,
            spectral: Spectral::new(if always_implicit { 0 } else { setup.dim }),
            setup: *setup,
            until_check: if always_implicit { usize::MAX } else { 0 },
            attempts: 0,
            patience: SOONEST,
            proposed: 0.0,
            crowded: true,
        })
    }

    fn kernels(_: &Self, setup: &Setup, kernels: &mut impl Kernels) {
        if setup.fixed {
            return;
        }
        if setup.rtol < VERN9_BELOW {
            Vern9::kernels(&Vern9, setup, kernels);
        } else {
            Tsit5::kernels(&Tsit5, setup, kernels);
        }
        kernels.rosenbrock();
    }
}

type StepperOf<M, N> = <M as Scheme>::Stepper<N>;

// Boxing the large variants would allocate in every solve.
#[allow(clippy::large_enum_variant)]
enum Active<N: Size> {
    Tsit5(StepperOf<Tsit5, N>),
    Vern9(StepperOf<Vern9, N>),
    Rodas5P(StepperOf<Rodas5P, N>),
    Radau(StepperOf<Radau, N>),
    Bdf(StepperOf<Bdf, N>),
}

/// Evaluates `$body` with the active stepper. `Bdf` is not compiled for sizes that never use it.
macro_rules! with_active {
    ($active:expr, $size:ty, $stepper:ident => $body:expr, else $never:expr) => {
        match $active {
            Active::Tsit5($stepper) => $body,
            Active::Vern9($stepper) => $body,
            Active::Rodas5P($stepper) => $body,
            Active::Radau($stepper) => $body,
            Active::Bdf($stepper) => {
                if const { <$size>::FIXED.is_none() } {
                    $body
                } else {
                    $never
                }
            }
        }
    };
}

impl<N: Size> Active<N> {
    #[inline(never)]
    fn new(setup: &Setup, implicit: bool, crowded: bool) -> Result<Self, Error> {
        let large = N::FIXED.is_none() && !setup.generated && setup.dim >= LARGE;
        Ok(match implicit {
            false if setup.rtol < VERN9_BELOW && !crowded => {
                Self::Vern9(Vern9::stepper(&Vern9, setup)?)
            }
            false => Self::Tsit5(Tsit5::stepper(&Tsit5, setup)?),
            true if setup.fixed
                || setup.rtol < if large { LARGE_RADAU_BELOW } else { RADAU_BELOW } =>
            {
                Self::Radau(Radau::stepper(&Radau, setup)?)
            }
            true if large => Self::Bdf(Bdf::stepper(&Bdf, setup)?),
            true => Self::Rodas5P(Rodas5P::stepper(&Rodas5P, setup)?),
        })
    }

    fn is_explicit(&self) -> bool {
        matches!(self, Self::Tsit5(_) | Self::Vern9(_))
    }
}

/// [`Auto`] at work.
pub struct Chooser<N: Size> {
    active: Active<N>,
    spectral: Spectral<N>,
    setup: Setup,
    until_check: usize,
    /// Attempts since the last change of method.
    attempts: usize,
    /// Attempts from a change to the first check. It doubles when a change is soon undone.
    patience: usize,
    /// The step that the active method last asked for; the driver may have cut it short.
    proposed: f64,
    /// Stops or `max_step` have kept every step since the last check far shorter than it could be, so
    /// that a high order is wasted.
    crowded: bool,
}

impl<N: Size> Chooser<N> {
    /// Changes method if the fastest rate calls for it. The step is then a restart.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn reconsider(
        &mut self,
        p: &mut (impl Problem + ?Sized),
        step: &mut Step<'_>,
    ) -> Result<(), Error> {
        let explicit = self.active.is_explicit();
        let radius = self.spectral.radius(p, step.control, step.t, step.y);
        let reach = self.proposed.max(step.h.abs()) * radius;
        // A multistep method takes shorter steps, and is costly to start again.
        let calm = if matches!(self.active, Active::Bdf(_)) { 0.1 * CALM } else { CALM };
        let stiff = || reach > UNSTABLE || (reach > STIFF && self.spectral.is_slow(radius));
        let crowded = core::mem::replace(&mut self.crowded, true) && self.attempts > 1;
        if !(if explicit { stiff() } else { reach < calm }) {
            self.until_check = (self.attempts / 2).clamp(SOONEST, LATEST);
            let low_order = crowded || self.setup.rtol >= VERN9_BELOW;
            if explicit && low_order != matches!(self.active, Active::Tsit5(_)) {
                self.active = Active::new(&self.setup, false, crowded)?;
                step.history = History::Restart;
            }
            return Ok(());
        }
        if !explicit && self.attempts <= 2 * self.patience {
            self.patience = self.patience.saturating_mul(2);
        }
        self.active = Active::new(&self.setup, explicit, crowded)?;
        (self.attempts, self.until_check) = (0, if explicit { 2 * SOONEST } else { self.patience });
        step.history = History::Restart;
        p.discard_factors();
        Ok(())
    }

    /// Counts an attempt, and tells whether a check is due before it.
    #[inline(always)]
    fn is_due(&mut self) -> bool {
        let due = self.until_check == 0;
        (self.attempts, self.until_check) = (self.attempts + 1, self.until_check.saturating_sub(1));
        due
    }

    #[inline(always)]
    fn note(&mut self, step: &Step<'_>, verdict: Verdict) -> Verdict {
        let margin = if matches!(self.active, Active::Tsit5(_)) { 1.0 } else { CROWDED };
        self.crowded &= self.proposed > margin * step.h.abs() * (1.0 + 1e-6);
        if let Verdict::Accept(next) | Verdict::Reject(next, _) = verdict {
            self.proposed = next;
        }
        verdict
    }
}

impl<N: Size> Stepper for Chooser<N> {
    fn attempt(&mut self, p: &mut dyn Problem, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        let mut step = *step;
        if self.is_due()
            && let Err(error) = self.reconsider(p, &mut step)
        {
            return Verdict::Abort(error);
        }
        let verdict = with_active!(&mut self.active, N, it => it.attempt(p, &step, y_new), else unreachable!());
        self.note(&step, verdict)
    }

    #[inline(always)]
    fn attempt_inlined(
        &mut self,
        a: Native,
        p: &mut impl Problem,
        step: &Step<'_>,
        y_new: &mut [f64],
    ) -> Option<Verdict> {
        let (mut step, mut changed) = (step, None);
        if self.is_due() {
            let changed = changed.insert(*step);
            if let Err(error) = a.enter(
                #[inline(always)]
                || self.reconsider(p, changed),
            ) {
                return Some(Verdict::Abort(error));
            }
            step = changed;
        }
        with_active!(&mut self.active, N, it => it.attempt_inlined(a, p, step, y_new), else None)
            .map(|verdict| self.note(step, verdict))
    }

    fn interpolant(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        with_active!(&mut self.active, N, stepper => stepper.interpolant(p, step, y_new, out), else ());
    }

    fn choice(&self) -> Option<&'static str> {
        Some(match self.active {
            Active::Tsit5(_) => "Tsit5",
            Active::Vern9(_) => "Vern9",
            Active::Rodas5P(_) => "Rodas5P",
            Active::Radau(_) => "Radau",
            Active::Bdf(_) => "Bdf",
        })
    }
}
