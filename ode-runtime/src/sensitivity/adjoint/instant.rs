//! Carries a gradient back through an instant: the transpose of what [`jumps`](crate::sensitivity::jumps) does.

use super::Declined;
use super::journal::{Operation, Timing};
use crate::evaluation::{Function, Point, Reversible};
use alloc::vec;
use alloc::vec::Vec;

/// Two orders of events agree if their gradients differ by less than this fraction, or by the tolerance.
const AGREEMENT: f64 = 1e-6;

/// The derivatives of the objective by all that the rest of the solution follows from.
#[derive(Clone)]
pub struct Covector {
    /// By the state, by the parameters, and within an instant by its time.
    pub slopes: Vec<f64>,
    /// By the times at which blocks with `after` were due.
    queued: Vec<(f64, f64)>,
}

/// The model, with transposed storage, at one time.
pub struct Instant<'a> {
    pub model: &'a mut dyn Reversible,
    pub t: f64,
    /// That of the states.
    pub atol: &'a [f64],
    /// The absolute error allowed in each slope, which is infinite for one that is not wanted.
    pub allowed: &'a [f64],
}

fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).filter(|(x, _)| **x != 0.0).map(|(x, y)| x * y).sum()
}

impl Covector {
    #[inline]
    pub fn zero(states: usize, parameters: usize) -> Self {
        Self { slopes: vec![0.0; states + parameters + 1], queued: Vec::new() }
    }

    /// Adds a multiple of a gradient.
    #[inline]
    pub fn add(&mut self, factor: f64, gradient: &[f64]) {
        if factor != 0.0 {
            self.slopes
                .iter_mut()
                .zip(gradient)
                .for_each(|(slope, entry)| *slope += factor * entry);
        }
    }

    #[inline]
    fn by_time(&mut self) -> &mut f64 {
        let last = self.slopes.len() - 1;
        &mut self.slopes[last]
    }
}

impl Instant<'_> {
    /// Turns the covector after `operations` into the one before them.
    #[inline]
    pub fn undo(
        &mut self,
        operations: &[Operation],
        covector: &mut Covector,
    ) -> Result<(), Declined> {
        let has_tie = operations.iter().any(|it| matches!(it, Operation::Otherwise(_)));
        let mut after = has_tie.then(|| covector.clone());
        for operation in operations.iter().rev() {
            match operation {
                Operation::Enter { rates } => *covector.by_time() = -dot(&covector.slopes, rates),
                Operation::MakeConsistent { given, regime } => {
                    self.model.restore(regime);
                    self.eliminate_algebraic(&regime.y, covector)?;
                    if self.model.shape().hidden > 0 {
                        self.undo_map(Function::Complete, given, covector);
                    }
                }
                Operation::Queue { due, gradient } => {
                    let slopes = covector.queued.extract_if(.., |queued| queued.0 == *due);
                    let slope = slopes.map(|queued| queued.1).sum();
                    covector.add(slope, gradient);
                }
                Operation::Act(when, regime) => {
                    self.model.restore(regime);
                    self.undo_map(Function::Act(when), &regime.y, covector);
                }
                Operation::Leave { rates, timing } => {
                    let by_time = *covector.by_time() + dot(&covector.slopes, rates);
                    match timing {
                        Timing::Fixed => {}
                        Timing::Root(gradient) => covector.add(by_time, gradient),
                        Timing::Queued => covector.queued.push((self.t, by_time)),
                    }
                }
                Operation::Otherwise(operations) => {
                    let mut other = after.take().ok_or(Declined)?;
                    self.undo(operations, &mut other)?;
                    if !self.agree(covector, &other) {
                        return Err(Declined);
                    }
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn agree(&self, first: &Covector, second: &Covector) -> bool {
        let is_close = |x: f64, y: f64, allowed: f64| {
            allowed.is_infinite() || (x - y).abs() <= AGREEMENT * x.abs() + allowed
        };
        let mut slopes = first.slopes.iter().zip(&second.slopes).zip(self.allowed);
        let mut queued = first.queued.iter().zip(&second.queued);
        slopes.all(|((&x, &y), &allowed)| is_close(x, y, allowed))
            && first.queued.len() == second.queued.len()
            && queued.all(|(x, y)| x.0 == y.0 && is_close(x.1, y.1, 0.0))
    }

    /// Goes back through a function that has turned `y` into a new state.
    #[inline]
    fn undo_map(&self, function: Function<'_>, y: &[f64], covector: &mut Covector) {
        let map = self.model.linearisation(function, self.t, y, y.len());
        let gradient =
            map.pull_back(covector.slopes[..y.len()].iter_mut().map(core::mem::take).enumerate());
        covector.add(1.0, &gradient);
    }

    /// Passes the slopes by the algebraic states on to what those follow from, by the implicit function theorem.
    #[inline]
    pub fn eliminate_algebraic(
        &mut self,
        y: &[f64],
        covector: &mut Covector,
    ) -> Result<(), Declined> {
        let algebraic =
            self.model.mass().into_iter().flatten().enumerate().filter(|(_, mass)| **mass == 0.0);
        let algebraic: Vec<usize> = algebraic.map(|(i, _)| i).collect();
        if algebraic.iter().all(|&i| covector.slopes[i] == 0.0) {
            return Ok(());
        }
        let mut multipliers = covector.slopes[..y.len()].to_vec();
        if !self.model.solve_for_multipliers(
            Point { t: self.t, y, h: 0.0, atol: self.atol },
            &mut multipliers,
        ) {
            return Err(Declined);
        }
        let residuals = self.model.linearisation(Function::Rhs, self.t, y, y.len());
        covector.add(1.0, &residuals.pull_back(multipliers.into_iter().enumerate()));
        algebraic.into_iter().for_each(|i| covector.slopes[i] = 0.0);
        Ok(())
    }
}
