//! Taking one step after another inside the compiled stepper, while nothing calls for the driver.
//!
//! A step of a small model takes about as long as a trip through the driver, and each waits for the other. So a
//! stepper goes on by itself for as long as its steps pass the first, cheap test of every rule of
//! [`acceptance`](super::acceptance) and hold no root. The first attempt that does not is the one that the
//! driver gets to judge.

use super::acceptance::{Chord, Limits, Line, may_dip};
use super::corridor::Corridor;
use super::problem::Compiled;
use super::stepper::{History, Step, Verdict};
use crate::number::{Native, Plain, Size, all_finite};
use alloc::vec::Vec;

/// Where steps are recorded.
pub trait Log {
    /// Whether a step that ends at `t_new` must be interpolated.
    fn needs_piece(&self, t_new: f64, direction: f64) -> bool;
    /// Keeps a step with the rows of its interpolant, if it has any. Tells whether there was room.
    fn keep_step(&mut self, step: &Chord<'_, f64>, rows: &[f64]) -> bool;
}

/// The leave to go on, and what came of it.
pub struct Cruise<'a> {
    /// The most steps to take before the last attempt.
    pub budget: usize,
    pub limits: &'a Limits,
    pub stop: f64,
    pub log: Option<&'a mut dyn Log>,
    /// One for each switch, or none if no condition is scanned.
    pub corridors: &'a mut [Corridor],
    /// Some state is kept non-negative.
    pub has_floors: bool,
    /// The interpolant of the last attempt, if that has been needed already.
    pub rows: &'a mut Vec<f64>,
    /// Where the last attempt started, if any steps were taken.
    pub y: &'a mut [f64],
    pub progress: Progress,
}

/// The steps that were taken, and the last attempt if there were any.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    pub steps: usize,
    pub t: f64,
    pub t_new: f64,
    /// The magnitude that was aimed for, before it was fitted to the stop.
    pub wanted: f64,
    /// The most of its proposed length that an attempt after the first was given.
    pub greatest_share: f64,
}

impl Cruise<'_> {
    /// The last attempt, given the first.
    #[inline(always)]
    pub fn last_attempt<'s>(&'s self, first: &Step<'s>) -> Step<'s> {
        let Progress { steps, t, t_new, .. } = self.progress;
        let later =
            Step { t, h: t_new - t, t_new, y: self.y, history: History::Continue, ..*first };
        if steps == 0 { *first } else { later }
    }
}

/// A stepper for `N` states that can be compiled into [`run`].
pub trait Advance<N: Size> {
    /// See [`Stepper::is_on_series`](super::stepper::Stepper::is_on_series).
    const IS_ON_SERIES: bool = false;

    /// Attempts a step; `None` if this stepper cannot.
    fn attempt_one<P: Compiled>(
        &mut self,
        a: Native,
        p: &mut P,
        step: &Step<'_>,
        y_new: &mut [f64],
    ) -> Option<Verdict>;

    /// See [`Stepper::interpolant`](super::stepper::Stepper::interpolant).
    fn interpolate<P: Compiled>(
        &mut self,
        a: Native,
        p: &mut P,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    );
}

/// Attempts `first`, and further steps as far as `cruise` allows. Gives the verdict on the last attempt.
#[inline(always)]
pub fn run<N: Size, S: Advance<N>, P: Compiled>(
    a: Native,
    stepper: &mut S,
    p: &mut P,
    first: &Step<'_>,
    y_new: &mut [f64],
    cruise: Option<&mut Cruise<'_>>,
) -> Option<Verdict> {
    crate::number::Arith::enter(
        a,
        #[inline(always)]
        move || {
            // On the heap the loops over states outweigh the driver.
            if const { N::FIXED.is_some() } {
                run_fixed(a, stepper, p, first, y_new, cruise)
            } else {
                stepper.attempt_one(a, p, first, y_new)
            }
        },
    )
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn run_fixed<N: Size, S: Advance<N>, P: Compiled>(
    a: Native,
    stepper: &mut S,
    p: &mut P,
    first: &Step<'_>,
    y_new: &mut [f64],
    mut cruise: Option<&mut Cruise<'_>>,
) -> Option<Verdict> {
    let (mut y, y_new) = (N::filled(0, 0.0), &mut y_new[..N::known(0)]);
    y.as_mut().copy_from_slice(first.y);
    let Step { mut t, mut h, mut t_new, mut history, control, .. } = *first;
    let direction = 1.0_f64.copysign(h);
    loop {
        let step = Step { t, h, t_new, y: y.as_ref(), history, control };
        let verdict = stepper.attempt_one(a, p, &step, y_new);
        let (&Some(Verdict::Accept(next)), Some(cruise)) = (&verdict, cruise.as_deref_mut()) else {
            return verdict;
        };
        let chord = Chord { t, h, t_new, y: step.y, y_new };
        let may_go_on = cruise.progress.steps < cruise.budget && t_new != cruise.stop;
        if !(may_go_on && all_finite(y_new) && p.is_plain(&chord, Line::furthest(S::IS_ON_SERIES)))
        {
            return verdict;
        }
        if cruise.log.is_some() || cruise.has_floors || !cruise.corridors.is_empty() {
            // A copy is lent, so that the state itself can stay in registers.
            let y = y.clone();
            let step = Step { y: y.as_ref(), ..step };
            if !keep(a, stepper, p, &step, y_new, cruise) {
                return verdict;
            }
        }
        y.as_mut().copy_from_slice(y_new);
        cruise.y[..y_new.len()].copy_from_slice(y_new);
        let wanted = cruise.limits.wanted(a, t_new, next);
        t = t_new;
        t_new = cruise.limits.end(a, t, wanted, cruise.stop, direction);
        (h, history) = (t_new - t, History::Continue);
        let Progress { steps, greatest_share, .. } = cruise.progress;
        let greatest_share = greatest_share.max(h.abs() / next);
        cruise.progress = Progress { steps: steps + 1, t, t_new, wanted, greatest_share };
    }
}

/// Records a step, unless it may hold a root or dip below a floor. Tells whether it has.
#[inline(never)]
fn keep<N: Size, S: Advance<N>, P: Compiled>(
    a: Native,
    stepper: &mut S,
    p: &mut P,
    step: &Step<'_>,
    y_new: &[f64],
    Cruise { log, corridors, has_floors, rows, .. }: &mut Cruise<'_>,
) -> bool {
    let chord = Chord { t: step.t, h: step.h, t_new: step.t_new, y: step.y, y_new };
    let direction = 1.0_f64.copysign(step.h);
    if !corridors.is_empty()
        || *has_floors
        || log.as_ref().is_some_and(|log| log.needs_piece(step.t_new, direction))
    {
        rows.extend_from_slice(&step.y[..N::known(0)]);
        stepper.interpolate(a, p, step, y_new, rows);
        // A series has been summed to its end, which has been found finite.
        if !S::IS_ON_SERIES && !all_finite(rows) || !p.stays_within(&chord, rows, corridors) {
            return false;
        }
        if *has_floors
            && p.floors().iter().any(|&(i, _)| may_dip(Plain, step.control, &chord, rows, i))
        {
            return false;
        }
    }
    let is_kept = log.as_mut().is_none_or(|log| log.keep_step(&chord, rows));
    if is_kept {
        rows.clear();
    }
    is_kept
}
