//! Finds the conditions that lie on a limit, and groups those whose limits are one surface.

use super::condition::{Limit, Status};
use super::instant::{Instant, Pinned};
use super::{Run, Watcher};
use crate::model::SwitchKind;
use crate::number::irregular;
use alloc::vec;
use alloc::vec::Vec;

/// Two gradients are parallel if they differ by less than this fraction, which is far above rounding.
const PARALLEL: f64 = 1e-9;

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
pub enum Side {
    Below,
    /// On the limit, where each condition has the truth that it has there.
    On,
    Above,
    Sliding,
}

impl Side {
    pub fn of(sign: f64) -> Self {
        if sign > 0.0 { Self::Above } else { Self::Below }
    }

    pub fn sign(self) -> f64 {
        match self {
            Self::Below => -1.0,
            Self::On | Self::Sliding => 0.0,
            Self::Above => 1.0,
        }
    }
}

/// A condition that is on its limit.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    pub condition: usize,
    pub limit: Limit,
    /// 1 if its argument rises with that of the group's first member, and -1 if it falls.
    pub orientation: f64,
    /// An event of this instant has put it there.
    pub has_landed: bool,
}

/// The conditions whose limits are one surface in the space of states.
pub struct Group {
    /// The switches of the equations. There is at least one.
    pub members: Vec<Member>,
    /// The conditions of `when` blocks.
    pub followers: Vec<Member>,
    pub initial: Side,
    pub side: Side,
    pub tried: Vec<Side>,
    /// The solution has just come through the limit, towards the initial side.
    pub arrived: bool,
    /// It did so against the derivatives.
    pub is_unconfirmed: bool,
    /// The equations have a branch for the limit itself, written with `==`, or as the `else` after `v > 0`
    /// and `v < 0`.
    pub has_own_branch: bool,
    /// On the limit some conditions have their modes from above and others those from below, as
    /// `signum(a - b)` and `signum(b - a)` have. That mixture holds only where sliding cannot.
    pub is_mixed: bool,
    pub was_sliding: bool,
    /// Sliding has been found impossible once.
    pub obstructed: bool,
    /// The side is final.
    pub decided: bool,
    /// It rests on a side that it took while other groups were on wrong ones, perhaps for that reason.
    pub is_in_doubt: bool,
    /// It has been tried again from its limit for that.
    pub was_retried: bool,
}

impl Group {
    /// The switch whose argument says what is above and what is below.
    pub fn first(&self) -> usize {
        self.members[0].condition
    }
}

impl Watcher {
    /// The conditions on states that lie on a limit. At the start the state is exact. Later it is known
    /// to within rounding, and only the equations' switches are in question.
    pub(super) fn on_limit(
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
                let has_landed =
                    occasion == Occasion::Jump && (g - instant.arguments[i]).abs() > error;
                members.push(Member { condition: i, limit, orientation: 1.0, has_landed });
            }
        }
        members
    }

    /// Sorts the switches on a limit into surfaces, by their gradients.
    pub(super) fn groups(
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
            followers.iter().filter_map(|it| instant.pin(it.condition)).any(|pin| pin.is_beyond);
        // A side that was taken before an event of this instant has lasted no time.
        let mode = |i: usize| {
            if occasion == Occasion::Jump { instant.modes[i] } else { self.conditions[i].mode }
        };
        let has_side = |side: Side| {
            let mut live = members.iter().filter(|it| self.conditions[it.condition].live);
            live.all(|it| mode(it.condition) == it.limit.mode(side.sign() * it.orientation))
        };
        let is_exactly_on = self.arguments[first.condition] == first.limit.value;
        let sides = [Side::On, Side::Above, Side::Below];
        let initial = match crossed {
            Some(side) => Side::of(side),
            None if was_sliding => Side::Sliding,
            None if reached.is_some() && !is_beyond || first.has_landed => Side::On,
            None => sides
                .into_iter()
                .skip(usize::from(!is_exactly_on))
                .find(|&side| has_side(side))
                .unwrap_or(Side::On),
        };
        let is_unconfirmed = instant.pin(first.condition).is_some_and(|pin| pin.is_unconfirmed);
        let has_equality =
            members.iter().any(|it| self.conditions[it.condition].kind == SwitchKind::Crossing);
        let differs_on_limit = |sign: f64| {
            members.iter().any(|it| it.limit.on != it.limit.mode(sign * it.orientation))
        };
        let is_mixed = !has_equality && differs_on_limit(1.0) && differs_on_limit(-1.0);
        Some(Group {
            has_own_branch: has_equality || is_mixed && members.iter().all(|it| it.limit.on == 0.0),

            is_mixed,
            is_unconfirmed,
            members,
            followers,
            initial,
            side: initial,
            tried: vec![initial],
            arrived: crossed.is_some() && !was_sliding,
            was_sliding,
            obstructed: false,
            decided: false,
            is_in_doubt: false,
            was_retried: false,
        })
    }
}
