pub use crate::linear::{Elimination, PivotCheck};
pub use crate::number::{Arith, Complexes, Const, Course, Dyn, Field, Plain, Reals, Size, math};
pub use crate::system::{
    Equations, Flat, Frame, Pattern, Shape, Switch, SwitchKind, When, evaluate, variable,
};
pub use alloc::{vec, vec::Vec};
pub use ode_macros::*;
