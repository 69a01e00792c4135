//! A model's functions in dual numbers, behind a trait, so that what uses them is compiled once.

use super::series::Rows;
use super::switched::Instance;
use super::{Bound, Hybrid};
use crate::error::Error;
use crate::model::{Equations, Frame, Pattern, Variable, When};
use crate::number::{Arith, Dual, Duals, Plain};
use crate::step::series::Answer;
use alloc::borrow::Cow;
use alloc::vec::Vec;

/// The directions that one evaluation differentiates in: a vector register's worth.
pub const WIDTH: usize = 4;

/// The numbers of those evaluations.
pub type Tangent = Dual<WIDTH, true>;

/// One of the functions of [`Equations`].
#[derive(Clone, Copy, Debug)]
pub enum Function<'a> {
    /// Leaves the states without a declared value as they were.
    Initial,
    Rhs,
    /// The entries, followed by `∂f/∂t`.
    Jacobian,
    Outputs,
    Arguments,
    /// The state after this `when` block.
    Act(&'a When),
    /// The state moved onto the surfaces on which it slides.
    Project,
    /// The delay of this `when` block.
    Delay(&'a When),
    /// See [`Equations::constraint_values`].
    Constraints,
    /// The state with those set that follow from the others.
    Complete,
}

impl Function<'_> {
    /// Evaluates with every switch held. The Jacobian is left out, since it takes long to compile in each arithmetic.
    pub(super) fn evaluate<A: Arith, E: Equations>(
        self,
        a: A,
        model: &E,
        frame: Frame<'_, A::Num>,
        t: A::Num,
        y: &[A::Num],
        out: &mut [A::Num],
    ) {
        if matches!(self, Self::Project | Self::Complete | Self::Act(_)) {
            out.copy_from_slice(y);
        }
        match self {
            Self::Initial => E::initial(a, model, frame, out),
            Self::Rhs => E::rhs(a, model, frame, t, y, out),
            Self::Outputs => E::outputs(a, model, frame, t, y, out),
            Self::Arguments => E::arguments(a, model, frame, t, y, out),
            Self::Delay(when) => E::delay(a, model, frame, when, t, y, out),
            Self::Constraints => E::constraint_values(a, model, frame, t, y, out),
            Self::Complete => E::complete(a, model, frame, t, y, out),
            Self::Act(when) => E::act(a, model, frame, when, t, out),
            Self::Project | Self::Jacobian => {}
        }
    }
}

/// A model whose parameters can be changed and differentiated by.
pub trait Differentiable: Hybrid {
    /// Describes the parameters.
    fn parameter_variables(&self) -> Vec<Variable>;
    /// Describes what can be read off a solution: the states, and then the `pub let`s.
    fn reading_variables(&self) -> Vec<Variable>;
    /// The parameters that evaluations read.
    fn parameters(&self) -> &[f64];
    /// Replaces them. The model itself is not touched.
    fn set_parameters(&mut self, values: &[f64]);

    /// Whether the right-hand side could jump elsewhere than at its switches.
    fn may_hide_jumps(&self) -> bool;

    /// See [`Work::is_degenerate`](super::Work::is_degenerate).
    fn is_degenerate(&self) -> bool;

    /// Whether the solution slides on some surface.
    fn slides(&self) -> bool;

    /// The positions of the Jacobian's entries.
    fn pattern(&self) -> Result<Pattern, Error>;
    /// The entries from the last [`Problem::linearise`].
    fn entries(&self) -> &[f64];
    /// Raises `y` to its floors and takes the branches that hold there. Returns the modes it replaced.
    fn take_branches(&mut self, t: f64, y: &mut [f64]) -> Vec<f64>;

    /// Fills the rest of `constants` from the parameters at its head.
    fn complete_constants(&self, constants: &mut [Tangent]);
    /// Evaluates a function with the present modes. The tangents of the past start at its block `first_block`.
    fn differentiate(
        &self,
        function: Function<'_>,
        buffers: (&[Tangent], &mut [Tangent]),
        first_block: Option<usize>,
        t: Tangent,
        y: &[Tangent],
        out: &mut [Tangent],
    );
    /// Computes a Taylor series with the present modes.
    fn differentiate_series(
        &mut self,
        buffers: (&[Tangent], &mut [Tangent]),
        rows: Rows<'_, Tangent>,
    ) -> Answer;
}

impl<E: Equations> Differentiable for Bound<'_, E> {
    fn parameter_variables(&self) -> Vec<Variable> {
        E::parameter_variables(self.model)
    }

    fn reading_variables(&self) -> Vec<Variable> {
        [self.variables(), E::output_variables(self.model)].concat()
    }

    fn parameters(&self) -> &[f64] {
        let context = &self.work.context;
        &context.constants.as_ref()[..context.shape.parameters]
    }

    fn set_parameters(&mut self, values: &[f64]) {
        let constants = self.work.context.constants.as_mut();
        constants[..values.len()].copy_from_slice(values);
        E::constants(Plain, self.model, constants);
        self.work.forget_constants();
        self.work.renew_mass(self.model);
    }

    fn may_hide_jumps(&self) -> bool {
        E::MAY_HIDE_JUMPS
    }

    fn is_degenerate(&self) -> bool {
        self.work.is_degenerate()
    }

    fn slides(&self) -> bool {
        !self.work.branches.surfaces.is_empty()
    }

    fn pattern(&self) -> Result<Pattern, Error> {
        Ok(Pattern::of(self.model, &self.work.context.shape)?)
    }

    fn entries(&self) -> &[f64] {
        self.work.entries.as_ref()
    }

    fn take_branches(&mut self, t: f64, y: &mut [f64]) -> Vec<f64> {
        self.enter_domain(t, y)
    }

    fn differentiate_series(
        &mut self,
        buffers: (&[Tangent], &mut [Tangent]),
        rows: Rows<'_, Tangent>,
    ) -> Answer {
        self.expand_offered_duals(buffers, rows)
    }

    fn complete_constants(&self, constants: &mut [Tangent]) {
        E::constants(Duals(Plain), self.model, constants);
    }

    fn differentiate(
        &self,
        function: Function<'_>,
        (constants, scratch): (&[Tangent], &mut [Tangent]),
        first_block: Option<usize>,
        t: Tangent,
        y: &[Tangent],
        out: &mut [Tangent],
    ) {
        let (a, model) = (Duals(Plain), self.model);
        let past = self.work.context.recall(first_block);
        let mut modes = Cow::Borrowed(&self.work.context.modes[..]);
        if const { E::HOLDS_BRANCHES } && self.work.is_switched() {
            let mut instance = Instance { a, model, constants, scratch, past };
            let mut at = self.work.evaluation(a, &mut instance, t, y);
            match function {
                Function::Rhs => return at.rhs(out),
                Function::Project => return at.project(out),
                _ => modes = Cow::Owned(at.modes()),
            }
        }
        let frame = Frame::new(constants, &modes, scratch).with_past(past);
        if let Function::Jacobian = function {
            let (entries, ft) = out.split_at_mut(out.len() - y.len());
            return E::jacobian(a, model, frame, t, y, entries, ft);
        }
        function.evaluate(a, model, frame, t, y, out);
    }
}
