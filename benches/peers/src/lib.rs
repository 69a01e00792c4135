//! The benchmark's problems, written by hand and set up for each of the other solvers.
//!
//! This crate does not depend on `ode-runtime`, so a change there does not recompile it.

pub mod calls;
pub mod gradients;
pub mod grids;
pub mod problems;
mod solvers;

/// Ends a run that crawls. No run that could be a peer's cheapest comes near it.
const MAX_STEPS: usize = 100_000;

/// One solve from time 0.
#[derive(Clone, Copy, Debug)]
pub struct Task<'a> {
    /// The initial state, in the order of the same model in `ode-models`.
    pub initial: &'a [f64],
    /// The final time.
    pub end: f64,
    /// The relative tolerance.
    pub rtol: f64,
    /// The absolute tolerance.
    pub atol: f64,
}

/// Writes the end state, and tells whether the solver reported success.
type Solve<S> = dyn FnMut(&S, &Task, &mut [f64]) -> bool;

/// One method of one peer, compiled for the system `S`.
pub struct Solver<S> {
    /// The library.
    pub peer: &'static str,
    /// The method.
    pub method: &'static str,
    /// Writes the end state in the order of [`Task::initial`]; `false` if the solver failed.
    pub solve: Box<Solve<S>>,
}

impl<S> Solver<S> {
    /// Whether the method uses backward differentiation formulas on a stiff problem.
    pub fn is_bdf(&self) -> bool {
        matches!(self.method, "BDF" | "LSODA")
    }

    fn new<const N: usize>(
        peer: &'static str,
        method: &'static str,
        mut solve: impl FnMut(&S, [f64; N], &Task) -> Option<[f64; N]> + 'static,
    ) -> Self
    where
        S: System<N>,
    {
        let solve = Box::new(move |system: &S, task: &Task, end: &mut [f64]| {
            let initial = std::array::from_fn(|i| task.initial[S::outer_index(i)]);
            let Some(y) = solve(system, initial, task) else { return false };
            for (i, value) in y.into_iter().enumerate() {
                end[S::outer_index(i)] = value;
            }
            true
        });
        Self { peer, method, solve }
    }
}

/// A system with the methods that are worth trying on it.
pub trait Problem: Sized + 'static {
    /// The peers' methods, with one that is known to do well first.
    fn solvers() -> Vec<Solver<Self>>;
}

/// A system of `N` equations.
trait System<const N: usize>: Copy + 'static {
    /// The number of parameters that a gradient is by.
    const PARAMETERS: usize = 0;

    fn rhs(&self, t: f64, y: &[f64; N], dy: &mut [f64; N]);

    /// Passes each structural non-zero to `set(row, column, value)`, always in the same order.
    /// Only implicit methods ask, so the non-stiff problems leave it out. No stiff system
    /// depends on time.
    #[inline]
    fn jacobian(&self, _y: &[f64; N], _set: impl FnMut(usize, usize, f64)) {}

    /// Where state `i` stands in [`Task::initial`].
    #[inline]
    fn outer_index(i: usize) -> usize {
        i
    }
}
