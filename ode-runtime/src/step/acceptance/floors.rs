//! Whether a step may have taken a state below its floor and back, which its ends do not show.

use super::Chord;
use crate::number::{Arith, PartialSums};
use crate::step::control::Control;

/// The level below which a dip of state `i` is more than the error that the step may have.
#[inline(always)]
pub fn depth_of_dip<A: Arith>(
    a: A,
    control: &Control<'_>,
    step: &Chord<'_, A::Num>,
    i: usize,
) -> A::Num {
    -a.mul_add(a.splat(control.rtol[i]), a.max(step.y[i], step.y_new[i]), a.splat(control.atol[i]))
}

/// Where the partial sums of the interpolant, which has these `rows`, cannot rule out such a dip.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn may_dip<A: Arith>(
    a: A,
    control: &Control<'_>,
    step: &Chord<'_, A::Num>,
    rows: &[A::Num],
    i: usize,
) -> A::Mask {
    let mut sums = PartialSums::new(rows[i]);
    for row in rows.chunks_exact(step.y.len()).skip(1) {
        sums.add(a, row[i]);
    }
    a.lt(sums.least, depth_of_dip(a, control, step, i))
}
