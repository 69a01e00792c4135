//! What is kept of each member.

use super::Member;
use crate::error::Error;
use crate::ivp::Ivp;
use crate::ivp::solution::typed;
use crate::method::Method;
use crate::model::{Flat, Model, State, evaluate};
use alloc::vec::Vec;

/// A kind of result, and the two ways to it.
pub trait Outcome<S> {
    /// One member's result.
    type Value: Send;
    const IN_LANES: bool = true;

    /// From the numbers that a lane wrote.
    fn from_values(template: S, values: &[f64]) -> Self::Value;
    /// From the driver.
    fn solve<M: Model<State = S>, Me: Method>(
        ivp: Ivp<'_, M, Me>,
        times: &[f64],
    ) -> Result<Self::Value, Error>;
}

/// The state at the end.
pub struct EndState;

impl<S: State> Outcome<S> for EndState {
    type Value = S;

    fn from_values(mut template: S, values: &[f64]) -> S {
        Flat::read(&mut template, values);
        template
    }

    fn solve<M: Model<State = S>, Me: Method>(ivp: Ivp<'_, M, Me>, _: &[f64]) -> Result<S, Error> {
        Ok(ivp.end_state()?)
    }
}

/// The states at chosen times.
pub struct Samples;

impl<S: State> Outcome<S> for Samples {
    type Value = Vec<S>;

    fn from_values(template: S, values: &[f64]) -> Vec<S> {
        values.chunks_exact(Flat::count(&template)).map(|row| typed(&template, row)).collect()
    }

    fn solve<M: Model<State = S>, Me: Method>(
        ivp: Ivp<'_, M, Me>,
        times: &[f64],
    ) -> Result<Vec<S>, Error> {
        // An event that stops the solve adds a point of its own, which is no sample.
        let solution = ivp.output_at(times).solve()?;
        let samples = solution.iter().zip(times).take_while(|((t, _), wanted)| t == *wanted);
        Ok(samples.map(|((_, state), _)| state).collect())
    }
}

/// A solution with its events and outputs.
pub struct Whole;

impl<S: State> Outcome<S> for Whole {
    type Value = Member<S>;
    const IN_LANES: bool = false;

    fn from_values(_: S, _: &[f64]) -> Member<S> {
        unreachable!("these members are solved one by one")
    }

    fn solve<M: Model<State = S>, Me: Method>(
        ivp: Ivp<'_, M, Me>,
        times: &[f64],
    ) -> Result<Member<S>, Error> {
        let model = ivp.model;
        let solution = ivp.output_at(times).solve()?;
        let outputs = solution.outputs(model).ok();
        Ok(Member { solution, outputs })
    }
}

/// A row of the states and then the `pub let`s, for each of the chosen times that was reached.
pub struct Rows;

impl<S: State> Outcome<S> for Rows {
    type Value = Vec<f64>;
    const IN_LANES: bool = false;

    fn from_values(_: S, _: &[f64]) -> Vec<f64> {
        unreachable!("these members are solved one by one")
    }

    fn solve<M: Model<State = S>, Me: Method>(
        ivp: Ivp<'_, M, Me>,
        times: &[f64],
    ) -> Result<Vec<f64>, Error> {
        let model = ivp.model;
        let states = Samples::solve(ivp, times)?;
        let row = |(y, &t): (&S, &f64)| [y.to_values(), evaluate::outputs(model, t, y)].concat();
        Ok(states.iter().zip(times).flat_map(row).collect())
    }
}
