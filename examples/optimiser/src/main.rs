//! Finds where a rod was heated from its later temperatures, by argmin's L-BFGS with a penalty on roughness.

use argmin::core::{CostFunction, Error, Executor, Gradient, State as _};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use ode_runtime::fit::SumOfSquares;
use ode_runtime::prelude::*;

ode_system! {
    /// A rod with cold ends and a source of heat in each cell.
    struct Rod;
    param n: usize = 40;
    param source[n] = 0 for i in 0..n;
    state u[n] = 0 for i in 0..n;
    let left[i] = if i > 0 { u[i-1] } else { 0 } for i in 0..n;
    let right[i] = if i < n - 1 { u[i+1] } else { 0 } for i in 0..n;
    du[i]/dt = 10*(left[i] - 2*u[i] + right[i]) + source[i] for i in 0..n;
}

const PENALTY: f64 = 1e-3;

struct Problem<'a>(SumOfSquares<'a, Rod>);

impl CostFunction for Problem<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
        let roughness: f64 = x.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
        Ok(self.0.value(x)? + PENALTY * roughness)
    }
}

impl Gradient for Problem<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Error> {
        let mut slopes = self.0.gradient(x)?.as_slice().to_vec();
        for (i, pair) in x.windows(2).enumerate() {
            slopes[i] -= 2.0 * PENALTY * (pair[1] - pair[0]);
            slopes[i + 1] += 2.0 * PENALTY * (pair[1] - pair[0]);
        }
        Ok(slopes)
    }
}

fn main() -> Result<(), Error> {
    let guess = Rod::default();
    let source = (0..guess.n).map(|i| (-((i as f64 - 14.0) / 6.0).powi(2)).exp()).collect();
    let truth = Rod { source, ..guess.clone() };
    let measured = truth.solve(truth.initial_state(), 0.0..1.0)?.last().u;

    let mut run = Experiment::new(&guess, guess.initial_state(), 0.0..1.0);
    for i in (0..guess.n).step_by(3) {
        run = run.measure(&format!("u[{i}]"), [1.0], [measured[i]]);
    }
    let objective = Fit::new(run).estimate(["source"]).sum_of_squares()?;
    let start = objective.start().to_vec();
    let solver = LBFGS::new(MoreThuenteLineSearch::new(), 10).with_tolerance_grad(1e-5)?;
    let result = Executor::new(Problem(objective), solver)
        .configure(|state| state.param(start).max_iters(200))
        .run()?;

    let found = result.state.get_best_param().ok_or(Error::msg("no point was tried"))?;
    println!("{} iterations\ncell  source   found", result.state.get_iter());
    for i in (2..guess.n).step_by(4) {
        println!("{i:4} {:7.3} {:7.3}", truth.source[i], found[i]);
    }
    Ok(())
}
