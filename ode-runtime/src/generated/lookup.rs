//! Calls of one argument, which may be to a table or to a closure.

use crate::number::{Arith, Course, math};
use crate::table::Table;
use alloc::sync::Arc;

/// A [`Table`], or a function of one number.
#[diagnostic::on_unimplemented(
    message = "an equation calls a `{Self}`, which is neither a `Table` nor a `Fn(f64) -> f64`",
    label = "in this model",
    note = "to multiply, write `k*(a + b)` rather than `k(a + b)`"
)]
pub trait Signal {
    /// The value at `x`.
    fn call(&self, x: f64) -> f64;

    /// The table, if it is one.
    #[inline(always)]
    fn table(&self) -> Option<&Table> {
        None
    }
}

#[diagnostic::do_not_recommend]
impl<F: Fn(f64) -> f64> Signal for F {
    #[inline(always)]
    fn call(&self, x: f64) -> f64 {
        self(x)
    }
}

macro_rules! tables {
    ($($table:ty),*) => {$(
        impl Signal for $table {
            #[inline]
            fn call(&self, x: f64) -> f64 {
                self.at(x)
            }

            #[inline(always)]
            fn table(&self) -> Option<&Table> {
                Some(self)
            }
        }
    )*};
}

tables!(Table, &Table);

/// The knots that the solver stops on. In a state, only jumps are worth stopping for.
pub fn knots(signal: &impl Signal, time_only: bool) -> Option<Arc<[f64]>> {
    located(signal, time_only).map(Table::shared_knots)
}

#[inline(always)]
fn located(signal: &impl Signal, time_only: bool) -> Option<&Table> {
    signal.table().filter(|table| time_only || table.jumps())
}

/// One call of a signal.
#[derive(Debug)]
pub struct Lookup<'a, S> {
    signal: &'a S,
    /// The segment of the table that the solver is holding.
    segment: Option<usize>,
}

impl<'a, S: Signal> Lookup<'a, S> {
    /// A call that finds its own segment.
    #[inline(always)]
    pub fn new(signal: &'a S) -> Self {
        Self { signal, segment: None }
    }

    /// Keeps to the segment given by the mode of the switch on [`knots`].
    #[inline(always)]
    pub fn held(self, time_only: bool, mode: f64) -> Self {
        Self { segment: located(self.signal, time_only).map(|_| mode as usize), ..self }
    }

    #[inline(always)]
    fn value_at(&self, x: f64) -> f64 {
        match self.signal.table().zip(self.segment) {
            Some((table, segment)) => table.in_segment(segment, x).0,
            None => self.signal.call(x),
        }
    }

    #[inline(always)]
    fn slope_at(&self, x: f64) -> f64 {
        match self.signal.table() {
            Some(table) => table.in_segment(self.segment.unwrap_or_else(|| table.segment(x)), x).1,
            None => math::partial(|[x]| self.signal.call(x), [x], 0),
        }
    }

    /// The value at `x`.
    #[inline(always)]
    pub fn value<A: Arith>(self, a: A, x: A::Num) -> A::Num {
        let course = if self.segment.is_some() { Course::Monotone } else { Course::Unknown };
        a.map(x, course, |x| self.value_at(x), |x| self.slope_at(x))
    }

    /// A table has its derivatives exactly. Those of a closure are differences of the one below.
    fn derivative_at(&self, x: f64, order: u8) -> f64 {
        match (order, self.signal.table()) {
            (..=1, _) => self.slope_at(x),
            (_, Some(table)) => {
                table.higher_derivative(self.segment.unwrap_or_else(|| table.segment(x)), x, order)
            }
            (_, None) => math::partial(|[x]| self.derivative_at(x, order - 1), [x], 0),
        }
    }

    /// The derivative of this order at `x`.
    #[inline(always)]
    pub fn derivative<A: Arith>(self, a: A, x: A::Num, order: u8) -> A::Num {
        let value = |[x]: [f64; 1]| {
            if order == 1 { self.slope_at(x) } else { self.derivative_at(x, order) }
        };
        a.zip([x], value, |[x], _| self.derivative_at(x, order + 1))
    }

    /// An end of the segment in which `x` lies. It is infinite where the solver holds the segment.
    #[inline(always)]
    pub fn knot<A: Arith>(self, a: A, x: A::Num, is_upper: bool) -> A::Num {
        let far = if is_upper { f64::INFINITY } else { f64::NEG_INFINITY };
        let table = self.signal.table().filter(|table| !table.jumps());
        let knot = |x: f64| table.and_then(|table| table.knot_near(x, is_upper)).unwrap_or(far);
        a.map(x, Course::Monotone, knot, |_| 0.0)
    }
}
