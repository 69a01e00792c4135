//! The residuals of all experiments as a function of the unknowns, with their derivatives.

use super::FitErrorKind;
use super::error::{Fault, within};
use super::experiment::{Measurement, Protocol};
use super::marquardt::Point;
use crate::driver::Options;
use crate::driver::record::Record;
use crate::error::{Error, ErrorKind};
use crate::evaluation::{Counts, Differentiable, Function};
use crate::ivp::Span;
use crate::method::{AnyMethod, Scheme};
use crate::model::Variable;
use crate::number::{all_finite, math};
use crate::sensitivity::adjoint::Term;
use crate::sensitivity::{Endpoint, Extended, Integration, Seed};
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use nalgebra::{DMatrix, DVector};

const DEFAULT_RTOL: f64 = 1e-8;
/// The default `atol` of a state, in units of `rtol` times its size.
const ATOL: f64 = 1e-2;
/// A trial is dropped once it takes this many times the steps of the solve before, and more.
const WILD_STEPS: (usize, usize) = (100, 20_000);

/// Something to estimate.
#[derive(Clone, Debug)]
pub struct Unknown {
    pub name: String,
    /// The experiment that it belongs to, unless it is shared.
    pub experiment: Option<usize>,
    pub start: f64,
    pub positive: bool,
    /// Its bounds, which are equal while it is held.
    pub low: f64,
    pub high: f64,
}

/// An experiment, ready to be solved.
pub struct Run<'a> {
    pub model: &'a mut dyn Differentiable,
    pub measurements: Vec<Measurement>,
    pub span: Span,
    /// The times of the measurements, once each and in the span's direction.
    pub times: Vec<f64>,
    y0: Vec<f64>,
    pub declared: Vec<bool>,
    pub options: Options,
    rtol: f64,
    /// What the run depends on, and which unknown each is.
    pub seeds: Vec<Seed>,
    pub unknowns: Vec<usize>,
    /// The steps of the last solve that succeeded.
    steps: Option<usize>,
}

impl<'a> Run<'a> {
    /// Checks an experiment against its model and the options.
    #[inline]
    pub fn new(
        model: &'a mut dyn Differentiable,
        (y0, protocol): (Vec<f64>, &Protocol),
        method: &AnyMethod,
        mut options: Options,
    ) -> Result<Self, FitErrorKind> {
        let (span, measurements) =
            (protocol.span, protocol.measurements(&model.reading_variables())?);
        let mut times: Vec<_> = measurements.iter().map(|measurement| measurement.t).collect();
        times.sort_by(|a, b| if span.end < span.start { b.total_cmp(a) } else { a.total_cmp(b) });
        times.dedup();
        let adaptive = options.step.is_none();
        if adaptive {
            options.rtol.get_or_insert(DEFAULT_RTOL.into());
        }
        let mut integration = Integration::new(model, (&[], 0), Scheme::info(method), &options)?;
        let (declared, rtol) = (integration.declared(&y0), integration.setup.rtol);
        if adaptive && options.atol.is_none() {
            let mut sizes: Vec<_> = y0.iter().map(|y| y.abs()).collect();
            for it in measurements.iter().filter(|it| it.reading < y0.len()) {
                sizes[it.reading] = sizes[it.reading].max(it.value.abs());
            }
            let least = sizes.iter().copied().filter(|&x| x > 0.0).reduce(f64::min).unwrap_or(1.0);
            sizes.truncate(y0.len() - integration.setup.hidden);
            let atol: Vec<_> = sizes.iter().map(|size| ATOL * rtol * size.max(least)).collect();
            options.atol = Some(atol.into());
        }
        let (seeds, unknowns, steps) = (Vec::new(), Vec::new(), None);
        Ok(Self {
            model,
            measurements,
            span,
            times,
            y0,
            declared,
            options,
            rtol,
            seeds,
            unknowns,
            steps,
        })
    }

    /// Makes a parameter or initial value the unknown of this number, and returns its value.
    #[inline]
    pub fn bind(&mut self, seed: Seed, unknown: usize) -> f64 {
        self.seeds.push(seed);
        self.unknowns.push(unknown);
        match seed {
            Seed::Parameter(i) => self.model.parameters()[i],
            Seed::State(i) => {
                self.declared[i] = false;
                self.y0[i]
            }
        }
    }

    #[inline]
    pub fn set(&mut self, x: &[f64]) {
        let mut parameters = self.model.parameters().to_vec();
        for (&seed, &unknown) in self.seeds.iter().zip(&self.unknowns) {
            *match seed {
                Seed::Parameter(i) => &mut parameters[i],
                Seed::State(i) => &mut self.y0[i],
            } = x[unknown];
        }
        self.model.set_parameters(&parameters);
    }

    /// The initial state, given a model with the run's parameters.
    #[inline]
    pub fn initial_state(&self, model: &mut dyn Differentiable) -> Vec<f64> {
        let declared =
            Extended::new(model, &[], 0).derived(Function::Initial, 0.0, &self.y0, self.y0.len());
        (0..declared.len())
            .map(|i| if self.declared[i] { declared[i] } else { self.y0[i] })
            .collect()
    }

    /// The squared residuals, in the order of their times.
    #[inline]
    pub fn terms(&self) -> Vec<Term> {
        let mut measurements = self.measurements.clone();
        measurements.sort_by_key(|measurement| self.position(measurement.t));
        let term = |it: Measurement| Term {
            t: Some(it.t),
            reading: it.reading,
            measured: Some((it.value, it.weight)),
        };
        measurements.into_iter().map(term).collect()
    }

    /// The place of a measurement's time among the times.
    #[inline]
    fn position(&self, t: f64) -> usize {
        self.times
            .partition_point(|time| (t - time) * (self.span.end - self.span.start).signum() > 0.0)
    }

    /// The readings and their derivatives by the first `directions` seeds, in blocks, at each time.
    #[inline]
    fn readings(&mut self, method: &AnyMethod, directions: usize) -> Result<Vec<Vec<f64>>, Error> {
        let (mut options, n) = (self.options.clone(), self.y0.len());
        let budget = self.steps.map(|steps| WILD_STEPS.0 * steps + WILD_STEPS.1);
        options.max_steps = Some(options.step_limit().min(budget.unwrap_or(usize::MAX)));
        let wanted = self.measurements.iter().any(|measurement| measurement.reading >= n);
        let outputs = Variable::flat_count(&self.model.reading_variables()) - n;
        let seeds = (&self.seeds[..directions], directions);
        let mut integration = Integration::new(self.model, seeds, Scheme::info(method), &options)?;
        let start = (integration.initial(&self.y0, &self.declared), None);
        let mut record = Record::new(Some(self.times.clone()), false);
        let endpoint =
            integration.integrate_by(method, start, self.span, &mut (), Some(&mut record))?;
        endpoint.outcome?;
        if let Some(&t) = self.times.get(record.times.len()) {
            let (start, end) = (self.span.start, endpoint.driver.t);
            return Err(ErrorKind::OutsideSpan { t, start, end }.into());
        }
        self.steps = Some(endpoint.driver.steps);
        let points = self.times.iter().zip(record.values.chunks_exact(endpoint.y.len()));
        Ok(points
            .map(|(&t, y)| integration.problem.readings(t, y, if wanted { outputs } else { 0 }))
            .collect())
    }

    /// For each measurement, what the model gives and then its derivatives by the first `directions` seeds.
    #[inline]
    fn predictions(
        &mut self,
        method: &AnyMethod,
        directions: usize,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let readings = self.readings(method, directions)?;
        let prediction = |it: &Measurement| {
            let blocks = &readings[self.position(it.t)];
            let values: Vec<_> = blocks[it.reading..]
                .iter()
                .step_by(blocks.len() / (1 + directions))
                .copied()
                .collect();
            if !all_finite(&values) {
                let state = Variable::name_at(&self.model.reading_variables(), it.reading);
                return Err(Error::at(
                    ErrorKind::NotFinite { state },
                    self.model.independent().name(),
                    it.t,
                ));
            }
            Ok(values)
        };
        self.measurements.iter().map(prediction).collect()
    }

    /// The sum of this run's squared residuals, and if wanted its derivative by each seed in forward mode.
    #[inline]
    pub fn sum_of_squares(
        &mut self,
        method: &AnyMethod,
        with_slopes: bool,
    ) -> Result<(f64, Vec<f64>), Error> {
        let (mut sum, mut slopes) =
            (0.0, vec![0.0; if with_slopes { self.seeds.len() } else { 0 }]);
        for (values, it) in self.predictions(method, slopes.len())?.iter().zip(&self.measurements) {
            let residual = values[0] - it.value;
            sum += it.weight * residual * residual;
            slopes
                .iter_mut()
                .zip(&values[1..])
                .for_each(|(sum, slope)| *sum += 2.0 * it.weight * residual * slope);
        }
        Ok((sum, slopes))
    }

    /// Fills this run's rows of `point`, from `first` on.
    #[inline]
    fn evaluate(
        &mut self,
        method: &AnyMethod,
        point: &mut Point,
        first: usize,
    ) -> Result<(), Error> {
        self.set(&point.x);
        let predictions = self.predictions(method, self.seeds.len())?;
        for ((row, it), values) in (first..).zip(&self.measurements).zip(predictions) {
            let root = math::sqrt(it.weight);
            (point.fitted[row], point.residuals[row]) = (values[0], root * (it.value - values[0]));
            point.noise = math::hypot(point.noise, self.rtol * root * values[0]);
            for (&unknown, slope) in self.unknowns.iter().zip(&values[1..]) {
                point.jacobian[(row, unknown)] = root * slope;
            }
        }
        Ok(())
    }

    /// Solves at `x` without derivatives, with dense output.
    #[inline]
    pub fn trace(&mut self, method: &AnyMethod, x: &[f64]) -> Result<(Record, Endpoint), Error> {
        self.set(x);
        *self.model.counts() = Counts::default();
        let mut integration =
            Integration::new(self.model, (&[], 0), Scheme::info(method), &self.options)?;
        let (start, mut record) =
            ((integration.initial(&self.y0, &self.declared), None), Record::new(None, true));
        let endpoint =
            integration.integrate_by(method, start, self.span, &mut (), Some(&mut record))?;
        endpoint.outcome.clone().map(|()| (record, endpoint))
    }
}

/// The experiments and what they are to tell.
pub struct Objective<'a> {
    pub runs: Vec<Run<'a>>,
    pub unknowns: Vec<Unknown>,
    pub method: &'a AnyMethod,
}

impl Objective<'_> {
    /// The number of measurements.
    #[inline]
    pub fn rows(&self) -> usize {
        self.runs.iter().map(|run| run.measurements.len()).sum()
    }

    /// The loosest relative tolerance.
    #[inline]
    pub fn rtol(&self) -> f64 {
        self.runs.iter().map(|run| run.rtol).fold(0.0, f64::max)
    }

    /// Solves every experiment with the unknowns at `x`.
    #[inline]
    pub fn evaluate(&mut self, x: Vec<f64>) -> Result<Point, Fault> {
        let (rows, mut first) = (self.rows(), 0);
        let (residuals, jacobian) = (DVector::zeros(rows), DMatrix::zeros(rows, x.len()));
        let mut point = Point { x, fitted: vec![0.0; rows], residuals, jacobian, noise: 0.0 };
        for (index, run) in self.runs.iter_mut().enumerate() {
            run.evaluate(self.method, &mut point, first).map_err(within(index))?;
            first += run.measurements.len();
        }
        Ok(point)
    }
}
