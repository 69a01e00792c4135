//! Solving to a given global error.
//!
//! Two solves whose tolerances lie far apart differ by about the error of the looser. Once that is within the
//! accuracy, the tighter is returned. Until then the tolerances are lowered in proportion to the difference.
//!
//! Both solves can lose a state that sinks below `atol`, and so agree on a wrong answer. `growth` finds where that
//! matters, and such a state is then held to its relative tolerance alone.

mod difference;
mod growth;

use super::solution::typed;
use super::{Solution, SolveError, Span};
use crate::driver::Options;
use crate::error::{Error, ErrorKind, invalid, unsupported};
use crate::model::{Model, State, Variable};
use alloc::vec;
use alloc::vec::Vec;
use difference::{Difference, magnitudes};

/// The tightest accuracy that may be asked for, and the tightest `rtol`.
const LEAST_ACCURACY: f64 = 1e-13;
const LEAST_RTOL: f64 = 1e-14;
/// The first `rtol`, in accuracies and at most.
const FIRST_SHARE: f64 = 0.05;
const LOOSEST_RTOL: f64 = 1e-4;
/// The ratio of the tolerances of two solves that are compared.
const REFINEMENT: f64 = 20.0;
/// The two have to agree to this share of the accuracy, and the next `rtol` aims at this share of that.
const AGREEMENT: f64 = 0.7;
const AIM: f64 = 0.3;
/// A state's `atol` at first, in units of `rtol` times its largest magnitude.
const FIRST_FLOOR: f64 = 0.1;
/// A solve may fail because a small state has been taken below zero. So the floors are then lowered by this factor,
/// for at most this many failures.
const LOWERING: f64 = 1e-4;
const FAILURES: usize = 3;

/// Solves with the given options over the given span, and keeps every step with its interpolant.
pub type Trial<'a, S> = dyn FnMut(&Options, Span) -> Result<Solution<S>, SolveError<S>> + 'a;

/// What the caller will be given.
pub enum Points {
    Steps,
    At(Vec<f64>),
    End,
}

pub struct Request<'a> {
    pub accuracy: f64,
    pub options: &'a Options,
    pub span: Span,
    pub points: Points,
    pub is_dense: bool,
}

/// [`search`] for one model. It is kept as a pointer, so that only a program that asks for an accuracy compiles it.
pub type Search<M> =
    fn(&M, &<M as Model>::State, &Request<'_>, &mut Trial<'_, <M as Model>::State>) -> Outcome<M>;
type Outcome<M> = Result<Solution<<M as Model>::State>, SolveError<<M as Model>::State>>;

/// One solve of the search.
struct Round<S> {
    solution: Solution<S>,
    failure: Option<Error>,
    options: Options,
    rtol: f64,
}

/// The tolerances of the next solve.
struct Tolerances {
    rtol: f64,
    /// The largest magnitude of each state, as far as it is known.
    sizes: Vec<f64>,
    floors: Vec<f64>,
}

impl Tolerances {
    #[inline]
    fn first(accuracy: f64, y0: &[f64]) -> Self {
        let rtol = (FIRST_SHARE * accuracy).clamp(REFINEMENT * LEAST_RTOL, LOOSEST_RTOL);
        // A state that starts at zero is taken to become a small fraction of the smallest that does not.
        let least = y0.iter().map(|y| y.abs()).filter(|&y| y > 0.0).reduce(f64::min).unwrap_or(1.0);
        let sizes =
            y0.iter().map(|&y| if y.is_normal() { y.abs() } else { 1e-3 * least }).collect();
        Self { rtol, sizes, floors: vec![FIRST_FLOOR; y0.len()] }
    }

    #[inline]
    fn atol(&self) -> Vec<f64> {
        let atol =
            self.sizes.iter().zip(&self.floors).map(|(size, floor)| self.rtol * size * floor);
        atol.map(|atol| if atol.is_finite() { atol } else { 0.0 }).collect()
    }

    /// Takes in the magnitudes of a solution. Those of one that has failed may have run away, so they raise nothing.
    #[inline]
    fn learn(&mut self, magnitudes: &[f64], has_failed: bool) {
        for (size, &found) in self.sizes.iter_mut().zip(magnitudes).filter(|it| it.1.is_normal()) {
            *size = if has_failed { size.min(found) } else { found };
        }
    }
}

impl Request<'_> {
    #[inline]
    fn check(&self) -> Result<(), Error> {
        if !(LEAST_ACCURACY..1.0).contains(&self.accuracy) {
            return Err(invalid("accuracy", self.accuracy, "at least 1e-13, and below 1"));
        }
        let Options { rtol, atol, step, .. } = self.options;
        let given = [("rtol", rtol.is_some()), ("atol", atol.is_some()), ("step", step.is_some())];
        match given.into_iter().find(|option| option.1) {
            Some((option, _)) => {
                Err(unsupported(option, "accuracy", "the solver chooses it to fit, so drop one"))
            }
            None => Ok(()),
        }
    }

    fn round<S: State>(
        &self,
        next: &Tolerances,
        trial: &mut Trial<'_, S>,
    ) -> Result<Round<S>, SolveError<S>> {
        let (rtol, atol) = (Some(next.rtol.into()), Some(next.atol().into()));
        let options = Options { rtol, atol, wants_accuracy: false, ..self.options.clone() };
        let (solution, failure) = match trial(&options, self.span) {
            Ok(solution) => (solution, None),

            Err(SolveError { error, partial: Some(partial) })
                if *error.kind() != ErrorKind::Cancelled =>
            {
                (*partial, Some(error))
            }
            Err(error) => return Err(error),
        };
        Ok(Round { solution, failure, options, rtol: next.rtol })
    }

    /// The solution with the points that were asked for.
    fn deliver<S: State>(
        &self,
        mut solution: Solution<S>,
        errors: &[f64],
    ) -> Result<Solution<S>, Error> {
        solution.error_estimate = Some(typed(&solution.template, errors));
        if let Points::At(wanted) = &self.points {
            let (end, direction) = (solution.span.1, self.span.end - self.span.start);
            let mut times: Vec<f64> =
                wanted.iter().copied().filter(|t| (end - t) * direction >= 0.0).collect();
            if times.last() != Some(&end) && (end != self.span.end || times.is_empty()) {
                times.push(end);
            }
            let mut values = vec![0.0; times.len() * errors.len()];
            for (&t, row) in times.iter().zip(values.chunks_exact_mut(errors.len())) {
                solution.write_at(t, row)?;
            }
            (solution.times, solution.values) = (times, values);
        }
        solution.dense.take_if(|_| !self.is_dense);
        Ok(solution)
    }

    /// Fails with the part of the solution on which the two rounds agree. That ends before `limit`, if there is one.
    fn refuse<S: State>(
        &self,
        [coarse, fine]: [Round<S>; 2],
        limit: Option<(f64, usize)>,
        trial: &mut Trial<'_, S>,
    ) -> SolveError<S> {
        let allowed = AGREEMENT * self.accuracy;
        let (end, worst) =
            difference::agreed_until(&coarse.solution, &fine.solution, allowed, limit);
        let Solution { independent, variables, .. } = &fine.solution;
        let kind = ErrorKind::Inaccurate {
            accuracy: self.accuracy,
            state: Variable::name_at(variables, worst),
        };
        let error =
            fine.failure.clone().unwrap_or_else(|| Error::at(kind, independent.name(), end));
        let Ok(part) = trial(&fine.options, Span { end, ..self.span }) else { return error.into() };
        let errors = Difference::at(&coarse.solution, &part, part.times(), allowed).errors;
        match self.deliver(part, &errors) {
            Ok(part) => SolveError::new(error, part),
            Err(_) => error.into(),
        }
    }
}

pub fn search<M: Model>(
    model: &M,
    y0: &M::State,
    request: &Request<'_>,
    trial: &mut Trial<'_, M::State>,
) -> Outcome<M> {
    request.check()?;
    let allowed = AGREEMENT * request.accuracy;
    let mut next = Tolerances::first(request.accuracy, &y0.to_values());
    let (mut earlier, mut failures): (Option<Round<M::State>>, usize) = (None, 0);
    loop {
        let round = request.round(&next, trial)?;
        let (atol, sizes) = (next.atol(), magnitudes(&round.solution, usize::MAX));
        next.learn(&sizes, round.failure.is_some());
        next.rtol = (round.rtol / REFINEMENT).max(LEAST_RTOL);

        let lost = growth::lost_states(model, &round.solution, &atol, &sizes, request.accuracy);
        let mut limit = None;
        if let Some((since, states)) = lost {
            if states.iter().any(|&i| next.floors[i] > 0.0) {
                states.iter().for_each(|&i| next.floors[i] = 0.0);
                (next.rtol, earlier) = (round.rtol.max(REFINEMENT * LEAST_RTOL), None);
                continue;
            }
            limit = Some((since, states[0]));
        }
        if round.failure.is_some() {
            failures += 1;
            next.floors.iter_mut().for_each(|floor| *floor *= LOWERING);
        }
        let Some(coarse) = earlier.take() else {
            earlier = Some(round);
            continue;
        };

        let is_out_of_steps =
            matches!(round.failure.as_ref().map(Error::kind), Some(ErrorKind::StepLimit { .. }));
        if round.failure.is_none() && coarse.failure.is_none() && limit.is_none() {
            let end = [round.solution.last_time()];
            let times = match &request.points {
                Points::Steps => round.solution.times(),
                Points::At(times) => times,
                Points::End => &end,
            };
            let Difference { errors, largest } =
                Difference::at(&coarse.solution, &round.solution, times, allowed);
            if largest <= allowed {
                return Ok(request.deliver(round.solution, &errors)?);
            }
            // If this round is expected to fall short too, the next is the looser of a new pair.
            let aimed = coarse.rtol * AIM * allowed / largest.min(1.0);
            let aimed = aimed.max(REFINEMENT * LEAST_RTOL);
            if aimed < AIM * round.rtol {
                next.rtol = aimed;
                if REFINEMENT * aimed > round.rtol {
                    continue;
                }
            }
        }
        let is_last = next.rtol > 0.5 * round.rtol;
        if is_last || is_out_of_steps || failures > FAILURES || limit.is_some() {
            return Err(request.refuse([coarse, round], limit, trial));
        }
        // The last pair is as far apart as any other.
        if round.rtol < 0.99 * REFINEMENT * LEAST_RTOL {
            next.rtol = REFINEMENT * LEAST_RTOL;
            continue;
        }
        earlier = Some(round);
    }
}
