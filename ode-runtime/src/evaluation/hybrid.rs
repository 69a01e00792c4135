//! The discrete side of a model, as the driver sees it.

use super::branches::{Branches, Functions, Obstacle};
use super::switched::Instance;
use super::{Bound, Problem, Work};
use crate::error::Error;
use crate::linear::LinearSolver;
use crate::model::past::Past;
use crate::model::{
    Constraints, Denominator, Equations, Flat, Frame, Shape, Switch, Variable, When, evaluate,
};
use crate::number::{Expansions, Interval, Intervals, Plain, Series, Size, TERMS};
use crate::step::acceptance::{self, Chord, Line};
use crate::step::control::Control;
use crate::step::corridor::Corridor;
use alloc::vec;
use alloc::vec::Vec;

type States<E> = <<E as Equations>::Values as Flat>::Size;

/// A model's switches, `when` blocks, denominators, floors and names.
///
/// A state passed in may be longer than the model's, as it is with sensitivities; the rest is left
/// alone. That does not hold for the functions of [`Problem`].
pub trait Hybrid: Problem {
    /// The model's sizes.
    fn shape(&self) -> Shape;

    /// See [`Work::is_ordinary`].
    fn is_ordinary(&self) -> bool;

    /// Describes the independent variable.
    fn independent(&self) -> Variable;

    /// Describes the states, the hidden ones included.
    fn variables(&self) -> Vec<Variable>;

    /// The name and the value of the first parameter that is infinite.
    fn infinite_parameter(&self) -> Option<(alloc::string::String, f64)>;

    /// Gives the equations the discrete variables that `y` holds.
    fn hold_discrete(&mut self, y: &[f64]);

    /// The positions of the discrete variables in the state. Among the constants they follow the
    /// parameters, in the same order.
    fn discrete_positions(&self) -> Vec<usize>;

    /// Overwrites the last Jacobian's diagonal entry for each discrete variable, which is zero.
    fn set_discrete_diagonal(&mut self, value: f64) -> Result<(), Error>;

    /// Describes the switches.
    fn switches(&self) -> Vec<Switch>;

    /// The modes that evaluations read.
    fn modes(&mut self) -> &mut [f64];

    /// Says which switches are released, and on which surfaces the solution slides.
    fn set_branches(&mut self, branches: &Branches);

    /// Writes the argument of each switch.
    fn arguments(&mut self, t: f64, y: &[f64], arguments: &mut [f64]);

    /// Appends the rows of the arguments as polynomials along a step whose interpolant has the rows `states`.
    /// Appends nothing unless those that follow a state are affine.
    fn affine_arguments(&mut self, step: &Chord<'_, f64>, states: &[f64], out: &mut Vec<f64>);

    /// Whether there are such polynomials.
    fn has_affine_arguments(&self) -> bool;

    /// Whether they provably stay strictly inside their corridors.
    fn stays_within(
        &mut self,
        step: &Chord<'_, f64>,
        states: &[f64],
        corridors: &mut [Corridor],
    ) -> bool;

    /// Bounds the arguments that depend on time alone, for all times in `t`.
    fn bound_arguments(&mut self, t: Interval, arguments: &mut [Interval]);

    /// Writes the arguments as series. Those that depend on time alone may be left out.
    fn expand_arguments(&mut self, t: Series, y: &[Series], arguments: &mut [Series]);

    /// Writes the right-hand side as series, if some switch depends on a state.
    fn expand_rhs(&mut self, t: Series, y: &[Series], dy: &mut [Series]);

    /// Whether the slopes of the equations are bounded, so that the solution cannot come to rest in a
    /// finite time without a jump.
    fn is_lipschitz(&self) -> bool;

    /// Clears the place of each switch that has no effect with the present modes.
    fn live_switches(&mut self, live: &mut [bool]);

    /// For each surface, the share of the branch above it in the sliding motion. It is NaN if the
    /// surface does not attract.
    fn sliding_weights(&mut self, t: f64, y: &[f64]) -> Result<Vec<f64>, Obstacle>;

    /// Moves the state onto the surfaces.
    fn project(&mut self, t: f64, y: &mut [f64]);

    /// Describes the `when` blocks.
    fn whens(&self) -> Vec<When>;

    /// Writes whether each `when` condition holds with the present modes.
    fn conditions(&mut self, holds: &mut [bool]);

    /// Runs the assignments of a `when` block.
    fn act(&mut self, when: &When, t: f64, y: &mut [f64]);

    /// The delay of a `when` block that has one.
    fn delay(&mut self, when: &When, t: f64, y: &[f64]) -> f64;

    /// Whether some states are fixed by the others, through algebraic equations or constraints.
    fn has_dependent_states(&self) -> bool;

    /// Describes the constraints, if the model's index has been reduced.
    fn constraints(&self) -> Option<Constraints>;

    /// See [`Equations::constraint_values`].
    fn constraint_values(&mut self, t: f64, y: &[f64], values: &mut [f64]);

    /// Sets the states that follow from the others by a formula.
    fn complete_state(&mut self, t: f64, y: &mut [f64]);

    /// The solution so far, if the model reads it.
    fn past(&mut self) -> Option<&mut Past>;

    /// Bounds all lags, at any time and for any state.
    fn lag_bounds(&self) -> Interval;

    /// Describes the denominators.
    fn denominators(&self) -> Vec<Denominator>;

    /// Writes their values.
    fn denominator_values(&mut self, t: f64, y: &[f64], values: &mut [f64]);

    /// Whether a step may have met a zero of a denominator. `follows` says that it starts where the last
    /// one that was asked about started or ended. `furthest` is the last of the lines to try.
    fn suspects_pole(&mut self, step: &Chord<'_, f64>, follows: bool, furthest: Line) -> bool;

    /// See [`acceptance::hides_input`].
    fn hides_input(&mut self, step: &Chord<'_, f64>, control: &Control<'_>) -> bool;

    /// The states kept non-negative, and whether each begins the step at zero. Such a state cannot
    /// fall during the step.
    fn floors(&mut self) -> &mut Vec<(usize, bool)>;

    /// Notes which of those states begin a step at zero. Tells whether their equations have begun to press on
    /// the floor, so that a method must start afresh.
    fn note_resting(&mut self, t: f64, y: &[f64]) -> bool;

    /// Factors the matrix again as the method last did, after solving the algebraic equations alone.
    fn restore_factors(&mut self);

    /// Overrules the choice of a linear solver.
    fn choose_linear_solver(&mut self, choice: LinearSolver);

    /// See [`Solver::has_stalled`](crate::linear::Solver::has_stalled).
    fn has_stalled(&self) -> bool;

    /// Says whether time runs forwards (1) or backwards (-1).
    fn orient(&mut self, direction: f64);
}

impl<E: Equations> Bound<'_, E> {
    /// The second test of the denominators, for a step that has failed the first.
    #[cold]
    fn meets_zero(&mut self, step: &Chord<'_, f64>) -> bool {
        let mut slope = States::<E>::filled(step.y.len(), 0.0);
        self.rhs(step.t, step.y, slope.as_mut());
        slope.as_mut().iter_mut().zip(&self.work.mass).for_each(|(slope, mass)| *slope *= mass);
        let Work { context, denominators: track, .. } = &*self.work;
        let frame = Frame::new(context.constants.as_ref(), &context.modes, &mut []);
        let frame = frame.with_past(context.recall(None));
        track.meets_zero(Plain, self.model, frame, step, slope.as_ref())
    }

    /// The right-hand side in series of one term, if those given have no more. Most roots need no other, and these
    /// are a seventh of the size.
    fn expand_values(&self, t: Series, y: &[Series], dy: &mut [Series]) -> Option<()> {
        let (context, t, zero) = (&self.work.context, t.resized()?, Series::<1>::new(0.0, 0.0));
        let Shape { states, constants, scratch, .. } = context.shape;
        let mut numbers = Vec::with_capacity(2 * states + constants + scratch);
        for y in y {
            numbers.push(y.resized()?);
        }
        numbers.extend(context.constants.as_ref().iter().map(|&value| Series::new(value, 0.0)));
        numbers.resize(2 * states + constants + scratch, zero);
        let (given, rest) = numbers.split_at_mut(states + constants);
        let ((y, constants), (values, scratch)) =
            (given.split_at(states), rest.split_at_mut(states));
        E::rhs(
            Expansions::<1>,
            self.model,
            Frame::new(constants, &context.modes, scratch).with_past(context.recall(None)),
            t,
            y,
            values,
        );
        for (dy, value) in dy.iter_mut().zip(values) {
            *dy = value.resized()?;
        }
        Some(())
    }

    /// Runs `body` on the model in series.
    fn in_series(&mut self, body: impl FnOnce(&Work<E>, &mut Instance<'_, E, Expansions>)) {
        let mut buffer = core::mem::take(&mut self.work.series);
        let context = &self.work.context;
        if buffer.is_empty() {
            buffer.extend(context.constants.as_ref().iter().map(|&value| Series::new(value, 0.0)));
            buffer.resize(context.shape.constants + context.shape.scratch, Series::new(0.0, 0.0));
        }
        let (constants, scratch) = buffer.split_at_mut(context.shape.constants);
        body(
            self.work,
            &mut Instance {
                a: Expansions::<TERMS>,
                model: self.model,
                constants,
                scratch,
                past: context.recall(None),
            },
        );
        self.work.series = buffer;
    }
}

impl<E: Equations> Hybrid for Bound<'_, E> {
    fn shape(&self) -> Shape {
        self.work.context.shape
    }

    fn is_ordinary(&self) -> bool {
        self.work.is_ordinary()
    }

    fn independent(&self) -> Variable {
        E::independent(self.model)
    }

    fn variables(&self) -> Vec<Variable> {
        let mut variables = E::state_variables(self.model);
        variables.extend(E::hidden_variables(self.model));
        variables
    }

    fn infinite_parameter(&self) -> Option<(alloc::string::String, f64)> {
        let (index, value) = self.work.infinite_parameter?;
        Some((Variable::name_at(&E::parameter_variables(self.model), index), value))
    }

    fn hold_discrete(&mut self, y: &[f64]) {
        self.work.context.hold_discrete(self.model, y);
        self.work.forget_constants();
    }

    fn discrete_positions(&self) -> Vec<usize> {
        evaluate::discrete_positions(self.model)
    }

    fn set_discrete_diagonal(&mut self, value: f64) -> Result<(), Error> {
        for i in self.discrete_positions() {
            if let Some(entry) = self.work.general(self.model)?.pattern.search(i, i) {
                self.work.entries.as_mut()[entry] = value;
            }
        }
        Ok(())
    }

    fn switches(&self) -> Vec<Switch> {
        self.work.context.switches(self.model)
    }

    fn modes(&mut self) -> &mut [f64] {
        &mut self.work.context.modes
    }

    fn set_branches(&mut self, branches: &Branches) {
        if E::HOLDS_BRANCHES && self.work.branches != *branches {
            self.work.branches = branches.clone();
            self.work.low_rank.take_if(|_| branches.surfaces.is_empty());
        }
    }

    fn arguments(&mut self, t: f64, y: &[f64], arguments: &mut [f64]) {
        let y = &y[..self.work.dim()];
        E::arguments(Plain, self.model, self.work.context.frame(), t, y, arguments);
    }

    fn affine_arguments(&mut self, step: &Chord<'_, f64>, states: &[f64], out: &mut Vec<f64>) {
        if const { E::AFFINE_SWITCHES && E::SWITCHES_ON_STATES } {
            self.append_affine_rows(step, states, out);
        }
    }

    fn stays_within(
        &mut self,
        step: &Chord<'_, f64>,
        states: &[f64],
        corridors: &mut [Corridor],
    ) -> bool {
        (const { E::AFFINE_SWITCHES && E::SWITCHES_ON_STATES })
            && self.stays_in_corridors(step, states, corridors)
    }

    fn has_affine_arguments(&self) -> bool {
        E::AFFINE_SWITCHES && E::SWITCHES_ON_STATES
    }

    fn bound_arguments(&mut self, t: Interval, arguments: &mut [Interval]) {
        if const { !E::SWITCHES_ON_TIME } {
            return;
        }
        let Work { context, intervals, .. } = &mut *self.work;
        let Shape { constants, states, scratch, .. } = context.shape;
        if intervals.is_empty() {
            intervals.extend(context.constants.as_ref().iter().copied().map(Interval::point));
            intervals.resize(constants + states + scratch, Interval::point(f64::NAN));
        }
        let (constants, rest) = intervals.split_at_mut(constants);
        let (y, scratch) = rest.split_at_mut(states);
        let frame = Frame::new(constants, &context.modes, scratch);
        E::arguments(Intervals, self.model, frame, t, y, arguments);
    }

    fn expand_arguments(&mut self, t: Series, y: &[Series], arguments: &mut [Series]) {
        if const { E::SWITCHES_ON_STATES } {
            self.in_series(|work, model| model.arguments(&work.context.modes, t, y, arguments));
        }
    }

    fn expand_rhs(&mut self, t: Series, y: &[Series], dy: &mut [Series]) {
        if const { E::SWITCHES_ON_STATES } {
            if self.work.is_switched() || self.expand_values(t, y, dy).is_none() {
                self.in_series(|work, model| {
                    match const { E::HOLDS_BRANCHES } && work.is_switched() {
                        true => work.evaluation(Expansions::<TERMS>, model, t, y).rhs(dy),
                        false => model.rhs(&work.context.modes, t, y, dy),
                    }
                });
            }
            for &(i, _) in self.work.floors.iter().filter(|floor| floor.1) {
                if dy[i].term(0).value * self.work.direction < 0.0 {
                    dy[i] = Series::new(0.0, 0.0);
                }
            }
        }
    }

    fn is_lipschitz(&self) -> bool {
        !E::STEEP && !E::MAY_HIDE_JUMPS && self.work.floors.is_empty()
    }

    fn live_switches(&mut self, live: &mut [bool]) {
        E::live_switches(self.model, self.work.context.frame(), live);
    }

    fn sliding_weights(&mut self, t: f64, y: &[f64]) -> Result<Vec<f64>, Obstacle> {
        if const { E::HOLDS_BRANCHES } {
            self.weights(t, &y[..self.work.dim()])
        } else {
            Ok(Vec::new())
        }
    }

    fn project(&mut self, t: f64, y: &mut [f64]) {
        if const { E::HOLDS_BRANCHES } {
            let mut projected = vec![0.0; self.work.dim()];
            self.at(t, &y[..projected.len()], |mut at| at.project(&mut projected));
            y[..projected.len()].copy_from_slice(&projected);
        }
    }

    fn whens(&self) -> Vec<When> {
        E::whens(self.model)
    }

    fn conditions(&mut self, holds: &mut [bool]) {
        E::conditions(self.model, self.work.context.frame(), holds);
    }

    fn act(&mut self, when: &When, t: f64, y: &mut [f64]) {
        let y = &mut y[..self.work.dim()];
        E::act(Plain, self.model, self.work.context.frame(), when, t, y);
    }

    fn delay(&mut self, when: &When, t: f64, y: &[f64]) -> f64 {
        let mut delay = [0.0];
        E::delay(Plain, self.model, self.work.context.frame(), when, t, y, &mut delay);
        delay[0]
    }

    fn has_dependent_states(&self) -> bool {
        E::CONSTRAINED || self.mass().is_some()
    }

    fn constraints(&self) -> Option<Constraints> {
        if const { E::CONSTRAINED } { Some(E::constraints(self.model)) } else { None }
    }

    fn constraint_values(&mut self, t: f64, y: &[f64], values: &mut [f64]) {
        E::constraint_values(Plain, self.model, self.work.context.frame(), t, y, values);
    }

    fn complete_state(&mut self, t: f64, y: &mut [f64]) {
        if E::CONSTRAINED || self.work.context.shape.hidden > 0 {
            let (n, mut given) = (self.work.dim(), States::<E>::filled(self.work.dim(), 0.0));
            given.as_mut().copy_from_slice(&y[..n]);
            E::complete(Plain, self.model, self.work.context.frame(), t, given.as_ref(), y);
        }
    }

    fn past(&mut self) -> Option<&mut Past> {
        self.work.context.past.as_deref_mut()
    }

    fn lag_bounds(&self) -> Interval {
        if const { !E::DELAYED } {
            return Interval::EVERYTHING;
        }
        let context = &self.work.context;
        let Shape { states, scratch, lags, .. } = context.shape;
        let constants =
            Vec::from_iter(context.constants.as_ref().iter().copied().map(Interval::point));
        let [y, mut scratch, mut lags] =
            [states, scratch, lags].map(|n| vec![Interval::EVERYTHING; n]);
        let frame = Frame::new(&constants, &[], &mut scratch);
        E::lags(Intervals, self.model, frame, Interval::EVERYTHING, &y, &mut lags);
        let ends = lags.iter().map(|&lag| if lag.is_known() { lag } else { Interval::EVERYTHING });
        ends.fold(Interval::point(0.0), |all, lag| {
            Interval::hull([all.low, all.high, lag.low, lag.high])
        })
    }

    fn denominators(&self) -> Vec<Denominator> {
        let mut all = Vec::new();
        E::each_denominator(self.model, |denominator| all.push(denominator));
        all
    }

    fn denominator_values(&mut self, t: f64, y: &[f64], values: &mut [f64]) {
        let y = &y[..self.work.dim()];
        E::denominators(Plain, self.model, self.work.context.frame(), t, y, values);
    }

    fn suspects_pole(&mut self, step: &Chord<'_, f64>, follows: bool, furthest: Line) -> bool {
        let n = States::<E>::known(self.work.dim());
        let step = Chord { y: &step.y[..n], y_new: &step.y_new[..n], ..*step };
        self.is_rough(&step, follows, furthest)
            && (furthest == Line::Chord || self.meets_zero(&step))
    }

    fn hides_input(&mut self, step: &Chord<'_, f64>, control: &Control<'_>) -> bool {
        let context = &self.work.context;
        let constant = |i: usize| context.constants.as_ref()[i];
        let hides = || {
            acceptance::hides_input(
                self.model,
                &context.shape,
                &constant,
                &context.modes,
                step,
                control,
            )
        };
        (const { E::INPUTS }) && hides()
    }

    fn floors(&mut self) -> &mut Vec<(usize, bool)> {
        &mut self.work.floors
    }

    fn note_resting(&mut self, t: f64, y: &[f64]) -> bool {
        let Work { context, floors, direction, is_on_floor, branches, .. } = &mut *self.work;
        floors.iter_mut().for_each(|(i, resting)| *resting = y[*i] <= 0.0);
        let presses = floors.iter().any(|floor| floor.1) && {
            let n = context.shape.states;
            let mut slope = States::<E>::filled(n, 0.0);
            E::rhs(Plain, self.model, context.frame(), t, &y[..n], slope.as_mut());
            let falls = |i: usize| slope.as_ref()[i] * *direction < 0.0;
            // With both branches of a switch in use, the held one does not tell.
            !branches.is_empty() || floors.iter().any(|&(i, resting)| resting && falls(i))
        };
        !core::mem::replace(is_on_floor, presses) && presses
    }

    fn restore_factors(&mut self) {
        if const { E::ALGEBRAIC || E::MAY_DEGENERATE }
            && let Some(shift) = self.work.last_shift
        {
            self.factor(shift);
        }
    }

    fn choose_linear_solver(&mut self, choice: LinearSolver) {
        self.work.linear_solver = choice;
    }

    fn has_stalled(&self) -> bool {
        self.work
            .general
            .as_ref()
            .and_then(|general| general.solver.as_ref())
            .is_some_and(|solver| solver.has_stalled())
    }

    fn orient(&mut self, direction: f64) {
        self.work.direction = direction;
    }
}
