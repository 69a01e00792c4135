//! Damped Newton iteration for `f(y) = shift*M*(y - y0)`: a steady state if the shift is zero, and
//! otherwise a backward Euler step of `1/shift`.
//!
//! A step is judged by the correction that follows it with the same matrix, which does not depend on
//! the scaling of the equations (Deuflhard, *Newton Methods for Nonlinear Problems*, 2004).

use super::frozen::Frozen;
use super::scales::{Scales, largest, scatter};
use crate::error::Error;
use crate::evaluation::Problem;
use crate::number::all_finite;
use alloc::vec;
use alloc::vec::Vec;

const ITERATIONS: usize = 100;
const HALVINGS: usize = 20;
/// The factors are kept while each correction is at most this fraction of the last.
const KEEP_FACTORS: f64 = 0.02;
/// The size, in tolerances, of a correction after which another would gain nothing.
const POLISHED: f64 = 1e-5;
/// The size of one that may be due to rounding that the estimate of noise has missed.
const STALLED: f64 = 1e-2;
/// In judging a damped step, no state counts as smaller than this fraction of the largest.
const DAMPING_FLOOR: f64 = 1e-3;
/// The rounding error of an equation, in units of its terms' sizes.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// The relative displacement that measures the sizes of an equation's terms.
const NUDGE: f64 = 1e-10;
/// The relative displacement from which an isolated root must draw the iteration back, the part of
/// it that may remain, and the iterations allowed.
const PUSH: f64 = 1e-4;
const RETURNED: f64 = 1e-3;
const RETURNS: usize = 12;

/// A solution of the equation.
pub struct Root {
    pub y: Vec<f64>,
    /// `y - y0`, free of the rounding of `y`.
    pub moved: Vec<f64>,
    /// The first matrix served throughout, so the equations are linear or nearly so.
    pub direct: bool,
}

/// The iteration, with its model and the factors that it holds.
pub struct Newton<'a> {
    pub p: Frozen<'a>,
    pub scales: Scales,
    /// The shift of the factors, if they are still there.
    pub factored: Option<f64>,
    /// The rounding error of each equation, and what that does to each state in a correction.
    pub rounding: Vec<f64>,
    pub noise: Vec<f64>,
}

impl<'a> Newton<'a> {
    #[inline]
    pub fn new(p: Frozen<'a>, scales: Scales) -> Self {
        let [rounding, noise] = [(); 2].map(|()| vec![0.0; scales.peak.len()]);
        Self { p, scales, factored: None, rounding, noise }
    }

    /// Fits the increments of finite differences to the present scales.
    #[inline]
    pub fn resolve(&mut self) {
        let cells = self.p.resolution.iter_mut().enumerate();
        cells.for_each(|(i, resolution)| *resolution = 1e-6 * self.scales.typical(i));
    }

    #[inline]
    fn factor(&mut self, shift: f64, y: &[f64]) -> Result<bool, Error> {
        self.resolve();
        self.p.linearise_at(y)?;
        self.factored = self.p.factor(shift).then_some(shift);
        Ok(self.factored.is_some())
    }

    /// Estimates `rounding` and `noise` at `y`. Terms that cancel in `f` show when the states are
    /// displaced at random.
    #[inline]
    fn measure_noise(&mut self, y: &[f64]) {
        let f = self.p.slope(y);
        self.rounding = f.iter().map(|f| ROUNDING * f.abs()).collect();
        for round in 0..3 {
            let nudged = |(i, y): (usize, &f64)| y + y * NUDGE * (4.0 * scatter(round, i) - 2.0);
            let near = self.p.slope(&y.iter().enumerate().map(nudged).collect::<Vec<_>>());
            for ((rounding, near), f) in self.rounding.iter_mut().zip(near).zip(&f) {
                *rounding = rounding.max(ROUNDING / NUDGE * (near - f).abs());
            }
        }
        // Errors of one sign add up in diffusion and kinetics; mixed signs cover the rest.
        let mut alike = self.rounding.clone();
        let signed = |(i, error): (usize, &f64)| error * (2.0 * scatter(3, i) - 1.0);
        let mut mixed: Vec<_> = alike.iter().enumerate().map(signed).collect();
        self.p.solve(&mut alike);
        self.p.solve(&mut mixed);
        let worse = |i: usize| alike[i].abs().max(mixed[i].abs());
        // A term that leaves its domain when displaced must not excuse everything.
        self.noise = (0..y.len()).map(worse).map(|x| if x.is_finite() { x } else { 0.0 }).collect();
    }

    #[inline]
    fn correction(&mut self, shift: f64, y: &[f64], moved: &[f64]) -> Vec<f64> {
        let mut x = self.p.slope(y);
        if shift != 0.0 {
            let differential = (0..y.len()).filter(|&i| self.p.is_differential(i));
            differential.for_each(|i| x[i] -= shift * moved[i]);
        }
        self.p.solve(&mut x);
        x
    }

    /// Solves from `y0`; `None` if the iteration fails.
    #[inline]
    pub fn solve(&mut self, shift: f64, y0: &[f64]) -> Result<Option<Root>, Error> {
        let n = y0.len();
        let mut root = Root { y: y0.to_vec(), moved: vec![0.0; n], direct: true };
        let mut refresh = self.factored != Some(shift);
        for iteration in 0..ITERATIONS {
            root.direct &= iteration == 0 || !refresh;
            if refresh && !self.factor(shift, &root.y)? {
                return Ok(None);
            }
            let full = self.correction(shift, &root.y, &root.moved);
            let target = along(&root.y, 1.0, &full);
            if refresh || iteration < 2 {
                self.measure_noise(&root.y);
            }
            if !all_finite(&target) {
                return Ok(None);
            }
            let reach = |i: usize| root.y[i].abs().max(target[i].abs());
            let allowed = |i| self.scales.tolerance(i, reach(i)) + self.noise[i];
            let allowed: Vec<_> = (0..n).map(allowed).collect();
            let floor = DAMPING_FLOOR * largest((0..n).map(reach));
            let broad: Vec<_> = (0..n).map(|i| reach(i).max(floor) + allowed[i]).collect();
            let (size, broad_size) = (norm(&full, &allowed), norm(&full, &broad));

            // A correction this small that fails to contract has met rounding.
            let stalled = (0..n).all(|i| full[i].abs() <= self.noise[i] + STALLED * allowed[i]);

            let mut accepted = None;
            for halvings in 0..if refresh && !stalled { HALVINGS } else { 1 } {
                let damping = 1.0 / f64::from(1 << halvings);
                let (y, moved) =
                    (along(&root.y, damping, &full), along(&root.moved, damping, &full));
                let next = self.correction(shift, &y, &moved);
                let (left, enough) = (norm(&next, &allowed), 1.0 - 0.25 * damping);
                if left <= enough * size || norm(&next, &broad) <= enough * broad_size {
                    accepted = Some((y, moved, left));
                    break;
                }
                if stalled && left <= 1.0 {
                    return Ok(Some(Root { y, moved, ..root }));
                }
            }
            let Some((y, moved, left)) = accepted else {
                if core::mem::replace(&mut refresh, true) {
                    return Ok(None);
                }
                continue;
            };
            (root.y, root.moved) = (y, moved);
            if shift == 0.0 {
                self.scales.note(&root.y);
            }
            refresh = left > KEEP_FACTORS * size;
            if size <= 1.0 && left <= POLISHED || stalled && left <= 1.0 && refresh {
                return Ok(Some(root));
            }
        }
        Ok(None)
    }

    /// Whether the iteration, with the factors that found `root`, returns to it after a push.
    ///
    /// Among a continuum of roots it ends on another. This tells a Jacobian that is singular to
    /// rounding, or to the error of finite differences, from one that is merely ill-conditioned.
    #[inline]
    pub fn is_isolated(&mut self, root: &[f64]) -> bool {
        (4..6).all(|round| {
            let size = |i: usize| PUSH * root[i].abs().max(PUSH * self.scales.typical(i));
            let push: Vec<_> =
                (0..root.len()).map(|i| size(i) * (1.0 + scatter(round, i))).collect();
            let mut y = along(root, 1.0, &push);
            (0..RETURNS).any(|_| {
                y = along(&y, 1.0, &self.correction(0.0, &y, &[]));
                norm(&along(&y, -1.0, root), &push) <= RETURNED
            })
        })
    }
}

/// `y + factor*x`.
#[inline]
pub fn along(y: &[f64], factor: f64, x: &[f64]) -> Vec<f64> {
    y.iter().zip(x).map(|(y, x)| y + factor * x).collect()
}

/// The largest `|x|/unit`.
#[inline]
pub fn norm(x: &[f64], units: &[f64]) -> f64 {
    largest(x.iter().zip(units).map(|(x, unit)| x / unit))
}
