//! The Taylor series of a model's solution.
//!
//! A model's recurrences are compiled only where a method calls for them. On the inlined path the method
//! calls them itself. The general path is compiled for every model, and so reaches them through a pointer
//! in an [`Offer`].

mod guards;
mod lanes;
mod tape;

pub use guards::accurate_length;
pub use lanes::LaneTape;
pub use tape::Rows;

use super::{Bound, Tangent, Work};
use crate::error::{Error, unsupported};
use crate::model::{Equations, Frame};
use crate::number::{Duals, Plain, Scalar};
use crate::step::series::{Answer, Reach, Request};
use alloc::boxed::Box;
use guards::Slots;
use tape::Tape;

/// Writes series in dual numbers, given the constants and the scratch in those.
type InDuals<E> = fn(&mut Work<E>, &E, (&[Tangent], &mut [Tangent]), Rows<'_, Tangent>) -> Answer;

/// The functions by which the general path computes the series of a model.
pub struct Offer<E: Equations> {
    expand: fn(&mut Work<E>, &E, &mut Request<'_>) -> Answer,
    reach: fn(&Work<E>, &Request<'_>, f64, f64) -> Reach,
    in_duals: Option<InDuals<E>>,
}

impl<E: Equations> Clone for Offer<E> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E: Equations> Copy for Offer<E> {}

impl<E: Equations> Offer<E> {
    /// Series in plain numbers.
    #[inline]
    pub fn plain() -> Self {
        Self {
            expand: |work, model, request| work.expand(Plain, model, request),
            reach: Work::reach,
            in_duals: None,
        }
    }

    /// Their derivatives too.
    #[inline]
    pub fn with_duals() -> Self {
        let in_duals: InDuals<E> = |work, model, (constants, scratch), rows| {
            let zero = Tangent::constant(0.0);
            let tape = work.expansions.dual_tape.get_or_insert_with(|| Tape::new(zero).into());
            let frame = Frame::new(constants, &work.context.modes, scratch);
            tape.expand(Duals(Plain), model, frame, rows)
        };
        Self { in_duals: Some(in_duals), ..Self::plain() }
    }
}

/// The series of one solve.
pub struct Expansions<E: Equations> {
    tape: Tape<f64, E>,
    dual_tape: Option<Box<Tape<Tangent, E>>>,
    pub(super) offer: Option<Offer<E>>,
}

impl<E: Equations> Default for Expansions<E> {
    #[inline(always)]
    fn default() -> Self {
        Self { tape: Tape::new(0.0), dual_tape: None, offer: None }
    }
}

impl<E: Equations> Work<E> {
    /// Takes up an offer of series, if the method has made one. Refuses a model that has none.
    #[inline]
    pub fn offer_series(&mut self, model: &E, offer: Option<Offer<E>>) -> Result<(), Error> {
        if offer.is_some()
            && let Some(call) = E::call_without_series(model)
        {
            let remedy = match E::DELAYED {
                true => {
                    "the past is known only step by step, so use a method such as `Auto` or `Vern9`"
                }
                false => {
                    "Rust code has no series, so write it inside `ode_system!`, or use a \
                          method such as `Auto` or `Vern9`"
                }
            };
            return Err(unsupported("Taylor", call, remedy));
        }
        self.expansions.offer = offer;
        Ok(())
    }

    /// See [`Problem::expand`](super::Problem::expand).
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn expand(
        &mut self,
        a: impl Scalar,
        model: &E,
        request: &mut Request<'_>,
    ) -> Answer {
        let &mut Request { t, unit, order, ref mut states, ref mut arguments } = request;
        if self.is_switched() || self.is_on_floor {
            return Answer::NotNow;
        }
        if E::EXPANDS_ARGUMENTS {
            arguments.resize(order * self.context.shape.switches, f64::NAN);
        }
        self.counts.evaluations += 1;
        let rows = Rows { t, unit, order, states, arguments };
        self.expansions.tape.expand(a, model, self.context.frame(), rows)
    }

    /// [`Self::reach`] on the general path.
    #[inline]
    pub(super) fn reach_offered(&self, request: &Request<'_>, length: f64, rtol: f64) -> Reach {
        let whole = Reach { length, is_corner: false };
        self.expansions.offer.map_or(whole, |offer| (offer.reach)(self, request, length, rtol))
    }

    /// See [`Problem::reach`](super::Problem::reach).
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn reach(&self, request: &Request<'_>, length: f64, rtol: f64) -> Reach {
        let (degree, mut length) = (request.order - 1, length);
        if E::EXPANDS_ARGUMENTS {
            let switches = self.context.shape.switches;
            for i in 0..switches {
                let coefficient = |power: usize| request.arguments[power * switches + i];
                length = length.min(accurate_length(Plain, degree, coefficient, rtol));
            }
        }
        let (rows, guards) = self.expansions.tape.rows();
        match E::GUARDS_SERIES && !guards.is_empty() {
            true => Slots { rows, guards, degree }.reach(length, rtol),
            false => Reach { length, is_corner: false },
        }
    }
}

impl<E: Equations> Bound<'_, E> {
    /// [`Work::expand`] on the general path.
    #[inline]
    pub(super) fn expand_offered(&mut self, request: &mut Request<'_>) -> Answer {
        let offer = self.work.expansions.offer;
        offer.map_or(Answer::Never, |offer| (offer.expand)(self.work, self.model, request))
    }

    /// Writes series in dual numbers.
    #[inline]
    pub(super) fn expand_offered_duals(
        &mut self,
        buffers: (&[Tangent], &mut [Tangent]),
        rows: Rows<'_, Tangent>,
    ) -> Answer {
        let in_duals = self.work.expansions.offer.and_then(|offer| offer.in_duals);
        in_duals.map_or(Answer::Never, |expand| expand(self.work, self.model, buffers, rows))
    }
}
