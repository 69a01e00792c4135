//! Whether a Jacobian describes the equations over a step.
//!
//! The slope of `sqrt(c)` at 1e-50 is finite, but holds over a range far smaller than any tolerance.
//! An implicit method would take the state to be stiff, freeze it, and filter the error out of its own
//! estimate. So where the equations have such functions, a large slope is taken a second time a little
//! further from zero, and is believed only if it is much the same there.

use super::all_finite;
use crate::model::{Equations, Flat, Frame};
use crate::number::{Arith, Size, irregular};

/// How far away the slopes are taken again, in absolute tolerances.
const DISTANCE: f64 = 1e-2;
/// The factor by which a slope may fall over that distance.
const FALL: f64 = 2.0;

/// Sets each entry to NaN that is large for a step of `h`, and does not hold around `y`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn discard_slopes_that_do_not_hold<A: Arith, E: Equations>(
    a: A,
    model: &E,
    frame: Frame<'_, A::Num>,
    [t, h]: [A::Num; 2],
    y: &[A::Num],
    atol: &[f64],
    entries: &mut [A::Num],
) {
    let zero = a.splat(0.0);
    let is_large = |entry: A::Num| a.lt(a.splat(1.0), a.abs(entry * h));
    if const { !E::STEEP } || !entries.iter().any(|&entry| a.any(is_large(entry))) {
        return;
    }
    let mut moved = <E::Values as Flat>::Size::filled(y.len(), zero);
    let mut ft = moved.clone();
    for (i, moved) in moved.as_mut().iter_mut().enumerate() {
        let distance = a.splat(DISTANCE * irregular(i) * atol[i]);
        *moved = y[i] + a.select(a.lt(y[i], zero), -distance, distance);
    }
    let mut there = E::Entries::filled(entries.len(), zero);
    E::jacobian(a, model, frame, t, moved.as_ref(), there.as_mut(), ft.as_mut());
    for (entry, &there) in entries.iter_mut().zip(there.as_ref()) {
        let holds = a.le(a.abs(*entry), a.splat(FALL) * a.abs(there));
        *entry = a.select(is_large(*entry) & !holds, a.splat(f64::NAN), *entry);
    }
}

/// Where every entry that is left, and `∂f/∂t`, can be used. Elsewhere differences must stand in.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn jacobian_holds<A: Arith, E: Equations>(a: A, entries: &[A::Num], ft: &[A::Num]) -> A::Mask {
    all_finite(a, entries) & all_finite(a, if E::AUTONOMOUS { &[] } else { ft })
}
