//! The first steps of a fixed-step run, which a one-step method of full order takes.

use super::Ndf;
use crate::error::Error;
use crate::evaluation::Problem;
use crate::method::radau::{Collocator, Radau};
use crate::method::{Scheme, Setup};
use crate::number::{Dyn, Size};
use crate::step::stepper::{History, Step, Stepper, Verdict};
use alloc::boxed::Box;

pub struct Starter {
    pub stepper: Collocator<Dyn>,
    /// It made the last attempt.
    pub active: bool,
}

impl Starter {
    pub fn new(setup: &Setup) -> Result<Box<Self>, Error> {
        Ok(Box::new(Self { stepper: Radau::stepper(&Radau, setup)?, active: false }))
    }
}

impl<N: Size> Ndf<N> {
    /// Takes the step if the past is too short for the full order, or too short in time for the
    /// step. Each such step adds one difference.
    pub(super) fn start_up(
        &mut self,
        p: &mut dyn Problem,
        step: &Step<'_>,
        y_new: &mut [f64],
    ) -> Option<Verdict> {
        let starter = self.starter.as_mut()?;
        let (ratio, complete) = (step.h / self.past.h, self.next_order == self.max_order);
        let fits = if complete { ratio < 1.0 + 1e-6 } else { (ratio - 1.0).abs() < 1e-9 };
        if step.history != History::Continue || !fits {
            (self.past.order, self.past.h) = (0, step.h);
        } else if complete {
            starter.active = false;
            return None;
        } else {
            self.past.push(self.delta.as_ref());
            self.past.order = self.next_order;
        }
        let history = if starter.active { step.history } else { History::Restart };
        let verdict = starter.stepper.attempt(p, &Step { history, ..*step }, y_new);
        let rows = &self.past.rows[..self.past.order];
        for (i, delta) in self.delta.as_mut().iter_mut().enumerate() {
            *delta = y_new[i] - step.y[i] - rows.iter().map(|row| row.as_ref()[i]).sum::<f64>();
        }
        (starter.active, self.next_order) = (true, self.past.order + 1);
        (self.shift, self.has_jacobian) = (0.0, false);
        Some(verdict)
    }
}
