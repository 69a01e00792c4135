//! Gragg's modified midpoint rule with polynomial extrapolation.
//!
//! Row `j` of the table takes `2 j` substeps and has order `2 j`. The order is chosen to minimise the
//! work per unit step, as in Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I,
//! II.9.

use crate::error::{Error, invalid};
use crate::evaluation::Problem;
use crate::method::{Info, Scheme, Setup};
use crate::number::{Dyn, Plain, Size, all_finite, math};
use crate::step::controller::rough_pow;
use crate::step::hermite;
use crate::step::stepper::{Boxed, Cause, History, Step, Stepper, Verdict};
use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

const MOST_ROWS: usize = 8;
const FIXED_ORDER: usize = 8;
/// The squared error that a step aims at, and the safety factor on its length.
const AIM: f64 = 0.06;
const SAFETY: f64 = 0.9;
const SHRINK: f64 = 0.1;
const GROW: f64 = 5.0;
/// A lower and a higher order must bring the work per unit step down to these fractions.
const WORTH_LOWERING: f64 = 0.8;
const WORTH_RAISING: f64 = 0.9;

/// The type of [`BulirschStoer`](const@BulirschStoer).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct BulirschStoer {
    order: Option<usize>,
}

/// The extrapolation method of Gragg, Bulirsch and Stoer, for smooth problems that are not stiff.
///
/// It takes long steps, and varies its order from 4 to 16. At a fixed step the order is 8. Dense
/// output can cost as many evaluations as the steps do.
#[allow(non_upper_case_globals)]
pub const BulirschStoer: BulirschStoer = BulirschStoer { order: None };

impl BulirschStoer {
    /// Keeps to one order: an even number from 4 to 16.
    #[must_use]
    #[inline]
    pub const fn with_order(self, order: usize) -> Self {
        Self { order: Some(order) }
    }

    #[inline]
    fn boxed(self, setup: &Setup) -> Result<Boxed, Error> {
        let (fewest, most) = match self.order.or(setup.fixed.then_some(FIXED_ORDER)) {
            Some(order @ 4..=16) if order % 2 == 0 => (order / 2, order / 2),
            Some(order) => {
                return Err(invalid("with_order", order as f64, "even, from 4 to 16"));
            }
            None => (2, MOST_ROWS),
        };
        let first = ((1.5 - 0.6 * math::log10(setup.rtol)) as usize).clamp(3, MOST_ROWS - 1);
        let vector = || vec![0.0; setup.dim];
        Ok(Box::new(Extrapolator {
            table: (0..most).map(|_| vector()).collect(),
            slopes: [vector(), vector()],
            work: [vector(), vector(), vector(), vector()],
            fewest,
            first: first.clamp(fewest, most),
            target: 0,
            rows: 0,
            proposed: 0.0,
        }))
    }
}

impl Scheme for BulirschStoer {
    type Stepper<N: Size> = Boxed;

    #[inline]
    fn info(method: &Self) -> Info {
        let order = method.order.unwrap_or(2 * MOST_ROWS);
        let fixed_order = method.order.unwrap_or(FIXED_ORDER);
        let start = fixed_order.saturating_sub(2);
        Info { fixed_order, ..Info::explicit("BulirschStoer", order, Some(start)) }
    }

    fn stepper<N: Size>(method: &Self, setup: &Setup) -> Result<Boxed, Error> {
        method.boxed(setup)
    }
}

struct Extrapolator {
    /// The newest row of the table, as changes of the state, with the best first.
    table: Vec<Vec<f64>>,
    /// At the start and at the end of the attempt.
    slopes: [Vec<f64>; 2],
    work: [Vec<f64>; 4],
    /// The fewest rows of a step, those expected of the first, and of the next.
    fewest: usize,
    first: usize,
    target: usize,
    /// The rows of the last attempt.
    rows: usize,
    proposed: f64,
}

/// The evaluations of a step with this many rows.
#[inline]
fn cost(rows: usize) -> f64 {
    (1 + rows * (rows + 1)) as f64
}

impl Extrapolator {
    /// Adds row number `row`, counted from 1, and writes its best value.
    #[inline]
    fn add_row(&mut self, p: &mut dyn Problem, step: &Step<'_>, row: usize, y_new: &mut [f64]) {
        let ([older, newer, slope, _], n, count) = (&mut self.work, y_new.len(), 2 * row);
        let h = step.h / count as f64;
        older.fill(0.0);
        (0..n).for_each(|i| newer[i] = h * self.slopes[0][i]);
        for substep in 1..=count {
            (0..n).for_each(|i| y_new[i] = step.y[i] + newer[i]);
            p.rhs(step.time(substep as f64 / count as f64), y_new, slope);
            if substep < count {
                (0..n).for_each(|i| older[i] += 2.0 * h * slope[i]);
                core::mem::swap(older, newer);
            }
        }
        (0..n).for_each(|i| self.table[row - 1][i] = 0.5 * (older[i] + newer[i] + h * slope[i]));
        for coarser in (1..row).rev() {
            let weight = (coarser * coarser) as f64 / (row * row - coarser * coarser) as f64;
            let (low, high) = self.table.split_at_mut(coarser);
            for (value, finer) in low[coarser - 1].iter_mut().zip(&high[0]) {
                *value = finer + (finer - *value) * weight;
            }
        }
        (0..n).for_each(|i| y_new[i] = step.y[i] + self.table[0][i]);
        self.rows = row;
    }

    #[inline]
    fn error_sq(&mut self, step: &Step<'_>, y_new: &[f64]) -> f64 {
        let ([.., error, weights], control) = (&mut self.work, step.control);
        (0..y_new.len()).for_each(|i| error[i] = self.table[0][i] - self.table[1][i]);
        control.weigh::<_, Dyn>(Plain, step.y, y_new, weights);
        control.per_step(Plain, control.norm_sq::<_, Dyn>(Plain, error, weights), step.h)
    }

    /// Adds rows until one passes or none is likely to, and chooses the next step.
    #[inline]
    fn control(&mut self, p: &mut dyn Problem, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        let (h, most) = (step.h.abs(), self.table.len());
        // A step that was cut short needs fewer rows, and says nothing about the best order.
        let cut = step.history == History::Continue && h < 0.1 * self.proposed;
        let (last, mut gains) = ((self.target + 1).min(most), [0.0; MOST_ROWS + 1]);
        let mut passed = false;
        self.add_row(p, step, 1, y_new);
        for (row, gain) in gains.iter_mut().enumerate().take(last + 1).skip(2) {
            self.add_row(p, step, row, y_new);
            let error_sq = self.error_sq(step, y_new);
            if !error_sq.is_finite() {
                return step.reject(0.25, Cause::NotFinite);
            }
            let exponent = -0.5 * step.control.exponent(2 * row - 2);
            *gain = SAFETY * rough_pow(error_sq / AIM, exponent);
            passed = error_sq <= 1.0;
            let hope: f64 = (row + 1..=last).map(|later| (later * later) as f64).product();
            let due = row + 1 >= self.target || (cut && passed);
            if row >= self.fewest && due && (passed || error_sq > hope * hope) {
                break;
            }
        }
        let (row, bold) = (self.rows, passed && step.history != History::Retry);
        if cut && passed && row + 1 < self.target {
            return Verdict::Accept(self.proposed);
        }
        let work = |row: usize| cost(row) / gains[row];
        let (target, gain) = if row > self.fewest && work(row - 1) < WORTH_LOWERING * work(row) {
            (row - 1, gains[row - 1])
        } else if bold && row + 1 < most && work(row) < WORTH_RAISING * work(row - 1) {
            (row + 1, gains[row] * cost(row + 1) / cost(row))
        } else {
            (row, gains[row])
        };
        self.target = target;
        if !passed {
            return step.reject(gain.clamp(SHRINK, 0.7), Cause::Error);
        }
        self.proposed = h * gain.clamp(SHRINK, if bold { GROW } else { 1.0 });
        Verdict::Accept(self.proposed)
    }
}

impl Stepper for Extrapolator {
    #[inline]
    fn attempt(&mut self, p: &mut dyn Problem, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        match step.history {
            History::Restart => {
                p.rhs(step.t, step.y, &mut self.slopes[0]);
                self.target = self.first;
            }
            History::Continue => self.slopes.swap(0, 1),
            History::Retry => {}
        }
        let verdict = if step.control.fixed {
            (1..=self.table.len()).for_each(|row| self.add_row(p, step, row, y_new));
            Verdict::Accept(step.h.abs())
        } else {
            self.control(p, step, y_new)
        };
        if matches!(verdict, Verdict::Accept(_)) {
            p.rhs(step.t_new, y_new, &mut self.slopes[1]);
            if !all_finite(&self.slopes[1]) {
                return step.reject(0.25, Cause::NotFinite);
            }
        }
        verdict
    }

    #[inline]
    fn interpolant(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &[f64],
        out: &mut Vec<f64>,
    ) {
        let [start, end] = &self.slopes;
        hermite::interpolant(p, step, y_new, [start, end], 2 * self.rows + 1, out);
    }
}
