//! All that an ensemble can tell of one member.

use crate::driver::record::Event;
use crate::error::{Error, ErrorKind};
use crate::ivp::Solution;
use crate::model::State;
use alloc::vec::Vec;
use core::fmt;

/// One member's solution at chosen times, with its events and its `pub let`s.
///
/// ```
/// use ode_runtime::prelude::*;
///
/// ode_system! {
///     struct Decay;
///     param k;
///     pub let rate = k*c;
///     dc/dt = -rate;
///     when c < 0.5 { stop; }
/// }
///
/// let ensemble = Ensemble::new(1..10, 0.0..10.0, |index| (Decay { k: index as f64 }, [1.0]));
/// let second = ensemble.members([0.0, 10.0])?.swap_remove(1)?;
/// assert!((second.events()[0].t - 2.0_f64.ln() / 2.0).abs() < 1e-5);
/// assert!((second.column("rate")?[1] - 1.0).abs() < 1e-5);
/// # Ok::<(), ode_runtime::Error>(())
/// ```
#[derive(Clone)]
pub struct Member<S> {
    pub(super) solution: Solution<S>,
    pub(super) outputs: Option<Solution<Vec<f64>>>,
}

impl<S: State> Member<S> {
    /// The states at the times that were asked for. If an event stopped the member, its time is the last.
    pub fn solution(&self) -> &Solution<S> {
        &self.solution
    }

    /// The `pub let`s at the same times, if the model has any.
    pub fn outputs(&self) -> Option<&Solution<Vec<f64>>> {
        self.outputs.as_ref()
    }

    /// The events that fired, in order.
    pub fn events(&self) -> &[Event<S>] {
        self.solution.events()
    }

    /// One state or `pub let`, such as `"c"` or `"u[3]"`, at each of those times.
    ///
    /// # Errors
    /// If no single number has that name.
    pub fn column(&self, name: &str) -> Result<Vec<f64>, Error> {
        let Some(outputs) = &self.outputs else { return self.solution.column(name) };
        self.solution.column(name).or_else(|first| {
            outputs.column(name).map_err(|second| {
                let known = [&first, &second].into_iter().flat_map(|error| match error.kind() {
                    ErrorKind::UnknownName { known, .. } => known.as_slice(),
                    _ => &[],
                });
                ErrorKind::UnknownName { name: name.into(), known: known.cloned().collect() }.into()
            })
        })
    }
}

impl<S: State> fmt::Debug for Member<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Member");
        fields.field("solution", &self.solution).field("outputs", &self.outputs).finish()
    }
}
