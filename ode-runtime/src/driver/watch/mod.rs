//! Switches and events.
//!
//! Each condition is a *signal*: a smooth argument and the mode that it stands in. Signals of time
//! alone are found ahead (`clock`), the others in each step's polynomial (`scan`). What a change of
//! mode sets off is in `settle`.

mod clock;
mod rebound;
mod scan;
mod settle;

pub(super) use settle::{Outcome, check_values};

use super::record::EventSource;
use super::{Run, Source};
use crate::error::{Error, invalid};
use crate::model::SwitchKind;
use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use clock::Ahead;
use core::mem::take;
use rebound::Slack;

/// A condition that is watched.
struct Signal {
    kind: SwitchKind<'static>,
    /// A table's knots, which take the place of `kind`.
    knots: Option<Vec<f64>>,
    text: String,
    time_only: bool,
    /// The clock finds its changes. It gives up on an argument that it cannot bound.
    timed: bool,
    in_equations: bool,
    slack: Option<Slack>,
    /// Crossings in a row with no sign of the solution having come back between them.
    stuck: usize,
    /// An event turned the solution back at the last crossing.
    rebounded: bool,
    /// The time of the last crossing and its distance from the one before; whether that was negligible,
    /// and for how many crossings it has been.
    crossed_at: f64,
    gap: f64,
    was_quick: bool,
    burst: usize,
}

impl Signal {
    fn new(kind: SwitchKind<'_>, text: String) -> Self {
        let (kind, knots) = kind.detach();
        let (time_only, timed, in_equations) = (false, false, false);
        Self {
            kind,
            knots,
            text,
            time_only,
            timed,
            in_equations,
            slack: None,
            stuck: 0,
            rebounded: false,
            crossed_at: f64::NAN,
            gap: f64::NAN,
            was_quick: false,
            burst: 0,
        }
    }

    fn kind(&self) -> SwitchKind<'_> {
        self.knots.as_deref().map_or(self.kind, SwitchKind::Knots)
    }

    /// Whether the argument `g` calls for another mode than `held`.
    fn differs(&self, held: f64, g: f64) -> bool {
        let mode = self.kind().mode(g);
        if mode.is_nan() {
            // An undefined `==` has not crossed; an undefined `floor` must reach the equations.
            return self.kind != SwitchKind::Crossing && !held.is_nan();
        }
        mode != held && self.slack.is_none_or(|slack| !slack.excuses(mode - held, g))
    }
}

/// What makes an event fire.
enum Cause {
    /// The model's condition becomes true.
    When,
    /// A signal comes into this mode.
    Signal(usize, f64),
    /// A listed time comes. These are the times still ahead, the next one last.
    Times(Vec<f64>),
}

/// An event of the model or of the solve.
struct Handler {
    cause: Cause,
    source: EventSource,
    label: String,
    stops: bool,
    assigns: bool,
    /// Its condition held when last looked at.
    holds: bool,
}

/// Watches all conditions of one solve.
pub struct Watcher {
    direction: f64,
    /// The model's switches, then the functions of the run-time events.
    signals: Vec<Signal>,
    switches: usize,
    modes: Vec<f64>,
    arguments: Vec<f64>,
    /// The model's `when` blocks, then the run-time events.
    handlers: Vec<Handler>,
    /// The time for which the timed modes were found: the present, or the next number after it.
    clock: f64,
    ahead: Ahead,
    /// The rows of time and arguments that a scan has looked at.
    samples: Vec<f64>,
}

impl Watcher {
    /// A watcher if there is anything to watch. It goes on where `earlier` left off: in the
    /// listed times, in the conditions on time, and in any rebound.
    pub fn new(
        run: &mut Run<'_>,
        t: f64,
        direction: f64,
        mut earlier: Option<Box<Self>>,
    ) -> Result<Option<Box<Self>>, Error> {
        let (hybrid, reactions) = (run.engine.hybrid(), run.hooks.reactions());
        if hybrid.shape().switches == 0 && reactions.is_empty() {
            return Ok(None);
        }
        let mut signals = Vec::new();
        for switch in hybrid.switches() {
            let (time_only, in_equations) = (switch.time_only, switch.in_equations);
            let signal = Signal::new(switch.kind, switch.text.into());
            signals.push(Signal { time_only, timed: time_only, in_equations, ..signal });
        }
        let switches = signals.len();
        let mut handlers = Vec::new();
        for (i, when) in hybrid.whens().iter().enumerate() {
            let (cause, source, label) = (Cause::When, EventSource::When(i), when.text.into());
            handlers.push(Handler {
                cause,
                source,
                label,
                stops: when.stops,
                assigns: when.assigns,
                holds: false,
            });
        }
        let clock = match &earlier {
            Some(earlier) if (earlier.clock - t) * direction > 0.0 => earlier.clock,
            Some(_) => t,
            None => clock::just_after(t, direction),
        };
        let former = earlier.as_mut().map(|it| (take(&mut it.signals), take(&mut it.modes)));
        let mut passed = earlier.map(|it| it.handlers.into_iter().skip(handlers.len()));
        for (i, reaction) in reactions.into_iter().enumerate() {
            let (source, label) = (EventSource::On(i), format!("on #{i}"));
            let mut signal = |kind, mode| {
                signals.push(Signal::new(kind, label.clone()));
                Cause::Signal(signals.len() - 1, mode)
            };
            let cause = match (reaction.source, passed.as_mut().and_then(Iterator::next)) {
                (Source::Rising, _) => signal(SwitchKind::NonNegative, 1.0),
                (Source::Crossing, _) => signal(SwitchKind::Crossing, 0.0),
                (Source::Times(_), Some(earlier)) => earlier.cause,
                (Source::Times(times), None) => schedule(times, t, direction, reaction.stops)?,
            };
            handlers.push(Handler {
                cause,
                source,
                label,
                stops: reaction.stops,
                assigns: reaction.assigns,
                holds: false,
            });
        }
        let (mut modes, arguments) = (vec![0.0; signals.len()], vec![0.0; signals.len()]);
        let former = former.into_iter().flat_map(|(signals, modes)| signals.into_iter().zip(modes));
        for ((signal, mode), (old, old_mode)) in signals.iter_mut().zip(&mut modes).zip(former) {
            if old.slack.is_some() {
                (signal.slack, signal.rebounded, *mode) = (old.slack, old.rebounded, old_mode);
            }
        }
        let (ahead, samples) = (Ahead::Unknown, Vec::new());
        let watcher = Self {
            direction,
            signals,
            switches,
            modes,
            arguments,
            handlers,
            clock,
            ahead,
            samples,
        };
        Ok(Some(Box::new(watcher)))
    }

    /// Whether each step must be searched for roots.
    pub fn scans(&self) -> bool {
        self.signals.iter().any(|signal| !signal.timed)
    }

    /// Computes the arguments with the modes as they are held.
    fn evaluate(&mut self, run: &mut Run<'_>, t: f64, y: &[f64]) {
        let (model, user) = self.arguments.split_at_mut(self.switches);
        run.engine.hybrid().arguments(t, y, model);
        if !user.is_empty() {
            run.hooks.arguments(t, y, user);
        }
    }

    /// Passes the modes to the model.
    fn publish(&self, run: &mut Run<'_>) {
        run.engine.hybrid().modes().copy_from_slice(&self.modes[..self.switches]);
    }
}

/// The listed times from `t` on. A stop at `t` itself is left out, so that a solve can resume.
fn schedule(mut times: Vec<f64>, t: f64, direction: f64, stops: bool) -> Result<Cause, Error> {
    if let Some(&time) = times.iter().find(|time| !time.is_finite()) {
        return Err(invalid("on_times", time, "finite"));
    }
    times.retain(|&time| (time - t) * direction > 0.0 || (time == t && !stops));
    times.sort_by(|a, b| (b * direction).total_cmp(&(a * direction)));
    Ok(Cause::Times(times))
}
