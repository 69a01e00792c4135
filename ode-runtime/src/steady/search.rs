//! The strategy: Newton's method where its answer can be trusted, and time stepping otherwise.

use super::SteadyErrorKind;
use super::frozen::{Frozen, Whole};
use super::newton::Newton;
use super::relax::{Best, relax};
use super::scales::Scales;
use super::transient::Transient;
use crate::driver::Options;
use crate::error::{Error, ErrorKind};
use crate::method::Setup;
use crate::problem::Problem;
use crate::system::Variable;
use alloc::vec::Vec;

/// Up to this many states, a second opinion from time stepping is cheap.
const SMALL: usize = 200;

/// Replaces the guess `y` by a steady state, or on failure by the state that came nearest.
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

    let mut fallback = None;
    if let Some(mut root) = newton.solve(0.0, y)?.filter(|root| newton.is_isolated(&root.y)) {
        let sunk = turned_negative(&newton.scales, y, &root.y);
        if !newton.p.model.floors().iter().any(|floor| sunk.binary_search(&floor.0).is_ok()) {
            let trusted = sunk.is_empty() || root.direct || can_sink(&mut newton.p, &root.y, &sunk);
            newton.p.land(&mut root.y);
            if trusted {
                y.copy_from_slice(&root.y);
                return Ok(());
            }
            fallback = Some((root.y, sunk.len()));
        }
    }

    newton.scales = scales;
    let mut transient = Transient::new(newton.p.traits().symbolic, options, setup)?;
    let mut best = Best::new(newton, y);
    let steady = match (relax(newton, &mut transient, y, &mut best)?, fallback) {
        (Some(end), Some((_, sunk))) if turned_negative(&newton.scales, y, &end).len() < sunk => {
            end
        }
        (_, Some((root, _))) | (Some(root), None) => root,
        (None, None) => {
            y.copy_from_slice(&best.y);
            newton.p.land(y);
            let f = newton.p.slope(y);
            let off = |i: &usize| (f[*i] / best.units[*i]).abs();
            let worst = (0..y.len()).max_by(|i, j| off(i).total_cmp(&off(j))).unwrap_or(0);
            return Err(SteadyErrorKind::NotFound { state: name(worst), residual: f[worst] });
        }
    };
    y.copy_from_slice(&steady);
    Ok(())
}

/// The states that are negative in `y` beyond their tolerance, and were not in the guess.
fn turned_negative(scales: &Scales, guess: &[f64], y: &[f64]) -> Vec<usize> {
    (0..y.len()).filter(|&i| guess[i] >= 0.0 && y[i] < -scales.tolerance(i, 0.0)).collect()
}

/// Whether a large model's own equations take one of the `sunk` states through zero, which shows
/// that they are no concentrations.
fn can_sink(p: &mut Frozen<'_>, root: &[f64], sunk: &[usize]) -> bool {
    let mut y = root.to_vec();
    sunk.iter().for_each(|&i| y[i] = 0.0);
    let f = p.slope(&y);
    y.len() > SMALL && sunk.iter().any(|&i| p.is_differential(i) && f[i] < 0.0)
}
