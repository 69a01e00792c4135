//! Two-point boundary value problems, by single and multiple shooting.

mod conditions;
mod equations;
mod error;
mod fixed;
mod iteration;
mod linear;
mod plan;
mod scales;
mod shooting;
mod solution;
mod solver;

pub use error::{BvpError, BvpErrorKind};
pub use solution::BvpSolution;

use crate::driver::Options;
use crate::driver::options::{option_setters, refuse_constraints_and_delays};
use crate::error::Error;
use crate::evaluation::series::Offer;
use crate::evaluation::{Bound, Work};
use crate::ivp::solution::typed;
use crate::ivp::{Solution, Span, Stats};
use crate::method::{AnyMethod, Method, dual_series_for};
use crate::model::Model;
use crate::sensitivity::Seed;
use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use conditions::Given;
use core::fmt;
use plan::Statement;
use solver::{Iterate, Solver};

/// Appends residuals, given the two end states and the parameters.
type Closure<'a, S> = Box<dyn Fn(&S, &S, &[f64], &mut Vec<f64>) + 'a>;

enum Guess<'a, S> {
    State(S),
    Profile(Box<dyn Fn(f64) -> S + 'a>),
}

/// A boundary value problem: a model with conditions at both ends of a span.
///
/// It needs one condition for each differential state and each unknown parameter, and a guess. The
/// nodes of multiple shooting and the scales of the unknowns are found by the solver. The options
/// are those of [`Ivp`](crate::Ivp), except that by default `rtol` is 1e-10 and `atol` follows the
/// size of each state.
///
/// ```
/// use ode_runtime::prelude::*;
///
/// let fin = ode_system! { d2T/dx2 = 4*T; };
/// let result = Bvp::new(&fin, 0.0..1.0).start("T", 1.0).end("dT_dx", 0.0).guess([1.0, 0.0]).solve()?;
/// assert!((result.solution().last().T - 1.0 / 2.0_f64.cosh()).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "nothing is solved until `solve` is called"]
pub struct Bvp<'a, M: Model> {
    model: &'a M,
    statement: Statement,
    series: Option<Offer<M>>,
    options: Options,
    closures: Vec<Closure<'a, M::State>>,
    guess: Option<Guess<'a, M::State>>,
}

impl<'a, M: Model> Bvp<'a, M> {
    /// The problem of `model` over `span`, so far without conditions.
    pub fn new(model: &'a M, span: impl Into<Span>) -> Self {
        let statement = Statement::new(span.into());
        Self {
            model,
            statement,
            series: None,
            options: Options::default(),
            closures: Vec::new(),
            guess: None,
        }
    }

    /// A state, cell or `pub let` has this value at the start. An array has it in every cell.
    pub fn start(mut self, name: &str, value: f64) -> Self {
        self.statement.given.push(Given { side: 0, name: name.into(), value });
        self
    }

    /// The same at the end.
    pub fn end(mut self, name: &str, value: f64) -> Self {
        self.statement.given.push(Given { side: 1, name: name.into(), value });
        self
    }

    /// Every differential state ends where it began.
    pub fn periodic(mut self) -> Self {
        self.statement.periodic = true;
        self
    }

    /// Adds conditions on the states at the start and the end, as values that must be zero.
    pub fn conditions<R: IntoIterator<Item = f64>>(
        mut self,
        residuals: impl Fn(&M::State, &M::State) -> R + 'a,
    ) -> Self {
        self.closures.push(Box::new(move |start, end, _, out| out.extend(residuals(start, end))));
        self
    }

    /// As [`Self::conditions`], with a model that holds the present values of the unknown parameters.
    pub fn conditions_with_model<R: IntoIterator<Item = f64>>(
        mut self,
        residuals: impl Fn(&M::State, &M::State, &M) -> R + 'a,
    ) -> Self
    where
        M: Clone,
    {
        let model = core::cell::RefCell::new(self.model.clone());
        self.closures.push(Box::new(move |start, end, parameters, out| {
            let model = &mut *model.borrow_mut();
            M::write_parameters(model, parameters);
            out.extend(residuals(start, end, model));
        }));
        self
    }

    /// Solves for these parameters too, starting from their values in the model. Each takes one more
    /// condition.
    pub fn unknown(mut self, parameters: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.statement.unknown.extend(parameters.into_iter().map(|name| name.as_ref().into()));
        self
    }

    /// Guesses the state at the start. Values given by [`Self::start`] replace those here.
    pub fn guess(mut self, state: impl Into<M::State>) -> Self {
        self.guess = Some(Guess::State(state.into()));
        self
    }

    /// Guesses the state all along the span.
    pub fn guess_profile<S: Into<M::State>>(mut self, profile: impl Fn(f64) -> S + 'a) -> Self {
        self.guess = Some(Guess::Profile(Box::new(move |t| profile(t).into())));
        self
    }

    /// The method of the integrations; [`Auto`](crate::method::Auto) by default.
    pub fn method(mut self, method: impl Method) -> Self {
        self.series = dual_series_for(&method);
        self.statement.method = AnyMethod::new(method);
        self
    }

    /// The most Newton iterations from each of up to three layouts of the nodes; 100 by default.
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.statement.max_iterations = Some(iterations);
        self
    }

    option_setters!(Bvp);

    /// Finds the solution that the guess leads to. There may be others.
    ///
    /// # Errors
    /// If the model, a name, a value, an option or the number of conditions is wrong; or if no
    /// solution is found, or no isolated one. The error then holds the best attempt.
    pub fn solve(self) -> Result<BvpSolution<M::State>, BvpError<M::State>> {
        let Self { model, statement, series, options, closures, guess } = self;
        let (span, guess) = (statement.span.finite()?, guess.ok_or(BvpErrorKind::NoGuess)?);
        let state_at = |t| match &guess {
            Guess::State(state) => state.clone(),
            Guess::Profile(profile) => profile(t),
        };
        refuse_constraints_and_delays::<M>("Bvp")?;
        let (checker, mut work) = (Work::new(model)?, Work::new(model)?);
        work.offer_series(model, series)?;
        let flat = |t| {
            let mut y = vec![0.0; checker.dim()];
            checker.load(model, &state_at(t), &mut y).map(|()| y)
        };
        let (guessed, template) = ([flat(span.start)?, flat(span.end)?], state_at(span.start));
        let general = |[start, end, parameters]: [&[f64]; 3], out: &mut Vec<f64>| {
            for closure in &closures {
                closure(&typed(&template, start), &typed(&template, end), parameters, out);
            }
        };
        let mut bound = Bound::new(model, &mut work);
        let mut solver = statement.prepare(&mut bound, options, &general, &guessed)?;
        let outcome = match guess {
            Guess::State(_) => solver.solve_from_state(&guessed[0]),
            Guess::Profile(_) => solver.solve_from_profile(&flat),
        };
        match outcome {
            Ok(found) => Ok(conclude(&mut solver, &found, template.clone())?),
            Err(kind) => {
                let best = solver.best.take();
                let best =
                    best.and_then(|best| conclude(&mut solver, &best, template.clone()).ok());
                Err(BvpError { kind, best: best.map(Box::new) })
            }
        }
    }
}

/// Integrates an iterate once more, and keeps its solution.
fn conclude<S: crate::State>(
    solver: &mut Solver<'_>,
    found: &Iterate,
    template: S,
) -> Result<BvpSolution<S>, Error> {
    solver.scales.update(&found.shots, &found.parameters);
    solver.publish_scales();
    let shooter = &mut solver.shooter;
    shooter.model.set_parameters(&found.parameters);
    let (record, driver) = shooter.trace(&found.shots)?;
    let stats = Stats::new(&driver, *shooter.model.counts(), &record);
    let model = &*shooter.model;
    let parameters = shooter.seeds.iter().filter_map(|&seed| match seed {
        Seed::Parameter(i) => Some((Seed::names(&[seed], model).remove(0), found.parameters[i])),
        Seed::State(_) => None,
    });
    let variables = (model.independent(), model.variables());
    Ok(BvpSolution {
        solution: Solution::new(template, variables, record, &driver, stats),
        parameters: parameters.collect(),
        nodes: found.shots.iter().map(|shot| shot.span.start).collect(),
        iterations: found.iterations,
        residual: found.residual(),
    })
}

impl<M: Model> fmt::Debug for Bvp<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bvp")
            .field("statement", &self.statement)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
