//! Single evaluations of a generated model, behind its inherent methods.
//!
//! An invalid model, or a state with arrays of the wrong length, evaluates to NaN.

use super::past::{Past, Recall};
use super::{Equations, Flat, Frame, Pattern, Shape, State, Switch, SwitchKind, Variable};
use crate::number::{Plain, Size};
use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use nalgebra::DMatrix;

type Vector<E> = <<<E as Equations>::Values as Flat>::Size as Size>::Buffer<f64>;

/// The buffers that a [`Frame`] borrows.
pub struct Context<E: Equations> {
    /// The lengths of all buffers.
    pub shape: Shape,
    /// The parameters and what follows from them.
    pub constants: <E::Constants as Size>::Buffer<f64>,
    /// The mode of each switch.
    pub modes: Vec<f64>,
    scratch: Vec<f64>,
    /// The solution so far, if the model reads it.
    pub(crate) past: Option<Box<Past>>,
}

impl<E: Equations> Context<E> {
    /// Reads the parameters and computes the constants. The modes start at zero.
    #[inline]
    pub fn new(model: &E, shape: Shape) -> Self {
        let mut constants = E::Constants::filled(shape.constants, 0.0);
        E::read_parameters(model, &mut constants.as_mut()[..shape.parameters]);
        E::constants(Plain, model, constants.as_mut());
        let (modes, scratch) = (vec![0.0; shape.switches], vec![0.0; shape.scratch]);
        Self { shape, constants, modes, scratch, past: E::DELAYED.then(Box::default) }
    }

    /// Becomes that of another model with the same shape.
    #[inline]
    pub fn reuse(&mut self, model: &E) {
        let constants = self.constants.as_mut();
        constants.fill(0.0);
        E::read_parameters(model, &mut constants[..self.shape.parameters]);
        E::constants(Plain, model, constants);
        self.modes.fill(0.0);
    }

    /// Lends the buffers to one evaluation.
    #[inline(always)]
    pub fn frame(&mut self) -> Frame<'_, f64> {
        let past = Recall::new(self.past.as_deref().filter(|_| E::DELAYED), None);
        Frame::new(self.constants.as_ref(), &self.modes, &mut self.scratch).with_past(past)
    }

    /// The solution so far, with the derivatives that start at a block of it.
    #[inline(always)]
    pub(crate) fn recall(&self, first_block: Option<usize>) -> Recall<'_> {
        Recall::new(self.past.as_deref().filter(|_| E::DELAYED), first_block)
    }

    /// Describes the switches, with the breakpoints so far.
    pub(crate) fn switches(&self, model: &E) -> Vec<Switch> {
        let mut switches = E::switches(model);
        if const { E::DELAYED }
            && let Some(breakpoints) = self.past.as_deref().map(Past::breakpoints)
        {
            for switch in &mut switches {
                if let SwitchKind::Segments(own) = &mut switch.kind {
                    own.clone_from(&breakpoints);
                }
            }
        }
        switches
    }

    /// The diagonal of `M` as far as the parameters decide it, if they put a zero on it.
    #[inline]
    pub(crate) fn degenerate_mass(&mut self, model: &E) -> Option<Vec<f64>> {
        if const { !E::MAY_DEGENERATE } {
            return None;
        }
        let ones = <E::Values as Flat>::Size::filled(self.shape.states, 1.0);
        let mut inertias = ones.clone();
        E::inertias(Plain, model, self.frame(), 0.0, ones.as_ref(), inertias.as_mut());
        let inertias = inertias.as_ref();
        inertias.contains(&0.0).then(|| inertias.iter().map(|&it| f64::from(it != 0.0)).collect())
    }

    /// Copies the discrete variables from `y` to where the equations read them.
    #[inline]
    pub fn hold_discrete(&mut self, model: &E, y: &[f64]) {
        let mut held = &mut self.constants.as_mut()[self.shape.parameters..];
        E::each_discrete(model, |cells| {
            let (own, rest) = core::mem::take(&mut held).split_at_mut(cells.len());
            own.copy_from_slice(&y[cells]);
            held = rest;
        });
    }

    /// Sets each mode to what its condition gives at `(t, y)`.
    pub fn take_branches(&mut self, model: &E, t: f64, y: &[f64]) {
        let switches = self.switches(model);
        let mut arguments = vec![0.0; switches.len()];
        // An argument reads only earlier modes, so each pass settles at least one more.
        for _ in 0..switches.len() {
            E::arguments(Plain, model, self.frame(), t, y, &mut arguments);
            let mut settled = true;
            for ((mode, switch), &g) in self.modes.iter_mut().zip(&switches).zip(&arguments) {
                let new = switch.kind.mode(g);
                settled &= new.to_bits() == mode.to_bits();
                *mode = new;
            }
            if settled {
                break;
            }
        }
    }

    fn at(model: &E, t: f64, state: &E::Values) -> Option<(Self, Vector<E>)> {
        let shape = E::shape(model).ok()?;
        E::check_state(model, &shape, state).ok()?;
        let mut y = <E::Values as Flat>::Size::filled(shape.states, 0.0);
        Flat::write(state, &mut y.as_mut()[..shape.states - shape.hidden]);
        let mut context = Self::new(model, shape);
        // A single state has no past but its history.
        if let Some(past) = context.past.as_mut().filter(|_| E::DELAYED) {
            past.resume(t, y.as_ref(), shape.states, f64::INFINITY);
        }
        context.hold_discrete(model, y.as_ref());
        if shape.switches > 0 {
            context.take_branches(model, t, y.as_ref());
        }
        Some((context, y))
    }

    /// The same, unless the rows read hidden states, whose values only a solve finds.
    fn for_rows(model: &E, t: f64, state: &E::Values) -> Option<(Self, Vector<E>)> {
        let (mut context, y) = Self::at(model, t, state)?;
        let reads_hidden = context.shape.hidden > 0
            && (E::ALGEBRAIC || E::CONSTRAINED || context.degenerate_mass(model).is_some());
        (!reads_hidden).then_some((context, y))
    }

    fn derivatives(&mut self, model: &E, t: f64, y: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut entries, mut ft) = (vec![0.0; self.shape.entries], vec![0.0; y.len()]);
        E::jacobian(Plain, model, self.frame(), t, y, &mut entries, &mut ft);
        (entries, ft)
    }
}

fn like<S: State>(template: &S, values: Option<&[f64]>) -> S {
    let mut state = template.clone();
    match values {
        Some(values) => Flat::read(&mut state, values),
        None => Flat::read(&mut state, &vec![f64::NAN; Flat::count(template)]),
    }
    state
}

/// `f(t, y)`.
pub fn rhs<E: Equations>(model: &E, t: f64, state: &E::Values) -> E::Values {
    let dy = Context::for_rows(model, t, state).map(|(mut context, y)| {
        let mut dy = y.clone();
        E::rhs(Plain, model, context.frame(), t, y.as_ref(), dy.as_mut());
        dy
    });
    like(state, dy.as_ref().map(AsRef::as_ref))
}

/// `∂f/∂t`.
pub fn time_derivative<E: Equations>(model: &E, t: f64, state: &E::Values) -> E::Values {
    let ft = Context::for_rows(model, t, state)
        .map(|(mut context, y)| context.derivatives(model, t, y.as_ref()).1);
    like(state, ft.as_deref())
}

/// The positions of the discrete variables in the state, in order.
pub fn discrete_positions<E: Equations + ?Sized>(model: &E) -> Vec<usize> {
    let mut positions = Vec::new();
    E::each_discrete(model, |cells| positions.extend(cells));
    positions
}

/// The positions of a pattern among the continuous states alone; `None` for an entry of a discrete or a hidden one.
pub(super) fn continuous_positions<E: Equations + ?Sized>(
    model: &E,
    pattern: &Pattern,
) -> impl Iterator<Item = Option<(usize, usize)>> {
    let discrete = discrete_positions(model);
    let visible = Variable::flat_count(&E::state_variables(model));
    pattern.positions().map(move |(row, column)| {
        let renumber = |index| {
            discrete
                .binary_search(&index)
                .err()
                .filter(|_| index < visible)
                .map(|before| index - before)
        };
        renumber(row).zip(renumber(column))
    })
}

/// `∂f/∂y` over the continuous states; an empty matrix if it does not fit in memory.
pub fn jacobian<E: Equations>(model: &E, t: f64, state: &E::Values) -> DMatrix<f64> {
    let discrete = E::shape(model).map_or(0, |shape| shape.discrete);
    let n = Flat::count(state).saturating_sub(discrete);
    let mut values = Vec::new();
    if n.checked_mul(n).is_none_or(|len| values.try_reserve_exact(len).is_err()) {
        return DMatrix::zeros(0, 0);
    }
    let entries = Context::for_rows(model, t, state).and_then(|(mut context, y)| {
        let pattern = Pattern::of(model, &context.shape).ok()?;
        Some((pattern, context.derivatives(model, t, y.as_ref()).0))
    });
    values.resize(n * n, if entries.is_some() { 0.0 } else { f64::NAN });
    if let Some((pattern, entries)) = entries {
        for (position, value) in continuous_positions(model, &pattern).zip(entries) {
            position.into_iter().for_each(|(row, column)| values[column * n + row] += value);
        }
    }
    DMatrix::from_vec(n, n, values)
}

/// `blank` with the declared initial values written into it.
pub fn initial<E: Equations>(model: &E, blank: E::Values) -> E::Values {
    let y = Context::at(model, 0.0, &blank).map(|(mut context, mut y)| {
        E::initial(Plain, model, context.frame(), y.as_mut());
        y
    });
    like(&blank, y.as_ref().map(AsRef::as_ref))
}

/// The `pub let`s, flattened. An invalid model gives one NaN for each, even for an array.
pub fn outputs<E: Equations>(model: &E, t: f64, state: &E::Values) -> Vec<f64> {
    let variables = E::output_variables(model);
    if E::shape(model).is_err() {
        return vec![f64::NAN; variables.len()];
    }
    let mut values = vec![f64::NAN; Variable::flat_count(&variables)];
    if let Some((mut context, y)) = Context::at(model, t, state) {
        E::outputs(Plain, model, context.frame(), t, y.as_ref(), &mut values);
    }
    values
}
