//! The fastest rate in a system, by power iteration on differences of the right-hand side.

use super::control::Control;
use super::problem::Problem;
use crate::number::{Size, math};

/// The size of the perturbation, relative to each state.
const RELATIVE: f64 = 1e-7;
/// An explicit step times the fastest rate: above this, stiff error terms limit it if the solution is
/// slow.
pub const STIFF: f64 = 2.2;
/// The mean relative rate of change of a slow solution, as a fraction of the fastest rate.
const SLOW: f64 = 0.1;
/// An explicit step times the fastest rate: above this, stability may limit it. Near the imaginary
/// axis `Tsit5` is held between 1.1 and 2. `Vern9` is held at about 3, but the estimate of the rate can
/// be half the truth.
pub const MARGINAL: f64 = 1.0;
/// The cosine of twice the argument of an eigenvalue that lies 20° from the imaginary axis.
pub const LIGHTLY_DAMPED: f64 = -0.77;
/// The cosine by which a pass turns the direction once a single negative eigenvalue outweighs all others.
const REVERSED: f64 = -0.9999;
/// A little of everything, in no pattern that a symmetry could cancel. Its length is about 1.
const SEED: [f64; 7] = [0.31, -0.47, 0.39, -0.23, 0.43, -0.37, 0.29];

/// Where an estimate starts its iteration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// From the last direction plus a seed, which brings in any mode that has become the fastest.
    /// The seed suits diffusion, but can give half the radius of a wave equation.
    Seeded,
    /// From the last direction alone, so that successive estimates converge. That direction must not
    /// be zero.
    Continued,
}

/// The vectors of the iteration. The direction is kept, so that later estimates start well.
pub struct Spectral<N: Size> {
    direction: N::Buffer<f64>,
    scale: N::Buffer<f64>,
    moved: N::Buffer<f64>,
    slopes: [N::Buffer<f64>; 2],
    /// The direction two passes before the last.
    earlier: N::Buffer<f64>,
    /// The cosine of the angle by which the last pass alone turned the direction.
    last_turn: f64,
}

impl<N: Size> Spectral<N> {
    /// Room for `dim` states.
    #[inline(always)]
    pub fn new(dim: usize) -> Self {
        let vector = || N::filled(dim, 0.0);
        Self {
            direction: vector(),
            scale: vector(),
            moved: vector(),
            slopes: [vector(), vector()],
            earlier: vector(),
            last_turn: 0.0,
        }
    }

    /// Estimates the largest magnitude of an eigenvalue of the Jacobian, with four evaluations.
    /// NaN if the equations are not defined around `y`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn radius(
        &mut self,
        p: &mut (impl Problem + ?Sized),
        control: &Control<'_>,
        t: f64,
        y: &[f64],
    ) -> f64 {
        self.radius_from(Start::Seeded, p, control, t, y)
    }

    /// The same from a given start.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn radius_from(
        &mut self,
        start: Start,
        p: &mut (impl Problem + ?Sized),
        control: &Control<'_>,
        t: f64,
        y: &[f64],
    ) -> f64 {
        let n = N::known(y.len());
        let (y, direction) = (&y[..n], &mut self.direction.as_mut()[..n]);
        let (scale, moved) = (&mut self.scale.as_mut()[..n], &mut self.moved.as_mut()[..n]);
        for i in 0..n {
            let size = (y[i].abs() + control.atol[i] / control.rtol[i]).max(1e-100);
            let last_scale = core::mem::replace(&mut scale[i], (RELATIVE * size).copysign(y[i]));
            direction[i] = match start {
                Start::Seeded => 0.5 * direction[i] + SEED[i % SEED.len()],
                Start::Continued => direction[i] * (last_scale / scale[i]),
            };
        }
        if start == Start::Continued {
            // No entry may exceed 1, or its state would be moved towards zero.
            let largest = direction.iter().fold(f64::MIN_POSITIVE, |most, x| most.max(x.abs()));
            direction.iter_mut().for_each(|value| *value /= largest);
        }
        let mut growth = [0.0; 4];
        for (pass, growth) in growth.iter_mut().enumerate() {
            // All points lie on the side away from zero, beyond which many models are undefined.
            let reach = f64::from(pass > 0);
            (0..n).for_each(|i| moved[i] = y[i] + scale[i] * (1.0 + reach * direction[i]));
            p.evaluate(t, moved, self.slopes[pass.min(1)].as_mut());
            if pass == 0 {
                continue;
            }
            let [centre, slope] = [&self.slopes[0].as_ref()[..n], &self.slopes[1].as_ref()[..n]];
            let (mut length_sq, mut overlap) = (f64::MIN_POSITIVE, 0.0);
            for i in 0..n {
                let before =
                    core::mem::replace(&mut direction[i], (slope[i] - centre[i]) / scale[i]);
                overlap += before * direction[i];
                length_sq += direction[i] * direction[i];
            }
            *growth = math::sqrt(length_sq);
            if !growth.is_finite() {
                direction.fill(0.0);
                continue;
            }
            let shrink = 1.0 / *growth;
            self.last_turn = overlap * shrink;
            direction.iter_mut().for_each(|value| *value *= shrink);
            if pass == 1 {
                self.earlier.as_mut()[..n].copy_from_slice(direction);
            }
        }
        p.counts().evaluations += 4;
        // Two passes in a row, since one alone misjudges a complex pair.
        math::sqrt(growth[2] * growth[3])
    }

    /// Whether the fastest modes lay nearer the imaginary axis than the real one where the radius was
    /// estimated.
    #[inline(always)]
    pub fn oscillates(&self) -> bool {
        self.turn() < 0.0
    }

    /// Whether the fastest mode decayed, and far faster than any other moved.
    #[inline(always)]
    pub fn decays(&self) -> bool {
        self.last_turn < REVERSED
    }

    /// Whether they lay close to the imaginary axis.
    #[inline(always)]
    pub fn is_lightly_damped(&self) -> bool {
        self.turn() < LIGHTLY_DAMPED
    }

    /// The cosine of the angle by which the last two passes turned the direction. For a normal
    /// Jacobian that angle is twice the argument of the eigenvalue.
    #[inline(always)]
    fn turn(&self) -> f64 {
        let pairs = self.direction.as_ref().iter().zip(self.earlier.as_ref());
        pairs.map(|(last, earlier)| last * earlier).sum()
    }

    /// The start that makes the most of the next estimate. The seed does harm only where it is
    /// repeated, and so outweighs the direction, and where the fastest modes oscillate.
    #[inline(always)]
    pub fn best_start(&self) -> Start {
        let repeated = self.direction.as_ref().len() > SEED.len();
        if repeated && self.oscillates() { Start::Continued } else { Start::Seeded }
    }

    /// Whether the states changed far more slowly than `radius` where that was estimated. Each counts
    /// for 1 at most, since a state that passes through zero is fast relative to itself.
    #[inline(always)]
    pub fn is_slow(&self, radius: f64) -> bool {
        let (slope, scale) = (self.slopes[0].as_ref(), self.scale.as_ref());
        let paces =
            slope.iter().zip(scale).map(|(f, scale)| (RELATIVE * f / scale).abs().min(radius));
        paces.sum::<f64>() < SLOW * radius * slope.len() as f64
    }
}
