//! What the terms of a series give, in any arithmetic: the length of a step, the state at its end, and its error.

use crate::number::{Arith, Quick, RECIPROCALS, Size};
use crate::step::acceptance::{all_finite, resolution_in};
use crate::step::control::Control;

/// The logarithm of the share that the last terms may take of the tolerance, and of the first term. It leaves room
/// for the check of the defect, which counts a term about half as many times as its order.
const SHARE: f64 = -3.0;
/// The logarithm of the most that a step grows at once, as with the other methods.
const GROW: f64 = 3.3;
/// A series is next to a singularity if it allows only this fraction of the step before, or fewer than this
/// many of the shortest steps.
const COLLAPSE: f64 = 1e-6;
const RESOLVED: f64 = 1e3;
/// A step passes a corner by this many times `rtol` of a usual step.
const OVERSHOOT: f64 = 0.01;
/// After a step has failed its check, the next is at most this many times as long as the one that passed.
pub const RECOVERY: f64 = 2.0;

/// The terms of a series of the state, in powers of the time over `unit`.
#[derive(Clone, Copy)]
pub struct Series<'s, Num> {
    /// A row of states for each power.
    pub rows: &'s [Num],
    pub order: usize,
    pub unit: Num,
}

/// The step that the terms of a series allow.
pub struct Length<A: Arith> {
    /// Its logarithm to base 2, in the unit of the series.
    pub log: A::Num,
    pub is_finite: A::Mask,
    /// The solution moves by less than its tolerance. The step is then as long as the series converges.
    pub has_died_away: A::Mask,
}

impl<A: Quick> Length<A> {
    /// The length for a series whose states have these reciprocal tolerances.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn of<N: Size>(
        a: A,
        control: &Control<'_>,
        Series { rows, order, unit }: Series<'_, A::Num>,
        weights: &[A::Num],
    ) -> Self {
        let (n, zero) = (N::known(weights.len()), a.splat(0.0));
        let row = |power: usize| &rows[power * n..][..n];
        // At the lowest orders the term before the last is no error, but the solution itself.
        let before = if order > 3 { order - 1 } else { order };
        let first_sq = control.norm_sq::<A, N>(a, row(1), weights);
        let before_sq = control.norm_sq::<A, N>(a, row(before), weights);
        let last_sq = control.norm_sq::<A, N>(a, row(order), weights);

        let within_tolerance = a.min(
            log_within_tolerance(a, control, unit, before, before_sq),
            log_within_tolerance(a, control, unit, order, last_sq),
        );
        // Terms that are all far below the tolerance say nothing of whether the series converges.
        let (exponent, grow) = (RECIPROCALS[order - 1], a.splat(GROW));
        let allowed =
            a.mul_add(a.quick_log2(first_sq), a.splat(0.5), a.splat(SHARE)) * a.splat(exponent);
        let falling = a.mul_add(a.quick_log2(last_sq), a.splat(-0.5 * exponent), allowed);
        let moves = a.lt(zero, first_sq) & a.lt(zero, last_sq);
        let log = a.min(within_tolerance, a.select(moves, a.min(falling, grow), grow));
        let is_finite = match control.fixed {
            true => all_finite(a, row(order)),
            false => a.lt(before_sq + last_sq, a.splat(f64::INFINITY)),
        };
        Self { log, is_finite, has_died_away: a.eq(log, falling) }
    }
}

/// The logarithm of the length at which the term of this power, with this squared norm, takes its share.
#[inline(always)]
fn log_within_tolerance<A: Quick>(
    a: A,
    control: &Control<'_>,
    unit: A::Num,
    power: usize,
    norm_sq: A::Num,
) -> A::Num {
    let exponent = RECIPROCALS[power - usize::from(control.per_unit_step)];
    let log_sq = a.quick_log2(control.per_step(a, norm_sq, unit));
    a.mul_add(log_sq, a.splat(-0.5 * exponent), a.splat(SHARE * exponent))
}

/// The longest stable step on `y' = -y`. The line is within 3 % of it from the fourth order on.
#[inline(always)]
pub fn stability_limit(order: usize) -> f64 {
    1.35 + 0.37 * order as f64
}

/// How far a step from `t` goes past a corner, if a usual step has the magnitude `usual`.
#[inline(always)]
pub fn overshoot<A: Arith>(a: A, rtol: f64, t: A::Num, usual: A::Num) -> A::Num {
    a.max(a.splat(OVERSHOOT * rtol) * usual, a.splat(2.0) * resolution_in(a, t))
}

/// Where a series through `t` is next to a singularity, if it holds for `length` times the magnitude `unit`.
#[inline(always)]
pub fn has_collapsed<A: Arith>(a: A, t: A::Num, length: A::Num, unit: A::Num) -> A::Mask {
    a.lt(length, a.splat(COLLAPSE)) | a.lt(length * unit, a.splat(RESOLVED) * resolution_in(a, t))
}

/// The end of a step, as its series and as the equations see it.
pub struct Defect<'d, Num> {
    /// The step times the derivative of the series.
    pub rise: &'d [Num],
    /// The right-hand side, and the factor that makes it a change over the step.
    pub slope: &'d [Num],
    pub scale: Num,
    /// The reciprocal tolerances at both ends.
    pub weights: [&'d [Num]; 2],
}

impl<Num: Copy> Defect<'_, Num> {
    /// The squared norm of the error that the defect of a step `h` would make, had it grown in proportion to the
    /// time. It grows like a high power if all is well, but not past a singularity.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn error_sq<A: Arith<Num = Num>, N: Size>(&self, a: A, control: &Control<'_>, h: Num) -> Num
    where
        Num: core::ops::Mul<Output = Num> + core::ops::Neg<Output = Num>,
    {
        let n = N::known(self.rise.len());
        let (rise, slope) = (&self.rise[..n], &self.slope[..n]);
        let (first, last) = (&self.weights[0][..n], &self.weights[1][..n]);
        let norm_sq = control.reduce(
            a,
            n,
            #[inline(always)]
            |i| a.square(a.mul_add(-self.scale, slope[i], rise[i]) * a.min(first[i], last[i])),
        );
        control.per_step(a, a.splat(0.25) * norm_sq, h)
    }
}

/// The factor that shortens a step whose defect has this squared error.
#[inline(always)]
pub fn shortening<A: Quick>(a: A, order: usize, error_sq: A::Num) -> A::Num {
    let factor = a.quick_exp2(a.quick_log2(error_sq) * a.splat(-0.5 * RECIPROCALS[order]));
    a.min(a.max(factor, a.splat(0.2)), a.splat(0.7))
}

/// Writes the sum at `theta` of the series with these rows, and `theta` times its derivative.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn sum<A: Arith, N: Size>(
    a: A,
    rows: &[A::Num],
    theta: A::Num,
    y_new: &mut [A::Num],
    rise: &mut [A::Num],
) {
    let (n, mut at) = (N::known(y_new.len()), 0);
    let (y, rows) = rows.split_at(n);
    // Numbers in lanes fill a register each, so that two states take as many as there are to spare.
    while A::WIDTH > 1 && at + 2 <= n {
        at += sum_block::<A, 2>(a, rows, theta, at, y, y_new, rise);
    }
    if const { A::WIDTH == 1 } {
        while at + 4 <= n {
            at += sum_block::<A, 4>(a, rows, theta, at, y, y_new, rise);
        }
        match N::FIXED {
            Some(_) if n % 4 == 3 => at += sum_block::<A, 3>(a, rows, theta, at, y, y_new, rise),
            Some(_) if n % 4 == 2 => at += sum_block::<A, 2>(a, rows, theta, at, y, y_new, rise),
            _ => {}
        }
    }
    while at < n {
        at += sum_block::<A, 1>(a, rows, theta, at, y, y_new, rise);
    }
}

/// The same for `W` states from state `at` on. `rows` holds the terms after the first, which is `y`. The even and the
/// odd terms are summed apart, which halves the chain of operations that the next series has to wait for.
#[cfg_attr(not(debug_assertions), inline(always))]
fn sum_block<A: Arith, const W: usize>(
    a: A,
    rows: &[A::Num],
    theta: A::Num,
    at: usize,
    y: &[A::Num],
    y_new: &mut [A::Num],
    rise: &mut [A::Num],
) -> usize {
    // The sum is `y + θ odd(θ²) + θ² even(θ²)`, and Horner's rule gives the derivatives of both parts with them.
    let (n, theta_sq, zero) = (y.len(), theta * theta, a.splat(0.0));
    let [mut odd, mut even, mut odd_slope, mut even_slope] = [[zero; W]; 4];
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
    let [mut sums, mut rises] = [[zero; W]; 2];
    for (i, &y) in y[at..at + W].iter().enumerate() {
        sums[i] = a.mul_add(a.mul_add(even[i], theta, odd[i]), theta, y);
        let inner = a.mul_add(a.mul_add(even_slope[i], theta, odd_slope[i]), theta, even[i]);
        rises[i] = a.mul_add(inner, theta + theta, odd[i]) * theta;
    }
    y_new[at..at + W].copy_from_slice(&sums);
    rise[at..at + W].copy_from_slice(&rises);
    W
}
