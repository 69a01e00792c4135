//! `differential-equations`, with the state in a fixed-size array and nothing stored.

use crate::{MAX_STEPS, Solver, System};
use differential_equations::ode::{OrdinaryNumericalMethod, solve_ode};
use differential_equations::prelude::*;

/// Its BDF fails at tight tolerances with the first step that it chooses itself.
const BDF_FIRST_STEP: f64 = 1e-6;

pub(crate) struct Equations<S>(pub S);

impl<S: System<N>, const N: usize> ODE<f64, [f64; N]> for Equations<S> {
    #[inline]
    fn diff(&self, t: f64, y: &[f64; N], dy: &mut [f64; N]) {
        self.0.rhs(t, y, dy);
    }

    #[inline]
    fn jacobian(&self, _t: f64, y: &[f64; N], matrix: &mut Matrix<f64>) {
        self.0.jacobian(y, |row, column, value| matrix[(row, column)] = value);
    }
}

pub(super) struct Discard;

impl<const N: usize> Solout<f64, [f64; N]> for Discard {
    #[inline]
    fn solout<I: Interpolation<f64, [f64; N]> + ?Sized>(
        &mut self,
        _t: f64,
        _previous_t: f64,
        _y: &[f64; N],
        _previous_y: &[f64; N],
        _interpolator: &mut I,
        _solution: &mut Solution<f64, [f64; N]>,
    ) -> ControlFlag<f64, [f64; N]> {
        ControlFlag::Continue
    }
}

fn solver<S, M, const N: usize>(
    name: &'static str,
    method: impl Fn(f64, f64) -> M + 'static,
) -> Solver<S>
where
    S: System<N>,
    M: OrdinaryNumericalMethod<f64, [f64; N]> + Interpolation<f64, [f64; N]>,
{
    Solver::new("differential-equations", name, move |system: &S, initial, task| {
        let mut method = method(task.rtol, task.atol);
        solve_ode(&mut method, &Equations(*system), 0.0, task.end, &initial, &mut Discard).ok()?;
        Some(*method.y())
    })
}

/// The builders share their options but no trait.
macro_rules! scalar_tolerances {
    ($method:expr) => {
        |rtol, atol| $method.rtol(rtol).atol(atol).max_steps(MAX_STEPS)
    };
}

/// Of each Verner pair, the variant with the fewest interpolation stages: they are always computed.
pub(super) fn explicit<S: System<N>, const N: usize>() -> Vec<Solver<S>> {
    vec![
        solver("DOP853", scalar_tolerances!(ExplicitRungeKutta::dop853())),
        solver("DOPRI5", scalar_tolerances!(ExplicitRungeKutta::dopri5())),
        solver("Cash-Karp", scalar_tolerances!(ExplicitRungeKutta::cash_karp())),
        solver("Verner 6", scalar_tolerances!(ExplicitRungeKutta::rkv655e())),
        solver("Verner 7", scalar_tolerances!(ExplicitRungeKutta::rkv766e())),
        solver("Verner 8", scalar_tolerances!(ExplicitRungeKutta::rkv877e())),
        solver("Verner 9", scalar_tolerances!(ExplicitRungeKutta::rkv988e())),
    ]
}

pub(super) fn implicit<S: System<N>, const N: usize>() -> Vec<Solver<S>> {
    vec![
        // Radau rescales a scalar tolerance once for every state, and so loses accuracy.
        solver("Radau", |rtol, atol| {
            ImplicitRungeKutta::radau5().rtol([rtol; N]).atol([atol; N]).max_steps(MAX_STEPS)
        }),
        solver(
            "BDF",
            scalar_tolerances!(BackwardDifferentiationFormula::adaptive().h0(BDF_FIRST_STEP)),
        ),
        solver("Kvaerno 5", scalar_tolerances!(DiagonallyImplicitRungeKutta::kvaerno745())),
    ]
}
