//! Switches and events. `docs/architecture.md` states the rules, and each has its file here.
//!
//! | File | Job |
//! |---|---|
//! | `condition` | one watched function, the mode it stands in, and its history |
//! | `clock` | finds the next change of a condition on time alone, ahead of the steps |
//! | `scan` | finds the first root of the other conditions inside a step, by sampling them |
//! | `forecast` | does the same from their own polynomials, where those are known |
//! | `expansion` | gives the derivatives in time of each condition, with their errors |
//! | `roots` | tells a crossing from noise, and goes through the roots of a step |
//! | `lone` | settles a root that stands alone and is beyond doubt, at little cost |
//! | `instant` | what is known of one time at which something happens |
//! | `settle` | changes the modes and fires the events at that time |
//! | `modes` | keeps the modes in agreement with the state meanwhile |
//! | `surfaces` | groups the conditions that share a limit |
//! | `sides` | decides whether the solution crosses a limit, rests on it or slides along it |
//! | `rebound` | arms an event again when it has turned the solution back |
//! | `ties` | finds and orders the roots that coincide |
//! | `breakpoints` | keeps the discontinuities that lags carry forward |
//! | `handler` | the `when` blocks and the run-time events |

mod breakpoints;
mod clock;
mod condition;
mod expansion;
mod forecast;
mod handler;
mod instant;
mod lone;
mod modes;
mod rebound;
mod roots;
mod scan;
mod settle;
mod sides;
mod surfaces;
mod ties;

pub(super) use instant::{Arrival, Outcome};

use super::Run;
use crate::error::Error;
use crate::evaluation::Branches;
use crate::step::corridor::Corridor;
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use clock::Ahead;
use condition::{Condition, Status};
use expansion::Expansion;
use handler::Handler;
use lone::Trial;

/// Watches all conditions of one solve.
#[derive(Clone)]
pub struct Watcher {
    direction: f64,
    /// Where the present call of the driver ends.
    end: f64,
    /// The model's switches, then the functions of the run-time events.
    conditions: Vec<Condition>,
    /// How many of those are switches.
    switches: usize,
    /// The conditions that each step is searched for.
    scanned: Vec<usize>,
    /// The latest value of each condition's argument.
    arguments: Vec<f64>,
    /// Some switch in the equations follows a state, and so can be released or slide.
    has_branches: bool,
    branches: Branches,
    steps_since_projection: usize,
    /// The model's `when` blocks, then the queues of those with `after`, then the run-time events.
    handlers: Vec<Handler>,
    /// The time at which conditions on time alone are judged, if that lies ahead of the present. It is
    /// then the next number, or that of an alarm which has been settled ahead.
    clock: f64,
    ahead: Ahead,
    search: clock::Search,
    /// The blocks that wait for the time of [`Ahead::Firing`].
    waiting: Vec<usize>,
    expansion: Expansion,
    /// The rows of time and arguments that a scan has looked at.
    samples: Vec<f64>,
    /// The rows of the switches' arguments as polynomials along the step.
    polynomials: Vec<f64>,
    /// One for each switch, if their arguments are affine.
    corridors: Vec<Corridor>,
    has_lone_roots: bool,
    trial: Trial,
    /// Room for a truth of each switch, or of each `when` block.
    truths: Vec<bool>,
}

impl Watcher {
    /// A watcher if there is anything to watch. It goes on where `earlier` left off: in the listed
    /// times, in the conditions on time, and on the side of each limit.
    pub fn new(
        run: &mut Run<'_>,
        t: f64,
        direction: f64,
        mut earlier: Option<Box<Self>>,
    ) -> Result<Option<Box<Self>>, Error> {
        let (model, reactions) = (run.engine.hybrid(), run.hooks.reactions());
        let shape = model.shape();
        if shape.switches == 0 && shape.whens == 0 && reactions.is_empty() {
            return Ok(None);
        }
        let mut conditions: Vec<_> =
            model.switches().into_iter().map(Condition::of_switch).collect();
        let mut handlers: Vec<_> = model.whens().into_iter().map(Handler::of_when).collect();
        let mut passed =
            earlier.iter_mut().flat_map(|it| it.handlers.drain(..)).filter(Handler::is_added);
        let queues: Vec<_> = handlers.iter().filter_map(Handler::queue).collect();
        handlers.extend(queues.into_iter().map(|queue| passed.next().unwrap_or(queue)));
        for (number, reaction) in reactions.into_iter().enumerate() {
            let start = handler::Start { t, direction, earlier: passed.next() };
            handlers.push(Handler::of_reaction(number, reaction, start, &mut conditions)?);
        }
        drop(passed);
        // Alarms that were settled ahead of their time are still to come.
        let is_behind = |clock: &f64| (t - clock) * direction >= 0.0;
        let clock = earlier.as_ref().map(|it| it.clock).filter(is_behind);
        let clock = clock.unwrap_or(clock::just_after(t, direction));
        let mut watcher = Self {
            direction,
            end: t,
            switches: shape.switches,
            scanned: Vec::new(),
            arguments: vec![0.0; conditions.len()],
            has_branches: conditions.iter().any(|it| it.in_equations && !it.time_only),
            conditions,
            branches: Branches::default(),
            steps_since_projection: 0,
            handlers,
            clock,
            ahead: Ahead::Unknown,
            search: clock::Search::default(),
            waiting: Vec::new(),
            expansion: Expansion::default(),
            samples: Vec::new(),
            polynomials: Vec::new(),
            has_lone_roots: false,
            trial: Trial::default(),
            truths: Vec::new(),
            corridors: vec![
                Corridor::OPEN;
                if model.has_affine_arguments() { shape.switches } else { 0 }
            ],
        };
        if let Some(earlier) = earlier.filter(|it| it.conditions.len() == watcher.conditions.len())
        {
            let pairs = watcher.conditions.iter_mut().zip(&earlier.conditions);
            pairs.for_each(|(condition, earlier)| condition.resume(earlier));
            watcher.branches = earlier.branches;
        }
        watcher.has_lone_roots = watcher.may_have_lone_roots(run);
        Ok(Some(Box::new(watcher)))
    }

    /// Takes over the working space of a watcher that is done.
    pub fn take_memory_of(&mut self, other: Self) {
        self.expansion = other.expansion;
        self.search = other.search;
        self.samples = other.samples;
        self.polynomials = other.polynomials;
        self.trial = other.trial;
        self.truths = other.truths;
    }

    /// Whether each step must be searched for roots.
    pub fn scans(&self) -> bool {
        !self.scanned.is_empty() || !self.branches.is_empty()
    }

    /// Computes the arguments with the modes as they are held.
    fn evaluate(&mut self, run: &mut Run<'_>, t: f64, y: &[f64]) {
        let (model, user) = self.arguments.split_at_mut(self.switches);
        if !model.is_empty() {
            run.engine.hybrid().arguments(t, y, model);
        }
        if !user.is_empty() {
            run.hooks.arguments(t, y, user);
        }
    }

    /// Passes the modes and the branches to the model.
    fn publish(&mut self, run: &mut Run<'_>) {
        let model = run.engine.hybrid();
        model.modes().iter_mut().zip(&self.conditions).for_each(|(mode, it)| *mode = it.mode);
        if !self.has_branches {
            return;
        }
        let released = self.conditions.iter().enumerate();
        let released = released.filter(|(_, it)| matches!(it.status, Status::Released { .. }));
        self.branches.released.clear();
        self.branches.released.extend(released.map(|(i, it)| (i, it.kind.clone())));
        model.set_branches(&self.branches);
    }

    /// Finds the switches that have no effect with the published modes. While some are released or
    /// sliding, both of their branches are in use, so all are taken to be live.
    fn update_live(&mut self, run: &mut Run<'_>) {
        // Only a switch in the equations can lose its effect.
        if !self.conditions.iter().any(|it| it.in_equations) {
            return;
        }
        self.truths.clear();
        self.truths.resize(self.switches, true);
        if self.branches.is_empty() {
            run.engine.hybrid().live_switches(&mut self.truths);
        }
        for (condition, &live) in self.conditions.iter_mut().zip(&self.truths) {
            if core::mem::replace(&mut condition.live, live) != live && condition.timed {
                self.ahead = Ahead::Unknown;
            }
        }
    }

    /// The user's words for a condition.
    fn text(&self, condition: usize) -> String {
        self.conditions[condition].text.clone().into_owned()
    }

    fn update_scanned(&mut self) {
        let conditions = &self.conditions;
        self.scanned.clear();
        self.scanned.extend((0..conditions.len()).filter(|&i| conditions[i].is_scanned()));
    }
}
