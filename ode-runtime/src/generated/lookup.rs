//! Calls of one argument, which may be to a table or to a closure.

use crate::model::Signal;
use crate::number::{Arith, Course, math};
use crate::table::Table;
use alloc::sync::Arc;

/// What a function without a frame has for [`Frame::signals`](crate::model::Frame::signals).
pub const NO_SIGNALS: &[&dyn Signal] = &[];

/// The knots that the solver stops on. In a state, only jumps are worth stopping for.
pub fn knots(signal: &impl Signal, time_only: bool) -> Option<Arc<[f64]>> {
    located(signal, time_only).map(Table::shared_knots)
}

#[inline(always)]
fn located(signal: &(impl Signal + ?Sized), time_only: bool) -> Option<&Table> {
    signal.table().filter(|table| time_only || table.jumps())
}

/// The switch on the [`knots`] of a call.
#[derive(Clone, Copy, Debug)]
struct Held<'a> {
    time_only: bool,
    modes: &'a [f64],
    position: usize,
}

/// One call of a signal, as it stands in the equations.
#[derive(Debug)]
pub struct Lookup<'a, S> {
    signal: &'a S,
    /// See [`Frame::signals`](crate::model::Frame::signals).
    of_lanes: &'a [&'a dyn Signal],
    /// The number of the signal in the model.
    number: usize,
    held: Option<Held<'a>>,
}

impl<'a, S: Signal> Lookup<'a, S> {
    /// A call that finds its own segment.
    #[inline(always)]
    pub fn new(signal: &'a S, of_lanes: &'a [&'a dyn Signal], number: usize) -> Self {
        Self { signal, of_lanes, number, held: None }
    }

    /// Keeps to the segment given by the mode of the switch at `position`.
    #[inline(always)]
    pub fn held(self, time_only: bool, modes: &'a [f64], position: usize) -> Self {
        Self { held: Some(Held { time_only, modes, position }), ..self }
    }

    /// What `signal` is in one of `width` lanes.
    #[inline(always)]
    fn branch<T: Signal + ?Sized>(
        &self,
        signal: &'a T,
        lane: usize,
        width: usize,
    ) -> Branch<'a, T> {
        let held = self.held.filter(|held| located(signal, held.time_only).is_some());
        let mode = |held: Held<'_>| {
            super::read(held.modes, held.position.wrapping_mul(width).wrapping_add(lane), 0.0)
        };
        Branch { signal, segment: held.map(|held| mode(held) as usize) }
    }

    /// A function of each lane's own signal, in the lanes that are `live`.
    #[inline(always)]
    fn in_lanes<A: Arith>(
        &self,
        a: A,
        live: A::Mask,
        x: A::Num,
        value: impl Fn(Branch<'a, dyn Signal + 'a>, f64) -> f64,
    ) -> A::Num {
        let signal = |lane: usize| self.of_lanes[self.number * A::WIDTH + lane];
        a.each_lane(live, [x], |lane, [x]| value(self.branch(signal(lane), lane, A::WIDTH), x))
    }

    /// The value at `x`. The call is made only where it is `live`.
    #[inline(always)]
    pub fn value<A: Arith>(self, a: A, live: A::Mask, x: A::Num) -> A::Num {
        if const { A::WIDTH > 1 } {
            return self.in_lanes(a, live, x, |branch, x| branch.value(x));
        } else if !a.any(live) {
            return a.splat(0.0);
        }
        let branch = self.branch(self.signal, 0, 1);
        let course = if branch.segment.is_some() { Course::Monotone } else { Course::Unknown };
        a.map(x, course, |x| branch.value(x), |x| branch.slope(x))
    }

    /// The same for the derivative of this order.
    #[inline(always)]
    pub fn derivative<A: Arith>(self, a: A, live: A::Mask, x: A::Num, order: u8) -> A::Num {
        if const { A::WIDTH > 1 } {
            return self.in_lanes(a, live, x, |branch, x| branch.derivative(x, order));
        } else if !a.any(live) {
            return a.splat(0.0);
        }
        let branch = self.branch(self.signal, 0, 1);
        let value =
            |[x]: [f64; 1]| if order == 1 { branch.slope(x) } else { branch.derivative(x, order) };
        a.zip([x], value, |[x], _| branch.derivative(x, order + 1))
    }

    /// An end of the segment in which `x` lies. It is infinite where the solver holds the segment.
    #[inline(always)]
    pub fn knot<A: Arith>(self, a: A, x: A::Num, is_upper: bool) -> A::Num {
        if const { A::WIDTH > 1 } {
            return self.in_lanes(a, super::mask(a, true), x, |branch, x| branch.knot(x, is_upper));
        }
        let branch = self.branch(self.signal, 0, 1);
        a.map(x, Course::Monotone, |x| branch.knot(x, is_upper), |_| 0.0)
    }
}

/// A signal, with the segment of its table that the solver is holding.
struct Branch<'a, S: ?Sized> {
    signal: &'a S,
    segment: Option<usize>,
}

impl<S: Signal + ?Sized> Branch<'_, S> {
    #[inline(always)]
    fn value(&self, x: f64) -> f64 {
        match self.signal.table().zip(self.segment) {
            Some((table, segment)) => table.in_segment(segment, x).0,
            None => self.signal.call(x),
        }
    }

    #[inline(always)]
    fn slope(&self, x: f64) -> f64 {
        match self.signal.table() {
            Some(table) => table.in_segment(self.segment.unwrap_or_else(|| table.segment(x)), x).1,
            None => math::partial(|[x]| self.signal.call(x), [x], 0),
        }
    }

    /// A table has its derivatives exactly. Those of a closure are differences of the one below.
    fn derivative(&self, x: f64, order: u8) -> f64 {
        match (order, self.signal.table()) {
            (..=1, _) => self.slope(x),
            (_, Some(table)) => {
                table.higher_derivative(self.segment.unwrap_or_else(|| table.segment(x)), x, order)
            }
            (_, None) => math::partial(|[x]| self.derivative(x, order - 1), [x], 0),
        }
    }

    #[inline(always)]
    fn knot(&self, x: f64, is_upper: bool) -> f64 {
        let far = if is_upper { f64::INFINITY } else { f64::NEG_INFINITY };
        let table = self.signal.table().filter(|table| !table.jumps());
        table.and_then(|table| table.knot_near(x, is_upper)).unwrap_or(far)
    }
}
