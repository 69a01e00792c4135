//! Ways to doubt an answer. Each is one call, and returns a report that prints as a table.
//!
//! | Question | Call | Report |
//! |---|---|---|
//! | Does it converge, and at what order? | [`Ivp::convergence`](crate::Ivp::convergence), [`Ivp::convergence_to`](crate::Ivp::convergence_to) | [`Convergence`] |
//! | How wrong is it? | [`Ivp::global_error`](crate::Ivp::global_error) | [`GlobalError`] |
//! | Is it stiff? | [`Ivp::stiffness`](crate::Ivp::stiffness), [`Ivp::stiffness_at_start`](crate::Ivp::stiffness_at_start) | [`Stiffness`] |
//! | Where is the method stable? | [`stability`] | [`Stability`] |
//! | Is this quantity conserved? | [`Solution::drift`](crate::Solution::drift) | [`Drift`] |

mod convergence;
mod drift;
mod global_error;
mod neighbour;
mod probe;
mod stability;
mod stiffness;
mod table;

pub use convergence::{Convergence, Measure, Run};
pub use drift::Drift;
pub use global_error::{Device, GlobalError};
pub use stability::{Stability, stability};
pub use stiffness::{Spectrum, Stiffness};

use crate::Ivp;
use crate::driver::record::Record;
use crate::driver::{Options, Target};
use crate::error::Error;
use crate::ivp::{Solution, Solver};
use crate::method::{AnyMethod, Auto, Method};
use crate::model::Model;

/// The method of the checks' own solves. This function keeps it from being compiled for each model.
#[inline]
fn reference_method() -> AnyMethod {
    AnyMethod::new(Auto)
}

impl<M: Model, Me: Method> Ivp<'_, M, Me> {
    /// Solves with the problem's events and any method and options, and leaves it fit to solve again.
    fn trial(
        &mut self,
        method: &impl Method,
        options: &Options,
        mut record: Record,
    ) -> Result<Solution<M::State>, Error> {
        let (span, model) = (self.span.finite()?, self.model);
        let mut solver = Solver::new(model, &self.y0, span, method, options)?;
        let hooks = &mut self.closures.hooks(model, &self.y0);
        solver.advance(model, hooks, Some(&mut record), options, Target::to(span.end))?;
        Ok(solver.solution(model, self.y0.clone(), record, false))
    }

    /// Solves as it stands, and keeps every step.
    fn steps(&mut self, dense: bool) -> Result<Solution<M::State>, Error> {
        self.trial(&self.method.clone(), &self.options.clone(), Record::new(None, dense))
    }

    /// Refuses output options, for a check that chooses its own points.
    fn refuse_points(&self, check: &'static str) -> Result<(), Error> {
        self.refuse_output(check).map_err(|error| match *error.kind() {
            crate::ErrorKind::Unsupported { option, with, .. } => {
                let remedy = "the check chooses its own points, so drop the option";
                crate::error::unsupported(option, with, remedy)
            }
            _ => error,
        })
    }
}
