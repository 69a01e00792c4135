//! The choice of a first step.
//!
//! As in Hairer, Nørsett and Wanner (Solving Ordinary Differential Equations I, II.4), an Euler step
//! probes the second derivative. Unlike there, the result scales with the unit of time: it comes from
//! the ratio of the two derivatives, and where they say nothing, from the span.

use super::{Run, Vectors, along_tangent};
use crate::error::{Error, ErrorKind};
use crate::number::math;
use crate::step::controller::rough_pow;

/// The fraction of the span to try where the state offers no time scale.
pub const BLIND: f64 = 1e-4;
/// The probe's length, as a fraction of the longest first step.
const PROBE: f64 = 0.01;

/// The magnitude of the first step from `t`, with `room` (signed) to the next stop and `span`
/// (a magnitude) in all.
pub fn estimate(
    run: &mut Run<'_>,
    vectors: &mut Vectors<'_>,
    (t, room, span): (f64, f64, f64),
    order: usize,
) -> Result<f64, Error> {
    let Vectors { y, y_new: moved, spare: [slope, next] } = vectors;
    let (p, control) = (run.engine.problem(), run.control);
    p.rhs(t, y, slope);
    if let Some(index) = slope.iter().position(|value| !value.is_finite()) {
        let state = run.state_name(index);
        return Err(run.failure(t, ErrorKind::NotFinite { state }));
    }
    let size = |value: &dyn Fn(usize) -> f64, mass: Option<&[f64]>| {
        let weighted = |i: usize| value(i) / control.tolerance(i, y[i]);
        let counted = |i: usize| mass.is_none_or(|mass| mass[i] != 0.0);
        (0..y.len()).filter(|&i| counted(i)).fold(0.0, |size: f64, i| size.max(weighted(i).abs()))
    };
    let (state, speed) = (size(&|i| y[i], p.mass()), size(&|i| slope[i], p.mass()));
    // The time in which the state would change by its own size.
    let natural = state / speed;
    let informative = state > 1.0 && speed < 1e100 && natural < span;
    let longest = if informative { natural } else { BLIND * span };
    let probe = (PROBE * longest).min(0.5 * room.abs()).copysign(room);
    moved.copy_from_slice(y);
    along_tangent(moved, probe, slope, p.mass());
    p.rhs(t + probe, moved, next);
    let bend = size(&|i| next[i] - slope[i], p.mass()) / probe.abs();
    let h = if speed * speed > bend {
        // Each further derivative is taken to be larger by the same factor, `rate`.
        let rate = (bend / speed).max(1.0 / longest);
        rough_pow((rate / speed).min(1.0), 1.0 / (order + 1) as f64) / rate
    } else {
        1.0 / math::sqrt(bend)
    };
    Ok(if h > 0.0 && speed < 1e100 { h.min(longest) } else { probe.abs() })
}
