//! What a method tells the driver about itself.

use super::kernels::Kernels;
use super::recurrence::Recurrence;
use crate::error::Error;
use crate::evaluation::series::Offer;
use crate::model::Equations;
use crate::number::{Dyn, Size};
use crate::step::problem::HighOrder;
use crate::step::stepper::{Boxed, Stepper};
use alloc::boxed::Box;

/// The inside of a [`Method`](super::Method). Its functions take no `self`, to stay out of users' sight.
pub trait Scheme {
    /// The method at work on vectors of size `N`.
    type Stepper<N: Size>: Stepper + 'static;

    /// The stepper implements [`Stepper::attempt_inlined`].
    const INLINED: bool = false;

    /// Some value of the type has [`Info::expands`], so that the model's recurrences must be compiled for it.
    const MAY_EXPAND: bool = false;

    /// The method changes between an explicit and an implicit one as stiffness comes and goes.
    const CHOOSES: bool = false;

    /// What the driver must know.
    fn info(method: &Self) -> Info;
    /// Makes a stepper, or refuses the method's own settings or their use in `setup`.
    fn stepper<N: Size>(method: &Self, setup: &Setup) -> Result<Self::Stepper<N>, Error>;

    /// The stepper for vectors on the heap. See [`compiled_once`].
    fn boxed(method: &Self, setup: &Setup) -> Result<Boxed, Error> {
        Ok(Box::new(Self::stepper::<Dyn>(method, setup)?))
    }

    /// What a multistep method with valid settings makes of `y' = λ y` at a fixed step.
    fn recurrence(_: &Self) -> Option<Recurrence> {
        None
    }
    /// Names what runs in the lanes of an ensemble. With nothing, members are solved one by one.
    fn kernels<K: Kernels>(_: &Self, _: &Setup, _: &mut K) {}
}

/// The series that a method needs of the model `E`, if any.
#[inline(always)]
pub fn series_for<S: Scheme, E: Equations>(method: &S) -> Option<Offer<E>> {
    if const { S::MAY_EXPAND } && S::info(method).expands { Some(Offer::plain()) } else { None }
}

/// The same for a solve with sensitivities.
#[inline(always)]
pub fn dual_series_for<S: Scheme, E: Equations>(method: &S) -> Option<Offer<E>> {
    if const { S::MAY_EXPAND } && S::info(method).expands {
        Some(Offer::with_duals())
    } else {
        None
    }
}

/// In a [`Scheme`] with an inlined path: has this crate compile the general one, rather than each user.
macro_rules! compiled_once {
    () => {
        const INLINED: bool = true;

        #[inline(never)]
        fn boxed(method: &Self, setup: &Setup) -> Result<$crate::step::stepper::Boxed, Error> {
            let setup = &Setup { high_order: $crate::step::problem::HighOrder::Vern9, ..*setup };
            Ok(alloc::boxed::Box::new(Self::stepper::<$crate::number::Dyn>(method, setup)?))
        }
    };
}
pub(crate) use compiled_once;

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
    /// At a fixed step its stability function tends to -1, so stiff modes alternate and never decay.
    pub rings: bool,
    /// With error control it damps that ringing, so fixed steps of the same lengths give another result.
    pub damps: bool,
    /// It needs the Taylor series of the solution.
    pub expands: bool,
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
            rings: false,
            damps: false,
            expands: false,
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
    /// How many of the model's states are hidden.
    pub hidden: usize,
    /// The steps are fixed: there is no error control, and a rejection ends the solve.
    pub fixed: bool,
    /// The smallest relative tolerance.
    pub rtol: f64,
    /// Some state is algebraic.
    pub algebraic: bool,
    /// The LU is generated.
    pub generated: bool,
    /// The states lie on a grid so wide that every linear solver costs dozens of evaluations.
    pub is_wide: bool,
    /// What `Auto` takes at tight tolerances. A stepper that is not compiled with its model has only `Vern9`.
    pub high_order: HighOrder,
    /// The length of the span, or zero if that is not known.
    pub span: f64,
}
