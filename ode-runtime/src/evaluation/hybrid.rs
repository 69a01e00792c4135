//! The discrete side of a model, as the driver sees it.

use super::{Bound, Work};
use crate::model::{Equations, Frame, Shape, Switch, Variable, When};
use crate::number::{Interval, Intervals, Plain, Size};
use alloc::vec::Vec;

/// The time and the state at both ends of a step.
pub type Ends<'a> = [(f64, &'a [f64]); 2];

/// What a denominator did in a step that suggests that it met zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symptom {
    /// It changed sign.
    Crossed,
    /// It had been shrinking, and grew.
    Turned,
    /// It fell to less than half, or would have at its earlier pace; or it has no earlier pace.
    Plunged,
}

/// A model's switches, `when` blocks, poles, floors and names.
///
/// A state passed in may be longer than the model's, as it is with sensitivities; the rest is left
/// alone.
pub trait Hybrid {
    /// The model's sizes.
    fn shape(&self) -> Shape;
    /// Describes the independent variable.
    fn independent(&self) -> Variable;
    /// Describes the states.
    fn variables(&self) -> Vec<Variable>;

    /// Describes the switches.
    fn switches(&self) -> Vec<Switch<'_>>;
    /// The modes that evaluations read.
    fn modes(&mut self) -> &mut [f64];
    /// Writes the argument of each switch.
    fn arguments(&mut self, t: f64, y: &[f64], arguments: &mut [f64]);
    /// Bounds the arguments that depend on time alone, for all times in `t`.
    fn bound_arguments(&mut self, t: Interval, arguments: &mut [Interval]);

    /// Describes the `when` blocks.
    fn whens(&self) -> &'static [When];
    /// Writes whether each `when` condition holds with the present modes.
    fn conditions(&mut self, holds: &mut [bool]);
    /// Runs the assignments of a `when` block.
    fn act(&mut self, when: usize, t: f64, y: &mut [f64]);

    /// The first denominator from `first` on that a step may have taken through zero.
    fn suspect_pole(&mut self, first: usize, ends: Ends<'_>) -> Option<(usize, Symptom)>;
    /// The value of a denominator.
    fn denominator(&mut self, pole: usize, t: f64, y: &[f64]) -> f64;
    /// The user's words for a denominator.
    fn pole_text(&self, pole: usize) -> &'static str;

    /// The states kept non-negative, and whether each begins the step at zero. Such a state cannot
    /// fall during the step.
    fn floors(&mut self) -> &mut Vec<(usize, bool)>;
    /// Says whether time runs forwards (1) or backwards (-1), along which a state falls.
    fn orient(&mut self, direction: f64);
}

impl<E: Equations> Bound<'_, E> {
    #[inline]
    fn denominators(&mut self, t: f64, y: &[f64]) -> <E::Poles as Size>::Buffer<f64> {
        let context = &mut self.work.context;
        let (mut values, y) =
            (E::Poles::filled(context.shape.poles, 0.0), &y[..context.shape.states]);
        E::poles(Plain, self.model, context.frame(), t, y, values.as_mut());
        values
    }
}

impl<E: Equations> Hybrid for Bound<'_, E> {
    fn shape(&self) -> Shape {
        self.work.context.shape
    }

    fn independent(&self) -> Variable {
        E::independent(self.model)
    }

    fn variables(&self) -> Vec<Variable> {
        E::state_variables(self.model)
    }

    fn switches(&self) -> Vec<Switch<'_>> {
        E::switches(self.model)
    }

    fn modes(&mut self) -> &mut [f64] {
        &mut self.work.context.modes
    }

    fn arguments(&mut self, t: f64, y: &[f64], arguments: &mut [f64]) {
        let y = &y[..self.work.dim()];
        E::arguments(Plain, self.model, self.work.context.frame(), t, y, arguments);
    }

    fn bound_arguments(&mut self, t: Interval, arguments: &mut [Interval]) {
        let Work { context, intervals, .. } = &mut *self.work;
        let Shape { constants, states, scratch, .. } = context.shape;
        if intervals.is_empty() {
            intervals.extend(context.constants.as_ref().iter().copied().map(Interval::point));
            intervals.resize(constants + states + scratch, Interval::point(f64::NAN));
        }
        let (constants, rest) = intervals.split_at_mut(constants);
        let (y, scratch) = rest.split_at_mut(states);
        let frame = Frame { constants, modes: &context.modes, scratch };
        E::arguments(Intervals, self.model, frame, t, y, arguments);
    }

    fn whens(&self) -> &'static [When] {
        E::whens(self.model)
    }

    fn conditions(&mut self, holds: &mut [bool]) {
        E::conditions(self.model, self.work.context.frame(), holds);
    }

    fn act(&mut self, when: usize, t: f64, y: &mut [f64]) {
        let y = &mut y[..self.work.dim()];
        E::act(Plain, self.model, self.work.context.frame(), when, t, y);
    }

    fn suspect_pole(&mut self, first: usize, ends: Ends<'_>) -> Option<(usize, Symptom)> {
        let [(t, y), (t_new, y_new)] = ends;
        let (now, next) = (self.denominators(t, y), self.denominators(t_new, y_new));
        let [before, latest] = &mut self.work.denominators;
        if latest.0 != t {
            core::mem::swap(before, latest);
        }
        *latest = (t, now);
        let reach = (t_new - t) / (t - before.0);
        let [last, now, next] = [&before.1, &latest.1, &next].map(AsRef::as_ref);
        (first..now.len()).find_map(|pole| {
            let (last, now, next) = (last[pole], now[pole], next[pole]);
            if now.min(next) < 0.0 && now.max(next) > 0.0 {
                Some((pole, Symptom::Crossed))
            } else if now.abs() < next.abs().min(last.abs()) {
                Some((pole, Symptom::Turned))
            } else {
                let ahead = now + 2.0 * reach * (now - last);
                let steep = 2.0 * next.abs() < now.abs() || ahead.is_nan() || ahead / now < 0.0;
                steep.then_some((pole, Symptom::Plunged))
            }
        })
    }

    fn denominator(&mut self, pole: usize, t: f64, y: &[f64]) -> f64 {
        self.denominators(t, y).as_ref()[pole]
    }

    fn pole_text(&self, pole: usize) -> &'static str {
        E::pole_texts(self.model)[pole]
    }

    fn floors(&mut self) -> &mut Vec<(usize, bool)> {
        &mut self.work.floors
    }

    fn orient(&mut self, direction: f64) {
        self.work.direction = direction;
    }
}
