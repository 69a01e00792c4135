//! What the terms of a series give: the length of a step, and the state at its end.

use crate::number::{Quick, RECIPROCALS, Scalar, Size, all_finite};
use crate::step::control::Control;
use crate::step::series::Request;

/// The logarithm of the share that the last terms may take of the tolerance, and of the first term. It leaves room
/// for the check of the defect, which counts a term about half as many times as its order.
const SHARE: f64 = -3.0;
/// The logarithm of the most that a step grows at once, as with the other methods.
const GROW: f64 = 3.3;

/// The step that the terms of a series allow.
pub struct Length {
    /// Its logarithm to base 2, in the unit of the series.
    pub log: f64,
    pub is_finite: bool,
    /// The solution moves by less than its tolerance. The step is then as long as the series converges.
    pub has_died_away: bool,
}

impl Length {
    /// The length for a series whose states have these reciprocal tolerances.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn of<A: Scalar, N: Size>(
        a: A,
        control: &Control<'_>,
        series: &Request<'_>,
        weights: &[f64],
    ) -> Self {
        let (n, order) = (N::known(weights.len()), series.order);
        let row = |power: usize| &series.states[power * n..][..n];
        // At the lowest orders the term before the last is no error, but the solution itself.
        let before = if order > 3 { order - 1 } else { order };
        let first_sq = control.norm_sq::<A, N>(a, row(1), weights);
        let before_sq = control.norm_sq::<A, N>(a, row(before), weights);
        let last_sq = control.norm_sq::<A, N>(a, row(order), weights);

        let within_tolerance = a.min(
            log_within_tolerance(a, control, series.unit, before, before_sq),
            log_within_tolerance(a, control, series.unit, order, last_sq),
        );
        // Terms that are all far below the tolerance say nothing of whether the series converges.
        let exponent = RECIPROCALS[order - 1];
        let allowed = a.mul_add(a.quick_log2(first_sq), 0.5, SHARE) * exponent;
        let falling = a.mul_add(a.quick_log2(last_sq), -0.5 * exponent, allowed);
        let longest = if first_sq > 0.0 && last_sq > 0.0 { a.min(falling, GROW) } else { GROW };
        let log = a.min(within_tolerance, longest);
        let is_finite = match control.fixed {
            true => all_finite(row(order)),
            false => before_sq + last_sq < f64::INFINITY,
        };
        Self { log, is_finite, has_died_away: log == falling }
    }
}

/// The logarithm of the length at which the term of this power, with this squared norm, takes its share.
#[inline(always)]
fn log_within_tolerance<A: Scalar>(
    a: A,
    control: &Control<'_>,
    unit: f64,
    power: usize,
    norm_sq: f64,
) -> f64 {
    let exponent = RECIPROCALS[power - usize::from(control.per_unit_step)];
    a.mul_add(a.quick_log2(control.per_step(a, norm_sq, unit)), -0.5 * exponent, SHARE * exponent)
}

/// Writes the sum at `theta` of the series with these rows, and `theta` times its derivative.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn sum<A: Scalar, N: Size>(
    a: A,
    rows: &[f64],
    theta: f64,
    y_new: &mut [f64],
    rise: &mut [f64],
) {
    let (n, mut at) = (N::known(y_new.len()), 0);
    let (y, rows) = rows.split_at(n);
    while at + 4 <= n {
        at += sum_block::<A, 4>(a, rows, theta, at, y, y_new, rise);
    }
    match N::FIXED {
        Some(_) if n % 4 == 3 => at += sum_block::<A, 3>(a, rows, theta, at, y, y_new, rise),
        Some(_) if n % 4 == 2 => at += sum_block::<A, 2>(a, rows, theta, at, y, y_new, rise),
        _ => {}
    }
    while at < n {
        at += sum_block::<A, 1>(a, rows, theta, at, y, y_new, rise);
    }
}

/// The same for `W` states from state `at` on. `rows` holds the terms after the first, which is `y`. The even and the
/// odd terms are summed apart, which halves the chain of operations that the next series has to wait for.
#[cfg_attr(not(debug_assertions), inline(always))]
fn sum_block<A: Scalar, const W: usize>(
    a: A,
    rows: &[f64],
    theta: f64,
    at: usize,
    y: &[f64],
    y_new: &mut [f64],
    rise: &mut [f64],
) -> usize {
    // The sum is `y + θ odd(θ²) + θ² even(θ²)`, and Horner's rule gives the derivatives of both parts with them.
    let (n, theta_sq) = (y.len(), theta * theta);
    let [mut odd, mut even, mut odd_slope, mut even_slope] = [[0.0; W]; 4];
    let pairs = rows.chunks_exact(2 * n);
    if let Some(last) = pairs.remainder().get(at..at + W) {
        odd.copy_from_slice(last);
    }
    for pair in pairs.rev() {
        let (first, second) = (&pair[at..at + W], &pair[n + at..n + at + W]);
        for i in 0..W {
            odd_slope[i] = a.mul_add(odd_slope[i], theta_sq, odd[i]);
            even_slope[i] = a.mul_add(even_slope[i], theta_sq, even[i]);
            odd[i] = a.mul_add(odd[i], theta_sq, first[i]);
            even[i] = a.mul_add(even[i], theta_sq, second[i]);
        }
    }
    let [mut sums, mut rises] = [[0.0; W]; 2];
    for (i, &y) in y[at..at + W].iter().enumerate() {
        sums[i] = a.mul_add(a.mul_add(even[i], theta, odd[i]), theta, y);
        let inner = a.mul_add(a.mul_add(even_slope[i], theta, odd_slope[i]), theta, even[i]);
        rises[i] = a.mul_add(inner, theta + theta, odd[i]) * theta;
    }
    y_new[at..at + W].copy_from_slice(&sums);
    rise[at..at + W].copy_from_slice(&rises);
    W
}
