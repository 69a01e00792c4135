//! The choice between Newton's root and the end of the solution.

use super::SteadyErrorKind;
use super::continuation::{self, Best, End};
use super::frozen::Frozen;
use super::rounding;
use super::scales::{LOOSEST_RTOL, Scales};
use super::solver::Solver;
use super::transient::Transient;
use super::vector::{along, largest, norm, scattered};
use crate::driver::Options;
use crate::error::{Error, ErrorKind};
use crate::evaluation::{Hybrid, Problem};
use crate::method::Setup;
use crate::model::Variable;
use alloc::vec::Vec;

/// The part of a displacement that may remain after the iteration has returned to an isolated root.
/// It is far above the noise of a fine grid, and far below what remains among a continuum of roots.
const RETURNED: f64 = 1e-3;
/// Up to this many states, following the solution is cheap enough to do whenever Newton's method has
/// turned a state negative. Beyond, it would cost hundreds of large factorisations.
const SMALL: usize = 200;

/// What Newton's method finds from the guess.
enum NewtonRoot {
    /// An isolated root that needs no second opinion.
    Trusted(Vec<f64>),
    /// An isolated root, at which states have turned negative that the solution may keep positive.
    Negative(Vec<f64>),
    /// A root at which the Jacobian is singular.
    Singular(Vec<f64>),
    None,
}

/// Replaces the guess `y` by a steady state, or on failure by the state that came nearest.
#[inline]
pub fn search(
    model: &mut dyn Hybrid,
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
    let scales = Scales::new(options, &variables, setup.hidden, y);
    let solver = &mut Solver::new(Frozen::new(model, t, y), scales.clone());
    let f = solver.model.slope(y);
    if let Some(i) = f.iter().position(|f| !f.is_finite()) {
        let kind = match solver.model.model.infinite_parameter() {
            Some((name, value)) => ErrorKind::InvalidValue { name, value },
            None => ErrorKind::NotFinite { state: name(i) },
        };
        return Err(Error::from(kind).into());
    }
    if f.iter().all(|&f| f == 0.0) {
        return Ok(());
    }

    let root = newton_root(solver, y)?;
    if let NewtonRoot::Trusted(root) = root {
        y.copy_from_slice(&root);
        solver.model.raise_to_floors(y);
        return Ok(());
    }

    // Each stage starts from the scales of the guess, since the one before may have run far away.
    solver.scales = scales.clone();
    let mut transient = Transient::new(solver, options, setup)?;
    let mut best = Best::new(solver, y);
    let end = continuation::run(solver, &mut transient, y, &mut best)?;
    solver.scales = scales;
    let steady = choose(solver, y, root, end)?;
    y.copy_from_slice(steady.as_ref().unwrap_or(&best.y));
    solver.model.raise_to_floors(y);
    if steady.is_some() {
        return Ok(());
    }
    if solver.model.model.has_stalled() {
        return Err(Error::from(ErrorKind::LinearIteration).into());
    }
    let f = solver.model.slope(y);
    let miss = |i: &usize| (f[*i] / best.units[*i]).abs();
    let worst = (0..y.len()).max_by(|i, j| miss(i).total_cmp(&miss(j))).unwrap_or(0);
    Err(SteadyErrorKind::NotFound { state: name(worst), residual: f[worst] })
}

#[inline]
fn newton_root(solver: &mut Solver<'_>, guess: &[f64]) -> Result<NewtonRoot, Error> {
    let Some(root) = solver.solve(0.0, guess)? else { return Ok(NewtonRoot::None) };
    let root = root.y;
    let negative = turned_negative(&solver.scales, guess, &root);
    if solver.model.model.floors().iter().any(|(i, _)| negative.binary_search(i).is_ok()) {
        return Ok(NewtonRoot::None);
    }
    if !is_isolated(solver, &root) {
        return Ok(NewtonRoot::Singular(root));
    }
    // Equations that one Jacobian has solved are linear or nearly so, and have no other root.
    let trusted = negative.is_empty()
        || solver.model.counts().jacobians == 1
        || root.len() > SMALL && solver.model.can_turn_negative(&root, &negative);
    Ok(if trusted { NewtonRoot::Trusted(root) } else { NewtonRoot::Negative(root) })
}

/// The steady state, given a root that was not trusted and the end of the solution.
#[inline]
fn choose(
    solver: &mut Solver<'_>,
    guess: &[f64],
    root: NewtonRoot,
    end: End,
) -> Result<Option<Vec<f64>>, Error> {
    let elsewhere = along(guess, 1.0, &scattered(&solver.scales.typical_sizes(), 0.0, 1.0, 8));
    let end = match end {
        End::Rest(y) => Some(y),
        End::Unconfirmed(y) => is_balanced(&mut solver.model, &y, [guess, &elsewhere]).then_some(y),
        End::Moving => None,
    };
    Ok(match root {
        NewtonRoot::Negative(root) => {
            let negatives = |y: &[f64]| turned_negative(&solver.scales, guess, y).len();
            end.filter(|end| negatives(end) < negatives(&root)).or(Some(root))
        }
        NewtonRoot::Singular(root) if end.is_none() => {
            let is_multiple = is_balanced(&mut solver.model, &root, [guess, &elsewhere])
                && is_found_from(solver, &elsewhere, &root)?;
            is_multiple.then_some(root)
        }
        _ => end,
    })
}

/// Whether the iteration, with the factors that found `root`, returns to it after a displacement.
///
/// Among a continuum of roots it ends on another. This tells a Jacobian that is singular to rounding,
/// or to the error of finite differences, from one that is merely ill-conditioned.
#[inline]
fn is_isolated(solver: &mut Solver<'_>, root: &[f64]) -> bool {
    let size = |i: usize| root[i].abs().max(LOOSEST_RTOL * solver.scales.typical(i));
    let sizes: Vec<_> = (0..root.len()).map(size).collect();
    // Where rounding can move the states by their own size, the iteration could return by chance.
    let errors = rounding::in_equations(&mut solver.model, root, &sizes);
    let noise = rounding::in_states(&mut solver.model, &errors);
    if largest(noise.into_iter()) >= largest(sizes.iter().copied()) {
        return false;
    }
    // The displacement exceeds any tolerance, and is small enough for the same Jacobian to serve.
    let sizes: Vec<_> = sizes.iter().map(|size| LOOSEST_RTOL * size).collect();
    // One displacement might happen to keep a conserved total.
    [4, 5].into_iter().all(|seed| {
        let mut y = along(root, 1.0, &scattered(&sizes, 1.0, 2.0, seed));
        let mut last_distance = f64::INFINITY;
        loop {
            y = along(&y, 1.0, &solver.simplified_correction(&y));
            let distance = norm(&along(&y, -1.0, root), &sizes);
            if distance <= RETURNED || 2.0 * distance >= last_distance {
                return distance <= RETURNED;
            }
            last_distance = distance;
        }
    })
}

/// Whether Newton's method finds `root` from another guess too. That holds for a multiple root, as
/// that of `y' = y^2`, and not among a continuum.
#[inline]
fn is_found_from(solver: &mut Solver<'_>, guess: &[f64], root: &[f64]) -> Result<bool, Error> {
    // The factors from the first guess are of no use at this one.
    solver.factored = None;
    let Some(again) = solver.solve(0.0, guess)? else { return Ok(false) };
    Ok((0..root.len()).all(|i| (again.y[i] - root[i]).abs() <= solver.scales.tolerance(i, root[i])))
}

/// Whether each equation is far nearer to zero at `y` than at one of two `others`. A state that is held
/// on a switch, or where a slope is infinite, hardly moves and yet fails this.
#[inline]
fn is_balanced(model: &mut Frozen<'_>, y: &[f64], others: [&[f64]; 2]) -> bool {
    let mut y = y.to_vec();
    model.raise_to_floors(&mut y);
    let f = model.slope(&y);
    let [first, second] = others.map(|other| model.slope(other));
    (0..y.len()).all(|i| f[i].abs() <= LOOSEST_RTOL * first[i].abs().max(second[i].abs()))
}

/// The states that are negative in `y` beyond their tolerance, and were not in the guess; in order.
#[inline]
fn turned_negative(scales: &Scales, guess: &[f64], y: &[f64]) -> Vec<usize> {
    (0..y.len()).filter(|&i| guess[i] >= 0.0 && y[i] < -scales.tolerance(i, 0.0)).collect()
}
