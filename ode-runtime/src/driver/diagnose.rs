//! Finding out what is wrong with a step, for the error message.

use super::{Slots, World};
use crate::error::ErrorKind;
use crate::method::spectral::Spectral;
use crate::method::stepper::Cause;
use crate::number::Dyn;

/// The distances from a denominator's zero, in steps, at which the equations are compared, and how
/// much larger they must be at the nearer for the zero to count as a pole.
const NEAR: f64 = 1e-7;
const FAR: f64 = 1e-3;
const UNBOUNDED: f64 = 30.0;
/// A state beyond this is taken to have run away.
const RUNAWAY: f64 = 1e50;

fn first_not_finite(values: &[f64]) -> Option<usize> {
    values.iter().position(|value| !value.is_finite())
}

/// Explains a rejection that cannot be retried: of a fixed step, or of the smallest.
#[cold]
pub fn dead_end(
    w: &mut World<'_>,
    slots: &mut Slots<'_>,
    t: f64,
    h: f64,
    cause: Cause,
) -> ErrorKind {
    let Slots { y, y_new, spare: [slope, probe] } = slots;
    let (control, step) = (w.control, h.abs());
    w.engine.problem().evaluate(t, y, slope);
    let pace = |i: usize| slope[i].abs() / (control.atol[i] + control.rtol[i] * y[i].abs());
    let fastest = (0..y.len()).max_by(|&i, &j| pace(i).total_cmp(&pace(j))).unwrap_or(0);
    let runaway = y.iter().position(|value| value.abs() > RUNAWAY);
    let mut undefined = first_not_finite(slope);
    if undefined.is_none() && cause == Cause::NotFinite {
        let p = w.engine.problem();
        for i in 0..y.len() {
            y_new[i] = y[i] + h * p.mass().map_or(slope[i], |mass| slope[i] * mass[i]);
        }
        p.evaluate(t + h, y_new, probe);
        undefined = first_not_finite(probe);
    }
    match (cause, undefined, runaway) {
        (Cause::NotFinite, _, Some(i)) if control.fixed => {
            ErrorKind::Overflow { state: w.state_name(i) }
        }
        (_, Some(i), None) => ErrorKind::NotFinite { state: w.state_name(i) },
        (Cause::NotFinite, ..) if control.fixed => {
            ErrorKind::Overflow { state: w.state_name(fastest) }
        }
        _ if control.fixed => {
            let newton = cause != Cause::Functional;
            ErrorKind::NoConvergence { state: w.state_name(fastest), step, newton }
        }
        _ => ErrorKind::StepTooSmall { state: w.state_name(fastest), value: y[fastest], step },
    }
}

/// Whether the equations grow without bound where the denominator `pole` is zero, on the straight
/// line across the step. They do not at a removable singularity such as that of `sin(x)/x`.
#[cold]
pub fn is_pole(w: &mut World<'_>, slots: &mut Slots<'_>, pole: usize, t: f64, t_new: f64) -> bool {
    let Slots { y, y_new, spare: [point, slope] } = slots;
    let place = |s: f64, point: &mut [f64]| {
        (0..y.len()).for_each(|i| point[i] = y[i] + s * (y_new[i] - y[i]));
        t + s * (t_new - t)
    };
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..34 {
        let middle = 0.5 * (low + high);
        let ends = [(t, &**y), (place(middle, point), &**point)];
        if w.engine.hybrid().crossed_pole(pole, ends) == Some(pole) {
            high = middle;
        } else {
            low = middle;
        }
    }
    let side = if low < 0.5 { 1.0 } else { -1.0 };
    w.engine.problem().rhs(place(low + side * FAR, point), point, slope);
    let far = slope.to_vec();
    w.engine.problem().rhs(place(low + side * NEAR, point), point, slope);
    (0..y.len()).any(|i| {
        let tolerance = w.control.atol[i] + w.control.rtol[i] * y[i].abs();
        slope[i].abs() > UNBOUNDED * far[i].abs() && (slope[i] * (t_new - t)).abs() > tolerance
    })
}

/// Whether a step of magnitude `h`, from `y_new` to `y`, was short because of a fast rate that the
/// solution itself does not show.
#[cold]
pub fn is_stiff(w: &mut World<'_>, slots: &Slots<'_>, t: f64, h: f64) -> bool {
    let (y, control) = (&*slots.y, w.control);
    let mut spectral = Spectral::<Dyn>::new(y.len());
    spectral.radius(w.engine.problem(), &control, t, y);
    let reach = h * spectral.radius(w.engine.problem(), &control, t, y);
    let slow = |i: usize| {
        let tolerance = control.atol[i] + control.rtol[i] * y[i].abs();
        (y[i] - slots.y_new[i]).abs() < tolerance * (1e-2 * reach / control.rtol[i]).max(30.0)
    };
    reach > 0.1 && (0..y.len()).all(slow)
}
