//! Goes through the roots in a step, and tells crossings from noise.
//!
//! The interpolant is right only to the tolerance, so a condition that runs close to its limit can
//! change sign for nothing. A root counts at once if the equations confirm it. If they do not, it counts
//! only when they do so at the end of a later step, or the argument passes its limit by more than the error
//! allowed in it.

use super::condition::Status;
use super::expansion::{Origin, Trend};
use super::instant::{Arrival, Outcome, Root};
use super::scan::{Bracket, Path};
use super::{Run, Watcher};
use crate::driver::dense::Piece;
use crate::error::{Error, ErrorKind};
use crate::number::Term;
use alloc::vec::Vec;

/// A released switch is held again once its argument is this many allowed errors from the limit, which
/// is further than the method's errors will take it.
pub const CLEAR: f64 = 10.0;
/// The fewest steps between two projections onto the surfaces. Each restarts the method, and a multistep
/// method needs about half as many to regain its order.
const PROJECTION_INTERVAL: usize = 64;

/// What happened inside a step.
#[derive(Default)]
pub struct Walk {
    /// Where an event or a switch cut the step short, and what came of it.
    pub interrupted: Option<(f64, Result<Outcome, Error>)>,
    /// The roots that were settled.
    pub roots: usize,
    /// The step stands, but the method must start afresh after it.
    pub restarts: bool,
}

/// What a root turned out to be. If it was nothing but noise, that is now tolerated.
struct Finding {
    /// The conditions that cross.
    roots: Vec<Root>,
    /// Some switches were unconfirmed, but the equations are continuous there, and they are now released.
    released: bool,
}

impl Bracket {
    /// How the solution comes to this root, given the state just before it.
    fn arrival<'a>(self, piece: Piece<'a>, inside: &'a [f64]) -> Arrival<'a> {
        let step_start = &piece.coefficients[..inside.len()];
        Arrival {
            h: piece.h,
            step_start,
            inside: Some(inside),
            t_error: (self.outside - self.inside).abs(),
        }
    }
}

impl Watcher {
    /// Goes through the roots of a step that ends in `y` at `t_new`, until one interrupts it. Then `y`
    /// is the state after that.
    pub fn walk(
        &mut self,
        run: &mut Run<'_>,
        piece: Piece<'_>,
        t_new: f64,
        y: &mut [f64],
        point: &mut [f64],
    ) -> Walk {
        let mut walk = Walk::default();
        if !self.scans() || self.is_uneventful(run, piece, t_new, y) {
            return walk;
        }
        let mut path = Path { run, piece, t_new, y_new: y, point };
        // All is settled up to the first time, and searched up to the second.
        let (mut settled, mut searched) = (piece.t, piece.t);
        while let Some(mut bracket) =
            self.first_root(&mut path, searched).or_else(|| self.confirm_late(&mut path))
        {
            walk.roots += 1;
            let limit = path.run.options.step_limit();
            let outcome = if walk.roots > limit {
                path.locate(bracket.outside);
                Err(path.run.failure(bracket.outside, ErrorKind::StepLimit { limit }))
            } else if let Some(outcome) = self.settle_alone(&mut path, bracket.outside) {
                outcome
            } else {
                let finding = self.examine(&mut path, settled, &mut bracket);
                if finding.roots.is_empty() && !finding.released {
                    searched = bracket.inside;
                    continue;
                }
                let released = Outcome { switched: finding.released, ..Outcome::default() };
                self.settle_root(&mut path, bracket, finding.roots)
                    .map(|outcome| outcome.and(released))
            };
            let t = bracket.outside;
            if !outcome.as_ref().is_ok_and(|outcome| *outcome == Outcome::default()) {
                y.copy_from_slice(point);
                return Walk { interrupted: Some((t, outcome)), ..walk };
            } else if t == t_new {
                break;
            }
            (settled, searched) = (t, t);
        }
        walk.restarts = self.finish_step(run, t_new, y);
        walk
    }

    /// Stops tolerating a change of sign once the equations confirm it at the end of a step, and then
    /// gives that end as the place to look back from.
    fn confirm_late(&mut self, path: &mut Path<'_, '_>) -> Option<Bracket> {
        let is_noisy = |&i: &usize| matches!(self.conditions[i].status, Status::Noisy { .. });
        let mut noisy: Vec<usize> = self.scanned.iter().copied().filter(is_noisy).collect();
        if !noisy.is_empty() {
            self.evaluate(path.run, path.t_new, path.y_new);
        }
        noisy.retain(|&i| {
            self.conditions[i].kind.mode(self.arguments[i]) != self.conditions[i].mode
        });
        noisy.first()?;
        self.expand_within_tolerance(path.run, path.t_new, path.y_new, path.piece.h);
        let mut confirmed = None;
        for i in noisy {
            let (rate, condition) = (self.expansion.term(path.run, i, 1), &mut self.conditions[i]);
            let side = condition.kind.mode(self.arguments[i]) - condition.mode;
            if rate.is_significant() && rate.value * side > 0.0 {
                let status = condition.status;
                condition.hold(condition.mode);
                condition.status = status;
                confirmed = Some(Bracket { inside: path.t_new, outside: path.t_new });
            }
        }
        confirmed
    }

    /// Starts the expansion at a point of the solution that is known to the tolerances.
    pub(super) fn expand_within_tolerance(&mut self, run: &mut Run<'_>, t: f64, y: &[f64], h: f64) {
        let errors: Vec<f64> =
            y.iter().enumerate().map(|(i, &y)| run.control.tolerance(i, y)).collect();
        self.expansion.start(
            run,
            Origin { t, t_error: 0.0, y, errors: &errors, h },
            self.conditions.len(),
        );
    }

    fn settle_root(
        &mut self,
        path: &mut Path<'_, '_>,
        bracket: Bracket,
        roots: Vec<Root>,
    ) -> Result<Outcome, Error> {
        path.locate(bracket.inside);
        let inside = path.point.to_vec();
        path.locate(bracket.outside);
        let arrival = bracket.arrival(path.piece, &inside);
        self.settle(path.run, bracket.outside, path.point, &arrival, roots)
    }

    /// The scanned conditions that call for a change at `t`, with their values.
    fn outside_at(&mut self, path: &mut Path<'_, '_>, t: f64) -> Vec<(usize, f64)> {
        self.evaluate_scanned(path, t);
        let values = self.scanned.iter().map(|&i| (i, self.arguments[i]));
        values.filter(|&(i, g)| self.conditions[i].is_outside(g)).collect()
    }

    /// Judges the root in `bracket`. That moves back, but not before `settled`, if noise has turned out
    /// to be a crossing.
    fn examine(&mut self, path: &mut Path<'_, '_>, settled: f64, bracket: &mut Bracket) -> Finding {
        let mut outside = self.outside_at(path, bracket.outside);
        let is_noisy = |&i: &usize| matches!(self.conditions[i].status, Status::Noisy { .. });
        let proven: Vec<usize> = outside.iter().map(|root| root.0).filter(is_noisy).collect();
        if !proven.is_empty() {
            for &i in &proven {
                let condition = &mut self.conditions[i];
                condition.hold(condition.mode);
            }
            *bracket = self.last_root(path, settled, bracket.outside);
            *bracket = self.start_of_motion(path, &proven, *bracket);
            outside = self.outside_at(path, bracket.outside);
        }

        path.locate(bracket.inside);
        let run = &mut *path.run;
        self.expand_within_tolerance(run, bracket.inside, path.point, path.piece.h);
        let (mut roots, mut noise) = (Vec::new(), Vec::new());
        let mut is_doubtful = false;
        for (i, g) in outside {
            let condition = &self.conditions[i];
            let side = if g.is_nan() { 0.0 } else { (g - condition.edge(g)).signum() };
            let mut root = Root::new(i, side);
            if !condition.time_only && !condition.is_sliding() && g.is_finite() {
                root.error = self.expansion.term(run, i, 0).error;
                let trend = self.expansion.trend(run, i);
                root.is_unconfirmed = !trend.is_towards(side) && trend != Trend::Undefined;
                is_doubtful |=
                    condition.in_equations && (root.is_unconfirmed || condition.flutters());
                if root.is_unconfirmed && !proven.contains(&i) {
                    noise.extend(self.noise_band(run, &root, trend).map(|band| (i, g, band)));
                }
            }
            roots.push(root);
        }

        let in_equations = |root: &Root| self.conditions[root.condition].in_equations;
        let switches: Vec<Root> = roots.iter().copied().filter(in_equations).collect();
        let released = is_doubtful && self.is_continuous(path, *bracket, &switches);
        if released {
            for root in switches {
                self.conditions[root.condition].status =
                    Status::Released { band: CLEAR * root.error };
            }
            roots.retain(|root| !self.conditions[root.condition].in_equations);
            noise.retain(|&(i, ..)| !self.conditions[i].in_equations);
            self.publish(path.run);
        }
        roots.retain(|root| noise.binary_search_by_key(&root.condition, |it| it.0).is_err());
        for (i, g, band) in noise {
            self.conditions[i].tolerate(g, band);
            self.conditions[i].admit(g);
        }
        Finding { roots, released }
    }

    /// Where the arguments begin to move, if at this root they are exactly constant. A corner later in the
    /// step, such as that of `min(0, net)`, has then bent the interpolant ahead of its time.
    fn start_of_motion(
        &mut self,
        path: &mut Path<'_, '_>,
        conditions: &[usize],
        root: Bracket,
    ) -> Bracket {
        let mut later = Bracket { inside: root.inside, outside: path.t_new };
        let mut moves = |t: f64| {
            path.locate(t);
            self.expand_within_tolerance(path.run, t, path.point, path.piece.h);
            conditions.iter().any(|&i| self.expansion.leaning(path.run, i) != 0.0)
        };
        if moves(later.inside) || !moves(later.outside) {
            return root;
        }
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = f64::midpoint(later.inside, later.outside);
            *if moves(middle) { &mut later.outside } else { &mut later.inside } = middle;
        }
        Bracket { inside: later.outside, outside: later.outside }
    }

    /// How far beyond its limit an unconfirmed root is to be taken for noise; `None` if it counts.
    fn noise_band(&mut self, run: &mut Run<'_>, root: &Root, trend: Trend) -> Option<f64> {
        let condition = &self.conditions[root.condition];
        let model = run.engine.hybrid();
        let is_on_floor = model.floors().iter().any(|&(_, is_resting)| is_resting);
        let band = if trend != Trend::Rests
            || condition.is_still_flat(root.error)
            || is_on_floor && self.expansion.leaning(run, root.condition) == 0.0
        {
            root.error
        } else if run.engine.hybrid().is_lipschitz()
            || self.expansion.leaning(run, root.condition) == -root.side
        {
            // The solution has died away towards the limit, which it cannot reach in a finite time.
            condition.allowed(root.error)
        } else {
            0.0
        };
        (band > 0.0 && band.is_finite()).then_some(band)
    }

    /// Whether the right-hand side is the same, to within rounding, just before these roots and just
    /// after them.
    fn is_continuous(&mut self, path: &mut Path<'_, '_>, bracket: Bracket, roots: &[Root]) -> bool {
        if roots.iter().any(|root| self.conditions[root.condition].is_sliding()) {
            return false;
        }
        path.locate(bracket.inside);
        let inside = path.point.to_vec();
        self.evaluate_scanned(path, bracket.outside);
        path.locate(bracket.outside);
        let arrival = bracket.arrival(path.piece, &inside);
        let run = &mut *path.run;
        let errors = arrival.rounding(run, path.point);
        let origin = Origin {
            t: bracket.inside,
            t_error: arrival.t_error,
            y: &inside,
            errors: &errors,
            h: arrival.h,
        };
        self.expansion.start(run, origin, self.conditions.len());
        let before: Vec<Term> = self.expansion.slope(run.engine.hybrid()).collect();
        for &Root { condition: i, .. } in roots {
            run.engine.hybrid().modes()[i] = self.conditions[i].kind.mode(self.arguments[i]);
        }
        self.expansion.start(
            run,
            Origin { t: bracket.outside, y: path.point, ..origin },
            self.conditions.len(),
        );
        let meets = |(after, before): (Term, Term)| {
            (after.value - before.value).abs() <= after.error + before.error
        };
        let continuous = self.expansion.slope(run.engine.hybrid()).zip(before).all(meets);
        self.publish(run);
        continuous
    }

    /// Brings the conditions up to the end of an undisturbed step. Tells whether the method must start
    /// afresh, because the state was put back on its surfaces.
    fn finish_step(&mut self, run: &mut Run<'_>, t: f64, y: &mut [f64]) -> bool {
        if self.branches.is_empty() && self.scanned.iter().all(|&i| self.conditions[i].is_tight()) {
            return false;
        }
        self.evaluate(run, t, y);
        self.scanned.iter().for_each(|&i| self.conditions[i].tighten(self.arguments[i]));
        if self.branches.is_empty() {
            return false;
        }
        self.branches
            .released
            .iter()
            .for_each(|&(i, _)| self.conditions[i].follow(self.arguments[i]));
        self.publish(run);
        self.update_live(run);
        self.update_scanned();
        let has_drifted = self.branches.surfaces.iter().any(|surface| {
            let drift = (self.arguments[surface.switch] - surface.limit).abs();
            matches!(self.conditions[surface.switch].status, Status::Sliding { band, .. } if drift > band)
        });
        self.steps_since_projection += 1;
        let projects = has_drifted && self.steps_since_projection >= PROJECTION_INTERVAL;
        if projects {
            self.steps_since_projection = 0;
            run.engine.project(t, y);
        }
        projects
    }
}
