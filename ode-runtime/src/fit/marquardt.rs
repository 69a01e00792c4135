//! The Levenberg-Marquardt iteration, with H. B. Nielsen's rule for the damping (IMM-REP-1999-05).
//!
//! It is written here because the `levenberg-marquardt` crate is on another version of nalgebra, and
//! ends the fit where a failed solve should only reject a step.

use super::objective::Unknown;
use super::spread::Spread;
use crate::linear::Svd;
use crate::number::math;
use alloc::vec::Vec;
use nalgebra::{DMatrix, DVector};

/// The first damping, in units of the largest squared singular value.
const FIRST_DAMPING: f64 = 1e-2;
/// The most that the logarithm of a positive unknown changes in a step. A longer leap tends to land
/// where the unknown no longer matters, and from there nothing leads back.
const LONGEST: f64 = 1.5;
/// The fit is done when an undamped step promises to remove this fraction of the sum of squares; or
/// when no step helps and it promises this fraction of one measurement's share.
const CONVERGED: f64 = 1e-11;
const CLOSE_ENOUGH: f64 = 1e-3;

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

    /// What the measurements say about the unknowns at the present point.
    #[inline]
    pub fn spread(&self) -> Option<Spread> {
        // A positive unknown that has run towards zero or infinity has lost its effect for good.
        let least =
            |j: usize| if self.unknowns[j].positive { 10.0 } else { 1e-6 } * self.point.noise;
        Spread::new(&self.point, |j| least(j) / self.unit(j), self.accuracy)
    }

    /// Iterates, and tells whether it reached a minimum. `evaluate` gives `None` for a failed solve.
    #[inline]
    pub fn minimise(
        &mut self,
        evaluate: &mut dyn FnMut(Vec<f64>) -> Option<Point>,
        max_iterations: usize,
    ) -> bool {
        let mut enlarged = false;
        while let Some(Spread { promise, .. }) = self.spread() {
            let (miss, noise) = (self.point.residuals.norm(), self.point.noise);
            if miss.is_finite() && promise <= (CONVERGED * miss * miss).max(1e-2 * noise * noise) {
                return true;
            }
            if self.iterations >= max_iterations || !miss.is_finite() {
                return false;
            }
            // The integrations' errors can hide a gain this small.
            let hidden = promise <= 2.0 * noise * (miss + noise);
            if self.descend(evaluate, hidden).is_some() {
                self.iterations += 1;
            } else if hidden
                || promise <= CLOSE_ENOUGH * miss * miss / self.point.fitted.len() as f64
            {
                return true;
            } else if core::mem::replace(&mut enlarged, true) {
                return false;
            } else {
                // An unknown that starts far too small cannot get anywhere by relative steps.
                self.enlarge(|_| true);
                self.damping = None;
            }
        }
        false
    }

    /// Raises the damping until a step lowers the sum of squares, and takes it.
    #[inline]
    fn descend(
        &mut self,
        evaluate: &mut dyn FnMut(Vec<f64>) -> Option<Point>,
        only_once: bool,
    ) -> Option<()> {
        let (count, sum) = (self.unknowns.len(), self.point.residuals.norm_squared());
        let units = DVector::from_fn(count, |j, _| self.unit(j));
        let svd = Svd::new(&self.point.jacobian * DMatrix::from_diagonal(&units))?;
        let along = svd.u.tr_mul(&self.point.residuals);
        let values = &svd.values;
        let mut damping = self.damping.unwrap_or(FIRST_DAMPING * svd.largest() * svd.largest());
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
            let moved = |j: usize| match self.unknowns[j].positive {
                true => self.point.x[j] * math::exp(step[j]),
                false => self.point.x[j] + step[j] * units[j],
            };
            let trial = evaluate((0..count).map(moved).collect());
            self.failed_solves += usize::from(trial.is_none());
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
