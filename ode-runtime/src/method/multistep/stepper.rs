//! A step of an Adams method.
//!
//! The weights are those of the actual past points, so that a change of step keeps the order. For
//! equal steps they are the textbook's, and the error estimate is Milne's device.

use super::differences::{DividedDifferences, ROWS, equal_step_weights};
use super::orders::{OrderControl, Outlook};
use super::{Correction, Formula};
use crate::error::Error;
use crate::evaluation::Problem;
use crate::method::classical::corrector::{Corrector, Equation};
use crate::method::{AnyMethod, Iteration, Radau, Rk4, Scheme, Setup, Vern9};
use crate::number::{Dyn, Plain, all_finite};
use crate::step::stepper::{Boxed, Cause, History, Step, Stepper, Verdict};
use crate::step::vector::grow;
use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

/// A step cut to less than this fraction moves the newest point instead of adding one, since the
/// difference of two slopes so close would be mostly noise.
const SLIVER: f64 = 0.02;
/// A fixed step this many times longer than a gap in the past starts afresh.
const OUTGROWN: f64 = 4.0;

#[inline]
pub fn boxed(formula: Formula, setup: &Setup) -> Result<Boxed, Error> {
    let starter = match formula.correction {
        Correction::Iterated(Iteration::Newton) => AnyMethod::new(Radau),
        _ if formula.order() > 4 => AnyMethod::new(Vern9),
        _ => AnyMethod::new(Rk4),
    };
    let vector = || vec![0.0; setup.dim];
    Ok(Box::new(Multistep {
        formula,
        past: DividedDifferences::new(setup.dim, formula.slopes + 1),
        orders: OrderControl::new(formula.slopes, formula.correction == Correction::Higher),
        starter: setup.fixed.then(|| AnyMethod::stepper::<Dyn>(&starter, setup)).transpose()?,
        corrector: match formula.correction {
            Correction::Iterated(iteration) => Some(Corrector::new(iteration, setup.dim)),
            _ => None,
        },
        equal: equal_step_weights(),
        h: 0.0,
        slopes: 0,
        sliver: false,
        slid: 0.0,
        expected: vector(),
        defect: vector(),
        end_slope: vector(),
        spare: vector(),
        weights: vector(),
    }))
}

struct Multistep {
    formula: Formula,
    past: DividedDifferences,
    orders: OrderControl,
    /// At a fixed step, the one-step method that gathers a past.
    starter: Option<Boxed>,
    corrector: Option<Corrector>,
    equal: [f64; ROWS + 1],
    /// The last attempt's length, and its predictor's slopes: none if the starter made it.
    h: f64,
    slopes: usize,
    /// The last attempt was a sliver, and how far the slivers before it have moved the newest point.
    sliver: bool,
    slid: f64,
    /// The slope that the past predicts for the end, and what the corrector's slope adds to it.
    expected: Vec<f64>,
    defect: Vec<f64>,
    end_slope: Vec<f64>,
    spare: Vec<f64>,
    weights: Vec<f64>,
}

impl Multistep {
    #[inline]
    fn follow(&mut self, p: &mut dyn Problem, step: &Step<'_>) {
        match step.history {
            History::Restart => {
                p.rhs(step.t, step.y, &mut self.past.rows[0]);
                (self.past.len, self.slid) = (1, 0.0);
                self.orders.restart();
            }
            History::Continue => {
                let gap = if self.sliver { self.past.pop() } else { 0.0 };
                self.slid = if self.sliver { self.slid + self.h.abs() } else { 0.0 };
                self.past.push(gap + self.h, &mut self.end_slope);
                self.orders.commit();
            }
            History::Retry => self.orders.intended = 0.0,
        }
        self.h = step.h;
        self.sliver = self.slid + step.h.abs() < SLIVER * self.orders.intended;
        self.slopes = self.orders.slopes;
        if step.control.fixed {
            let gaps = self.past.ages[..self.past.len].windows(2).map(|ages| ages[1] - ages[0]);
            self.past.len = 1 + gaps.take_while(|gap| step.h / gap < OUTGROWN).count();
            self.slopes = if self.past.len < self.formula.slopes { 0 } else { self.formula.slopes };
        }
    }

    /// The basis polynomial that carries the correction.
    #[inline]
    fn carrier(&self) -> usize {
        self.slopes - usize::from(self.formula.correction != Correction::Higher)
    }

    /// Writes the new state, and returns the factor that turns the defect into its error.
    #[inline]
    fn predict_and_correct(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &mut [f64],
    ) -> Result<f64, Verdict> {
        let (n, k, mut g) = (y_new.len(), self.slopes, [0.0; ROWS]);
        self.past.integrals(step.h, k, |j, integral| g[j] = step.h * integral.iter().sum::<f64>());
        let (stretches, gamma) = (self.past.stretches(step.h), g[self.carrier()]);
        y_new.fill(0.0);
        self.expected.fill(0.0);
        for j in (0..k).rev() {
            for ((y, expected), row) in
                y_new.iter_mut().zip(&mut self.expected).zip(&self.past.rows[j])
            {
                *y += g[j] * stretches[j] * row;
                *expected += stretches[j] * row;
            }
        }
        y_new.iter_mut().zip(step.y).for_each(|(rise, y)| *rise += y);
        if self.formula.correction == Correction::None {
            return Ok(0.0);
        }
        if let Some(corrector) = &mut self.corrector {
            (0..n).for_each(|i| self.spare[i] = y_new[i] - gamma * self.expected[i]);
            corrector.solve(
                p,
                step,
                Equation { t: step.t_new, base: &self.spare, gamma },
                y_new,
            )?;
        }
        p.rhs(step.t_new, y_new, &mut self.end_slope);
        (0..n).for_each(|i| self.defect[i] = self.end_slope[i] - self.expected[i]);
        if self.corrector.is_none() {
            (0..n).for_each(|i| y_new[i] += gamma * self.defect[i]);
        }
        Ok(g[k - 1] - g[k])
    }

    /// Estimates the errors of the orders around the present one, from the differences at the end.
    #[inline]
    fn outlook(&mut self, step: &Step<'_>, accepted: bool) -> Outlook {
        let (k, control, past) = (self.slopes, step.control, &self.past);
        let stretches = past.stretches(step.h);
        let error_sq = |difference: &[f64], slopes: usize| {
            let gaps = (0..slopes).map(|j| (j + 1) as f64 * step.h / (step.h + past.ages[j]));
            let factor =
                step.h * gaps.product::<f64>() * (self.equal[slopes - 1] - self.equal[slopes]);
            let norm_sq = control.reduce(Plain, difference.len(), |i| {
                let weighted = factor * difference[i] * self.weights[i];
                weighted * weighted
            });
            control.per_step(Plain, norm_sq, step.h)
        };
        let add = |to: &mut [f64], sign: f64, j: usize| {
            to.iter_mut().zip(&past.rows[j]).for_each(|(to, row)| *to += sign * stretches[j] * row);
        };
        let mut outlook = [f64::NAN, f64::NAN, error_sq(&self.defect, k), f64::NAN];
        if self.formula.correction != Correction::Higher {
            return outlook;
        }
        self.spare.copy_from_slice(&self.defect);
        for fewer in 1..k.min(3) {
            add(&mut self.spare, 1.0, k - fewer);
            outlook[2 - fewer] = error_sq(&self.spare, k - fewer);
        }
        if accepted && past.len > k {
            (0..self.spare.len())
                .for_each(|i| self.spare[i] = self.end_slope[i] - self.expected[i]);
            add(&mut self.spare, -1.0, k);
            outlook[3] = error_sq(&self.spare, k + 1);
        }
        outlook
    }

    #[inline]
    fn advance(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &mut [f64],
    ) -> Result<Verdict, Verdict> {
        let control = step.control;
        if let Some(starter) = self.starter.as_mut().filter(|_| self.slopes == 0) {
            self.corrector.iter_mut().for_each(Corrector::forget);
            let verdict = starter.attempt(p, &Step { history: History::Restart, ..*step }, y_new);
            p.rhs(step.t_new, y_new, &mut self.end_slope);
            return Ok(verdict);
        }
        let factor = self.predict_and_correct(p, step, y_new)?;
        if !control.fixed {
            control.weigh::<_, Dyn>(Plain, step.y, y_new, &mut self.weights);
            (0..y_new.len()).for_each(|i| self.spare[i] = factor * self.defect[i]);
            let norm_sq = control.norm_sq::<_, Dyn>(Plain, &self.spare, &self.weights);
            let error_sq = control.per_step(Plain, norm_sq, step.h);
            if error_sq.is_nan() {
                return Err(step.reject(0.25, Cause::NotFinite));
            } else if error_sq > 1.0 {
                let outlook = self.outlook(step, false);
                return Err(self.orders.reject(step, error_sq, outlook));
            }
        }
        if self.corrector.is_none() {
            p.rhs(step.t_new, y_new, &mut self.end_slope);
        }
        Ok(if !all_finite(&self.end_slope) {
            step.reject(0.25, Cause::NotFinite)
        } else if control.fixed {
            Verdict::Accept(step.h.abs())
        } else if self.sliver {
            self.orders.pass()
        } else {
            let outlook = self.outlook(step, true);
            self.orders.accept(step, outlook)
        })
    }
}

impl Stepper for Multistep {
    #[inline]
    fn attempt(&mut self, p: &mut dyn Problem, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        self.follow(p, step);
        self.advance(p, step, y_new).unwrap_or_else(|rejection| rejection)
    }

    #[inline]
    fn interpolant(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        if let Some(starter) = self.starter.as_mut().filter(|_| self.slopes == 0) {
            return starter.interpolant(p, step, y_new, out);
        }
        let (n, carrier, stretches) = (y_new.len(), self.carrier(), self.past.stretches(step.h));
        let rows = grow(out, (carrier + 1) * n);
        // The correction is taken as whatever the prediction misses, so that the piece ends on the step.
        (0..n).for_each(|i| self.spare[i] = y_new[i] - step.y[i]);
        self.past.integrals(step.h, carrier, |j, integral| {
            let whole: f64 = integral.iter().sum();
            for i in 0..n {
                let mut size = self.spare[i] / whole;
                if j < carrier {
                    size = step.h * stretches[j] * self.past.rows[j][i];
                    self.spare[i] -= whole * size;
                }
                integral.iter().enumerate().for_each(|(m, c)| rows[m * n + i] += c * size);
            }
        });
    }
}
