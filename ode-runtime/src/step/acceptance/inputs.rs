//! Whether a step may have passed over a narrow feature of a smooth input.
//!
//! The stages see an input such as `exp(-((t - 37)/0.05)^2)` at a few times only, and all of them can
//! miss its peak. Interval arithmetic sees all times. If nearly all that an input does in a step
//! happens within one quarter of it, or does not show at its ends, and that is enough to move a state by
//! its tolerance, the step is too long.

use super::Chord;
use crate::model::{Equations, Flat, Frame, Shape};
use crate::number::{Interval, Intervals, Size};
use crate::step::control::Control;
use alloc::vec;

const PARTS: usize = 4;
/// The share of an input's range that one part may hold. One of an exponential holds this much when
/// the step is nine time constants long.
const CONCENTRATED: f64 = 0.9;

fn width(bound: Interval) -> f64 {
    bound.high - bound.low
}

/// Whether the step is too long for some input. `constant` gives each of the model's constants.
#[inline(never)]
pub fn hides_input<E: Equations>(
    model: &E,
    shape: &Shape,
    constant: &dyn Fn(usize) -> f64,
    modes: &[f64],
    step: &Chord<'_, f64>,
    control: &Control<'_>,
) -> bool {
    let zero = Interval::point(0.0);
    let mut constants = E::Constants::filled(shape.constants, zero);
    constants.as_mut().iter_mut().enumerate().for_each(|(i, c)| *c = Interval::point(constant(i)));
    let mut middle = <E::Values as Flat>::Size::filled(shape.states, zero);
    for (i, middle) in middle.as_mut().iter_mut().enumerate() {
        *middle = Interval::point(f64::midpoint(step.y[i], step.y_new[i]));
    }
    let (constants, y) = (constants.as_ref(), middle.as_ref());
    let inputs = |times: Interval| {
        let mut bounds = E::Inputs::filled(shape.inputs, zero);
        let frame = Frame::new(constants, modes, &mut []);
        E::inputs(Intervals, model, frame, times, y, bounds.as_mut());
        bounds
    };
    let moves_a_state = |times: Interval| {
        let mut slopes = middle.clone();
        let mut scratch = vec![zero; shape.scratch];
        let frame = Frame::new(constants, modes, &mut scratch);
        E::rhs(Intervals, model, frame, times, y, slopes.as_mut());
        let is_negligible =
            |i: usize| width(slopes.as_ref()[i]) * width(times) <= control.tolerance(i, y[i].low);
        !(0..y.len()).all(is_negligible)
    };

    let span = Interval::hull([step.t, step.t_new]);
    let whole = inputs(span);
    // A narrow feature of these functions changes them by much of their own size.
    let varies = |bound: Interval| {
        let range = width(bound);
        range.is_finite() && range + range > bound.low.abs().max(bound.high.abs())
    };
    if !whole.as_ref().iter().any(|&bound| varies(bound)) {
        return false;
    }
    let [first, last] = [step.t, step.t_new].map(|t| inputs(Interval::point(t)));
    let peaks_inside = |(k, &whole): (usize, &Interval)| {
        let shown = (last.as_ref()[k].low - first.as_ref()[k].low).abs();
        varies(whole) && shown < (1.0 - CONCENTRATED) * width(whole)
    };
    let is_concentrated_in = |part: usize| {
        let time = |k: usize| step.t + (step.t_new - step.t) * (k as f64 / PARTS as f64);
        let times = Interval::hull([time(part), time(part + 1)]);
        let bounds = inputs(times);
        let mut pairs = whole.as_ref().iter().zip(bounds.as_ref());
        pairs.any(|(&whole, &part)| varies(whole) && width(part) > CONCENTRATED * width(whole))
            && moves_a_state(times)
    };
    whole.as_ref().iter().enumerate().any(peaks_inside) && moves_a_state(span)
        || (0..PARTS).any(is_concentrated_in)
}
