//! Values of the algebraic states that satisfy their equations.

use super::Run;
use crate::error::{Error, ErrorKind};
use crate::evaluation::{Point, Problem};
use crate::number::{Dyn, Plain, all_finite};
use alloc::vec;

/// With this shift the differential states cannot move, so the usual matrix serves.
const RIGID: f64 = 1e100;
const ITERATIONS: usize = 100;
const HALVINGS: usize = 40;
/// The squared size, in tolerances, of a correction after which no other is needed.
const CONVERGED: f64 = 1e-6;

/// Solves for the algebraic states by damped Newton, from their present values.
pub fn make_consistent(run: &mut Run<'_>, t: f64, y: &mut [f64]) -> Result<(), Error> {
    let (p, control) = (run.engine.problem(), run.control);
    let Some(mass) = p.mass().map(<[f64]>::to_vec) else { return Ok(()) };
    let [mut now, mut full, mut trial, mut next, mut weights] = [(); 5].map(|()| y.to_vec());
    let correction = |p: &mut dyn Problem, y: &[f64], x: &mut [f64]| {
        let mask = |x: &mut [f64]| {
            x.iter_mut().zip(&mass).filter(|(_, m)| **m != 0.0).for_each(|(x, _)| *x = 0.0)
        };
        p.rhs(t, y, x);
        mask(x);
        p.solve(x);
        mask(x);
    };
    for _ in 0..ITERATIONS {
        p.linearise(Point { t, y: &now, h: 0.0, atol: control.atol }, None)?;
        if !p.factor(RIGID) {
            break;
        }
        correction(p, &now, &mut full);
        let move_by = |trial: &mut [f64], damping: f64| {
            (0..trial.len()).for_each(|i| trial[i] = now[i] + damping * full[i]);
        };
        move_by(&mut trial, 1.0);
        if !all_finite(&trial) {
            break;
        }
        control.weigh::<_, Dyn>(Plain, &now, &trial, &mut weights);
        let size = control.norm_sq::<_, Dyn>(Plain, &full, &weights);
        // A step is good if the correction after it, with the same matrix, is smaller.
        let improved = size > CONVERGED
            && (0..HALVINGS).any(|halvings| {
                move_by(&mut trial, 1.0 / (1_u64 << halvings) as f64);
                correction(p, &trial, &mut next);
                control.norm_sq::<_, Dyn>(Plain, &next, &weights) < size
            });
        if !improved && size <= 1.0 {
            y.copy_from_slice(&trial);
            p.discard_factors();
            return Ok(());
        }
        if !improved {
            break;
        }
        now.copy_from_slice(&trial);
    }
    let mut residual = vec![0.0; y.len()];
    p.rhs(t, &now, &mut residual);
    let worst = (0..y.len())
        .filter(|&i| mass[i] == 0.0)
        .max_by(|&i, &j| residual[i].abs().total_cmp(&residual[j].abs()));
    let state = run.state_name(worst.unwrap_or(0));
    Err(run.failure(t, ErrorKind::Inconsistent { state }))
}
