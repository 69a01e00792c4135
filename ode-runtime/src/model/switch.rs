//! The places where a model changes its form.

use crate::number::math;

/// A discontinuous function of one smooth argument. Its value is called the switch's *mode*.
///
/// The equations read modes and never evaluate the function, so they are smooth within a step.
/// The driver watches the arguments and changes the modes between steps.
#[derive(Clone, Copy, Debug)]
pub struct Switch<'a> {
    /// How the mode follows from the argument.
    pub kind: SwitchKind<'a>,
    /// The argument depends on no state, not even through the mode of another switch.
    pub time_only: bool,
    /// The right-hand side depends on the mode; otherwise only `when` conditions do.
    pub in_equations: bool,
    /// The user's words, for messages.
    pub text: &'static str,
}

/// How a switch's mode follows from its argument `g`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SwitchKind<'a> {
    /// 1 if `g > 0`, else 0.
    Positive,
    /// 1 if `g >= 0`, else 0.
    NonNegative,
    /// -1, 0 or 1 as the sign of `g`. A crossing passes through 0 for an instant; this is `==`.
    Crossing,
    /// `g.floor()`.
    Floor,
    /// `g.ceil()`.
    Ceil,
    /// `g.round()`.
    Round,
    /// `g.trunc()`.
    Trunc,
    /// How many of these ascending knots are at or below `g`.
    Knots(&'a [f64]),
}

impl SwitchKind<'_> {
    /// The mode for the argument `g`. It never falls as `g` rises.
    pub fn mode(self, g: f64) -> f64 {
        match self {
            Self::Positive => f64::from(g > 0.0),
            Self::NonNegative => f64::from(g >= 0.0),
            Self::Crossing if g.is_nan() => g,
            Self::Crossing => f64::from(g > 0.0) - f64::from(g < 0.0),
            Self::Floor => math::floor(g),
            Self::Ceil => math::ceil(g),
            Self::Round => math::round(g),
            Self::Trunc => math::trunc(g),
            Self::Knots(knots) => knots.partition_point(|&knot| knot <= g) as f64,
        }
    }

    /// The same kind without a borrow, and its knots if it has any.
    pub(crate) fn detach(self) -> (SwitchKind<'static>, Option<alloc::vec::Vec<f64>>) {
        match self {
            Self::Positive => (SwitchKind::Positive, None),
            Self::NonNegative => (SwitchKind::NonNegative, None),
            Self::Crossing => (SwitchKind::Crossing, None),
            Self::Floor => (SwitchKind::Floor, None),
            Self::Ceil => (SwitchKind::Ceil, None),
            Self::Round => (SwitchKind::Round, None),
            Self::Trunc => (SwitchKind::Trunc, None),
            Self::Knots(knots) => (SwitchKind::Knots(&[]), Some(knots.to_vec())),
        }
    }

    /// The lowest and highest argument, give or take the end itself, that has the mode `mode`.
    pub(crate) fn bounds(self, mode: f64) -> (f64, f64) {
        const INF: f64 = f64::INFINITY;
        match self {
            Self::Crossing if mode == 0.0 => (0.0, 0.0),
            Self::Positive | Self::NonNegative | Self::Crossing if mode > 0.0 => (0.0, INF),
            Self::Positive | Self::NonNegative | Self::Crossing => (-INF, 0.0),
            Self::Round => (mode - 0.5, mode + 0.5),
            Self::Floor => (mode, mode + 1.0),
            Self::Ceil => (mode - 1.0, mode),
            Self::Trunc => (mode - f64::from(mode <= 0.0), mode + f64::from(mode >= 0.0)),
            Self::Knots(knots) => {
                let above = mode as usize;
                let knot = |index: usize| knots.get(index).copied();
                (above.checked_sub(1).and_then(knot).unwrap_or(-INF), knot(above).unwrap_or(INF))
            }
        }
    }
}

/// A `when` block.
#[derive(Clone, Copy, Debug)]
pub struct When {
    /// The condition in the user's words.
    pub text: &'static str,
    /// The block holds `stop`.
    pub stops: bool,
    /// The block assigns to a state.
    pub assigns: bool,
}
