//! `diffsol`, through its equation traits, which take the Jacobian as a matrix. Its builder's
//! closures would assemble one from a product per column.

mod adjoint;

pub(crate) use adjoint::{dense_adjoints, sparse_adjoints};

use super::{array, array_mut};
use crate::{MAX_STEPS, Solver, System, Task};
use diffsol::matrix::sparsity::MatrixSparsity;
use diffsol::{
    ConstantOp, FaerSparseLU, FaerSparseMat, Matrix, NalgebraLU, NalgebraMat, NonLinearOp,
    NonLinearOpJacobian, OdeBuilder, OdeEquations, OdeEquationsRef, OdeSolverMethod,
    OdeSolverProblem, Op, UnitCallable, Vector,
};

type Dense = NalgebraMat<f64>;
type Sparse = FaerSparseMat<f64>;

/// A matrix whose values can be written in place.
trait Storage: Matrix<T = f64> {
    fn values(&mut self) -> &mut [f64];
}

impl Storage for Dense {
    #[inline]
    fn values(&mut self) -> &mut [f64] {
        self.inner_mut().as_mut_slice()
    }
}

impl Storage for Sparse {
    #[inline]
    fn values(&mut self) -> &mut [f64] {
        self.inner_mut()[0].val_mut()
    }
}

/// The non-zeros of a sparse Jacobian.
struct Layout {
    positions: Vec<(usize, usize)>,
    /// Where each stands in compressed-column order.
    slots: Vec<usize>,
    /// The same in the transposed matrix.
    transposed_slots: Vec<usize>,
}

impl Layout {
    fn of<S: System<N>, const N: usize>(system: &S) -> Self {
        let mut positions = Vec::new();
        system.jacobian(&[1.0; N], |row, column, _| positions.push((row, column)));
        let slots = |key: fn((usize, usize)) -> (usize, usize)| {
            let mut order: Vec<usize> = (0..positions.len()).collect();
            order.sort_by_key(|&entry| key(positions[entry]));
            let mut slots = vec![0; order.len()];
            order.into_iter().enumerate().for_each(|(slot, entry)| slots[entry] = slot);
            slots
        };
        Self {
            slots: slots(|(row, column)| (column, row)),
            transposed_slots: slots(|it| it),
            positions,
        }
    }
}

struct Equations<'a, S, M: Matrix, const N: usize> {
    system: S,
    initial: [f64; N],
    layout: Option<&'a Layout>,
    context: M::C,
}

impl<S: System<N>, M: Storage, const N: usize> Op for Equations<'_, S, M, N> {
    type T = f64;
    type V = M::V;
    type M = M;
    type C = M::C;

    fn context(&self) -> &M::C {
        &self.context
    }

    fn nstates(&self) -> usize {
        N
    }

    fn nout(&self) -> usize {
        N
    }

    fn nparams(&self) -> usize {
        S::PARAMETERS
    }
}

impl<S: System<N>, M: Storage, const N: usize> NonLinearOp for Equations<'_, S, M, N> {
    #[inline]
    fn call_inplace(&self, y: &M::V, t: f64, dy: &mut M::V) {
        dy.for_each_batch_host([y], |dy, [y], _| self.system.rhs(t, array(y), array_mut(dy)));
    }
}

impl<S: System<N>, M: Storage, const N: usize> NonLinearOpJacobian for Equations<'_, S, M, N> {
    fn jac_mul_inplace(&self, y: &M::V, _t: f64, v: &M::V, product: &mut M::V) {
        product.for_each_batch_host([y, v], |product, [y, v], _| {
            product.fill(0.0);
            self.system.jacobian(array(y), |row, column, value| product[row] += value * v[column]);
        });
    }

    fn jacobian_inplace(&self, y: &M::V, _t: f64, matrix: &mut M) {
        let y = std::array::from_fn(|i| y.get_index(i));
        let values = matrix.values();
        if let Some(layout) = self.layout {
            let mut entry = 0;
            self.system.jacobian(&y, |_, _, value| {
                values[layout.slots[entry]] = value;
                entry += 1;
            });
        } else {
            self.system.jacobian(&y, |row, column, value| values[column * N + row] = value);
        }
    }

    fn jacobian_sparsity(&self) -> Option<M::Sparsity> {
        M::Sparsity::try_from_indices(N, N, self.layout?.positions.clone()).ok()
    }
}

impl<S: System<N>, M: Storage, const N: usize> ConstantOp for Equations<'_, S, M, N> {
    fn call_inplace(&self, _t: f64, y: &mut M::V) {
        y.for_each_batch_host([], |y, [], _| y.copy_from_slice(&self.initial));
    }
}

impl<'a, S: System<N>, M: Storage, const N: usize> OdeEquationsRef<'a> for Equations<'_, S, M, N> {
    type Rhs = &'a Self;
    type Init = &'a Self;
    type Mass = UnitCallable<M>;
    type Root = UnitCallable<M>;
    type Out = UnitCallable<M>;
    type Reset = UnitCallable<M>;
}

impl<S: System<N>, M: Storage, const N: usize> OdeEquations for Equations<'_, S, M, N> {
    fn rhs(&self) -> &Self {
        self
    }

    fn init(&self) -> &Self {
        self
    }

    fn mass(&self) -> Option<UnitCallable<M>> {
        None
    }

    fn set_params(&mut self, _parameters: &M::V) {}

    fn get_params(&self, _parameters: &mut M::V) {}
}

fn problem<'a, S: System<N>, M: Storage, const N: usize>(
    system: S,
    initial: [f64; N],
    layout: Option<&'a Layout>,
    task: &Task,
) -> Option<OdeSolverProblem<Equations<'a, S, M, N>>> {
    let equations = Equations { system, initial, layout, context: M::C::default() };
    let builder =
        OdeBuilder::<M>::new().rtol(task.rtol).atol([task.atol]).p(vec![0.0; S::PARAMETERS]);
    let mut problem = builder.build_from_eqn(equations).ok()?;
    // By default these limits, which count over the whole solve, end long runs that are sound.
    problem.ode_options.max_number_timesteps = MAX_STEPS;
    problem.ode_options.max_nonlinear_solver_failures = MAX_STEPS;
    Some(problem)
}

/// Steps by hand, which stores nothing.
pub(super) fn integrate<'a, E: OdeEquations<T = f64> + 'a, const N: usize>(
    mut solver: impl OdeSolverMethod<'a, E>,
    end: f64,
) -> Option<[f64; N]> {
    solver.set_stop_time(end).ok()?;
    for _ in 0..MAX_STEPS {
        if let diffsol::OdeSolverStopReason::TstopReached = solver.step().ok()? {
            return Some(std::array::from_fn(|i| solver.state().y.get_index(i)));
        }
    }
    None
}

/// The methods are constructors of different types.
macro_rules! solver {
    ($name:literal, $matrix:ty, $($method:tt)+) => {{
        let mut layout = None;
        Solver::new("diffsol", $name, move |system: &S, initial: [f64; N], task| {
            if layout.is_none() && <$matrix>::is_sparse() {
                layout = Some(Layout::of(system));
            }
            let problem = problem::<S, $matrix, N>(*system, initial, layout.as_ref(), task)?;
            integrate(problem.$($method)+().ok()?, task.end)
        })
    }};
}

pub(super) fn explicit<S: System<N>, const N: usize>() -> Solver<S> {
    solver!("Tsit5", Dense, tsit45)
}

pub(super) fn dense<S: System<N>, const N: usize>() -> Vec<Solver<S>> {
    vec![
        solver!("BDF", Dense, bdf::<NalgebraLU<f64>>),
        solver!("ESDIRK34", Dense, esdirk34::<NalgebraLU<f64>>),
        solver!("TR-BDF2", Dense, tr_bdf2::<NalgebraLU<f64>>),
    ]
}

pub(crate) fn sparse<S: System<N>, const N: usize>() -> Vec<Solver<S>> {
    vec![
        solver!("BDF", Sparse, bdf::<FaerSparseLU<f64>>),
        solver!("ESDIRK34", Sparse, esdirk34::<FaerSparseLU<f64>>),
        solver!("TR-BDF2", Sparse, tr_bdf2::<FaerSparseLU<f64>>),
    ]
}
