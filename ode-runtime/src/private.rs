pub use crate::ensemble::Instructions;
#[cfg(feature = "serde")]
pub use crate::export::lossless;
pub use crate::generated::*;
pub use crate::linear::{Elimination, PivotCheck};
pub use crate::model::terms::{Terms, tape_length};
pub use crate::model::threads::Threads;
pub use crate::model::{
    Constraint, Constraints, Denominator, Equations, Flat, Frame, Network, Pattern, Shape, Signal,
    Switch, SwitchKind, When, evaluate, variable,
};
pub use crate::number::{
    Arith, Complexes, Const, Course, Dual, Duals, Dyn, Field, Plain, Reals, Scalar, Size, math,
};
pub use crate::{__serde_impls as serde_impls, Extent, ModelError, Variable};
pub use alloc::{vec, vec::Vec};
pub use ode_macros::*;
#[cfg(feature = "serde")]
pub use serde;
