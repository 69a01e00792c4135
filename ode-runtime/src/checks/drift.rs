//! How well a solution keeps a quantity that should be constant.

use super::table::{Table, excerpt, largest, rounded};
use crate::ivp::Solution;
use crate::model::State;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

/// The course of a conserved quantity. See [`Solution::drift`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Drift {
    /// The time of each point.
    pub times: Vec<f64>,
    /// The quantity at each point.
    pub values: Vec<f64>,
    /// The largest magnitude of its change from the first point; NaN if it is NaN anywhere.
    pub largest: f64,
    /// When that occurs.
    pub largest_at: f64,
    /// Its signed change from the first point to the last.
    pub at_end: f64,
    independent: String,
}

impl<S: State> Solution<S> {
    /// Follows a quantity that the equations conserve, such as an energy or a total mass.
    ///
    /// `quantity` is called once for each point, in order, so it can carry a running integral. What
    /// an event does to the quantity counts as drift.
    ///
    /// ```
    /// use ode_runtime::prelude::*;
    ///
    /// let spring = ode_system! { dx/dt = v; dv/dt = -x; };
    /// let energy = spring.solve([1.0, 0.0], 0.0..10.0)?.drift(|_, y| y.x*y.x + y.v*y.v);
    /// assert!(energy.largest < 1e-5, "{energy}");
    /// # Ok::<(), ode_runtime::Error>(())
    /// ```
    pub fn drift(&self, mut quantity: impl FnMut(f64, &S) -> f64) -> Drift {
        let values: Vec<_> = self.iter().map(|(t, y)| quantity(t, &y)).collect();
        let worst = largest(values.iter().map(|value| value - values[0]));
        Drift {
            times: self.times().to_vec(),
            largest: (values[worst] - values[0]).abs(),
            largest_at: self.times()[worst],
            at_end: values[values.len() - 1] - values[0],
            values,
            independent: self.independent_variable().name().into(),
        }
    }
}

impl fmt::Display for Drift {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(&first) = self.values.first() else { return Ok(()) };
        let (name, at) = (&*self.independent, rounded(self.largest_at, 6));
        write!(f, "largest drift {:.2e}", self.largest)?;
        if first != 0.0 {
            write!(f, " (relative {:.2e})", self.largest / first.abs())?;
        }
        let mut table = Table::new([name, "value", "drift"]);
        let points: Vec<_> = self.times.iter().zip(&self.values).collect();
        let worst = largest(points.iter().map(|point| point.1 - first));
        for (&t, &value) in
            excerpt(points.len(), worst).iter().filter_map(|&i| points.get(i)).copied()
        {
            table.row([rounded(t, 6), rounded(value, 10), format!("{:.2e}", value - first)]);
        }
        write!(f, " at {name} = {at}{table}")
    }
}
