//! Solving with ever more steps, and watching the error fall.

use super::table::{Table, rounded};
use crate::driver::Options;
use crate::driver::record::Record;
use crate::error::{Error, ErrorKind, invalid, unsupported};
use crate::ivp::Ivp;
use crate::method::{Method, Scheme};
use crate::model::{Model, State, Variable};
use crate::number::math;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};
use core::borrow::Borrow;
use core::fmt;

/// The most states that the table shows.
const SHOWN: usize = 3;
/// An error below this fraction of the solution is rounding, and has no order.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// How a convergence study combines the errors of the states.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Measure {
    /// The sum of the magnitudes.
    One,
    /// The Euclidean length.
    Two,
    /// The largest magnitude.
    #[default]
    Max,
}

impl Measure {
    fn of(self, values: impl Iterator<Item = f64>) -> f64 {
        values.map(f64::abs).fold(0.0, |total, value| match self {
            Self::One => total + value,
            Self::Two => math::hypot(total, value),
            Self::Max => total.max(value),
        })
    }
}

/// One solve of a [`Convergence`] study.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Run<S> {
    /// The number of steps across the span.
    pub steps: usize,
    /// Their magnitude.
    pub step: f64,
    /// Where the solve ended: at the end of the span, unless an event stopped it.
    pub t: f64,
    /// The state there.
    pub state: S,
    /// Its distance from the known solution. Without one, its distance from the run before.
    pub error: Option<f64>,
    /// The observed order, from this run and the one before; without a known solution, the two
    /// before. `None` also where an error is down to rounding.
    pub order: Option<f64>,
}

/// The error at the end of the span against the number of steps. See [`Ivp::convergence`].
#[derive(Clone, Debug, PartialEq)]
pub struct Convergence<S> {
    runs: Vec<Run<S>>,
    /// The known solution at the end of each run, or nothing.
    exact: Vec<Vec<f64>>,
    method: &'static str,
    expected: usize,
    names: Vec<String>,
    measure: Measure,
    relative: bool,
}

impl<M: Model, Me: Method> Ivp<'_, M, Me> {
    /// Solves once with each of these numbers of equal steps, and finds the order from the way that
    /// the end states approach each other.
    ///
    /// ```
    /// use ode_runtime::prelude::*;
    ///
    /// let reactor = ode_system! { dc/dt = -c; };
    /// let study = Ivp::new(&reactor, [1.0], 0.0..2.0).method(Rk4).convergence([20, 40, 80])?;
    /// assert!((study.order().unwrap() - 4.0).abs() < 0.1, "{study}");
    /// # Ok::<(), ode_runtime::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there are not at least three rising numbers, a step or output option is set, or a solve
    /// fails.
    pub fn convergence(
        self,
        steps: impl IntoIterator<Item = impl Borrow<usize>>,
    ) -> Result<Convergence<M::State>, Error> {
        let steps = rising(steps, 3, "a list of at least three numbers of steps")?;
        Ok(self.study(&steps)?.measured())
    }

    /// As [`Self::convergence`], against the known solution `exact`. Two numbers of steps are enough.
    ///
    /// # Errors
    /// As [`Self::convergence`], and if `exact` gives a state that is not finite or of another size.
    pub fn convergence_to<E: Into<M::State>>(
        self,
        exact: impl Fn(f64) -> E,
        steps: impl IntoIterator<Item = impl Borrow<usize>>,
    ) -> Result<Convergence<M::State>, Error> {
        let (model, steps) =
            (self.model, rising(steps, 2, "a list of at least two numbers of steps")?);
        let mut study = self.study(&steps)?;
        for run in &study.runs {
            let state = exact(run.t).into();
            M::check_state(model, &M::shape(model)?, &state)?;
            let values = state.to_values();
            if let Some(index) = values.iter().position(|value| !value.is_finite()) {
                let name = format!("exact {}", Variable::name_at(&model.states(), index));
                return Err(ErrorKind::InvalidValue { name, value: values[index] }.into());
            }
            study.exact.push(values);
        }
        Ok(study.measured())
    }

    fn study(mut self, counts: &[usize]) -> Result<Convergence<M::State>, Error> {
        self.refuse_points("convergence")?;
        if self.options.step.is_some() {
            let remedy = "the study sets the step of each run, so drop the option";
            return Err(unsupported("step", "convergence", remedy));
        }
        let (span, method, mut runs) = (self.span.finite()?, self.method.clone(), Vec::new());
        if span.start == span.end {
            return Err(invalid("span", 0.0, "longer than that for a convergence study"));
        }
        for &steps in counts {
            let step = (span.end - span.start).abs() / steps as f64;
            let options = Options { step: Some(step), ..self.options.clone() };
            let solution =
                self.trial(&method, &options, Record::new(Some(vec![span.end]), false))?;
            let (t, state) = (solution.last_time(), solution.last());
            runs.push(Run { steps, step, t, state, error: None, order: None });
        }
        let (info, variables) = (Scheme::info(&method), self.model.states());
        let shown = 0..self.y0.to_values().len().min(SHOWN);
        Ok(Convergence {
            runs,
            exact: Vec::new(),
            method: info.name,
            expected: info.fixed_order,
            names: shown.map(|index| Variable::name_at(&variables, index)).collect(),
            measure: Measure::default(),
            relative: false,
        })
    }
}

fn rising(
    steps: impl IntoIterator<Item = impl Borrow<usize>>,
    fewest: usize,
    enough: &'static str,
) -> Result<Vec<usize>, Error> {
    let mut counts = Vec::new();
    for count in steps.into_iter().map(|count| *count.borrow()) {
        if count <= counts.last().copied().unwrap_or(0) {
            return Err(invalid("steps", count as f64, "positive, and above the number before it"));
        }
        counts.push(count);
    }
    if counts.len() < fewest {
        Err(invalid("steps.len()", counts.len() as f64, enough))
    } else {
        Ok(counts)
    }
}

/// The `p` at which errors like `N^-p` give differences in this ratio. For doubled steps it is
/// `log2(ratio)`.
#[inline]
fn order_from_differences([coarse, middle, fine]: [f64; 3], ratio: f64) -> f64 {
    let (first, second) = (math::ln(middle / coarse), math::ln(fine / middle));
    let (mut low, mut high) = (-60.0, 61.0);
    for _ in 0..60 {
        let p = 0.5 * (low + high);
        if math::exp_m1(p * first) / -math::exp_m1(-p * second) < ratio {
            low = p;
        } else {
            high = p;
        }
    }
    low
}

impl<S: State> Convergence<S> {
    /// The solves, from the coarsest to the finest.
    pub fn runs(&self) -> &[Run<S>] {
        &self.runs
    }

    /// The order observed at the finest run; `None` if an error there is down to rounding.
    pub fn order(&self) -> Option<f64> {
        self.runs.last()?.order
    }

    /// The order that the method should show on a smooth problem.
    pub fn expected_order(&self) -> usize {
        self.expected
    }

    /// The same study in another norm than the maximum.
    #[must_use]
    pub fn with_measure(self, measure: Measure) -> Self {
        Self { measure, ..self }.measured()
    }

    /// The same study with errors divided by the norm of the solution.
    #[must_use]
    pub fn relative(self) -> Self {
        Self { relative: true, ..self }.measured()
    }

    fn measured(mut self) -> Self {
        let states: Vec<_> = self.runs.iter().map(|run| run.state.to_values()).collect();
        for i in 0..states.len() {
            let other = self.exact.get(i).or_else(|| states.get(i.checked_sub(1)?));
            let best = self.exact.get(i).unwrap_or(&states[states.len() - 1]);
            let size = self.measure.of(best.iter().copied());
            let scale = if self.relative { size } else { 1.0 };
            self.runs[i].error = other.map(|other| {
                self.measure.of(states[i].iter().zip(other).map(|(y, other)| y - other)) / scale
            });
            let steps = |back: usize| self.runs[i - back].steps as f64;
            let before = i.checked_sub(1).and_then(|before| self.runs[before].error);
            let errors = before.zip(self.runs[i].error);
            let errors = errors.filter(|(before, now)| before.min(*now) * scale > ROUNDING * size);
            let ratio = errors.map(|(before, now)| before / now);
            self.runs[i].order = ratio.filter(|ratio| ratio.is_normal()).map(|ratio| {
                if self.exact.is_empty() {
                    order_from_differences([steps(2), steps(1), steps(0)], ratio)
                } else {
                    math::ln(ratio) / math::ln(steps(0) / steps(1))
                }
            });
        }
        self
    }
}

impl<S: State> fmt::Display for Convergence<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.exact.is_empty() { "change" } else { "error" };
        let names = self.names.iter().map(String::as_str);
        let mut table =
            Table::new(["steps", "step"].into_iter().chain(names).chain([kind, "order"]));
        for run in &self.runs {
            let values = run.state.to_values().into_iter().take(SHOWN).map(|y| {
                if (0.01..1e4).contains(&y.abs()) { format!("{y:.10}") } else { format!("{y:.9e}") }
            });
            let error = run.error.map_or("-".into(), |error| format!("{error:.3e}"));
            let order = run.order.map_or("-".into(), |order| format!("{order:.3}"));
            let start = [run.steps.to_string(), rounded(run.step, 4)];
            table.row(start.into_iter().chain(values).chain([error, order]));
        }
        let norm = match self.measure {
            Measure::One => "1-norm",
            Measure::Two => "2-norm",
            Measure::Max => "maximum norm",
        };
        let scale = if self.relative { "relative" } else { "absolute" };
        let (method, order) = (self.method, self.expected);
        write!(f, "{method}, of order {order}: {scale} {kind} at the end, in the {norm}{table}")
    }
}
