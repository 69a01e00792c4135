//! Finding roots from the polynomials of the conditions themselves.
//!
//! An affine argument is a polynomial along any method's interpolant, and the Taylor method has the series of
//! every other. Such a polynomial proves at little cost that a step holds no root, and shows each root that it
//! does hold, however narrow the excursion. The arguments themselves then confirm it.

use super::scan::{Bracket, Path};
use super::{Run, Watcher};
use crate::driver::dense::Piece;
use crate::number::{MAX_DEGREE, PartialSums, Plain, Polynomial};
use crate::step::corridor::{Corridor, agrees};

/// The arguments are tried on both sides of a root of the polynomial, at distances that grow by this factor up
/// to this fraction of the step.
const WIDENING: f64 = 16.0;
const WIDEST: f64 = 1e-2;
/// After this many roots that the arguments did not confirm, the rest of the step is left to sampling.
const FALSE_ALARMS: usize = 4;

/// What the polynomials say of a stretch of a step.
pub struct Forecast {
    /// The first root that they show.
    pub root: Option<Bracket>,
    /// There is no other before it.
    pub is_complete: bool,
}

impl Watcher {
    /// The corridors of the affine switches, if a step within those is sure to hold nothing of interest. There
    /// are none if no condition is scanned.
    #[inline]
    pub fn corridors(&mut self) -> Option<&mut [Corridor]> {
        if !self.scans() {
            return Some(&mut []);
        }
        let mut corridors = core::mem::take(&mut self.corridors);
        let are_enough = self.write_corridors(&mut corridors);
        self.corridors = corridors;
        are_enough.then_some(&mut self.corridors)
    }

    /// Writes the corridor of each switch, and tells whether those cover all that is scanned. An argument that
    /// starts on its limit is looked at more closely.
    #[inline]
    pub fn write_corridors(&self, corridors: &mut [Corridor]) -> bool {
        corridors.fill(Corridor::OPEN);
        self.branches.is_empty()
            && self.scanned.iter().all(|&i| {
                let condition = &self.conditions[i];
                let Some(corridor) = corridors.get_mut(i) else { return false };
                [corridor.low, corridor.high] = condition.admitted();
                condition.is_tight() && !condition.time_only
            })
    }

    /// The longest step from `t` in which samples cannot alias with the crossings of any scanned condition.
    pub fn longest_sampled(&self, t: f64) -> f64 {
        let each = self.scanned.iter().map(|&i| self.conditions[i].longest_sampled(t));
        each.fold(f64::INFINITY, f64::min)
    }

    /// Takes in what the arguments did in these corridors.
    #[inline]
    pub fn observe(&mut self, corridors: &[Corridor]) {
        for &i in &self.scanned {
            if let Some(corridor) = corridors.get(i) {
                self.conditions[i].observe(corridor.least);
                self.conditions[i].observe(corridor.greatest);
            }
        }
    }

    /// The same for those that [`Self::corridors`] has lent.
    #[inline]
    pub fn observe_corridors(&mut self) {
        let corridors = core::mem::take(&mut self.corridors);
        self.observe(&corridors);
        self.corridors = corridors;
    }

    /// Whether the corridors show that nothing happens in a step, which is so for most steps.
    #[inline]
    pub(super) fn is_uneventful(
        &mut self,
        run: &mut Run<'_>,
        piece: Piece<'_>,
        t_new: f64,
        y: &[f64],
    ) -> bool {
        let Some(corridors) = self.corridors() else { return false };
        let stays =
            run.engine.hybrid().stays_within(&piece.chord(t_new, y), piece.coefficients, corridors);
        if stays {
            self.observe_corridors();
        }
        stays
    }

    /// Looks for the first root from `from` to the end of the step.
    pub(super) fn forecast(&mut self, path: &mut Path<'_, '_>, from: f64) -> Forecast {
        self.polynomials.clear();
        if self.branches.surfaces.is_empty() && self.switches > 0 {
            path.run.argument_series(path.piece.h, &mut self.polynomials);
            let (step, states) =
                (path.piece.chord(path.t_new, path.y_new), path.piece.coefficients);
            path.run.engine.hybrid().affine_arguments(&step, states, &mut self.polynomials);
        }
        if self.polynomials.is_empty() || self.polynomials.len() > (MAX_DEGREE + 1) * self.switches
        {
            return Forecast { root: None, is_complete: false };
        }
        self.samples.clear();
        let end = self.sample(path, path.t_new);
        let mut start = (from - path.piece.t) / path.piece.h;
        for _ in 0..FALSE_ALARMS {
            let (exit, is_complete) = self.first_exit(start, end);
            let Some(exit) = exit else {
                return Forecast { root: None, is_complete: is_complete && !self.has_changed(end) };
            };
            if let Some(root) = self.confirm(path, from, exit) {
                return Forecast { root: Some(root), is_complete };
            }
            start = exit + WIDEST / WIDENING;
        }
        Forecast { root: None, is_complete: false }
    }

    /// The first fraction of the step after `start` at which some polynomial leaves the arguments that its
    /// condition admits, and whether each condition has one. `end` is the row of samples at the end of the step.
    fn first_exit(&mut self, start: f64, end: usize) -> (Option<f64>, bool) {
        let (mut exit, mut is_complete) = (None, true);
        let degree = self.polynomials.len() / self.switches - 1;
        for (column, &i) in self.scanned.iter().enumerate() {
            let condition = &mut self.conditions[i];
            if i >= self.switches || condition.time_only {
                is_complete = false;
                continue;
            }
            let polynomial = Polynomial::new(degree, self.switches, &self.polynomials[i..]);
            let sums @ PartialSums { least, greatest, .. } = polynomial.partial_sums();
            if !agrees(Plain, &sums, self.samples[end + 1 + column]) {
                is_complete = false;
            } else if condition.margin(least) <= 0.0 || condition.margin(greatest) <= 0.0 {
                let until = exit.unwrap_or(1.0);
                exit = polynomial.first_exit(condition.admitted(), [start, until]).or(exit);
                // A whole excursion can lie between the ends of the step.
                condition.observe(polynomial.at(f64::midpoint(start, exit.unwrap_or(1.0))));
            }
        }
        (exit, is_complete)
    }

    /// The root near the fraction `exit` of the step, and after `from`, if the arguments have one there.
    fn confirm(&mut self, path: &mut Path<'_, '_>, from: f64, exit: f64) -> Option<Bracket> {
        let (h, t_new) = (path.piece.h, path.t_new);
        let t = path.piece.t + exit * h;
        let in_step = |t: f64| t.clamp(from.min(t_new), from.max(t_new));
        let mut distance = f64::EPSILON * t.abs().max((exit * h).abs()).max(f64::EPSILON * h.abs());
        let mut rows = [None; 2];
        let centre = self.sample(path, in_step(t));
        let is_beyond = self.has_changed(centre);
        rows[usize::from(is_beyond)] = Some(centre);
        while distance <= WIDEST * h.abs() {
            let offset = distance.copysign(if is_beyond { -h } else { h });
            let row = self.sample(path, in_step(t + offset));
            rows[usize::from(self.has_changed(row))] = Some(row);
            if let [Some(inside), Some(outside)] = rows {
                return Some(self.narrow(path, inside, outside));
            }
            distance *= WIDENING;
        }
        None
    }
}
