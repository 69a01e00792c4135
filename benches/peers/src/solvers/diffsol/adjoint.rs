//! diffsol's adjoint. It takes each transposed derivative with a minus sign.

use super::{Dense, Equations, Layout, Sparse, Storage, problem};
use crate::MAX_STEPS;
use crate::gradients::{Adjoint, Reversible};
use crate::solvers::{array, array_mut};
use diffsol::matrix::sparsity::MatrixSparsity;
use diffsol::{
    AdjointOdeSolverMethod, ConstantOpSensAdjoint, DenseMatrix, FaerSparseLU, Matrix, NalgebraLU,
    NonLinearOpAdjoint, NonLinearOpSensAdjoint, OdeSolverMethod, OdeSolverState, Vector,
};

impl<S: Reversible<N>, M: Storage, const N: usize> NonLinearOpAdjoint for Equations<'_, S, M, N> {
    #[inline]
    fn jac_transpose_mul_inplace(&self, y: &M::V, _t: f64, v: &M::V, product: &mut M::V) {
        product.for_each_batch_host([y, v], |product, [y, v], _| {
            let (product, v) = (array_mut::<N>(product), array::<N>(v));
            product.fill(0.0);
            self.system.jacobian(array(y), |row, column, value| product[column] -= value * v[row]);
        });
    }

    fn adjoint_inplace(&self, y: &M::V, _t: f64, matrix: &mut M) {
        let (y, values) = (std::array::from_fn(|i| y.get_index(i)), matrix.values());
        let mut entry = 0;
        self.system.jacobian(&y, |row, column, value| {
            values[self.layout.map_or(row * N + column, |layout| layout.transposed_slots[entry])] =
                -value;
            entry += 1;
        });
    }

    fn adjoint_sparsity(&self) -> Option<M::Sparsity> {
        let positions = self.layout?.positions.iter().map(|&(row, column)| (column, row));
        M::Sparsity::try_from_indices(N, N, positions.collect()).ok()
    }
}

impl<S: Reversible<N>, M: Storage, const N: usize> NonLinearOpSensAdjoint
    for Equations<'_, S, M, N>
{
    #[inline]
    fn sens_transpose_mul_inplace(&self, y: &M::V, _t: f64, v: &M::V, product: &mut M::V) {
        product.for_each_batch_host([y, v], |product, [y, v], _| {
            self.system.by_parameters(array(y), array(v), product);
            product.iter_mut().for_each(|slope| *slope = -*slope);
        });
    }
}

impl<S: Reversible<N>, M: Storage, const N: usize> ConstantOpSensAdjoint
    for Equations<'_, S, M, N>
{
    fn sens_transpose_mul_inplace(&self, _t: f64, _v: &M::V, product: &mut M::V) {
        product.fill(0.0);
    }
}

/// The whole forward solve is kept, so that none of it is solved twice. The integrals take no part in error control,
/// unless `$controls` says so.
macro_rules! adjoint {
    ($system:ident, $name:literal, $matrix:ty, $lu:ty, $forward:ident, $backward:ident, $controls:literal) => {{
        let layout = <$matrix>::is_sparse().then(|| Layout::of(&$system));
        let solve = move |task: &crate::Task, weights: &[f64]| {
            let mut problem =
                problem::<S, $matrix, N>($system, *array(task.initial), layout.as_ref(), task)?;
            let context = problem.context().clone();
            // The default is the states' own `atol`, which costs more steps than it gains digits.
            problem.adjoint_atol = Some(Vector::from_element(
                N,
                task.rtol * weights.iter().fold(0.0, |most, w| w.abs().max(most)),
                context.clone(),
            ));
            // By default it gives up in the layer at which POLLU's adjoint starts.
            problem.ode_options.min_timestep = 0.0;
            let tolerances = Vector::from_element(S::PARAMETERS, task.atol, context);
            (problem.param_rtol, problem.param_atol) =
                ($controls.then_some(task.rtol), $controls.then_some(tolerances));
            let mut forward = problem.$forward::<$lu>().ok()?;
            let (path, mut ends, _) =
                forward.solve_dense_with_checkpointing(&[task.end], Some(MAX_STEPS)).ok()?;
            weights.iter().enumerate().for_each(|(i, &weight)| ends.set_index(i, 0, weight));
            let backward = problem.$backward::<$lu, _>(path, Some(forward), Some(1)).ok()?;
            let (state, _) = backward.solve_adjoint_backwards_pass(&[task.end], &[&ends]).ok()?;
            Some((0..S::PARAMETERS).map(|i| state.as_ref().sg.get_index(i)).collect())
        };
        Adjoint { method: $name, solve: Box::new(solve) }
    }};
}

macro_rules! adjoints {
    ($name:ident, $matrix:ty, $lu:ty) => {
        pub(crate) fn $name<S: Reversible<N>, const N: usize>(system: S) -> Vec<Adjoint> {
            vec![
                adjoint!(system, "BDF", $matrix, $lu, bdf, bdf_solver_adjoint, false),
                adjoint!(
                    system,
                    "BDF, integrals controlled",
                    $matrix,
                    $lu,
                    bdf,
                    bdf_solver_adjoint,
                    true
                ),
                adjoint!(
                    system,
                    "ESDIRK34",
                    $matrix,
                    $lu,
                    esdirk34,
                    esdirk34_solver_adjoint,
                    false
                ),
            ]
        }
    };
}

adjoints!(dense_adjoints, Dense, NalgebraLU<f64>);
adjoints!(sparse_adjoints, Sparse, FaerSparseLU<f64>);
