//! Decides on which side of a limit the equations go on, when the solution lies on it.
//!
//! A side is right if, with its branch, the first derivative of the argument that does not vanish
//! points into it, or if none does. If each side drives the solution to the other, it slides. With
//! several limits at once this is a linear complementarity problem. It is solved by principal pivoting:
//! first on all wrong limits together, and then on the first alone, which ends (K. G. Murty, Opsearch 11
//! (1974) 123-133).

use super::condition::{Limit, Status, WEIGHT_ROUNDING};
use super::expansion::{Origin, Trend};
use super::instant::{Instant, Pinned, ROUNDS};
use super::{Run, Watcher};
use crate::error::{Error, ErrorKind};
use crate::evaluation::{Obstacle, Surface};
use crate::number::irregular;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;

/// Two gradients are parallel if they differ by less than this fraction, which is far above rounding.
const PARALLEL: f64 = 1e-9;
/// The rounds in which all wrong limits change sides together.
const BLOCK_ROUNDS: usize = 8;

/// Why the sides are in question.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occasion {
    /// The solve starts, or goes on from a state that was changed from outside.
    Start,
    /// A switch of the equations has changed its mode.
    Arrival,
    /// An event has changed the state.
    Jump,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Side {
    Below,
    /// On the limit, where each condition has the truth that it has there.
    On,
    Above,
    Sliding,
}

impl Side {
    fn of(sign: f64) -> Self {
        if sign > 0.0 { Self::Above } else { Self::Below }
    }

    fn sign(self) -> f64 {
        match self {
            Self::Below => -1.0,
            Self::On | Self::Sliding => 0.0,
            Self::Above => 1.0,
        }
    }
}

/// A condition that is on its limit.
#[derive(Clone, Copy, Debug)]
struct Member {
    condition: usize,
    limit: Limit,
    /// 1 if its argument rises with that of the group's first member, and -1 if it falls.
    orientation: f64,
}

/// The conditions whose limits are one surface in the space of states.
struct Group {
    /// The switches of the equations. There is at least one.
    members: Vec<Member>,
    /// The conditions of `when` blocks.
    followers: Vec<Member>,
    initial: Side,
    side: Side,
    tried: Vec<Side>,
    /// The solution has just come through the limit, towards the initial side.
    arrived: bool,
    was_sliding: bool,
    /// Sliding has been found impossible once.
    obstructed: bool,
    /// The side is final.
    decided: bool,
}

impl Group {
    fn first(&self) -> usize {
        self.members[0].condition
    }

    /// The side to try next, if the argument has this trend on the present one; `None` if that is right.
    fn next_side(&mut self, trend: Trend) -> Option<Side> {
        let sign = self.side.sign();
        match (self.side, trend) {
            (Side::On, Trend::Rests) => None,
            (Side::On, _) if self.arrived => Some(self.initial),
            (Side::On, Trend::Moves { sign, .. }) => Some(Side::of(sign)),
            (Side::On, Trend::Undefined) => None,
            // Both branches point back, and yet the step came through. Then the derivatives are at
            // fault, as they can be in a stiff system, and the step is believed.
            (side, _) if trend.is_towards(sign) && self.arrived && side != self.initial => {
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

    /// The conditions on states that lie on a limit. At the start the state is exact. Later it is known
    /// to within rounding, and only the equations' switches are in question.
    fn on_limit(
        &mut self,
        run: &mut Run<'_>,
        instant: &Instant<'_>,
        occasion: Occasion,
    ) -> Vec<Member> {
        let is_start = occasion == Occasion::Start;
        if !self.conditions.iter().any(|it| !it.time_only && (it.in_equations || is_start)) {
            return Vec::new();
        }
        self.evaluate(run, instant.t, instant.y);
        if !is_start {
            self.expansion.start(run, instant.origin(), self.conditions.len());
        }
        let mut members = Vec::new();
        for i in 0..if is_start { self.conditions.len() } else { self.switches } {
            let (condition, g) = (&self.conditions[i], self.arguments[i]);
            if condition.time_only
                || matches!(condition.status, Status::Released { .. })
                || instant.is_deferred(i)
            {
                continue;
            }
            let pin = instant.pin(i);
            let limit = pin.map_or_else(|| condition.limit_near(g), |pin| pin.limit);
            let error = if is_start { 0.0 } else { self.expansion.term(run, i, 0).error };
            if pin.is_some()
                || g == limit.value
                || error.is_finite() && (g - limit.value).abs() <= error
            {
                members.push(Member { condition: i, limit, orientation: 1.0 });
            }
        }
        members
    }

    /// Sorts the switches on a limit into surfaces, by their gradients.
    fn groups(
        &mut self,
        run: &mut Run<'_>,
        instant: &mut Instant<'_>,
        on_limit: &[Member],
        occasion: Occasion,
    ) -> Vec<Group> {
        let mut members: Vec<Member> =
            on_limit.iter().copied().filter(|it| it.condition < self.switches).collect();
        if members.iter().all(|it| !self.conditions[it.condition].in_equations) {
            return Vec::new();
        }
        let mut surfaces: Vec<Vec<Member>> = Vec::new();
        if members.len() == 1 {
            surfaces.push(members);
        } else {
            // A gradient is known by the derivatives in two irregular directions, and in time.
            self.expansion.start(run, instant.origin(), self.conditions.len());
            let (control, n) = (run.control, instant.errors.len());
            let [first, second] = [0, n].map(|offset| {
                let direction =
                    |i: usize| irregular(offset + i) * control.tolerance(i, instant.y[i]);
                self.expansion.derivatives(run.engine.hybrid(), 0.0, direction)
            });
            let by_time = self.expansion.derivatives(run.engine.hybrid(), instant.h, |_| 0.0);
            let ratio =
                |of: &[f64], member: &Member| of[member.condition] / first[member.condition];
            let agree = |of: &[f64], x: &Member, y: &Member| {
                (ratio(of, x) - ratio(of, y)).abs() <= PARALLEL * ratio(of, x).abs()
            };
            members.sort_by(|x, y| ratio(&second, x).total_cmp(&ratio(&second, y)));
            for mut member in members {
                member.orientation = first[member.condition].signum();
                let mut near =
                    surfaces.iter_mut().rev().take_while(|it| agree(&second, &it[0], &member));
                match near.find(|it| agree(&by_time, &it[0], &member)) {
                    Some(surface) => surface.push(member),
                    None => surfaces.push(vec![member]),
                }
            }
        }
        let mut groups: Vec<Group> =
            surfaces.into_iter().filter_map(|it| self.group(instant, it, occasion)).collect();
        groups.sort_by_key(Group::first);
        // From here on the derivatives decide for these switches.
        for &Member { condition, limit, .. } in groups.iter().flat_map(|group| &group.members) {
            instant.add_pin(Pinned::at(condition, limit, self.arguments[condition]));
        }
        groups
    }

    /// The group of the conditions of one surface, on the side where their modes put it.
    fn group(
        &self,
        instant: &Instant<'_>,
        mut all: Vec<Member>,
        occasion: Occasion,
    ) -> Option<Group> {
        let is_first_of_surface =
            |i: usize| matches!(self.conditions[i].status, Status::Sliding { first: true, .. });
        all.sort_by_key(|it| {
            (
                !self.conditions[it.condition].in_equations,
                !is_first_of_surface(it.condition),
                it.condition,
            )
        });
        let reference = all[0].orientation;
        all.iter_mut().for_each(|member| member.orientation *= reference);
        let (members, followers): (Vec<Member>, Vec<Member>) =
            all.into_iter().partition(|it| self.conditions[it.condition].in_equations);
        let first = *members.first()?;
        let was_sliding = self.conditions[first.condition].is_sliding();
        let crossing =
            |member: &Member| Some(instant.pin(member.condition)?.side * member.orientation);
        let reached = members.iter().filter_map(crossing).find(|&side| side != 0.0);
        let crossed = reached.filter(|_| occasion == Occasion::Arrival);
        // An event at `h >= 1` finds the solution on the limit, and one at `h > 1` beyond it.
        let is_beyond =
            followers.iter().filter_map(|it| instant.pin(it.condition)).any(Pinned::is_strict);
        let has_side = |side: Side| {
            let mut live = members.iter().filter(|it| self.conditions[it.condition].live);
            live.all(|it| {
                self.conditions[it.condition].mode == it.limit.mode(side.sign() * it.orientation)
            })
        };
        let is_exactly_on = self.arguments[first.condition] == first.limit.value;
        let sides = [Side::On, Side::Above, Side::Below];
        let initial = match crossed {
            Some(side) => Side::of(side),
            None if was_sliding => Side::Sliding,
            None if reached.is_some() && !is_beyond => Side::On,
            None => sides
                .into_iter()
                .skip(usize::from(!is_exactly_on))
                .find(|&side| has_side(side))
                .unwrap_or(Side::On),
        };
        Some(Group {
            members,
            followers,
            initial,
            side: initial,
            tried: vec![initial],
            arrived: crossed.is_some() && !was_sliding,
            was_sliding,
            obstructed: false,
            decided: false,
        })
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
                        (excess.abs() > WEIGHT_ROUNDING).then(|| Side::of(excess))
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
                return Ok(());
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
            Err(Obstacle::Singular(j)) => (j, ErrorKind::Chattering { condition: text(j) }),
            Err(Obstacle::Interacting) => {
                (last, ErrorKind::AmbiguousSliding { conditions: (0..=last).map(text).collect() })
            }
            Err(Obstacle::Algebraic(j)) => (j, ErrorKind::AlgebraicSliding { condition: text(j) }),
        };
        let group = &mut sliding[culprit];
        if core::mem::replace(&mut group.obstructed, true) {
            return Err(run.failure(instant.t, kind));
        }
        group.side = Side::On;
        group.tried = vec![Side::On];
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
            let errors: Vec<f64> =
                (0..instant.errors.len()).map(|i| run.control.tolerance(i, instant.y[i])).collect();
            self.expansion.start(
                run,
                Origin { errors: &errors, ..instant.origin() },
                self.conditions.len(),
            );
        }
        for group in groups {
            instant.outcome.jumped |= group.decided;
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
            if is_sliding || group.was_sliding || group.arrived && group.side != group.initial {
                for &Member { condition, limit, orientation } in &group.followers {
                    if !is_sliding {
                        self.conditions[condition]
                            .hold(limit.mode(group.side.sign() * orientation));
                    }
                    instant.add_pin(Pinned::at(condition, limit, self.arguments[condition]));
                    followed = true;
                }
            }
        }
        if followed {
            self.publish(run);
            self.reconcile(run, instant)?;
        }
        Ok(())
    }

    pub(super) fn text(&self, condition: usize) -> String {
        self.conditions[condition].text.clone().into_owned()
    }
}
