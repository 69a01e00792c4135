//! The functions that `ode_system!` generates and the solvers call.

use super::past::Recall;
use super::terms::Terms;
use super::threads::{Share, Threads};
use super::{
    Constraints, Denominator, Extent, Flat, ModelError, Pattern, Signal, State, Switch, Variable,
    When, variable,
};
use crate::number::{Arith, Field, Scalar, Size};
use alloc::vec::Vec;
use core::ops::Range;

/// The lengths of a model's buffers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    /// States and discrete variables, with arrays flattened.
    pub states: usize,
    /// How many of those the macro has added. They come last, and are no part of the typed state.
    pub hidden: usize,
    /// Real parameters, with arrays flattened.
    pub parameters: usize,
    /// Discrete variables, with arrays flattened.
    pub discrete: usize,
    /// The parameters, then the discrete variables, then the terms that depend on parameters alone.
    pub constants: usize,
    /// Working space for indexed intermediates.
    pub scratch: usize,
    /// Values of the Jacobian.
    pub entries: usize,
    /// Elements of the generated LU factors; 0 leaves the linear algebra to the runtime.
    pub factors: usize,
    /// Switches.
    pub switches: usize,
    /// `when` blocks.
    pub whens: usize,
    /// Values of the denominators that could reach zero.
    pub denominators: usize,
    /// Terms of time alone that could have a narrow feature.
    pub inputs: usize,
    /// The lags of delayed values.
    pub lags: usize,
}

/// What an evaluation reads besides the time and the state.
#[derive(Debug)]
pub struct Frame<'a, Num> {
    /// As left by [`Equations::constants`].
    pub constants: &'a [Num],
    /// The mode of each switch. See [`Arith::mode`].
    pub modes: &'a [f64],
    /// Holds nothing between calls.
    pub scratch: &'a mut [Num],
    /// In lanes, each of the [`Equations::SIGNALS`] of all lanes side by side. Other evaluations read the model's.
    pub signals: &'a [&'a dyn Signal],
    /// The solution so far, if the model is [`Equations::DELAYED`].
    pub past: Recall<'a>,
    /// The part of the right-hand side to write.
    pub share: Share,
}

impl<'a, Num> Frame<'a, Num> {
    /// The frame of one model.
    #[inline(always)]
    pub fn new(constants: &'a [Num], modes: &'a [f64], scratch: &'a mut [Num]) -> Self {
        Self {
            constants,
            modes,
            scratch,
            signals: &[],
            past: Recall::new(None, None),
            share: Share::WHOLE,
        }
    }

    /// The same with the solution so far.
    #[inline(always)]
    pub(crate) fn with_past(self, past: Recall<'a>) -> Self {
        Self { past, ..self }
    }

    /// Lends the frame to one evaluation.
    #[inline(always)]
    pub fn reborrow(&mut self) -> Frame<'_, Num> {
        Frame { scratch: self.scratch, ..*self }
    }
}

/// A system `M y' = f(t, y)` with `M` diagonal: 1 for a differential state, 0 for an algebraic one.
///
/// The functions keep no state. Real parameters are read from the frame and never from `model`,
/// which supplies only sizes, tables and closures; so the same code serves lanes that hold
/// different parameters, and dual numbers that differentiate with respect to them. Every slice has
/// exactly the length given by [`Shape`], and nothing but `shape` and the descriptions is called
/// unless `shape` succeeded.
///
/// The functions take no `self`, which keeps them out of users' method completion. The defaults
/// suit a model that lacks the feature.
#[allow(unused_variables)]
pub trait Equations {
    /// The typed state. Its [`Flat::Size`] is the size of the solvers' vectors.
    type Values: State;
    /// The size of [`Shape::constants`].
    type Constants: Size;
    /// The size of [`Shape::entries`].
    type Entries: Size;
    /// The size of [`Shape::factors`].
    type Factors: Size;
    /// The size of [`Shape::denominators`].
    type Denominators: Size;
    /// The size of [`Shape::switches`].
    type Switches: Size;
    /// The size of [`Shape::inputs`].
    type Inputs: Size;
    /// The number of slots of [`Self::recurrences`], rounded up to fill vector registers.
    type Slots: Size;
    /// The [`tape_length`](super::terms::tape_length) of that number.
    type Tape: Size;

    /// [`Self::jacobian`] is symbolic. If not, the runtime asks [`Self::given_jacobian`].
    const SYMBOLIC: bool = true;
    /// Some state may be algebraic.
    const ALGEBRAIC: bool = false;
    /// A differential state is algebraic for some values of the parameters. See [`Self::inertias`].
    const MAY_DEGENERATE: bool = false;
    /// The model has [`Self::constraints`].
    const CONSTRAINED: bool = false;
    /// Something reads the solution at an earlier time.
    const DELAYED: bool = false;
    /// The right-hand side reads the mode of a switch whose argument depends on a state.
    const HOLDS_BRANCHES: bool = false;
    /// Some switch depends on no state.
    const SWITCHES_ON_TIME: bool = false;
    /// Some switch depends on a state.
    const SWITCHES_ON_STATES: bool = false;
    /// The right-hand side may jump with the state elsewhere than at its switches.
    const MAY_HIDE_JUMPS: bool = true;
    /// A slope may be infinite where the right-hand side is finite, as that of `sqrt` is.
    const STEEP: bool = false;
    /// [`Shape::inputs`] may be more than zero.
    const INPUTS: bool = false;
    /// `∂f/∂t` is zero.
    const AUTONOMOUS: bool = false;
    /// The evaluations read nothing but the constants: nothing from `model`, no mode and no scratch. There are no
    /// `when` blocks or discrete variables either.
    const PLAIN: bool = false;
    /// The evaluations read nothing from `model` but its signals, and have no arrays. Then members of an ensemble
    /// can share lanes.
    const LANES: bool = false;
    /// The number of tables, and of closures with one argument.
    const SIGNALS: usize = 0;
    /// The argument of each switch that follows a state is affine in the time and the states.
    const AFFINE_SWITCHES: bool = false;
    /// The slots of [`Self::recurrences`] that have numbers of their own.
    const SLOTS_OUTSIDE_LOOPS: usize = 0;
    /// Some slot can limit a step.
    const GUARDS_SERIES: bool = false;
    /// [`Self::recurrences`] writes the arguments of switches.
    const EXPANDS_ARGUMENTS: bool = false;
    /// The model has series, and they are expected to be faster than Runge-Kutta steps.
    const PREFERS_SERIES: bool = false;
    /// The model has [`Self::pull_back_to_states`] and [`Self::pull_back_to_constants`].
    const REVERSIBLE: bool = false;
    /// The stoichiometry of the reactions.
    const NETWORK: super::Network = super::Network { species: &[], reactions: &[] };

    /// Checks sizes, ranges and array parameters, and gives the lengths of the buffers.
    fn shape(model: &Self) -> Result<Shape, ModelError>;

    /// Checks that each array of `state` has the declared length.
    #[inline]
    fn check_state(model: &Self, shape: &Shape, state: &Self::Values) -> Result<(), ModelError> {
        let (expected, found) = (shape.states, Flat::count(state));
        if expected == found {
            return Ok(());
        }
        Err(ModelError::WrongLength { array: "y".into(), expected, found })
    }

    /// Describes the independent variable.
    fn independent(model: &Self) -> Variable {
        variable("t", None, Extent::Scalar)
    }

    /// Describes the states, in flat order.
    fn state_variables(model: &Self) -> Vec<Variable>;

    /// Describes the hidden states.
    fn hidden_variables(model: &Self) -> Vec<Variable> {
        Vec::new()
    }

    /// Describes the real parameters, in flat order.
    fn parameter_variables(model: &Self) -> Vec<Variable> {
        Vec::new()
    }

    /// Describes the `pub let`s, in flat order.
    fn output_variables(model: &Self) -> Vec<Variable> {
        Vec::new()
    }

    /// Copies the real parameters into `values`.
    #[inline]
    fn read_parameters(model: &Self, values: &mut [f64]) {}

    /// Visits the [`Self::SIGNALS`] in order.
    #[inline]
    fn each_signal<'m>(model: &'m Self, visit: impl FnMut(&'m dyn Signal)) {}

    /// Overwrites the real parameters.
    fn write_parameters(model: &mut Self, values: &[f64]) {}

    /// Visits the positions of each discrete variable in the state, in order. The equations read them
    /// from the constants, and their rows are zero.
    #[inline]
    fn each_discrete(model: &Self, visit: impl FnMut(Range<usize>)) {}

    /// Fills the terms of `constants` from the parameters at its head.
    #[inline]
    fn constants<A: Arith>(a: A, model: &Self, constants: &mut [A::Num]) {}

    /// Writes the initial value of each state that declares one. Reads no mode.
    fn initial<A: Arith>(a: A, model: &Self, frame: Frame<'_, A::Num>, y: &mut [A::Num]) {}

    /// Writes `f(t, y)`. The row of an algebraic state holds the residual of an algebraic
    /// equation, matched to it where possible so that the diagonal is structurally non-zero.
    fn rhs<A: Arith>(
        a: A,
        model: &Self,
        frame: Frame<'_, A::Num>,
        t: A::Num,
        y: &[A::Num],
        dy: &mut [A::Num],
    );

    /// The same on several threads, if the model allows that and is large enough. Tells whether it has.
    #[inline(always)]
    fn rhs_on_threads<A: Scalar>(
        a: A,
        model: &Self,
        frame: Frame<'_, f64>,
        threads: &mut Threads,
        at: (f64, &[f64]),
        dy: &mut [f64],
    ) -> bool {
        false
    }

    /// The name of some Rust code that keeps the equations from having a Taylor series.
    #[inline]
    fn call_without_series(model: &Self) -> Option<&'static str> {
        Some("a hand-written system")
    }

    /// Writes the terms of one order of `f(t, y)`, and of the switches' `arguments` that follow a state and have
    /// a series, from the terms of that order of `t` and `y`. The frame's constants are values.
    #[inline]
    #[allow(clippy::too_many_arguments)] // Those of `rhs`, and one more for each side.
    fn recurrences<A: Arith, const IS_FIRST: bool>(
        a: A,
        model: &Self,
        frame: Frame<'_, A::Num>,
        terms: &mut Terms<'_, A, IS_FIRST>,
        t: A::Num,
        y: &[A::Num],
        dy: &mut [A::Num],
        arguments: &mut [A::Num],
    ) {
        dy.fill(a.splat(f64::NAN));
    }

    /// Whether the state at `index` is algebraic.
    #[inline]
    fn is_algebraic(model: &Self, index: usize) -> bool {
        false
    }

    /// For each state whose derivative has a constant coefficient that could vanish, writes a number that is zero if it
    /// does. The row of the state is then the residual of an algebraic equation.
    #[inline]
    fn inertias<A: Arith>(
        a: A,
        model: &Self,
        frame: Frame<'_, A::Num>,
        t: A::Num,
        y: &[A::Num],
        inertias: &mut [A::Num],
    ) {
    }

    /// Writes the states that follow from the others by a formula, and leaves the rest as they are.
    #[inline]
    fn complete<A: Arith>(
        a: A,
        model: &Self,
        frame: Frame<'_, A::Num>,
        t: A::Num,
        y: &[A::Num],
        completed: &mut [A::Num],
    ) {
    }

    /// Describes the constraints.
    fn constraints(model: &Self) -> Constraints {
        Constraints::default()
    }

    /// Writes the value of each constraint, and then each of their entries.
    #[inline]
    fn constraint_values<A: Arith>(
        a: A,
        model: &Self,
        frame: Frame<'_, A::Num>,
        t: A::Num,
        y: &[A::Num],
        values: &mut [A::Num],
    ) {
    }

    /// Writes how far back each delayed value is read, or NaN where that is not known. Reads no mode.
    #[inline]
    fn lags<A: Arith>(
        a: A,
        model: &Self,
        frame: Frame<'_, A::Num>,
        t: A::Num,
        y: &[A::Num],
        lags: &mut [A::Num],
    ) {
    }

    /// Adds the position of each of the [`Shape::entries`] values of the Jacobian.
    fn pattern(model: &Self, pattern: &mut Pattern);

    /// Writes all values of `∂f/∂y` in the order of the pattern, and, unless the model is
    /// [`Self::AUTONOMOUS`], all of `∂f/∂t`.
    #[inline]
    fn jacobian<A: Arith>(
        a: A,
        model: &Self,
        frame: Frame<'_, A::Num>,
        t: A::Num,
        y: &[A::Num],
        entries: &mut [A::Num],
        ft: &mut [A::Num],
    ) {
    }

    /// Writes `weightsᵀ ∂f/∂y` over zeros.
    #[inline]
    fn pull_back_to_states<A: Arith>(
        a: A,
        model: &Self,
        frame: Frame<'_, A::Num>,
        t: A::Num,
        y: &[A::Num],
        weights: &[A::Num],
        slopes: &mut [A::Num],
    ) {
    }

    /// The same by the parameters, and then by the discrete variables.
    #[inline]
    fn pull_back_to_constants<A: Arith>(
        a: A,
        model: &Self,
        frame: Frame<'_, A::Num>,
        t: A::Num,
        y: &[A::Num],
        weights: &[A::Num],
        slopes: &mut [A::Num],
    ) {
    }

    /// Passes the entries of a hand-written Jacobian to `set`; `false` if there is none.
    fn given_jacobian(
        model: &Self,
        t: f64,
        y: &[f64],
        set: &mut dyn FnMut(usize, usize, f64),
    ) -> bool {
        false
    }

    /// Factors `shift*M - J` without pivoting, and tells where the pivots were sound.
    #[inline]
    fn factor<A: Arith, F: Field<A>>(
        field: F,
        shift: F::Elem,
        entries: &[A::Num],
        factors: &mut [F::Elem],
    ) -> A::Mask {
        let a = field.arith();
        a.lt(a.splat(0.0), a.splat(0.0))
    }

    /// Overwrites `x` with the solution of the system that [`Self::factor`] factored, or of its transpose.
    #[inline]
    fn substitute<A: Arith, F: Field<A>, const IS_TRANSPOSED: bool>(
        field: F,
        factors: &[F::Elem],
        x: &mut [F::Elem],
    ) {
    }

    /// Writes the `pub let`s. Reads no mode: conditions are evaluated where they stand.
    fn outputs<A: Arith>(
        a: A,
        model: &Self,
        frame: Frame<'_, A::Num>,
        t: A::Num,
        y: &[A::Num],
        outputs: &mut [A::Num],
    ) {
    }

    /// Describes the switches. An argument reads only the modes of earlier switches.
    fn switches(model: &Self) -> Vec<Switch> {
        Vec::new()
    }

    /// Writes the argument of each switch.
    fn arguments<A: Arith>(
        a: A,
        model: &Self,
        frame: Frame<'_, A::Num>,
        t: A::Num,
        y: &[A::Num],
        arguments: &mut [A::Num],
    ) {
    }

    /// For each switch in the equations that depends on a state, writes the rate at which its argument
    /// changes when the state changes at the rate `dy`.
    fn rates<A: Arith>(
        a: A,
        model: &Self,
        frame: Frame<'_, A::Num>,
        t: A::Num,
        y: &[A::Num],
        dy: &[A::Num],
        rates: &mut [A::Num],
    ) {
    }

    /// Writes whether each switch has an effect with the present modes, unless it always has.
    fn live_switches(model: &Self, frame: Frame<'_, f64>, live: &mut [bool]) {}

    /// Describes the `when` blocks, those with ranges cell by cell.
    fn whens(model: &Self) -> Vec<When> {
        Vec::new()
    }

    /// Writes whether each `when` condition holds, which depends on modes and constants only.
    fn conditions(model: &Self, frame: Frame<'_, f64>, holds: &mut [bool]) {}

    /// Runs the assignments of a `when` block, in order. Reads no mode.
    fn act<A: Arith>(
        a: A,
        model: &Self,
        frame: Frame<'_, A::Num>,
        when: &When,
        t: A::Num,
        y: &mut [A::Num],
    ) {
    }

    /// Writes how long after its condition a `when` block with `after` runs. Reads no mode.
    #[inline]
    fn delay<A: Arith>(
        a: A,
        model: &Self,
        frame: Frame<'_, A::Num>,
        when: &When,
        t: A::Num,
        y: &[A::Num],
        delay: &mut [A::Num],
    ) {
    }

    /// Visits the denominators of the right-hand side that could reach zero.
    #[inline(always)]
    fn each_denominator(model: &Self, visit: impl FnMut(Denominator)) {}

    /// Writes their values. The first component is NaN where the quotient is not used.
    #[inline]
    fn denominators<A: Arith>(
        a: A,
        model: &Self,
        frame: Frame<'_, A::Num>,
        t: A::Num,
        y: &[A::Num],
        values: &mut [A::Num],
    ) {
    }

    /// Writes the terms of time alone that can be quiet for long and then change quickly.
    fn inputs<A: Arith>(
        a: A,
        model: &Self,
        frame: Frame<'_, A::Num>,
        t: A::Num,
        y: &[A::Num],
        values: &mut [A::Num],
    ) {
    }
}
