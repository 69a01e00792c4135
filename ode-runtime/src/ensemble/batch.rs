//! The members that one thread solves in lanes at a time, as flat numbers.

use crate::driver::grid::Grid;
use crate::driver::{Options, Pair, Run, Vectors, estimate_first_step};
use crate::evaluation::{Bound, Work};
use crate::ivp::{SizeOf, Solver, Span};
use crate::method::{Method, Scheme};
use crate::model::evaluate::Context;
use crate::model::{Model, Shape};
use crate::number::{Plain, Size};
use crate::step::acceptance::Limits;
use crate::step::control::Control;
use alloc::vec;
use alloc::vec::Vec;

/// What all members share.
pub struct Plan<'p> {
    pub shape: Shape,
    pub span: Span,
    pub direction: f64,
    pub control: Control<'p>,
    pub grid: Option<Grid>,
    pub limits: Limits,
    pub step_limit: usize,
    /// The times to sample; none for the end state.
    pub times: &'p [f64],
    /// A later kernel takes the members that are stiff.
    pub hands_over: bool,
}

impl<'p> Plan<'p> {
    /// The plan for options that have been checked.
    pub fn new<M: Model, Me: Method>(
        shape: Shape,
        span: Span,
        method: &Me,
        options: &Options,
        control: Control<'p>,
        times: &'p [f64],
    ) -> Self {
        let length = span.end - span.start;

        Self {
            shape,
            span,
            direction: length.signum(),
            control,
            grid: options.step.map(|step| Grid::new(span.start, span.end, step)),
            limits: Limits::new(options.min_step, options.max_step, length.abs(), M::AUTONOMOUS),
            step_limit: options.step_limit(),
            times,
            hands_over: !Scheme::info(method).explicit,
        }
    }
}

/// Where a member stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// For the next kernel, and for the driver if there is none.
    Waiting,
    /// Its results have been written.
    Done,
    /// It met something that only the driver can handle or explain.
    Alone,
}

/// The starts, statuses and results of some members.
pub struct Batch {
    pub statuses: Vec<Status>,
    /// For each member: the first step, the state, its slope, the denominators and the constants.
    starts: Vec<f64>,
    start_len: usize,
    /// For each member: the state at each sample, or at the end.
    results: Vec<f64>,
    result_len: usize,
}

impl Batch {
    /// Room for `count` members, none of which is ready; `None` if memory is short.
    #[inline]
    pub fn new(plan: &Plan<'_>, count: usize) -> Option<Self> {
        let Shape { states, denominators, constants, .. } = plan.shape;
        let start_len = 1 + 2 * states + denominators + constants;
        let result_len = states * plan.times.len().max(1);
        let (mut results, total) = (Vec::new(), count.checked_mul(result_len)?);
        results.try_reserve_exact(total).ok()?;
        results.resize(total, 0.0);
        let (statuses, starts) = (vec![Status::Alone; count], vec![0.0; count * start_len]);
        Some(Self { statuses, starts, start_len, results, result_len })
    }

    /// Checks a member and finds its first step, as the driver does. If it is faulty it stays
    /// alone, and the driver will say why.
    pub fn admit<M: Model, Me: Method>(
        &mut self,
        member: usize,
        (model, y0): &(M, M::State),
        plan: &Plan<'_>,
        options: &Options,
        solver: &mut Solver<M, Me>,
    ) -> Option<()> {
        let (n, Span { start: t, end }) = (SizeOf::<M>::known(plan.shape.states), plan.span);
        let (h, rest) = self.starts[member * self.start_len..].split_first_mut()?;
        let (y, rest) = rest.split_at_mut(n);
        let (slope, rest) = rest.split_at_mut(n);
        let (denominators, constants) = rest.split_at_mut(plan.shape.denominators);

        let mut work = Work::new(model).ok()?;
        work.load(model, y0, y).ok()?;
        *h = match options.step.or(options.first_step) {
            Some(step) => step,
            None => {
                let order = solver.session.driver.info.start_order?;
                let (method, steppers) = (&solver.method, &mut solver.steppers);
                let engine = &mut Pair { bound: Bound::new(model, &mut work), method, steppers };
                let control = plan.control;
                let run = &mut Run { engine, hooks: &mut (), record: None, options, control };
                let [mut y_new, mut spare] = [(); 2].map(|()| SizeOf::<M>::filled(n, 0.0));
                let vectors =
                    &mut Vectors { y, y_new: y_new.as_mut(), spare: [slope, spare.as_mut()] };
                estimate_first_step(run, vectors, (t, end - t, (end - t).abs()), order).ok()?
            }
        };
        let mut context = Context::new(model, plan.shape);
        M::rhs(Plain, model, context.frame(), t, y, slope);
        M::denominators(Plain, model, context.frame(), t, y, denominators);
        constants.iter_mut().zip(context.constants.as_ref()).for_each(|(to, from)| *to = *from);
        self.statuses[member] = Status::Waiting;
        Some(())
    }

    /// The first member from `first` on that is waiting.
    #[inline]
    pub fn waiting(&self, first: usize) -> Option<usize> {
        (first..self.statuses.len()).find(|&member| self.statuses[member] == Status::Waiting)
    }

    #[inline]
    pub fn start(&self, member: usize) -> &[f64] {
        &self.starts[member * self.start_len..][..self.start_len]
    }

    #[inline]
    pub fn results(&mut self, member: usize) -> &mut [f64] {
        &mut self.results[member * self.result_len..][..self.result_len]
    }
}
