//! Keeps what our `Solution` keeps: the points, the interpolants, and each event with its states.
//! Where only the end state is wanted, it keeps nothing and allocates nothing.

use super::root::{Sample, just_before};
use super::{Events, KeptStep, Output, Restart, Step, Trigger};
use crate::Task;
use crate::solvers::array;

/// Room for this many points is reserved at the start, which spares the first reallocations.
const CAPACITY: usize = 256;
/// A root is located to this fraction of the step times the relative tolerance.
const ROOT_PRECISION: f64 = 1e-2;
/// Ends a run whose events pile up.
const MAX_EVENTS: usize = 1000;

#[expect(dead_code, reason = "the states are kept because our solution keeps them")]
struct Event<const N: usize> {
    t: f64,
    before: [f64; N],
    after: [f64; N],
}

/// Whether the peer can go on from the end of its step.
#[derive(PartialEq)]
pub(super) enum Flow {
    Continue,
    /// The solution goes on from the recorder's time and state.
    Jumped,
}

pub(super) struct Recorder<'a, S, K, const N: usize> {
    /// The time reached.
    pub t: f64,
    /// The state there, after any jump.
    pub y: [f64; N],
    /// The length of the last step that was not cut short to end on a given time.
    last_step: Option<f64>,
    /// The next timed jump, or the end.
    stop: f64,
    task: Task<'a>,
    output: Output<'a>,
    times: Vec<f64>,
    states: Vec<[f64; N]>,
    steps: Vec<K>,
    events: Vec<Event<N>>,
    event_count: usize,
    system: S,
}

impl<'a, S: Events<N>, K: KeptStep<N>, const N: usize> Recorder<'a, S, K, N> {
    pub fn new(system: S, task: &Task<'a>, output: Output<'a>) -> Self {
        let keeps_points = !matches!(output, Output::End);
        let points = if keeps_points { CAPACITY } else { 0 };
        let keeps_steps = matches!(output, Output::Steps { .. });
        let mut recorder = Self {
            t: 0.0,
            y: *array(task.initial),
            last_step: None,
            stop: task.end,
            task: *task,
            output,
            times: Vec::with_capacity(points),
            states: Vec::with_capacity(points),
            steps: Vec::with_capacity(if keeps_steps { CAPACITY } else { 0 }),
            events: Vec::new(),
            event_count: 0,
            system,
        };
        if keeps_points {
            recorder.push(0.0, recorder.y);
        }
        recorder
    }

    /// Calls `advance` with the time to stop at, again after each jump, until the end.
    pub fn run(&mut self, mut advance: impl FnMut(&mut Self, f64) -> Option<()>) -> Option<()> {
        while self.t < self.task.end {
            if S::TRIGGER == Trigger::JumpAtIntervals {
                let next_jump = self.system.interval() * (self.event_count + 1) as f64;
                self.stop = self.task.end.min(next_jump);
            }
            let start = self.t;
            advance(self, self.stop)?;
            if self.t <= start || self.has_too_many_events() {
                return None;
            }
        }
        Some(())
    }

    /// The step to restart with, or `None` if the peer is to choose it.
    pub fn first_step(&self, restart: Restart) -> Option<f64> {
        let step = self.last_step.filter(|_| restart == Restart::WithTheLastStep)?;
        Some(step.min(self.stop - self.t))
    }

    /// Takes in a step that ends at `t` in the state `y`.
    #[inline]
    pub fn accept(&mut self, t: f64, y: &[f64; N], step: &mut impl Step<N, Kept = K>) -> Flow {
        let t = self.end_of_step(t);
        let mut flow = Flow::Continue;
        if let Some(root) = self.root(t, y, step) {
            let before = step.at(root);
            let after = self.system.jump(before);
            self.record(Event { t: root, before, after });
            if S::TRIGGER == Trigger::JumpAtRoot {
                self.t = root;
                self.y = after;
                flow = Flow::Jumped;
            }
        }
        if flow == Flow::Continue {
            self.arrive(t, y);
        }

        match self.output {
            Output::Steps { .. } => {
                self.steps.push(step.keep());
                self.push(self.t, self.y);
            }
            Output::Grid { spacing } => self.fill_grid(spacing, step),
            Output::End => {}
        }
        flow
    }

    /// Whether the steps must come with their interpolants.
    pub fn needs_interpolants(&self) -> bool {
        !matches!(self.output, Output::End) || S::TRIGGER != Trigger::JumpAtIntervals
    }

    /// Takes in a step where no interpolant is needed. The point that a solve starts from is ignored.
    #[inline]
    pub fn accept_without_interpolant(&mut self, t: f64, y: &[f64; N]) {
        if t > self.t {
            let t = self.end_of_step(t);
            self.arrive(t, y);
        }
    }

    /// Notes the length of a step to `t`, and gives its end. A peer's last step can miss the stop
    /// by rounding, and then counts as ending on it.
    #[inline]
    fn end_of_step(&mut self, t: f64) -> f64 {
        if t >= self.stop * (1.0 - 8.0 * f64::EPSILON) {
            return self.stop;
        }
        self.last_step = Some(t - self.t);
        t
    }

    /// Moves to the end of a step, and makes the timed jump if one is due there.
    #[inline]
    fn arrive(&mut self, t: f64, y: &[f64; N]) {
        self.t = t;
        self.y = *y;
        if t == self.stop && t < self.task.end {
            self.y = self.system.jump(*y);
            self.record(Event { t, before: *y, after: self.y });
        }
    }

    #[inline]
    fn record(&mut self, event: Event<N>) {
        self.event_count += 1;
        if !matches!(self.output, Output::End) {
            self.events.push(event);
        }
    }

    /// Whether the peer has to stop although its step is sound.
    #[inline]
    pub fn has_too_many_events(&self) -> bool {
        self.event_count > MAX_EVENTS
    }

    /// Only the ends of the step are tested for a change of sign, as the peers themselves do.
    #[inline]
    fn root(&self, t: f64, y: &[f64; N], step: &mut impl Step<N>) -> Option<f64> {
        if !matches!(S::TRIGGER, Trigger::RecordedRoot | Trigger::JumpAtRoot) {
            return None;
        }
        let below = Sample { t: self.t, g: S::condition(&self.y) };
        let above = Sample { t, g: S::condition(y) };
        let width = ROOT_PRECISION * self.task.rtol * (t - self.t);
        let condition = |t| S::condition(&step.at(t));
        (below.g < 0.0 && above.g >= 0.0).then(|| just_before(below, above, width, condition))
    }

    #[inline]
    fn fill_grid(&mut self, spacing: f64, step: &mut impl Step<N>) {
        loop {
            let t = spacing * self.times.len() as f64;
            if t > self.t {
                return;
            }
            self.push(t, if t == self.t { self.y } else { step.at(t) });
        }
    }

    #[inline]
    fn push(&mut self, t: f64, y: [f64; N]) {
        self.times.push(t);
        self.states.push(y);
    }

    /// Replaces `values` with those on which the solve is judged.
    pub fn write_values(&self, values: &mut Vec<f64>) {
        values.clear();
        match self.output {
            Output::Steps { probes } => {
                values.extend(self.y);
                for &t in probes {
                    let step = self.times.partition_point(|&start| start <= t) - 1;
                    values.extend(self.steps[step].at(t));
                }
                values.extend(self.events.iter().map(|event| event.t));
            }
            Output::Grid { .. } => values.extend(self.states.as_flattened()),
            Output::End => values.extend(self.y),
        }
    }
}
