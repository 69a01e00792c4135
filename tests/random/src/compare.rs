//! Comparing a model with its reference at seeded points.
//!
//! No argument of a jump is identically on it, so a random point is clear of them all.

use crate::hyper_dual::{HyperDual, number};
use crate::random::Random;
use ode_runtime::nalgebra::DMatrix;
use ode_runtime::prelude::*;
use ode_runtime::{Error, Stats};

const POINTS: usize = 12;
/// The error allowed, relative to 1 plus the expected value. The two sides round differently, and
/// a wrong formula is off by far more.
const TOLERANCE: f64 = 1e-9;

/// The length of the solves that try the recurrences.
pub const SPAN: f64 = 0.05;

/// Solves from a point, and gives the end state.
type Solver<'a> = &'a dyn Fn(&Point, AnyMethod) -> Result<(Vec<f64>, Stats), Error>;

/// Writes the slopes to its last argument, from the time, the states and the parameters.
pub type Reference = fn(HyperDual, &[HyperDual], &[HyperDual], &mut [HyperDual]);

/// A time, a state and parameters, or a direction in which they change.
pub struct Point {
    pub t: f64,
    pub y: Vec<f64>,
    pub p: Vec<f64>,
}

/// `∂f/∂y` and `∂f/∂t`, or their derivatives along a direction.
pub struct Derivatives {
    pub by_state: DMatrix<f64>,
    pub by_time: Vec<f64>,
}

/// What the generated code gives at a point.
pub struct Found {
    pub rhs: Vec<f64>,
    pub first: Derivatives,
    pub second: Derivatives,
    /// The slopes by the states and the parameters of the right-hand side, weighted by the direction's state.
    pub adjoint: Vec<f64>,
}

/// A model under test.
pub struct Case<'a> {
    pub text: &'a str,
    pub states: usize,
    pub parameters: &'a [f64],
    pub sparsity: Vec<(usize, usize)>,
    pub evaluate: &'a dyn Fn(&Point, &Point) -> Found,
    pub reference: Reference,
}

/// Runs a [`Case`]. It is a macro because `rhs` and its like are inherent methods of each model.
macro_rules! check {
    ($model:expr, $parameters:expr, $typed:expr, $reference:expr, $text:expr) => {{
        use ode_runtime::prelude::*;
        use $crate::compare::{Case, Derivatives, Found, Point};

        let model = $model;
        let evaluate = |at: &Point, direction: &Point| {
            let state = $typed(&at.y);
            Found {
                rhs: model.rhs(at.t, &state).to_values(),
                first: Derivatives {
                    by_state: model.jacobian(at.t, &state),
                    by_time: model.time_derivative(at.t, &state).to_values(),
                },
                second: $crate::runtime_duals::second_derivatives(&model, at, direction),
                adjoint: $crate::runtime_duals::pulled_back(&model, at, &direction.y),
            }
        };
        let case = Case {
            text: $text,
            states: model.initial_state().to_values().len(),
            parameters: $parameters,
            sparsity: model.sparsity().unwrap(),
            evaluate: &evaluate,
            reference: $reference,
        };
        case.run();
        let solve = |at: &Point, method: AnyMethod| {
            let ivp = Ivp::new(&model, $typed(&at.y), at.t..at.t + $crate::compare::SPAN);
            let ivp = ivp.method(method).rtol(1e-11).atol(1e-11).max_steps(2000);
            ivp.solve().map(|solution| (solution.last().to_values(), solution.stats().clone()))
        };
        case.run_series(&|at, method| solve(at, method).map_err(Into::into));
    }};
}
pub(crate) use check;

impl Case<'_> {
    pub fn run(&self) {
        let mut random = Random::new(0);
        for _ in 0..POINTS {
            let t = random.between(0.2, 2.0);
            let mut draw = |count: usize| (0..count).map(|_| random.between(-2.0, 2.0)).collect();
            let at = Point { t, y: draw(self.states), p: self.parameters.to_vec() };
            // An error in any second derivative shows along a random direction.
            let direction = Point { t: 1.0, y: draw(self.states), p: draw(self.parameters.len()) };
            self.compare(&at, &direction);
        }
    }

    /// Holds `Taylor` against a Runge-Kutta method, which runs the right-hand side that [`Self::run`] has checked. A
    /// wrong recurrence that the defect caught would show as rejected steps, or as steps by another method.
    pub fn run_series(&self, solve: Solver<'_>) {
        let (mut random, mut compared) = (Random::new(1), 0);
        for _ in 0..POINTS {
            if compared == 2 {
                break;
            }
            let y = (0..self.states).map(|_| random.between(-2.0, 2.0)).collect();
            let at = Point { t: random.between(0.2, 2.0), y, p: Vec::new() };
            // Some drawn models blow up or chatter even in so short a time.
            let Ok((expected, _)) = solve(&at, AnyMethod::new(Vern7)) else { continue };
            let context = format!("from t = {}, y = {:?} of\n        {}", at.t, at.y, self.text);
            let solved = solve(&at, AnyMethod::new(Taylor));
            let (found, stats) = solved.unwrap_or_else(|error| panic!("{error}, {context}"));
            for (found, expected) in found.into_iter().zip(expected) {
                let agree = (found - expected).abs() <= 1e-7 * (1.0 + expected.abs());
                assert!(agree, "a state is {found}, not {expected}, {context}");
            }
            compared +=
                usize::from(stats.methods.len() == 1 && stats.rejections <= 2 + stats.steps / 8);
        }
        assert!(
            compared > 0,
            "no solve of this model ran smoothly by its series:\n        {}",
            self.text
        );
    }

    fn compare(&self, at: &Point, direction: &Point) {
        let Found { rhs, first, second, adjoint } = (self.evaluate)(at, direction);
        let context = format!("at t = {}, y = {:?} of\n        {}", at.t, at.y, self.text);
        let close = |what: String, found: f64, expected: f64| {
            let agree = (found - expected).abs() <= TOLERANCE * (1.0 + expected.abs());
            assert!(agree, "{what} is {found}, not {expected}, {context}");
        };
        for (row, f) in self.expected(at, direction, None).iter().enumerate() {
            close(format!("f[{row}]"), rhs[row], f.value);
            close(format!("∂f[{row}]/∂t"), first.by_time[row], f.first);
            close(format!("the change of ∂f[{row}]/∂t"), second.by_time[row], f.mixed);
        }
        for (column, &found) in adjoint.iter().enumerate() {
            let f = self.expected(at, direction, Some(column));
            let expected = f.iter().zip(&direction.y).map(|(f, weight)| f.first * weight).sum();
            close(format!("slope {column} of the adjoint"), found, expected);
        }
        for column in 0..self.states {
            for (row, f) in self.expected(at, direction, Some(column)).iter().enumerate() {
                let position = (row, column);
                close(format!("J{position:?}"), first.by_state[position], f.first);
                close(format!("the change of J{position:?}"), second.by_state[position], f.mixed);
                if self.sparsity.contains(&position) {
                    assert!(f.depends, "the sparsity has a needless {position:?} {context}");
                } else {
                    close(format!("J{position:?}, which the sparsity lacks,"), 0.0, f.first);
                }
            }
        }
    }

    /// The reference, with `ε₁` on the state or parameter at `column` or else on the time, and `ε₂` along
    /// `direction`.
    fn expected(&self, at: &Point, direction: &Point, column: Option<usize>) -> Vec<HyperDual> {
        let moving = |(&value, &second): (&f64, &f64)| HyperDual { second, ..number(value) };
        let mut t = moving((&at.t, &direction.t));
        let mut y: Vec<_> = at.y.iter().zip(&direction.y).map(moving).collect();
        let mut p: Vec<_> = at.p.iter().zip(&direction.p).map(moving).collect();
        let variable =
            column.and_then(|column| y.iter_mut().chain(&mut p).nth(column)).unwrap_or(&mut t);
        variable.first = 1.0;
        variable.depends = true;
        let mut f = vec![number(f64::NAN); self.states];
        (self.reference)(t, &y, &p, &mut f);
        f
    }
}
