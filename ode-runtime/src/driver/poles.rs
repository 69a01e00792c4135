//! Keeping the solution from passing a zero of a denominator.
//!
//! When the tests of [`acceptance`](crate::step::acceptance) say that a step may have met one, the zero
//! is found along the step's chord or its tangent, and the equations are compared near it and further
//! away. They stay bounded at a removable singularity such as that of `sin(x)/x`, and the step stands.

use super::{Run, along_tangent};
use crate::error::{Error, ErrorKind};
use crate::model::Denominator;
use crate::number::{Plain, all_finite};
use crate::step::acceptance::{Chord, Line, TANGENT_REACH, dot, meets_zero, size};
use alloc::vec;
use alloc::vec::Vec;

/// The distances from the zero at which the equations are compared, as fractions of the line. At the
/// nearer, a quotient that tends to a limit is not yet lost in rounding.
const NEAR: f64 = 1e-7;
const FAR: f64 = 1e-3;
/// How much larger the equations must be at the nearer for the zero to be a pole. They are this much
/// larger if they grow like the distance to the power -0.37.
const UNBOUNDED: f64 = 30.0;
/// The distances at which a pole is tried for whether it repels. A weak one, such as that of
/// `x/(k + x)` with a small `k`, shows only at the nearest.
const BARRIER: [f64; 4] = [NEAR, 1e-9, 1e-11, 1e-13];
/// Halvings of the step at one pole, after which the solution is taken to end there.
const REJECTIONS: usize = 40;
/// A state within this many `atol`s of zero may be nothing but the method's error.
const NOISE: f64 = 16.0;
/// The factor by which such states are enlarged, twice over, to see how the equations depend on them.
const ENLARGED: f64 = 32.0;

/// What a pole does to a solution that comes near.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Effect {
    /// The solution may reach it, and ends if it does.
    Ends,
    /// Only a step that is too long gets there: the pole drives the solution away, or is a narrow peak.
    Repels,
}

/// One cell of one denominator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Site {
    of: Denominator,
    cell: usize,
}

/// A pole that the solution is closing in on.
#[derive(Clone, Copy, Debug)]
struct Encounter {
    site: Site,
    /// The step that met it. The test needs room around the zero, so what it found then stands for all
    /// shorter steps.
    step: f64,
    effect: Effect,
    rejections: usize,
}

/// Checks each step of a model that has denominators.
#[derive(Clone, Copy, Debug, Default)]
pub struct PoleGuard {
    encounter: Option<Encounter>,
    /// The next step starts where the last one started or ended.
    follows: bool,
}

impl PoleGuard {
    pub fn restart(&mut self) {
        self.follows = false;
    }

    /// Whether the denominators are known at the start of the next step.
    pub fn is_tracking(&self) -> bool {
        self.follows
    }

    /// Whether the step met a pole and must be shortened. An error if it cannot be.
    #[inline]
    pub fn rejects(
        &mut self,
        run: &mut Run<'_>,
        step: &Chord<'_, f64>,
        last_chance: bool,
    ) -> Result<bool, Error> {
        let follows = core::mem::replace(&mut self.follows, true);
        let furthest = Line::furthest(run.engine.is_on_series());
        if run.engine.hybrid().suspects_pole(step, follows, furthest) {
            self.examine(run, step, furthest, last_chance)
        } else {
            Ok(false)
        }
    }

    #[cold]
    fn examine(
        &mut self,
        run: &mut Run<'_>,
        step: &Chord<'_, f64>,
        furthest: Line,
        last_chance: bool,
    ) -> Result<bool, Error> {
        let n = run.engine.hybrid().shape().states;
        let step = Chord { y: &step.y[..n], y_new: &step.y_new[..n], ..*step };
        let ahead = (furthest == Line::Tangent).then(|| {
            let (mut ahead, slope) = (step.y.to_vec(), slope_at(run, step.t, step.y));
            along_tangent(&mut ahead, TANGENT_REACH * step.h, &slope, run.engine.hybrid().mass());
            ahead
        });
        let chord = Segment::new(run, Line::Chord, step);
        let tangent =
            ahead.as_ref().map(|y_new| Segment::new(run, Line::Tangent, Chord { y_new, ..step }));
        self.encounter.take_if(|encounter| step.h.abs() > encounter.step);

        for line in [&chord].into_iter().chain(&tangent) {
            let is_chord = line.kind == Line::Chord;
            for site in line.suspects(run) {
                let has_grown = site.size(&chord.values[2]) > site.size(&chord.values[0]);
                // A steep fall is no proof, and with an implicit method may be right.
                if !is_chord && last_chance && !has_grown || is_noise(run, &step, site) {
                    continue;
                }
                let known = self.encounter.filter(|encounter| encounter.site == site);
                let effect = match known {
                    Some(encounter) if line.reverses(site) && is_chord => Some(encounter.effect),
                    _ => line.effect(run, site),
                };
                // A tangent that overshoots a repelling pole says nothing against a step that did not.
                let Some(effect) = effect.filter(|&effect| is_chord || effect == Effect::Ends)
                else {
                    continue;
                };
                let rejections = known.map_or(0, |known| known.rejections) + usize::from(is_chord);
                if last_chance || effect == Effect::Ends && rejections > REJECTIONS {
                    let kind = match site.of.is_determinant {
                        true => ErrorKind::SingularMatrix { unknowns: site.of.text },
                        false => ErrorKind::Singularity { denominator: site.of.text },
                    };
                    return Err(run.failure(step.t, kind));
                }
                let longest = known.map_or(step.h.abs(), |known| known.step);
                self.encounter = Some(Encounter { site, step: longest, effect, rejections });
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Site {
    fn size(self, values: &[f64]) -> f64 {
        size(Plain, self.of, self.cell, values)
    }

    fn dot(self, x: &[f64], y: &[f64]) -> f64 {
        dot(Plain, self.of, self.cell, x, y)
    }
}

fn slope_at(run: &mut Run<'_>, t: f64, y: &[f64]) -> Vec<f64> {
    let mut slope = vec![0.0; y.len()];
    run.engine.hybrid().rhs(t, y, &mut slope);
    slope
}

fn denominators_at(run: &mut Run<'_>, t: f64, y: &[f64]) -> Vec<f64> {
    let model = run.engine.hybrid();
    let mut values = vec![0.0; model.shape().denominators];
    model.denominator_values(t, y, &mut values);
    values
}

/// Whether a denominator is made of states that have died away, and the equations die away with them, as
/// in `x*y/(x + y)`. The signs of such states are noise, and so is a zero of their sum.
fn is_noise(run: &mut Run<'_>, step: &Chord<'_, f64>, site: Site) -> bool {
    let atol = run.control.atol;
    let is_small = |i: usize| step.y[i].abs() <= NOISE * atol[i];
    let [plain, larger, largest] = [1.0, ENLARGED, ENLARGED * ENLARGED].map(|factor| {
        Vec::from_iter(
            (0..step.y.len()).map(|i| step.y[i] * if is_small(i) { factor } else { 1.0 }),
        )
    });
    let [small, large] = [&plain, &largest].map(|y| site.size(&denominators_at(run, step.t, y)));
    if large < 0.25 * ENLARGED * ENLARGED * small {
        return false;
    }
    let [first, second, third] = [&plain, &larger, &largest].map(|y| slope_at(run, step.t, y));
    (0..first.len()).all(|i| (third[i] - second[i]).abs() >= (second[i] - first[i]).abs())
}

/// A straight line in time and state, with the denominators at its start, its middle and its end.
struct Segment<'l> {
    kind: Line,
    ends: Chord<'l, f64>,
    values: [Vec<f64>; 3],
}

impl<'l> Segment<'l> {
    fn new(run: &mut Run<'_>, kind: Line, ends: Chord<'l, f64>) -> Self {
        let mut line = Self { kind, ends, values: Default::default() };
        line.values = [0.0, 0.5, 1.0].map(|s| line.denominators(run, s));
        line
    }

    /// The time and the state at the fraction `s` of the line.
    fn point(&self, s: f64) -> (f64, Vec<f64>) {
        let Chord { t, t_new, y, y_new, .. } = self.ends;
        (t + s * (t_new - t), y.iter().zip(y_new).map(|(y, y_new)| y + s * (y_new - y)).collect())
    }

    fn denominators(&self, run: &mut Run<'_>, s: f64) -> Vec<f64> {
        let (t, y) = self.point(s);
        denominators_at(run, t, &y)
    }

    fn slope(&self, run: &mut Run<'_>, s: f64) -> Vec<f64> {
        let (t, y) = self.point(s);
        slope_at(run, t, &y)
    }

    fn reverses(&self, site: Site) -> bool {
        self.values[1..].iter().any(|later| site.dot(&self.values[0], later) < 0.0)
    }

    /// For each denominator that may meet zero, the cell that starts nearest to it. Looking at every
    /// cell of a large array would take quadratic time.
    fn suspects(&self, run: &mut Run<'_>) -> Vec<Site> {
        let values = self.values.each_ref().map(Vec::as_slice);
        let nearness = |site: &Site| site.size(values[0]) / site.size(values[2]);
        let nearest = |of: Denominator| {
            let cells =
                (0..of.cells).filter(|&cell| meets_zero(Plain, of, cell, self.kind, values));
            cells.map(|cell| Site { of, cell }).min_by(|x, y| nearness(x).total_cmp(&nearness(y)))
        };
        run.engine.hybrid().denominators().into_iter().filter_map(nearest).collect()
    }

    /// The fraction of the line just before the denominator reverses, or at which it is least.
    fn closest(&self, run: &mut Run<'_>, site: Site) -> f64 {
        let start = &self.values[0];
        let mut high = if site.dot(start, &self.values[1]) < 0.0 { 0.5 } else { 1.0 };
        let mut low = 0.0;
        let reverses = self.reverses(site);
        for _ in 0..f64::MANTISSA_DIGITS {
            let (middle, nudge) = (0.5 * (low + high), FAR * (high - low));
            let there = self.denominators(run, middle);
            let is_beyond = match reverses {
                true => site.dot(start, &there) < 0.0,
                false => site.size(&self.denominators(run, middle - nudge)) < site.size(&there),
            };
            if is_beyond { high = middle } else { low = middle }
        }
        low
    }

    /// What the zero of a denominator on this line does, if the equations grow without bound there.
    fn effect(&self, run: &mut Run<'_>, site: Site) -> Option<Effect> {
        let (zero, h) = (self.closest(run, site), self.ends.h);
        let inwards = if zero < 0.5 { 1.0 } else { -1.0 };
        let far = self.slope(run, zero + inwards * FAR);
        let is_steep =
            |near: &[f64], far: &[f64], i: usize| near[i].abs() > UNBOUNDED * far[i].abs();
        for distance in BARRIER {
            let (t, mut y) = self.point(zero - distance);
            let near = slope_at(run, t, &y);
            if all_finite(&near) && (0..y.len()).any(|i| is_steep(&near, &far, i)) {
                let here = denominators_at(run, t, &y);
                along_tangent(&mut y, distance * h, &near, run.engine.hybrid().mass());
                let soon = denominators_at(run, t + distance * (self.ends.t_new - self.ends.t), &y);
                let is_before = site.dot(&self.values[0], &here) > 0.0;
                if is_before && site.dot(&here, &soon) > 2.0 * site.dot(&here, &here) {
                    return Some(Effect::Repels);
                }
            }
        }
        let near = self.slope(run, zero + inwards * NEAR);
        let control = run.control;
        let matters = |i: usize| (near[i] * h).abs() > control.tolerance(i, self.ends.y[i]);
        if (0..near.len()).any(|i| is_steep(&near, &far, i) && matters(i)) {
            return Some(Effect::Ends);
        }
        // A line that just misses a zero, or touches one that rounding blurs, has a narrow peak.
        let may_miss = site.of.components > 1 || !self.reverses(site);
        let ends = (self.kind == Line::Chord && may_miss)
            .then(|| [0.0, 1.0].map(|s| self.slope(run, s)))?;
        let is_peak = |i: usize| ends.iter().all(|end| is_steep(&near, end, i)) && matters(i);
        (0..near.len()).any(is_peak).then_some(Effect::Repels)
    }
}
