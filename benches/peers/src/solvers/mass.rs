//! The peers' methods for `M y' = f(t, y)`. CVODE and `ode_solvers` have none.

use super::differential_equations::Discard;
use super::ivp::Latest;
use super::{array, array_mut};
use crate::{MAX_STEPS, Solver, System};
use differential_equations::dae::{AlgebraicNumericalMethod, DAE, solve_dae};
use differential_equations::prelude::ImplicitRungeKutta;
use diffsol::{NalgebraLU, NalgebraMat, OdeBuilder};
use ivp::methods::{RADAU, Tolerance};
use ivp::prelude::FirstOrderSystem;

/// A system with a constant mass matrix.
pub(crate) trait MassSystem<const N: usize>: System<N> {
    /// How many states have index 2, and how many index 3. They come last, in that order.
    const HIGHER_INDEX: [usize; 2] = [0, 0];

    /// Passes each entry of the mass matrix to `set(row, column, value)`.
    fn mass(&self, set: impl FnMut(usize, usize, f64));

    /// The same for the Jacobian.
    fn slopes(&self, t: f64, y: &[f64; N], set: impl FnMut(usize, usize, f64));
}

struct Equations<S, const N: usize>(S);

impl<S: MassSystem<N>, const N: usize> FirstOrderSystem for Equations<S, N> {
    #[inline]
    fn derivative(&self, t: f64, y: &[f64], dy: &mut [f64]) {
        self.0.rhs(t, array(y), array_mut(dy));
    }

    #[inline]
    fn jac(&self, t: f64, y: &[f64], matrix: &mut ivp::prelude::Matrix) {
        self.0.slopes(t, array(y), |row, column, value| matrix[(row, column)] = value);
    }

    fn mass(&self, matrix: &mut ivp::prelude::Matrix) {
        self.0.mass(|row, column, value| matrix[(row, column)] = value);
    }
}

impl<S: MassSystem<N>, const N: usize> DAE<f64, [f64; N]> for Equations<S, N> {
    #[inline]
    fn diff(&self, t: f64, y: &[f64; N], dy: &mut [f64; N]) {
        self.0.rhs(t, y, dy);
    }

    fn mass(&self, matrix: &mut differential_equations::prelude::Matrix<f64>) {
        self.0.mass(|row, column, value| matrix[(row, column)] = value);
    }

    #[inline]
    fn jacobian(
        &self,
        t: f64,
        y: &[f64; N],
        matrix: &mut differential_equations::prelude::Matrix<f64>,
    ) {
        self.0.slopes(t, y, |row, column, value| matrix[(row, column)] = value);
    }
}

/// The two Radau codes, which are told the index of each state.
pub(crate) fn radau<S: MassSystem<N>, const N: usize>() -> Vec<Solver<S>> {
    let [second, third] = S::HIGHER_INDEX;
    let of_ivp = Solver::new("ivp", "Radau", move |system: &S, initial: [f64; N], task| {
        let [rtol, atol] = [task.rtol, task.atol].map(|it| Tolerance::from([it; N]));
        let builder = RADAU::builder().dense_output(false).max_steps(MAX_STEPS);
        let solver = builder.nind2(second).nind3(third).build();
        let (equations, mut latest) = (Equations(*system), Latest(initial));
        let result =
            solver.solve(&equations, 0.0, &initial, task.end, rtol, atol, Some(&mut latest));
        result.ok()?.is_ok().then_some(latest.0)
    });
    let other = Solver::new(
        "differential-equations",
        "Radau",
        move |system: &S, initial: [f64; N], task| {
            let method = ImplicitRungeKutta::radau5().rtol([task.rtol; N]).atol([task.atol; N]);
            let method = method
                .index2_equations(Vec::from_iter(N - third - second..N - third))
                .index3_equations(Vec::from_iter(N - third..N));
            let mut method = method.max_steps(MAX_STEPS);
            solve_dae(&mut method, &Equations(*system), 0.0, task.end, &initial, &mut Discard)
                .ok()?;
            Some(*method.y())
        },
    );
    vec![of_ivp, other]
}

/// The methods are constructors of different types.
macro_rules! of_diffsol {
    ($name:literal, $method:ident) => {
        Solver::new("diffsol", $name, |system: &S, initial: [f64; N], task| {
            let rhs =
                |y: &[f64], _: &[f64], t, dy: &mut [f64]| system.rhs(t, array(y), array_mut(dy));
            let product = |y: &[f64], _: &[f64], t, v: &[f64], out: &mut [f64]| {
                out.fill(0.0);
                system.slopes(t, array(y), |row, column, value| out[row] += value * v[column]);
            };
            let mass = |v: &[f64], _: &[f64], _, beta: f64, out: &mut [f64]| {
                out.iter_mut().for_each(|out| *out *= beta);
                system.mass(|row, column, value| out[row] += value * v[column]);
            };
            let builder = OdeBuilder::<NalgebraMat<f64>>::new().rtol(task.rtol).atol([task.atol]);
            let builder = builder.rhs_implicit(rhs, product).mass(mass);
            let mut problem =
                builder.init(|_, _, y| y.copy_from_slice(&initial), N).build().ok()?;
            problem.ode_options.max_number_timesteps = MAX_STEPS;
            problem.ode_options.max_nonlinear_solver_failures = MAX_STEPS;
            super::diffsol::integrate(problem.$method::<NalgebraLU<f64>>().ok()?, task.end)
        })
    };
}

/// All methods for a system of index 1.
pub(crate) fn index_one<S: MassSystem<N>, const N: usize>() -> Vec<Solver<S>> {
    let mut all = radau();
    all.extend([of_diffsol!("BDF", bdf), of_diffsol!("ESDIRK34", esdirk34)]);
    all
}
