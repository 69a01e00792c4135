//! The Adams methods. All are one stepper, in the divided-difference form that allows any steps.

mod differences;
mod orders;
mod stepper;

use super::recurrence::Recurrence;
use super::{Info, Iteration, Scheme, Setup, Trapezoidal};
use crate::error::{Error, ErrorKind};
use crate::number::Size;
use crate::step::stepper::Boxed;
use alloc::vec;
use alloc::vec::Vec;
use core::ops::RangeInclusive;

const MAX_ORDER: usize = 12;
/// The order of [`Adams`](const@Adams) at a fixed step; higher ones are stable for tiny steps only.
const FIXED_ORDER: usize = 5;

/// The type of [`AdamsBashforth`](const@AdamsBashforth).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AdamsBashforth {
    order: usize,
}

/// The explicit Adams-Bashforth method, of order 4 by default, with one evaluation per step.
///
/// It needs a fixed step, and takes its first steps with [`Rk4`](super::Rk4), or at order 5 with
/// [`Vern9`](super::Vern9).
#[allow(non_upper_case_globals)]
pub const AdamsBashforth: AdamsBashforth = AdamsBashforth { order: 4 };

impl AdamsBashforth {
    /// The order, from 2 to 5.
    #[must_use]
    #[inline]
    pub const fn with_order(self, order: usize) -> Self {
        Self { order }
    }

    #[inline]
    fn formula(self) -> Formula {
        Formula { slopes: self.order, correction: Correction::None }
    }
}

impl Default for AdamsBashforth {
    #[inline]
    fn default() -> Self {
        AdamsBashforth
    }
}

impl Scheme for AdamsBashforth {
    type Stepper<N: Size> = Boxed;

    #[inline]
    fn info(method: &Self) -> Info {
        Info { multistep: true, ..Info::explicit("AdamsBashforth", method.order, None) }
    }

    fn stepper<N: Size>(method: &Self, setup: &Setup) -> Result<Boxed, Error> {
        check("with_order", method.order, 2..=5, "from 2 to 5")?;
        stepper::boxed(method.formula(), setup)
    }

    #[inline]
    fn recurrence(method: &Self) -> Option<Recurrence> {
        Some(method.formula().recurrence())
    }
}

/// The type of [`AdamsMoulton`](const@AdamsMoulton).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AdamsMoulton {
    order: usize,
    iteration: Option<Iteration>,
}

/// The Adams-Moulton corrector after the Adams-Bashforth predictor of the same order, 4 by default.
///
/// By default it corrects once: predict, evaluate, correct, evaluate. It chooses its steps by Milne's
/// device, and then starts from order 1. At a fixed step it starts with a one-step method of full
/// order.
#[allow(non_upper_case_globals)]
pub const AdamsMoulton: AdamsMoulton = AdamsMoulton { order: 4, iteration: None };

impl AdamsMoulton {
    /// The order, from 2 to 5.
    #[must_use]
    #[inline]
    pub const fn with_order(self, order: usize) -> Self {
        Self { order, ..self }
    }

    /// Corrects until the result no longer changes, rather than once. At order 2, Newton's iteration
    /// makes this the [`Trapezoidal`](const@Trapezoidal) rule; higher orders do not suit stiff
    /// equations.
    #[must_use]
    #[inline]
    pub const fn with_iteration(self, iteration: Iteration) -> Self {
        Self { iteration: Some(iteration), ..self }
    }

    #[inline]
    fn is_a_stable(self) -> bool {
        self.order == 2 && self.iteration == Some(Iteration::Newton)
    }

    #[inline]
    fn formula(self) -> Formula {
        let correction = self.iteration.map_or(Correction::Once, Correction::Iterated);
        Formula { slopes: self.order, correction }
    }
}

impl Default for AdamsMoulton {
    #[inline]
    fn default() -> Self {
        AdamsMoulton
    }
}

impl Scheme for AdamsMoulton {
    type Stepper<N: Size> = Boxed;

    #[inline]
    fn info(method: &Self) -> Info {
        let (name, iterates) = ("AdamsMoulton", method.iteration.is_some());
        if method.is_a_stable() {
            return Info { name, ..Scheme::info(&Trapezoidal) };
        }
        Info { multistep: true, iterates, ..Info::explicit(name, method.order, Some(1)) }
    }

    fn stepper<N: Size>(method: &Self, setup: &Setup) -> Result<Boxed, Error> {
        check("with_order", method.order, 2..=5, "from 2 to 5")?;
        if method.is_a_stable() {
            return Trapezoidal::stepper::<N>(&Trapezoidal, setup);
        }
        stepper::boxed(method.formula(), setup)
    }

    #[inline]
    fn recurrence(method: &Self) -> Option<Recurrence> {
        (!method.is_a_stable()).then(|| method.formula().recurrence())
    }
}

/// The type of [`Adams`](const@Adams).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Adams {
    max_order: Option<usize>,
}

/// Adams methods of variable step and variable order up to 12, like Matlab's `ode113`.
///
/// With two evaluations per step it suits costly equations that are smooth and not stiff. At a fixed
/// step it keeps to one order: 5, or the limit if one is given.
#[allow(non_upper_case_globals)]
pub const Adams: Adams = Adams { max_order: None };

impl Adams {
    /// Limits the order, to 2 to 12.
    #[must_use]
    #[inline]
    pub const fn with_max_order(self, max_order: usize) -> Self {
        Self { max_order: Some(max_order) }
    }

    #[inline]
    fn order_at(self, fixed: bool) -> usize {
        self.max_order.unwrap_or(if fixed { FIXED_ORDER } else { MAX_ORDER })
    }

    #[inline]
    fn formula(self, fixed: bool) -> Formula {
        Formula { slopes: self.order_at(fixed) - 1, correction: Correction::Higher }
    }
}

impl Scheme for Adams {
    type Stepper<N: Size> = Boxed;

    #[inline]
    fn info(method: &Self) -> Info {
        let info = Info::explicit("Adams", method.order_at(false), Some(1));
        Info { multistep: true, fixed_order: method.order_at(true), ..info }
    }

    fn stepper<N: Size>(method: &Self, setup: &Setup) -> Result<Boxed, Error> {
        check("with_max_order", method.order_at(false), 2..=MAX_ORDER, "from 2 to 12")?;
        stepper::boxed(method.formula(setup.fixed), setup)
    }

    #[inline]
    fn recurrence(method: &Self) -> Option<Recurrence> {
        Some(method.formula(true).recurrence())
    }
}

#[inline]
fn check(
    option: &'static str,
    order: usize,
    range: RangeInclusive<usize>,
    expected: &'static str,
) -> Result<(), Error> {
    let invalid = ErrorKind::InvalidOption { option, value: order as f64, expected };
    if range.contains(&order) { Ok(()) } else { Err(invalid.into()) }
}

/// What follows the prediction.
#[derive(Clone, Copy, PartialEq)]
enum Correction {
    None,
    /// The corrector of the predictor's order, once or until it converges.
    Once,
    Iterated(Iteration),
    /// The corrector of the next order, once. With error control the order varies.
    Higher,
}

#[derive(Clone, Copy)]
struct Formula {
    /// The most slopes that the predictor uses, which is its order.
    slopes: usize,
    correction: Correction,
}

impl Formula {
    #[inline]
    fn order(self) -> usize {
        self.slopes + usize::from(self.correction == Correction::Higher)
    }

    #[inline]
    fn recurrence(self) -> Recurrence {
        let weights = differences::equal_step_weights();
        let predictor = Recurrence::expand(weights[..self.slopes].iter().copied());
        let order = self.order();
        let implicit = |j: usize| weights[j] - if j == 0 { 0.0 } else { weights[j - 1] };
        let mut linear = Recurrence::expand((0..order).map(|j| -implicit(j)));
        let (newest, mut square) = (weights[order - 1], Vec::new());
        let predicted = |factor: f64| {
            [0.0].into_iter().chain(predictor.iter().map(|weight| -factor * weight)).collect()
        };
        match self.correction {
            Correction::None => linear = predicted(1.0),
            Correction::Iterated(_) => {}
            Correction::Once | Correction::Higher => {
                (linear[0], linear[1]) = (0.0, linear[1] - newest);
                square = predicted(newest);
            }
        }
        let mut recurrence = Recurrence::new([vec![1.0, -1.0], linear, square]);
        if self.correction == Correction::Iterated(Iteration::Functional) {
            recurrence.reach = 1.0 / newest;
        }
        recurrence
    }
}
