//! States that are kept from falling below zero.

use super::Run;
use crate::error::{Error, ErrorKind};
use crate::step::acceptance::Chord;

/// How far below its floor a step may take a state, in `atol`s. Raising it again creates that much.
const OVERSHOOT: f64 = 0.01;

/// Refuses a state that is not finite, or negative where that is ruled out.
pub fn check_values(run: &mut Run<'_>, t: f64, y: &[f64]) -> Result<(), Error> {
    let negative = run.engine.hybrid().floors().iter().map(|floor| floor.0).find(|&i| y[i] < 0.0);
    match y.iter().position(|value| !value.is_finite()).or(negative) {
        Some(i) => {
            let name = run.state_name(i);
            Err(run.failure(t, ErrorKind::InvalidValue { name, value: y[i] }))
        }
        None => Ok(()),
    }
}

/// The factor that shortens a step to where a state meets its floor, if it ends far below.
pub fn overshoot(run: &mut Run<'_>, &Chord { y, y_new, .. }: &Chord<'_, f64>) -> Option<f64> {
    let atol = run.control.atol;
    let floors = run.engine.hybrid().floors().iter().map(|floor| floor.0);
    let factor = |i: usize| if y[i] > 0.0 { (y[i] / (y[i] - y_new[i])).max(1e-3) } else { 0.5 };
    floors.filter(|&i| y_new[i] < -OVERSHOOT * atol[i]).map(factor).reduce(f64::min)
}

/// Raises negative states to zero, and tells whether one has newly come to rest there.
pub fn raise(run: &mut Run<'_>, y: &mut [f64]) -> bool {
    let mut landed = false;
    for &(i, was_resting) in &*run.engine.hybrid().floors() {
        if y[i] <= 0.0 {
            landed |= !was_resting || run.control.fixed && y[i] < 0.0;
            y[i] = 0.0;
        }
    }
    landed
}
