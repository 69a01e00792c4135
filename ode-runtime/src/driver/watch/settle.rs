//! What a change of mode sets off: other modes, events, and what those set off in turn.

use super::clock::Ahead;
use super::{Cause, Run, Watcher};
use crate::driver::consistent::make_consistent;
use crate::driver::record::{Event, EventSource};
use crate::error::{Error, ErrorKind};
use crate::model::SwitchKind;
use alloc::vec;
use alloc::vec::Vec;

/// The most rounds of events that trigger events at one instant.
const ROUNDS: usize = 100;
/// This many crossings of one signal in a row, a negligible time apart, end the solve. Negligible is
/// that fraction of the step, or that many roundings of the time.
const BURST: usize = 32;
const BURST_STEPS: f64 = 1e-7;
const BURST_ROUNDINGS: f64 = 100.0;

/// What settling changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    /// The equations took another branch.
    pub switched: bool,
    /// An event assigned to the state.
    pub jumped: bool,
    /// An event asked to stop.
    pub stopped: bool,
}

/// Refuses a state that is not finite, or negative where that is ruled out.
pub fn check_values(run: &mut Run<'_>, t: f64, y: &[f64]) -> Result<(), Error> {
    let negative = run.engine.hybrid().floors().iter().map(|floor| floor.0).find(|&i| y[i] < 0.0);
    match y.iter().position(|value| !value.is_finite()).or(negative) {
        Some(i) => {
            let name = run.state_name(i);
            Err(run.failure(t, ErrorKind::InvalidValue { name, value: y[i] }))
        }
        None => Ok(()),
    }
}

impl Watcher {
    /// Finds the modes and the algebraic states at the start. No condition fires.
    pub fn begin(&mut self, run: &mut Run<'_>, t: f64, y: &mut [f64]) -> Result<(), Error> {
        self.publish(run);
        self.classify(run, self.clock, y, |signal| signal.time_only);
        self.classify(run, t, y, |signal| !signal.time_only);
        self.reconcile(run, t, y)?;
        self.newly_true(run);
        Ok(())
    }

    /// Changes the modes that differ at `t`, and fires what that and the listed times call for. `h`
    /// is the step that led here.
    pub fn settle(
        &mut self,
        run: &mut Run<'_>,
        t: f64,
        y: &mut [f64],
        h: f64,
    ) -> Result<Outcome, Error> {
        let (at, rings) = match self.ahead {
            Ahead::Alarm { t: alarm, after } if alarm == t => (after, true),
            _ => (t, false),
        };
        if rings {
            (self.clock, self.ahead) = (at, Ahead::Unknown);
        }
        let watched = move |signal: &super::Signal| rings || !signal.timed;
        let before = self.modes.clone();
        self.evaluate(run, at, y);
        let crossed = |i: &usize| self.signals[*i].differs(before[*i], self.arguments[*i]);
        let roots: Vec<_> =
            (0..before.len()).filter(|&i| watched(&self.signals[i])).filter(crossed).collect();
        self.count_crossings(run, &roots, t, h)?;
        self.classify(run, at, y, watched);

        let mut firing = self.due(run, t, &roots, &before);
        let mut outcome = Outcome { switched: self.switched(&before), ..Outcome::default() };
        let assigns = firing.iter().any(|&i| self.handlers[i].assigns);
        if assigns || outcome.switched {
            self.anchor(run, &roots, &before, t, y);
        }
        let approach =
            if assigns { self.approach(run, &roots, &before, (t, h), y)? } else { Vec::new() };
        let mut left = false;
        for round in 0.. {
            if !left && (outcome.switched || firing.iter().any(|&i| self.handlers[i].assigns)) {
                run.engine.leave(&roots, &before[..self.switches], t, y)?;
                left = true;
            }
            if round == 0 && outcome.switched {
                self.reconcile(run, t, y)?;
            } else if firing.is_empty() && round > 0 {
                break;
            } else if round == ROUNDS {
                let condition = self.handlers[firing[0]].label.clone();
                return Err(run.failure(t, ErrorKind::Accumulation { condition }));
            }
            for handler in firing {
                self.fire(run, handler, t, y, &mut outcome)?;
            }
            firing = self.newly_true(run);
        }
        self.rearm(run, &approach, (t, h), y);
        if left {
            run.engine.enter(t, y)?;
        }
        Ok(outcome)
    }

    /// The events that the crossings of `roots` and the time itself set off, in order.
    fn due(&mut self, run: &mut Run<'_>, t: f64, roots: &[usize], before: &[f64]) -> Vec<usize> {
        // An argument that has changed sign was zero for an instant.
        let after = self.modes.clone();
        for &i in roots {
            if self.signals[i].kind == SwitchKind::Crossing && before[i] * after[i] < 0.0 {
                self.modes[i] = 0.0;
            }
        }
        self.publish(run);
        let mut firing = self.newly_true(run);
        self.modes = after;
        self.publish(run);
        for (i, handler) in self.handlers.iter_mut().enumerate() {
            if let Cause::Times(times) = &mut handler.cause {
                while times.pop_if(|time| *time == t).is_some() {
                    firing.push(i);
                }
            }
        }
        firing.sort_unstable();
        firing
    }

    fn fire(
        &mut self,
        run: &mut Run<'_>,
        index: usize,
        t: f64,
        y: &mut [f64],
        outcome: &mut Outcome,
    ) -> Result<(), Error> {
        let (before, source) = (y.to_vec(), self.handlers[index].source);
        if self.handlers[index].assigns {
            let acted = match source {
                EventSource::When(when) => {
                    run.engine.act(when, t, y);
                    Ok(())
                }
                EventSource::On(reaction) => run.hooks.act(reaction, t, y),
            };
            acted
                .and_then(|()| check_values(run, t, y))
                .and_then(|()| self.reconcile(run, t, y))
                .inspect_err(|_| y.copy_from_slice(&before))?;
        }
        let handler = &self.handlers[index];
        outcome.jumped |= handler.assigns;
        outcome.stopped |= handler.stops;
        if let Some(record) = &mut run.record {
            let label = handler.label.clone();
            record.events.push(Event { t, source, label, before, after: y.to_vec() });
        }
        Ok(())
    }

    /// Brings the modes on states and the algebraic states into agreement with a new state.
    fn reconcile(&mut self, run: &mut Run<'_>, t: f64, y: &mut [f64]) -> Result<(), Error> {
        let on_states = |signal: &super::Signal| !signal.time_only;
        self.classify(run, t, y, on_states);
        let mut flipped = 0;
        for _ in 0..ROUNDS {
            let before = self.modes.clone();
            make_consistent(run, t, y)?;
            self.classify(run, t, y, on_states);
            match self.first_switched(&before) {
                Some(signal) => flipped = signal,
                None => return Ok(()),
            }
        }
        let condition = self.signals[flipped].text.clone();
        Err(run.failure(t, ErrorKind::Chattering { condition }))
    }

    /// Sets the chosen modes from their arguments, in passes, since an argument may read earlier ones.
    fn classify(
        &mut self,
        run: &mut Run<'_>,
        t: f64,
        y: &[f64],
        chosen: impl Fn(&super::Signal) -> bool,
    ) {
        for _ in 0..=self.signals.len() {
            self.evaluate(run, t, y);
            let mut settled = true;
            for ((signal, mode), &g) in
                self.signals.iter_mut().zip(&mut self.modes).zip(&self.arguments)
            {
                if chosen(signal) && signal.differs(*mode, g) {
                    (*mode, signal.slack, settled) = (signal.kind().mode(g), None, false);
                    if signal.time_only {
                        self.ahead = Ahead::Unknown;
                    }
                }
            }
            if settled {
                break;
            }
            self.publish(run);
        }
    }

    fn first_switched(&self, before: &[f64]) -> Option<usize> {
        let differs = |i: usize| before[i].to_bits() != self.modes[i].to_bits();
        (0..self.switches).find(|&i| self.signals[i].in_equations && differs(i))
    }

    fn switched(&self, before: &[f64]) -> bool {
        self.first_switched(before).is_some()
    }

    /// The events whose conditions have become true since the last call.
    pub(super) fn newly_true(&mut self, run: &mut Run<'_>) -> Vec<usize> {
        let mut whens = vec![false; run.engine.hybrid().shape().whens];
        run.engine.hybrid().conditions(&mut whens);
        let mut firing = Vec::new();
        for (i, handler) in self.handlers.iter_mut().enumerate() {
            let holds = match handler.cause {
                Cause::When => whens[i],
                Cause::Signal(signal, mode) => self.modes[signal] == mode,
                Cause::Times(_) => false,
            };
            if !core::mem::replace(&mut handler.holds, holds) && holds {
                firing.push(i);
            }
        }
        firing
    }

    /// Ends the solve if a signal crosses again and again while time stands still.
    fn count_crossings(
        &mut self,
        run: &mut Run<'_>,
        roots: &[usize],
        t: f64,
        h: f64,
    ) -> Result<(), Error> {
        let window = (BURST_STEPS * h.abs()).max(BURST_ROUNDINGS * f64::EPSILON * t.abs());
        for &i in roots {
            let signal = &mut self.signals[i];
            signal.gap = (t - core::mem::replace(&mut signal.crossed_at, t)).abs();
            let quick = signal.gap <= window;
            // Where one branch pushes back far harder than the other, only every second gap is short.
            let lopsided = signal.in_equations && signal.kind != SwitchKind::Crossing;
            let forgiven = core::mem::replace(&mut signal.was_quick, quick) && lopsided;
            signal.burst = if quick || forgiven { signal.burst + 1 } else { 0 };
            signal.stuck = if signal.slack.is_some_and(|slack| !slack.returned) {
                signal.stuck + 1
            } else {
                0
            };
            if signal.burst.max(signal.stuck) >= BURST {
                return Err(self.standstill(run, i, t));
            }
        }
        Ok(())
    }

    #[cold]
    pub(super) fn standstill(&self, run: &mut Run<'_>, signal: usize, t: f64) -> Error {
        let condition = self.signals[signal].text.clone();
        let kind = if self.signals[signal].in_equations {
            ErrorKind::Chattering { condition }
        } else {
            ErrorKind::Accumulation { condition }
        };
        run.failure(t, kind)
    }
}
