//! The one-step methods of the textbooks.

pub(super) mod corrector;
mod doubling;
mod explicit;
mod extrapolation;
mod implicit;
mod linearised;
mod tableau;
mod trapezoidal;
mod trees;

pub use corrector::Iteration;
pub use doubling::StepDoubling;
pub use explicit::{Butcher5, Euler, Heun, Matsuno, Midpoint, MidpointKutta, Ralston, Rk4};
pub use extrapolation::BulirschStoer;
pub use implicit::{BackwardEuler, ImplicitMidpoint};
pub use linearised::{LinearlyImplicitEuler, LinearlyImplicitMidpoint};
pub use tableau::{Tableau, TableauError};
pub use trapezoidal::Trapezoidal;

use crate::step::stepper::Step;
use alloc::vec::Vec;

/// Appends the straight line across a step. It matches orders 1 and 2, and cannot overshoot however
/// stiff the equations are.
#[inline]
fn chord(step: &Step<'_>, y_new: &[f64], out: &mut Vec<f64>) {
    out.extend(y_new.iter().zip(step.y).map(|(y_new, y)| y_new - y));
}
