//! `ivp`, through its low-level solvers, which can skip dense output and store nothing.

use super::{array, array_mut};
use crate::{MAX_STEPS, Solver, System};
use ivp::methods::{BDF, DOP853, DOPRI5, LSODA, RADAU, Tolerance};
use ivp::prelude::*;
use ivp::solout::SolOut;

pub(crate) struct Equations<S, const N: usize>(pub S);

impl<S: System<N>, const N: usize> FirstOrderSystem for Equations<S, N> {
    #[inline]
    fn derivative(&self, t: f64, y: &[f64], dy: &mut [f64]) {
        self.0.rhs(t, array(y), array_mut(dy));
    }

    #[inline]
    fn jac(&self, _t: f64, y: &[f64], matrix: &mut Matrix) {
        self.0.jacobian(array(y), |row, column, value| matrix[(row, column)] = value);
    }
}

/// Keeps the latest state, which the solvers do not return.
pub(super) struct Latest<const N: usize>(pub [f64; N]);

impl<const N: usize> SolOut for Latest<N> {
    #[inline]
    fn solout(
        &mut self,
        _previous: f64,
        _t: &mut f64,
        y: &mut [f64],
        _interpolant: Option<&StepInterpolant<'_>>,
    ) -> ControlFlag {
        self.0 = *array(y);
        ControlFlag::Continue
    }
}

/// The solvers share a signature but no trait.
macro_rules! solver {
    ($name:literal, $builder:expr, $tolerance:expr) => {
        Solver::new("ivp", $name, move |system: &S, initial: [f64; N], task| {
            let (rtol, atol) = ($tolerance(task.rtol), $tolerance(task.atol));
            let (equations, mut latest) = (Equations(*system), Latest(initial));
            let solver = $builder.max_steps(MAX_STEPS).build();
            let result =
                solver.solve(&equations, 0.0, &initial, task.end, rtol, atol, Some(&mut latest));
            result.ok()?.is_ok().then_some(latest.0)
        })
    };
}

pub(super) fn runge_kutta<S: System<N>, const N: usize>() -> Vec<Solver<S>> {
    vec![
        solver!("DOP853", DOP853::builder().dense_output(false), Tolerance::from),
        solver!("DOPRI5", DOPRI5::builder().dense_output(false), Tolerance::from),
    ]
}

pub(super) fn adams<S: System<N>, const N: usize>() -> Solver<S> {
    solver!("LSODA (Adams)", LSODA::builder(), Tolerance::from)
}

pub(super) fn implicit<S: System<N>, const N: usize>() -> Vec<Solver<S>> {
    // Radau rescales a scalar tolerance once for every state, and so loses accuracy.
    let per_state = |tolerance: f64| Tolerance::from([tolerance; N]);
    vec![
        solver!(
            "Radau",
            RADAU::builder().dense_output(false).mass_storage(MatrixStorage::Identity),
            per_state
        ),
        solver!("BDF", BDF::builder(), Tolerance::from),
        solver!(
            "LSODA",
            LSODA::builder().jacobian_source(JacobianSource::UserProvided),
            Tolerance::from
        ),
    ]
}
