//! The storage that belongs to one model during a solve.

use super::difference::Differences;
use super::series::Expansions;
use super::sliding_jacobian::LowRank;
use super::{Branches, Counts};
use crate::error::{Error, ErrorKind};
use crate::linear::{LinearSolver, Solver, memory};
use crate::model::evaluate::Context;
use crate::model::threads::Threads;
use crate::model::{Equations, Flat, Pattern, Variable};
use crate::number::{Interval, Series, Size, all_finite};
use crate::step::acceptance::DenominatorTrack;
use alloc::boxed::Box;
use alloc::vec::Vec;
use nalgebra::Complex;

/// Everything that a [`Bound`](super::Bound) model writes to. It borrows nothing, so it can outlive
/// a change of parameters.
pub struct Work<E: Equations> {
    pub(super) context: Context<E>,
    /// The work so far.
    pub counts: Counts,
    /// Empty for the identity.
    pub(super) mass: Vec<f64>,
    /// The parameters have put a zero into it, of which the generated LU and the inlined path know nothing.
    is_degenerate: bool,
    /// The linear systems are those of the adjoint equations, with the transposed Jacobian.
    pub(super) is_transposed: bool,
    pub(super) linear_solver: LinearSolver,
    /// On the heap, this and the factors stay empty until a method asks for them.
    pub(super) entries: <E::Entries as Size>::Buffer<f64>,
    pub(super) factors: <E::Factors as Size>::Buffer<f64>,
    pub(super) complex: [<E::Factors as Size>::Buffer<Complex<f64>>; 3],
    pub(super) ft: <<E::Values as Flat>::Size as Size>::Buffer<f64>,
    /// Bit 0 for the real factors and bit `1 + slot` for the complex ones: the generated LU failed
    /// its pivot check.
    pub(super) poor_pivots: u8,
    /// The shift of the method's last real factors, if there are algebraic equations.
    pub(super) last_shift: Option<f64>,
    pub(super) has_room: bool,
    pub(super) general: Option<Box<General>>,
    pub(super) denominators: DenominatorTrack<f64, E::Denominators>,
    /// The time at which the attempt in that track starts.
    pub(super) tracked_from: f64,
    pub(super) branches: Branches,
    /// What sliding adds to the Jacobian.
    pub(super) low_rank: Option<Box<LowRank>>,
    /// The position and the value of the first parameter that is infinite.
    pub(super) infinite_parameter: Option<(usize, f64)>,
    /// The states kept non-negative, and whether each began the step at zero.
    pub(super) floors: Vec<(usize, bool)>,
    /// The equation of one of them would take it below zero from there.
    pub(super) is_on_floor: bool,
    /// 1 or -1, as the solve runs. Which slope takes a state below its floor depends on it.
    pub(super) direction: f64,
    /// The constants, placeholder states and scratch, as intervals.
    pub(super) intervals: Vec<Interval>,
    /// The constants and scratch, as series.
    pub(super) series: Vec<Series>,
    pub(super) expansions: Expansions<E>,
    pub(super) threads: Threads,
}

/// What the paths without generated code need.
pub(super) struct General {
    pub pattern: Pattern,
    pub solver: Option<Solver>,
    pub differences: Option<Differences>,
}

/// The methods hold at most about this many vectors at once.
pub const VECTORS: usize = 48;
/// With its pattern and its linear solver, the Jacobian takes about this many numbers for each entry.
const ENTRY_COPIES: usize = 8;
/// The driver holds the denominators at this many points at once.
const DENOMINATOR_COPIES: usize = 8;

impl<E: Equations> Work<E> {
    /// Checks the model and its parameters.
    #[inline]
    pub fn new(model: &E) -> Result<Self, Error> {
        let shape = E::shape(model)?;
        if <E::Values as Flat>::Size::FIXED.is_none() {
            let numbers = shape.states.saturating_mul(VECTORS);
            let others = [
                shape.constants,
                shape.scratch,
                shape.denominators.saturating_mul(DENOMINATOR_COPIES),
            ];
            check_room(shape.states, others.into_iter().fold(numbers, usize::saturating_add))?;
        }
        let mut context = Context::new(model, shape);
        let infinite_parameter = check_parameters(model, &context)?;
        let degenerate = context.degenerate_mass(model);
        Ok(Self {
            context,
            counts: Counts::default(),
            is_degenerate: degenerate.is_some(),
            is_transposed: false,
            linear_solver: LinearSolver::Auto,
            mass: mass_of(model, shape.states, degenerate),
            entries: E::Entries::filled(0, 0.0),
            factors: E::Factors::filled(0, 0.0),
            complex: core::array::from_fn(|_| E::Factors::filled(0, Complex::new(0.0, 0.0))),
            ft: <E::Values as Flat>::Size::filled(0, 0.0),
            poor_pivots: 0,
            last_shift: None,
            has_room: false,
            general: None,
            denominators: DenominatorTrack::new(shape.denominators, f64::NAN),
            tracked_from: f64::NAN,
            branches: Branches::default(),
            low_rank: None,
            infinite_parameter,
            floors: Vec::new(),
            direction: 1.0,
            intervals: Vec::new(),
            series: Vec::new(),
            is_on_floor: false,
            expansions: Expansions::default(),
            threads: Threads::default(),
        })
    }

    /// New storage for the adjoint equations, with the same parameters.
    #[inline]
    pub fn transposed(&self, model: &E) -> Result<Self, Error> {
        let mut work =
            Self { is_transposed: true, linear_solver: self.linear_solver, ..Self::new(model)? };
        work.context.constants.as_mut().copy_from_slice(self.constants());
        work.renew_mass(model);
        Ok(work)
    }

    /// Becomes the storage of another model with the same shape and options, as if it were new.
    #[inline]
    pub fn reuse(&mut self, model: &E) -> Result<(), Error> {
        // What is ignored here is the same for both, or is written before it is read.
        let Self {
            context,
            counts,
            mass: _,
            is_degenerate: _,
            is_transposed: _,
            linear_solver: _,
            entries: _,
            factors: _,
            complex: _,
            ft: _,
            poor_pivots,
            last_shift,
            has_room: _,
            general,
            denominators: _,
            tracked_from,
            branches,
            low_rank,
            infinite_parameter,
            floors,
            is_on_floor,
            direction: _,
            intervals,
            series,
            expansions: _,
            threads: _,
        } = self;
        E::shape(model)?;
        context.reuse(model);
        *infinite_parameter = check_parameters(model, context)?;
        *counts = Counts::default();
        *poor_pivots = 0;
        *last_shift = None;
        *general = None;
        *tracked_from = f64::NAN;
        *branches = Branches::default();
        *low_rank = None;
        floors.iter_mut().for_each(|(_, is_resting)| *is_resting = false);
        *is_on_floor = false;
        intervals.clear();
        series.clear();
        self.renew_mass(model);
        Ok(())
    }

    /// Finds the diagonal of `M` for the present parameters.
    #[inline]
    pub(super) fn renew_mass(&mut self, model: &E) {
        let degenerate = self.context.degenerate_mass(model);
        if self.is_degenerate() || degenerate.is_some() {
            self.set_mass(model, degenerate);
        }
    }

    /// Takes the diagonal of `M` that the model has for most parameters, as lanes do.
    #[inline]
    pub fn ignore_degeneracy(&mut self, model: &E) {
        self.set_mass(model, None);
    }

    fn set_mass(&mut self, model: &E, degenerate: Option<Vec<f64>>) {
        self.is_degenerate = degenerate.is_some();
        self.mass = mass_of(model, self.dim(), degenerate);
        self.general = None;
    }

    /// Whether the parameters have made a differential state algebraic.
    #[inline(always)]
    pub fn is_degenerate(&self) -> bool {
        E::MAY_DEGENERATE && self.is_degenerate
    }

    /// The number of states.
    pub fn dim(&self) -> usize {
        self.context.shape.states
    }

    /// See [`Shape::constants`](crate::model::Shape::constants).
    #[inline]
    pub fn constants(&self) -> &[f64] {
        self.context.constants.as_ref()
    }

    /// Checks a typed state and copies it into `y`. The hidden states are left for the driver to find.
    #[inline]
    pub fn load(&self, model: &E, state: &E::Values, y: &mut [f64]) -> Result<(), Error> {
        E::check_state(model, &self.context.shape, state)?;
        Flat::write(state, &mut y[..self.dim() - self.context.shape.hidden]);
        match y.iter().position(|value| !value.is_finite()) {
            None => Ok(()),
            Some(index) => Err(invalid_value(&E::state_variables(model), y, index)),
        }
    }

    /// Takes over what an earlier model with the same shape has gathered.
    pub fn inherit(&mut self, earlier: &Self) {
        self.counts = earlier.counts;
        self.linear_solver = earlier.linear_solver;
        self.context.past.clone_from(&earlier.context.past);
        self.floors.clone_from(&earlier.floors);
        self.expansions.offer = earlier.expansions.offer;
    }

    /// Whether the next step can take the inlined path, which leaves out the rare cases.
    #[inline(always)]
    pub fn is_ordinary(&self) -> bool {
        self.poor_pivots == 0 && !self.is_on_floor && !self.is_switched() && !self.is_degenerate()
    }

    /// Whether some switch is released or sliding.
    #[inline(always)]
    pub(super) fn is_switched(&self) -> bool {
        E::HOLDS_BRANCHES && !self.branches.is_empty()
    }

    /// Drops the copies of the constants in other arithmetics.
    pub(super) fn forget_constants(&mut self) {
        self.intervals.clear();
        self.series.clear();
    }

    #[cold]
    pub(super) fn general(&mut self, model: &E) -> Result<&mut General, Error> {
        let general = match self.general.take() {
            Some(general) => general,
            None => Box::new(General {
                pattern: Pattern::of(model, &self.context.shape)?,
                solver: None,
                differences: None,
            }),
        };
        Ok(self.general.insert(general))
    }

    /// Makes room for the Jacobian and the real factors, where they live on the heap.
    #[cold]
    pub(super) fn make_room(&mut self, model: &E) -> Result<(), Error> {
        let shape = self.context.shape;
        check_room(
            shape.states,
            shape.entries.saturating_mul(ENTRY_COPIES).saturating_add(shape.factors),
        )?;
        if shape.factors == 0 {
            self.make_solver(model)?;
        }
        self.entries = E::Entries::filled(shape.entries, 0.0);
        self.factors = E::Factors::filled(shape.factors, 0.0);
        self.ft = <E::Values as Flat>::Size::filled(shape.states, 0.0);
        self.has_room = true;
        Ok(())
    }
}

/// The diagonal of `M`, or nothing for the identity, given what the parameters make of it.
#[inline]
fn mass_of<E: Equations>(model: &E, states: usize, degenerate: Option<Vec<f64>>) -> Vec<f64> {
    let is_algebraic = |i: usize| E::ALGEBRAIC && E::is_algebraic(model, i);
    if degenerate.is_none() && !(0..states).any(is_algebraic) {
        return Vec::new();
    }
    let mass =
        |i: usize| if is_algebraic(i) { 0.0 } else { degenerate.as_ref().map_or(1.0, |it| it[i]) };
    (0..states).map(mass).collect()
}

/// Refuses a parameter that is NaN, and gives the position and the value of the first that is infinite.
///
/// Infinity can stand for "never" or "no limit". It is refused later if it spoils the equations.
#[inline]
fn check_parameters<E: Equations>(
    model: &E,
    context: &Context<E>,
) -> Result<Option<(usize, f64)>, Error> {
    let parameters = &context.constants.as_ref()[..context.shape.parameters];
    if all_finite(parameters) {
        return Ok(None);
    }
    match parameters.iter().position(|value| value.is_nan()) {
        Some(index) => Err(invalid_value(&E::parameter_variables(model), parameters, index)),
        None => Ok(parameters.iter().copied().enumerate().find(|(_, x)| x.is_infinite())),
    }
}

/// Fails, rather than let a later allocation abort, if this many numbers do not fit in memory.
pub fn check_room(states: usize, numbers: usize) -> Result<(), Error> {
    let bytes = numbers.saturating_mul(size_of::<f64>());
    if memory::has_room(bytes) { Ok(()) } else { Err(Error::too_large(states, bytes)) }
}

/// Names a value that is not finite.
#[cold]
fn invalid_value(variables: &[Variable], values: &[f64], index: usize) -> Error {
    let name = Variable::name_at(variables, index);
    ErrorKind::InvalidValue { name, value: values[index] }.into()
}
