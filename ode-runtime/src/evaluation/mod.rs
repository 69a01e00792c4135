//! A model made ready for the methods: its evaluations, its Jacobian and its linear systems.

mod affine;
mod bound;
mod branches;
mod difference;
mod differentiable;
mod hybrid;
mod linear_systems;
mod matrix;
mod reversible;
pub mod series;
mod sliding_jacobian;
mod switched;
mod work;

pub use affine::Affine;
pub use bound::Bound;
pub use branches::{Branches, Obstacle, Surface};
pub use differentiable::{Differentiable, Function, Tangent, WIDTH};
pub use hybrid::Hybrid;
pub use reversible::{Regime, Reversible};
pub use work::{VECTORS, Work, check_room};

pub use crate::step::problem::{Allowance, Counts, Point, Problem, RIGID, Traits};
