//! The numbers that define the methods, each file with its source.

mod bs3;
mod dop853;
mod dopri5;
mod radau;
mod rodas5p;
mod tsit5;
mod vern7;
mod vern9;

pub use bs3::BS3;
pub use dop853::DOP853;
pub use dopri5::DOPRI5;
pub use radau::{Collocation, RADAU5, RADAU9, RADAU13};
pub use rodas5p::RODAS5P;
pub use tsit5::TSIT5;
pub use vern7::VERN7;
pub use vern9::VERN9;

/// An explicit Runge-Kutta method: `k[i] = f(t + c[i] h, y + h Σ a[i][j] k[j])`.
///
/// Stages past the length of `b` serve the interpolant alone. If there are any, the first of them
/// is the slope at the end of the step.
#[derive(Clone, Copy, Debug)]
pub struct Butcher<'a> {
    /// The order of the solution.
    pub order: usize,
    /// The error estimate shrinks like `h^(error_order + 1)`.
    pub error_order: usize,
    /// The last stage of the solution is the slope at the end of the step.
    pub first_same_as_last: bool,
    /// The nodes.
    pub c: &'a [f64],
    /// The strict lower triangle, row by row.
    pub a: &'a [f64],
    /// The solution is `y + h Σ b[i] k[i]`.
    pub b: &'a [f64],
    /// The error is `h Σ e[i] k[i]`. Empty without an embedded method.
    pub e: &'a [f64],
    /// A second estimate of lower order that sharpens the first, as in DOP853; or empty.
    pub e_coarse: &'a [f64],
    /// For each stage, its weights in the coefficients of `θ`, `θ²`, …; empty for Hermite's.
    pub dense: &'a [f64],
}

impl<'a> Butcher<'a> {
    /// The weights of the stages before `stage` in its argument.
    #[inline(always)]
    pub fn row(&self, stage: usize) -> &'a [f64] {
        &self.a[stage * stage.saturating_sub(1) / 2..][..stage]
    }

    /// Which stage is the slope at the end of the step.
    #[inline(always)]
    pub const fn end_stage(&self) -> usize {
        self.b.len() - self.first_same_as_last as usize
    }

    /// How many stages a stepper must have room for.
    pub const fn slots(&self) -> usize {
        if self.c.len() > self.end_stage() { self.c.len() } else { self.end_stage() + 1 }
    }
}
