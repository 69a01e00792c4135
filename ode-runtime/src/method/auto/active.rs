//! The methods that `Auto` chooses among, and which of them suits a size and a tolerance.

use super::VERN9_BELOW;
use super::chebyshev::Chebyshev;
use crate::error::Error;
use crate::method::taylor::Expander;
use crate::method::{Bdf, Radau, Rodas5P, Scheme, Setup, Taylor, Tsit5, Vern7, Vern9};
use crate::number::Size;
use crate::step::problem::HighOrder;

/// The tolerances below which `Radau` is the implicit method, for a small system and for a large one.
const RADAU_BELOW: f64 = 5e-6;
const LARGE_RADAU_BELOW: f64 = 5e-8;
/// From this many states on, a system without a generated LU counts as large.
const LARGE: usize = 40;

/// The tolerance below which `Vern7` takes over from `Tsit5`, whose interpolant costs nothing.
const VERN7_BELOW: f64 = 2e-6;

/// Whether the explicit method is `Tsit5` at this tolerance, however far apart the stops are.
#[inline(always)]
pub fn keeps_low_order(setup: &Setup) -> bool {
    setup.rtol >= if setup.high_order == HighOrder::Vern7 { VERN7_BELOW } else { VERN9_BELOW }
}

/// The kind of method that the problem calls for at present.
#[derive(Clone, Copy)]
pub enum Family {
    Explicit {
        /// Stops come so close together that a high order is wasted.
        crowded: bool,
    },
    /// Explicit, with as many stages as stability needs.
    Stabilised,
    Implicit,
}

type StepperOf<M, N> = <M as Scheme>::Stepper<N>;

// Boxing the large variants would allocate in every solve.
#[allow(clippy::large_enum_variant)]
pub enum Active<N: Size> {
    Tsit5(StepperOf<Tsit5, N>),
    Vern7(StepperOf<Vern7, N>),
    Vern9(StepperOf<Vern9, N>),
    Taylor(Expander<N>),
    Rodas5P(StepperOf<Rodas5P, N>),
    Radau(StepperOf<Radau, N>),
    Bdf(StepperOf<Bdf, N>),
    Chebyshev(Chebyshev),
}

/// Evaluates `$body` with the active stepper, or `$series` with that of `Taylor`. Only those are compiled that can
/// be active with the size, and with the model.
macro_rules! with_active {
    (
        $active:expr, $size:ty, $high_order:expr, $stepper:ident => $body:expr,
        series $series:expr, else $never:expr
    ) => {
        match $active {
            Active::Tsit5($stepper) => $body,
            Active::Vern7($stepper) => {
                if const { matches!($high_order, HighOrder::Vern7) } {
                    $body
                } else {
                    $never
                }
            }
            Active::Vern9($stepper) => {
                if const { matches!($high_order, HighOrder::Vern9) } {
                    $body
                } else {
                    $never
                }
            }
            Active::Taylor($stepper) => {
                if const { matches!($high_order, HighOrder::Taylor) } {
                    $series
                } else {
                    $never
                }
            }
            Active::Rodas5P($stepper) => $body,
            Active::Radau($stepper) => $body,
            Active::Chebyshev($stepper) => {
                if const { <$size>::FIXED.is_none() } {
                    $body
                } else {
                    $never
                }
            }
            Active::Bdf($stepper) => {
                if const { <$size>::FIXED.is_none() } {
                    $body
                } else {
                    $never
                }
            }
        }
    };
}

pub(super) use with_active;

impl<N: Size> Active<N> {
    #[inline(never)]
    pub fn new(setup: &Setup, family: Family, oscillatory: bool) -> Result<Self, Error> {
        let large = N::FIXED.is_none() && !setup.generated && setup.dim >= LARGE;
        Ok(match family {
            Family::Explicit { crowded: false } if !keeps_low_order(setup) => {
                match setup.high_order {
                    HighOrder::Taylor => {
                        Self::Taylor(Expander::new(Taylor.order_for(setup)?, setup))
                    }
                    HighOrder::Vern7 => Self::Vern7(Vern7::stepper(&Vern7, setup)?),
                    HighOrder::Vern9 => Self::Vern9(Vern9::stepper(&Vern9, setup)?),
                }
            }
            Family::Explicit { .. } => Self::Tsit5(Tsit5::stepper(&Tsit5, setup)?),
            Family::Stabilised => Self::Chebyshev(Chebyshev::new(setup.dim)),
            Family::Implicit
                if setup.fixed
                    || oscillatory
                    || setup.rtol < if large { LARGE_RADAU_BELOW } else { RADAU_BELOW } =>
            {
                Self::Radau(Radau::stepper(&Radau, setup)?)
            }
            Family::Implicit if large => Self::Bdf(Bdf::stepper(&Bdf, setup)?),
            Family::Implicit => Self::Rodas5P(Rodas5P::stepper(&Rodas5P, setup)?),
        })
    }

    pub fn is_explicit(&self) -> bool {
        matches!(self, Self::Tsit5(_) | Self::Vern7(_) | Self::Vern9(_) | Self::Taylor(_))
    }
}
