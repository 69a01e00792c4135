//! What is known of one instant: how the solution came to it, and which conditions lie on a limit.

use super::Run;
use super::condition::Limit;
use super::expansion::Origin;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;

/// The relative error that rounding may have left in a state or a time. What differs by less is equal.
pub const ROUNDING: f64 = 1e-13;
/// The algebraic states are known to this fraction of their tolerance.
const CONSISTENT: f64 = 1e-3;
/// The most rounds of changes that cause further changes at one instant.
pub const ROUNDS: usize = 100;

/// What an instant changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    /// The equations took another branch.
    pub switched: bool,
    /// The state was changed, so that the last step says nothing of the next.
    pub jumped: bool,
    /// An event asked to stop.
    pub stopped: bool,
}

impl Outcome {
    /// What this and another instant changed together.
    pub fn and(self, other: Self) -> Self {
        Self {
            switched: self.switched || other.switched,
            jumped: self.jumped || other.jumped,
            stopped: self.stopped || other.stopped,
        }
    }
}

/// A condition that crosses its limit.
#[derive(Clone, Copy, Debug)]
pub struct Root {
    pub condition: usize,
    /// 1 if the argument rises, and -1 if it falls.
    pub side: f64,
    /// The error that the tolerances allow in the argument.
    pub error: f64,
    /// The step has crossed the limit although the equations do not say so.
    pub is_unconfirmed: bool,
}

impl Root {
    pub fn new(condition: usize, side: f64) -> Self {
        Self { condition, side, error: 0.0, is_unconfirmed: false }
    }
}

/// How the solution came to an instant.
#[derive(Clone, Copy)]
pub struct Arrival<'a> {
    /// The step that led here, or any signed length of time that is typical of the solve.
    pub h: f64,
    /// The state at the start of that step.
    pub step_start: &'a [f64],
    /// For a root, the state just before it.
    pub inside: Option<&'a [f64]>,
    /// How far the time is from the true one.
    pub t_error: f64,
}

impl Arrival<'_> {
    /// How far rounding may have put each of the model's states from the true one.
    pub fn rounding(&self, run: &mut Run<'_>, y: &[f64]) -> Vec<f64> {
        let model = run.engine.hybrid();
        let error = |i: usize| {
            let located = self.inside.map_or(0.0, |inside| (y[i] - inside[i]).abs());
            let is_algebraic = model.mass().is_some_and(|mass| mass[i] == 0.0);
            let iterated =
                if is_algebraic { CONSISTENT * run.control.tolerance(i, y[i]) } else { 0.0 };
            ROUNDING * (y[i].abs() + (y[i] - self.step_start[i]).abs()) + 2.0 * located + iterated
        };
        (0..model.shape().states).map(error).collect()
    }
}

/// A condition that came to its limit at this instant, or was sliding on it. Its side is a matter of
/// derivatives, and not of the rounded value of its argument, for as long as that stays where it is.
#[derive(Clone, Copy, Debug)]
pub struct Pinned {
    pub condition: usize,
    pub limit: Limit,
    /// The argument on arrival, and by how much solving the algebraic equations again can move it.
    pub value: f64,
    pub play: f64,
    /// The side to which it crossed, or zero if it was sliding.
    pub side: f64,
    /// See [`Root::is_unconfirmed`].
    pub is_unconfirmed: bool,
    /// The rate of the argument before any switch or event.
    pub rate: f64,
    /// The argument has moved since, so that it decides the mode again.
    pub has_moved: bool,
    /// An event has fired because the argument passed the limit, and would not have on the limit itself.
    pub is_beyond: bool,
}

impl Pinned {
    /// A condition that lies on a limit with the argument `value`, and has not crossed it.
    pub fn at(condition: usize, limit: Limit, value: f64) -> Self {
        Self {
            condition,
            limit,
            value,
            play: 0.0,
            side: 0.0,
            is_unconfirmed: false,
            rate: f64::NAN,
            has_moved: false,
            is_beyond: false,
        }
    }

    /// Whether it has crossed to a mode that it does not have on the limit itself, as `y < 0` has when
    /// `y` falls.
    pub fn is_strict(&self) -> bool {
        self.side != 0.0 && self.limit.on == self.limit.mode(-self.side)
    }
}

/// The work on one instant.
pub struct Instant<'i> {
    pub t: f64,
    pub h: f64,
    pub t_error: f64,
    pub y: &'i mut [f64],
    /// How far rounding may have put each of the model's states from the true one.
    pub errors: Vec<f64>,
    /// The argument and the mode of each condition before anything changed.
    pub arguments: Vec<f64>,
    pub modes: Vec<f64>,
    pub pinned: Vec<Pinned>,
    /// The conditions of `when` blocks that the solution has touched or slid along and now leaves, with the
    /// modes they will take.
    pub leaving: BTreeMap<usize, f64>,
    /// Roots that a later instant at the same time will settle.
    pub deferred: &'i [Root],
    pub outcome: Outcome,
    /// A block with `after` has fired, and its statements may be due within the step.
    pub has_queued: bool,
}

impl Instant<'_> {
    pub fn origin(&self) -> Origin<'_> {
        Origin { t: self.t, t_error: self.t_error, y: self.y, errors: &self.errors, h: self.h }
    }

    /// The pin of a condition, if that still holds it.
    pub fn pin(&self, condition: usize) -> Option<&Pinned> {
        let position = self.pinned.binary_search_by_key(&condition, |pin| pin.condition).ok()?;
        Some(&self.pinned[position]).filter(|pin| !pin.has_moved)
    }

    /// Pins a condition, unless it is pinned already.
    pub fn add_pin(&mut self, pin: Pinned) {
        match self.pinned.binary_search_by_key(&pin.condition, |pin| pin.condition) {
            Ok(position) if self.pinned[position].has_moved => self.pinned[position] = pin,
            Ok(_) => {}
            Err(position) => self.pinned.insert(position, pin),
        }
    }

    pub fn is_deferred(&self, condition: usize) -> bool {
        self.deferred.iter().any(|root| root.condition == condition)
    }
}
