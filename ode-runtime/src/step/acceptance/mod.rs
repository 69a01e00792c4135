//! The rules that a step must meet besides its method's error estimate.
//!
//! They are written once, for any arithmetic. Single solves, sensitivities and the lanes of an
//! ensemble all call them, so a step that one refuses is refused by all.
//!
//! | A step must | Rule |
//! |---|---|
//! | have a length that the time can resolve, within the user's limits | [`Limits`] |
//! | end on finite numbers | [`all_finite`] |
//! | use a Jacobian that holds over a tolerance | [`jacobian_holds`] |
//! | pass no zero of a denominator | [`DenominatorTrack::is_rough`], then [`DenominatorTrack::meets_zero`] |
//! | pass no narrow feature of an input | [`hides_input`] |
//! | not dip below a floor between its ends | [`may_dip`] |

mod denominators;
mod floors;
mod inputs;
mod jacobian;
mod length;

pub use denominators::{DenominatorTrack, Line, TANGENT_REACH, dot, meets_zero, size};
pub use floors::{depth_of_dip, may_dip};
pub use inputs::hides_input;
pub use jacobian::{discard_slopes_that_do_not_hold, jacobian_holds};
pub use length::{CHECK_INTERVAL, Limits, SHORTEST, resolution, resolution_in};

use crate::number::Arith;

/// Both ends of a step that its method has accepted.
#[derive(Clone, Copy, Debug)]
pub struct Chord<'a, Num> {
    /// Where it starts.
    pub t: Num,
    /// Its signed length.
    pub h: Num,
    /// Where it ends.
    pub t_new: Num,
    /// The state at the start.
    pub y: &'a [Num],
    /// The state at the end.
    pub y_new: &'a [Num],
}

/// Where no value is infinite or NaN.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn all_finite<A: Arith>(a: A, values: &[A::Num]) -> A::Mask {
    let zero = a.splat(0.0);
    // Without a short circuit the loop vectorises.
    values.iter().fold(a.le(zero, zero), |all, &x| all & a.is_finite(x))
}
