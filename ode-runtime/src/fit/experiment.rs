//! A run of a model, and what was measured in it.

use super::FitErrorKind;
use crate::driver::options::lookup_cell;
use crate::driver::record::inside;
use crate::ivp::Span;
use crate::model::{Model, Variable};
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::borrow::Borrow;
use core::fmt;

/// One run of a model with its measurements, for a [`Fit`](crate::Fit).
///
/// Each experiment has its own model, so whatever is not estimated may differ between them.
#[must_use]
pub struct Experiment<'a, M: Model> {
    pub(super) model: &'a M,
    pub(super) y0: M::State,
    pub(super) protocol: Protocol,
}

/// All of an experiment that does not depend on the model's type.
#[derive(Clone, Debug)]
pub(super) struct Protocol {
    pub span: Span,
    series: Vec<Series>,
    pub estimated: Vec<String>,
}

#[derive(Clone, Debug)]
struct Series {
    name: String,
    times: Vec<f64>,
    values: Vec<f64>,
    weights: Vec<f64>,
}

/// A measurement that counts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Measurement {
    /// The state or output, and the time.
    pub reading: usize,
    pub t: f64,
    pub value: f64,
    pub weight: f64,
}

fn numbers(values: impl IntoIterator<Item = impl Borrow<f64>>) -> Vec<f64> {
    values.into_iter().map(|x| *x.borrow()).collect()
}

impl<'a, M: Model> Experiment<'a, M> {
    /// A run of `model` from the state `y0` over `span`. What is estimated starts from its value
    /// here, and an initial value that equals the one the model declares follows the parameters.
    pub fn new(model: &'a M, y0: impl Into<M::State>, span: impl Into<Span>) -> Self {
        let protocol = Protocol { span: span.into(), series: Vec::new(), estimated: Vec::new() };
        Self { model, y0: y0.into(), protocol }
    }

    /// Adds measurements of a state, cell or `pub let`. Times may come in any order and repeat, and a
    /// value of NaN is missing. At the time of an event, the value is that after it.
    pub fn measure(
        self,
        name: &str,
        times: impl IntoIterator<Item = impl Borrow<f64>>,
        values: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Self {
        let times = numbers(times);
        self.measure_weighted(name, &times, values, vec![1.0; times.len()])
    }

    /// The same, with a weight on each squared residual: one over its variance, or any multiple of
    /// that which all measurements share.
    pub fn measure_weighted(
        mut self,
        name: &str,
        times: impl IntoIterator<Item = impl Borrow<f64>>,
        values: impl IntoIterator<Item = impl Borrow<f64>>,
        weights: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Self {
        let (times, values, weights) = (numbers(times), numbers(values), numbers(weights));
        self.protocol.series.push(Series { name: name.into(), times, values, weights });
        self
    }

    /// Adds the columns of `data` that have these names, as measurements of the states, cells or `pub let`s of the same
    /// names. Their times are in the column that is named like the independent variable.
    ///
    /// # Errors
    /// If a column is missing, or its header gives another unit than the model's.
    #[cfg(feature = "data")]
    pub fn measure_columns(
        mut self,
        data: &crate::Data,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self, crate::DataError> {
        let column = |name: &str, unit: Option<&str>| match unit {
            Some(unit) => data.column_in(name, unit),
            None => data.column(name),
        };
        let independent = self.model.independent_variable();
        let times = column(independent.name(), independent.unit())?;
        let readings = [self.model.states(), M::output_variables(self.model)].concat();
        for name in names {
            let name = name.as_ref();
            let cell = Variable::find(&readings, name).map(|cells| cells.start);
            let unit = cell.and_then(|cell| Variable::locate(&readings, cell).0.unit());
            self = self.measure(name, times, column(name, unit)?);
        }
        Ok(self)
    }

    /// Estimates these parameters and initial values for this experiment alone.
    pub fn estimate(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.protocol.estimated.extend(names.into_iter().map(|name| name.as_ref().into()));
        self
    }
}

impl<M: Model> Clone for Experiment<'_, M> {
    fn clone(&self) -> Self {
        Self { model: self.model, y0: self.y0.clone(), protocol: self.protocol.clone() }
    }
}

impl<M: Model> fmt::Debug for Experiment<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Experiment")
            .field("y0", &self.y0)
            .field("protocol", &self.protocol)
            .finish_non_exhaustive()
    }
}

impl Protocol {
    /// Checks the series, and lists what counts in the order given.
    #[inline]
    pub fn measurements(&self, readings: &[Variable]) -> Result<Vec<Measurement>, FitErrorKind> {
        let (Span { start, end }, mut all) = (self.span.finite()?, Vec::new());
        for Series { name, times, values, weights } in &self.series {
            let (reading, name) = (lookup_cell(readings, name)?, || name.clone());
            if let Some(found) =
                [values.len(), weights.len()].into_iter().find(|&n| n != times.len())
            {
                return Err(FitErrorKind::UnequalLengths {
                    name: name(),
                    times: times.len(),
                    found,
                });
            }
            let series = times.iter().zip(values).zip(weights);
            for ((&t, &value), &weight) in series.filter(|((_, value), _)| !value.is_nan()) {
                let Some(t) = inside(t, start, end).ok().filter(|_| t.is_finite()) else {
                    return Err(FitErrorKind::OutsideSpan { name: name(), t, start, end });
                };
                if value.is_infinite() {
                    return Err(FitErrorKind::InfiniteValue { name: name(), t });
                }
                if !(0.0..f64::INFINITY).contains(&weight) {
                    return Err(FitErrorKind::InvalidWeight { name: name(), t, weight });
                }
                all.extend((weight > 0.0).then_some(Measurement { reading, t, value, weight }));
            }
        }
        Ok(all)
    }
}
