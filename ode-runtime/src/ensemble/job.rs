//! Solving a range of members on one thread: in lanes where they can, and else one by one.

use super::batch::{Batch, Sink};
use super::instructions::Instructions;
use super::integration::Integration;
use super::lanes::{Allows, Launch};
use super::outcome::{Keeps, Outcome};
use super::plan::Plan;
use super::{Event, Maker};
use crate::driver::{Options, Pause};
use crate::error::Error;
use crate::ivp::{Closures, SizeOf, Span};
use crate::method::explicit::Explicit;
use crate::method::kernels::Kernels;
use crate::method::{Method, Setup};
use crate::model::Model;
use crate::number::Size;
use crate::step::acceptance::SHORTEST;
use crate::step::problem::HighOrder;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ops::Range;

/// The part of an ensemble that threads share.
pub struct Job<'j, 'a, M: Model, Me> {
    pub make: &'j Maker<'a, M>,
    pub events: &'j [Event<'a, M::State>],
    pub span: Span,
    pub method: &'j Me,
    pub options: &'j Options,
    pub instructions: Instructions,
    /// The times to sample; none for the end state.
    pub times: &'j [f64],
}

impl<'a, M: Model, Me: Method> Job<'_, 'a, M, Me> {
    /// The run-time events of a member.
    #[inline]
    pub fn closures(&self, index: usize) -> Closures<'a, M::State> {
        let mut closures = Closures::default();
        for add in self.events {
            closures.events = add(index, closures.events);
        }
        closures
    }

    /// Whether the model, the method and the options all allow lanes.
    pub fn uses_lanes(&self) -> bool {
        let setup = Setup {
            is_wide: false,
            dim: SizeOf::<M>::known(0),
            hidden: 0,
            fixed: self.options.step.is_some(),
            // The tolerance may choose between kernels, but never rules them out.
            rtol: 1.0,
            algebraic: M::ALGEBRAIC,
            generated: Allows::<M>::IMPLICIT,
            high_order: HighOrder::Vern9,
            span: 0.0,
        };
        let interpolates =
            !self.times.is_empty() || M::SWITCHES_ON_STATES || !self.events.is_empty();
        let mut probe = Probe::<M> { interpolates, found: false, model: PhantomData };
        Me::kernels(self.method, &setup, &mut probe);
        let moves = (self.span.end - self.span.start).abs() > SHORTEST;
        Allows::<M>::LANES && probe.found && moves
    }

    /// The result of each member in `range`.
    pub fn solve<O: Outcome<M::State>>(&self, range: Range<usize>) -> Vec<Result<O::Value, Error>> {
        if const { Allows::<M>::LANES } && self.uses_lanes() {
            let members: Vec<_> = range.clone().map(self.make).collect();
            let mut results: Vec<_> = members.iter().map(|_| None).collect();
            self.in_lanes(O::KEEPS, range.start, &members, &mut |index, result| {
                // A failure is confirmed by a single solve, so that its error is the same. But the user's own events
                // must not happen twice.
                if result.is_ok() || !self.events.is_empty() {
                    results[index - range.start] = Some(result.map(O::of));
                }
            });
            let each = range.zip(&members).zip(results);
            return each
                .map(|((i, it), result)| result.unwrap_or_else(|| self.alone::<O>(i, it)))
                .collect();
        }
        range.map(|index| self.alone::<O>(index, &(self.make)(index))).collect()
    }

    #[inline(never)]
    fn alone<O: Outcome<M::State>>(
        &self,
        index: usize,
        member: &(M, M::State),
    ) -> Result<O::Value, Error> {
        let mut made = Integration::new(self, O::KEEPS, index, member);
        // By reference, since moving it would copy all its vectors.
        let member = made.as_mut().map_err(|error| error.clone())?;
        member.advance(None, Pause::Never)?;
        Ok(O::of(member.finished()))
    }

    /// Gives `sink` the result of each member, unless none of them passes the checks.
    fn in_lanes(
        &self,
        keeps: Keeps,
        first: usize,
        members: &[(M, M::State)],
        sink: &mut Sink<'_, M>,
    ) {
        let plan = |(model, _): &(M, _)| Plan::new(model, self.span, self.method, self.options);
        if let Some(plan) = members.iter().find_map(plan) {
            let batch = &mut Batch::new(self, &plan, keeps, (first, members), sink);
            self.instructions.run(Launch { method: self.method, batch });
        }
    }
}

/// Finds out whether a method has a kernel that can do the job.
struct Probe<M> {
    interpolates: bool,
    found: bool,
    model: PhantomData<M>,
}

impl<M: Model> Kernels for Probe<M> {
    const PREFERS_SERIES: bool = false;

    fn explicit<T: Explicit, const SLOTS: usize>(&mut self, method: &T, _: &'static str) {
        self.found |=
            Allows::<M>::EXPLICIT && !(self.interpolates && method.butcher().dense.is_empty());
    }

    fn taylor(&mut self, _: usize) {
        self.found |= Allows::<M>::EXPLICIT;
    }

    fn rosenbrock(&mut self) {
        self.found |= Allows::<M>::IMPLICIT;
    }
}
