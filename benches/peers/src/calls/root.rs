//! The root of a condition within a step.

/// A time and the value of the condition there.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub t: f64,
    pub g: f64,
}

/// Narrows the bracket to `width` by the false position of Anderson and Björck, BIT 13 (1973).
///
/// The condition is negative at the time returned, so that it is armed again after a rebound.
#[inline]
pub(super) fn just_before(
    mut below: Sample,
    mut above: Sample,
    width: f64,
    mut condition: impl FnMut(f64) -> f64,
) -> f64 {
    let width = width.max(8.0 * f64::EPSILON * above.t);
    let mut was_below = None;
    while above.t - below.t > width {
        let secant = below.t + (above.t - below.t) * below.g / (below.g - above.g);
        // The margin closes the bracket as soon as one end has converged.
        let t = secant.max(below.t + width / 2.0).min(above.t - width / 2.0);
        let g = condition(t);
        let is_below = g < 0.0;
        let (moved, fixed) =
            if is_below { (&mut below, &mut above) } else { (&mut above, &mut below) };
        if was_below == Some(is_below) {
            let weight = 1.0 - g / moved.g;
            fixed.g *= if weight > 0.0 { weight } else { 0.5 };
        }
        *moved = Sample { t, g };
        was_below = Some(is_below);
    }
    below.t
}
