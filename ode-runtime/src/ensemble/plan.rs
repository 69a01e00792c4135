//! What all members in lanes share.

use crate::driver::Options;
use crate::driver::grid::Grid;
use crate::evaluation::{Bound, Hybrid, Problem, Work};
use crate::ivp::Span;
use crate::method::{Method, Scheme, Setup};
use crate::model::{Model, Shape};
use crate::step::acceptance::Limits;
use crate::step::control::{Control, concentration};
use alloc::vec;
use alloc::vec::Vec;

/// The sizes and the options, in the forms that lanes use.
pub struct Plan<'p> {
    pub shape: Shape,
    pub span: Span,
    pub direction: f64,
    pub options: &'p Options,
    pub setup: Setup,
    pub grid: Option<Grid>,
    pub limits: Limits,
    /// The diagonal of `M`, or nothing for the identity.
    pub mass: Vec<f64>,
    /// The states that are kept non-negative.
    pub floors: Vec<usize>,
    /// The method changes between an explicit and an implicit one, as `Auto` does.
    pub chooses: bool,
    rtol: Vec<f64>,
    atol: Vec<f64>,
}

impl<'p> Plan<'p> {
    /// The plan for members such as `model`, unless it or an option is invalid. Nothing in it depends on which
    /// member that is.
    pub fn new<M: Model, Me: Method>(
        model: &M,
        span: Span,
        method: &Me,
        options: &'p Options,
    ) -> Option<Self> {
        let (mut work, length) = (Work::new(model).ok()?, span.end - span.start);
        work.ignore_degeneracy(model);
        let mut bound = Bound::new(model, &mut work);
        let setup = options.check(&Scheme::info(method), &mut bound).ok()?;
        let shape = bound.shape();
        let [origin, mut rtol, mut atol] = [(); 3].map(|()| vec![0.0; shape.states]);
        options.spread(shape.hidden, &origin, &mut rtol, &mut atol);
        Some(Self {
            shape,
            span,
            direction: length.signum(),
            options,
            setup,
            grid: options.step.map(|step| Grid::new(span.start, span.end, step)),
            limits: Limits::new(options.min_step, options.max_step, length.abs(), M::AUTONOMOUS),
            mass: bound.mass().unwrap_or_default().to_vec(),
            floors: bound.floors().iter().map(|floor| floor.0).collect(),
            chooses: Me::CHOOSES && !setup.algebraic,
            rtol,
            atol,
        })
    }

    #[inline]
    pub fn control(&self) -> Control<'_> {
        let control = self.options.control(&self.rtol, &self.atol);
        Control { concentration: concentration(&self.shape), ..control }
    }
}
