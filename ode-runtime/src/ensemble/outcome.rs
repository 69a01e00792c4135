//! What is kept of each member.

use super::Member;
use crate::driver::Driver;
use crate::driver::record::Record;
use crate::error::Error;
use crate::evaluation::Counts;
use crate::ivp::solution::typed;
use crate::ivp::{SizeOf, Solution};
use crate::model::evaluate::Context;
use crate::model::{Flat, Model, State, Variable};
use crate::number::{Plain, Size};
use crate::step::vector::grow;
use alloc::vec::Vec;

/// What has to be recorded on the way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keeps {
    /// Nothing.
    End,
    /// The states at the chosen times.
    Samples,
    /// Those and the events.
    All,
}

impl Keeps {
    /// The record for states of `n` numbers at these times, if one is needed.
    #[inline]
    pub fn record(self, times: &[f64], n: usize) -> Result<Option<Record>, Error> {
        if self == Self::End {
            return Ok(None);
        }
        let mut record = Record::new(Some(times.to_vec()), false);
        record.omits_events = self == Self::Samples;
        record.reserve_wanted(n)?;
        Ok(Some(record))
    }
}

/// A member that has reached the end, or been stopped by an event.
pub struct Finished<'f, M: Model> {
    pub model: &'f M,
    /// Any state with the right array lengths.
    pub template: &'f M::State,
    pub y: &'f [f64],
    pub driver: &'f Driver,
    pub counts: Counts,
    pub record: &'f mut Option<Record>,
}

impl<M: Model> Finished<'_, M> {
    /// The time and the flat state of each sample that it has reached.
    fn samples(&self) -> impl Iterator<Item = (f64, &[f64])> {
        self.record.iter().flat_map(|record| {
            record.times.iter().copied().zip(record.values.chunks_exact(self.y.len()))
        })
    }

    fn count(&self) -> usize {
        self.record.as_ref().map_or(0, |record| record.times.len())
    }
}

/// A kind of result.
pub trait Outcome<S> {
    /// One member's result.
    type Value: Send;
    const KEEPS: Keeps;

    fn of<M: Model<State = S>>(member: Finished<'_, M>) -> Self::Value;
}

/// The state at the end.
pub struct EndState;

impl<S: State> Outcome<S> for EndState {
    type Value = S;
    const KEEPS: Keeps = Keeps::End;

    fn of<M: Model<State = S>>(member: Finished<'_, M>) -> S {
        typed(member.template, member.y)
    }
}

/// The states at chosen times.
pub struct Samples;

impl<S: State> Outcome<S> for Samples {
    type Value = Vec<S>;
    const KEEPS: Keeps = Keeps::Samples;

    fn of<M: Model<State = S>>(member: Finished<'_, M>) -> Vec<S> {
        let mut states = Vec::with_capacity(member.count());
        states.extend(member.samples().map(|(_, y)| typed(member.template, y)));
        states
    }
}

/// A solution with its events and outputs.
pub struct Whole;

impl<S: State> Outcome<S> for Whole {
    type Value = Member<S>;
    const KEEPS: Keeps = Keeps::All;

    fn of<M: Model<State = S>>(member: Finished<'_, M>) -> Member<S> {
        let Finished { model, template, y, driver, counts, record } = member;
        let mut record = record.take().unwrap_or_default();
        if driver.stopped || record.times.is_empty() {
            record.keep_last(driver.t, y);
        }
        let solution = Solution::of(model, template.clone(), record, driver, counts);
        // The solution fits its model, so the only error is that there are no outputs.
        let outputs = solution.outputs(model).ok();
        Member { solution, outputs }
    }
}

/// What a summary takes from one member.
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub struct Sampled {
    /// The length of each variable that can differ from member to member.
    pub lengths: Vec<usize>,
    /// A row of the states and then the `pub let`s, for each of the chosen times that was reached.
    pub rows: Vec<f64>,
}

impl Sampled {
    /// The [`Self::lengths`] of a model that has these outputs.
    pub fn lengths<M: Model>(model: &M, outputs: &[Variable]) -> Vec<usize> {
        let states = if SizeOf::<M>::FIXED.is_some() { Vec::new() } else { model.states() };
        states.iter().chain(outputs).map(|variable| variable.extent().count()).collect()
    }
}

/// The states and the outputs at chosen times, as plain numbers.
pub struct Rows;

impl<S: State> Outcome<S> for Rows {
    type Value = Sampled;
    const KEEPS: Keeps = Keeps::Samples;

    fn of<M: Model<State = S>>(member: Finished<'_, M>) -> Sampled {
        let (model, variables) = (member.model, M::output_variables(member.model));
        let outputs: usize = Variable::flat_count(&variables);
        let mut rows = Vec::with_capacity(member.count() * (member.y.len() + outputs));
        let shape = M::shape(model).ok().filter(|_| outputs > 0);
        let mut context = shape.map(|shape| Context::new(model, shape));
        for (t, y) in member.samples() {
            rows.extend_from_slice(&y[..Flat::count(member.template)]);
            if let Some(context) = &mut context {
                context.hold_discrete(model, y);
                M::outputs(Plain, model, context.frame(), t, y, grow(&mut rows, outputs));
            }
        }
        Sampled { lengths: Sampled::lengths(model, &variables), rows }
    }
}
