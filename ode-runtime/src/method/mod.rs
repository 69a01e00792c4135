//! The methods of integration. Each is a value, and the prelude holds them all.

mod any;
pub(crate) mod auto;
mod bdf;
mod classical;
pub(crate) mod coefficients;
pub(crate) mod explicit;
pub(crate) mod kernels;
mod multistep;
mod pairs;
mod radau;
pub(crate) mod recurrence;
pub(crate) mod rodas;
mod scheme;
pub(crate) mod taylor;

pub use any::AnyMethod;
pub use auto::Auto;
pub use bdf::Bdf;
pub use classical::{
    BackwardEuler, BulirschStoer, Butcher5, Euler, Heun, ImplicitMidpoint, Iteration,
    LinearlyImplicitEuler, LinearlyImplicitMidpoint, Matsuno, Midpoint, MidpointKutta, Ralston,
    Rk4, StepDoubling, Tableau, TableauError, Trapezoidal,
};
pub use multistep::{Adams, AdamsBashforth, AdamsMoulton};
pub use pairs::{BogackiShampine, Dop853, Dopri5, Tsit5, Vern7, Vern9};
pub use radau::Radau;
pub use rodas::Rodas5P;
pub use taylor::Taylor;

use core::fmt::Debug;
pub(crate) use scheme::{Info, Scheme, Setup, dual_series_for, series_for};

/// A way to integrate, given to [`Ivp::method`](crate::Ivp::method). This trait is sealed.
pub trait Method: Scheme + Clone + Debug + Send + Sync + 'static {
    /// The name, as in messages and statistics.
    fn name(&self) -> &'static str {
        Scheme::info(self).name
    }

    /// The order of accuracy; the highest, if it varies.
    fn order(&self) -> usize {
        Scheme::info(self).order
    }
}

impl<S: Scheme + Clone + Debug + Send + Sync + 'static> Method for S {}
