//! Steady states with given conserved totals.
//!
//! Rounding in fast reactions leaks the totals while the solution is followed. With one equation replaced by each
//! conservation law the steady state is isolated, and Newton's method finds it with its totals exact.

use super::SteadyErrorKind;
use super::scales::{LOOSEST_RTOL, Scales};
use super::vector::{along, scattered};
use crate::driver::Options;
use crate::model::{Flat, Model, State, Total, Variable, evaluate};
use alloc::vec::Vec;
use nalgebra::{DMatrix, DVector};

const MAX_ITERATIONS: usize = 100;
/// The iteration ends with a correction of this many tolerances.
const TARGET: f64 = 1e-2;
/// A relative change that is far above any tolerance.
const DISPLACEMENT: f64 = 1e-2;
/// A total that is off by less than this fraction of its terms has not leaked.
const ROUNDING: f64 = 1e-14;

/// The matrices here are dense, so in a larger model a leak can only be reported.
const MAX_STATES: usize = 2000;

/// Gives `state`, the result of a search or its nearest miss, the totals of `guess`. Returns the failure that is left.
pub fn restore<M: Model>(
    model: &M,
    t: f64,
    options: &Options,
    (guess, state): (&M::State, &mut M::State),
    failure: Option<SteadyErrorKind>,
) -> Option<SteadyErrorKind> {
    let (totals, variables) = (model.conserved_totals(), model.states());
    let (guess, y) = (guess.to_values(), state.to_values());
    let is_invalid =
        failure.as_ref().is_some_and(|it| !matches!(it, SteadyErrorKind::NotFound { .. }));
    if totals.is_empty() || is_invalid {
        return failure;
    }
    let leaks = totals.iter().map(|total| (leak(total, &guess, &y), total));
    let (leak, worst) = leaks.max_by(|x, y| x.0.total_cmp(&y.0))?;
    if failure.is_none() && leak <= ROUNDING {
        return None;
    }

    let discrete = evaluate::discrete_positions(model);
    let mut trial = state.clone();
    let mut linearise = |y: &[f64]| {
        Flat::read(&mut trial, y);
        let mut f = evaluate::rhs(model, t, &trial).to_vector();
        let mut jacobian = evaluate::jacobian(model, t, &trial);
        // The equation of a discrete variable is that it keeps its value.
        for &i in &discrete {
            jacobian = jacobian.insert_row(i, 0.0).insert_column(i, 0.0);
            (f[i], jacobian[(i, i)]) = (y[i] - guess[i], 1.0);
        }
        (f, jacobian)
    };
    let scales = &mut Scales::new(options, &variables, 0, &guess);
    if y.len() <= MAX_STATES
        && let Some(mut root) = Laws::new(&totals, &guess).isolated_root(&y, scales, &mut linearise)
    {
        // A state that the search has left on its floor stays there.
        root.iter_mut().zip(&y).filter(|it| *it.1 >= 0.0).for_each(|(x, _)| *x = x.max(0.0));
        Flat::read(state, &root);
        return None;
    }
    // A floor adds to a total whatever a rate law would have taken below it.
    let is_lost = leak > LOOSEST_RTOL && options.non_negative.is_empty();
    failure.or_else(|| {
        let first = worst.weights().next()?.0;
        let state = Variable::name_at(&variables, first);
        is_lost.then_some(SteadyErrorKind::NotFound { state, residual: leak })
    })
}

/// How much of a total has been lost or gained between `guess` and `y`, as a fraction of its terms.
#[inline]
fn leak(total: &Total, guess: &[f64], y: &[f64]) -> f64 {
    let change: f64 = total.weights().map(|(i, weight)| weight * (y[i] - guess[i])).sum();
    let size: f64 = total.weights().map(|(i, weight)| (weight * guess[i]).abs()).sum();
    let largest =
        || guess.iter().chain(y).fold(f64::MIN_POSITIVE, |largest, y| y.abs().max(largest));
    change.abs() / if size > 0.0 { size } else { largest() }
}

/// The right-hand side and its Jacobian.
type Linearised = (DVector<f64>, DMatrix<f64>);

/// The conservation laws, as the rows of a matrix over the states, with the values that they have to keep.
struct Laws {
    weights: DMatrix<f64>,
    values: DVector<f64>,
}

impl Laws {
    #[inline]
    fn new(totals: &[Total], guess: &[f64]) -> Self {
        let mut weights = DMatrix::zeros(totals.len(), guess.len());
        for (law, total) in totals.iter().enumerate() {
            total.weights().for_each(|(i, weight)| weights[(law, i)] = weight);
        }
        Self { values: &weights * DVector::from_column_slice(guess), weights }
    }

    /// The equation that each law replaces. It is the one with the largest terms, and so with the most rounding.
    #[inline]
    fn replaced_rows(&self, jacobian: &DMatrix<f64>, y: &DVector<f64>) -> Vec<usize> {
        let (fluxes, mut weights) = (jacobian.abs() * y.abs(), self.weights.clone());
        let mut rows = Vec::new();
        for law in 0..weights.nrows() {
            let own = weights.row(law).into_owned();
            let held = (0..own.len()).filter(|&i| own[i].abs() > 1e3 * ROUNDING * own.amax());
            let size = |i: &usize| (own[*i] * fluxes[*i]).abs();
            let row = held.max_by(|i, j| size(i).total_cmp(&size(j))).unwrap_or(0);
            for later in law + 1..weights.nrows() {
                let reduced = weights.row(later) - &own * (weights[(later, row)] / own[row]);
                weights.set_row(later, &reduced);
            }
            rows.push(row);
        }
        rows
    }

    /// The same as [`Self::root`], if the iteration also returns there after a displacement. Otherwise something else is
    /// conserved too, and the root is an arbitrary one.
    #[inline]
    fn isolated_root(
        &self,
        start: &[f64],
        scales: &mut Scales,
        linearise: &mut dyn FnMut(&[f64]) -> Linearised,
    ) -> Option<Vec<f64>> {
        let root = self.root(start, scales, linearise)?;
        let sizes: Vec<f64> = root.iter().map(|y| DISPLACEMENT * y.abs()).collect();
        let again =
            self.root(&along(&root, 1.0, &scattered(&sizes, 1.0, 2.0, 4)), scales, linearise)?;
        let returns = |i: usize| (again[i] - root[i]).abs() <= scales.tolerance(i, root[i]);
        (0..root.len()).all(returns).then_some(root)
    }

    /// The steady state near `start` that has the totals, and no negative state that is not so there.
    #[inline]
    fn root(
        &self,
        start: &[f64],
        scales: &mut Scales,
        linearise: &mut dyn FnMut(&[f64]) -> Linearised,
    ) -> Option<Vec<f64>> {
        let mut y = DVector::from_column_slice(start);
        scales.note(start);
        for _ in 0..MAX_ITERATIONS {
            let (mut f, mut matrix) = linearise(y.as_slice());
            let misses = &self.weights * &y - &self.values;
            for (law, row) in self.replaced_rows(&matrix, &y).into_iter().enumerate() {
                matrix.set_row(row, &self.weights.row(law));
                f[row] = misses[law];
            }
            for (mut row, f) in matrix.row_iter_mut().zip(&mut f) {
                let size = row.amax();
                row /= size;
                *f /= size;
            }
            let correction = matrix.lu().solve(&f).filter(|it| it.iter().all(|x| x.is_finite()))?;
            y -= &correction;
            let tolerance = |i: usize| scales.tolerance(i, y[i]);
            if (0..y.len()).all(|i| correction[i].abs() <= TARGET * tolerance(i)) {
                let keeps_sign = |i: usize| y[i] >= -tolerance(i) || start[i] < -tolerance(i);
                return (0..y.len()).all(keeps_sign).then(|| y.as_slice().to_vec());
            }
        }
        None
    }
}
