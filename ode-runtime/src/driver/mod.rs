//! The one driver. It owns the span, step limits, output, events and errors for every method.
//!
//! It is generic over nothing but the size of its buffers, and reaches the model and the method
//! through [`Engine`], so it is compiled once.

mod advance;
mod consistent;
mod delays;
pub(crate) mod dense;
mod diagnose;
mod engine;
mod events;
mod first_step;
mod floors;
pub(crate) mod grid;
mod guards;
mod layer;
pub(crate) mod options;
mod poles;
mod projection;
pub(crate) mod record;

pub(crate) use advance::{Driver, LastStep, Leave, Pause, Report, Target};
pub(crate) use engine::{Departure, Engine, Hooks, Pair, Reaction, Source, Steppers, Trigger};
pub(crate) use options::Options;

use crate::error::{Error, ErrorKind};
use crate::method::Setup;
use crate::model::Variable;
use crate::number::Size;
use crate::step::control::Control;
use alloc::string::String;
use alloc::vec::Vec;
use record::Record;

/// What the driver works with, besides its vectors.
pub(crate) struct Run<'r> {
    pub engine: &'r mut dyn Engine,
    pub hooks: &'r mut dyn Hooks,
    pub record: Option<&'r mut Record>,
    pub options: &'r Options,
    pub control: Control<'r>,
    /// The step at hand was taken in this lane, and not by the engine.
    lane: Option<&'r Report>,
    /// For a model with constraints, the larger magnitude of each state at the ends of the last step.
    magnitudes: Vec<f64>,
}

impl Run<'_> {
    /// See [`Engine::is_on_series`].
    fn is_on_series(&self) -> bool {
        self.lane.map_or_else(|| self.engine.is_on_series(), |lane| lane.is_on_series)
    }

    /// See [`Engine::choice`].
    fn choice(&self) -> Option<&'static str> {
        self.lane.map_or_else(|| self.engine.choice(), |lane| Some(lane.method))
    }

    /// See [`Engine::argument_series`].
    fn argument_series(&self, h: f64, out: &mut Vec<f64>) {
        match self.lane {
            Some(lane) => out.extend_from_slice(&lane.argument_series),
            None => self.engine.argument_series(h, out),
        }
    }

    /// The error that the last step was allowed in a state which now has this value.
    fn step_tolerance(&self, state: usize, value: f64) -> f64 {
        self.control
            .tolerance(state, self.magnitudes.get(state).map_or(value, |it| it.max(value.abs())))
    }

    #[cold]
    fn state_name(&mut self, index: usize) -> String {
        Variable::name_at(&self.engine.variables(), index)
    }

    #[cold]
    fn failure(&mut self, t: f64, kind: ErrorKind) -> Error {
        Error::at(kind, self.engine.hybrid().independent().name(), t)
    }
}

/// Moves `y` for a time `h` along `slope`. Algebraic states stay, since their rows are residuals.
fn along_tangent(y: &mut [f64], h: f64, slope: &[f64], mass: Option<&[f64]>) {
    for (i, y) in y.iter_mut().enumerate() {
        *y += h * mass.map_or(slope[i], |mass| slope[i] * mass[i]);
    }
}

/// The state, its successor, and two vectors of working space.
pub(crate) struct Vectors<'r> {
    pub y: &'r mut [f64],
    pub y_new: &'r mut [f64],
    pub spare: [&'r mut [f64]; 2],
}

/// A driver with its vectors. It borrows nothing, so it can be kept between calls.
pub(crate) struct Session<N: Size> {
    pub driver: Driver,
    /// The present state.
    pub y: N::Buffer<f64>,
    others: [N::Buffer<f64>; 3],
    pub rtol: N::Buffer<f64>,
    pub atol: N::Buffer<f64>,
}

impl<N: Size> Session<N> {
    /// Starts from `y`, with options that [`Options::check`] has passed.
    #[inline]
    pub fn new(driver: Driver, options: &Options, setup: &Setup, y: N::Buffer<f64>) -> Self {
        let vector = || N::filled(y.as_ref().len(), 0.0);
        let (mut rtol, mut atol, others) = (vector(), vector(), [vector(), vector(), vector()]);
        options.spread(setup.hidden, y.as_ref(), rtol.as_mut(), atol.as_mut());
        Self { driver, y, others, rtol, atol }
    }

    /// Integrates up to `target`. Also after an error, [`Self::y`] is the state at the driver's time.
    #[inline]
    pub fn advance(
        &mut self,
        engine: &mut dyn Engine,
        hooks: &mut dyn Hooks,
        record: Option<&mut Record>,
        options: &Options,
        target: Target<'_>,
    ) -> Result<(), Error> {
        let control = options.control(self.rtol.as_ref(), self.atol.as_ref());
        let [y_new, first, second] = self.others.each_mut().map(AsMut::as_mut);
        let vectors = Vectors { y: self.y.as_mut(), y_new, spare: [first, second] };
        let run = &mut Run {
            engine,
            hooks,
            record,
            options,
            control,
            lane: target.after,
            magnitudes: Vec::new(),
        };
        self.driver.advance(run, vectors, target)
    }
}
