//! From a guess to a solution: the ways to lay the first nodes, in the order in which they are tried.

use super::BvpErrorKind;
use super::conditions::{Conditions, General, Given};
use super::fixed;
use super::scales::Scales;
use super::shooting::{Guess, Shooter};
use super::solver::{Iterate, Solver};
use crate::driver::Options;
use crate::error::{Error, invalid, unsupported};
use crate::evaluation::Differentiable;
use crate::ivp::Span;
use crate::method::{AnyMethod, Auto, Scheme};
use crate::sensitivity::{Seed, seeds};
use alloc::string::String;
use alloc::vec::Vec;

const DEFAULT_RTOL: f64 = 1e-10;
const DEFAULT_ITERATIONS: usize = 100;
/// Shifts evenly spaced nodes off round numbers, where events tend to be.
const OFFSET: f64 = 0.013_7;

/// A way to lay the first nodes.
#[derive(Clone, Copy)]
struct Plan {
    /// The nodes lie on the trajectory from the first, rather than on the guess.
    follows: bool,
    /// The span is first cut into this many parts.
    parts: usize,
    /// The growth of a shot, and the most shots in a part.
    limits: (f64, usize),
}

const SINGLE: Plan = Plan { follows: true, parts: 1, limits: (8.0, 4) };
const MULTIPLE: Plan = Plan { follows: false, parts: 8, limits: (8.0, usize::MAX) };
const FINE: Plan = Plan { follows: false, parts: 32, limits: (2.0, usize::MAX) };

/// All of a problem that does not depend on the model's type.
#[derive(Clone, Debug)]
pub struct Statement {
    pub span: Span,
    pub method: AnyMethod,
    pub given: Vec<Given>,
    pub periodic: bool,
    pub unknown: Vec<String>,
    pub max_iterations: Option<usize>,
}

impl Statement {
    /// Not generic and not inlined, so that the default method is compiled with this crate.
    #[inline(never)]
    pub fn new(span: Span) -> Self {
        let (method, given, unknown) = (AnyMethod::new(Auto), Vec::new(), Vec::new());
        Self { span, method, given, periodic: false, unknown, max_iterations: None }
    }

    /// Checks the names and options. `guessed` has the guess at the two ends.
    #[inline]
    pub fn prepare<'a>(
        &'a self,
        model: &'a mut dyn Differentiable,
        mut options: Options,
        general: General<'a>,
        guessed: &[Vec<f64>; 2],
    ) -> Result<Solver<'a>, Error> {
        if self.max_iterations == Some(0) {
            return Err(invalid("max_iterations", 0.0, "at least 1"));
        }
        if model.shape().discrete > 0 {
            let remedy = "shooting corrects every state by a small amount, so make it a state with a derivative of zero if it may take any value";
            return Err(unsupported("discrete", "Bvp", remedy));
        }
        let adaptive = options.step.is_none();
        if adaptive {
            options.rtol.get_or_insert(DEFAULT_RTOL.into());
        }
        let setup = options.check(&Scheme::info(&self.method), model)?;
        let differential = |i: &usize| model.mass().is_none_or(|mass| mass[*i] != 0.0);
        if setup.hidden > 0 && setup.algebraic {
            let remedy = "its unknowns would be states that only the solver has, so solve the equations for their derivatives";
            return Err(unsupported("Bvp", "a large or singular mass matrix", remedy));
        }
        let states: Vec<_> = (0..setup.dim - setup.hidden).filter(differential).collect();
        let unknown = seeds(model, &self.unknown)?;
        if unknown.iter().any(|seed| matches!(seed, Seed::State(_))) {
            let remedy = "every state is unknown already, so list parameters only";
            return Err(unsupported("unknown", "a state", remedy));
        }
        let seeds: Vec<_> = states.iter().copied().map(Seed::State).chain(unknown).collect();
        let periodic = if self.periodic { states.clone() } else { Vec::new() };
        let conditions = Conditions::new(model, &self.given, periodic, general)?;
        let mut sizes: Vec<_> =
            guessed[0].iter().zip(&guessed[1]).map(|(a, b)| a.abs().max(b.abs())).collect();
        for known in conditions.known.iter().filter(|known| known.reading < setup.dim) {
            sizes[known.reading] = sizes[known.reading].max(known.value.abs());
        }
        let fixed = fixed::by_name(&conditions, &states);
        let (method, span) = (&self.method, self.span);
        Ok(Solver {
            scales: Scales::new(&sizes, model.parameters(), &seeds),
            rtol: setup.rtol,
            scales_atol: adaptive && options.atol.is_none(),
            max_iterations: self.max_iterations.unwrap_or(DEFAULT_ITERATIONS),
            best: None,
            shooter: Shooter {
                model,
                method,
                options,
                span,
                states,
                fixed,
                seeds,
                sizes: Vec::new(),
            },
            conditions,
        })
    }
}

impl Solver<'_> {
    /// Solves from a state at the start, which is first moved to the values that are known there.
    #[inline]
    pub fn solve_from_state(&mut self, state: &[f64]) -> Result<Iterate, BvpErrorKind> {
        let (mut ends, Span { start, end }) = ([state.to_vec(), state.to_vec()], self.shooter.span);
        for side in [0, 1] {
            for known in self
                .conditions
                .known
                .iter()
                .filter(|it| it.side == side && it.reading < state.len())
            {
                ends[side..].iter_mut().for_each(|end| end[known.reading] = known.value);
            }
        }
        let line = |t: f64| {
            let fraction = if t == start { 0.0 } else { (t - start) / (end - start) };
            Ok(ends[0].iter().zip(&ends[1]).map(|(a, b)| a + fraction * (b - a)).collect())
        };
        self.solve(&line, &[SINGLE, MULTIPLE, FINE])
    }

    /// Solves from a profile.
    #[inline]
    pub fn solve_from_profile(&mut self, profile: Guess<'_>) -> Result<Iterate, BvpErrorKind> {
        self.solve(profile, &[MULTIPLE, FINE])
    }

    #[inline]
    fn solve(&mut self, guess: Guess<'_>, plans: &[Plan]) -> Result<Iterate, BvpErrorKind> {
        let outcome = self.try_plans(guess, plans);
        let never_started = self.best.is_none() && matches!(outcome, Err(BvpErrorKind::Solve(_)));
        if never_started && self.fix_implied_start_values(guess) == Ok(true) {
            return self.try_plans(guess, plans);
        }
        outcome
    }

    #[inline]
    fn try_plans(&mut self, guess: Guess<'_>, plans: &[Plan]) -> Result<Iterate, BvpErrorKind> {
        let (parameters, scales) = (self.shooter.model.parameters().to_vec(), self.scales.clone());
        let (mut failure, mut iterated) = (BvpErrorKind::NoGuess, false);
        for &plan in plans {
            self.shooter.model.set_parameters(&parameters);
            self.scales = scales.clone();
            self.publish_scales();
            let start = match self.lay(guess, plan) {
                Ok(Some(start)) => start,
                Ok(None) => continue,
                Err(kind @ (BvpErrorKind::Solve(_) | BvpErrorKind::UndefinedCondition { .. })) => {
                    failure = if iterated { failure } else { kind };
                    continue;
                }
                Err(kind) => return Err(if iterated { failure } else { kind }),
            };
            match self.iterate(start, plan.limits.0) {
                Ok(found) => return Ok(self.polish(found, plan.limits.0)),
                Err(BvpErrorKind::Singular) => return Err(BvpErrorKind::Singular),
                Err(kind) => (failure, iterated) = (kind, true),
            }
        }
        Err(failure)
    }

    /// The first iterate; `None` if the plan does not suit the problem.
    #[inline]
    fn lay(&mut self, guess: Guess<'_>, plan: Plan) -> Result<Option<Iterate>, BvpErrorKind> {
        let Span { start, end } = self.shooter.span;
        let node = |k: usize| match k {
            0 => start,
            k if k == plan.parts => end,
            k => start + (end - start) * (k as f64 - OFFSET) / plan.parts as f64,
        };
        let mut shots = Vec::new();
        for span in (0..plan.parts).map(|k| Span { start: node(k), end: node(k + 1) }) {
            let (first, later) = ((guess(span.start)?, span), (!plan.follows).then_some(guess));
            if !self.shooter.cover(&mut shots, first, later, plan.limits)? {
                return Ok(None);
            }
        }
        self.assess(shots, 0).map(Some)
    }
}
