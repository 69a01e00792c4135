//! The strategy: Newton's method where its answer can be trusted, and time stepping otherwise.

use super::SteadyErrorKind;
use super::frozen::{Frozen, Whole};
use super::newton::Newton;
use super::relax::{Best, relax};
use super::scales::{Scales, largest, scatter};
use super::transient::Transient;
use crate::driver::Options;
use crate::error::{Error, ErrorKind};
use crate::evaluation::Problem;
use crate::method::Setup;
use crate::model::Variable;
use alloc::vec::Vec;

/// Up to this many states, a second opinion from time stepping is cheap.
const SMALL: usize = 200;
/// The part of the guess's residual that may remain at a multiple root, and the relative distance of
/// the second guess for it.
const VANISHED: f64 = 1e-8;
const ELSEWHERE: f64 = 0.1;

/// Replaces the guess `y` by a steady state, or on failure by the state that came nearest.
#[inline]
pub fn search(
    model: &mut dyn Whole,
    t: f64,
    options: &Options,
    setup: Setup,
    y: &mut [f64],
) -> Result<(), SteadyErrorKind> {
    let variables = model.variables();
    let name = |i| Variable::name_at(&variables, i);
    if let Some(&(i, _)) = model.floors().iter().find(|floor| y[floor.0] < 0.0) {
        return Err(Error::from(ErrorKind::InvalidValue { name: name(i), value: y[i] }).into());
    }
    let scales = Scales::new(options, &variables, y);
    let newton = &mut Newton::new(Frozen::new(model, t), scales.clone());
    let f = newton.p.slope(y);
    if let Some(i) = f.iter().position(|f| !f.is_finite()) {
        return Err(Error::from(ErrorKind::NotFinite { state: name(i) }).into());
    }
    if f.iter().all(|&f| f == 0.0) {
        return Ok(());
    }

    let (mut isolated, mut singular) = (None, None);
    let floors = newton.p.model.floors().clone();
    let root = newton
        .solve(0.0, y)?
        .filter(|root| floors.iter().all(|&(i, _)| root.y[i] >= -newton.scales.tolerance(i, 0.0)));
    if let Some(mut root) = root {
        let sunk = turned_negative(&newton.scales, y, &root.y);
        if !newton.is_isolated(&root.y) {
            singular = Some(root.y);
        } else if sunk.is_empty() || root.direct || can_sink(&mut newton.p, &root.y, &sunk) {
            newton.p.land(&mut root.y);
            y.copy_from_slice(&root.y);
            return Ok(());
        } else {
            isolated = Some((root.y, sunk.len()));
        }
    }

    newton.scales = scales.clone();
    let mut transient = Transient::new(newton.p.traits().symbolic, options, setup)?;
    let mut best = Best::new(newton, y);
    let end = relax(newton, &mut transient, y, &mut best)?;
    newton.scales = scales;
    let sinks = |end: &[f64]| turned_negative(&newton.scales, y, end).len();
    let steady = match (end, isolated, singular) {
        (Some(end), Some((_, sunk)), _) if sinks(&end) < sunk => Some(end),
        (_, Some((root, _)), _) | (Some(root), ..) => Some(root),
        (.., Some(root)) => is_multiple(newton, y, &root)?.then_some(root),
        _ => None,
    };
    y.copy_from_slice(steady.as_ref().unwrap_or(&best.y));
    newton.p.land(y);
    if steady.is_some() {
        return Ok(());
    }
    let f = newton.p.slope(y);
    let off = |i: &usize| (f[*i] / best.units[*i]).abs();
    let worst = (0..y.len()).max_by(|i, j| off(i).total_cmp(&off(j))).unwrap_or(0);
    Err(SteadyErrorKind::NotFound { state: name(worst), residual: f[worst] })
}

/// Whether a root with a singular Jacobian is isolated all the same, as that of `y' = y^2` is: it is a
/// true zero, and Newton's method finds it from another guess too.
#[inline]
fn is_multiple(newton: &mut Newton<'_>, guess: &[f64], root: &[f64]) -> Result<bool, Error> {
    let [before, after] = [guess, root].map(|y| largest(newton.p.slope(y).into_iter()));
    if after > VANISHED * before {
        return Ok(false);
    }
    let moved = |i: usize| guess[i] + ELSEWHERE * newton.scales.typical(i) * scatter(8, i);
    let elsewhere: Vec<_> = (0..guess.len()).map(moved).collect();
    let Some(again) = newton.solve(0.0, &elsewhere)? else { return Ok(false) };
    let agrees =
        |i: usize| (again.y[i] - root[i]).abs() <= 4.0 * newton.scales.tolerance(i, root[i]);
    Ok((0..root.len()).all(agrees))
}

/// The states that are negative in `y` beyond their tolerance, and were not in the guess.
#[inline]
fn turned_negative(scales: &Scales, guess: &[f64], y: &[f64]) -> Vec<usize> {
    (0..y.len()).filter(|&i| guess[i] >= 0.0 && y[i] < -scales.tolerance(i, 0.0)).collect()
}

/// Whether a large model's own equations take one of the `sunk` states through zero, which shows
/// that they are no concentrations.
#[inline]
fn can_sink(p: &mut Frozen<'_>, root: &[f64], sunk: &[usize]) -> bool {
    let mut y = root.to_vec();
    sunk.iter().for_each(|&i| y[i] = 0.0);
    let f = p.slope(&y);
    y.len() > SMALL && sunk.iter().any(|&i| p.is_differential(i) && f[i] < 0.0)
}
