//! Delay equations, which only `differential-equations` solves.

use super::differential_equations::Discard;
use crate::{MAX_STEPS, Solver, Task};
use differential_equations::dde::{DDE, DelayNumericalMethod, solve_dde};
use differential_equations::prelude::*;
use std::marker::PhantomData;

/// One equation with one constant lag, whose history is its initial value.
pub(crate) trait DelaySystem: 'static {
    const LAG: f64;

    fn slope(x: f64, past: f64) -> f64;
}

struct Equation<S>(PhantomData<S>);

impl<S: DelaySystem> DDE<1, f64, [f64; 1]> for Equation<S> {
    #[inline]
    fn diff(&self, _: f64, y: &[f64; 1], past: &[[f64; 1]; 1], dy: &mut [f64; 1]) {
        dy[0] = S::slope(y[0], past[0][0]);
    }

    #[inline]
    fn lags(&self, _: f64, _: &[f64; 1], lags: &mut [f64; 1]) {
        lags[0] = S::LAG;
    }
}

/// The state at the end, if the solve succeeds.
fn run<S, M, H>(mut method: M, history: H, task: &Task) -> Option<f64>
where
    S: DelaySystem,
    H: Fn(f64) -> [f64; 1] + Clone,
    M: DelayNumericalMethod<1, f64, [f64; 1], H> + Interpolation<f64, [f64; 1]>,
{
    let (equation, initial) = (Equation::<S>(PhantomData), history(0.0));
    solve_dde(&mut method, &equation, 0.0, task.end, &initial, history, &mut Discard).ok()?;
    Some(method.y()[0])
}

/// The builders share their options but no trait.
macro_rules! solver {
    ($name:literal, $method:ident) => {
        Solver {
            peer: "differential-equations",
            method: $name,
            solve: Box::new(|_: &S, task: &Task, end: &mut [f64]| {
                let method = ExplicitRungeKutta::$method().rtol(task.rtol).atol(task.atol);
                let (method, initial) =
                    (method.max_steps(MAX_STEPS).max_delay(S::LAG), task.initial[0]);
                run::<S, _, _>(method, move |_| [initial], task).map(|x| end[0] = x).is_some()
            }),
        }
    };
}

pub(crate) fn explicit<S: DelaySystem>() -> Vec<Solver<S>> {
    vec![
        solver!("DOP853", dop853),
        solver!("DOPRI5", dopri5),
        solver!("Verner 6", rkv655e),
        solver!("Verner 7", rkv766e),
        solver!("Verner 8", rkv877e),
        solver!("Verner 9", rkv988e),
    ]
}
