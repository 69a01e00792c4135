//! Decides on which side of a limit the equations go on, when the solution lies on it.
//!
//! A side is right if, with its branch, the first derivative of the argument that does not vanish
//! points into it, or if none does. If each side drives the solution to the other, it slides. With
//! several limits at once this is a linear complementarity problem. It is solved by principal pivoting:
//! first on all wrong limits together, and then on the first alone, which ends (K. G. Murty, Opsearch 11
//! (1974) 123-133).

use super::condition::WEIGHT_ROUNDING;
use super::expansion::Trend;
use super::instant::{Instant, Pinned, ROUNDS};
use super::surfaces::{Group, Member, Occasion, Side};
use super::{Run, Watcher};
use crate::error::{Error, ErrorKind};
use crate::evaluation::{Obstacle, Surface};
use alloc::vec;
use alloc::vec::Vec;

/// The rounds in which all wrong limits change sides together.
const BLOCK_ROUNDS: usize = 8;

impl Group {
    /// Forgets what has been tried, and starts again from the limit.
    fn retry(&mut self) {
        (self.side, self.tried) = (Side::On, vec![Side::On]);
    }

    /// The side to try when the share of the branch above has passed 0 or 1 by `excess`.
    fn side_after_sliding(&mut self, excess: f64) -> Side {
        let may_rest = self.has_own_branch && !self.obstructed;
        self.obstructed |= may_rest;
        if may_rest { Side::On } else { Side::of(excess) }
    }

    /// The side to try next, if the argument has this trend on the present one; `None` if that is right.
    fn next_side(&mut self, trend: Trend) -> Option<Side> {
        self.is_in_doubt = trend == Trend::Rests && self.side != Side::On && self.tried.len() > 1;
        let sign = self.side.sign();
        match (self.side, trend) {
            (Side::On, Trend::Rests) => {
                (self.is_mixed && !self.obstructed).then_some(Side::Sliding)
            }
            _ if self.has_own_branch && self.arrived && !self.tried.contains(&Side::On) => {
                Some(Side::On)
            }
            (Side::On, _) if self.arrived => Some(self.initial),
            (Side::On, Trend::Moves { sign, .. }) => Some(Side::of(sign)),
            (Side::On, Trend::Undefined) => None,
            // Both branches point back, and yet the step came through. Then the derivatives are at
            // fault, as they can be in a stiff system, and the step is believed.
            (side, _)
                if trend.is_towards(sign)
                    && self.arrived
                    && self.is_unconfirmed
                    && side != self.initial =>
            {
                self.decided = true;
                Some(self.initial)
            }
            _ if trend.is_towards(sign) => None,
            _ if self.arrived && !self.tried.contains(&Side::On) => Some(Side::On),
            (_, Trend::Rests) => None,
            (side, Trend::Undefined) if side == self.initial => None,
            _ if self.tried.contains(&Side::of(-sign)) => Some(Side::Sliding),
            _ => Some(Side::of(-sign)),
        }
    }
}

impl Watcher {
    /// Gives the switches that are on a limit the modes with which the solution can go on. If there are
    /// none, the modes are left as they were.
    pub(super) fn choose_sides(
        &mut self,
        run: &mut Run<'_>,
        instant: &mut Instant<'_>,
        occasion: Occasion,
    ) -> Result<(), Error> {
        let on_limit = self.on_limit(run, instant, occasion);
        let mut groups = self.groups(run, instant, &on_limit, occasion);
        if !groups.is_empty() {
            let result = self.pivot(run, instant, &mut groups);
            if result.is_err() {
                let held = |side| if side == Side::Sliding { Side::On } else { side };
                groups.iter_mut().for_each(|group| group.side = held(group.initial));
                self.apply(run, instant, &groups);
                let followers = groups.iter().flat_map(|group| &group.followers);
                instant.leaving = followers.map(|it| (it.condition, it.limit.on)).collect();
                return result;
            }
            self.finish(run, instant, &groups)?;
        }
        if !on_limit.is_empty() {
            self.expansion.start(run, instant.origin(), self.conditions.len());
            for Member { condition, .. } in on_limit {
                let trend = self.expansion.trend(run, condition);
                self.conditions[condition].flat |=
                    matches!(trend, Trend::Rests | Trend::Moves { order: 3.., .. });
            }
        }
        Ok(())
    }

    /// Gives the equations the modes and the surfaces of the groups' present sides.
    fn apply(&mut self, run: &mut Run<'_>, instant: &Instant<'_>, groups: &[Group]) {
        self.branches.surfaces.clear();
        for group in groups {
            let mode = |member: &Member, sign: f64| member.limit.mode(sign * member.orientation);
            for member in group.members.iter().filter(|it| instant.pin(it.condition).is_some()) {
                let condition = &mut self.conditions[member.condition];
                match group.side {
                    Side::Sliding => {
                        condition.slide(mode(member, -1.0), 0.0, member.condition == group.first())
                    }
                    side => condition.hold(mode(member, side.sign())),
                }
            }
            if group.side == Side::Sliding {
                let above = group.members.iter().map(|it| (it.condition, mode(it, 1.0))).collect();
                self.branches.surfaces.push(Surface {
                    switch: group.first(),
                    limit: group.members[0].limit.value,
                    above,
                });
            }
        }
        self.publish(run);
    }

    /// Changes sides until none is wrong.
    fn pivot(
        &mut self,
        run: &mut Run<'_>,
        instant: &mut Instant<'_>,
        groups: &mut Vec<Group>,
    ) -> Result<(), Error> {
        let mut together = BLOCK_ROUNDS;
        let mut last = groups[0].first();
        for _ in 0..ROUNDS + BLOCK_ROUNDS * groups.len() {
            self.apply(run, instant, groups);
            self.reconcile(run, instant)?;
            // An argument that reads a mode or an algebraic state can jump off its limit.
            let count = groups.len();
            groups.retain(|group| instant.pin(group.first()).is_some());
            if groups.len() < count {
                continue;
            }
            let mut weights = match self.sliding_weights(run, instant, groups)? {
                Some(weights) => weights.into_iter(),
                None => {
                    together = 0;
                    continue;
                }
            };
            self.expansion.start(run, instant.origin(), self.conditions.len());
            let mut changed = false;
            for group in groups.iter_mut().filter(|group| !group.decided) {
                let next = match group.side {
                    Side::Sliding => {
                        let excess =
                            weights.next().map_or(0.0, |weight| weight - weight.clamp(0.0, 1.0));
                        (excess.abs() > WEIGHT_ROUNDING).then(|| group.side_after_sliding(excess))
                    }
                    _ => group.next_side(self.expansion.trend(run, group.first())),
                };
                if let Some(side) = next {
                    group.side = side;
                    group.tried.push(side);
                    (changed, last) = (true, group.first());
                    if together == 0 {
                        break;
                    }
                }
            }
            if !changed {
                let mut in_doubt = groups.iter_mut().filter(|it| it.is_in_doubt && !it.was_retried);
                let Some(group) = in_doubt.next().filter(|_| count > 1) else { return Ok(()) };
                group.was_retried = true;
                group.retry();
            }
            together = together.saturating_sub(1);
        }
        Err(run.failure(instant.t, ErrorKind::Chattering { condition: self.text(last) }))
    }

    /// The weights of the groups that are sliding. If they cannot all slide, one is given a second try
    /// from its limit, and the result is `None`.
    fn sliding_weights(
        &mut self,
        run: &mut Run<'_>,
        instant: &Instant<'_>,
        groups: &mut [Group],
    ) -> Result<Option<Vec<f64>>, Error> {
        let mut sliding: Vec<&mut Group> =
            groups.iter_mut().filter(|it| it.side == Side::Sliding).collect();
        let Some(last) = sliding.len().checked_sub(1) else { return Ok(Some(Vec::new())) };
        let text = |j: usize| self.text(sliding[j].first());
        let (culprit, kind) = match run.engine.hybrid().sliding_weights(instant.t, instant.y) {
            Ok(weights) => match weights.iter().position(|weight| weight.is_nan()) {
                None => return Ok(Some(weights)),
                // The surface now repels, so the solution could leave it to either side at any time.
                Some(j) => {
                    let kind = ErrorKind::AmbiguousSliding { conditions: vec![text(j)] };
                    sliding[j].obstructed |= sliding[j].was_sliding;
                    (j, kind)
                }
            },
            // Either side will do, since the other surfaces make up for it.
            Err(Obstacle::Dependent(j)) if sliding[j].is_mixed => {
                let group = &mut sliding[j];
                (group.side, group.tried) = (Side::Below, vec![Side::On, Side::Below]);
                (group.was_retried, group.is_unconfirmed) = (true, false);
                return Ok(None);
            }
            Err(Obstacle::Singular(j) | Obstacle::Dependent(j)) => {
                (j, ErrorKind::Chattering { condition: text(j) })
            }
            Err(Obstacle::Interacting) => (
                sliding.iter().rposition(|it| it.is_mixed).unwrap_or(last),
                ErrorKind::AmbiguousSliding { conditions: (0..=last).map(text).collect() },
            ),
            Err(Obstacle::Algebraic(j)) => (j, ErrorKind::AlgebraicSliding { condition: text(j) }),
        };
        let group = &mut sliding[culprit];
        if core::mem::replace(&mut group.obstructed, true) {
            return Err(run.failure(instant.t, kind));
        }
        group.retry();
        Ok(None)
    }

    /// Lets the conditions of `when` blocks follow the equations wherever those have not simply gone on,
    /// and notes how far a sliding argument may drift.
    fn finish(
        &mut self,
        run: &mut Run<'_>,
        instant: &mut Instant<'_>,
        groups: &[Group],
    ) -> Result<(), Error> {
        let mut followed = false;
        if !self.branches.surfaces.is_empty() {
            self.expand_within_tolerance(run, instant.t, instant.y, instant.h);
        }
        for group in groups {
            // A step that crossed against the derivatives was too long to be a guide to the next.
            instant.outcome.jumped |=
                group.decided || group.is_unconfirmed && group.side != group.initial;
            let is_sliding = group.side == Side::Sliding;
            if is_sliding {
                for member in group.members.iter().chain(&group.followers) {
                    let band = self.expansion.term(run, member.condition, 0).error;
                    let condition = &mut self.conditions[member.condition];
                    let mode =
                        if condition.in_equations { condition.mode } else { member.limit.on };
                    condition.slide(mode, band, member.condition == group.first());
                }
            }
            let has_turned = group.arrived && group.side != group.initial;
            for &Member { condition, limit, orientation, .. } in &group.followers {
                let was_leaving = instant.leaving.remove(&condition).is_some();
                if !is_sliding
                    && (has_turned || was_leaving || self.conditions[condition].is_sliding())
                {
                    instant.leaving.insert(condition, limit.mode(group.side.sign() * orientation));
                    self.conditions[condition].hold(limit.on);
                } else if !is_sliding {
                    continue;
                }
                instant.add_pin(Pinned::at(condition, limit, self.arguments[condition]));
                followed = true;
            }
        }
        if followed {
            self.publish(run);
            self.reconcile(run, instant)?;
        }
        Ok(())
    }

    /// Gives their new modes to the conditions of `when` blocks that leave a limit, and tells
    /// whether there were any. They wait for the other events, which may yet keep the solution there.
    pub(super) fn leave_surfaces(
        &mut self,
        run: &mut Run<'_>,
        instant: &mut Instant<'_>,
    ) -> Result<bool, Error> {
        let mut leaving = core::mem::take(&mut instant.leaving);
        leaving.retain(|&i, _| instant.pin(i).is_some());
        if !leaving.is_empty() {
            leaving.iter().for_each(|(&i, &mode)| self.conditions[i].hold(mode));
            self.publish(run);
            self.reconcile(run, instant)?;
        }
        Ok(!leaving.is_empty())
    }
}
