//! Ensembles: one model over many parameter sets and initial states.

mod batch;
mod instructions;
mod integration;
mod job;
mod lanes;
mod member;
mod outcome;
mod plan;
#[cfg(feature = "mpi")]
mod ranks;
mod schedule;
mod summary;

pub use instructions::Instructions;
pub use member::Member;
pub use summary::Summary;

use crate::driver::Options;
use crate::driver::options::option_setters;
use crate::driver::record::Output;
use crate::error::{Error, ErrorKind, invalid};
use crate::ivp::{Events, SizeOf, Span};
use crate::method::{Auto, Method};
use crate::model::{Model, ModelError};
use crate::number::Size;
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::borrow::Borrow;
use core::fmt;
use core::ops::{ControlFlow, Range};
use job::Job;
#[cfg(not(feature = "mpi"))]
use outcome::Outcome;
use outcome::{EndState, Samples, Whole};
// With ranks, every outcome that is streamed must also be able to travel between them.
#[cfg(feature = "mpi")]
use ranks::Wire as Outcome;
use schedule::Grain;

/// The members that fill lanes at a time. The lanes run half empty at the end of each such batch.
const IN_LANES: Grain = Grain { least: 16, most: 1024 };
/// The most members that a thread takes at a time without lanes.
const ONE_BY_ONE: usize = 64;
/// Fewer members are taken at a time if their samples would hold more numbers than this.
const SAMPLED_NUMBERS: usize = 1 << 16;
/// The reports of progress to aim for where members are solved one by one, and may be slow.
const REPORTS: usize = 1000;

type Maker<'a, M> = dyn Fn(usize) -> (M, <M as Model>::State) + Sync + 'a;
type Event<'a, S> = Box<dyn Fn(usize, Events<'a, S>) -> Events<'a, S> + Sync + 'a>;
type Observer<'a> = Box<dyn FnMut(usize, usize) -> ControlFlow<()> + 'a>;
/// A result for each member.
type Each<T> = Vec<Result<T, Error>>;

/// Many initial value problems of one model, with their method and options.
///
/// Members share SIMD lanes [where they can](Self::uses_lanes), and with the feature `parallel` the
/// threads of the current rayon pool. Each has its own steps and error control, and its own `Err` if
/// it fails. Its result is the same to the last bit whatever the range, the other members and the
/// number of threads.
///
/// ```
/// use ode_runtime::prelude::*;
///
/// ode_system! {
///     struct Decay;
///     param k;
///     dc/dt = -k*c;
/// }
///
/// let member = |index| (Decay { k: 0.01 * index as f64 }, [1.0]);
/// let ends = Ensemble::new(0..200, 0.0..1.0, member).rtol(1e-8).end_states()?;
/// assert!((ends[100].clone()?.c - (-1.0_f64).exp()).abs() < 1e-8);
/// # Ok::<(), ode_runtime::Error>(())
/// ```
#[must_use = "nothing is solved until `end_states`, `samples` or a fold is called"]
pub struct Ensemble<'a, M: Model, Me = Auto> {
    members: Range<usize>,
    span: Span,
    make: Box<Maker<'a, M>>,
    method: Me,
    options: Options,
    events: Vec<Event<'a, M::State>>,
    observers: Vec<Observer<'a>>,
    instructions: Instructions,
    #[cfg(feature = "mpi")]
    manager: Option<ranks::Manager>,
}

impl<'a, M: Model> Ensemble<'a, M> {
    /// The problems over `span` whose model and initial state `member` makes from each index in
    /// `members`. It is called once for each, in any order and on any thread.
    pub fn new<Y: Into<M::State>>(
        members: Range<usize>,
        span: impl Into<Span>,
        member: impl Fn(usize) -> (M, Y) + Sync + 'a,
    ) -> Self {
        let make = move |index| {
            let (model, y0) = member(index);
            (model, y0.into())
        };
        Self {
            members,
            span: span.into(),
            make: Box::new(make),
            method: Auto,
            options: Options::default(),
            events: Vec::new(),
            observers: Vec::new(),
            instructions: Instructions::available()[0],
            #[cfg(feature = "mpi")]
            manager: None,
        }
    }
}

impl<'a, M: Model, Me: Method> Ensemble<'a, M, Me> {
    /// The method; [`Auto`] by default. In lanes its implicit method is always
    /// [`Rodas5P`](crate::method::Rodas5P).
    pub fn method<Other: Method>(self, method: Other) -> Ensemble<'a, M, Other> {
        let Self { members, span, make, options, events, observers, instructions, .. } = self;
        Ensemble {
            members,
            span,
            make,
            method,
            options,
            events,
            observers,
            instructions,
            #[cfg(feature = "mpi")]
            manager: self.manager,
        }
    }

    option_setters!();

    /// Adds events to each member: `add(index, events)` does so with the same methods that
    /// [`Ivp`](crate::Ivp) has.
    pub fn events(
        mut self,
        add: impl Fn(usize, Events<'a, M::State>) -> Events<'a, M::State> + Sync + 'a,
    ) -> Self {
        self.events.push(Box::new(add));
        self
    }

    /// Calls `callback(done, total)` on the calling thread as members finish. `ControlFlow::Break`
    /// cancels those that are not yet counted as done.
    pub fn on_progress(
        mut self,
        callback: impl FnMut(usize, usize) -> ControlFlow<()> + 'a,
    ) -> Self {
        self.observers.push(Box::new(callback));
        self
    }

    /// Uses an instruction set other than the fastest.
    #[doc(hidden)]
    pub fn instructions(self, instructions: Instructions) -> Self {
        Self { instructions, ..self }
    }

    /// Whether members share SIMD lanes, which is several times faster than solving them one by one.
    ///
    /// It takes a model from `ode_system!` with up to 64 states, no arrays and no closures of several arguments; and
    /// `Auto`, `Taylor`, `Rodas5P` or a named explicit Runge-Kutta method. Samples, switches on states and
    /// [`Self::events`] also need a method with an interpolant of its own, as every adaptive one has.
    pub fn uses_lanes(&self) -> bool {
        self.job(&[]).uses_lanes()
    }

    /// Solves, and keeps each member's state at the end, or where an event stopped it. After a
    /// cancellation the members that were not done hold [`ErrorKind::Cancelled`].
    ///
    /// # Errors
    /// If the span or an option is invalid, or the results do not fit in memory.
    pub fn end_states(self) -> Result<Vec<Result<M::State, Error>>, Error> {
        self.collect::<EndState>(&[])
    }

    /// Solves, and keeps each member's states at `times`, which must run in the span's direction.
    /// A member that an event stops has only those it reached. Otherwise as [`Self::end_states`].
    ///
    /// # Errors
    /// If the span, a time or an option is invalid, or the results do not fit in memory.
    pub fn samples(
        self,
        times: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Result<Each<Vec<M::State>>, Error> {
        let times = self.checked(times)?;
        self.collect::<Samples>(&times)
    }

    /// Solves, and keeps each [`Member`]'s states and `pub let`s at `times`, with its events and its
    /// statistics. Otherwise as [`Self::samples`].
    ///
    /// # Errors
    /// If the span, a time or an option is invalid, or the results do not fit in memory.
    pub fn members(
        self,
        times: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Result<Each<Member<M::State>>, Error> {
        let times = self.checked(times)?;
        self.collect::<Whole>(&times)
    }

    /// Solves in constant memory, and folds what [`Self::end_states`] would keep:
    /// `fold(total, index, result)` is called on the calling thread, in the order of the indices.
    ///
    /// # Errors
    /// If the span or an option is invalid, or the ensemble is cancelled.
    pub fn fold_end_states<T>(
        self,
        initial: T,
        fold: impl FnMut(T, usize, Result<M::State, Error>) -> T,
    ) -> Result<T, Error> {
        self.fold::<EndState, T>(&[], initial, fold)
    }

    /// As [`Self::fold_end_states`], for what [`Self::samples`] would keep.
    ///
    /// # Errors
    /// If the span, a time or an option is invalid, or the ensemble is cancelled.
    pub fn fold_samples<T>(
        self,
        times: impl IntoIterator<Item = impl Borrow<f64>>,
        initial: T,
        fold: impl FnMut(T, usize, Result<Vec<M::State>, Error>) -> T,
    ) -> Result<T, Error> {
        let times = self.checked(times)?;
        self.fold::<Samples, T>(&times, initial, fold)
    }

    /// As [`Self::fold_end_states`], for what [`Self::members`] would keep.
    ///
    /// # Errors
    /// If the span, a time or an option is invalid, or the ensemble is cancelled.
    pub fn fold_members<T>(
        self,
        times: impl IntoIterator<Item = impl Borrow<f64>>,
        initial: T,
        fold: impl FnMut(T, usize, Result<Member<M::State>, Error>) -> T,
    ) -> Result<T, Error> {
        let times = self.checked(times)?;
        self.fold::<Whole, T>(&times, initial, fold)
    }

    fn checked(
        &self,
        times: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Result<Vec<f64>, Error> {
        let Span { start, end } = self.span.finite()?;
        let output = Output::At(times.into_iter().map(|t| *t.borrow()).collect());
        output.times(start, end).map(Option::unwrap_or_default).map_err(|error| {
            match *error.kind() {
                ErrorKind::InvalidOption { value, expected, .. } => {
                    invalid("times", value, expected)
                }
                _ => error,
            }
        })
    }

    fn job<'j>(&'j self, times: &'j [f64]) -> Job<'j, 'a, M, Me> {
        let Self { make, events, method, options, .. } = self;
        let (span, instructions) = (self.span, self.instructions);
        Job { make: &**make, events, span, method, options, instructions, times }
    }

    fn collect<O: Outcome<M::State>>(self, times: &[f64]) -> Result<Each<O::Value>, Error> {
        let (mut results, total) = (Vec::new(), self.members.len());
        results.try_reserve_exact(total).map_err(|_| ErrorKind::OutOfMemory)?;
        match self.stream::<O>(times, &mut |_, piece| {
            results.extend(piece);
            Ok(())
        }) {
            Err(error) if *error.kind() == ErrorKind::Cancelled => {
                results.resize_with(total, || Err(error.clone()));
            }
            other => other?,
        }
        Ok(results)
    }

    fn fold<O: Outcome<M::State>, T>(
        self,
        times: &[f64],
        initial: T,
        mut fold: impl FnMut(T, usize, Result<O::Value, Error>) -> T,
    ) -> Result<T, Error> {
        let mut total = Some(initial);
        self.stream::<O>(times, &mut |first, piece| {
            let step = |total, (i, result)| fold(total, first + i, result);
            total = total.take().map(|total| piece.into_iter().enumerate().fold(total, step));
            Ok(())
        })?;
        Ok(total.expect("each piece puts the total back"))
    }

    /// Gives `take` the results of all members in order, in pieces, each with its first index.
    fn stream<O: Outcome<M::State>>(
        mut self,
        times: &[f64],
        take: &mut dyn FnMut(usize, Each<O::Value>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.span.finite()?;
        let mut observers = core::mem::take(&mut self.observers);
        #[cfg(feature = "mpi")]
        let manager = self.manager.take();
        let (job, total, mut done) = (self.job(times), self.members.len(), 0);
        let one_by_one = Grain { least: 1, most: (total / REPORTS).min(ONE_BY_ONE) };
        let mut grain = if job.uses_lanes() { IN_LANES } else { one_by_one };
        let numbers = SizeOf::<M>::FIXED.map_or(SAMPLED_NUMBERS, |n| n * times.len().max(1));
        grain.most = grain.most.min(SAMPLED_NUMBERS / numbers.max(1));
        let solve = |range| job.solve::<O>(range);
        let mut deliver = |piece: Each<O::Value>| {
            let mut errors = piece.iter().filter_map(|result| result.as_ref().err());
            if let Some(error) = errors.find(|error| concerns_all(error)) {
                return Err(error.clone());
            }
            let first = self.members.start + done;
            done += piece.len();
            take(first, piece)?;
            match observers.iter_mut().try_for_each(|observer| observer(done, total)) {
                ControlFlow::Break(()) if done < total => Err(ErrorKind::Cancelled.into()),
                _ => Ok(()),
            }
        };
        #[cfg(feature = "mpi")]
        if let Some(manager) = manager {
            return manager.stream::<M, Me, O>(&self, times, grain, &mut deliver);
        }
        schedule::stream(self.members.clone(), grain, &solve, &mut deliver)
    }
}

/// Whether a member failed by a fault of the options, and not of its own.
#[inline]
fn concerns_all(error: &Error) -> bool {
    use ErrorKind::*;
    let of_options = match error.kind() {
        Model(ModelError::WrongLength { array, .. }) => array == "rtol" || array == "atol",
        InvalidOption { option, .. } => *option != "on_times",
        Unsupported { .. } | StepRequired { .. } | StepLimit { .. } => true,
        AlgebraicState { .. } | UnknownName { .. } => true,
        _ => false,
    };
    of_options && error.time().is_none()
}

impl<M: Model, Me: fmt::Debug> fmt::Debug for Ensemble<'_, M, Me> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ensemble")
            .field("members", &self.members)
            .field("span", &self.span)
            .field("method", &self.method)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
