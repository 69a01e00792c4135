//! The arithmetic that generated code and the steppers are generic over.

mod arith;
mod field;
pub mod math;
mod scalar;
mod size;

pub use arith::{Arith, Course};
pub use field::{Complexes, Field, Reals};
pub use scalar::{Native, Plain, Scalar};
pub use size::{Const, Dyn, Size};
