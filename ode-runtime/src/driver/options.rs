//! The options that every kind of solve shares, and their checks.

use crate::error::{Error, ErrorKind, invalid, unsupported};
use crate::evaluation::Hybrid;
use crate::linear::LinearSolver;
use crate::method::{Info, Setup};
use crate::model::{Constraints, Equations, ModelError, Shape, State, Variable};
use crate::step::control::{Control, Norm};
use crate::step::problem::HighOrder;
use alloc::string::String;
use alloc::vec::Vec;

const DEFAULT_RTOL: f64 = 1e-6;
const DEFAULT_ATOL: f64 = 1e-9;
/// Below this, rounding swamps the error estimates.
const LEAST_RTOL: f64 = 1e-14;
/// Stands in for an `atol` of zero, so that a state of zero has a tolerance to divide by.
pub const LEAST_ATOL: f64 = 1e-250;
/// What ends an iteration at a fixed step by default; the second is relative to the largest state.
const FIXED_RTOL: f64 = 1e-10;
const FIXED_ATOL: f64 = 1e-12;
/// A grid is wide from this many cells in its cross-section on.
const WIDE: usize = 64;
const ADAPTIVE_STEP_LIMIT: usize = 1_000_000;
const FIXED_STEP_LIMIT: usize = 100_000_000;

/// A tolerance: one `f64` for all states, or one for each as a state, array, `Vec` or slice.
#[derive(Clone, Debug, PartialEq)]
pub struct Tolerance(Values);

#[derive(Clone, Debug, PartialEq)]
enum Values {
    All(f64),
    Each(Vec<f64>),
}

impl From<f64> for Tolerance {
    #[inline]
    fn from(value: f64) -> Self {
        Self(Values::All(value))
    }
}

impl From<&[f64]> for Tolerance {
    fn from(values: &[f64]) -> Self {
        Self(Values::Each(values.to_vec()))
    }
}

impl<S: State> From<S> for Tolerance {
    fn from(state: S) -> Self {
        Self(Values::Each(state.to_values()))
    }
}

impl Tolerance {
    /// One value, or one for each state.
    pub(crate) fn values(&self) -> &[f64] {
        match &self.0 {
            Values::All(value) => core::slice::from_ref(value),
            Values::Each(values) => values,
        }
    }

    fn check(&self, option: &'static str, dim: usize) -> Result<(), Error> {
        match &self.0 {
            Values::Each(values) if values.len() != dim => {
                let (array, found) = (option.into(), values.len());
                Err(ModelError::WrongLength { array, expected: dim, found }.into())
            }
            _ => Ok(()),
        }
    }
}

/// The settings of an integration; `None` leaves one at its default.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub rtol: Option<Tolerance>,
    pub atol: Option<Tolerance>,
    pub step: Option<f64>,
    pub first_step: Option<f64>,
    pub min_step: Option<f64>,
    pub max_step: Option<f64>,
    pub max_steps: Option<usize>,
    pub norm: Option<Norm>,
    pub per_unit_step: bool,
    pub non_negative: Vec<String>,
    pub linear_solver: LinearSolver,
    /// The tolerances have yet to be found, by a search that only some calls make.
    pub wants_accuracy: bool,
}

/// The flat positions of a named variable or cell.
pub fn lookup(variables: &[Variable], name: &str) -> Result<core::ops::Range<usize>, Error> {
    Variable::find(variables, name).ok_or_else(|| {
        let known = variables.iter().map(|variable| variable.name().into()).collect();
        ErrorKind::UnknownName { name: name.into(), known }.into()
    })
}

fn is_wide(variable: &Variable) -> bool {
    let longest = variable.extent().sizes().into_iter().max().unwrap_or(1);
    variable.extent().count() >= WIDE * longest.max(1)
}

/// The flat position of a name that has to stand for one number.
pub fn lookup_cell(variables: &[Variable], name: &str) -> Result<usize, Error> {
    let cells = lookup(variables, name)?;
    if cells.len() == 1 {
        return Ok(cells.start);
    }
    let ends = cells.clone().take(1).chain(cells.last());
    let known = ends.map(|cell| Variable::name_at(variables, cell)).collect();
    Err(ErrorKind::UnknownName { name: name.into(), known }.into())
}

impl Options {
    /// Checks the values, alone and against the method and the model, and marks the states to be
    /// kept non-negative.
    pub fn check(&self, info: &Info, model: &mut (impl Hybrid + ?Sized)) -> Result<Setup, Error> {
        let Shape { states: dim, hidden, .. } = model.shape();
        self.check_values(info, dim - hidden)?;
        let algebraic = model.mass().and_then(|mass| mass.iter().position(|&m| m == 0.0));
        if let Some(index) = algebraic.filter(|_| !info.algebraic) {
            let state = Variable::name_at(&model.variables(), index);
            return Err(ErrorKind::AlgebraicState { method: info.name, state }.into());
        }
        if !self.non_negative.is_empty() {
            *model.floors() = self.floors(&model.variables(), model.mass(), model.constraints())?;
        }
        let fixed = self.step.is_some();
        let rtol = match &self.rtol {
            Some(rtol) => rtol.values().iter().copied().fold(1.0, f64::min),
            None if fixed => FIXED_RTOL,
            None => DEFAULT_RTOL,
        };
        let generated = model.traits().generated;
        if self.linear_solver != LinearSolver::Auto {
            if generated && self.linear_solver == LinearSolver::Krylov {
                let remedy = "its LU is generated, which is faster, so drop the option";
                return Err(unsupported("LinearSolver::Krylov", "a model without arrays", remedy));
            }
            model.choose_linear_solver(self.linear_solver);
        }
        Ok(Setup {
            dim,
            hidden,
            fixed,
            rtol,
            algebraic: algebraic.is_some(),
            generated,
            is_wide: !generated && dim >= WIDE * WIDE && model.variables().iter().any(is_wide),
            high_order: HighOrder::Vern9,
            span: 0.0,
        })
    }

    fn check_values(&self, info: &Info, dim: usize) -> Result<(), Error> {
        if self.wants_accuracy {
            let remedy = "it works with `solve` and `end_state`, so give `rtol` and `atol` here";
            return Err(unsupported("accuracy", "this call", remedy));
        }
        let tolerances = [
            (
                "rtol",
                &self.rtol,
                LEAST_RTOL..1.0,
                "at least 1e-14, which rounding allows, and below 1",
            ),
            ("atol", &self.atol, 0.0..f64::INFINITY, "finite and not negative"),
        ];
        for (option, tolerance, range, expected) in tolerances {
            let Some(tolerance) = tolerance else { continue };
            tolerance.check(option, dim)?;
            if let Some(&value) = tolerance.values().iter().find(|value| !range.contains(value)) {
                return Err(invalid(option, value, expected));
            }
        }
        let (min, max) = (self.min_step.unwrap_or(0.0), self.max_step.unwrap_or(f64::INFINITY));
        let steps =
            [("step", self.step), ("first_step", self.first_step), ("min_step", self.min_step)];
        for (option, value) in steps {
            if let Some(value) = value.filter(|&value| !(value > 0.0 && value.is_finite())) {
                return Err(invalid(
                    option,
                    value,
                    "positive and finite, also when going backwards",
                ));
            }
        }
        if max.is_nan() || max <= 0.0 || max < min {
            return Err(invalid("max_step", max, "positive, and at least `min_step`"));
        }
        if let Some(first) = self.first_step.filter(|first| !(min..=max).contains(first)) {
            return Err(invalid("first_step", first, "between `min_step` and `max_step`"));
        }
        if self.max_steps == Some(0) {
            return Err(invalid("max_steps", 0.0, "at least 1"));
        }
        match self.step {
            Some(_) => self.check_fixed(info),
            None if info.start_order.is_some() => Ok(()),
            None => Err(ErrorKind::StepRequired { method: info.name }.into()),
        }
    }

    fn check_fixed(&self, info: &Info) -> Result<(), Error> {
        let idle = [
            ("rtol", self.rtol.is_some() && !info.iterates),
            ("atol", self.atol.is_some() && !info.iterates),
            ("norm", self.norm.is_some() && !info.iterates),
            ("first_step", self.first_step.is_some()),
            ("min_step", self.min_step.is_some()),
            ("max_step", self.max_step.is_some()),
            ("error_per_unit_step", self.per_unit_step),
        ];
        match idle.into_iter().find(|option| option.1) {
            Some((option, _)) => {
                Err(unsupported(option, "step", "a fixed step has no error control, so drop one"))
            }
            None => Ok(()),
        }
    }

    fn floors(
        &self,
        variables: &[Variable],
        mass: Option<&[f64]>,
        constraints: Option<Constraints>,
    ) -> Result<Vec<(usize, bool)>, Error> {
        let mut floors = Vec::new();
        for name in &self.non_negative {
            floors.extend(lookup(variables, name)?.map(|index| (index, false)));
        }
        let Constraints { entries, dependents, .. } = constraints.unwrap_or_default();
        let is_tied = |&(state, _): &(usize, bool)| {
            mass.is_some_and(|mass| mass[state] == 0.0)
                || dependents.contains(&state)
                || entries.iter().any(|entry| entry.1 == state)
        };
        if floors.iter().any(is_tied) {
            let remedy = "its equation fixes an algebraic state, so list differential states only";
            return Err(unsupported("non_negative", "0 = ..", remedy));
        }
        Ok(floors)
    }

    /// Writes the tolerances of each state. Per-state values repeat to fill a longer state, and the `hidden` states
    /// after them get the least.
    pub fn spread(&self, hidden: usize, y: &[f64], rtol: &mut [f64], atol: &mut [f64]) {
        let (mut default_rtol, mut default_atol) = (DEFAULT_RTOL, DEFAULT_ATOL);
        if self.step.is_some() {
            let largest = y.iter().fold(0.0, |largest: f64, y| largest.max(y.abs()));
            (default_rtol, default_atol) =
                (FIXED_RTOL, FIXED_ATOL * if largest > 0.0 { largest } else { 1.0 });
        }
        for (out, given, default) in
            [(rtol, &self.rtol, default_rtol), (atol, &self.atol, default_atol)]
        {
            let values = given.as_ref().map_or(core::slice::from_ref(&default), Tolerance::values);
            if let [value] = values {
                out.fill(value.max(LEAST_ATOL));
                continue;
            }
            let least = values.iter().copied().fold(f64::INFINITY, f64::min);
            for (i, out) in out.iter_mut().enumerate() {
                *out = values.get(i % (values.len() + hidden)).unwrap_or(&least).max(LEAST_ATOL);
            }
        }
    }

    /// The error control, given the tolerances from [`Self::spread`].
    #[inline]
    pub fn control<'a>(&self, rtol: &'a [f64], atol: &'a [f64]) -> Control<'a> {
        let (norm, fixed) = (self.norm.unwrap_or_default(), self.step.is_some());
        Control { rtol, atol, norm, concentration: 1.0, per_unit_step: self.per_unit_step, fixed }
    }

    /// The most steps and events in one leg.
    pub fn step_limit(&self) -> usize {
        let default = if self.step.is_some() { FIXED_STEP_LIMIT } else { ADAPTIVE_STEP_LIMIT };
        self.max_steps.unwrap_or(default)
    }
}

/// The setters of [`Options`], for a builder with a field `options`, so that all spell them alike.
///
/// `Bvp` and `Fit` give their name, since they have defaults of their own to document.
macro_rules! option_setters {
    () => {
        option_setters! {
            rtol: "1e-6",
            atol: "1e-9",
            span: "the span",
            solve: "the solve",
        }
    };
    (Bvp) => {
        option_setters! {
            rtol: "1e-10",
            atol: "a hundredth of `rtol` times the size of each state, as the iteration finds it",
            span: "each shooting interval",
            solve: "the integration of one shooting interval",
        }
    };
    (Fit) => {
        option_setters! {
            rtol: "1e-8",
            atol: "a hundredth of `rtol` times the size of each state, judged by its initial value \
and its measurements",
            span: "each experiment's span",
            solve: "one solve of an experiment",
        }
    };
    (rtol: $rtol:literal, atol: $atol:literal, span: $span:literal, solve: $solve:literal,) => {
        #[doc = concat!("The relative tolerance, for all states or for each: ", $rtol, " by default,")]
        /// and at least 1e-14.
        ///
        /// Each step's error in a state is held to about `atol + rtol*|y|`. The error at the end
        /// adds up from those, and can be larger. At a fixed [step](Self::step) the tolerances only
        /// end the iteration of an implicit method, and the default is 1e-10.
        pub fn rtol(mut self, rtol: impl Into<$crate::Tolerance>) -> Self {
            self.options.rtol = Some(rtol.into());
            self
        }

        /// The absolute tolerance, for all states or for each. It is the size below which a state does
        /// not matter, and may be zero.
        ///
        #[doc = concat!("The default is ", $atol, ".")]
        /// At a fixed [step](Self::step) it is 1e-12 times the largest state.
        pub fn atol(mut self, atol: impl Into<$crate::Tolerance>) -> Self {
            self.options.atol = Some(atol.into());
            self
        }

        /// Takes steps of this fixed size, with no error control. The last may be shorter, and
        /// events and switches add points between. Like all step sizes it is a magnitude.
        pub fn step(mut self, step: f64) -> Self {
            self.options.step = Some(step);
            self
        }

        /// The first step to try, in place of an estimate.
        pub fn first_step(mut self, step: f64) -> Self {
            self.options.first_step = Some(step);
            self
        }

        /// The smallest step that error control may ask for before the solve fails.
        pub fn min_step(mut self, step: f64) -> Self {
            self.options.min_step = Some(step);
            self
        }

        #[doc = concat!("The largest step. By default it is a tenth of ", $span)]
        /// if the equations may depend on the independent variable, and unlimited otherwise.
        pub fn max_step(mut self, step: f64) -> Self {
            self.options.max_step = Some(step);
            self
        }

        #[doc = concat!("The most steps before ", $solve, " fails:")]
        /// a million by default, or 10⁸ at a fixed step.
        pub fn max_steps(mut self, steps: usize) -> Self {
            self.options.max_steps = Some(steps);
            self
        }

        /// How the errors of the states combine; the root mean square by default.
        pub fn norm(mut self, norm: $crate::Norm) -> Self {
            self.options.norm = Some(norm);
            self
        }

        /// How an implicit method solves its linear systems. By default their structure and their cost decide.
        pub fn linear_solver(mut self, solver: $crate::LinearSolver) -> Self {
            self.options.linear_solver = solver;
            self
        }

        /// Holds each step's error divided by its length to the tolerance, rather than the error.
        pub fn error_per_unit_step(mut self, on: bool) -> Self {
            self.options.per_unit_step = on;
            self
        }

        /// Keeps the named states, arrays or cells from falling below zero. Such a state rests at
        /// zero for as long as its equation would take it lower.
        pub fn non_negative(mut self, states: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
            self.options.non_negative.extend(states.into_iter().map(|name| name.as_ref().into()));
            self
        }
    };
}
pub(crate) use option_setters;

/// Refuses a model for an analysis that varies all its states freely, and at one time.
#[inline]
pub fn refuse_constraints_and_delays<E: Equations>(analysis: &'static str) -> Result<(), Error> {
    if E::CONSTRAINED {
        let remedy = "its states are not independent, so write the model in coordinates that are";
        Err(unsupported(analysis, "a constraint of higher index", remedy))
    } else if E::DELAYED {
        let remedy =
            "the state at one time does not determine the solution, so solve over a span instead";
        Err(unsupported(analysis, "a delay", remedy))
    } else {
        Ok(())
    }
}
