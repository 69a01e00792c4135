//! The result of a fit.

use super::marquardt::Marquardt;
use super::objective::Objective;
use crate::error::{Error, ErrorKind, Number, unsupported};
#[cfg(feature = "serde")]
use crate::export::lossless;
use crate::ivp::Solution;
use crate::model::{Model, State, Variable};
use crate::number::math;
use crate::report::{counted, write_table};
use crate::sensitivity::assign;
use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};
use core::fmt;
use core::ops::RangeInclusive;
use nalgebra::DMatrix;

/// The estimate of one parameter or initial value.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Estimate {
    /// The parameter, state or cell.
    pub name: String,
    /// The experiment that it belongs to, counted from 0; `None` if it is shared.
    pub experiment: Option<usize>,
    /// Its value.
    #[cfg_attr(feature = "serde", serde(with = "lossless"))]
    pub value: f64,
    /// Its standard error; infinite if the measurements do not determine it, or leave no degree of
    /// freedom to judge the noise by.
    #[cfg_attr(feature = "serde", serde(serialize_with = "lossless::serialize"))]
    #[cfg_attr(feature = "serde", serde(deserialize_with = "lossless::standard_error"))]
    pub standard_error: f64,
}

impl Estimate {
    #[inline]
    fn label(&self) -> String {
        self.experiment.map_or(self.name.clone(), |it| format!("{} (experiment {it})", self.name))
    }
}

/// A measurement beside the fitted value.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Residual {
    /// The experiment, counted from 0.
    pub experiment: usize,
    /// What was measured.
    pub name: String,
    /// When.
    pub t: f64,
    /// The measured value.
    pub measured: f64,
    /// The model's value.
    #[cfg_attr(feature = "serde", serde(with = "lossless"))]
    pub fitted: f64,
    /// The weight on the square of their difference.
    pub weight: f64,
}

impl Residual {
    /// The measured value less the fitted one.
    #[inline]
    pub fn value(&self) -> f64 {
        self.measured - self.fitted
    }
}

/// The numbers of a fit.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Summary {
    pub estimates: Vec<Estimate>,
    /// The interval of each estimate and their level, if they were asked for.
    pub intervals: Vec<[f64; 2]>,
    pub level: Option<f64>,
    /// The estimates that are pressed against a bound.
    pressed: Vec<usize>,
    covariance: DMatrix<f64>,
    groups: Vec<Vec<usize>>,
    residuals: Vec<Residual>,
    pub sum_of_squares: f64,
    pub degrees_of_freedom: usize,
    iterations: usize,
    failed_solves: usize,
}

impl Summary {
    /// With `absolute`, the weights are taken for the true inverse variances.
    #[inline]
    pub fn new(objective: &Objective<'_>, search: &Marquardt<'_>, absolute: bool) -> Self {
        let (point, spread, count) =
            (&search.point, search.spread(false), objective.unknowns.len());
        let groups = spread.as_ref().map_or(vec![(0..count).collect()], |spread| spread.groups());
        let degrees_of_freedom = objective.rows() - spread.as_ref().map_or(0, |spread| spread.rank);
        let sum_of_squares = point.residuals.norm_squared();
        let variance = if absolute { 1.0 } else { sum_of_squares / degrees_of_freedom as f64 };
        let mut covariance =
            spread.map_or(DMatrix::zeros(count, count), |it| it.inverse * variance);
        for j in
            (0..count).filter(|j| !variance.is_finite() || groups.iter().any(|it| it.contains(j)))
        {
            covariance.row_mut(j).fill(f64::NAN);
            covariance.column_mut(j).fill(f64::NAN);
            covariance[(j, j)] = f64::INFINITY;
        }
        let estimates = objective.unknowns.iter().enumerate().map(|(j, unknown)| Estimate {
            name: unknown.name.clone(),
            experiment: unknown.experiment,
            value: point.x[j],
            standard_error: math::sqrt(covariance[(j, j)]),
        });
        let mut residuals = Vec::new();
        for (experiment, run) in objective.runs.iter().enumerate() {
            let readings = run.model.reading_variables();
            for it in &run.measurements {
                let (name, fitted) =
                    (Variable::name_at(&readings, it.reading), point.fitted[residuals.len()]);
                let (t, measured, weight) = (it.t, it.value, it.weight);
                residuals.push(Residual { experiment, name, t, measured, fitted, weight });
            }
        }
        Self {
            estimates: estimates.collect(),
            intervals: Vec::new(),
            level: None,
            pressed: (0..count).filter(|&j| search.is_pressed(j)).collect(),
            covariance,
            groups,
            residuals,
            sum_of_squares,
            degrees_of_freedom,
            iterations: search.iterations,
            failed_solves: search.failed_solves,
        }
    }
}

/// The estimates of a fit, how sure they are, and the fitted solutions. It prints as a table.
///
/// Standard errors come from the model linearised at the estimates, and assume independent noise.
#[derive(Clone, PartialEq)]
pub struct Fitted<S> {
    pub(super) summary: Summary,
    pub(super) solutions: Vec<Solution<S>>,
}

impl<S: State> Fitted<S> {
    /// The shared estimates in the order named, then those of each experiment.
    pub fn estimates(&self) -> &[Estimate] {
        &self.summary.estimates
    }

    /// The first estimate of this name.
    ///
    /// # Errors
    /// If there is none.
    pub fn estimate(&self, name: &str) -> Result<&Estimate, Error> {
        self.estimates().iter().find(|estimate| estimate.name == name).ok_or_else(|| {
            let known = self.estimates().iter().map(|estimate| estimate.name.clone()).collect();
            ErrorKind::UnknownName { name: name.into(), known }.into()
        })
    }

    /// The profile-likelihood interval of the first estimate of this name. It reaches to the estimate's bound, which may
    /// be zero or infinite, on a side that the measurements leave open. An end is NaN if the fits fail before it.
    ///
    /// # Errors
    /// If there is no such estimate, or the fit was not asked for [intervals](crate::Fit::intervals).
    pub fn interval(&self, name: &str) -> Result<RangeInclusive<f64>, Error> {
        self.estimate(name)?;
        let mut pairs = self.estimates().iter().zip(self.intervals());
        let missing =
            || unsupported("interval", "this fit", "ask for them with `.intervals(0.95)`");
        pairs.find(|(estimate, _)| estimate.name == name).map(|(_, it)| it).ok_or_else(missing)
    }

    /// The same for each of [`Self::estimates`]; empty if they were not asked for.
    pub fn intervals(&self) -> impl ExactSizeIterator<Item = RangeInclusive<f64>> {
        self.summary.intervals.iter().map(|&[low, high]| low..=high)
    }

    /// The estimates that would go further if their bounds let them. Their standard errors ignore the bounds.
    pub fn at_bounds(&self) -> Vec<&Estimate> {
        self.summary.pressed.iter().map(|&j| &self.estimates()[j]).collect()
    }

    /// The sets of estimates that the measurements cannot tell apart; empty if all are determined.
    /// Other values in such a set fit as well. One that is alone in its set has no effect at all.
    pub fn indistinguishable(&self) -> Vec<Vec<&Estimate>> {
        let members = |group: &Vec<usize>| group.iter().map(|&j| &self.estimates()[j]).collect();
        self.summary.groups.iter().map(members).collect()
    }

    /// The covariance of [`Self::estimates`]; NaN beside an infinite variance.
    pub fn covariance(&self) -> &DMatrix<f64> {
        &self.summary.covariance
    }

    /// Each measurement in the order given, but for those that are missing or have no weight.
    pub fn residuals(&self) -> &[Residual] {
        &self.summary.residuals
    }

    /// The weighted sum of the squared residuals.
    pub fn sum_of_squares(&self) -> f64 {
        self.summary.sum_of_squares
    }

    /// The number of measurements less that of the combinations of unknowns which they determine.
    pub fn degrees_of_freedom(&self) -> usize {
        self.summary.degrees_of_freedom
    }

    /// The steps that the estimates took.
    pub fn iterations(&self) -> usize {
        self.summary.iterations
    }

    /// The trial steps that were rejected because a solve failed.
    pub fn failed_solves(&self) -> usize {
        self.summary.failed_solves
    }

    /// Each experiment solved with the estimates, with dense output.
    pub fn solutions(&self) -> &[Solution<S>] {
        &self.solutions
    }

    /// Writes the estimates of the shared parameters into `model`.
    ///
    /// # Errors
    /// If the model is not valid, or lacks one of them.
    pub fn apply_to<M: Model<State = S>>(&self, model: &mut M) -> Result<(), Error> {
        let is_state = |name| Variable::find(self.solutions[0].state_variables(), name).is_some();
        let shared =
            self.estimates().iter().filter(|it| it.experiment.is_none() && !is_state(&it.name));
        assign(model, shared.map(|estimate| (estimate.name.as_str(), estimate.value)))
    }
}

impl<S: State> fmt::Display for Fitted<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows = vec![["", "estimate", "standard error"].map(String::from)];
        for it in self.estimates() {
            rows.push([
                it.label(),
                format!("{:.6e}", it.value),
                format!("{:.2e}", it.standard_error),
            ]);
        }
        match self.summary.level.filter(|_| !self.summary.intervals.is_empty()) {
            None => write_table(f, &rows)?,
            Some(level) => {
                let heading = [format!("{} % from", Number(100.0 * level)), "to".into()];
                let ends =
                    self.summary.intervals.iter().map(|ends| ends.map(|it| format!("{it:.4e}")));
                let wider = rows.into_iter().zip([heading].into_iter().chain(ends));
                let wider = wider
                    .map(|([name, value, error], [low, high])| [name, value, error, low, high]);
                write_table(f, &wider.collect::<Vec<_>>())?;
            }
        }
        for estimate in self.at_bounds() {
            writeln!(f, "{} is at its bound", estimate.label())?;
        }
        for group in self.indistinguishable() {
            let labels: Vec<_> = group.iter().map(|estimate| estimate.label()).collect();
            match &labels[..] {
                [alone] => writeln!(f, "{alone} has no effect on the measurements")?,
                _ => writeln!(f, "the measurements cannot tell apart {}", labels.join(", "))?,
            }
        }
        write!(
            f,
            "sum of squares {:.4e} over {}, after {}",
            self.sum_of_squares(),
            counted(self.residuals().len(), "measurement"),
            counted(self.iterations(), "iteration")
        )
    }
}

impl<S: State> fmt::Debug for Fitted<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fitted")
            .field("estimates", &self.estimates())
            .field("sum_of_squares", &self.sum_of_squares())
            .field("iterations", &self.iterations())
            .finish_non_exhaustive()
    }
}
