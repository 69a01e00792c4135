//! `ivp`, through its low-level solvers, with its own dense segments.

use super::recorder::{Flow, Recorder};
use super::{CallSolver, Events, KeptStep, Restart, Step, contestants};
use crate::MAX_STEPS;
use crate::solvers::array;
use crate::solvers::ivp::Equations;
use ivp::methods::{DOP853, DOPRI5};
use ivp::prelude::*;
use ivp::solout::SolOut;

impl<const N: usize> Step<N> for StepInterpolant<'_> {
    type Kept = DenseSegment;

    #[inline]
    fn at(&mut self, t: f64) -> [f64; N] {
        let mut y = [0.0; N];
        self.interpolate(t, &mut y);
        y
    }

    #[inline]
    fn keep(&mut self) -> DenseSegment {
        self.to_segment()
    }
}

impl<const N: usize> KeptStep<N> for DenseSegment {
    fn at(&self, t: f64) -> [f64; N] {
        self.as_interpolant().at(t)
    }
}

struct Observer<'r, 'a, S, const N: usize> {
    recorder: &'r mut Recorder<'a, S, DenseSegment, N>,
    restart: Restart,
}

impl<S: Events<N>, const N: usize> SolOut for Observer<'_, '_, S, N> {
    #[inline]
    fn solout(
        &mut self,
        _previous: f64,
        t: &mut f64,
        y: &mut [f64],
        interpolant: Option<&StepInterpolant<'_>>,
    ) -> ControlFlag {
        // The call before the first step never has an interpolant.
        let Some(mut step) = interpolant.copied() else {
            self.recorder.accept_without_interpolant(*t, array(y));
            return ControlFlag::Continue;
        };
        if self.recorder.accept(*t, array(y), &mut step) == Flow::Continue {
            return ControlFlag::Continue;
        }
        if self.restart == Restart::Afresh || self.recorder.has_too_many_events() {
            return ControlFlag::Interrupt;
        }
        *t = self.recorder.t;
        y.copy_from_slice(&self.recorder.y);
        ControlFlag::ModifiedSolution
    }
}

/// The solvers share a signature but no trait.
macro_rules! solver {
    ($method:ident) => {
        contestants("ivp", stringify!($method), |system: &S, task, restart, recorder, stop| {
            let first_step = recorder.first_step(restart);
            let dense_output = recorder.needs_interpolants();
            let solver =
                $method { first_step, dense_output, max_steps: MAX_STEPS, ..Default::default() };
            let (t, y) = (recorder.t, recorder.y);
            let (rtol, atol) = (task.rtol.into(), task.atol.into());
            let observer = &mut Observer { recorder, restart };
            let equations = Equations(*system);
            let result = solver.solve(&equations, t, &y, stop, rtol, atol, Some(observer)).ok()?;
            matches!(result.status, Status::Success | Status::UserInterrupt).then_some(())
        })
    };
}

pub(super) fn solvers<S: Events<N>, const N: usize>() -> Vec<CallSolver<S>> {
    [solver!(DOP853), solver!(DOPRI5)].into_iter().flatten().collect()
}
