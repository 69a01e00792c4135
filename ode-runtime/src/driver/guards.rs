//! Applies the rules of [`acceptance`](crate::step::acceptance) to a step of one solve.

use super::poles::PoleGuard;
use super::projection::Projector;
use super::{Run, floors};
use crate::error::Error;
use crate::number::all_finite;
use crate::step::acceptance::Chord;
use crate::step::stepper::Cause;
use alloc::boxed::Box;

/// Why a step that its method has accepted must be taken again.
#[derive(Clone, Copy, Debug)]
pub struct Objection {
    /// The factor to shorten it by.
    pub factor: f64,
    pub cause: Cause,
    /// What the method has learnt from earlier steps has misled it.
    pub restarts: bool,
}

impl Objection {
    pub fn shorter(factor: f64) -> Self {
        Self { factor, cause: Cause::Error, restarts: false }
    }
}

/// The rules that apply to a model and its options.
#[derive(Clone, Default)]
pub struct Guards {
    poles: Option<PoleGuard>,
    has_inputs: bool,
    pub has_floors: bool,
    /// The model has delays, and one of its lags could turn negative.
    pub has_past: bool,
    pub may_read_ahead: bool,
    pub projector: Option<Box<Projector>>,
}

impl Guards {
    pub fn new(run: &mut Run<'_>) -> Self {
        let watches = run.engine.watches();
        let model = run.engine.hybrid();
        let shape = model.shape();
        Self {
            poles: (watches && shape.denominators > 0).then(PoleGuard::default),
            has_inputs: watches && shape.inputs > 0,
            has_floors: !model.floors().is_empty(),
            has_past: shape.lags > 0,
            may_read_ahead: false,
            projector: Projector::new(run),
        }
    }

    /// Declares that the next step does not go on from the last.
    pub fn restart(&mut self) {
        self.poles.iter_mut().for_each(PoleGuard::restart);
    }

    /// Whether a stepper can apply all the rules by itself. See [`cruise`](crate::step::cruise).
    #[inline]
    pub fn allow_cruise(&self) -> bool {
        !self.has_inputs
            && !self.has_past
            && self.projector.is_none()
            && self.poles.is_none_or(|guard| guard.is_tracking())
    }

    /// Checks a step. With `last_chance` it cannot be shortened, so only what would make it wrong counts.
    #[inline]
    pub fn check(
        &mut self,
        run: &mut Run<'_>,
        step: &Chord<'_, f64>,
        last_chance: bool,
    ) -> Result<Option<Objection>, Error> {
        if !all_finite(step.y_new) {
            return Ok(Some(Objection { factor: 0.25, cause: Cause::NotFinite, restarts: false }));
        }
        let afresh = Objection { restarts: true, ..Objection::shorter(0.5) };
        if let Some(guard) = &mut self.poles
            && guard.rejects(run, step, last_chance)?
        {
            return Ok(Some(afresh));
        }
        if self.has_inputs && !last_chance && run.engine.hybrid().hides_input(step, &run.control) {
            return Ok(Some(afresh));
        }
        if self.has_floors && !last_chance {
            return Ok(floors::overshoot(run, step).map(Objection::shorter));
        }
        Ok(None)
    }
}
