//! The Taylor series in time of every condition along the solution through one point.
//!
//! The series of the state follows from the equations term by term, and is built only as far as it is
//! asked for. Each term carries the error that the errors of the state give it. A closure cannot be
//! expanded, so its first two derivatives come from differences.

use crate::driver::consistent::make_trial_consistent;
use crate::driver::{Run, along_tangent};
use crate::evaluation::{Hybrid, Point, RIGID};
use crate::number::{Series, TERMS, Term, irregular};
use alloc::vec;
use alloc::vec::Vec;

/// The fractions of a step over which a closure is differenced: the first that shows above rounding.
const REACHES: [f64; 3] = [1e-6, 1e-3, 1.0];

/// A point of the solution, and how well it is known.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    pub t: f64,
    pub t_error: f64,
    pub y: &'a [f64],
    pub errors: &'a [f64],
    /// The signed length of time that the series take as their unit.
    pub h: f64,
}

/// The way in which an argument leaves its present value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trend {
    /// The derivative of this order is the first that is larger than its error. It has this sign,
    /// along the direction of the solve.
    Moves { sign: f64, order: usize },
    /// No derivative is larger than its error.
    Rests,
    /// The equations are not defined here.
    Undefined,
}

impl Trend {
    /// Whether the argument leaves in the direction of the sign `side`.
    pub fn is_towards(self, side: f64) -> bool {
        matches!(self, Self::Moves { sign, .. } if sign == side)
    }
}

#[derive(Clone, Default)]
pub struct Expansion {
    t: f64,
    t_error: f64,
    h: f64,
    /// The number of the model's switches.
    switches: usize,
    /// The terms known so far of the switches' arguments, and of the closures' values.
    terms: usize,
    closure_terms: usize,
    y: Vec<Series>,
    slope: Vec<Series>,
    arguments: Vec<Series>,
}

impl Expansion {
    /// Starts on a new point, with the modes that the model holds.
    pub fn start(&mut self, run: &mut Run<'_>, origin: Origin<'_>, conditions: usize) {
        let shape = run.engine.hybrid().shape();
        (self.t, self.t_error, self.h) = (origin.t, origin.t_error, origin.h);
        (self.switches, self.terms, self.closure_terms) = (shape.switches, 1, 0);
        self.y.clear();
        let states = origin.y[..shape.states].iter().zip(origin.errors);
        self.y.extend(states.map(|(&y, &error)| Series::new(y, error)));
        self.arguments.resize(conditions, Series::new(f64::NAN, 0.0));
        self.expand_arguments(run.engine.hybrid());
    }

    /// The term of the given order of a condition's argument.
    pub fn term(&mut self, run: &mut Run<'_>, condition: usize, order: usize) -> Term {
        if condition < self.switches {
            (self.terms..=order).for_each(|_| self.extend(run));
        } else {
            (self.closure_terms..=order.min(2)).for_each(|_| self.extend_closures(run));
        }
        self.arguments[condition].term(order)
    }

    /// How a condition's argument leaves its value.
    pub fn trend(&mut self, run: &mut Run<'_>, condition: usize) -> Trend {
        for order in 1..TERMS {
            let term = self.term(run, condition, order);
            if term.is_significant() {
                return Trend::Moves { sign: term.value.signum(), order };
            } else if term.value.is_nan() && order == 1 {
                return Trend::Undefined;
            }
        }
        Trend::Rests
    }

    /// The sign of the first derivative that is not exactly zero, whatever its error; or zero.
    pub fn leaning(&mut self, run: &mut Run<'_>, condition: usize) -> f64 {
        let mut values = (1..TERMS).map(|order| self.term(run, condition, order).value);
        values.find(|&value| value != 0.0).map_or(0.0, f64::signum)
    }

    /// The right-hand side, with the modes that the model holds now.
    pub fn slope(&mut self, model: &mut dyn Hybrid) -> impl Iterator<Item = Term> {
        self.expand_rhs(model);
        self.slope.iter().map(|slope| slope.term(0))
    }

    /// The derivative of each switch's argument as the time moves by `dt` and the state by `dy`. The
    /// series have to be started again afterwards.
    pub fn derivatives(
        &mut self,
        model: &mut dyn Hybrid,
        dt: f64,
        dy: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        for (i, y) in self.y.iter_mut().enumerate() {
            *y = Series::new(y.term(0).value, 0.0);
            y.set_term(1, Term { value: dy(i), error: 0.0 });
        }
        (self.terms, self.h) = (2, dt);
        self.expand_arguments(model);
        self.arguments[..self.switches].iter().map(|g| g.term(1).value).collect()
    }

    fn time(&self) -> Series {
        let mut t = Series::new(self.t, self.t_error);
        (1..self.terms).for_each(|k| {
            t.set_term(k, Term { value: if k == 1 { self.h } else { 0.0 }, error: 0.0 })
        });
        t
    }

    fn expand_arguments(&mut self, model: &mut dyn Hybrid) {
        model.expand_arguments(self.time(), &self.y, &mut self.arguments[..self.switches]);
    }

    fn expand_rhs(&mut self, model: &mut dyn Hybrid) {
        self.slope.resize(self.y.len(), Series::new(f64::NAN, 0.0));
        model.expand_rhs(self.time(), &self.y, &mut self.slope);
    }

    /// Adds the next term to the state and to the switches' arguments.
    fn extend(&mut self, run: &mut Run<'_>) {
        let (model, order) = (run.engine.hybrid(), self.terms);
        self.expand_rhs(model);
        let mass = model.mass().map(<[f64]>::to_vec);
        for (i, (y, slope)) in self.y.iter_mut().zip(&self.slope).enumerate() {
            let weight = mass.as_ref().map_or(1.0, |mass| mass[i]);
            y.set_term(order, slope.term(order - 1).scaled(weight * self.h / order as f64));
        }
        self.terms += 1;
        if let Some(mass) = mass {
            self.extend_algebraic(model, &mass, run.control.atol);
        }
        self.expand_arguments(model);
    }

    /// Gives the algebraic states the last term with which their equations go on holding.
    fn extend_algebraic(&mut self, model: &mut dyn Hybrid, mass: &[f64], atol: &[f64]) {
        let (order, y) = (self.terms - 1, self.values());
        let at = Point { t: self.t, y: &y, h: 0.0, atol: &atol[..y.len()] };
        let factored = model.linearise(at, None).is_ok() && model.factor(RIGID);
        self.expand_rhs(model);
        let solved = |part: fn(Term) -> f64, model: &mut dyn Hybrid| {
            let residual = |(slope, &mass): (&Series, &f64)| {
                if mass == 0.0 { part(slope.term(order)) } else { 0.0 }
            };
            let mut x: Vec<f64> = self.slope.iter().zip(mass).map(residual).collect();
            if factored {
                model.solve(&mut x)
            } else {
                x.fill(f64::NAN)
            }
            x
        };
        let (values, errors) = (solved(|term| term.value, model), solved(|term| term.error, model));
        model.restore_factors();
        for i in (0..y.len()).filter(|&i| mass[i] == 0.0) {
            self.y[i].set_term(order, Term { value: values[i], error: errors[i].abs() });
        }
    }

    fn values(&self) -> Vec<f64> {
        self.y.iter().map(|y| y.term(0).value).collect()
    }

    /// Adds the next term to the closures. Its error is how much it changes as the state moves by its
    /// own, with two patterns of signs so that neither a sum nor a difference of states cancels.
    fn extend_closures(&mut self, run: &mut Run<'_>) {
        let order = self.closure_terms;
        let y = self.values();
        let centre = self.difference(run, order, self.t, &y);
        let mut errors = vec![0.0_f64; centre.len()];
        for alternate in [1.0, -1.0] {
            let sign = |i: usize| irregular(i) * if i % 2 == 1 { alternate } else { 1.0 };
            let moved: Vec<f64> =
                (0..y.len()).map(|i| y[i] + sign(i) * self.y[i].term(0).error).collect();
            for (k, there) in self.difference(run, order, self.t, &moved).into_iter().enumerate() {
                errors[k] = errors[k].max((there - centre[k]).abs());
            }
        }
        for (k, g) in self.arguments[self.switches..].iter_mut().enumerate() {
            if order == 0 {
                *g = Series::new(0.0, 0.0);
            }
            g.set_term(order, Term { value: centre[k], error: errors[k] });
        }
        self.closure_terms += 1;
    }

    /// The derivative of this order of each closure along the solution through `(t, y)`. It looks ahead
    /// along the tangent, and a hand-written system is evaluated at the present time only.
    fn difference(&mut self, run: &mut Run<'_>, order: usize, t: f64, y: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.arguments.len() - self.switches];
        if order == 0 {
            run.hooks.arguments(t, y, &mut values);
            return values;
        }
        let here = self.difference(run, order - 1, t, y);
        let mut slope = vec![0.0; y.len()];
        run.engine.hybrid().rhs(self.t, y, &mut slope);
        // A second difference over the shortest reach would be nothing but rounding.
        for &reach in &REACHES[order - 1..] {
            let mut ahead = y.to_vec();
            along_tangent(&mut ahead, reach * self.h, &slope, run.engine.hybrid().mass());
            if make_consistent_alone(run, self.t, &mut ahead).is_none() {
                break;
            }
            let there = self.difference(run, order - 1, t + reach * self.h, &ahead);
            for k in 0..values.len() {
                if values[k] == 0.0 {
                    values[k] = (there[k] - here[k]) / reach;
                }
            }
            if !values.contains(&0.0) {
                break;
            }
        }
        values
    }
}

/// Solves for the algebraic states of `y`, which lacks any blocks of sensitivities.
fn make_consistent_alone(run: &mut Run<'_>, t: f64, y: &mut [f64]) -> Option<()> {
    if run.engine.hybrid().mass().is_some() {
        let mut whole = y.to_vec();
        whole.resize(run.control.atol.len(), 0.0);
        let result = make_trial_consistent(run, t, &mut whole);
        run.engine.hybrid().restore_factors();
        result.ok()?;
        y.copy_from_slice(&whole[..y.len()]);
    }
    Some(())
}
