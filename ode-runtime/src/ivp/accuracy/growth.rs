//! States that the tolerances do not resolve, and that grow.
//!
//! A state near or below its `atol` is noise. That is harmless while it decays, but where the equations of such states
//! are unstable the true ones come back, at a time that depends on digits which were never computed.

use crate::driver::options::LEAST_ATOL;
use crate::ivp::Solution;
use crate::ivp::solution::typed;
use crate::linear::spectrum::eigenvalues;
use crate::model::{Model, State, evaluate};
use crate::number::math;
use alloc::vec::Vec;
use nalgebra::DMatrix;

/// A state below this many times its `atol` is not resolved.
const RESOLVED: f64 = 30.0;
/// The most points at which the growth is measured.
const SAMPLES: usize = 24;
/// For more states than this, only their common growth is measured.
const MAX_BLOCK: usize = 24;
/// The increment of a difference, as a fraction of the state's size.
const INCREMENT: f64 = 1e-7;

/// The states that are not resolved and that grow enough to spoil the `accuracy`, with the time from which they do.
pub fn lost_states<M: Model>(
    model: &M,
    solution: &Solution<M::State>,
    atol: &[f64],
    sizes: &[f64],
    accuracy: f64,
) -> Option<(f64, Vec<usize>)> {
    let discrete = evaluate::discrete_positions(model);
    let can_grow = |&i: &usize| {
        sizes[i] > 0.0 && !M::is_algebraic(model, i) && discrete.binary_search(&i).is_err()
    };
    let candidates: Vec<usize> = (0..sizes.len()).filter(can_grow).collect();
    let noise = |i: usize| RESOLVED * atol[i].max(LEAST_ATOL);
    let (times, rows) = (solution.times(), solution.rows().collect::<Vec<_>>());
    let unresolved = |point: usize| {
        let row = rows[point];
        candidates.iter().copied().filter(move |&i| row[i].abs() < noise(i))
    };
    let points: Vec<usize> =
        (1..times.len()).filter(|&point| unresolved(point).next().is_some()).collect();

    // The logarithm of the most that noise can have grown by.
    let (mut growth, mut since) = (0.0, times[0]);
    for stretch in points.chunks(points.len().div_ceil(SAMPLES).max(1)) {
        let last = stretch[stretch.len() - 1];
        let states: Vec<usize> = unresolved(last).collect();
        let duration: f64 = stretch.iter().map(|&point| times[point] - times[point - 1]).sum();
        let slope = |y: &[f64]| {
            evaluate::rhs(model, times[last], &typed(&solution.template, y)).to_values()
        };
        if growth == 0.0 {
            since = times[stretch[0] - 1];
        }
        growth =
            f64::max(0.0, growth + fastest_growth(&slope, rows[last], &states, sizes, duration));
        let is_spoilt = |&i: &usize| growth > math::ln(accuracy * sizes[i] / noise(i)).max(1.0);
        if states.iter().any(is_spoilt) {
            return Some((since, states));
        }
    }
    None
}

/// The largest real part of an eigenvalue of the Jacobian among the `states`, times `duration`.
#[inline]
fn fastest_growth(
    slope: &dyn Fn(&[f64]) -> Vec<f64>,
    y: &[f64],
    states: &[usize],
    sizes: &[f64],
    duration: f64,
) -> f64 {
    // Noise may be negative, where a concentration's equation need not hold.
    let mut y = y.to_vec();
    states.iter().for_each(|&i| y[i] = y[i].abs());
    let here = slope(&y);
    let response = |moved: &[usize]| {
        let mut y = y.clone();
        moved.iter().for_each(|&i| y[i] += INCREMENT * sizes[i]);
        let there = slope(&y);
        Vec::from_iter(
            states.iter().map(|&i| duration * (there[i] - here[i]) / (INCREMENT * sizes[i])),
        )
    };
    let count = states.len();
    let growth = if count > MAX_BLOCK || count == 1 {
        response(states).iter().sum::<f64>() / count as f64
    } else {
        let columns = states.iter().flat_map(|&i| response(&[i]));
        let matrix = Some(DMatrix::from_iterator(count, count, columns));
        let spectrum = matrix.filter(|it| it.iter().all(|x| x.is_finite())).and_then(eigenvalues);
        spectrum.and_then(|all| all.last().map(|z| z.re)).unwrap_or(0.0)
    };
    if growth.is_finite() { growth } else { 0.0 }
}
