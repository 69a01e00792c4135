//! Letting the lanes of an ensemble take the steps in which nothing happens.
//!
//! Lanes do for several drivers at once what a [cruise](crate::step::cruise) does for one. They go on while
//! their steps pass the first test of every rule. The driver is given the step that ends on a stop or may hold a
//! root, and takes by itself any that the lanes cannot vouch for.

use super::Driver;
use crate::driver::{Run, Vectors};
use crate::error::Error;
use crate::step::corridor::Corridor;
use crate::step::stepper::History;
use alloc::vec::Vec;

/// What a lane may do before it comes back to the driver.
#[derive(Clone, Copy, Debug, Default)]
pub struct Leave {
    pub t: f64,
    /// The magnitude to try first.
    pub h: f64,
    /// The time that it must not pass.
    pub stop: f64,
    /// The most steps to take.
    pub budget: usize,
    /// The driver has to search each step for roots, since the corridors do not tell of all.
    pub is_searched: bool,
    /// Samples of the arguments can be trusted in a step up to this long.
    pub longest_sampled: f64,
}

/// What a lane has done.
#[derive(Debug, Default)]
pub struct Report {
    /// The name of its method.
    pub method: &'static str,
    pub is_on_series: bool,
    /// The steps in which nothing happened, and where they have led.
    pub steps: usize,
    pub rejections: usize,
    pub t: f64,
    pub y: Vec<f64>,
    /// The magnitude to try next.
    pub h: f64,
    /// Those of the switches, with the extremes that their arguments have had.
    pub corridors: Vec<Corridor>,
    /// A further step, which the lane has accepted.
    pub last: Option<LastStep>,
    /// Its end.
    pub y_new: Vec<f64>,
    /// Its interpolant, if it may hold a root. Otherwise the lane has recorded all but its end.
    pub rows: Vec<f64>,
    /// See [`Stepper::argument_series`](crate::step::stepper::Stepper::argument_series).
    pub argument_series: Vec<f64>,
}

/// The times of the step that a lane hands over.
#[derive(Clone, Copy, Debug)]
pub struct LastStep {
    pub h: f64,
    pub t_new: f64,
}

impl Driver {
    /// Whether the next step needs nothing that lanes leave out.
    pub(super) fn can_lend(&mut self, run: &mut Run<'_>, y: &[f64]) -> bool {
        self.note_resting(run, y);
        run.engine.hybrid().is_ordinary()
    }

    /// The leave for a lane after a pause for one, with the corridor of each switch.
    pub fn leave(&self, step_limit: usize, corridors: &mut [Corridor]) -> Leave {
        let watcher = self.watcher.as_deref();
        Leave {
            t: self.t,
            h: self.h,
            stop: self.stop,
            budget: self.next_check(step_limit) - self.work,
            is_searched: watcher.is_some_and(|it| !it.write_corridors(corridors)),
            longest_sampled: watcher.map_or(f64::INFINITY, |it| it.longest_sampled(self.t)),
        }
    }

    /// Goes on from where a lane has come to.
    pub(in crate::driver) fn adopt(
        &mut self,
        run: &mut Run<'_>,
        vectors: &mut Vectors<'_>,
        report: &Report,
    ) -> Result<(), Error> {
        vectors.y.copy_from_slice(&report.y);
        self.t = report.t;
        self.h = report.h;
        self.steps += report.steps;
        self.work += report.steps;
        self.rejections += report.rejections;
        self.watcher.iter_mut().for_each(|it| it.observe(&report.corridors));
        if let Some(record) = run.record.as_mut().filter(|_| report.steps > 0) {
            record.tally(report.method, report.steps);
        }
        if let Some(LastStep { h, t_new }) = report.last {
            vectors.y_new.copy_from_slice(&report.y_new);
            self.coefficients.clone_from(&report.rows);
            self.work += self.conclude(run, vectors, h, t_new, self.stop)?;
        }
        // The driver's own method and guards have not seen these steps.
        self.history = History::Restart;
        self.guards.restart();
        Ok(())
    }
}
