//! The bounds on a step, which the driver and the lanes of an ensemble share.

/// No step is shorter: the square of its reciprocal must not overflow. Less is passed without one.
pub const SHORTEST: f64 = 1e-140;
/// Nor is one shorter than this fraction of the time, which it would not move reliably.
pub const RESOLUTION: f64 = 4.0 * f64::EPSILON;
/// A step is stretched by up to this factor to reach a stop, rather than leave a sliver.
pub const STRETCH: f64 = 1.05;
/// The largest step of a forced system, in spans, so that a quiet start does not hide all else.
pub const FORCED_MAX_STEP: f64 = 0.1;
/// Steps between two checks that a solve can finish within its limit.
pub const CHECK_INTERVAL: usize = 20_000;

/// The smallest step at `t`.
#[inline]
pub fn resolution(t: f64) -> f64 {
    (RESOLUTION * t.abs()).max(SHORTEST)
}
