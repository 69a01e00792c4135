//! Initial value problems: the builder that users call.

mod accuracy;
mod events;
mod integrator;
#[cfg(feature = "std")]
mod progress_line;
pub(crate) mod solution;

pub use events::{Events, Progress, Trigger};
pub use integrator::Integrator;
pub use solution::{MethodUse, Solution, SolveError, Stats};

use crate::driver::options::option_setters;
use crate::driver::record::{Output, Record};
use crate::driver::{Driver, Options, Pair, Session, Source, Steppers, Target};
use crate::error::{Error, invalid, unsupported};
use crate::evaluation::{Bound, Work};
use crate::method::{Auto, Method, Scheme, Setup, series_for};
use crate::model::{Flat, Model};
use crate::number::Size;
use crate::step::problem::HighOrder;
use accuracy::{Points, Request, Search};
use alloc::boxed::Box;
use core::borrow::Borrow;
use core::fmt;
use core::ops::{ControlFlow, Range, RangeInclusive};
pub(crate) use events::Closures;

pub(crate) type SizeOf<M> = <<M as Model>::State as Flat>::Size;

/// The interval of a problem, written `start..end`, `start..=end` or `(start, end)`. All include the
/// end, which may lie before the start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub(crate) start: f64,
    pub(crate) end: f64,
}

impl From<Range<f64>> for Span {
    #[inline]
    fn from(range: Range<f64>) -> Self {
        Self { start: range.start, end: range.end }
    }
}

impl From<RangeInclusive<f64>> for Span {
    #[inline]
    fn from(range: RangeInclusive<f64>) -> Self {
        Self { start: *range.start(), end: *range.end() }
    }
}

impl From<Range<i32>> for Span {
    #[inline]
    fn from(range: Range<i32>) -> Self {
        Self { start: range.start.into(), end: range.end.into() }
    }
}

impl From<(f64, f64)> for Span {
    #[inline]
    fn from((start, end): (f64, f64)) -> Self {
        Self { start, end }
    }
}

impl Span {
    #[inline]
    pub(crate) fn finite(self) -> Result<Self, Error> {
        match [self.start, self.end].into_iter().find(|t| !t.is_finite()) {
            Some(t) => Err(invalid("span", t, "finite")),
            None => Ok(self),
        }
    }
}

/// Solving with the defaults, for every [`Model`].
pub trait Solve: Model + Sized {
    /// Solves from `y0` over `span` with [`Auto`], rtol 1e-6 and atol 1e-9. For options see [`Ivp`].
    ///
    /// # Errors
    /// As [`Ivp::solve`].
    fn solve(
        &self,
        y0: impl Into<Self::State>,
        span: impl Into<Span>,
    ) -> Result<Solution<Self::State>, SolveError<Self::State>> {
        Ivp::new(self, y0, span).solve()
    }
}

impl<M: Model> Solve for M {}

/// An initial value problem, with its method and options.
///
/// ```
/// use ode_runtime::prelude::*;
///
/// let decay = ode_system! { dc/dt = -2*c; };
/// let solution = Ivp::new(&decay, [1.0], 0.0..1.0).method(Tsit5).rtol(1e-8).solve()?;
/// assert!((solution.at(0.5)?.c - (-1.0_f64).exp()).abs() < 1e-8);
/// # Ok::<(), ode_runtime::Error>(())
/// ```
#[must_use = "nothing is solved until `solve`, `end_state` or `integrator` is called"]
pub struct Ivp<'a, M: Model, Me = Auto> {
    pub(crate) model: &'a M,
    pub(crate) y0: M::State,
    pub(crate) span: Span,
    pub(crate) method: Me,
    pub(crate) options: Options,
    pub(crate) output: Output,
    pub(crate) dense: Option<bool>,
    pub(crate) closures: Closures<'a, M::State>,
    accuracy: Option<(f64, Search<M>)>,
}

impl<'a, M: Model> Ivp<'a, M> {
    /// The problem of `model` from the state `y0` over `span`.
    #[inline]
    pub fn new(model: &'a M, y0: impl Into<M::State>, span: impl Into<Span>) -> Self {
        Self {
            model,
            y0: y0.into(),
            span: span.into(),
            method: Auto,
            options: Options::default(),
            output: Output::Steps,
            dense: None,
            closures: Closures::default(),
            accuracy: None,
        }
    }
}

/// The storage, stepper and driver of one solve.
pub(crate) struct Solver<M: Model, Me: Method> {
    pub work: Work<M>,
    pub method: Me,
    pub steppers: Steppers<Me, SizeOf<M>>,
    pub session: Session<SizeOf<M>>,
}

impl<M: Model, Me: Method> Solver<M, Me> {
    /// Checks the model, the state and the options.
    #[inline(always)]
    pub fn new(
        model: &M,
        y0: &M::State,
        span: Span,
        method: &Me,
        options: &Options,
    ) -> Result<Self, Error> {
        let (mut work, info) = (Work::new(model)?, Scheme::info(method));
        let mut y = SizeOf::<M>::filled(work.dim(), 0.0);
        work.load(model, y0, y.as_mut())?;
        let setup = options.check(&info, &mut Bound::new(model, &mut work))?;
        let setup = Setup {
            high_order: HighOrder::of::<M>(),
            span: (span.end - span.start).abs(),
            ..setup
        };
        work.offer_series(model, series_for(method))?;
        let driver = Driver::new(info, options, span.start, span.end)?;
        Ok(Self {
            work,
            method: method.clone(),
            steppers: Steppers::new(method, setup)?,
            session: Session::new(driver, options, &setup, y),
        })
    }

    /// Starts again, as if it were new, on a model with the same shape and with the same options.
    #[inline]
    pub fn reuse(&mut self, model: &M, y0: &M::State, options: &Options) -> Result<(), Error> {
        let was_degenerate = self.work.is_degenerate();
        self.work.reuse(model)?;
        self.adapt(model, options, was_degenerate)?;
        let Session { driver, y, rtol, atol, .. } = &mut self.session;
        self.work.load(model, y0, y.as_mut())?;
        self.steppers.reuse(&self.method)?;
        options.spread(
            y.as_ref().len() - Flat::count(y0),
            y.as_ref(),
            rtol.as_mut(),
            atol.as_mut(),
        );
        driver.reuse(options)
    }

    /// Checks the options against a new model and renews the steppers, if its parameters or those of the one before
    /// make a differential state algebraic.
    #[inline]
    pub fn adapt(
        &mut self,
        model: &M,
        options: &Options,
        was_degenerate: bool,
    ) -> Result<(), Error> {
        if const { !M::MAY_DEGENERATE } || !(was_degenerate || self.work.is_degenerate()) {
            return Ok(());
        }
        let setup =
            options.check(&Scheme::info(&self.method), &mut Bound::new(model, &mut self.work))?;
        self.steppers.adapt(&self.method, setup)
    }

    /// Integrates up to `target`.
    #[inline]
    pub fn advance(
        &mut self,
        model: &M,
        hooks: &mut dyn crate::driver::Hooks,
        record: Option<&mut Record>,
        options: &Options,
        target: Target<'_>,
    ) -> Result<(), Error> {
        let mut pair = Pair {
            bound: Bound::new(model, &mut self.work),
            method: &self.method,
            steppers: &mut self.steppers,
        };
        self.session.advance(&mut pair, hooks, record, options, target)
    }

    /// Makes a solution of what was recorded. If the solve ended early, its last state is kept too.
    #[inline(never)]
    pub fn solution(
        &self,
        model: &M,
        template: M::State,
        mut record: Record,
        failed: bool,
    ) -> Solution<M::State> {
        let driver = &self.session.driver;
        if failed || driver.stopped || record.times.is_empty() {
            record.keep_last(driver.t, self.session.y.as_ref());
        }
        Solution::of(model, template, record, driver, self.work.counts)
    }
}

impl<'a, M: Model, Me: Method> Ivp<'a, M, Me> {
    /// The method; [`Auto`] by default.
    #[inline]
    pub fn method<Other: Method>(self, method: Other) -> Ivp<'a, M, Other> {
        let Self { model, y0, span, options, output, dense, closures, accuracy, .. } = self;
        Ivp { model, y0, span, method, options, output, dense, closures, accuracy }
    }

    option_setters!();

    /// Bounds the error of the answer, where `rtol` and `atol` bound only that of each step: at every point returned,
    /// each state is off by at most `accuracy` times its largest magnitude. The time of an event is off by at most that
    /// fraction of the span.
    ///
    /// The solver finds the tolerances by comparing solves, and so runs any closures several times. The solution has an
    /// [error estimate](Solution::error_estimate). Where the accuracy cannot be had, as in chaos, the error gives the
    /// time up to which it can, and holds that part.
    ///
    /// ```
    /// use ode_runtime::prelude::*;
    ///
    /// let spring = ode_system! { dx/dt = v; dv/dt = -x; };
    /// let end = Ivp::new(&spring, [1.0, 0.0], 0.0..1000.0).accuracy(1e-6).end_state()?;
    /// assert!((end.x - 1000.0_f64.cos()).abs() < 1e-6);
    /// # Ok::<(), ode_runtime::Error>(())
    /// ```
    pub fn accuracy(mut self, accuracy: f64) -> Self {
        self.accuracy = Some((accuracy, accuracy::search::<M>));
        self.options.wants_accuracy = true;
        self
    }

    /// Keeps the solution at these times, which must run in the span's direction, rather than at the
    /// end of each step. The steps stay the same. If an event stops the solve, its time is added.
    pub fn output_at(mut self, times: impl IntoIterator<Item = impl Borrow<f64>>) -> Self {
        self.output = Output::At(times.into_iter().map(|t| *t.borrow()).collect());
        self
    }

    /// Keeps the solution at times this far apart, and at the end. See [`Self::output_at`].
    pub fn output_every(mut self, spacing: f64) -> Self {
        self.output = Output::Every(spacing);
        self
    }

    /// Whether [`Solution::at`] works between the points. By default it does unless output times are
    /// given. Without it a solve needs less memory, and with some methods fewer evaluations.
    pub fn dense_output(mut self, on: bool) -> Self {
        self.dense = Some(on);
        self
    }

    events::event_setters!(M::State, |ivp| &mut ivp.closures.events);

    /// Calls `callback` after each step. `ControlFlow::Break` cancels the solve, with an error that
    /// keeps the solution so far.
    pub fn on_step(
        mut self,
        callback: impl FnMut(Progress<'_, M::State>) -> ControlFlow<()> + 'a,
    ) -> Self {
        self.closures.observers.push(Box::new(callback));
        self
    }

    /// Shows on standard error how far a long solve has come. On a terminal that is one line, which goes away at the end.
    #[cfg(feature = "std")]
    pub fn show_progress(self) -> Self {
        let (mut line, variable) =
            (progress_line::ProgressLine::new(), self.model.independent_variable());
        self.on_step(move |progress| {
            line.update(variable.name(), progress.t, progress.fraction, progress.steps);
            ControlFlow::Continue(())
        })
    }

    /// Solves, and keeps the solution.
    ///
    /// # Errors
    /// If the model, a value or an option is invalid, or the solution cannot be continued. The error
    /// then holds the part that was computed.
    pub fn solve(mut self) -> Result<Solution<M::State>, SolveError<M::State>> {
        let span = self.span.finite()?;
        let output = core::mem::replace(&mut self.output, Output::Steps);
        let Some(accuracy) = self.accuracy else {
            let (options, dense) = (core::mem::take(&mut self.options), self.dense);
            return self.record(&options, span, output, dense);
        };
        let times = output.times(span.start, span.end)?;
        let is_dense = self.dense.unwrap_or(times.is_none());
        self.search(accuracy, times.map_or(Points::Steps, Points::At), is_dense)
    }

    /// One solve with these options.
    #[inline(never)]
    fn record(
        &mut self,
        options: &Options,
        span: Span,
        output: Output,
        dense: Option<bool>,
    ) -> Result<Solution<M::State>, SolveError<M::State>> {
        let model = self.model;
        let mut solver = Solver::new(model, &self.y0, span, &self.method, options)?;
        let times = output.times(span.start, span.end)?;
        let dense = dense.unwrap_or(times.is_none());
        let mut record = Record::new(times, dense);
        let hooks = &mut self.closures.hooks(model, &self.y0);
        let result = solver.advance(model, hooks, Some(&mut record), options, Target::to(span.end));
        let solution = solver.solution(model, self.y0.clone(), record, result.is_err());
        match result {
            Ok(()) => Ok(solution),
            Err(error) => Err(SolveError::new(error, solution)),
        }
    }

    /// As many solves as it takes to reach an accuracy.
    #[inline(never)]
    fn search(
        &mut self,
        (accuracy, search): (f64, Search<M>),
        points: Points,
        is_dense: bool,
    ) -> Result<Solution<M::State>, SolveError<M::State>> {
        let (options, y0) = (core::mem::take(&mut self.options), self.y0.clone());
        let request = Request { accuracy, options: &options, span: self.span, points, is_dense };
        search(self.model, &y0, &request, &mut |options, span| {
            self.record(options, span, Output::Steps, None)
        })
    }

    /// Solves, and keeps only the state at the end, or where an event stopped the solve. For a small
    /// model without switches or events this allocates nothing.
    ///
    /// # Errors
    /// As [`Self::solve`]. The partial solution is the last point reached.
    pub fn end_state(mut self) -> Result<M::State, SolveError<M::State>> {
        self.refuse_output("end_state")?;
        let (span, model) = (self.span.finite()?, self.model);
        if let Some(accuracy) = self.accuracy {
            return self.search(accuracy, Points::End, false).map(|solution| solution.last());
        }
        let mut made = Solver::new(model, &self.y0, span, &self.method, &self.options);
        // By reference, since moving the parts would copy all their vectors.
        let solver = made.as_mut().map_err(|error| error.clone())?;
        let target = Target::to(span.end);
        let result = solver.advance(
            model,
            &mut self.closures.hooks(model, &self.y0),
            None,
            &self.options,
            target,
        );
        if let Err(error) = result {
            return Err(SolveError::new(
                error,
                solver.solution(model, self.y0, Record::default(), true),
            ));
        }
        Flat::read(&mut self.y0, solver.session.y.as_ref());
        Ok(self.y0)
    }

    /// Starts the problem, to be stepped by hand. The end of the span may be infinite.
    ///
    /// # Errors
    /// If the model, a value or an option is invalid.
    pub fn integrator(self) -> Result<Integrator<'a, M, Me>, Error> {
        self.refuse_output("integrator")?;
        Integrator::new(self)
    }

    /// Refuses the options that say what to store, for a call that stores no solution.
    #[inline]
    pub(crate) fn refuse_output(&self, call: &'static str) -> Result<(), Error> {
        let option = match self.output {
            Output::At(_) => "output_at",
            Output::Every(_) => "output_every",
            Output::Steps if self.dense == Some(true) => "dense_output",
            Output::Steps => return Ok(()),
        };
        Err(unsupported(option, call, "it stores no solution, so drop the option or call `solve`"))
    }
}

impl<M: Model, Me: fmt::Debug> fmt::Debug for Ivp<'_, M, Me> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ivp")
            .field("y0", &self.y0)
            .field("span", &self.span)
            .field("method", &self.method)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
