//! The linear systems that no generated code solves.

use super::Work;
use crate::error::Error;
use crate::linear::{Jacobian, Solve, Solver};
use crate::model::{Equations, Variable};
use crate::step::problem::Allowance;
use alloc::vec::Vec;
use core::ops::Range;

/// The flat positions of each of `variables`.
fn positions(variables: &[Variable]) -> Vec<Range<usize>> {
    let mut end = 0;
    let next = |variable: &Variable| {
        end += variable.extent().count();
        end - variable.extent().count()..end
    };
    variables.iter().map(next).collect()
}

impl<E: Equations> Work<E> {
    /// Lends the solver, which is made when it is first needed, with its matrix and the count of its iterations.
    fn with_solver<R>(
        &mut self,
        model: &E,
        body: impl FnOnce(&mut Solver, Jacobian<'_>, &mut usize) -> R,
    ) -> Result<R, Error> {
        self.general(model)?;
        let Self { general: Some(general), mass, entries, counts, .. } = self else {
            return Err(crate::error::ErrorKind::OutOfMemory.into());
        };
        let mass = (!mass.is_empty()).then_some(&mass[..]);
        let jacobian = Jacobian {
            pattern: &general.pattern,
            is_transposed: self.is_transposed,
            mass,
            entries: entries.as_ref(),
        };
        let solver = match &mut general.solver {
            Some(solver) => solver,
            none => {
                let fields =
                    || positions(&[E::state_variables(model), E::hidden_variables(model)].concat());
                let made = Solver::new(self.linear_solver, jacobian, &fields);
                none.insert(made.map_err(|bytes| Error::too_large(jacobian.pattern.dim(), bytes))?)
            }
        };
        Ok(body(solver, jacobian, &mut counts.linear_iterations))
    }

    /// Fails if there is no room for the solver.
    pub(super) fn make_solver(&mut self, model: &E) -> Result<(), Error> {
        self.with_solver(model, |_, _, _| ())
    }

    /// See [`Solve::factor`].
    #[inline(never)]
    pub(super) fn factor<T>(&mut self, model: &E, slot: usize, shift: T) -> bool
    where
        Solver: Solve<T>,
    {
        self.with_solver(model, |solver, jacobian, cycles| {
            solver.factor(slot, shift, jacobian, cycles)
        })
        .unwrap_or(false)
    }

    /// See [`Solve::solve`].
    #[inline(never)]
    pub(super) fn solve<T: Copy + From<f64>>(&mut self, model: &E, slot: usize, x: &mut [T])
    where
        Solver: Solve<T>,
    {
        if self
            .with_solver(model, |solver, jacobian, cycles| solver.solve(slot, x, jacobian, cycles))
            .is_err()
        {
            x.fill(f64::NAN.into());
        }
    }

    /// See [`Problem::allow_error`](super::Problem::allow_error).
    #[inline]
    pub(super) fn allow_error(&mut self, allowance: Allowance<'_>) {
        let Some(solver) = self.general.as_mut().and_then(|general| general.solver.as_mut()) else {
            return;
        };
        match allowance {
            Allowance::Tolerances { weights, fraction } => {
                solver.allow_error(weights, [fraction, 0.0], true)
            }
            Allowance::Relative(fraction) => solver.allow_error(&[], [0.0, fraction], false),
        }
    }
}
