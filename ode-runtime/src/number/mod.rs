//! The arithmetic that generated code and the steppers are generic over.

mod arith;
mod dual;
mod field;
mod interval;
pub mod lanes;
pub mod math;
mod quick;
mod scalar;
mod size;

pub use arith::{Arith, Course};
pub use dual::{Dual, Duals, unit_reach};
pub use field::{Complexes, Field, Reals};
pub use interval::{Interval, Intervals};
pub use quick::Quick;
pub use scalar::{Native, Plain, Scalar};
pub use size::{Const, Dyn, Size};

/// Whether no value is infinite or NaN.
#[inline(always)]
pub fn all_finite(values: &[f64]) -> bool {
    // Without a short circuit the loop vectorises.
    values.iter().fold(true, |all, x| all & (x.abs() < f64::INFINITY))
}
