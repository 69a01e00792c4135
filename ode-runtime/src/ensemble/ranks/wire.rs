//! The flat forms in which results travel, since the user's states need not be serialisable.

use super::message::OutcomeKind;
use crate::ensemble::Member;
use crate::ensemble::outcome::{EndState, Outcome, Rows, Sampled, Samples, Whole};
use crate::ivp::Solution;
use crate::ivp::solution::typed;
use crate::model::{Flat, State};
use alloc::vec::Vec;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// An outcome that can travel between ranks without losing a bit.
pub trait Wire<S>: Outcome<S> {
    const KIND: OutcomeKind;
    type Packed: Serialize + DeserializeOwned + Send;

    fn pack(value: Self::Value) -> Self::Packed;
    /// `template` gives a state with the member's array lengths. `None` if the numbers do not fit it.
    fn unpack(packed: Self::Packed, template: impl FnOnce() -> S) -> Option<Self::Value>;
}

impl<S: State> Wire<S> for EndState {
    const KIND: OutcomeKind = OutcomeKind::EndState;
    type Packed = Vec<f64>;

    fn pack(state: S) -> Vec<f64> {
        state.to_values()
    }

    fn unpack(values: Vec<f64>, template: impl FnOnce() -> S) -> Option<S> {
        fitted(&template(), &values)
    }
}

impl<S: State> Wire<S> for Samples {
    const KIND: OutcomeKind = OutcomeKind::Samples;
    type Packed = Vec<Vec<f64>>;

    fn pack(states: Vec<S>) -> Vec<Vec<f64>> {
        states.iter().map(State::to_values).collect()
    }

    fn unpack(rows: Vec<Vec<f64>>, template: impl FnOnce() -> S) -> Option<Vec<S>> {
        let template = template();
        rows.iter().map(|row| fitted(&template, row)).collect()
    }
}

#[derive(Serialize, Deserialize)]
pub struct FlatMember {
    solution: Solution<Vec<f64>>,
    outputs: Option<Solution<Vec<f64>>>,
}

impl<S: State> Wire<S> for Whole {
    const KIND: OutcomeKind = OutcomeKind::Whole;
    type Packed = FlatMember;

    fn pack(member: Member<S>) -> FlatMember {
        let solution = converted(member.solution, |state| state.to_values());
        FlatMember { solution, outputs: member.outputs }
    }

    fn unpack(member: FlatMember, template: impl FnOnce() -> S) -> Option<Member<S>> {
        let template = template();
        // Reading a solution has checked that all its states have the length of its template.
        (member.solution.template.len() == Flat::count(&template)).then(|| {
            let solution = converted(member.solution, |values| typed(&template, &values));
            Member { solution, outputs: member.outputs }
        })
    }
}

impl<S: State> Wire<S> for Rows {
    const KIND: OutcomeKind = OutcomeKind::Rows;
    type Packed = Sampled;

    fn pack(rows: Sampled) -> Sampled {
        rows
    }

    fn unpack(rows: Sampled, _: impl FnOnce() -> S) -> Option<Sampled> {
        Some(rows)
    }
}

fn fitted<S: State>(template: &S, values: &[f64]) -> Option<S> {
    (values.len() == Flat::count(template)).then(|| typed(template, values))
}

/// The same solution with another type of state.
fn converted<S, T>(solution: Solution<S>, convert: impl Fn(S) -> T) -> Solution<T> {
    Solution {
        error_estimate: None,
        template: convert(solution.template),
        events: solution.events.into_iter().map(|event| event.map(&convert)).collect(),
        independent: solution.independent,
        variables: solution.variables,
        span: solution.span,
        times: solution.times,
        values: solution.values,
        dense: solution.dense,
        floors: solution.floors,
        stopped: solution.stopped,
        stats: solution.stats,
    }
}
