//! Dense output for methods that bring none of their own.
//!
//! The cubic through both ends serves up to order 4. Beyond that it is bootstrapped, an idea of
//! Enright, Jackson, Nørsett and Thomsen (ACM Trans. Math. Software 12 (1986) 193-218): slopes
//! evaluated on one polynomial integrate to a polynomial that is better by one order.

use super::problem::Problem;
use super::stepper::Step;
use super::vector::grow;
use crate::number::math;
use alloc::vec::Vec;

/// The most nodes of one polynomial.
const MOST_NODES: usize = 16;
/// A round that changes the polynomial by less than this, in squared tolerances, is the last.
const SETTLED: f64 = 0.1;

/// Appends the interpolant through both ends of a step with the given slopes there, accurate enough
/// for a method of order `order`: its error shrinks like `h^order`.
#[inline]
pub fn interpolant(
    p: &mut dyn Problem,
    step: &Step<'_>,
    y_new: &[f64],
    slopes: [&[f64]; 2],
    order: usize,
    out: &mut Vec<f64>,
) {
    let (n, start) = (y_new.len(), out.len());
    let rows = grow(out, 3 * n);
    for i in 0..n {
        let (rise, start, end) =
            (y_new[i] - step.y[i], step.h * slopes[0][i], step.h * slopes[1][i]);
        rows[i] = start;
        rows[n + i] = 3.0 * rise - 2.0 * start - end;
        rows[2 * n + i] = start + end - 2.0 * rise;
    }
    for degree in 4..order.min(MOST_NODES + 1) {
        // The room past the old polynomial holds the new one, and then a state.
        grow(out, (degree + 1) * n);
        let (old, rest) = out[start..].split_at_mut((degree - 1) * n);
        let (new, point) = rest.split_at_mut(degree * n);
        improve(p, step, y_new, slopes, old, new, point);
        let change_sq = step.control.reduce(crate::number::Plain, n, |i| {
            let size = step.y[i].abs().max(y_new[i].abs());
            let apart = |theta| (rise_at(new, n, i, theta) - rise_at(old, n, i, theta)).abs();
            let change = apart(0.25).max(apart(0.5)).max(apart(0.75));
            let relative = change / (step.control.atol[i] + step.control.rtol[i] * size);
            relative * relative
        });
        out.drain(start..start + (degree - 1) * n);
        out.truncate(start + degree * n);
        if !step.control.fixed && change_sq <= SETTLED {
            break;
        }
    }
}

/// Writes the polynomial whose slopes are those that the equations give along `old`.
#[inline]
fn improve(
    p: &mut dyn Problem,
    step: &Step<'_>,
    y_new: &[f64],
    slopes: [&[f64]; 2],
    old: &[f64],
    new: &mut [f64],
    point: &mut [f64],
) {
    let (n, count) = (y_new.len(), new.len() / y_new.len());
    let nodes = &lobatto(count)[..count];
    for (j, row) in new.chunks_exact_mut(n).enumerate() {
        if j == 0 || j == count - 1 {
            row.copy_from_slice(slopes[j.min(1)]);
        } else {
            (0..n).for_each(|i| point[i] = step.y[i] + rise_at(old, n, i, nodes[j]));
            p.rhs(step.time(nodes[j]), point, row);
        }
    }
    fit(nodes, new);
    for (power, row) in new.chunks_exact_mut(n).enumerate() {
        row.iter_mut().for_each(|value| *value *= step.h / (power + 1) as f64);
    }
    // What is missing at the end is spread by a cubic that leaves both end slopes alone.
    for i in 0..n {
        let missing = (y_new[i] - step.y[i]) - rise_at(new, n, i, 1.0);
        new[n + i] += 3.0 * missing;
        new[2 * n + i] -= 2.0 * missing;
    }
}

/// State `i` of `θ c1 + θ² c2 + …`, whose vectors have the length `n`.
#[inline]
pub fn rise_at(rows: &[f64], n: usize, i: usize, theta: f64) -> f64 {
    rows.rchunks_exact(n).fold(0.0, |sum, row| (sum + row[i]) * theta)
}

/// The first `count` are the Chebyshev-Lobatto points of [0, 1].
#[inline]
pub fn lobatto(count: usize) -> [f64; MOST_NODES] {
    let angle = core::f64::consts::PI / (count - 1) as f64;
    core::array::from_fn(|j| 0.5 - 0.5 * math::cos(angle * j as f64))
}

/// Turns one vector for each node into the coefficients `c0, c1, …` of the polynomial through them
/// (Björck and Pereyra, Math. Comp. 24 (1970) 893-903).
#[inline]
pub fn fit(nodes: &[f64], rows: &mut [f64]) {
    let (count, n) = (nodes.len(), rows.len() / nodes.len());
    for level in 1..count {
        for j in (level..count).rev() {
            let gap = nodes[j] - nodes[j - level];
            (j * n..(j + 1) * n).for_each(|at| rows[at] = (rows[at] - rows[at - n]) / gap);
        }
    }
    for level in (0..count - 1).rev() {
        (level * n..(count - 1) * n).for_each(|at| rows[at] -= nodes[level] * rows[at + n]);
    }
}
