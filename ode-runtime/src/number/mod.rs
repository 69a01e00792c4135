//! The arithmetic that generated code and the steppers are generic over.

mod arith;
mod convolution;
pub mod difference;
mod dual;
mod elementary;
mod field;
mod interval;
#[cfg(all(feature = "std", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod kernels;
pub mod lanes;
pub mod math;
mod polynomial;
mod quick;
mod scalar;
mod series;
mod size;
mod tape;

pub use arith::{Arith, Pointwise};
pub use convolution::Convolution;
pub use difference::unit_reach;
pub use dual::{Dual, Duals};
pub use elementary::Course;
pub use field::{Complexes, Field, Reals};
pub use interval::{Interval, Intervals};
pub use polynomial::{MAX_DEGREE, ORDERS, PartialSums, Polynomial, RECIPROCALS};
pub use quick::Quick;
pub use scalar::{Native, Plain, Scalar};
pub use series::{Expansions, Series, TERMS, Term};
pub use size::{Const, Dyn, Size};
pub use tape::{Linearisation, Tape};

/// Whether no value is infinite or NaN.
#[inline(always)]
pub fn all_finite(values: &[f64]) -> bool {
    // Without a short circuit the loop vectorises.
    values.iter().fold(true, |all, x| all & (x.abs() < f64::INFINITY))
}

/// A number from 1/2 to 3/2 for each index, in no pattern that a model's symmetry could cancel. It comes
/// from the digits of a square root, since those of a linear function would repeat their differences.
#[inline]
pub fn irregular(index: usize) -> f64 {
    let scaled = 97.0 * math::sqrt(2.0 + 0.618_033_988_749_895 * index as f64);
    0.5 + (scaled - math::floor(scaled))
}
