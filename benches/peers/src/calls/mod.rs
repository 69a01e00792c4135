//! Solves that have events, or keep their steps or a grid.
//!
//! A peer supplies the steps and their interpolants. One recorder, written for these systems alone,
//! keeps them, locates the roots and applies the jumps.

mod differential_equations;
mod ivp;
mod ode_solvers;
mod recorder;
mod root;

use crate::{Solver, System, Task};
use recorder::Recorder;
use std::convert::Infallible;

/// What a solve keeps. All but `End` also keep the events.
#[derive(Clone, Copy, Debug)]
pub enum Output<'a> {
    /// The end of each step and its interpolant.
    Steps {
        /// The times at which the interpolants are read, if the values are asked for.
        probes: &'a [f64],
    },
    /// The state at evenly spaced times, the last of which is the end.
    Grid {
        /// The distance between them.
        spacing: f64,
    },
    /// Nothing but the end state.
    End,
}

type Solve<S> = dyn FnMut(&S, &Task, Output, Option<&mut Vec<f64>>) -> Option<()>;

/// One method of one peer, compiled for the system `S`.
pub struct CallSolver<S> {
    /// The library.
    pub peer: &'static str,
    /// The method.
    pub method: String,
    /// Solves, or gives `None`. If asked, it then lists the states on the grid, or else the end
    /// state. With `Steps`, the states at the probes and the times of the events follow that.
    pub solve: Box<Solve<S>>,
}

/// A system with the methods that can keep its solution.
pub trait Call: Sized + 'static {
    /// The peers' methods.
    fn solvers() -> Vec<CallSolver<Self>>;
}

/// When the events of a system happen, and whether they change the state.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Trigger {
    Never,
    RecordedRoot,
    JumpAtRoot,
    JumpAtIntervals,
}

/// The one kind of event that a system has.
pub(crate) trait Events<const N: usize>: System<N> {
    const TRIGGER: Trigger = Trigger::Never;

    /// Rises through zero at a root.
    #[inline]
    fn condition(_y: &[f64; N]) -> f64 {
        0.0
    }

    /// The time between timed jumps.
    #[inline]
    fn interval(&self) -> f64 {
        f64::INFINITY
    }

    /// The state after an event.
    #[inline]
    fn jump(&self, y: [f64; N]) -> [f64; N] {
        y
    }
}

/// The interpolant of the step that a peer has just taken.
trait Step<const N: usize> {
    type Kept: KeptStep<N>;

    fn at(&mut self, t: f64) -> [f64; N];
    fn keep(&mut self) -> Self::Kept;
}

/// An interpolant that outlives its step.
trait KeptStep<const N: usize> {
    fn at(&self, t: f64) -> [f64; N];
}

/// For a peer that lends no interpolant.
impl<const N: usize> KeptStep<N> for Infallible {
    fn at(&self, _t: f64) -> [f64; N] {
        match *self {}
    }
}

/// How a method chooses its first step after a jump. Which is faster depends on the problem.
#[derive(Clone, Copy, PartialEq)]
enum Restart {
    Afresh,
    WithTheLastStep,
}

/// Makes a contestant for each way to restart. `advance` steps from the recorder's state until the
/// time that it is given, or until a jump.
fn contestants<S: Events<N>, K: KeptStep<N>, const N: usize>(
    peer: &'static str,
    method: &str,
    advance: impl Fn(&S, &Task, Restart, &mut Recorder<S, K, N>, f64) -> Option<()> + Copy + 'static,
) -> Vec<CallSolver<S>> {
    let mut restarts = vec![(Restart::Afresh, "")];
    if matches!(S::TRIGGER, Trigger::JumpAtRoot | Trigger::JumpAtIntervals) {
        restarts.push((Restart::WithTheLastStep, ", step kept"));
    }
    let contestants = restarts.into_iter().map(|(restart, note)| CallSolver {
        peer,
        method: format!("{method}{note}"),
        solve: Box::new(move |system, task, output, values| {
            let mut recorder = Recorder::new(*system, task, output);
            recorder.run(|recorder, stop| advance(system, task, restart, recorder, stop))?;
            let recorder = std::hint::black_box(&recorder);
            if let Some(values) = values {
                recorder.write_values(values);
            }
            Some(())
        }),
    });
    contestants.collect()
}

/// The methods that can keep an interpolant for each step.
pub(crate) fn solvers<S: Events<N>, const N: usize>() -> Vec<CallSolver<S>> {
    let mut all = ivp::solvers();
    all.extend(differential_equations::solvers());
    all
}

/// The methods that can fill a grid for a system without events.
pub(crate) fn solvers_for_a_grid<S: Events<N>, const N: usize>() -> Vec<CallSolver<S>> {
    let mut all = solvers();
    all.extend(ode_solvers::solvers());
    all
}

/// The methods that can reach the end state of a system with jumps, storing nothing.
pub(crate) fn solvers_for_the_end<S: Events<N>, const N: usize>() -> Vec<Solver<S>> {
    let mut all = solvers();
    all.extend(differential_equations::cash_karp());
    if S::TRIGGER == Trigger::JumpAtIntervals {
        all.extend(ode_solvers::between_timed_jumps());
    }
    let solvers = all.into_iter().map(|CallSolver { peer, method, mut solve }| {
        let mut values = Vec::new();
        Solver::new(peer, method.leak(), move |system: &S, _: [f64; N], task| {
            solve(system, task, Output::End, Some(&mut values))?;
            Some(*crate::solvers::array(&values))
        })
    });
    solvers.collect()
}
