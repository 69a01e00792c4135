//! Solving `M (x - base) = γ f(t, x)`, the equation of an implicit formula with one stage.

use crate::evaluation::Problem;
use crate::method::Info;
use crate::number::{Dyn, Plain, all_finite};
use crate::step::convergence::{Convergence, Monitor};
use crate::step::stepper::{Cause, History, Step, Verdict};
use alloc::vec;
use alloc::vec::Vec;

/// With error control: how close the iteration must come, in tolerances, and in how many passes.
const TARGET: f64 = 0.01;
const LIMIT: usize = 7;
/// How many Jacobians one equation may use, with error control and at a fixed step.
const RENEWALS: usize = 2;
const FIXED_RENEWALS: usize = 100;
/// At a fixed step, functional iteration is given this many passes.
const FIXED_PASSES: usize = 500;
/// A Jacobian under which the corrections fall more slowly than this is out of date.
const SLOW: f64 = 0.2;
/// How often a correction that leaves the equations' domain is halved.
const HALVINGS: usize = 30;

/// How the equation of an implicit formula is solved. Both go on until they have converged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Iteration {
    /// Newton's method, which stiff equations need.
    #[default]
    Newton,
    /// The formula is applied to its own result. This needs no Jacobian, but converges only for
    /// steps about as short as those of an explicit method.
    Functional,
}

impl Iteration {
    /// Describes an A-stable one-step method that iterates this way.
    #[inline]
    pub(super) fn info(self, name: &'static str, order: usize, start: Option<usize>) -> Info {
        let explicit = self == Self::Functional;
        Info {
            explicit,
            algebraic: !explicit,
            iterates: true,
            ..Info::explicit(name, order, start)
        }
    }
}

/// The equation of one step.
#[derive(Clone, Copy)]
pub struct Equation<'a> {
    pub t: f64,
    pub base: &'a [f64],
    pub gamma: f64,
}

/// An [`Iteration`] at work.
pub struct Corrector {
    iteration: Iteration,
    guess: Vec<f64>,
    correction: Vec<f64>,
    /// The iterate before the last correction.
    before: Vec<f64>,
    weights: Vec<f64>,
    /// What the factors are for; zero if the Jacobian must be renewed.
    shift: f64,
}

impl Corrector {
    #[inline]
    pub fn new(iteration: Iteration, dim: usize) -> Self {
        let [guess, correction, before, weights] = [(); 4].map(|()| vec![0.0; dim]);
        Self { iteration, guess, correction, before, weights, shift: 0.0 }
    }

    /// Declares that the problem's Jacobian and factors are no longer this corrector's.
    #[inline]
    pub fn forget(&mut self) {
        self.shift = 0.0;
    }

    /// Improves the guess `x` until it solves the equation.
    #[inline]
    pub fn solve(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        equation: Equation<'_>,
        x: &mut [f64],
    ) -> Result<(), Verdict> {
        if step.history != History::Continue {
            self.forget();
        }
        match self.iteration {
            Iteration::Newton => self.newton(p, step, equation, x).inspect_err(|_| self.forget()),
            Iteration::Functional => self.functional(p, step, equation, x),
        }
    }

    /// Applies `(M - γ J)⁻¹ M` of the last equation solved, which leaves the slow part of `x` as it
    /// is and damps the stiff part.
    #[inline]
    pub fn filter(&self, p: &mut dyn Problem, x: &mut [f64]) {
        if self.iteration == Iteration::Newton {
            filter(p, self.shift, x);
        }
    }

    /// Adds the correction to `x`, and returns its squared norm.
    #[inline]
    fn apply(&mut self, step: &Step<'_>, x: &mut [f64]) -> f64 {
        self.before.copy_from_slice(x);
        x.iter_mut().zip(&self.correction).for_each(|(x, correction)| *x += correction);
        step.control.weigh::<_, Dyn>(Plain, step.y, x, &mut self.weights);
        step.control.norm_sq::<_, Dyn>(Plain, &self.correction, &self.weights)
    }

    #[inline]
    fn functional(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        Equation { t, base, gamma }: Equation<'_>,
        x: &mut [f64],
    ) -> Result<(), Verdict> {
        let mut monitor = Monitor::new(step.control, TARGET, LIMIT, 0.5);
        loop {
            p.rhs(t, x, &mut self.correction);
            if monitor.passes == 0 && !all_finite(&self.correction) {
                return Err(step.reject(0.25, Cause::NotFinite));
            }
            for (i, correction) in self.correction.iter_mut().enumerate() {
                *correction = (base[i] - x[i]) + gamma * *correction;
            }
            let norm_sq = self.apply(step, x);
            let patient = step.control.fixed && monitor.passes < FIXED_PASSES;
            match monitor.observe(norm_sq) {
                Convergence::Converged => return Ok(()),
                Convergence::Going => {}
                Convergence::Failed if patient && norm_sq.is_finite() => {}
                Convergence::Failed => return Err(step.reject(0.5, Cause::Functional)),
            }
        }
    }

    #[inline]
    fn newton(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        equation: Equation<'_>,
        x: &mut [f64],
    ) -> Result<(), Verdict> {
        let shift = 1.0 / equation.gamma;
        // A symbolic Jacobian costs little beside the factors that a new step needs anyway.
        if self.shift == shift || (self.shift != 0.0 && !p.traits().symbolic && p.factor(shift)) {
            self.shift = shift;
            self.guess.copy_from_slice(x);
            if self.converge(p, step, equation, x) == Ok(true) {
                return Ok(());
            }
            x.copy_from_slice(&self.guess);
        }
        self.shift = shift;
        for _ in 0..if step.control.fixed { FIXED_RENEWALS } else { RENEWALS } {
            p.linearise(step.point(equation.t, x), None).map_err(Verdict::Abort)?;
            if !p.factor(shift) {
                break;
            }
            if self.converge(p, step, equation, x).map_err(|cause| step.reject(0.25, cause))? {
                return Ok(());
            }
        }
        Err(step.reject(0.3, Cause::Newton))
    }

    /// Iterates with the present factors, and tells whether that converged. If not, `x` is the last
    /// iterate that they can be trusted for: a wild correction could lead to another root.
    #[inline]
    fn converge(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        Equation { t, base, .. }: Equation<'_>,
        x: &mut [f64],
    ) -> Result<bool, Cause> {
        let mut monitor = Monitor::new(step.control, TARGET, LIMIT, 0.5);
        let mut halvings = 0;
        loop {
            p.rhs(t, x, &mut self.correction);
            if !all_finite(&self.correction) {
                if monitor.passes == 0 || halvings == HALVINGS {
                    return Err(Cause::NotFinite);
                }
                x.iter_mut().zip(&self.before).for_each(|(x, before)| *x = 0.5 * (*x + before));
                halvings += 1;
                continue;
            }
            if halvings > 0 {
                return Ok(false);
            }
            let mass = p.mass();
            for (i, correction) in self.correction.iter_mut().enumerate() {
                *correction -= mass.map_or(1.0, |mass| mass[i]) * self.shift * (x[i] - base[i]);
            }
            p.solve(&mut self.correction);
            let norm_sq = self.apply(step, x);
            if !norm_sq.is_finite() {
                return Err(Cause::Newton);
            }
            let convergence = monitor.observe(norm_sq);
            let slow = monitor.passes > 1 && monitor.rate > SLOW && norm_sq > 1.0;
            if convergence == Convergence::Converged {
                return Ok(true);
            } else if convergence == Convergence::Failed || slow {
                x.copy_from_slice(&self.before);
                return Ok(false);
            }
        }
    }
}

/// Applies `(M - J/shift)⁻¹ M`, given the factors for `shift`.
#[inline]
pub fn filter(p: &mut (impl Problem + ?Sized), shift: f64, x: &mut [f64]) {
    let mass = p.mass();
    x.iter_mut().enumerate().for_each(|(i, x)| *x *= shift * mass.map_or(1.0, |mass| mass[i]));
    p.solve(x);
}
