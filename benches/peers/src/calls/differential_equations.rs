//! `differential-equations`, with the state in a fixed-size array.
//!
//! It lends the interpolant of the latest step only. To keep that polynomial, it is sampled at as
//! many points as determine it, which spares a copy of the whole method with its tables.

use super::recorder::{Flow, Recorder};
use super::{CallSolver, Events, KeptStep, Step, contestants};
use crate::MAX_STEPS;
use crate::solvers::differential_equations::Equations;
use differential_equations::ode::solve_ode;
use differential_equations::prelude::*;

/// A polynomial, by its values at evenly spaced times from `start` to `end`.
struct Samples<const N: usize, const POINTS: usize> {
    start: f64,
    end: f64,
    values: [[f64; N]; POINTS],
}

impl<const N: usize, const POINTS: usize> KeptStep<N> for Samples<N, POINTS> {
    /// Lagrange's formula.
    fn at(&self, t: f64) -> [f64; N] {
        let position = (t - self.start) / (self.end - self.start) * (POINTS - 1) as f64;
        let mut y = [0.0; N];
        for (point, values) in self.values.iter().enumerate() {
            let others = (0..POINTS).filter(|&other| other != point).map(|other| other as f64);
            let weight: f64 = others.map(|x| (position - x) / (point as f64 - x)).product();
            for (y, value) in y.iter_mut().zip(values) {
                *y += weight * value;
            }
        }
        y
    }
}

struct LatestStep<'a, I: ?Sized, const N: usize, const POINTS: usize> {
    start: f64,
    end: f64,
    first: &'a [f64; N],
    last: &'a [f64; N],
    interpolator: &'a mut I,
}

impl<I: Interpolation<f64, [f64; N]> + ?Sized, const N: usize, const POINTS: usize> Step<N>
    for LatestStep<'_, I, N, POINTS>
{
    type Kept = Samples<N, POINTS>;

    #[inline]
    fn at(&mut self, t: f64) -> [f64; N] {
        self.interpolator.interpolate(t.min(self.end)).unwrap_or([f64::NAN; N])
    }

    #[inline]
    fn keep(&mut self) -> Self::Kept {
        let spacing = (self.end - self.start) / (POINTS - 1) as f64;
        let values = std::array::from_fn(|point| match point {
            0 => *self.first,
            _ if point == POINTS - 1 => *self.last,
            _ => self.at(self.start + spacing * point as f64),
        });
        Samples { start: self.start, end: self.end, values }
    }
}

impl<S: Events<N>, const N: usize, const POINTS: usize> Solout<f64, [f64; N]>
    for Recorder<'_, S, Samples<N, POINTS>, N>
{
    #[inline]
    fn solout<I: Interpolation<f64, [f64; N]> + ?Sized>(
        &mut self,
        end: f64,
        start: f64,
        last: &[f64; N],
        first: &[f64; N],
        interpolator: &mut I,
        _solution: &mut Solution<f64, [f64; N]>,
    ) -> ControlFlag<f64, [f64; N]> {
        // The first call comes before any step.
        if end == start {
            return ControlFlag::Continue;
        }
        match self.accept(end, last, &mut LatestStep { start, end, first, last, interpolator }) {
            Flow::Continue => ControlFlag::Continue,
            Flow::Jumped => ControlFlag::Terminate,
        }
    }
}

/// The builders share their options but no trait.
macro_rules! solver {
    ($name:literal, $method:ident, degree = $degree:literal) => {
        contestants::<S, Samples<N, { $degree + 1 }>, N>(
            "differential-equations",
            $name,
            |system, task, restart, recorder, stop| {
                let method = ExplicitRungeKutta::$method().rtol(task.rtol).atol(task.atol);
                // A first step of zero asks the method to choose one.
                let first_step = recorder.first_step(restart).unwrap_or(0.0);
                let mut method = method.max_steps(MAX_STEPS).h0(first_step);
                let (t, y) = (recorder.t, recorder.y);
                solve_ode(&mut method, &Equations(*system), t, stop, &y, recorder).ok().map(drop)
            },
        )
    };
}

pub(super) fn solvers<S: Events<N>, const N: usize>() -> Vec<CallSolver<S>> {
    let all = [
        solver!("DOP853", dop853, degree = 7),
        solver!("DOPRI5", dopri5, degree = 4),
        solver!("Verner 6", rkv655e, degree = 6),
        solver!("Verner 7", rkv766e, degree = 6),
        solver!("Verner 8", rkv877e, degree = 7),
        solver!("Verner 9", rkv988e, degree = 8),
    ];
    all.into_iter().flatten().collect()
}

/// Its interpolant is only the cubic through the ends of a step, so it sits out the stored solutions.
pub(super) fn cash_karp<S: Events<N>, const N: usize>() -> Vec<CallSolver<S>> {
    solver!("Cash-Karp", cash_karp, degree = 3)
}
