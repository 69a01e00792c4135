//! The methods. Each knows how to take a step and to interpolate inside it, and nothing else.

mod any;
mod auto;
mod bdf;
mod classical;
pub(crate) mod coefficients;
pub(crate) mod control;
pub(crate) mod controller;
pub(crate) mod explicit;
pub(crate) mod hermite;
pub(crate) mod kernels;
mod multistep;
pub(crate) mod newton;
mod pairs;
mod radau;
pub(crate) mod recurrence;
pub(crate) mod rodas;
pub(crate) mod spectral;
pub(crate) mod stepper;
pub(crate) mod vector;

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

use crate::error::Error;
use crate::number::Size;
use core::fmt::Debug;
use kernels::Kernels;
use recurrence::Recurrence;
use stepper::Stepper;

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

/// The inside of a [`Method`]. Its functions take no `self`, to stay out of users' sight.
pub trait Scheme {
    /// The method at work on vectors of size `N`.
    type Stepper<N: Size>: Stepper + 'static;

    /// What the driver must know.
    fn info(method: &Self) -> Info;
    /// Makes a stepper, or refuses the method's own settings or their use in `setup`.
    fn stepper<N: Size>(method: &Self, setup: &Setup) -> Result<Self::Stepper<N>, Error>;

    /// What a multistep method with valid settings makes of `y' = λ y` at a fixed step.
    fn recurrence(_: &Self) -> Option<Recurrence> {
        None
    }
    /// Names what runs in the lanes of an ensemble. With nothing, members are solved one by one.
    fn kernels(_: &Self, _: &Setup, _: &mut impl Kernels) {}
}

/// What a method can do.
#[derive(Clone, Copy, Debug)]
pub struct Info {
    /// The public name.
    pub name: &'static str,
    /// The order; the highest, if it varies.
    pub order: usize,
    /// The order at a fixed step.
    pub fixed_order: usize,
    /// The first step's error estimate shrinks like `h^(start_order + 1)`. `None` for a method
    /// without an estimate.
    pub start_order: Option<usize>,
    /// The stability region is bounded, so stiffness defeats the method.
    pub explicit: bool,
    /// It solves index-1 algebraic equations.
    pub algebraic: bool,
    /// It iterates to a tolerance, which therefore matters even at a fixed step.
    pub iterates: bool,
    /// It builds on earlier steps, so after a restart it needs a new first step.
    pub multistep: bool,
}

impl Info {
    /// An explicit one-step method.
    pub(crate) const fn explicit(name: &'static str, order: usize, start: Option<usize>) -> Self {
        Self {
            name,
            order,
            fixed_order: order,
            start_order: start,
            explicit: true,
            algebraic: false,
            iterates: false,
            multistep: false,
        }
    }

    /// An adaptive one-step method for stiff and algebraic equations, with Newton's iteration.
    pub(crate) const fn stiff(name: &'static str, order: usize, start_order: usize) -> Self {
        let explicit = Self::explicit(name, order, Some(start_order));
        Self { explicit: false, algebraic: true, iterates: true, ..explicit }
    }
}

/// What a stepper is made for.
#[derive(Clone, Copy, Debug)]
pub struct Setup {
    /// The number of states.
    pub dim: usize,
    /// The steps are fixed: there is no error control, and a rejection ends the solve.
    pub fixed: bool,
    /// The smallest relative tolerance.
    pub rtol: f64,
    /// Some state is algebraic.
    pub algebraic: bool,
    /// The LU is generated.
    pub generated: bool,
}
