//! The places where a model changes its form or ends: switches, `when` blocks and denominators.

use super::past::Breakpoints;
use crate::number::math;
use alloc::string::{String, ToString};
use alloc::sync::Arc;
use alloc::vec::Vec;

/// A discontinuous function of one smooth argument. Its value is called the switch's *mode*.
///
/// The equations read modes and never evaluate the function, so they are smooth within a step.
/// The driver watches the arguments and changes the modes between steps.
#[derive(Clone, Debug)]
pub struct Switch {
    /// How the mode follows from the argument.
    pub kind: SwitchKind,
    /// The argument depends on no continuous state, not even through the mode of another switch.
    pub time_only: bool,
    /// The right-hand side reads the mode. If not, the conditions of `when` blocks do.
    pub in_equations: bool,
    /// The user's words, for messages.
    pub text: &'static str,
}

/// How a switch's mode follows from its argument `g`.
#[derive(Clone, Debug, PartialEq)]
pub enum SwitchKind {
    /// 1 if `g > 0`, else 0.
    Positive,
    /// 1 if `g >= 0`, else 0.
    NonNegative,
    /// -1, 0 or 1 as the sign of `g`. A crossing passes through 0 for an instant; this is `==`.
    Crossing,
    /// `g` if that is whole, and else half way between its whole neighbours. This is `t % m == r`, and it
    /// passes through each whole number for an instant. The argument depends on time alone.
    Whole,
    /// `g.floor()`.
    Floor,
    /// `g.ceil()`.
    Ceil,
    /// `g.round()`.
    Round,
    /// `g.round_ties_even()`.
    RoundTiesEven,
    /// `g.trunc()`.
    Trunc,
    /// How many of these ascending knots are at or below `g`. Without knots the mode never changes.
    Knots(Option<Arc<[f64]>>),
    /// The segment of the solution in which the time `g` lies. The solver fills in the breakpoints as it finds them.
    Segments(Breakpoints),
}

impl SwitchKind {
    /// The mode for the argument `g`. It never falls as `g` rises.
    pub fn mode(&self, g: f64) -> f64 {
        match self {
            Self::Positive => f64::from(g > 0.0),
            Self::NonNegative => f64::from(g >= 0.0),
            Self::Crossing if g.is_nan() => g,
            Self::Crossing => f64::from(g > 0.0) - f64::from(g < 0.0),
            Self::Whole => {
                let below = math::floor(g);
                if below == g { g } else { below + 0.5 }
            }
            Self::Floor => math::floor(g),
            Self::Ceil => math::ceil(g),
            Self::Round => math::round(g),
            Self::RoundTiesEven => math::round_ties_even(g),
            Self::Trunc => math::trunc(g),
            Self::Knots(knots) => {
                knots.as_ref().map_or(0, |knots| knots.partition_point(|&knot| knot <= g)) as f64
            }
            Self::Segments(Breakpoints { forgotten, times }) => {
                (forgotten + times.partition_point(|&time| time <= g)) as f64
            }
        }
    }

    /// The mode that holds for an instant while the argument passes from the mode `from` to the mode `to`, if any.
    pub(crate) fn passes(&self, from: f64, to: f64) -> Option<f64> {
        let is_passed = match self {
            Self::Crossing => from * to < 0.0,
            Self::Whole => (to - from).abs() == 1.0 && math::floor(to) != to,
            _ => false,
        };
        is_passed.then(|| f64::midpoint(from, to))
    }

    /// The limits below and above the arguments that have the mode `mode`.
    pub(crate) fn limits(&self, mode: f64) -> [f64; 2] {
        const INF: f64 = f64::INFINITY;
        match self {
            Self::Crossing if mode == 0.0 => [0.0, 0.0],
            Self::Positive | Self::NonNegative | Self::Crossing if mode > 0.0 => [0.0, INF],
            Self::Positive | Self::NonNegative | Self::Crossing => [-INF, 0.0],
            Self::Whole if math::floor(mode) == mode => [mode, mode],
            Self::Whole | Self::Round | Self::RoundTiesEven => [mode - 0.5, mode + 0.5],
            Self::Floor => [mode, mode + 1.0],
            Self::Ceil => [mode - 1.0, mode],
            Self::Trunc => [mode - f64::from(mode <= 0.0), mode + f64::from(mode >= 0.0)],
            Self::Knots(knots) => around(knots.as_deref().unwrap_or_default(), mode as usize),
            Self::Segments(Breakpoints { forgotten, times }) => {
                around(times, (mode as usize).saturating_sub(*forgotten))
            }
        }
    }
}

/// The knots below and above the arguments that have passed `count` of them.
fn around(knots: &[f64], count: usize) -> [f64; 2] {
    let below = count.checked_sub(1).and_then(|last| knots.get(last));
    [
        below.copied().unwrap_or(f64::NEG_INFINITY),
        knots.get(count).copied().unwrap_or(f64::INFINITY),
    ]
}

/// A `when` block, or one cell of a block that has ranges.
#[derive(Clone, Debug)]
pub struct When {
    /// The number of the block in the model.
    pub block: usize,
    /// The condition in the user's words.
    pub text: &'static str,
    /// The names of the block's indices.
    pub indices: &'static [&'static str],
    /// Their values in this cell.
    pub cell: Vec<i64>,
    /// The block holds `stop`.
    pub stops: bool,
    /// The block assigns to a state.
    pub assigns: bool,
    /// The block has `after`.
    pub is_delayed: bool,
}

impl When {
    /// The condition with the cell's indices filled in, as in `v[3] > 30`.
    pub(crate) fn label(&self) -> String {
        if self.indices.is_empty() {
            return self.text.into();
        }
        let is_in_name = |c: char| c.is_alphanumeric() || c == '_';
        let mut label = String::new();
        for piece in self.text.split_inclusive(|c| !is_in_name(c)) {
            let name = piece.trim_end_matches(|c| !is_in_name(c));
            match self.indices.iter().position(|index| *index == name) {
                Some(axis) => label.extend([&self.cell[axis].to_string(), &piece[name.len()..]]),
                None => label += piece,
            }
        }
        label
    }
}

/// A factor of a denominator that could reach zero, in each of some cells.
///
/// It is given as a vector that is zero where the factor is: `(x)` for `1/x^2` and for `1/abs(x)`,
/// `(cos(x))` for `tan(x)`, and `(x, y)` for `1/(x^2 + y^2)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Denominator {
    /// The user's words for it, or for a determinant the list of the unknowns.
    pub text: &'static str,
    /// It is zero where coupled equations are singular.
    pub is_determinant: bool,
    /// Where its numbers start. The first component of all cells comes first, then the second.
    pub first: usize,
    /// The number of cells.
    pub cells: usize,
    /// The length of the vector.
    pub components: usize,
}

impl Denominator {
    /// The positions of the vector of one cell.
    #[inline(always)]
    pub(crate) fn positions(self, cell: usize) -> impl Iterator<Item = usize> {
        (0..self.components).map(move |k| self.first + k * self.cells + cell)
    }
}
