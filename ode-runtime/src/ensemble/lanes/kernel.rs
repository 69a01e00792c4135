//! What a method does in lanes.

use super::model::{LaneModel, Vector};
use crate::evaluation::Counts;
use crate::model::Model;
use crate::number::Arith;
use crate::number::lanes::Lanes;
use crate::step::acceptance::Chord;
use crate::step::control::Control;
use crate::step::vector::Times;
use alloc::vec::Vec;

/// A step that changes the state by more than this fraction follows a rate that the solution shows.
const SLOW: f64 = 0.1;

/// Where the lanes stand.
pub struct Position<'p, A: Arith> {
    pub t: A::Num,
    pub y: &'p [A::Num],
    /// The magnitude that the last attempt has proposed.
    pub h: A::Num,
    /// The lane has a member.
    pub live: A::Mask,
}

/// A step in each lane.
pub struct LaneStep<A: Arith, M: Model> {
    pub times: Times<A::Num>,
    pub y: Vector<A, M>,
    pub slope: Vector<A, M>,
    pub y_new: Vector<A, M>,
    pub slope_new: Vector<A, M>,
}

impl<A: Arith, M: Model> LaneStep<A, M> {
    #[inline(always)]
    pub fn chord(&self) -> Chord<'_, A::Num> {
        let Times { t, h, t_new } = self.times;
        Chord { t, h, t_new, y: self.y.as_ref(), y_new: self.y_new.as_ref() }
    }

    /// Where the step hardly changes the state, whose tolerances have these reciprocals.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn is_slow(&self, a: A, control: &Control<'_>, weights: &[A::Num]) -> A::Mask {
        let (y, y_new) = (self.y.as_ref(), self.y_new.as_ref());
        let mut change = a.splat(0.0);
        for i in 0..y.len() {
            change = change + a.square(weights[i] * a.splat(control.rtol[i]) * (y_new[i] - y[i]));
        }
        a.lt(change, a.splat(SLOW * SLOW * y.len() as f64))
    }
}

/// The outcome of an attempt in each lane.
pub struct Verdicts<A: Arith> {
    /// The step has passed the method's error test.
    pub passed: A::Mask,
    /// The magnitude to try next.
    pub next: A::Num,
    /// The attempt has met nothing that lanes leave out, such as a poor pivot.
    pub is_sound: A::Mask,
}

/// Where a step looked held by stability.
pub struct Held<Mask> {
    /// By a fast rate that the solution does not show.
    pub stiff: Mask,
    /// By a lightly damped oscillation, which at a loose tolerance the step may be sustaining.
    pub ringing: Mask,
}

/// How the work of a kernel is counted.
#[derive(Clone, Copy)]
pub struct Cost {
    pub attempt: Counts,
    /// The evaluations that an interpolant takes.
    pub interpolant: usize,
}

/// A method at work in lanes.
pub trait Kernel<A: Lanes, M: Model> {
    const IS_IMPLICIT: bool = false;
    /// See [`Stepper::is_on_series`](crate::step::stepper::Stepper::is_on_series).
    const IS_ON_SERIES: bool = false;

    fn cost(&self, control: &Control<'_>) -> Cost;

    /// Forgets the earlier steps of a lane.
    fn restart(&mut self, lane: usize);

    /// The magnitude of the next step.
    #[inline(always)]
    fn propose(
        &mut self,
        _: &LaneModel<'_, A, M>,
        _: &Control<'_>,
        from: Position<'_, A>,
    ) -> A::Num {
        from.h
    }

    /// Writes the end of a step and the slope there.
    fn attempt(
        &mut self,
        f: &LaneModel<'_, A, M>,
        control: &Control<'_>,
        step: &mut LaneStep<A, M>,
    ) -> Verdicts<A>;

    /// Where stability seems to have held the last attempt, or would have if the method were explicit; `None` if the
    /// method cannot tell.
    #[inline(always)]
    fn held(&self, _: A, _: &Control<'_>, _: &LaneStep<A, M>) -> Option<Held<A::Mask>> {
        None
    }

    /// Writes the rows `y, c1, c2, …` of the last attempt's interpolant `y + θ c1 + θ² c2 + …`.
    fn interpolant(
        &mut self,
        f: &LaneModel<'_, A, M>,
        step: &LaneStep<A, M>,
        rows: &mut Vec<A::Num>,
    );

    /// After that, the rows of the switches' arguments as polynomials along the step, if the method knows them.
    #[inline(always)]
    fn argument_series(&self) -> &[A::Num] {
        &[]
    }
}
