//! What differentiation in reverse needs of a model: its functions on a tape, and its transposed linear algebra.

use super::{Bound, Branches, Differentiable, Function, Hybrid, Point, Problem, RIGID, Work};
use crate::model::{Equations, Frame};
use crate::number::{
    Arith, Complexes, Dual, Duals, Linearisation, Plain, Reals, Scalar, Tape, all_finite,
};
use alloc::vec;
use alloc::vec::Vec;
use nalgebra::Complex;

/// All that evaluations read besides the time, the state and the parameters.
#[derive(Clone, Debug)]
pub struct Regime {
    /// A state, which holds the discrete variables.
    pub y: Vec<f64>,
    modes: Vec<f64>,
    branches: Branches,
}

/// A model that can be differentiated in reverse.
pub trait Reversible: Differentiable {
    /// The present regime, in which the state is `y`.
    fn regime(&self, y: &[f64]) -> Regime;
    /// Whether the equations still take the same branches at these switches.
    fn keeps(&self, regime: &Regime, switches: &[usize]) -> bool;
    /// Goes back to a regime.
    fn restore(&mut self, regime: &Regime);

    /// A function with `len` values, whose inputs are the state, the parameters and the time. What it does not write is NaN.
    fn linearisation(&self, function: Function<'_>, t: f64, y: &[f64], len: usize)
    -> Linearisation;

    /// With [transposed](Work::transposed) storage, solves `-Jᵀ z = x` among the algebraic states, and sets the
    /// others to zero. Tells whether there is a solution.
    fn solve_for_multipliers(&mut self, at: Point<'_>, x: &mut [f64]) -> bool;
}

impl<E: Equations> Reversible for Bound<'_, E> {
    fn regime(&self, y: &[f64]) -> Regime {
        Regime {
            y: y.to_vec(),
            modes: self.work.context.modes.clone(),
            branches: self.work.branches.clone(),
        }
    }

    fn keeps(&self, regime: &Regime, switches: &[usize]) -> bool {
        let is_kept =
            |&i: &usize| self.work.context.modes[i].to_bits() == regime.modes[i].to_bits();
        self.work.branches == regime.branches && switches.iter().all(is_kept)
    }

    fn restore(&mut self, regime: &Regime) {
        self.hold_discrete(&regime.y);
        self.modes().copy_from_slice(&regime.modes);
        self.set_branches(&regime.branches);
        self.discard_factors();
    }

    fn linearisation(
        &self,
        function: Function<'_>,
        t: f64,
        y: &[f64],
        len: usize,
    ) -> Linearisation {
        let (shape, modes) = (self.shape(), self.modes_at(t, y));
        let (modes, discrete) =
            (modes.as_ref().unwrap_or(&self.work.context.modes), self.discrete_positions());
        Tape::linearise(&[y, self.parameters(), &[t]].concat(), &|a, inputs| {
            let (y, rest) = inputs.split_at(shape.states);
            let mut constants = rest[..shape.parameters].to_vec();
            constants.extend(discrete.iter().map(|&i| y[i]));
            constants.resize(shape.constants, a.splat(0.0));
            E::constants(a, self.model, &mut constants);
            let (mut scratch, mut out) =
                (vec![a.splat(0.0); shape.scratch], vec![a.splat(f64::NAN); len]);
            let frame = Frame::new(&constants, modes, &mut scratch);
            function.evaluate(a, self.model, frame, rest[shape.parameters], y, &mut out);
            out
        })
    }

    fn solve_for_multipliers(&mut self, at: Point<'_>, x: &mut [f64]) -> bool {
        let clear_differential = |x: &mut [f64], mass: &[f64]| {
            x.iter_mut().zip(mass).filter(|(_, mass)| **mass != 0.0).for_each(|(x, _)| *x = 0.0);
        };
        if const { !E::ALGEBRAIC && !E::MAY_DEGENERATE }
            || self.linearise(at, None).is_err()
            || !self.factor(RIGID)
        {
            return false;
        }
        clear_differential(x, &self.work.mass);
        self.solve_transposed(x);
        clear_differential(x, &self.work.mass);
        self.discard_factors();
        all_finite(x)
    }
}

impl<E: Equations> Bound<'_, E> {
    /// Pulls back again where a held branch has left its domain, as it may a rounding error beyond its root.
    #[cold]
    fn pull_back_in_domain<const TO_STATES: bool>(
        &mut self,
        t: f64,
        y: &[f64],
        weights: &[f64],
        slopes: &mut [f64],
    ) {
        let held = self.enter_domain(t, &mut y.to_vec());
        self.pull_back_held::<TO_STATES>(t, y, weights, slopes);
        self.work.context.modes = held;
    }

    /// The modes at a point, if some switch is released.
    #[inline(always)]
    fn modes_at(&self, t: f64, y: &[f64]) -> Option<Vec<f64>> {
        ((const { E::HOLDS_BRANCHES }) && self.work.is_switched())
            .then(|| self.at(t, y, |mut at| at.modes()))
    }
}

impl<'a, E: Equations, A: Scalar> Bound<'a, E, A> {
    /// The general form, in any arithmetic.
    #[inline(always)]
    pub fn in_arithmetic(a: A, model: &'a E, work: &'a mut Work<E>) -> Self {
        Self { a, model, work }
    }

    /// Gives the released switches their modes at a point.
    #[inline(always)]
    fn follow_released(&mut self, t: f64, y: &[f64]) {
        if let Some(modes) = self.general().modes_at(t, y) {
            self.work.context.modes = modes;
        }
    }

    /// Writes `weightsᵀ ∂f/∂y`, or else the same by the parameters and the discrete variables.
    #[inline(always)]
    pub fn pull_back<const TO_STATES: bool>(
        &mut self,
        t: f64,
        y: &[f64],
        weights: &[f64],
        slopes: &mut [f64],
    ) {
        self.follow_released(t, y);
        self.pull_back_held::<TO_STATES>(t, y, weights, slopes);
        if (E::HOLDS_BRANCHES || E::SWITCHES_ON_TIME) && !all_finite(slopes) {
            self.general().pull_back_in_domain::<TO_STATES>(t, y, weights, slopes);
        }
    }

    #[inline(always)]
    fn pull_back_held<const TO_STATES: bool>(
        &mut self,
        t: f64,
        y: &[f64],
        weights: &[f64],
        slopes: &mut [f64],
    ) {
        let frame = self.work.context.frame();
        slopes.fill(0.0);
        if TO_STATES {
            E::pull_back_to_states(self.a, self.model, frame, t, y, weights, slopes);
        } else {
            E::pull_back_to_constants(self.a, self.model, frame, t, y, weights, slopes);
        }
    }

    /// Writes the derivative of `weightsᵀ ∂f/∂y` as the time and the state move at the given rates.
    #[inline(always)]
    pub fn drift_of_pull_back(
        &mut self,
        (t, y): (f64, &[f64]),
        (dt, dy): (f64, &[f64]),
        weights: &[f64],
        (drift, room): (&mut [f64], &mut Vec<Dual<1, false>>),
    ) {
        self.follow_released(t, y);
        let (context, n) = (&self.work.context, y.len());
        room.clear();
        room.extend(y.iter().zip(dy).map(|(&y, &dy)| Dual::new(y, |_| dy)));
        room.extend(weights.iter().map(|&weight| Dual::constant(weight)));
        room.extend(context.constants.as_ref().iter().map(|&constant| Dual::constant(constant)));
        let given = room.len();
        room.resize(given + n + context.shape.scratch, Dual::constant(0.0));
        let (given, written) = room.split_at_mut(given);
        let (slopes, scratch) = written.split_at_mut(n);
        let frame = Frame::new(&given[2 * n..], &context.modes, scratch);
        E::pull_back_to_states(
            Duals(Plain),
            self.model,
            frame,
            Dual::new(t, |_| dt),
            &given[..n],
            &given[n..2 * n],
            slopes,
        );
        // An infinite second derivative holds at one point only, and error control copes without it.
        for (drift, slope) in drift.iter_mut().zip(slopes) {
            *drift = if slope.tangents[0].is_finite() { slope.tangents[0] } else { 0.0 };
        }
    }

    /// [`Problem::solve`] for transposed storage.
    #[inline(always)]
    pub fn solve_transposed(&mut self, x: &mut [f64]) {
        if self.uses_generated(0) {
            E::substitute::<_, _, true>(Reals(self.a), self.work.factors.as_ref(), x);
        } else {
            self.work.solve(self.model, 0, x);
        }
    }

    /// [`Problem::solve_complex`] for transposed storage.
    #[inline(always)]
    pub fn solve_complex_transposed(&mut self, slot: usize, x: &mut [Complex<f64>]) {
        if self.uses_generated(1 + slot) {
            E::substitute::<_, _, true>(Complexes(self.a), self.work.complex[slot].as_ref(), x);
        } else {
            self.work.solve(self.model, slot, x);
        }
    }
}
