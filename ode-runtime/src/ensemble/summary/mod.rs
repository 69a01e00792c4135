//! The mean, variance and quantiles of an ensemble at chosen times.

mod distribution;

use super::Ensemble;
use super::outcome::{Rows, Sampled};
use crate::error::{Error, ErrorKind, invalid, unsupported};
use crate::ivp::Solution;
use crate::method::Method;
use crate::model::{Model, Variable};
use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::borrow::Borrow;
use core::fmt;
use distribution::Distribution;

/// About what one [`Distribution`] takes on the heap.
const BYTES_PER_NUMBER: usize = 23_000;

/// How the states and `pub let`s of an ensemble are distributed at chosen times. See [`Ensemble::summary`].
///
/// Each statistic is given as a solution of its own, to read by name, print, save or plot. It has the times that
/// some member reached.
///
/// ```
/// use ode_runtime::prelude::*;
///
/// ode_system! {
///     struct Growth;
///     param rate;
///     dx/dt = rate;
/// }
///
/// let member = |index| (Growth { rate: index as f64 / 1000.0 }, [0.0]);
/// let summary = Ensemble::new(0..1001, 0.0..2.0, member).summary([1.0, 2.0])?;
/// assert!((summary.mean().column("x")?[1] - 1.0).abs() < 1e-12);
/// assert!((summary.quantile(0.9)?.column("x")?[0] - 0.9).abs() < 0.005);
/// # Ok::<(), ode_runtime::Error>(())
/// ```
#[derive(Clone)]
pub struct Summary {
    /// It also lends its times and names to the other statistics.
    median: Solution<Vec<f64>>,
    /// A row for each time.
    distributions: Vec<Distribution>,
    counts: Vec<usize>,
    failures: usize,
}

impl Summary {
    /// The times that some member reached.
    #[inline]
    pub fn times(&self) -> &[f64] {
        self.median.times()
    }

    /// How many members reached each of those. The others were stopped by an event before it, or failed.
    #[inline]
    pub fn counts(&self) -> &[usize] {
        &self.counts
    }

    /// How many members [`Ensemble::summary_without_failures`] has left out.
    #[inline]
    pub fn failures(&self) -> usize {
        self.failures
    }

    /// The mean.
    #[inline]
    pub fn mean(&self) -> Solution<Vec<f64>> {
        self.statistic(Distribution::mean)
    }

    /// The sample variance, with one less than the count as its divisor. It is NaN for a single member.
    #[inline]
    pub fn variance(&self) -> Solution<Vec<f64>> {
        let mut variance = self.statistic(Distribution::variance);
        // The units would be squared.
        for variable in &mut variance.variables {
            *variable = Variable::named(variable.name().into(), variable.extent());
        }
        variance
    }

    /// The [`quantile`](Self::quantile) at one half.
    #[inline]
    pub fn median(&self) -> &Solution<Vec<f64>> {
        &self.median
    }

    /// The values below which the fraction `p` of the members lie. At 0 and 1 they are the exact extremes. Between
    /// those they are estimates from a t-digest, whose true fraction is within about 0.005 of `p`.
    ///
    /// # Errors
    /// If `p` is not from 0 to 1.
    #[inline]
    pub fn quantile(&self, p: f64) -> Result<Solution<Vec<f64>>, Error> {
        if !(0.0..=1.0).contains(&p) {
            return Err(invalid("quantile", p, "a fraction from 0 to 1"));
        }
        Ok(self.statistic(|distribution| distribution.quantile(p)))
    }

    fn statistic(&self, of: impl Fn(&Distribution) -> f64) -> Solution<Vec<f64>> {
        Solution { values: self.distributions.iter().map(of).collect(), ..self.median.clone() }
    }
}

impl fmt::Debug for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Summary")
            .field("median", &self.median)
            .field("counts", &self.counts)
            .field("failures", &self.failures)
            .finish_non_exhaustive()
    }
}

/// A summary that is being made.
struct Tally {
    independent: Variable,
    variables: Vec<Variable>,
    width: usize,
    /// See [`Sampled::lengths`].
    lengths: Vec<usize>,
    distributions: Vec<Distribution>,
    counts: Vec<usize>,
    failures: usize,
}

impl Tally {
    /// For members such as `model`, at this many times.
    fn new<M: Model>(model: &M, times: usize) -> Result<Self, Error> {
        M::shape(model)?;
        let variables = [model.states(), M::output_variables(model)].concat();
        let width: usize = Variable::flat_count(&variables);
        let numbers = width.saturating_mul(times);
        let fits = Vec::<u8>::new().try_reserve_exact(numbers.saturating_mul(BYTES_PER_NUMBER));
        fits.map_err(|_| ErrorKind::OutOfMemory)?;
        Ok(Self {
            independent: model.independent_variable(),
            variables,
            width,
            lengths: Sampled::lengths(model, &M::output_variables(model)),
            distributions: vec![Distribution::default(); numbers],
            counts: vec![0; times],
            failures: 0,
        })
    }

    #[inline]
    fn add(&mut self, member: &Sampled) -> Result<(), Error> {
        if member.lengths != self.lengths {
            let remedy =
                "give all members the same sizes, or summarise a `pub let` in `fold_members`";
            return Err(unsupported("summary", "arrays that differ in length", remedy));
        }
        self.distributions.iter_mut().zip(&member.rows).for_each(|(it, &value)| it.add(value));
        self.counts[..member.rows.len() / self.width].iter_mut().for_each(|count| *count += 1);
        Ok(())
    }

    #[inline]
    fn finish(self, mut times: Vec<f64>) -> Result<Summary, Error> {
        let Self { independent, variables, width, mut distributions, mut counts, failures, .. } =
            self;
        counts.retain(|&count| count > 0);
        if counts.is_empty() {
            return Err(invalid("times", times[0], "a time that some member reaches"));
        }
        times.truncate(counts.len());
        distributions.truncate(counts.len() * width);
        distributions.iter_mut().for_each(Distribution::finish);
        let values = distributions.iter().map(|it| it.quantile(0.5)).collect();
        let median = Solution::of_points(independent, variables, times, values);
        Ok(Summary { median, distributions, counts, failures })
    }
}

impl<M: Model, Me: Method> Ensemble<'_, M, Me> {
    /// Solves, and keeps how the states and `pub let`s are distributed at `times`. That takes 22 kB for each number
    /// at each time, however many members there are. The first member is made once more, for its names.
    ///
    /// # Errors
    /// If the span, a time or an option is invalid, or the ensemble is cancelled. If a member fails, the error is
    /// [`ErrorKind::MemberFailed`], since the others need not be a fair sample.
    pub fn summary(
        self,
        times: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Result<Summary, Error> {
        let times = self.checked(times)?;
        self.summarise(times, false)
    }

    /// As [`Self::summary`], but members that fail are left out and [counted](Summary::failures).
    ///
    /// # Errors
    /// If the span, a time or an option is invalid, the ensemble is cancelled, or no member is left.
    pub fn summary_without_failures(
        self,
        times: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Result<Summary, Error> {
        let times = self.checked(times)?;
        self.summarise(times, true)
    }

    fn summarise(self, times: Vec<f64>, omits_failures: bool) -> Result<Summary, Error> {
        let Some(first) = self.members.clone().next() else {
            return Err(invalid("members", 0.0, "at least 1 for a summary"));
        };
        let mut tally = Tally::new(&(self.make)(first).0, times.len())?;
        self.stream::<Rows>(&times, &mut |first, piece| {
            for (index, member) in (first..).zip(piece) {
                match member {
                    Ok(member) => tally.add(&member)?,
                    Err(_) if omits_failures => tally.failures += 1,
                    Err(cause) => return Err(ErrorKind::MemberFailed { index, cause: Box::new(cause) }.into()),
                }
            }
            Ok(())
        })?;
        tally.finish(times)
    }
}
