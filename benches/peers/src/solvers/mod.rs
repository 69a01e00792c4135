//! A file for each peer, and one each for mass matrices and delays.

pub(crate) mod cvode;
pub(crate) mod delayed;
pub(crate) mod differential_equations;
pub(crate) mod diffsol;
mod incomplete;
pub(crate) mod ivp;
pub(crate) mod mass;
pub(crate) mod ode_solvers;

use crate::{Solver, System};

/// The methods for a non-stiff system.
pub(crate) fn explicit<S: System<N>, const N: usize>() -> Vec<Solver<S>> {
    let mut all = fastest_explicit();
    all.extend([ivp::adams(), diffsol::explicit(), cvode::adams()]);
    all
}

/// The methods among which the fastest on each non-stiff problem is found.
pub(crate) fn fastest_explicit<S: System<N>, const N: usize>() -> Vec<Solver<S>> {
    let mut all = ivp::runge_kutta();
    all.extend(differential_equations::explicit());
    all.extend(ode_solvers::explicit());
    all
}

/// The methods for a small stiff system.
pub(crate) fn implicit<S: System<N>, const N: usize>() -> Vec<Solver<S>> {
    let mut all = ivp::implicit();
    all.extend(differential_equations::implicit());
    all.extend(diffsol::dense());
    all.push(cvode::dense());
    all
}

/// The methods for a large stiff system with `bands` diagonals on each side of the main one.
///
/// `ivp` and `differential-equations` can store a band but factor it as a dense matrix, where a
/// single factorisation takes longer than CVODE's whole solve.
pub(crate) fn banded<S: System<N>, const N: usize>(bands: usize) -> Vec<Solver<S>> {
    let mut all = vec![cvode::banded(bands)];
    all.extend(diffsol::sparse());
    all
}

#[inline]
pub(crate) fn array<const N: usize>(values: &[f64]) -> &[f64; N] {
    values.try_into().expect("a solver keeps the length of the state")
}

#[inline]
fn array_mut<const N: usize>(values: &mut [f64]) -> &mut [f64; N] {
    values.try_into().expect("a solver keeps the length of the state")
}
