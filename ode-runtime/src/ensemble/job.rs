//! Solving a range of members on one thread: in lanes where they can, and else one by one.

use super::batch::{Batch, Plan, Status};
use super::instructions::{Instructions, Task};
use super::kernel::{ExplicitLanes, RosenbrockLanes};
use super::lane_driver::LaneDriver;
use super::outcome::Outcome;
use super::{Event, Maker};
use crate::driver::Options;
use crate::error::Error;
use crate::evaluation::Bound;
use crate::ivp::{Ivp, SizeOf, Solver, Span};
use crate::method::explicit::Explicit;
use crate::method::kernels::Kernels;
use crate::method::{Method, Setup};
use crate::model::Model;
use crate::number::Size;
use crate::number::lanes::Lanes;
use crate::step::acceptance::SHORTEST;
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

/// What a model's type allows. These are constants, so that other kernels are not compiled.
struct Allows<M>(PhantomData<M>);

impl<M: Model> Allows<M> {
    /// A model too large for the stack would take minutes to compile for each instruction set.
    const LANES: bool = M::LANES && !M::ALGEBRAIC && SizeOf::<M>::FIXED.is_some();
    const IMPLICIT: bool = M::SYMBOLIC && !matches!(M::Factors::FIXED, Some(0));
}

impl<M: Model, Me: Method> Job<'_, '_, M, Me> {
    /// Whether the model, the method and the options all allow lanes.
    pub fn uses_lanes(&self) -> bool {
        let setup = Setup {
            dim: SizeOf::<M>::known(0),
            fixed: self.options.step.is_some(),
            // The tolerance may choose between kernels, but never rules them out.
            rtol: 1.0,
            algebraic: M::ALGEBRAIC,
            generated: Allows::<M>::IMPLICIT,
            prefers_series: false,
            span: 0.0,
        };
        let sampled = !self.times.is_empty();
        let mut probe = Probe { sampled, implicit: setup.generated, found: false };
        Me::kernels(self.method, &setup, &mut probe);
        let plain = self.events.is_empty() && self.options.non_negative.is_empty();
        let moves = (self.span.end - self.span.start).abs() > SHORTEST;
        Allows::<M>::LANES && probe.found && plain && moves
    }

    /// The result of each member in `range`.
    pub fn solve<O: Outcome<M::State>>(&self, range: Range<usize>) -> Vec<Result<O::Value, Error>> {
        if const { Allows::<M>::LANES && O::IN_LANES } && self.uses_lanes() {
            let members: Vec<_> = range.clone().map(self.make).collect();
            let mut batch = self.in_lanes(&members);
            let results = members.into_iter().enumerate().map(|(i, member)| match &mut batch {
                Some(batch) if batch.statuses[i] == Status::Done => {
                    Ok(O::from_values(member.1, batch.results(i)))
                }
                _ => self.alone::<O>(range.start + i, member),
            });
            return results.collect();
        }
        range.map(|index| self.alone::<O>(index, (self.make)(index))).collect()
    }

    #[inline(never)]
    fn alone<O: Outcome<M::State>>(
        &self,
        index: usize,
        (model, y0): (M, M::State),
    ) -> Result<O::Value, Error> {
        let mut ivp = Ivp::new(&model, y0, self.span).method(self.method.clone());
        ivp.options.clone_from(self.options);
        ivp.closures.events = self
            .events
            .iter()
            .fold(crate::ivp::Closures::default().events, |events, add| add(index, events));
        O::solve(ivp, self.times)
    }

    /// Runs the method's kernels; `None` if no member passes the checks.
    fn in_lanes(&self, members: &[(M, M::State)]) -> Option<Batch> {
        let Self { span, method, options, .. } = *self;
        let (model, mut solver) = members.iter().find_map(|(model, y0)| {
            Some((model, Solver::new(model, y0, span, method, options).ok()?))
        })?;
        let info = solver.session.driver.info;
        let setup = options.check(&info, &mut Bound::new(model, &mut solver.work)).ok()?;
        let (rtol, atol) = (solver.session.rtol.clone(), solver.session.atol.clone());
        let (shape, control) =
            (M::shape(model).ok()?, options.control(rtol.as_ref(), atol.as_ref()));
        let plan = Plan::new::<M, Me>(shape, span, method, options, control, self.times);
        let mut batch = Batch::new(&plan, members.len())?;
        for (i, member) in members.iter().enumerate() {
            batch.admit(i, member, &plan, options, &mut solver);
        }
        self.instructions.run(Launch { model, method, setup, plan: &plan, batch: &mut batch });
        Some(batch)
    }
}

/// Finds out whether a method has a kernel that can do the job.
struct Probe {
    sampled: bool,
    implicit: bool,
    found: bool,
}

impl Kernels for Probe {
    fn explicit<T: Explicit, const SLOTS: usize>(&mut self, method: &T) {
        self.found |= !(self.sampled && method.butcher().dense.is_empty());
    }

    #[inline]
    fn rosenbrock(&mut self) {
        self.found |= self.implicit;
    }
}

/// A batch that waits for an instruction set.
struct Launch<'l, M, Me> {
    model: &'l M,
    method: &'l Me,
    setup: Setup,
    plan: &'l Plan<'l>,
    batch: &'l mut Batch,
}

impl<M: Model, Me: Method> Task for Launch<'_, M, Me> {
    fn run<A: Lanes>(self, a: A) {
        let Self { model, method, setup, plan, batch } = self;
        Me::kernels(method, &setup, &mut Passes { a, model, plan, batch });
    }
}

/// Runs each kernel over the members that still wait.
struct Passes<'p, A, M> {
    a: A,
    model: &'p M,
    plan: &'p Plan<'p>,
    batch: &'p mut Batch,
}

impl<A: Lanes, M: Model> Kernels for Passes<'_, A, M> {
    fn explicit<T: Explicit, const SLOTS: usize>(&mut self, method: &T) {
        let Self { a, model, plan, .. } = *self;
        if self.batch.waiting(0).is_some() {
            let mut driver = LaneDriver::new(a, model, plan, self.batch);
            a.enter(
                #[inline(always)]
                || driver.run(a, &mut ExplicitLanes::<A, M, T, SLOTS>::new(a, method, plan)),
            );
        }
    }

    fn rosenbrock(&mut self) {
        let Self { a, model, plan, .. } = *self;
        if const { Allows::<M>::IMPLICIT } && self.batch.waiting(0).is_some() {
            let mut driver = LaneDriver::new(a, model, plan, self.batch);
            a.enter(
                #[inline(always)]
                || driver.run(a, &mut RosenbrockLanes::new(a, plan)),
            );
        }
    }
}
