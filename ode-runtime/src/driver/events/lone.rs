//! A root that stands alone and is beyond doubt, as most are.
//!
//! The general rules weigh ties, noise and sides with series that carry their errors. None of that can change the
//! outcome when one affine condition of a `when` block crosses its limit briskly, far from every other limit, and
//! sets off one block at most. Such a root is tried here on a copy of the state, in plain numbers. If any test is
//! not passed by a wide margin, nothing has been changed, and the general rules take over.

use super::instant::{Outcome, Root};
use super::roots::CLEAR;
use super::scan::Path;
use super::{Run, Watcher};
use crate::error::Error;
use crate::model::SwitchKind;
use crate::number::all_finite;
use crate::step::acceptance::Chord;
use alloc::vec::Vec;

/// A rebound is beyond doubt if it keeps this fraction of the speed.
const LIVELY: f64 = 1e-3;

/// The vectors of a trial, which are kept to save allocating them.
#[derive(Clone, Default)]
pub struct Trial {
    /// The error that the tolerances allow in each argument.
    errors: Vec<f64>,
    /// The state after the event.
    after: Vec<f64>,
    /// A state and its slope, as the rows of a straight step.
    tangent: Vec<f64>,
    /// Whether each `when` condition holds after the crossing.
    truths: Vec<bool>,
}

/// What a trial has shown.
struct Plan {
    root: Root,
    /// The block that fires.
    handler: Option<usize>,
    /// The condition ends on the far side of its limit.
    stays_beyond: bool,
}

impl Watcher {
    /// Whether the model and the solve are such that a root can stand alone.
    pub(super) fn may_have_lone_roots(&self, run: &mut Run<'_>) -> bool {
        let has_jump_terms = run.engine.has_jump_terms();
        let model = run.engine.hybrid();
        !has_jump_terms
            && model.has_affine_arguments()
            && !model.has_dependent_states()
            && model.shape().lags == 0
            && self.handlers.iter().all(|handler| handler.queue().is_none())
            && model.floors().is_empty()
            && self.conditions.len() == self.switches
            && self.conditions.iter().all(|it| it.time_only || !it.in_equations)
    }

    /// Settles the root that lies just before `t`, if it stands alone. The state after it is then in the path's point.
    pub(super) fn settle_alone(
        &mut self,
        path: &mut Path<'_, '_>,
        t: f64,
    ) -> Option<Result<Outcome, Error>> {
        // The end of a step can be a time at which other things are due.
        if !self.has_lone_roots || t == path.t_new {
            return None;
        }
        let mut trial = core::mem::take(&mut self.trial);
        let plan = self.try_alone(path, t, &mut trial);
        let outcome = plan.map(|plan| self.carry_out(path, t, &plan, &trial));
        self.trial = trial;
        self.publish(path.run);
        outcome
    }

    fn try_alone(&mut self, path: &mut Path<'_, '_>, t: f64, trial: &mut Trial) -> Option<Plan> {
        let root = self.lone_root(path, t, trial)?;
        let (i, run) = (root.condition, &mut *path.run);
        let rate = self.rate(run, i, t, path.point, path.piece.h, &mut trial.tangent);
        let g = self.arguments[i];
        let model = run.engine.hybrid();
        model.modes()[i] = self.conditions[i].kind.mode(g);
        trial.truths.resize(self.handlers.partition_point(|it| !it.is_added()), false);
        model.conditions(&mut trial.truths);
        let changes = || {
            self.handlers
                .iter()
                .zip(&trial.truths)
                .enumerate()
                .filter(|(_, (it, holds))| it.holds() != **holds)
        };
        let mut firing = changes().filter(|(_, (_, holds))| **holds).map(|(number, _)| number);
        let (handler, is_only_change) = (firing.next(), changes().count() <= 1);
        if firing.next().is_some() || !(rate * root.side).gt(&0.0) {
            return None;
        }

        trial.after.clear();
        trial.after.extend_from_slice(path.point);
        let assigning = handler.map(|number| &self.handlers[number]).filter(|it| it.assigns);
        let assigns = assigning.is_some();
        if let Some(handler) = assigning {
            // Discrete variables can change the conditions on time.
            let is_possible = is_only_change && model.shape().discrete == 0;
            is_possible.then(|| handler.assign(run, t, &mut trial.after).ok()).flatten()?;
        }
        self.evaluate(run, t, &trial.after);
        if !(all_finite(&trial.after) && self.others_are_clear(i, &trial.errors)) {
            return None;
        }
        let (condition, g_after) = (&self.conditions[i], self.arguments[i]);
        let stays_beyond = if g_after != g {
            (condition.distance(g_after) > CLEAR * root.error)
                .then(|| condition.is_outside(g_after))?
        } else if assigns {
            let ratio = self.rate(run, i, t, &trial.after, path.piece.h, &mut trial.tangent) / rate;
            (ratio.abs() > LIVELY).then_some(ratio > 0.0)?
        } else {
            true
        };
        Some(Plan { root, handler, stays_beyond })
    }

    /// The one condition that has crossed at `t`, if it came from far off and the step ends far beyond.
    fn lone_root(&mut self, path: &mut Path<'_, '_>, t: f64, trial: &mut Trial) -> Option<Root> {
        path.locate(t);
        self.expand_within_tolerance(path.run, t, path.point, path.piece.h);
        trial.errors.clear();
        trial.errors.extend((0..self.switches).map(|i| self.expansion.term(path.run, i, 0).error));
        self.evaluate(path.run, t, path.point);
        let &i =
            self.scanned.iter().find(|&&i| self.conditions[i].is_outside(self.arguments[i]))?;
        let (g, error) = (self.arguments[i], trial.errors[i]);
        let is_alone = self.others_are_clear(i, &trial.errors);
        self.evaluate(path.run, path.t_new, path.y_new);
        let g_end = core::mem::replace(&mut self.arguments[i], g);
        let condition = &self.conditions[i];
        let side = (g - condition.edge(g)).signum();
        let is_beyond_doubt =
            matches!(condition.kind, SwitchKind::Positive | SwitchKind::NonNegative)
                && condition.status == super::Status::Held
                && !condition.time_only
                && condition.has_left_limit(CLEAR * error)
                && g.abs() <= error
                && g_end * side > CLEAR * error;
        (is_alone && is_beyond_doubt).then_some(Root { error, ..Root::new(i, side) })
    }

    /// Whether the latest arguments of the other scanned conditions are far inside their limits.
    fn others_are_clear(&self, root: usize, errors: &[f64]) -> bool {
        let is_clear = |j: usize| {
            let (condition, g) = (&self.conditions[j], self.arguments[j]);
            condition.is_tight() && !condition.time_only && condition.margin(g) > CLEAR * errors[j]
        };
        self.scanned.iter().all(|&j| j == root || is_clear(j))
    }

    /// How much the argument `i` would change in a step `h` along the tangent at `(t, y)`.
    fn rate(
        &mut self,
        run: &mut Run<'_>,
        i: usize,
        t: f64,
        y: &[f64],
        h: f64,
        tangent: &mut Vec<f64>,
    ) -> f64 {
        let model = run.engine.hybrid();
        tangent.resize(2 * y.len(), 0.0);
        let (start, slope) = tangent.split_at_mut(y.len());
        start.copy_from_slice(y);
        model.evaluate(t, y, slope);
        slope.iter_mut().for_each(|slope| *slope *= h);
        self.polynomials.clear();
        model.affine_arguments(
            &Chord { t, h, t_new: t + h, y, y_new: y },
            tangent,
            &mut self.polynomials,
        );
        self.polynomials[self.switches + i]
    }

    fn carry_out(
        &mut self,
        path: &mut Path<'_, '_>,
        t: f64,
        plan: &Plan,
        trial: &Trial,
    ) -> Result<Outcome, Error> {
        self.check_pace(path.run, t, &plan.root)?;
        let (condition, g) =
            (&mut self.conditions[plan.root.condition], self.arguments[plan.root.condition]);
        condition.hold(if plan.stays_beyond { 1.0 - condition.mode } else { condition.mode });
        condition.admit(g);
        condition.observe(g);
        if plan.stays_beyond {
            self.handlers
                .iter_mut()
                .zip(&trial.truths)
                .for_each(|(it, &holds)| it.set_holds(holds));
        }
        let Some(handler) = plan.handler.map(|number| &self.handlers[number]) else {
            return Ok(Outcome::default());
        };
        handler.record(path.run, t, path.point, &trial.after);
        path.point.copy_from_slice(&trial.after);
        Ok(Outcome { switched: false, jumped: handler.assigns, stopped: handler.stops })
    }
}
