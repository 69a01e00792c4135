//! A model with its time held and its switches following the state.

use crate::error::Error;
use crate::evaluation::{Allowance, Counts, Hybrid, Point, Problem, Traits};
use crate::model::SwitchKind;
use alloc::vec;
use alloc::vec::Vec;
use nalgebra::Complex;

/// The autonomous problem `M y' = f(t0, y)`. Every evaluation first sets the modes from its own state,
/// so whatever makes `f` zero agrees with its modes.
pub struct Frozen<'a> {
    pub model: &'a mut dyn Hybrid,
    t: f64,
    /// The kind of each switch, or a table's knots; empty if the equations read no mode.
    switches: Vec<SwitchKind>,
    arguments: Vec<f64>,
    /// The position and the value of each discrete variable. Its equation is that it keeps this value.
    discrete: Vec<(usize, f64)>,
}

impl<'a> Frozen<'a> {
    #[inline]
    pub fn new(model: &'a mut dyn Hybrid, t: f64, guess: &[f64]) -> Self {
        model.hold_discrete(guess);
        let discrete = model.discrete_positions().into_iter().map(|i| (i, guess[i])).collect();
        let mut switches = model.switches();
        if switches.iter().all(|switch| !switch.in_equations) {
            switches.clear();
        }
        let switches: Vec<_> = switches.into_iter().map(|switch| switch.kind).collect();
        let arguments = vec![0.0; switches.len()];
        Self { model, t, switches, arguments, discrete }
    }

    /// Whether the equations have no switches and no floors.
    #[inline]
    pub fn is_smooth(&mut self) -> bool {
        self.switches.is_empty() && self.model.floors().is_empty()
    }

    /// Whether the state at `index` has a derivative.
    #[inline]
    pub fn is_differential(&self, index: usize) -> bool {
        self.mass().is_none_or(|mass| mass[index] != 0.0)
    }

    /// `f(y)` in a new vector.
    #[inline]
    pub fn slope(&mut self, y: &[f64]) -> Vec<f64> {
        let mut f = vec![0.0; y.len()];
        self.rhs(self.t, y, &mut f);
        f
    }

    /// Raises the states with a floor to zero, and lets those at zero rest.
    #[inline]
    pub fn raise_to_floors(&mut self, y: &mut [f64]) {
        for (i, at_zero) in self.model.floors() {
            *at_zero = y[*i] <= 0.0;
            y[*i] = y[*i].max(0.0);
        }
    }

    /// Whether the equations themselves take one of the `negative` states of `y` through zero, which
    /// shows that these are no concentrations.
    #[inline]
    pub fn can_turn_negative(&mut self, y: &[f64], negative: &[usize]) -> bool {
        let mut y = y.to_vec();
        negative.iter().for_each(|&i| y[i] = 0.0);
        let f = self.slope(&y);
        negative.iter().any(|&i| self.is_differential(i) && f[i] < 0.0)
    }

    /// Sets the modes in passes, since an argument may read earlier ones.
    #[inline]
    fn classify(&mut self, y: &[f64]) {
        for _ in 0..self.switches.len() {
            self.model.arguments(self.t, y, &mut self.arguments);
            let mut settled = true;
            let switches = self.switches.iter().zip(&self.arguments);
            for ((kind, &g), held) in switches.zip(self.model.modes()) {
                let mode = kind.mode(g);
                settled &= core::mem::replace(held, mode).to_bits() == mode.to_bits();
            }
            if settled {
                break;
            }
        }
    }
}

impl Problem for Frozen<'_> {
    #[inline]
    fn traits(&self) -> Traits {
        Traits { autonomous: true, ..self.model.traits() }
    }

    #[inline]
    fn mass(&self) -> Option<&[f64]> {
        self.model.mass()
    }

    #[inline]
    fn counts(&mut self) -> &mut Counts {
        self.model.counts()
    }

    #[inline]
    fn evaluate(&mut self, _: f64, y: &[f64], dy: &mut [f64]) {
        self.classify(y);
        self.model.evaluate(self.t, y, dy);
        self.discrete.iter().for_each(|&(i, value)| dy[i] = value - y[i]);
    }

    #[inline]
    fn linearise(&mut self, at: Point<'_>, _: Option<&mut [f64]>) -> Result<(), Error> {
        self.classify(at.y);
        // Asking for `∂f/∂t` makes differences central, and so exact for mass-action kinetics.
        let mut ft = (!self.traits().symbolic).then(|| vec![0.0; at.y.len()]);
        self.model.linearise(Point { t: self.t, ..at }, ft.as_deref_mut())?;
        self.model.set_discrete_diagonal(-1.0)
    }

    #[inline]
    fn factor(&mut self, shift: f64) -> bool {
        self.model.factor(shift)
    }

    #[inline]
    fn solve(&mut self, x: &mut [f64]) {
        self.model.solve(x);
    }

    #[inline]
    fn allow_error(&mut self, allowance: Allowance<'_>) {
        self.model.allow_error(allowance);
    }

    #[inline]
    fn discard_factors(&mut self) {
        self.model.discard_factors();
    }

    #[inline]
    fn factor_complex(&mut self, slot: usize, shift: Complex<f64>) -> bool {
        self.model.factor_complex(slot, shift)
    }

    #[inline]
    fn solve_complex(&mut self, slot: usize, x: &mut [Complex<f64>]) {
        self.model.solve_complex(slot, x);
    }
}
