//! Keeps the modes in agreement with the state during an instant.
//!
//! A condition that has just come to its limit is pinned, and takes its mode from derivatives. Every
//! other condition takes the mode that its argument has.

use super::clock::Ahead;
use super::instant::{Instant, Pinned, ROUNDS, Root};
use super::{Run, Watcher};
use crate::driver::consistent::make_consistent;
use crate::error::{Error, ErrorKind};

/// An argument that is further beyond its limit at a root than this fraction of its range has jumped.
const JUMP: f64 = 1e-8;

impl Watcher {
    /// Pins the roots on states and the switches that are sliding, at the latest arguments.
    pub(super) fn pin(&mut self, run: &mut Run<'_>, instant: &mut Instant<'_>, roots: &[Root]) {
        instant.arguments.clone_from(&self.arguments);
        let has_algebraic = run.engine.hybrid().has_dependent_states();
        let mut roots = roots.iter().peekable();
        for (i, condition) in self.conditions.iter().enumerate() {
            let root = roots.next_if(|root| root.condition == i);
            if condition.time_only {
                continue;
            }
            let (value, limit) = (self.arguments[i], condition.limit_near(self.arguments[i]));
            // An argument that jumps over its limit, as one from Rust code can, does not lie on it.
            let is_on_limit = |root: &Root| {
                (value - limit.value).abs() <= root.error.max(JUMP * condition.range())
            };
            if condition.is_sliding() || root.is_some_and(is_on_limit) {
                let side = root.map_or(0.0, |root| root.side);
                let play = root.filter(|_| has_algebraic).map_or(0.0, |root| root.error);
                let is_unconfirmed = root.is_some_and(|root| root.is_unconfirmed);
                instant.pinned.push(Pinned {
                    side,
                    play,
                    is_unconfirmed,
                    ..Pinned::at(i, limit, value)
                });
            }
        }
    }

    /// Brings the modes and the algebraic states into agreement with the state.
    pub(super) fn reconcile(
        &mut self,
        run: &mut Run<'_>,
        instant: &mut Instant<'_>,
    ) -> Result<(), Error> {
        let mut changed = self.classify(run, instant).unwrap_or(0);
        if !run.engine.hybrid().has_dependent_states() {
            return Ok(());
        }
        for _ in 0..ROUNDS {
            make_consistent(run, instant.t, instant.y)?;
            match self.classify(run, instant) {
                Some(switch) => changed = switch,
                None => return Ok(()),
            }
        }
        Err(run.failure(instant.t, ErrorKind::Chattering { condition: self.text(changed) }))
    }

    /// Gives each condition the mode of its argument, unless it is pinned. Returns a switch of the
    /// equations that has changed.
    pub(super) fn classify(
        &mut self,
        run: &mut Run<'_>,
        instant: &mut Instant<'_>,
    ) -> Option<usize> {
        let is_ahead = (self.clock - instant.t) * self.direction > 0.0;
        let mut changed = None;
        // An argument reads only earlier modes, so each pass settles at least one more.
        for _ in 0..=self.conditions.len() {
            self.update_live(run);
            let mut settled = true;
            for time_only in [true, false] {
                if self.conditions.iter().all(|condition| condition.time_only != time_only) {
                    continue;
                }
                self.evaluate(
                    run,
                    if time_only && is_ahead { self.clock } else { instant.t },
                    instant.y,
                );
                if !time_only && self.unpin_moved(instant, &mut changed) {
                    settled = false;
                }
                for (i, condition) in self.conditions.iter_mut().enumerate() {
                    let g = self.arguments[i];
                    let is_open = condition.live && condition.time_only == time_only;
                    if is_open
                        && condition.is_outside(g)
                        && instant.pin(i).is_none()
                        && !instant.is_deferred(i)
                    {
                        condition.follow(g);
                        settled = false;
                        changed = condition.in_equations.then_some(i).or(changed);
                        if condition.timed {
                            self.ahead = Ahead::Unknown;
                        }
                    }
                }
            }
            if settled {
                break;
            }
            self.publish(run);
        }
        changed
    }

    /// Lets go of the pinned conditions whose arguments have moved, and of the surfaces of those that
    /// were sliding. Tells whether there were any, and notes a switch of the equations that has `changed`.
    fn unpin_moved(&mut self, instant: &mut Instant<'_>, changed: &mut Option<usize>) -> bool {
        let mut any = false;
        for pin in instant.pinned.iter_mut().filter(|pin| !pin.has_moved) {
            let g = self.arguments[pin.condition];
            let stays = (g - pin.value).abs() <= pin.play;
            if !stays {
                let condition = &mut self.conditions[pin.condition];
                let mode = condition.mode;
                condition.follow(g);
                if condition.in_equations && condition.mode != mode {
                    *changed = Some(pin.condition);
                }
                (pin.has_moved, any) = (true, true);
            }
        }
        self.branches.surfaces.retain(|surface| self.conditions[surface.switch].is_sliding());
        any
    }

    /// Ends an instant. From here on each condition admits the argument that it has now.
    pub(super) fn close(&mut self, run: &mut Run<'_>, instant: &Instant<'_>) {
        self.update_live(run);
        self.update_scanned();
        if self.watches_states() {
            self.evaluate(run, instant.t, instant.y);
            for &i in self.scanned.iter().filter(|&&i| !instant.is_deferred(i)) {
                let condition = &mut self.conditions[i];
                if !condition.time_only && !condition.is_sliding() {
                    condition.admit(self.arguments[i]);
                    condition.observe(self.arguments[i]);
                }
            }
        }
    }
}
