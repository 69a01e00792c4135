//! The operations on vectors of states that the search is written in.

use alloc::vec::Vec;

/// `y + factor*x`.
#[inline]
pub fn along(y: &[f64], factor: f64, x: &[f64]) -> Vec<f64> {
    y.iter().zip(x).map(|(y, x)| y + factor * x).collect()
}

/// The largest magnitude; infinite if any is NaN.
pub fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |most, x| if x.is_nan() { f64::INFINITY } else { most.max(x.abs()) })
}

/// The largest `|x|/unit`.
#[inline]
pub fn norm(x: &[f64], units: &[f64]) -> f64 {
    largest(x.iter().zip(units).map(|(x, unit)| x / unit))
}

/// Each of `sizes` times a pseudo-random factor from `low` to `high`.
///
/// The factors have no relation to any model's structure, and depend on `seed` alone. They come from
/// the mixing function of Steele, Lea and Flood's SplitMix64.
#[inline]
pub fn scattered(sizes: &[f64], low: f64, high: f64, seed: u64) -> Vec<f64> {
    let uniform = |i: u64| {
        let mut z = ((seed << 32) + i).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (z >> 11) as f64 / (1_u64 << 53) as f64
    };
    sizes.iter().zip(1..).map(|(size, i)| size * (low + (high - low) * uniform(i))).collect()
}
