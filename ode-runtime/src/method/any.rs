//! A method chosen at run time.

use super::recurrence::Recurrence;
use super::{Info, Method, Scheme, Setup};
use crate::error::Error;
use crate::number::Size;
use crate::step::stepper::Boxed;
use alloc::sync::Arc;
use core::fmt;

/// Any method behind one type, for lists of methods and for choices made at run time.
///
/// It is not compiled together with the model, so it builds faster and runs somewhat slower.
///
/// ```
/// use ode_runtime::prelude::*;
///
/// let decay = from_fn(|_, &[y]| [-y]);
/// for method in [AnyMethod::new(Tsit5), AnyMethod::new(Radau), AnyMethod::new(Bdf)] {
///     let [y] = Ivp::new(&decay, [1.0], 0.0..1.0).method(method).end_state()?;
///     assert!((y - (-1.0_f64).exp()).abs() < 1e-5);
/// }
/// # Ok::<(), ode_runtime::Error>(())
/// ```
#[derive(Clone)]
pub struct AnyMethod(Arc<dyn Erased>);

trait Erased: fmt::Debug + Send + Sync {
    fn info(&self) -> Info;
    fn boxed(&self, setup: &Setup) -> Result<Boxed, Error>;
    fn recurrence(&self) -> Option<Recurrence>;
}

impl<M: Method> Erased for M {
    fn info(&self) -> Info {
        Scheme::info(self)
    }

    fn boxed(&self, setup: &Setup) -> Result<Boxed, Error> {
        Scheme::boxed(self, setup)
    }

    fn recurrence(&self) -> Option<Recurrence> {
        Scheme::recurrence(self)
    }
}

impl AnyMethod {
    /// Hides the type of `method`.
    pub fn new(method: impl Method) -> Self {
        Self(Arc::new(method))
    }
}

impl fmt::Debug for AnyMethod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Scheme for AnyMethod {
    type Stepper<N: Size> = Boxed;
    const MAY_EXPAND: bool = true;

    fn info(method: &Self) -> Info {
        Erased::info(&*method.0)
    }

    fn stepper<N: Size>(method: &Self, setup: &Setup) -> Result<Boxed, Error> {
        Erased::boxed(&*method.0, setup)
    }

    fn recurrence(method: &Self) -> Option<Recurrence> {
        Erased::recurrence(&*method.0)
    }
}
