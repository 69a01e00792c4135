//! A change so quick that the time cannot resolve it.
//!
//! Just after a start or a jump, a solution can need steps shorter than the spacing of the numbers
//! around `t`. From `t = 0` it would get them. So such an initial layer is integrated on a clock of its
//! own that starts at zero, and is then handed to the driver as a single step.

use super::guards::Guards;
use super::{Run, floors};
use crate::number::Plain;
use crate::step::acceptance::{Chord, Limits, SHORTEST};
use crate::step::stepper::{History, Step, Verdict};

/// The length of a layer, in shortest steps. After it the steps are long enough to be resolved.
pub const LENGTH: f64 = 1024.0;
/// The most attempts in a layer. They take the step through every power of ten many times over.
const ATTEMPTS: usize = 20_000;

/// Integrates from `y` at `t` to `t_new`, and writes the state there; `false` if that fails too.
#[cold]
pub fn cross(
    run: &mut Run<'_>,
    guards: &mut Guards,
    [t, t_new]: [f64; 2],
    y: &[f64],
    y_new: &mut [f64],
) -> bool {
    let (control, length) = (run.control, (t_new - t).abs());
    let direction = (t_new - t).signum();
    let limits = Limits::new(None, None, length, true);
    let (mut y, mut history) = (y.to_vec(), History::Restart);
    let (mut elapsed, mut proposed) = (0.0, length / LENGTH);
    for _ in 0..ATTEMPTS {
        let wanted = limits.wanted(Plain, elapsed, proposed);
        let end = limits.end(Plain, elapsed, wanted, length, 1.0);
        let (now, h) = (t + direction * elapsed, direction * (end - elapsed));
        let step =
            Step { t: now, h, t_new: t + direction * end, y: &y, history, control: &control };
        history = History::Retry;
        guards.restart();
        let shorter = match run.engine.attempt(&step, y_new) {
            Verdict::Abort(_) => return false,
            Verdict::Reject(next, _) | Verdict::Resize(next) => next,
            Verdict::Accept(next) => {
                match guards.check(
                    run,
                    &Chord { t: now, h, t_new: step.t_new, y: &y, y_new },
                    false,
                ) {
                    Err(_) => return false,
                    Ok(Some(objection)) => objection.factor * h.abs(),
                    Ok(None) if end == length => return true,
                    Ok(None) => {
                        let landed = floors::raise(run, y_new)
                            | run.engine.hybrid().note_resting(step.t_new, y_new);
                        y.copy_from_slice(y_new);
                        history = if landed { History::Restart } else { History::Continue };
                        (elapsed, proposed) = (end, next);
                        continue;
                    }
                }
            }
        };
        if wanted <= limits.shortest(Plain, elapsed).max(SHORTEST) {
            return false;
        }
        proposed = Limits::retry(Plain, wanted, shorter);
    }
    false
}
