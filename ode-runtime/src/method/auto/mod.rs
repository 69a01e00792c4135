//! The default method: explicit while that pays, implicit while stability would limit it.
//!
//! Every few steps it compares the step with the fastest rate. That settles the matter for
//! eigenvalues near the real axis. Near the imaginary axis it does not: there a method that is held by
//! stability keeps the fast mode ringing at many times the tolerance, and in a single step this looks
//! like an oscillation of the solution. So when an explicit step looks held for long, an implicit
//! method is tried for long enough to damp the ringing. The wait doubles after each trial that fails,
//! and a true oscillation loses only a fixed share of its steps to them.

mod active;
mod chebyshev;
mod evidence;

use super::kernels::Kernels;
use super::{Info, Scheme, Setup, Tsit5, Vern9};
use crate::error::Error;
use crate::evaluation::Problem;
use crate::number::{Arith, Native, Size};
use crate::step::cruise::{self, Advance, Cruise};
use crate::step::problem::{Compiled, HighOrder};
use crate::step::spectral::{MARGINAL, STIFF, Spectral, Start};
use crate::step::stepper::{History, Step, Stepper, Verdict};
use active::{Active, Family, with_active};
use alloc::vec::Vec;
pub(crate) use evidence::CONTRARY;
use evidence::Evidence;

/// The tolerance below which an explicit method of high order takes over.
pub(crate) const VERN9_BELOW: f64 = 2e-3;
/// An explicit step times the fastest rate: above this, stability limits it.
const UNSTABLE: f64 = 5.0;
/// An implicit step times the fastest rate: below this, it does not earn its cost.
const CALM: f64 = 2.0;
/// `Taylor` is held by stability at these shares of its limit, in general and if the solution is slow.
const UNSTABLE_SHARE: f64 = 0.8;
pub(crate) const SLOW_SHARE: f64 = 0.5;
/// A step of these methods costs about this many of `Taylor`, and so has to be that much longer.
const RODAS_COST: f64 = 1.5;
const RADAU_COST: f64 = 3.0;
/// The span times the fastest rate: above this, an explicit method needs over a hundred steps to stay stable.
const MANY_DECAYS: f64 = 500.0;
/// Where `Vern9` could take steps this much longer than it is allowed, `Tsit5` is tried.
const CROWDED: f64 = 3.0;
/// From this tolerance on, a wide grid tries a stabilised explicit method before an implicit one.
const STABILISED_FROM: f64 = 1e-5;
/// Its step times the fastest rate: above this it takes over 25 stages, and an implicit step costs less.
const STABILISED_REACH: f64 = 400.0;
/// It makes no more attempts than this. A flow can hold it to short steps by modes off the real axis, which are not the
/// fastest and so are not seen. An implicit method often needs no more steps for the whole span.
const STABILISED_ATTEMPTS: usize = 400;
/// It needs the fastest rate itself, which on a grid takes this many rounds of power iteration.
const STABILISED_ROUNDS: usize = 5;
/// The fewest and the most attempts between two estimates of the fastest rate.
const SOONEST: usize = 4;
const LATEST: usize = 32;
/// For how many attempts the step of `Bdf` must look held before `Radau` takes over, and that of an
/// explicit method before the first trial. Both span several periods of a solution that oscillates.
const BDF_WAIT: usize = 4 * LATEST;
pub(crate) const FIRST_WAIT: usize = 8 * LATEST;
/// A trial of an implicit method lasts this many times fewer attempts than the wait for it.
const WAIT_PER_TRIAL: usize = 8;

/// The default: chooses a method by tolerance and size, and changes it as stiffness comes and goes.
///
/// | | loose tolerance | tight tolerance |
/// |---|---|---|
/// | not stiff and small | [`Tsit5`] | [`Taylor`](const@super::Taylor) |
/// | not stiff | [`Tsit5`] | [`Vern9`] |
/// | not stiff, with delays | [`Tsit5`] | [`Vern7`](super::Vern7) |
/// | stiff or algebraic | [`Rodas5P`](super::Rodas5P) | [`Radau`](const@super::Radau) |
/// | stiff and large | [`Bdf`](const@super::Bdf) | [`Radau`](const@super::Radau) |
///
/// On a wide grid at a loose tolerance, a Runge-Kutta-Chebyshev method comes before `Bdf`, for as long as it needs few
/// stages. It also falls back on `Tsit5` where stops come close together, as the knots of a table do. Once a
/// lightly damped fast oscillation has held the step, its implicit method is `Radau`.
/// [`Stats::methods`](crate::Stats::methods) tells what ran. At a fixed step it is `Radau`. The
/// choices may improve in later releases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Auto;

impl Scheme for Auto {
    type Stepper<N: Size> = Chooser<N>;
    crate::method::scheme::compiled_once!();
    const CHOOSES: bool = true;

    #[inline]
    fn info(_: &Self) -> Info {
        Info { fixed_order: 5, ..Info::stiff("Auto", 13, 4) }
    }

    #[inline]
    fn stepper<N: Size>(_: &Self, setup: &Setup) -> Result<Chooser<N>, Error> {
        let always_implicit = setup.algebraic || setup.fixed;
        let family =
            if always_implicit { Family::Implicit } else { Family::Explicit { crowded: false } };
        let active = Active::new(setup, family, false)?;
        let is_final = always_implicit && !matches!(active, Active::Bdf(_));
        Ok(Chooser {
            active,
            spectral: Spectral::new(if always_implicit { 0 } else { setup.dim }),
            setup: *setup,
            until_check: if is_final { usize::MAX } else { 0 },
            checked_at: 0,
            attempts: 0,
            proposed: 0.0,
            crowded: true,
            explicit_held: Evidence::default(),
            bdf_held: Evidence::default(),
            wait: FIRST_WAIT,
            series_limit: 0.0,
            reluctance: 0,
            oscillatory: false,
            may_stabilise: setup.is_wide && setup.rtol >= STABILISED_FROM,
        })
    }

    fn kernels<K: Kernels>(_: &Self, setup: &Setup, kernels: &mut K) {
        if setup.fixed {
            return;
        }
        if setup.rtol >= VERN9_BELOW {
            Tsit5::kernels(&Tsit5, setup, kernels);
        } else if const { K::PREFERS_SERIES } {
            super::Taylor::kernels(&super::Taylor, setup, kernels);
        } else {
            Vern9::kernels(&Vern9, setup, kernels);
        }
        kernels.rosenbrock();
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
    /// What `attempts` was at the last check.
    checked_at: usize,
    /// The step that the active method last asked for; the driver may have cut it short.
    proposed: f64,
    /// Stops or `max_step` have kept every step since the last check far shorter than it could be, so
    /// that a high order is wasted.
    crowded: bool,
    /// For how long the explicit method has looked held at the edge of its stability region.
    explicit_held: Evidence,
    /// The same for `Bdf`.
    bdf_held: Evidence,
    /// The evidence at which an implicit method is tried.
    wait: usize,
    /// The stability limit of `Taylor`, once that has run.
    series_limit: f64,
    /// It makes this many attempts before it hands over again. The number doubles whenever the implicit method
    /// hands back at its first check.
    reluctance: usize,
    /// An oscillation has held the step, so the implicit method is `Radau` from now on.
    oscillatory: bool,
    /// The stabilised method suits the problem, and has not been given up.
    may_stabilise: bool,
}

impl<N: Size> Chooser<N> {
    /// Changes method if the eigenvalues call for it. The step is then a restart.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn reconsider(
        &mut self,
        p: &mut (impl Problem + ?Sized),
        step: &mut Step<'_>,
    ) -> Result<(), Error> {
        let elapsed = self.attempts - self.checked_at;
        self.checked_at = self.attempts;
        self.until_check = (self.attempts / 2).clamp(SOONEST, LATEST);
        let crowded = core::mem::replace(&mut self.crowded, true) && self.attempts > 1;
        let family = if self.bdf_is_held(p, step, elapsed) {
            self.oscillatory = true;
            Some(Family::Implicit)
        } else if const { N::FIXED.is_none() } && matches!(self.active, Active::Chebyshev(_)) {
            self.after_stabilised(p, step, 1)
        } else if self.setup.algebraic {
            None
        } else {
            // `Tsit5` is held so soon by an oscillation that a rough estimate would miss it.
            let start = if self.is_loose() { self.spectral.best_start() } else { Start::Seeded };
            let radius = self.spectral.radius_from(start, p, step.control, step.t, step.y);
            if self.active.is_explicit() {
                self.after_explicit(step, radius, elapsed, crowded)
            } else {
                self.after_implicit(step, radius, crowded)
            }
        };
        if let Some(family) = family {
            self.active = Active::new(&self.setup, family, self.oscillatory)?;
            step.history = History::Restart;
            p.discard_factors();
            if const { N::FIXED.is_none() } && matches!(family, Family::Stabilised) {
                self.after_stabilised(p, step, STABILISED_ROUNDS);
            }
        }
        Ok(())
    }

    /// Renews the rate that the stabilised method is told, and says what should take over from it, if anything.
    #[inline(always)]
    fn after_stabilised(
        &mut self,
        p: &mut (impl Problem + ?Sized),
        step: &Step<'_>,
        rounds: usize,
    ) -> Option<Family> {
        let Active::Chebyshev(method) = &mut self.active else { return None };
        for _ in 0..rounds {
            method.radius =
                self.spectral.radius_from(Start::Continued, p, step.control, step.t, step.y);
        }
        self.until_check = self.until_check.min(2 * SOONEST);
        self.may_stabilise = method.reach(self.proposed) <= STABILISED_REACH
            && self.attempts <= STABILISED_ATTEMPTS
            && !self.spectral.oscillates();
        (!self.may_stabilise).then(|| {
            self.begin_stint(2 * SOONEST);
            Family::Implicit
        })
    }

    /// Whether `Bdf` is at work, and an oscillation has held its step for long.
    #[inline(always)]
    fn bdf_is_held(
        &mut self,
        p: &mut (impl Problem + ?Sized),
        step: &Step<'_>,
        elapsed: usize,
    ) -> bool {
        if const { N::FIXED.is_none() }
            && let Active::Bdf(bdf) = &mut self.active
            && step.history == History::Continue
        {
            self.bdf_held.observe(bdf.is_held_by_oscillation(p), elapsed);
            return self.bdf_held.attempts >= BDF_WAIT;
        }
        false
    }

    /// What should take over from the explicit method at work, if anything.
    #[inline(always)]
    fn after_explicit(
        &mut self,
        step: &Step<'_>,
        radius: f64,
        elapsed: usize,
        crowded: bool,
    ) -> Option<Family> {
        let reach = self.proposed.max(step.h.abs()) * radius;
        let slow = self.spectral.is_slow(radius);
        // At a loose tolerance, the ringing that an explicit method sustains is as large as the
        // states themselves, so the solution does not look slow.
        let ringing = self.is_loose() && self.spectral.is_lightly_damped();
        let held = !crowded && reach > MARGINAL && (slow || ringing);
        self.explicit_held.observe(held, elapsed);
        if self.explicit_held.attempts >= self.wait {
            self.oscillatory |= self.spectral.oscillates();
            self.begin_stint(self.wait / WAIT_PER_TRIAL);
            self.explicit_held = Evidence::default();
            self.wait = self.wait.saturating_mul(2);
            return Some(Family::Implicit);
        }
        let is_stiff = match &self.active {
            Active::Taylor(series) => {
                let share = if slow { SLOW_SHARE } else { UNSTABLE_SHARE };
                self.series_limit = series.stability_limit();
                (reach > share * self.series_limit || series.has_died_away())
                    && self.attempts >= self.reluctance
            }
            _ => reach > UNSTABLE || (reach > STIFF && slow) || self.starts_stiff(radius),
        };
        if is_stiff {
            self.begin_stint(2 * SOONEST);
            let stabilises =
                const { N::FIXED.is_none() } && self.may_stabilise && !self.spectral.oscillates();
            return Some(if stabilises { Family::Stabilised } else { Family::Implicit });
        }
        let low_order = crowded || active::keeps_low_order(&self.setup);
        let is_low_order = matches!(self.active, Active::Tsit5(_));
        (low_order != is_low_order).then_some(Family::Explicit { crowded })
    }

    /// Whether the solve has just begun, at a loose tolerance, with a fast mode that decays many times over within
    /// the span. An implicit method then takes the transient in about as many steps, and need not be waited for.
    #[inline(always)]
    fn starts_stiff(&self, radius: f64) -> bool {
        let is_start = self.proposed == 0.0 && self.setup.span.is_finite();
        is_start
            && self.is_loose()
            && radius * self.setup.span > MANY_DECAYS
            && self.spectral.decays()
    }

    /// What should take over from the implicit method at work, if anything.
    #[inline(always)]
    fn after_implicit(&mut self, step: &Step<'_>, radius: f64, crowded: bool) -> Option<Family> {
        let reach = self.proposed.max(step.h.abs()) * radius;
        // A multistep method takes shorter steps, and is costly to start again.
        let multistep = matches!(self.active, Active::Bdf(_));
        // At the steps that a loose tolerance allows, an explicit method would amplify the
        // oscillation again.
        let would_ring = self.oscillatory && self.is_loose();
        let calm = if multistep || would_ring { 0.1 * CALM } else { CALM };
        let cost = if matches!(self.active, Active::Radau(_)) { RADAU_COST } else { RODAS_COST };
        let break_even = if self.oscillatory || crowded { 0.0 } else { cost * self.series_limit };
        if reach > 2.0 * break_even {
            self.reluctance = 0;
        } else if reach < break_even && self.attempts <= 2 * SOONEST + 1 {
            self.reluctance = (2 * self.reluctance).max(LATEST);
        }
        if reach < calm.max(break_even) {
            self.begin_stint(SOONEST);
            return Some(Family::Explicit { crowded });
        }
        if reach > UNSTABLE || would_ring {
            // No explicit method could do this work, so the next trial need not wait any longer.
            self.explicit_held = Evidence::default();
            self.wait = FIRST_WAIT;
        }
        None
    }

    /// Whether the tolerance is so loose that no model takes an explicit method of high order.
    #[inline(always)]
    fn is_loose(&self) -> bool {
        self.setup.rtol >= VERN9_BELOW
    }

    /// Starts the counts anew for a method of the other family.
    #[inline(always)]
    fn begin_stint(&mut self, until_check: usize) {
        self.attempts = 0;
        self.checked_at = 0;
        self.until_check = until_check;
    }

    /// Counts an attempt, and tells whether a check is due before it.
    #[inline(always)]
    fn is_due(&mut self) -> bool {
        let due = self.until_check == 0;
        (self.attempts, self.until_check) = (self.attempts + 1, self.until_check.saturating_sub(1));
        due
    }

    /// Whether a step that is this share of the one proposed is too short for the method at work.
    #[inline(always)]
    fn is_crowded_at(&self, share: f64) -> bool {
        let margin = if matches!(self.active, Active::Tsit5(_)) { 1.0 } else { CROWDED };
        margin * share * (1.0 + 1e-6) < 1.0
    }

    #[inline(always)]
    fn note(&mut self, step: &Step<'_>, verdict: Verdict) -> Verdict {
        self.crowded &= self.is_crowded_at(step.h.abs() / self.proposed);
        if let Verdict::Accept(next) | Verdict::Reject(next, _) | Verdict::Resize(next) = verdict {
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
        let verdict = with_active!(&mut self.active, N, HighOrder::Vern9, _it => _it.attempt(p, &step, y_new), series unreachable!(), else unreachable!());
        self.note(&step, verdict)
    }

    #[inline(always)]
    fn attempt_inlined<P: Compiled>(
        &mut self,
        a: Native,
        p: &mut P,
        step: &Step<'_>,
        y_new: &mut [f64],
        mut cruise: Option<&mut Cruise<'_>>,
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
        if let Some(cruise) = &mut cruise {
            cruise.budget = cruise.budget.min(self.until_check);
        }
        let onward = cruise.as_deref_mut();
        let verdict = with_active!(&mut self.active, N, P::HIGH_ORDER,
            it => it.attempt_inlined(a, p, step, y_new, onward),
            series cruise::run(a, it, p, step, y_new, onward), else None)?;
        if let Some(Cruise { progress, .. }) = cruise {
            self.attempts += progress.steps;
            self.until_check -= progress.steps;
            self.crowded &= self.is_crowded_at(progress.greatest_share);
        }
        Some(self.note(step, verdict))
    }

    fn interpolant(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        with_active!(&mut self.active, N, HighOrder::Vern9, _it => _it.interpolant(p, step, y_new, out), series (), else ());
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
        with_active!(&mut self.active, N, P::HIGH_ORDER, it => it.interpolant_inlined(a, p, step, y_new, out),
            series it.interpolate(a, p, step, y_new, out), else ());
    }

    fn argument_series(&self, h: f64, out: &mut Vec<f64>) {
        if let Active::Taylor(series) = &self.active {
            series.argument_series(h, out);
        }
    }

    fn is_on_series(&self) -> bool {
        matches!(self.active, Active::Taylor(_))
    }

    fn choice(&self) -> Option<&'static str> {
        Some(match self.active {
            Active::Tsit5(_) => "Tsit5",
            Active::Vern7(_) => "Vern7",
            Active::Vern9(_) => "Vern9",
            Active::Taylor(_) => "Taylor",
            Active::Rodas5P(_) => "Rodas5P",
            Active::Radau(_) => "Radau",
            Active::Bdf(_) => "Bdf",
            Active::Chebyshev(_) => "Chebyshev",
        })
    }
}
