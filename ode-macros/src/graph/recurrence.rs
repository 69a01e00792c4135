//! The operations that compute one term of a Taylor series from the terms before it.

use super::Op;

/// An operation on the terms of one order. The runtime's `Terms` has a method for each that needs one,
/// and states its formula. Those that keep a series take a [`Self::Slot`] as their first argument.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Recurrence {
    /// Where a pair of series is kept. Without arguments it is the slot of this number. With arguments it
    /// is the next free slot on each pass of their loops, and the number only tells it from others.
    Slot(usize),
    /// The series of a value that does not move within a step.
    Constant,
    Product,
    Square,
    Quotient,
    /// The function `y` of `x` with `y' = s x'`, from `x` and the value of `y`.
    Compose,
    /// Gives that its slope `s`.
    Slope {
        saturates: bool,
    },
    /// The function `y` of `x` with `d y' = x'`, from `x` and the value of `y`.
    Invert,
    /// Gives that its divisor `d`.
    Divisor {
        keeps_sign: bool,
    },
    /// The value at the start of the step of a series whose sign must hold throughout.
    Corner,
    /// This operation on the values of its arguments. It is carried out for the first term only.
    Value(Box<Op>),
    /// An end of the segment that the argument lies in, for the table of this symbol.
    Knot {
        symbol: usize,
        is_upper: bool,
    },
    /// The first argument, once the others have been carried out too.
    After,
}
