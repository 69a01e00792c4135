//! The Levenberg-Marquardt iteration, with H. B. Nielsen's rule for the damping (IMM-REP-1999-05).
//!
//! A step that gains less than it promised is bent along the valley by its own remainder, which is the geodesic
//! acceleration of M. K. Transtrum and J. P. Sethna (2012) with the trial for a difference. An unknown that is pressed
//! against a bound is left out of the step.
//!
//! It is written here because the `levenberg-marquardt` crate is on another version of nalgebra, and
//! ends the fit where a failed solve should only reject a step.

use super::objective::Unknown;
use super::spread::Spread;
use crate::linear::Svd;
use crate::number::math;
use alloc::vec::Vec;
use core::ops::ControlFlow;
use nalgebra::{DMatrix, DVector};

/// The first damping and the least, in units of the largest squared singular value.
const FIRST_DAMPING: f64 = 1e-2;
const LEAST_DAMPING: f64 = 1e-28;
/// The most that the logarithm of a positive unknown changes in a step. A longer leap tends to land
/// where the unknown no longer matters, and from there nothing leads back.
const LONGEST: f64 = 1.5;
/// The fit is done when an undamped step promises to remove this fraction of the sum of squares; or
/// when no step helps and it promises this fraction of one measurement's share.
const CONVERGED: f64 = 1e-11;
const CLOSE_ENOUGH: f64 = 1e-3;

/// A step is bent if it gains less than this share of its promise, and by at most this share of its length.
const GOOD_GAIN: f64 = 0.75;
const MOST_BEND: f64 = 0.5;

/// Why the iteration has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Minimum,
    OutOfIterations,
    /// No step leads further down.
    Stalled,
    Cancelled,
}

/// The unknowns, and what the experiments give for them.
pub struct Point {
    pub x: Vec<f64>,
    pub fitted: Vec<f64>,
    /// Measured less fitted, and the derivatives of the fitted values, both times the weight's root.
    pub residuals: DVector<f64>,
    pub jacobian: DMatrix<f64>,
    /// The length of the integration's error in the residuals, roughly.
    pub noise: f64,
}

/// The iteration. Steps are relative, so the sizes of the unknowns do not matter.
pub struct Marquardt<'a> {
    unknowns: &'a [Unknown],
    /// Derivatives are good to this fraction.
    accuracy: f64,
    pub point: Point,
    /// The least size of each unknown that may change sign.
    sizes: Vec<f64>,
    damping: Option<f64>,
    /// Steps follow straight lines in the positive unknowns themselves, and not in their logarithms. The first suits a
    /// valley along which a difference is constant, and the second one along which a product is.
    is_straight: bool,
    pub iterations: usize,
    pub failed_solves: usize,
}

impl<'a> Marquardt<'a> {
    #[inline]
    pub fn new(unknowns: &'a [Unknown], point: Point, rtol: f64) -> Self {
        let (sizes, accuracy) =
            (point.x.iter().map(|x| x.abs()).collect(), (10.0 * rtol).clamp(1e-7, 1e-4));
        let mut it = Self {
            unknowns,
            accuracy,
            point,
            sizes,
            damping: None,
            is_straight: false,
            iterations: 0,
            failed_solves: 0,
        };
        it.enlarge(|size| size == 0.0);
        it
    }

    /// Raises the chosen sizes to the change that would move the fit by as much as it is off.
    fn enlarge(&mut self, chosen: impl Fn(f64) -> bool) {
        let miss = self.point.residuals.norm();
        for (size, column) in self.sizes.iter_mut().zip(self.point.jacobian.column_iter()) {
            if chosen(*size) {
                *size =
                    size.max(Some(miss / column.norm()).filter(|x| x.is_normal()).unwrap_or(1.0));
            }
        }
    }

    #[inline]
    fn unit(&self, j: usize) -> f64 {
        let x = self.point.x[j];
        if self.unknowns[j].positive { x } else { x.abs().max(self.sizes[j]) }
    }

    /// Whether the sum of squares would fall if the unknown could pass the bound that it is on.
    #[inline]
    pub fn is_pressed(&self, j: usize) -> bool {
        let (Unknown { low, high, .. }, x) = (&self.unknowns[j], self.point.x[j]);
        let pull = || self.point.jacobian.column(j).dot(&self.point.residuals);
        low == high || x <= *low && pull() <= 0.0 || x >= *high && pull() >= 0.0
    }

    /// What the measurements say at the present point about the unknowns, or about those that are free to move.
    #[inline]
    pub fn spread(&self, only_free: bool) -> Option<Spread> {
        let least = |j: usize| match self.unknowns[j].positive {
            _ if only_free && self.is_pressed(j) => f64::INFINITY,
            // A positive unknown that has run towards zero or infinity has lost its effect for good.
            true => 10.0 * self.point.noise / self.unit(j),
            false => 1e-6 * self.point.noise / self.unit(j),
        };
        Spread::new(&self.point, least, self.accuracy)
    }

    /// Iterates. `evaluate` gives `None` for a failed solve, and `report` hears of each step with its sum of squares.
    #[inline]
    pub fn minimise(
        &mut self,
        evaluate: &mut dyn FnMut(Vec<f64>) -> Option<Point>,
        report: &dyn Fn(usize, f64) -> ControlFlow<()>,
        max_iterations: usize,
    ) -> Ending {
        let mut enlarged = false;
        while let Some(Spread { promise, .. }) = self.spread(true) {
            let (miss, noise) = (self.point.residuals.norm(), self.point.noise);
            if !miss.is_finite() {
                break;
            } else if report(self.iterations, miss * miss).is_break() {
                return Ending::Cancelled;
            } else if promise <= (CONVERGED * miss * miss).max(1e-2 * noise * noise) {
                return Ending::Minimum;
            } else if self.iterations >= max_iterations {
                return Ending::OutOfIterations;
            }
            // The integrations' errors can hide a gain this small.
            let hidden = promise <= 2.0 * noise * (miss + noise);
            // Along a flat valley, a damped step gains too little to show through those errors.
            let descended = self.descend(evaluate, hidden).or_else(|| {
                let damping = self.damping.replace(0.0);
                let is_worth_trying =
                    promise > CLOSE_ENOUGH * miss * miss / self.point.fitted.len() as f64;
                let undamped = is_worth_trying.then(|| self.descend(evaluate, hidden)).flatten();
                self.damping = undamped.map_or(damping, |()| self.damping);
                undamped
            });
            if descended.is_some() {
                self.iterations += 1;
            } else if hidden
                || promise <= CLOSE_ENOUGH * miss * miss / self.point.fitted.len() as f64
            {
                return Ending::Minimum;
            } else if core::mem::replace(&mut enlarged, true) {
                break;
            } else {
                // An unknown that starts far too small cannot get anywhere by relative steps.
                self.enlarge(|_| true);
                self.damping = None;
            }
        }
        Ending::Stalled
    }

    /// The unknowns after a step in their `units`, and whether a bound has cut it short.
    #[inline]
    fn moved(&self, step: &DVector<f64>, units: &DVector<f64>) -> (Vec<f64>, bool) {
        let (mut x, mut is_cut) = (self.point.x.clone(), false);
        for (j, (x, unknown)) in
            x.iter_mut().zip(self.unknowns).enumerate().filter(|it| units[it.0] != 0.0)
        {
            let free = match (unknown.positive, self.is_straight) {
                (true, false) => *x * math::exp(step[j]),
                (true, true) => *x * (1.0 + step[j]).max(math::exp(-LONGEST)),
                (false, _) => *x + step[j] * units[j],
            };
            *x = free.clamp(unknown.low, unknown.high);
            is_cut |= *x != free;
        }
        (x, is_cut)
    }

    /// Raises the damping until a step lowers the sum of squares, and takes it.
    #[inline]
    fn descend(
        &mut self,
        evaluate: &mut dyn FnMut(Vec<f64>) -> Option<Point>,
        only_once: bool,
    ) -> Option<()> {
        let (count, sum) = (self.unknowns.len(), self.point.residuals.norm_squared());
        let units =
            DVector::from_fn(count, |j, _| if self.is_pressed(j) { 0.0 } else { self.unit(j) });
        let svd = Svd::new(&self.point.jacobian * DMatrix::from_diagonal(&units))?;
        let along = svd.u.tr_mul(&self.point.residuals);
        let values = &svd.values;
        let scale = svd.largest() * svd.largest();
        let mut damping = self.damping.unwrap_or(FIRST_DAMPING * scale).max(LEAST_DAMPING * scale);
        let has_positive = self.unknowns.iter().any(|unknown| unknown.positive);
        let mut growth = 2.0;
        loop {
            damping = damping.max(f64::MIN_POSITIVE);
            let parts = along.zip_map(values, |along, s| along * s / (s * s + damping));
            let step = &svd.v * &parts;
            let promise =
                parts.component_mul(values).zip_map(&along, |m, r| m * (2.0 * r - m)).sum();
            if promise.is_nan() || promise <= 1e-15 * sum {
                return None;
            }
            if (0..count).any(|j| self.unknowns[j].positive && step[j].abs() > LONGEST) {
                damping *= 1.5;
                continue;
            }
            let (x, is_cut) = self.moved(&step, &units);
            let mut trial = evaluate(x);
            self.failed_solves += usize::from(trial.is_none());
            let is_poor = |it: &&Point| sum - it.residuals.norm_squared() < GOOD_GAIN * promise;
            if let Some(first) = trial.as_ref().filter(is_poor).filter(|_| has_positive) {
                self.is_straight = !self.is_straight;
                let other = evaluate(self.moved(&step, &units).0);
                match other.filter(|it| it.residuals.norm() < first.residuals.norm()) {
                    Some(better) => trial = Some(better),
                    None => self.is_straight = !self.is_straight,
                }
            }
            if let Some(poor) = trial.as_ref().filter(is_poor).filter(|_| !is_cut) {
                let remainder =
                    svd.u.tr_mul(&poor.residuals) - &along + parts.component_mul(values);
                let bend = &svd.v * remainder.zip_map(values, |it, s| it * s / (s * s + damping));
                let reached = poor.residuals.norm_squared();
                if bend.norm() <= MOST_BEND * step.norm() {
                    let bent = evaluate(self.moved(&(step + bend), &units).0);
                    trial = bent.filter(|it| it.residuals.norm_squared() < reached).or(trial);
                }
            }
            if let Some(trial) = trial.filter(|trial| trial.residuals.norm_squared() < sum) {
                let gain = (sum - trial.residuals.norm_squared()) / promise;
                self.damping = Some(damping * (1.0 - math::powi(2.0 * gain - 1.0, 3)).max(0.1));
                self.point = trial;
                return Some(());
            }
            if only_once {
                return None;
            }
            (damping, growth) = (damping * growth, 2.0 * growth);
        }
    }
}
