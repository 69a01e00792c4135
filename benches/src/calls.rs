//! The public calls that are timed on our side, and the values on which each is judged.

use ode_runtime::Stats;
use ode_runtime::prelude::*;
use std::hint::black_box;

/// The distance between the points of a grid.
pub const GRID_SPACING: f64 = 0.05;

/// The interior times at which a stored solution is read. None is a round number, so that none
/// falls on a timed event.
pub fn probes(end: f64) -> [f64; 10] {
    std::array::from_fn(|tenth| end * (tenth as f64 + 0.37) / 10.0)
}

/// A way to finish an [`Ivp`].
pub(crate) trait Call {
    /// Makes the call. Timed runs ask for no values.
    fn run<M: Model>(ivp: Ivp<M, impl Method>, values: Option<&mut Vec<f64>>) -> Option<()>;

    /// The work that the call does on a span up to `end`.
    fn stats<M: Model>(ivp: Ivp<M, impl Method>, end: f64) -> Option<Stats>;
}

/// `end_state()`.
pub(crate) struct EndState;

impl Call for EndState {
    fn run<M: Model>(ivp: Ivp<M, impl Method>, values: Option<&mut Vec<f64>>) -> Option<()> {
        let state = ivp.end_state().ok()?;
        let state = black_box(&state);
        if let Some(values) = values {
            *values = state.to_values();
        }
        Some(())
    }

    fn stats<M: Model>(ivp: Ivp<M, impl Method>, end: f64) -> Option<Stats> {
        Stored::stats(ivp.output_at([end]), end)
    }
}

/// `end_state()` with all of Robertson's species kept at or above zero.
pub(crate) struct NonNegativeEnd;

const SPECIES: [&str; 3] = ["a", "b", "c"];

impl Call for NonNegativeEnd {
    fn run<M: Model>(ivp: Ivp<M, impl Method>, values: Option<&mut Vec<f64>>) -> Option<()> {
        EndState::run(ivp.non_negative(SPECIES), values)
    }

    fn stats<M: Model>(ivp: Ivp<M, impl Method>, end: f64) -> Option<Stats> {
        EndState::stats(ivp.non_negative(SPECIES), end)
    }
}

/// `solve()`, judged on the end state, the states at the [`probes`] and the times of the events.
pub(crate) struct Stored;

impl Call for Stored {
    fn run<M: Model>(ivp: Ivp<M, impl Method>, values: Option<&mut Vec<f64>>) -> Option<()> {
        let solution = ivp.solve().ok()?;
        let solution = black_box(&solution);
        if let Some(values) = values {
            *values = solution.last().to_values();
            for t in probes(solution.last_time()) {
                values.extend(solution.at(t).ok()?.to_values());
            }
            values.extend(solution.events().iter().map(|event| event.t));
        }
        Some(())
    }

    fn stats<M: Model>(ivp: Ivp<M, impl Method>, _end: f64) -> Option<Stats> {
        Some(ivp.solve().ok()?.stats().to_owned())
    }
}

/// `output_every(..).solve()`, judged on every point.
pub(crate) struct Grid;

impl Call for Grid {
    fn run<M: Model>(ivp: Ivp<M, impl Method>, values: Option<&mut Vec<f64>>) -> Option<()> {
        let solution = ivp.output_every(GRID_SPACING).solve().ok()?;
        let solution = black_box(&solution);
        if let Some(values) = values {
            *values = solution.states().flat_map(|state| state.to_values()).collect();
        }
        Some(())
    }

    fn stats<M: Model>(ivp: Ivp<M, impl Method>, end: f64) -> Option<Stats> {
        Stored::stats(ivp.output_every(GRID_SPACING), end)
    }
}
