//! Values of the algebraic states that satisfy their equations.

use super::Run;
use super::projection::Projector;
use crate::error::{Error, ErrorKind};
use crate::evaluation::{Point, Problem, RIGID};
use crate::nonlinear::{Newton, NonlinearSystem, Outcome};
use crate::number::{Dyn, Plain, all_finite, math};
use crate::step::control::Control;
use alloc::vec;
use alloc::vec::Vec;

/// The last correction comes from a new Jacobian and is applied, so its square is what remains.
const NEWTON: Newton = Newton {
    max_iterations: 100,
    target: 1e-3,
    keep_jacobian: None,
    damping_growth: f64::INFINITY,
};

/// Moves a state that has been given onto the constraints, and finds the states that depend on the others.
pub fn make_consistent(run: &mut Run<'_>, t: f64, y: &mut [f64]) -> Result<(), Error> {
    if !run.engine.hybrid().has_dependent_states() {
        return Ok(());
    }
    let given = y.to_vec();
    make_trial_consistent(run, t, y)?;
    run.engine.made_consistent(t, &given, y);
    Ok(())
}

/// The same for a state that is no part of the solution.
pub fn make_trial_consistent(run: &mut Run<'_>, t: f64, y: &mut [f64]) -> Result<(), Error> {
    if let Some(mut projector) = Projector::new(run) {
        projector.admit(run, t, y)?;
    }
    run.engine.complete(t, y);
    solve_algebraic(run, t, y)
}

/// The same for a state that has been interpolated.
pub fn correct_interpolated(run: &mut Run<'_>, t: f64, y: &mut [f64]) -> Result<(), Error> {
    if let Some(mut projector) = Projector::new(run) {
        projector.correct_point(run, t, y);
        run.engine.complete(t, y);
    }
    solve_algebraic(run, t, y)
}

/// Solves for the algebraic states by damped Newton, from their present values.
fn solve_algebraic(run: &mut Run<'_>, t: f64, y: &mut [f64]) -> Result<(), Error> {
    let problem = run.engine.problem();
    let Some(mass) = problem.mass().map(<[f64]>::to_vec) else { return Ok(()) };
    let mut system = AlgebraicEquations {
        problem,
        control: run.control,
        mass,
        t,
        y: y.to_vec(),
        trial: y.to_vec(),
        weights: vec![0.0; y.len()],
    };
    match NEWTON.solve(&mut system)? {
        Outcome::Converged(correction) => {
            system.place_trial(&correction, 1.0);
            y.copy_from_slice(&system.trial);
        }
        Outcome::Noise(_) => y.copy_from_slice(&system.y),
        Outcome::Stuck | Outcome::Exhausted => {
            let worst = system.worst_equation();
            let state = run.state_name(worst);
            return Err(run.failure(t, ErrorKind::Inconsistent { state }));
        }
    }
    system.problem.discard_factors();
    Ok(())
}

/// The algebraic equations at one time, with the differential states held.
struct AlgebraicEquations<'a> {
    problem: &'a mut dyn Problem,
    control: Control<'a>,
    mass: Vec<f64>,
    t: f64,
    y: Vec<f64>,
    trial: Vec<f64>,
    /// The reciprocal tolerances over the last full step.
    weights: Vec<f64>,
}

impl AlgebraicEquations<'_> {
    fn place_trial(&mut self, correction: &[f64], damping: f64) {
        for (i, trial) in self.trial.iter_mut().enumerate() {
            *trial = self.y[i] + damping * correction[i];
        }
    }

    fn correction_at_trial(&mut self) -> Vec<f64> {
        let clear_differential = |x: &mut [f64]| {
            x.iter_mut().zip(&self.mass).filter(|(_, m)| **m != 0.0).for_each(|(x, _)| *x = 0.0);
        };
        let mut x = vec![0.0; self.y.len()];
        self.problem.rhs(self.t, &self.trial, &mut x);
        clear_differential(&mut x);
        self.problem.solve(&mut x);
        clear_differential(&mut x);
        x
    }

    /// The algebraic state with the largest residual at the iterate.
    fn worst_equation(&mut self) -> usize {
        let mut residual = vec![0.0; self.y.len()];
        self.problem.rhs(self.t, &self.y, &mut residual);
        let algebraic = (0..self.y.len()).filter(|&i| self.mass[i] == 0.0);
        algebraic.max_by(|&i, &j| residual[i].abs().total_cmp(&residual[j].abs())).unwrap_or(0)
    }
}

impl NonlinearSystem for AlgebraicEquations<'_> {
    type Error = Error;

    fn linearise(&mut self) -> Result<Option<Vec<f64>>, Error> {
        let at = Point { t: self.t, y: &self.y, h: 0.0, atol: self.control.atol };
        self.problem.linearise(at, None)?;
        if !self.problem.factor(RIGID) {
            return Ok(None);
        }
        self.trial.copy_from_slice(&self.y);
        let correction = self.correction_at_trial();
        self.place_trial(&correction, 1.0);
        self.control.weigh::<_, Dyn>(Plain, &self.y, &self.trial, &mut self.weights);
        Ok(all_finite(&self.trial).then_some(correction))
    }

    fn try_step(&mut self, correction: &[f64], damping: f64) -> Option<Vec<f64>> {
        self.place_trial(correction, damping);
        Some(self.correction_at_trial())
    }

    fn accept(&mut self) -> Result<(), Error> {
        self.y.copy_from_slice(&self.trial);
        Ok(())
    }

    fn size(&self, correction: &[f64]) -> f64 {
        math::sqrt(self.control.norm_sq::<_, Dyn>(Plain, correction, &self.weights))
    }
}
