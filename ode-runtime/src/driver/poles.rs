//! Keeping the solution from passing a zero of a denominator.
//!
//! Error estimates assume smooth equations. A step whose stages straddle a pole can have a small one
//! by chance, and end on the far side, or be thrown back up the near one.

use super::{Run, Vectors, along_tangent};
use crate::error::{Error, ErrorKind};
use crate::evaluation::{Ends, Symptom};
use crate::number::all_finite;

/// The distances from the zero, in steps, at which the equations are compared, and how much larger
/// they must be at the nearer for the zero to count as a pole.
const NEAR: f64 = 1e-7;
const FAR: f64 = 1e-3;
const UNBOUNDED: f64 = 30.0;
/// The distances at which a pole is tried for whether it repels. A weak one, such as that of
/// `x/(k + x)` with a small `k`, shows only at the nearest.
const BARRIER: [f64; 4] = [NEAR, 1e-9, 1e-11, 1e-13];
/// How many steps long the tangent is. A solution speeds up towards a pole, and gets there in a half
/// or a third of the time that its tangent takes.
pub const TANGENT_REACH: f64 = 4.0;
/// Rejections for one pole after which the solution is taken to end there.
const REJECTIONS: usize = 40;

/// What a pole does to a solution that comes near.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Effect {
    /// The solution may reach it, and ends if it does.
    Ends,
    /// It drives the solution away, so only a step that is too long gets there.
    Repels,
}

/// A pole that the solution is closing in on.
#[derive(Clone, Copy, Debug)]
struct Approach {
    pole: usize,
    /// The step that first met it. The test needs room around the zero, so what it found then stands
    /// for all shorter steps.
    step: f64,
    effect: Effect,
    rejections: usize,
}

/// Checks each step of a model that has denominators.
#[derive(Clone, Copy, Debug, Default)]
pub struct PoleGuard(Option<Approach>);

impl PoleGuard {
    /// Whether the step from `t` to `t_new` met a pole and must be shortened. An error if it cannot be.
    pub fn rejects(
        &mut self,
        run: &mut Run<'_>,
        vectors: &mut Vectors<'_>,
        (t, t_new): (f64, f64),
        last_chance: bool,
    ) -> Result<bool, Error> {
        let (h, mut first) = ((t_new - t).abs(), 0);
        self.0 = self.0.filter(|approach| h < approach.step);
        while let Some((pole, symptom)) =
            run.engine.hybrid().suspect_pole(first, [(t, vectors.y), (t_new, vectors.y_new)])
        {
            first = pole + 1;
            // A steep fall is no proof, and with an implicit method may be right.
            if last_chance && symptom == Symptom::Plunged {
                continue;
            }
            let crossed = symptom == Symptom::Crossed;
            let known = self.0.filter(|approach| approach.pole == pole && crossed);
            let found = known.or_else(|| {
                let effect = confirm(run, vectors, (pole, crossed), t, t_new)?;
                Some(Approach { pole, step: h, effect, rejections: 0 })
            });
            if let Some(approach) = found {
                if last_chance
                    || approach.effect == Effect::Ends && approach.rejections >= REJECTIONS
                {
                    let denominator = run.engine.hybrid().pole_text(pole);
                    return Err(run.failure(t, ErrorKind::Singularity { denominator }));
                }
                if crossed {
                    self.0 = Some(Approach { rejections: approach.rejections + 1, ..approach });
                }
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Looks for the pole along the step's chord, or along its tangent if the step did not cross.
#[cold]
fn confirm(
    run: &mut Run<'_>,
    vectors: &mut Vectors<'_>,
    (pole, crossed): (usize, bool),
    t: f64,
    t_new: f64,
) -> Option<Effect> {
    let (y, mut end) = (&*vectors.y, vectors.y_new.to_vec());
    if !crossed {
        let (p, slope) = (run.engine.problem(), &mut *vectors.spare[0]);
        p.rhs(t, y, slope);
        end.copy_from_slice(y);
        along_tangent(&mut end, TANGENT_REACH * (t_new - t), slope, p.mass());
    }
    // A tangent that overshoots a repelling pole says nothing against a step that did not.
    examine(run, pole, [(t, y), (t_new, &end)], &mut vectors.spare)
        .filter(|&effect| crossed || effect == Effect::Ends)
}

/// The effect of a zero of the denominator between `ends`, if the equations grow without bound there.
/// They do not at a removable singularity such as that of `sin(x)/x`.
fn examine(
    run: &mut Run<'_>,
    pole: usize,
    ends: Ends<'_>,
    [point, slope]: &mut [&mut [f64]; 2],
) -> Option<Effect> {
    let [(t, y), (t_new, y_new)] = ends;
    let place = |s: f64, point: &mut [f64]| {
        (0..y.len()).for_each(|i| point[i] = y[i] + s * (y_new[i] - y[i]));
        t + s * (t_new - t)
    };
    let start = run.engine.hybrid().denominator(pole, t, y);
    let mut beyond =
        |s: f64| run.engine.hybrid().denominator(pole, place(s, point), point) / start < 0.0;
    if !beyond(1.0) {
        return None;
    }
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..50 {
        let middle = 0.5 * (low + high);
        *if beyond(middle) { &mut high } else { &mut low } = middle;
    }
    let side = if low < 0.5 { 1.0 } else { -1.0 };
    run.engine.problem().rhs(place(low + side * FAR, point), point, slope);
    let far = slope.to_vec();
    for distance in BARRIER {
        let (p, time) = (run.engine.problem(), place(low - distance, point));
        p.rhs(time, point, slope);
        let steep = slope.iter().zip(&far).any(|(near, far)| near.abs() > UNBOUNDED * far.abs());
        if !steep || !all_finite(slope) {
            continue;
        }
        let (here, dt) =
            (run.engine.hybrid().denominator(pole, time, point), distance * (t_new - t));
        along_tangent(point, dt, slope, run.engine.problem().mass());
        if here / start > 0.0
            && run.engine.hybrid().denominator(pole, time + dt, point) / here > 2.0
        {
            return Some(Effect::Repels);
        }
    }
    run.engine.problem().rhs(place(low + side * NEAR, point), point, slope);
    let unbounded = (0..y.len()).any(|i| {
        let tolerance = run.control.tolerance(i, y[i]);
        slope[i].abs() > UNBOUNDED * far[i].abs() && (slope[i] * (t_new - t)).abs() > tolerance
    });
    unbounded.then_some(Effect::Ends)
}
