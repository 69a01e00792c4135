//! Finding out what is wrong with a step, for the error message.

use super::{Run, Vectors, along_tangent};
use crate::error::{Error, ErrorKind};
use crate::evaluation::{Point, RIGID};
use crate::number::{Dyn, irregular};
use crate::step::spectral::Spectral;
use crate::step::stepper::Cause;
use alloc::vec::Vec;

/// A state beyond this is taken to have run away.
const RUNAWAY: f64 = 1e50;

/// A solve that fails within this many of its smallest steps from a singular matrix has failed because of it.
const STEPS_TO_SINGULARITY: f64 = 1e3;

fn first_not_finite(values: &[f64]) -> Option<usize> {
    values.iter().position(|value| !value.is_finite())
}

/// Explains a rejection that cannot be retried: of a fixed step, or of the smallest.
#[cold]
pub fn dead_end(
    run: &mut Run<'_>,
    vectors: &mut Vectors<'_>,
    t: f64,
    h: f64,
    cause: Cause,
) -> ErrorKind {
    let Vectors { y, y_new, spare: [slope, probe] } = vectors;
    let (control, step) = (run.control, h.abs());
    run.engine.problem().evaluate(t, y, slope);
    let speed = |i: usize| slope[i].abs() / control.tolerance(i, y[i]);
    let fastest = (0..y.len()).max_by(|&i, &j| speed(i).total_cmp(&speed(j))).unwrap_or(0);
    let runaway = y.iter().position(|value| value.abs() > RUNAWAY);
    let mut undefined = first_not_finite(slope);
    if undefined.is_none() && cause == Cause::NotFinite {
        let p = run.engine.problem();
        y_new.copy_from_slice(y);
        along_tangent(y_new, h, slope, p.mass());
        p.evaluate(t + h, y_new, probe);
        undefined = first_not_finite(probe);
    }
    if let Some(unknowns) = vanishing_determinant(run, t, y, h, slope) {
        return ErrorKind::SingularMatrix { unknowns };
    }
    if let Some(i) = undetermined_state(run, t, y).filter(|_| undefined.is_none()) {
        return ErrorKind::Inconsistent { state: run.state_name(i) };
    }
    match (cause, undefined, runaway) {
        (Cause::NotFinite, _, Some(i)) if control.fixed => {
            ErrorKind::Overflow { state: run.state_name(i) }
        }
        (_, Some(i), None) => ErrorKind::NotFinite { state: run.state_name(i) },
        (Cause::NotFinite, ..) if control.fixed => {
            ErrorKind::Overflow { state: run.state_name(fastest) }
        }
        _ if control.fixed => {
            let newton = cause != Cause::Functional;
            ErrorKind::NoConvergence { state: run.state_name(fastest), step, newton }
        }
        _ => ErrorKind::StepTooSmall { state: run.state_name(fastest), value: y[fastest], step },
    }
}

/// Replaces an error that a failing Krylov iteration is the cause of.
#[cold]
pub fn blame_linear_solver(run: &mut Run<'_>, t: f64, error: Error) -> Error {
    use ErrorKind::{Inconsistent, NoConvergence, Overflow, StepLimit, StepTooSmall};
    let may_follow = matches!(
        error.kind(),
        Inconsistent { .. }
            | NoConvergence { .. }
            | Overflow { .. }
            | StepLimit { .. }
            | StepTooSmall { .. }
    );
    if may_follow && run.engine.hybrid().has_stalled() {
        run.failure(t, ErrorKind::LinearIteration)
    } else {
        error
    }
}

/// An algebraic state that its equations do not determine, because their index is above 1 with the present branches.
fn undetermined_state(run: &mut Run<'_>, t: f64, y: &[f64]) -> Option<usize> {
    let (atol, model) = (run.control.atol, run.engine.hybrid());
    let mass = model.mass()?.to_vec();
    let n = mass.len();
    model.linearise(Point { t, y: &y[..n], h: 0.0, atol: &atol[..n] }, None).ok()?;
    let mut response: Vec<f64> = (0..n).map(|i| irregular(i) * (1.0 - mass[i])).collect();
    if model.factor(RIGID) {
        model.solve(&mut response);
    } else {
        response.fill(f64::INFINITY);
    }
    model.discard_factors();
    (0..n).find(|&i| mass[i] == 0.0 && response[i].abs() > RUNAWAY)
}

/// The unknowns of coupled equations whose determinant is zero, or would be after a few steps like `h`.
fn vanishing_determinant(
    run: &mut Run<'_>,
    t: f64,
    y: &[f64],
    h: f64,
    slope: &[f64],
) -> Option<&'static str> {
    let steps = if run.control.fixed { 1.0 } else { STEPS_TO_SINGULARITY };
    let model = run.engine.hybrid();
    let mut ahead = y[..model.shape().states].to_vec();
    along_tangent(&mut ahead, h, slope, model.mass());
    let [here, there] = [(t, y), (t + h, &ahead)].map(|(t, y)| {
        let mut values = alloc::vec![0.0; model.shape().denominators];
        model.denominator_values(t, y, &mut values);
        values
    });
    let vanishes = |i: usize| here[i] == 0.0 || here[i].abs() <= steps * (there[i] - here[i]).abs();
    let mut determinants = model.denominators().into_iter().filter(|it| it.is_determinant);
    determinants.find(|it| it.positions(0).all(vanishes)).map(|it| it.text)
}

/// Whether a step of magnitude `h` is short because of a fast rate that the solution does not show.
#[cold]
pub fn is_stiff(run: &mut Run<'_>, y: &[f64], t: f64, h: f64) -> bool {
    let (p, mut spectral) = (run.engine.problem(), Spectral::<Dyn>::new(y.len()));
    spectral.radius(p, &run.control, t, y);
    let radius = spectral.radius(p, &run.control, t, y);
    h * radius > 0.1 && spectral.is_slow(radius)
}

/// Refuses an infinite parameter if the equations are not finite with it.
#[inline]
pub fn check_infinite_parameter(run: &mut Run<'_>, t: f64, y: &[f64]) -> Result<(), Error> {
    let model = run.engine.hybrid();
    let Some((name, value)) = model.infinite_parameter() else { return Ok(()) };
    let mut slope = alloc::vec![0.0; model.shape().states];
    model.evaluate(t, &y[..slope.len()], &mut slope);
    if first_not_finite(&slope).is_some() {
        Err(ErrorKind::InvalidValue { name, value }.into())
    } else {
        Ok(())
    }
}
