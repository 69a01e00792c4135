//! The right-hand side while some switches are not simply held in one mode.
//!
//! A *released* switch takes, in each evaluation, the mode that its argument gives there. On a
//! *surface* the solution slides in the sense of A. F. Filippov (Differential Equations with
//! Discontinuous Righthand Sides, 1988, §4): it follows the convex combination of the two branches
//! that keeps the argument on its limit. All of this is written for any arithmetic, so sensitivities
//! and series follow the same motion as the solution.

use crate::linear::SmallLu;
use crate::model::SwitchKind;
use crate::number::{Pointwise, Reals, irregular};
use alloc::vec;
use alloc::vec::Vec;

/// The jumps of two surfaces add up if they do so to within this fraction, which is far above
/// rounding.
const ADDITIVE: f64 = 1e-9;

/// The functions of a model in one arithmetic, for any modes.
pub trait Functions<Num> {
    /// See [`Equations::rhs`](crate::model::Equations::rhs).
    fn rhs(&mut self, modes: &[f64], t: Num, y: &[Num], dy: &mut [Num]);

    /// See [`Equations::arguments`](crate::model::Equations::arguments).
    fn arguments(&mut self, modes: &[f64], t: Num, y: &[Num], arguments: &mut [Num]);

    /// See [`Equations::rates`](crate::model::Equations::rates).
    fn rates(&mut self, modes: &[f64], t: Num, y: &[Num], dy: &[Num], rates: &mut [Num]);
}

/// The switches that are not held. The modes of all others are given to each evaluation.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Branches {
    /// The released switches, in order.
    pub released: Vec<(usize, SwitchKind)>,
    /// The surfaces on which the solution slides. Their switches are given the modes below.
    pub surfaces: Vec<Surface>,
}

/// Where the argument of a switch equals a limit. Several switches can share a surface, as those of
/// `v > 0` and `v < 0` do.
#[derive(Clone, Debug, PartialEq)]
pub struct Surface {
    /// The switch whose argument says what is above and what is below.
    pub switch: usize,
    pub limit: f64,
    /// Each switch of the surface, with its mode above.
    pub above: Vec<(usize, f64)>,
}

/// Why there is no sliding motion to follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// No combination of the branches holds the solution on this surface.
    Singular(usize),
    /// The other surfaces hold the solution on this one too.
    Dependent(usize),
    /// The jumps at the surfaces do not add up, so that many motions slide on all of them.
    Interacting,
    /// This surface or its jump involves an algebraic equation.
    Algebraic(usize),
}

/// The sliding motion at one point.
pub struct Sliding<A: Pointwise> {
    /// The right-hand side below all surfaces.
    below: Vec<A::Num>,
    /// What it gains across each surface, one vector after another.
    pub jumps: Vec<A::Num>,
    /// How each jump changes the rate of each surface's argument.
    pub response: SmallLu<A::Num>,
    /// The diagonal of that matrix. A surface attracts if its own jump lowers its rate.
    pub diagonal: Vec<f64>,
    /// The share of the branch above, for each surface.
    pub weights: Vec<A::Num>,
}

/// One evaluation: the arithmetic, the model and the point.
pub struct Evaluation<'e, A: Pointwise> {
    pub a: A,
    pub functions: &'e mut dyn Functions<A::Num>,
    pub branches: &'e Branches,
    pub modes: &'e [f64],
    pub t: A::Num,
    pub y: &'e [A::Num],
}

impl Branches {
    /// Whether every switch is held.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.released.is_empty() && self.surfaces.is_empty()
    }
}

impl Surface {
    /// Changes the modes to those above the surface.
    pub fn cross(&self, modes: &mut [f64]) {
        self.above.iter().for_each(|&(switch, mode)| modes[switch] = mode);
    }
}

impl<A: Pointwise> Evaluation<'_, A> {
    fn zeros(&self, len: usize) -> Vec<A::Num> {
        vec![self.a.splat(0.0); len]
    }

    fn arguments(&mut self, modes: &[f64]) -> Vec<A::Num> {
        let mut arguments = self.zeros(modes.len());
        self.functions.arguments(modes, self.t, self.y, &mut arguments);
        arguments
    }

    /// The rate of each surface's argument if the state moves by `dy`.
    pub fn rates(&mut self, dy: &[A::Num]) -> Vec<A::Num> {
        let mut rates = self.zeros(self.modes.len());
        self.functions.rates(self.modes, self.t, self.y, dy, &mut rates);
        self.branches.surfaces.iter().map(|surface| rates[surface.switch]).collect()
    }

    /// The modes at this point, below all surfaces.
    pub fn modes(&mut self) -> Vec<f64> {
        let mut modes = self.modes.to_vec();
        // An argument reads only earlier modes, so each pass settles at least one more.
        for _ in 0..self.branches.released.len() {
            let arguments = self.arguments(&modes);
            let mut settled = true;
            for (switch, kind) in &self.branches.released {
                let mode = kind.mode(A::value(&arguments[*switch]));
                settled &=
                    core::mem::replace(&mut modes[*switch], mode).to_bits() == mode.to_bits();
            }
            if settled {
                break;
            }
        }
        modes
    }

    /// Writes the right-hand side. Where a jump has vanished, so that there is no sliding to compute, it
    /// is that below the surfaces.
    pub fn rhs(&mut self, dy: &mut [A::Num]) {
        if !self.branches.surfaces.is_empty()
            && let Ok(sliding) = self.sliding()
        {
            dy.copy_from_slice(&sliding.below);
            sliding.add_jumps(&sliding.weights, dy);
        } else {
            let modes = self.modes();
            self.functions.rhs(&modes, self.t, self.y, dy);
        }
    }

    /// The right-hand side above the chosen surfaces and below the others.
    fn branch(&mut self, below: &[f64], is_above: &dyn Fn(usize) -> bool) -> Vec<A::Num> {
        let surfaces = self.branches.surfaces.iter().enumerate();
        let mut modes = below.to_vec();
        surfaces.clone().filter(|(j, _)| is_above(*j)).for_each(|(_, it)| it.cross(&mut modes));
        let mut dy = self.zeros(self.y.len());
        self.functions.rhs(&modes, self.t, self.y, &mut dy);
        if dy.iter().all(|x| A::value(x).is_finite()) {
            return dy;
        }
        // A branch such as `sqrt(h)` may be undefined a rounding error beyond its limit. It is then
        // taken at the mirror image of the state.
        let arguments = self.arguments(below);
        let mut mirrored = self.y.to_vec();
        for (j, surface) in surfaces {
            let offset = A::value(&arguments[surface.switch]) - surface.limit;
            if (offset > 0.0) != is_above(j) {
                let (state, slope) = self.state_that_moves(j);
                mirrored[state] = mirrored[state] - self.a.splat(2.0 * offset / slope);
            }
        }
        self.functions.rhs(&modes, self.t, &mirrored, &mut dy);
        dy
    }

    /// How the argument of each surface changes as the chosen states move, in no particular direction.
    fn slopes_by(&mut self, is_chosen: &dyn Fn(usize) -> bool) -> Vec<f64> {
        let direction = |i| self.a.splat(if is_chosen(i) { irregular(i) } else { 0.0 });
        let direction: Vec<A::Num> = (0..self.y.len()).map(direction).collect();
        let still = self.rates(&self.zeros(self.y.len()));
        let moving = self.rates(&direction);
        moving
            .iter()
            .zip(&still)
            .map(|(moving, still)| A::value(moving) - A::value(still))
            .collect()
    }

    /// A state on which the argument of a surface depends, and the derivative by it.
    fn state_that_moves(&mut self, surface: usize) -> (usize, f64) {
        let mut states = 0..self.y.len();
        while states.len() > 1 {
            let half = states.start..states.start + states.len() / 2;
            let depends = self.slopes_by(&|i| half.contains(&i))[surface] != 0.0;
            states = if depends { half } else { half.end..states.end };
        }
        (states.start, self.slopes_by(&|i| i == states.start)[surface] / irregular(states.start))
    }

    /// Finds the combination of the branches that slides on all surfaces.
    pub fn sliding(&mut self) -> Result<Sliding<A>, Obstacle> {
        let (count, modes) = (self.branches.surfaces.len(), self.modes());
        let below = self.branch(&modes, &|_| false);
        let rates_below = self.rates(&below);
        let (mut jumps, mut columns) = (Vec::new(), Vec::new());
        for j in 0..count {
            let above = self.branch(&modes, &|surface| surface == j);
            columns.extend(self.rates(&above).iter().zip(&rates_below).map(|(&x, &y)| x - y));
            jumps.extend(above.iter().zip(&below).map(|(&x, &y)| x - y));
        }
        let diagonal: Vec<f64> = (0..count).map(|j| A::value(&columns[j * count + j])).collect();
        let response = SmallLu::new(Reals(self.a), count, columns).map_err(|j| {
            if diagonal[j] == 0.0 { Obstacle::Singular(j) } else { Obstacle::Dependent(j) }
        })?;
        let mut weights: Vec<A::Num> = rates_below.into_iter().map(|rate| -rate).collect();
        response.solve(Reals(self.a), &mut weights);
        Ok(Sliding { below, jumps, response, diagonal, weights })
    }

    /// Checks that `sliding` is the only such motion, and that the algebraic equations, which have a
    /// mass of zero, play no part in it.
    pub fn check(&mut self, sliding: &Sliding<A>, mass: Option<&[f64]>) -> Result<(), Obstacle> {
        let (n, count) = (self.y.len(), self.branches.surfaces.len());
        if let Some(mass) = mass {
            let slopes = self.slopes_by(&|i| mass[i] == 0.0);
            let jumps = |j: usize| {
                (0..n).any(|i| mass[i] == 0.0 && A::value(&sliding.jumps[j * n + i]) != 0.0)
            };
            if let Some(surface) = (0..count).find(|&j| slopes[j] != 0.0 || jumps(j)) {
                return Err(Obstacle::Algebraic(surface));
            }
        }
        if count < 2 {
            return Ok(());
        }
        let modes = self.modes();
        let above_all = self.branch(&modes, &|_| true);
        let adds_up = |i: usize| {
            let terms =
                sliding.jumps[i..].iter().step_by(n).chain([&sliding.below[i]]).map(A::value);
            let excess = terms.clone().sum::<f64>() - A::value(&above_all[i]);
            excess.abs() <= ADDITIVE * terms.map(f64::abs).sum::<f64>()
        };
        if (0..n).all(adds_up) { Ok(()) } else { Err(Obstacle::Interacting) }
    }

    /// Writes the state moved onto the surfaces along their jumps, which is the way that the branches
    /// themselves would bring it back.
    pub fn project(&mut self, projected: &mut [A::Num]) {
        projected.copy_from_slice(self.y);
        let Ok(sliding) = self.sliding() else { return };
        let arguments = self.arguments(self.modes);
        let offset = |surface: &Surface| self.a.splat(surface.limit) - arguments[surface.switch];
        let mut amounts: Vec<A::Num> = self.branches.surfaces.iter().map(offset).collect();
        sliding.response.solve(Reals(self.a), &mut amounts);
        sliding.add_jumps(&amounts, projected);
    }
}

impl<A: Pointwise> Sliding<A> {
    /// Adds these amounts of the jumps to `sum`.
    pub fn add_jumps(&self, amounts: &[A::Num], sum: &mut [A::Num]) {
        for (jump, &amount) in self.jumps.chunks_exact(sum.len()).zip(amounts) {
            sum.iter_mut().zip(jump).for_each(|(sum, &jump)| *sum = *sum + amount * jump);
        }
    }
}
