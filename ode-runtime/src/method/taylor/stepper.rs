//! Steps along Taylor series.
//!
//! A series is computed at the end of each step. Its first derivative checks that step, and its last terms
//! give the length of the next, so hardly any step is rejected.

use super::terms::{self, Defect, Length, RECOVERY, has_collapsed, overshoot, shortening, sum};
use crate::error::{ErrorKind, unsupported};
use crate::evaluation::Problem;
use crate::method::Setup;
use crate::number::{Arith, Native, Quick, Scalar, Size};
use crate::step::control::Control;
use crate::step::cruise::Advance;
use crate::step::problem::Compiled;
use crate::step::series::{Answer, Request};
use crate::step::stepper::{Cause, History, Step, Verdict};
use crate::step::vector::grow;
use alloc::vec::Vec;

/// The driver may stretch a step by this factor. One that it has cut to less than this fraction is likely to
/// end on a stop, beyond which the series would be of no use.
const STRETCH: f64 = 1.06;
const CUT: f64 = 0.95;
/// If the series after a step past a corner does not show that it has passed, the overshoot grows by this factor,
/// up to this many times.
const NUDGE: f64 = 32.0;
const NUDGES: u32 = 3;
/// A step that fails just past a corner is tried again with this fraction of its length.
const APPROACH: f64 = 0.9;

/// The series through one point.
struct Series<N: Size> {
    /// The rows of a [`Request`].
    states: N::Series,
    arguments: Vec<f64>,
    /// One over each state's tolerance at that point.
    weights: N::Buffer<f64>,
    unit: f64,
    /// The magnitude of the step that its terms allow, whatever corners lie in the way.
    natural: f64,
    /// The magnitude of the step to take, and of the longest that may be taken.
    proposal: f64,
    longest: f64,
    /// The proposed step passes a corner.
    passes_corner: bool,
}

/// Why there is no series to step along.
enum Obstacle {
    /// Another method can take this step.
    Passing,
    Lasting(crate::error::Error),
}

/// The series of the present step and of the next.
pub struct Expander<N: Size> {
    order: usize,
    rtol: f64,
    series: [Series<N>; 2],
    /// Which is the present step's.
    present: usize,
    /// The other runs through the end of the last attempt.
    has_next: bool,
    /// An attempt from the present point has failed its check.
    has_failed: bool,
    /// See [`Length::has_died_away`].
    has_died_away: bool,
    /// How many steps in a row have started on a corner.
    nudges: u32,
    /// The step times the derivative of the present series at its end.
    rise: N::Buffer<f64>,
}

impl<N: Size> Expander<N> {
    #[inline(always)]
    pub fn new(order: usize, setup: &Setup) -> Self {
        let series = || Series {
            states: N::series(setup.dim, order),
            arguments: Vec::new(),
            weights: N::filled(setup.dim, 0.0),
            unit: 0.0,
            natural: 0.0,
            proposal: 0.0,
            longest: 0.0,
            passes_corner: false,
        };
        Self {
            order,
            rtol: setup.rtol,
            series: [series(), series()],
            present: 0,
            has_next: false,
            has_failed: false,
            has_died_away: false,
            nudges: 0,
            rise: N::filled(setup.dim, 0.0),
        }
    }

    /// See [`terms::stability_limit`].
    #[inline(always)]
    pub fn stability_limit(&self) -> f64 {
        terms::stability_limit(self.order)
    }

    /// Whether the solution moves by less than its tolerance, and the last series still held its step back.
    #[inline(always)]
    pub fn has_died_away(&self) -> bool {
        self.has_died_away
    }

    /// Attempts a step; `None` if there is no series to take it by.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn advance<A: Scalar>(
        &mut self,
        a: A,
        p: &mut (impl Problem + ?Sized),
        step: &Step<'_>,
        y_new: &mut [f64],
    ) -> Option<Verdict> {
        let (control, h) = (step.control, step.h.abs());
        let is_ready = match step.history {
            History::Continue => self.has_next,
            history => history == History::Retry,
        };
        if step.history != History::Retry {
            self.present ^= usize::from(is_ready);
            self.has_failed = false;
        }
        self.has_next = false;
        if step.history == History::Restart {
            self.nudges = 0;
        }
        let series = &self.series[self.present & 1];
        if is_ready && !control.fixed && h > series.longest {
            return Some(match step.history {
                History::Retry => Verdict::Reject(series.proposal, Cause::Error),
                _ => Verdict::Resize(series.proposal),
            });
        }
        let is_cut = h < CUT * series.proposal;
        // A step that a stop or a corner has cut short is no measure of the next.
        let is_typical = is_ready && !is_cut && !series.passes_corner;
        let unit = if is_typical { h } else { h.max(series.unit.abs().min(series.natural)) };
        let proposal = series.proposal;

        // The series is compiled in one place, whether it is wanted at the start of the step or at its end.
        if is_ready {
            self.evaluate(a, step.h, y_new);
        }
        let (which, t) =
            if is_ready { (self.present ^ 1, step.t_new) } else { (self.present, step.t) };
        let y = if is_ready { &*y_new } else { step.y };
        let outcome = match is_ready && (is_cut || control.fixed) {
            true => Err(Obstacle::Passing),
            false => self.expand(a, p, control, which, (t, y), unit.copysign(step.h)),
        };
        match outcome {
            Err(Obstacle::Lasting(error)) => return Some(Verdict::Abort(error)),
            Err(Obstacle::Passing) if !is_ready => return None,
            Ok(proposal) if !is_ready && !control.fixed => return Some(Verdict::Resize(proposal)),
            Ok(_) if !is_ready => self.evaluate(a, step.h, y_new),
            _ => {}
        }
        if control.fixed {
            return Some(Verdict::Accept(h));
        }

        self.has_next = outcome.is_ok();
        let error_sq = self.error_sq(a, p, step, y_new);
        if error_sq <= 1.0 {
            let next = outcome.unwrap_or(proposal);
            let next = if self.has_failed { next.min(RECOVERY * h) } else { next };
            if self.has_next {
                self.series[which & 1].proposal = next;
            }
            return Some(Verdict::Accept(next));
        }
        let present = &mut self.series[self.present & 1];
        let is_at_corner = core::mem::take(&mut present.passes_corner) && h >= proposal * CUT;
        // The defect just past a corner says nothing of the way there, so a shorter step is left to pass it. What spoils
        // even that is a jump, which only error control can get over.
        if is_at_corner && h < NUDGE * (present.longest - proposal) {
            return None;
        }
        self.has_failed = true;
        let factor = if is_at_corner { APPROACH } else { shortening(a, self.order, error_sq) };
        self.series[self.present & 1].proposal = factor * h;
        Some(step.reject(factor, if error_sq.is_nan() { Cause::NotFinite } else { Cause::Error }))
    }

    /// Computes series number `which` through a point, and proposes a step along it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn expand<A: Scalar>(
        &mut self,
        a: A,
        p: &mut (impl Problem + ?Sized),
        control: &Control<'_>,
        which: usize,
        (t, y): (f64, &[f64]),
        unit: f64,
    ) -> Result<f64, Obstacle> {
        let (n, order, series) = (N::known(y.len()), self.order, &mut self.series[which & 1]);
        let states = &mut series.states.as_mut()[..(order + 1) * n];
        states[..n].copy_from_slice(&y[..n]);
        series.unit = unit;
        let mut request = Request { t, unit, order, states, arguments: &mut series.arguments };
        match p.expand(&mut request) {
            Answer::Expanded => {}
            Answer::NotNow => return Err(Obstacle::Passing),
            Answer::OutOfMemory => return Err(Obstacle::Lasting(ErrorKind::OutOfMemory.into())),
            Answer::Never => {
                let remedy = "use a Runge-Kutta method such as `Vern9` here";
                return Err(Obstacle::Lasting(unsupported("Taylor", "this analysis", remedy)));
            }
        }

        control.weigh::<A, N>(a, y, y, series.weights.as_mut());
        let terms = terms::Series { rows: request.states, order, unit };
        let Length { log: log_length, is_finite, has_died_away } =
            Length::<A>::of::<N>(a, control, terms, series.weights.as_ref());
        self.has_died_away = has_died_away;
        if !is_finite {
            return Err(Obstacle::Passing);
        } else if control.fixed {
            return Ok(unit.abs());
        }

        let length = a.quick_exp2(log_length);
        let reach = p.reach(&request, length, self.rtol);
        series.natural = length * unit.abs();
        series.proposal = reach.length * unit.abs();
        series.longest = STRETCH * series.proposal;
        series.passes_corner = reach.is_corner;
        if reach.is_corner {
            let least = overshoot(a, self.rtol, t, unit.abs());
            let overshoot = least * crate::number::math::powi(NUDGE, self.nudges.cast_signed());
            self.nudges = if series.proposal < overshoot { self.nudges + 1 } else { 0 };
            series.proposal += overshoot;
            series.longest = series.proposal + overshoot;
            return if self.nudges > NUDGES { Err(Obstacle::Passing) } else { Ok(series.proposal) };
        }
        self.nudges = 0;
        match has_collapsed(a, t, reach.length, unit.abs()) {
            true => Err(Obstacle::Passing),
            false => Ok(series.proposal),
        }
    }

    /// Writes the value of the present series after the step `h`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn evaluate<A: Scalar>(&mut self, a: A, h: f64, y_new: &mut [f64]) {
        let (n, series) = (N::known(y_new.len()), &self.series[self.present & 1]);
        let (theta, states) = (h / series.unit, &series.states.as_ref()[..(self.order + 1) * n]);
        sum::<A, N>(a, states, theta, y_new, self.rise.as_mut());
    }

    /// See [`Defect::error_sq`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn error_sq<A: Scalar>(
        &mut self,
        a: A,
        p: &mut (impl Problem + ?Sized),
        step: &Step<'_>,
        y_new: &[f64],
    ) -> f64 {
        let (n, control, [first, second]) = (N::known(y_new.len()), step.control, &mut self.series);
        let (present, next) = if self.present == 0 { (first, second) } else { (second, first) };
        let slope = &mut next.states.as_mut()[n..2 * n];
        if !self.has_next {
            p.rhs(step.t_new, y_new, slope);
            control.weigh::<A, N>(a, y_new, y_new, next.weights.as_mut());
            next.unit = 1.0;
        }
        let (rise, weights) =
            (self.rise.as_ref(), [present.weights.as_ref(), next.weights.as_ref()]);
        let defect = Defect { rise, slope, scale: step.h / next.unit, weights };
        defect.error_sq::<A, N>(a, control, step.h)
    }

    /// Appends the terms of the present series in powers of the fraction of the step `h`, but the first.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn polynomial(&self, h: f64, out: &mut Vec<f64>) {
        let (n, series) = (N::known(self.rise.as_ref().len()), &self.series[self.present & 1]);
        let (theta, mut power) = (h / series.unit, 1.0);
        let rows = series.states.as_ref()[n..].chunks_exact(n);
        for (out, row) in grow(out, self.order * n).chunks_exact_mut(n).zip(rows) {
            power *= theta;
            out.iter_mut().zip(row).for_each(|(out, term)| *out = term * power);
        }
    }

    /// See [`Stepper::argument_series`](crate::step::stepper::Stepper::argument_series).
    pub fn argument_series(&self, h: f64, out: &mut Vec<f64>) {
        let series = &self.series[self.present & 1];
        let (theta, mut power) = (h / series.unit, 1.0);
        for row in series.arguments.chunks_exact((series.arguments.len() / self.order).max(1)) {
            out.extend(row.iter().map(|term| term * power));
            power *= theta;
        }
    }
}

impl<N: Size> Advance<N> for Expander<N> {
    const IS_ON_SERIES: bool = true;

    #[inline(always)]
    fn attempt_one<P: Compiled>(
        &mut self,
        a: Native,
        p: &mut P,
        step: &Step<'_>,
        y_new: &mut [f64],
    ) -> Option<Verdict> {
        self.advance(a, p, step, y_new)
    }

    #[inline(always)]
    fn interpolate<P: Compiled>(
        &mut self,
        a: Native,
        _: &mut P,
        step: &Step<'_>,
        _: &[f64],
        out: &mut Vec<f64>,
    ) {
        a.enter(
            #[inline(always)]
            || self.polynomial(step.h, out),
        );
    }
}
