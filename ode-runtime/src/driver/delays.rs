//! Steps of delay equations.
//!
//! A step that is longer than a lag reads its own interior. It first reads the extrapolation of the step before, and
//! is then taken again with its own interpolant until that no longer changes (A. Bellen and M. Zennaro, Numerical
//! Methods for Delay Differential Equations, 2003, §3.3). No method needs to know of this.

use super::Run;
use super::dense::Piece;
use super::guards::Objection;
use crate::error::{Error, unsupported};
use crate::step::stepper::Cause;

/// The iteration ends once the interpolant changes by less than this many tolerances.
const CONVERGED: f64 = 0.5;
/// The most passes over one step, with error control and at a fixed step. A shorter step converges faster.
const PASSES: usize = 8;
const FIXED_PASSES: usize = 50;

/// At the start, the algebraic states and their past agree once they change by less than this many tolerances. They
/// have this many rounds to get there.
pub const SETTLED: f64 = 1e-3;
pub const START_ROUNDS: usize = 1000;

/// Lets the past go on from a state that is new. Tells whether a lag could turn negative.
pub fn resume(run: &mut Run<'_>, t: f64, y: &[f64], direction: f64) -> Result<bool, Error> {
    if direction < 0.0 {
        let remedy = "the past determines the future but not the reverse, so let the span rise";
        return Err(unsupported("a span that runs backwards", "a delay", remedy));
    }
    let model = run.engine.hybrid();
    let (lags, states) = (model.lag_bounds(), model.shape().states);
    if model.past().is_some_and(|past| !past.resume(t, y, states, lags.high.max(0.0))) {
        let remedy = "the solution is kept only as far back as the lags reached, so make a lag that \
                      grows a discrete variable";
        return Err(
            run.failure(t, unsupported("update_model", "a longer lag", remedy).kind().clone())
        );
    }
    Ok(lags.low < 0.0)
}

/// The passes over one step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Overlap {
    passes: usize,
    last_change: f64,
}

impl Overlap {
    /// Whether the step with this interpolant has to be taken again, since it has read a poor prediction of itself.
    pub fn repeats(
        &mut self,
        run: &mut Run<'_>,
        piece: Piece<'_>,
        point: &mut [f64],
    ) -> Result<bool, Objection> {
        let (control, earlier) = (run.control, core::mem::take(self));
        let Some(past) = run.engine.hybrid().past() else { return Ok(false) };
        let Some(latest) = past.take_overrun() else { return Ok(false) };
        let mut change: f64 = 0.0;
        for share in [0.5, 1.0] {
            let time = piece.t + share * (latest - piece.t).min(piece.h);
            piece.at(time, point);
            for (i, &value) in point.iter().enumerate() {
                change = change
                    .max((value - past.predicted(i, time)).abs() / control.tolerance(i, value));
            }
        }
        past.predict(piece.t, piece.h, piece.coefficients);
        if change <= CONVERGED {
            return Ok(false);
        }
        let diverges = !control.fixed && earlier.passes > 1 && change >= earlier.last_change;
        if diverges || earlier.passes == if control.fixed { FIXED_PASSES } else { PASSES } {
            return Err(Objection { cause: Cause::Functional, ..Objection::shorter(0.5) });
        }
        *self = Self { passes: earlier.passes + 1, last_change: change };
        Ok(true)
    }
}
