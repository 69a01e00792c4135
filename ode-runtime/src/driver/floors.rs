//! States that are kept from falling below zero.

use super::Run;
use super::dense::Piece;
use crate::error::{Error, ErrorKind};
use crate::evaluation::Hybrid;
use crate::number::{MAX_DEGREE, Plain, Polynomial, all_finite};
use crate::step::acceptance::{Chord, depth_of_dip, may_dip};
use crate::step::control::Control;
use crate::step::corridor::{SAMPLED_AT, is_resolved};
use alloc::vec;
use alloc::vec::Vec;

/// How far past the floor a step may take a state that lands on it or lifts off, in `atol`s. Raising it again creates
/// that much.
const OVERSHOOT: f64 = 0.01;
/// The least factor by which a step is shortened.
const DEEPEST_CUT: f64 = 1e-3;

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
    let factor =
        |i: usize| if y[i] > 0.0 { (y[i] / (y[i] - y_new[i])).max(DEEPEST_CUT) } else { 0.5 };
    floors.filter(|&i| y_new[i] < -OVERSHOOT * atol[i]).map(factor).reduce(f64::min)
}

/// The factor that shortens a step to where a state lifts off its floor or dips below it, if one does so inside.
pub fn look_inside(run: &mut Run<'_>, step: &Chord<'_, f64>, piece: Piece<'_>) -> Option<f64> {
    let model = run.engine.hybrid();
    let (is_held, floors) = (!model.is_ordinary(), core::mem::take(model.floors()));
    let mut path = FreePath { model, floors: &floors, step, piece, is_held };
    let factors = [path.lift_off(&run.control), path.dip(&run.control)];
    *run.engine.hybrid().floors() = floors;
    factors.into_iter().flatten().map(|factor| factor.max(DEEPEST_CUT)).reduce(f64::min)
}

/// A step, and its model relieved of its floors.
struct FreePath<'a> {
    model: &'a mut dyn Hybrid,
    floors: &'a [(usize, bool)],
    step: &'a Chord<'a, f64>,
    piece: Piece<'a>,
    /// The states that began the step at zero could not fall in it.
    is_held: bool,
}

impl FreePath<'_> {
    /// How the states would change in a whole step along their tangent at the fraction `theta` of it.
    fn rise(&mut self, theta: f64) -> Vec<f64> {
        let t = if theta == 1.0 { self.step.t_new } else { self.step.t + theta * self.step.h };
        let mut y = self.step.y.to_vec();
        self.piece.at(t, &mut y);
        self.floors.iter().for_each(|&(i, _)| y[i] = y[i].max(0.0));
        let mut slope = vec![0.0; self.model.shape().states];
        self.model.rhs(t, &y[..slope.len()], &mut slope);
        slope.iter_mut().for_each(|slope| *slope *= self.step.h);
        slope
    }

    /// The error estimate sees nothing of the slope that presses a state on its floor, and an interpolant over the
    /// corner where that ends would rise and fall before it. So the slope is sampled as a condition would be.
    fn lift_off(&mut self, control: &Control<'_>) -> Option<f64> {
        let resting = || self.floors.iter().filter(|floor| floor.1).map(|floor| floor.0);
        resting().next().filter(|_| self.is_held)?;
        let resting: Vec<usize> = resting().collect();
        let rises = SAMPLED_AT.map(|theta| self.rise(theta));
        let factor = |i: usize| {
            let (samples, allowed) =
                (rises.each_ref().map(|it| it[i]), OVERSHOOT * control.atol[i]);
            if let Some(k) = samples.iter().position(|&rise| rise > allowed) {
                let (from, to) = (SAMPLED_AT[k - 1], SAMPLED_AT[k]);
                let root = from + (to - from) * samples[k - 1] / (samples[k - 1] - samples[k]);
                return Some(root.min(0.9));
            }
            let margin = allowed - samples.into_iter().fold(f64::NEG_INFINITY, f64::max);
            (all_finite(&samples) && !is_resolved(Plain, samples, margin)).then_some(0.5)
        };
        resting.into_iter().filter(|&i| rises[0][i] < 0.0).filter_map(factor).reduce(f64::min)
    }

    /// The equations must confirm a dip, since the interpolant of a stiff state can swing further than the solution.
    fn dip(&mut self, control: &Control<'_>) -> Option<f64> {
        let Self { floors, step, piece: Piece { coefficients: rows, .. }, is_held, .. } = *self;
        let degree = rows.len() / step.y.len() - 1;
        let is_suspect = |&&(i, was_resting): &&(usize, bool)| {
            !(was_resting && is_held)
                && degree <= MAX_DEGREE
                && may_dip(Plain, control, step, rows, i)
        };
        let exit = |&(i, _): &(usize, bool)| {
            let bounds = [depth_of_dip(Plain, control, step, i), f64::INFINITY];
            let theta =
                Polynomial::new(degree, step.y.len(), &rows[i..]).first_exit(bounds, [0.0, 1.0])?;
            (self.rise(theta)[i] < 0.0).then_some(theta)
        };
        floors.iter().filter(is_suspect).filter_map(exit).reduce(f64::min)
    }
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
