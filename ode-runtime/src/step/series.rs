//! What the Taylor method asks of a problem.

use alloc::vec::Vec;

/// A request for the Taylor series of the solution through one point, in powers of `(time - t)/unit`.
#[derive(Debug)]
pub struct Request<'r> {
    pub t: f64,
    /// A signed length of time near that of a step, which keeps the terms from overflowing.
    pub unit: f64,
    pub order: usize,
    /// One row of states for each power up to the order. The first is given, and the others are written.
    pub states: &'r mut [f64],
    /// One row of the switches' arguments for each power below the order, or nothing if those are affine. An
    /// argument without a series is NaN.
    pub arguments: &'r mut Vec<f64>,
}

/// What became of a [`Request`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// The terms have been written. They need not be finite.
    Expanded,
    /// The equations have a form for the present that has no series, as they do in a sliding motion.
    NotNow,
    /// This problem never gives series.
    Never,
    OutOfMemory,
}

/// How far the last series holds, in its own unit.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    pub length: f64,
    /// It ends at a corner of the equations, which the step should just pass.
    pub is_corner: bool,
}
