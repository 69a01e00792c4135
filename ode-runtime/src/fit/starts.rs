//! Starting values that are spread over the unknowns' ranges.

use super::objective::Unknown;
use crate::number::math;
use alloc::vec::Vec;

/// On a side without a bound, starts lie within this factor of the given one.
const REACH: f64 = 10.0;

/// Start number 0 is the given one. The others follow the additive recurrence whose steps are the powers of the
/// generalised golden ratio, which fills a box of any dimension evenly however many points are taken.
#[inline]
pub fn start(unknowns: &[Unknown], number: usize) -> Vec<f64> {
    let exponent = 1.0 / (unknowns.len() + 1) as f64;
    let ratio = (0..64).fold(2.0, |ratio, _| math::powf(1.0 + ratio, exponent));
    let value = |(axis, unknown): (usize, &Unknown)| {
        let turns = 0.5 + number as f64 * math::powi(ratio, -1 - axis as i32);
        if number == 0 { unknown.start } else { within(unknown, turns - math::floor(turns)) }
    };
    unknowns.iter().enumerate().map(value).collect()
}

#[inline]
fn within(unknown: &Unknown, share: f64) -> f64 {
    let Unknown { start, positive, low, high, .. } = *unknown;
    let value = if positive {
        let low = if low > 0.0 { low } else { start / REACH };
        let high = if high.is_finite() { high } else { start * REACH };
        low * math::powf(high / low, share)
    } else {
        let reach = if start == 0.0 { 1.0 } else { REACH * start.abs() };
        let low = if low.is_finite() { low } else { start - reach };
        let high = if high.is_finite() { high } else { start + reach };
        low * (1.0 - share) + high * share
    };
    value.clamp(low, high)
}
