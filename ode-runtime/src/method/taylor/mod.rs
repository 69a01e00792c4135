//! The Taylor series method.
//!
//! The step comes from the last two terms, after À. Jorba and M. Zou, Experimental Mathematics 14 (2005)
//! 99-117, with these departures. The terms are measured in the tolerance of each state. The order is higher,
//! since the part of the work that grows with its square is done in vectors. And each step is checked by its
//! defect at the end, since the last terms can vanish by chance, as they do for `y' = t^30` at zero.

mod stepper;
pub(crate) mod terms;

use super::kernels::Kernels;
use super::{Info, Scheme, Setup, Vern9};
use crate::error::{Error, invalid};
use crate::evaluation::Problem;
use crate::number::{Dyn, MAX_DEGREE, Native, Plain, Quick, Size};
use crate::step::cruise::{self, Advance, Cruise};
use crate::step::detour::Detour;
use crate::step::problem::Compiled;
use crate::step::stepper::{Boxed, History, Step, Stepper, Verdict};
use alloc::boxed::Box;
use alloc::vec::Vec;
pub(crate) use stepper::Expander;

/// The order at a fixed step.
const FIXED_ORDER: usize = 8;
/// The order that was measured to cost least is this, and this much more for each binary digit of `rtol`.
const BASE_ORDER: f64 = 6.0;
const ORDER_PER_BIT: f64 = 0.48;
/// In lanes the part of the work that grows with the square of the order gains least, so a lower order is better.
const LANE_ORDER_PER_BIT: f64 = 0.38;

/// The type of [`Taylor`](const@Taylor).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Taylor {
    order: Option<usize>,
}

/// The Taylor series of the solution, by recurrences that `ode_system!` generates from the equations.
///
/// It is explicit, and the fastest method for small systems that are not stiff, above all at tight
/// tolerances, with functions such as `exp`, and with dense output or events. The order, up to 24, follows
/// from the tolerance. At a fixed step it is 8.
///
/// It refuses algebraic equations, hand-written systems, and calls to Rust code whose arguments move with the
/// solution. Where the solution has no series for a while, as in a sliding motion, [`Vern9`] takes the steps.
///
/// ```
/// use ode_runtime::prelude::*;
///
/// let growth = ode_system! { dy/dt = cos(t)*y; };
/// let end = Ivp::new(&growth, [1.0], 0.0..20.0).method(Taylor).rtol(1e-13).atol(0.0).end_state()?;
/// assert!((end.y - 20.0_f64.sin().exp()).abs() < 1e-12);
/// # Ok::<(), ode_runtime::Error>(())
/// ```
#[allow(non_upper_case_globals)]
pub const Taylor: Taylor = Taylor { order: None };

impl Taylor {
    /// Keeps to one order, from 2 to 24.
    #[must_use]
    pub const fn with_order(self, order: usize) -> Self {
        Self { order: Some(order) }
    }

    #[inline]
    pub(super) fn order_for(self, setup: &Setup) -> Result<usize, Error> {
        self.order_at(setup, ORDER_PER_BIT)
    }

    #[inline]
    fn order_at(self, setup: &Setup, per_bit: f64) -> Result<usize, Error> {
        match self.order {
            Some(order @ 2..=MAX_DEGREE) => Ok(order),
            Some(order) => Err(invalid("with_order", order as f64, "from 2 to 24")),
            None if setup.fixed => Ok(FIXED_ORDER),
            None => {
                let order = BASE_ORDER - per_bit * Plain.quick_log2(setup.rtol);
                Ok((order as usize).min(MAX_DEGREE))
            }
        }
    }
}

impl Scheme for Taylor {
    type Stepper<N: Size> = WithFallback<N>;
    crate::method::scheme::compiled_once!();
    const MAY_EXPAND: bool = true;

    #[inline]
    fn info(method: &Self) -> Info {
        let fixed_order = method.order.unwrap_or(FIXED_ORDER);
        let explicit = Info::explicit("Taylor", method.order.unwrap_or(MAX_DEGREE), Some(4));
        Info { fixed_order, expands: true, ..explicit }
    }

    #[inline]
    fn stepper<N: Size>(method: &Self, setup: &Setup) -> Result<WithFallback<N>, Error> {
        let series = Expander::new(method.order_for(setup)?, setup);
        Ok(WithFallback { series, fallback: None, detour: Detour::default(), setup: *setup })
    }

    fn kernels<K: Kernels>(method: &Self, setup: &Setup, kernels: &mut K) {
        if let Ok(order) = method.order_at(setup, LANE_ORDER_PER_BIT) {
            kernels.taylor(order);
        }
    }
}

/// [`Taylor`](const@Taylor) at work, with the method that takes over where there is no series.
pub struct WithFallback<N: Size> {
    series: Expander<N>,
    fallback: Option<Boxed>,
    detour: Detour,
    setup: Setup,
}

impl<N: Size> WithFallback<N> {
    fn active_fallback(&mut self) -> Option<&mut Boxed> {
        self.fallback.as_mut().filter(|_| self.detour.is_active())
    }
}

impl<N: Size> Stepper for WithFallback<N> {
    fn attempt(&mut self, p: &mut dyn Problem, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        let restarted = Step { history: History::Restart, ..*step };
        let was_away = self.detour.is_active();
        if !self.detour.ends(step.history, true, false)
            && let Some(fallback) = &mut self.fallback
        {
            return fallback.attempt(p, step, y_new);
        }
        let step = if was_away { &restarted } else { step };
        if let Some(verdict) = self.series.advance(Plain, p, step, y_new) {
            return verdict;
        }
        self.detour.begin();
        let fallback = match self.fallback.take() {
            Some(fallback) => fallback,
            None => match Vern9::stepper::<Dyn>(&Vern9, &self.setup) {
                Ok(stepper) => Box::new(stepper),
                Err(error) => return Verdict::Abort(error),
            },
        };
        self.fallback.insert(fallback).attempt(p, &restarted, y_new)
    }

    #[inline(always)]
    fn attempt_inlined<P: Compiled>(
        &mut self,
        a: Native,
        p: &mut P,
        step: &Step<'_>,
        y_new: &mut [f64],
        cruise: Option<&mut Cruise<'_>>,
    ) -> Option<Verdict> {
        self.detour = Detour::default();
        cruise::run(a, &mut self.series, p, step, y_new, cruise)
    }

    fn interpolant(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        match self.active_fallback() {
            Some(fallback) => fallback.interpolant(p, step, y_new, out),
            None => self.series.polynomial(step.h, out),
        }
    }

    #[inline(always)]
    fn interpolant_inlined<P: Compiled>(
        &mut self,
        a: Native,
        p: &mut P,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        self.series.interpolate(a, p, step, y_new, out);
    }

    fn argument_series(&self, h: f64, out: &mut Vec<f64>) {
        if !self.detour.is_active() {
            self.series.argument_series(h, out);
        }
    }

    fn is_on_series(&self) -> bool {
        !self.detour.is_active()
    }

    fn choice(&self) -> Option<&'static str> {
        self.detour.is_active().then_some("Vern9")
    }
}
