//! The forward pass of a gradient in reverse mode, and what it notes for the backward pass.

use crate::driver::dense::Dense;
use crate::driver::{Departure, Engine, Pair, Trigger};
use crate::error::{Error, ErrorKind, unsupported};
use crate::evaluation::{Function, Hybrid, Problem, Regime, Reversible};
use crate::method::Scheme;
use crate::model::{Equations, When};
use crate::number::Size;
use crate::sensitivity::extended::Extended;
use crate::sensitivity::hidden::Search;
use crate::sensitivity::motion::Motion;
use crate::step::cruise::Cruise;
use crate::step::stepper::{Step, Verdict};
use alloc::vec::Vec;

/// Two gradients are parallel if their entries differ by less than this fraction once they are scaled alike.
const PARALLEL: f64 = 1e-9;

/// A part of the solution that fits in memory.
pub struct Leg {
    pub pieces: Dense,
    /// The last one has no length, and holds the state at the end.
    pub stretches: Vec<Stretch>,
}

/// A stretch over which the equations are smooth. It lasts until the next one starts.
pub struct Stretch {
    pub start: f64,
    /// What happened at the start.
    pub operations: Vec<Operation>,
    pub regime: Regime,
}

/// One thing that happens at an instant. A gradient is by the state, the parameters and the time, in that order.
pub enum Operation {
    /// The solution arrives with the slope `rates`. From here on the state is that at the instant's own time.
    Leave { rates: Vec<f64>, timing: Timing },
    /// A `when` block runs.
    Act(When, Regime),
    /// A block with `after` fires. The gradient is that of the time at which it is due.
    Queue { due: f64, gradient: Vec<f64> },
    /// The dependent states are found, which turns `given` into the regime's state.
    MakeConsistent { given: Vec<f64>, regime: Regime },
    /// The solution goes on with the slope `rates`, and the state is again that at a fixed time.
    Enter { rates: Vec<f64> },
    /// Roots have coincided, and these could have taken the place of the operations that follow.
    Otherwise(Vec<Operation>),
}

/// What the time of an instant depends on.
pub enum Timing {
    Fixed,
    /// It is a root, and has this gradient.
    Root(Vec<f64>),
    /// It was set by an earlier [`Operation::Queue`].
    Queued,
}

/// An engine whose model can be differentiated in reverse.
pub trait ReversibleEngine: Engine {
    fn model(&mut self) -> &mut dyn Reversible;
}

impl<E: Equations, M: Scheme, N: Size> ReversibleEngine for Pair<'_, E, M, N> {
    fn model(&mut self) -> &mut dyn Reversible {
        &mut self.bound
    }
}

/// What the forward pass carries from one leg to the next.
#[derive(Clone, Default)]
pub struct Memory {
    /// The last step.
    h: f64,
    /// The times at which blocks with `after` are due, and whether each can move.
    queued: Vec<(f64, bool)>,
}

/// What is kept between [`Engine::leave`] and [`Engine::enter`].
#[derive(Default)]
struct Transition {
    /// `y'` on arrival.
    rates: Vec<f64>,
    moves: bool,
    /// The condition, if it is grazed. That matters only if the solution jumps or bends.
    grazed: Option<&'static str>,
    acted: bool,
}

/// The [`Engine`] of the forward pass. It solves as its inner engine does, and takes notes.
pub struct Journal<'a> {
    engine: &'a mut dyn ReversibleEngine,
    /// The parameters that the gradient is by.
    chosen: &'a [usize],
    /// `rtol` and `atol`.
    tolerances: [&'a [f64]; 2],
    direction: f64,
    memory: &'a mut Memory,
    /// The switches that the equations read, and whether each switch can make the solution jump or bend.
    in_equations: Vec<usize>,
    matters: Vec<bool>,
    search: Option<Search>,
    stretches: Vec<Stretch>,
    /// What has happened since the last step, and how much of it came before roots were last set apart.
    operations: Vec<Operation>,
    before_tie: (usize, Memory),
    transition: Transition,
}

impl<'a> Journal<'a> {
    #[inline]
    pub fn new(
        engine: &'a mut dyn ReversibleEngine,
        chosen: &'a [usize],
        tolerances: [&'a [f64]; 2],
        direction: f64,
        memory: &'a mut Memory,
    ) -> Self {
        let model = engine.model();
        let (switches, assigns) =
            (model.switches(), model.whens().iter().any(|when| when.assigns || when.is_delayed));
        Self {
            in_equations: (0..switches.len()).filter(|&i| switches[i].in_equations).collect(),
            matters: switches.iter().map(|switch| switch.in_equations || assigns).collect(),
            search: model.may_hide_jumps().then(|| Search::new(model.shape().states)),
            engine,
            chosen,
            tolerances,
            direction,
            memory,
            stretches: Vec::new(),
            operations: Vec::new(),
            before_tie: Default::default(),
            transition: Transition::default(),
        }
    }

    /// Ends the leg at `(t, y)`.
    #[inline]
    pub fn close(mut self, t: f64, y: &[f64], pieces: Dense) -> Result<Leg, Error> {
        self.check_point(t, y)?;
        self.begin_stretch(t, y);
        Ok(Leg { pieces, stretches: self.stretches })
    }

    #[inline]
    fn begin_stretch(&mut self, start: f64, y: &[f64]) {
        let (operations, regime) =
            (core::mem::take(&mut self.operations), self.engine.model().regime(y));
        self.stretches.push(Stretch { start, operations, regime });
    }

    #[inline]
    fn with_motion<R>(&mut self, y: &[f64], body: impl FnOnce(&mut Motion<'_, '_>) -> R) -> R {
        let mut problem = Extended::new(self.engine.model(), &[], 0);
        problem.hold_discrete(y);
        body(&mut Motion { problem: &mut problem, tolerances: self.tolerances, h: self.memory.h })
    }

    /// Refuses a motion that the adjoint equations do not follow.
    #[inline]
    fn check_point(&mut self, t: f64, y: &[f64]) -> Result<(), Error> {
        let model = self.engine.model();
        if model.slides() {
            return Err(unsupported("reverse mode", "sliding", "use forward mode"));
        }
        if model.floors().iter().any(|floor| y[floor.0] <= 0.0) {
            self.with_motion(y, |motion| motion.check_floors(t, y))?;
        }
        Ok(())
    }

    /// The entries of a gradient by which its function could move, with their positions.
    #[inline]
    fn moving_entries(&self, gradient: &[f64]) -> Vec<(usize, f64)> {
        let n = self.tolerances[0].len();
        let positions = (0..n).chain(self.chosen.iter().map(|&parameter| n + parameter));
        positions.map(|i| (i, gradient[i])).filter(|entry| entry.1 != 0.0).collect()
    }

    /// The switch of a trigger, unless it changes nothing.
    #[inline]
    fn switch_of(&self, trigger: &Trigger) -> Option<usize> {
        let (Trigger::Root(root) | Trigger::EndOfSliding(root)) = *trigger;
        self.matters.get(root).is_some_and(|&matters| matters).then_some(root)
    }

    /// How the root of a switch moves. See [`jumps`](crate::sensitivity::jumps) for the formula.
    #[inline]
    fn timing_of_root(&mut self, switch: usize, t: f64, y: &[f64]) -> Timing {
        let arguments =
            self.engine.model().linearisation(Function::Arguments, t, y, self.matters.len());
        let mut gradient = arguments.pull_back([(switch, 1.0)]);
        if self.moving_entries(&gradient).is_empty() {
            return Timing::Fixed;
        }
        let rates = self.transition.rates.clone();
        let Some(rate) = self.with_motion(y, |motion| motion.argument_rate(switch, t, y, &rates))
        else {
            self.transition.grazed = Some(self.engine.model().switches()[switch].text);
            return Timing::Fixed;
        };
        gradient.iter_mut().for_each(|entry| *entry /= -rate);
        Timing::Root(gradient)
    }
}

/// Whether two lists of the entries that are not zero belong to parallel vectors.
fn are_parallel(first: &[(usize, f64)], second: &[(usize, f64)]) -> bool {
    first.len() == second.len()
        && first.iter().zip(second).all(|(x, y)| {
            let (left, right) = (x.1 * second[0].1, y.1 * first[0].1);
            x.0 == y.0 && (left - right).abs() <= PARALLEL * left.abs()
        })
}

impl Engine for Journal<'_> {
    #[inline]
    fn attempt(&mut self, step: &Step<'_>, y_new: &mut [f64]) -> Verdict {
        self.cruise(step, y_new, None)
    }

    #[inline]
    fn cruise(
        &mut self,
        step: &Step<'_>,
        y_new: &mut [f64],
        cruise: Option<&mut Cruise<'_>>,
    ) -> Verdict {
        self.memory.h = step.h;
        if let Err(error) = self.check_point(step.t, step.y) {
            return Verdict::Abort(error);
        }
        let goes_on = self
            .stretches
            .last()
            .is_some_and(|last| self.engine.model().keeps(&last.regime, &self.in_equations));
        if !goes_on || !self.operations.is_empty() {
            self.begin_stretch(step.t, step.y);
        }
        let mut cruise = cruise.filter(|_| self.search.is_none());
        let verdict = self.engine.cruise(step, y_new, cruise.as_deref_mut());
        self.memory.h = cruise.map_or(step.h, |cruise| cruise.last_attempt(step).h);
        let Some(mut search) = self.search.take_if(|_| matches!(verdict, Verdict::Accept(_)))
        else {
            return verdict;
        };
        let checked =
            self.with_motion(step.y, |motion| motion.check_step(&mut search, step, y_new));
        self.search = Some(search);
        checked.map_or_else(Verdict::Abort, |()| verdict)
    }

    #[inline]
    fn interpolant(&mut self, step: &Step<'_>, y_new: &[f64], out: &mut Vec<f64>) {
        self.engine.interpolant(step, y_new, out);
    }

    #[inline]
    fn argument_series(&self, h: f64, out: &mut Vec<f64>) {
        self.engine.argument_series(h, out);
    }

    #[inline]
    fn is_on_series(&self) -> bool {
        self.engine.is_on_series()
    }

    #[inline]
    fn choice(&self) -> Option<&'static str> {
        self.engine.choice()
    }

    #[inline]
    fn problem(&mut self) -> &mut dyn Problem {
        self.engine.problem()
    }

    #[inline]
    fn hybrid(&mut self) -> &mut dyn Hybrid {
        self.engine.hybrid()
    }

    #[inline]
    fn has_jump_terms(&self) -> bool {
        true
    }

    /// Roots stay together if the gradients of their arguments are parallel, or if neither can move.
    #[inline]
    fn separate(&mut self, departure: &Departure<'_>, y: &[f64]) -> Vec<usize> {
        self.before_tie = (self.operations.len(), self.memory.clone());
        let arguments = self.engine.model().linearisation(
            Function::Arguments,
            departure.t,
            y,
            self.matters.len(),
        );
        let mut sets: Vec<Vec<(usize, f64)>> = Vec::new();
        let number = |trigger: &Trigger| {
            let Some(switch) = self.switch_of(trigger) else { return 0 };
            let gradient = arguments.pull_back([(switch, 1.0)]);
            let (mut entries, time) = (self.moving_entries(&gradient), gradient.len() - 1);
            if !entries.is_empty() && gradient[time] != 0.0 {
                entries.push((time, gradient[time]));
            }
            sets.iter().position(|set| are_parallel(set, &entries)).unwrap_or_else(|| {
                sets.push(entries);
                sets.len() - 1
            })
        };
        departure.triggers.iter().map(number).collect()
    }

    #[inline]
    fn take_back(&mut self) {
        let (count, memory) = core::mem::take(&mut self.before_tie);
        let other = self.operations.split_off(count);
        self.operations.push(Operation::Otherwise(other));
        *self.memory = memory;
    }

    #[inline]
    fn made_consistent(&mut self, _: f64, given: &[f64], y: &[f64]) {
        let regime = self.engine.model().regime(y);
        self.operations.push(Operation::MakeConsistent { given: given.to_vec(), regime });
    }

    #[inline]
    fn leave(&mut self, departure: &Departure<'_>, y: &mut [f64]) -> Result<(), Error> {
        // A branch may be undefined a rounding error beyond its root.
        let (t, inside) = (departure.t, departure.inside.unwrap_or(y));
        let rates = self.with_motion(y, |motion| motion.rates(t, inside))?;
        self.transition = Transition { rates: rates.clone(), ..Transition::default() };
        let switch = departure.triggers.iter().find_map(|trigger| self.switch_of(trigger));
        let mut timing = switch.map_or(Timing::Fixed, |switch| self.timing_of_root(switch, t, y));
        let own =
            switch.map(|_| !matches!(timing, Timing::Fixed) || self.transition.grazed.is_some());
        let due = self.memory.queued.extract_if(.., |queued| queued.0 == t).map(|queued| queued.1);
        let causes: Vec<bool> = own.into_iter().chain(due).collect();
        self.transition.moves = causes.contains(&true);
        if self.transition.moves && causes.len() > 1 {
            let conditions = ["when … after …", "another condition"].map(Into::into);
            return Err(ErrorKind::Simultaneous { conditions }.into());
        }
        if self.transition.moves && own.is_none() {
            timing = Timing::Queued;
        }
        self.operations.push(Operation::Leave { rates, timing });
        Ok(())
    }

    #[inline]
    fn act(&mut self, when: &When, t: f64, y: &mut [f64]) {
        self.transition.acted = true;
        self.operations.push(Operation::Act(when.clone(), self.engine.model().regime(y)));
        self.engine.act(when, t, y);
    }

    #[inline]
    fn delay(&mut self, when: &When, t: f64, y: &[f64]) -> f64 {
        let delay = self.engine.delay(when, t, y);
        if when.assigns {
            let linearisation = self.engine.model().linearisation(Function::Delay(when), t, y, 1);
            let (mut gradient, due) =
                (linearisation.pull_back([(0, self.direction)]), t + self.direction * delay);
            let moves = self.transition.moves || !self.moving_entries(&gradient).is_empty();
            gradient.last_mut().into_iter().for_each(|by_time| *by_time += 1.0);
            self.operations.extend(moves.then_some(Operation::Queue { due, gradient }));
            self.memory.queued.push((due, moves));
            self.transition.acted = true;
        }
        delay
    }

    #[inline]
    fn enter(&mut self, t: f64, y: &mut [f64]) -> Result<(), Error> {
        let Transition { rates: before, grazed, acted, .. } = core::mem::take(&mut self.transition);
        let rates = self.with_motion(y, |motion| {
            let rates = motion.rates(t, y)?;
            match grazed.filter(|_| acted || !motion.is_smooth(y, &before, &rates)) {
                Some(condition) => {
                    Err(motion.failure(t, &ErrorKind::Grazing { condition: condition.into() }))
                }
                None => Ok(rates),
            }
        })?;
        self.operations.push(Operation::Enter { rates });
        Ok(())
    }
}
