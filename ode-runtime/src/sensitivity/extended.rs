//! A model and its variational equations as one [`Problem`].
//!
//! A vector has one block for the state and one for each direction. The Jacobian of the whole is
//! block triangular with the model's own on the diagonal, so the state's factors serve every block.

use crate::error::{Error, ErrorKind};
use crate::evaluation::series::Rows;
use crate::evaluation::{Counts, Differentiable, Function, Point, Problem, Tangent, Traits, WIDTH};
use crate::model::{Pattern, Variable};
use crate::number::difference::CENTRAL;
use crate::number::{all_finite, unit_reach};
use crate::step::series::{Answer, Reach, Request};
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use nalgebra::Complex;

/// The relative step between two Jacobians that may be differences themselves.
const SECOND_DIFFERENCE: f64 = 1e-4;

/// What a derivative is taken with respect to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Seed {
    Parameter(usize),
    /// The initial value of this state.
    State(usize),
}

impl Seed {
    /// The seed at a position among `variables`, which are the parameters and then the states.
    #[inline]
    pub fn at(
        model: &dyn Differentiable,
        variables: &[Variable],
        cell: usize,
    ) -> Result<Self, Error> {
        let Some(state) = cell.checked_sub(model.parameters().len()) else {
            return Ok(Self::Parameter(cell));
        };
        // Hidden states take over the initial values of the states that they make algebraic.
        if model.shape().hidden == 0 && model.mass().is_some_and(|mass| mass[state] == 0.0) {
            return Err(
                ErrorKind::NoInitialValue { state: Variable::name_at(variables, cell) }.into()
            );
        }
        Ok(Self::State(state))
    }

    /// The name of each seed's parameter or state.
    #[inline]
    pub fn names(seeds: &[Self], model: &dyn Differentiable) -> Vec<String> {
        let (parameters, states) = (model.parameter_variables(), model.variables());
        let name = |seed: &Self| match *seed {
            Self::Parameter(index) => Variable::name_at(&parameters, index),
            Self::State(index) => Variable::name_at(&states, index),
        };
        seeds.iter().map(name).collect()
    }
}

/// A model extended by its derivatives in some directions.
pub struct Extended<'a> {
    pub model: &'a mut dyn Differentiable,
    /// The length of a block.
    pub n: usize,
    /// The derivative of the time in each direction, which is zero except during an event.
    pub shifts: Vec<f64>,
    /// The constants for each [`WIDTH`] directions, and then once without derivatives.
    constants: Vec<Tangent>,
    scratch: Vec<Tangent>,
    y: Vec<Tangent>,
    out: Vec<Tangent>,
    mass: Vec<f64>,
    pattern: Option<Pattern>,
    /// In blocks, the Jacobian's entries followed by `∂f/∂t`.
    coupling: Vec<f64>,
    /// While the solution slides: for each state, the derivative of all blocks by it.
    sliding_coupling: Vec<f64>,
}

impl<'a> Extended<'a> {
    /// With a direction for each seed, and then zero ones up to `directions`.
    #[inline]
    pub fn new(model: &'a mut dyn Differentiable, seeds: &[Seed], directions: usize) -> Self {
        let (shape, groups) = (model.shape(), directions.div_ceil(WIDTH));
        let zero = Tangent::constant(0.0);
        let mut constants = vec![zero; (groups + 1) * shape.constants];
        for (group, constants) in constants.chunks_exact_mut(shape.constants.max(1)).enumerate() {
            for (i, &value) in model.parameters().iter().enumerate() {
                let seeded = |k| seeds.get(group * WIDTH + k) == Some(&Seed::Parameter(i));
                constants[i] = Tangent::new(value, |k| f64::from(seeded(k)));
            }
            model.complete_constants(constants);
        }
        Self {
            n: shape.states,
            shifts: vec![0.0; directions],
            constants,
            scratch: vec![zero; shape.scratch],
            y: vec![zero; shape.states],
            out: Vec::new(),
            mass: model.mass().map_or(Vec::new(), |mass| mass.repeat(1 + directions)),
            pattern: None,
            coupling: Vec::new(),
            sliding_coupling: Vec::new(),
            model,
        }
    }

    /// Gives the equations the discrete variables that `y` holds, with their derivatives.
    #[inline]
    pub fn hold_discrete(&mut self, y: &[f64]) {
        self.model.hold_discrete(y);
        let (shape, n, directions) = (self.model.shape(), self.n, self.shifts.len());
        let positions = self.model.discrete_positions();
        for (group, constants) in
            self.constants.chunks_exact_mut(shape.constants.max(1)).enumerate()
        {
            for (constant, &i) in constants[shape.parameters..].iter_mut().zip(&positions) {
                let block = |k: usize| 1 + group * WIDTH + k;
                *constant = Tangent::new(y[i], |k| {
                    if block(k) <= directions { y[block(k) * n + i] } else { 0.0 }
                });
            }
            self.model.complete_constants(constants);
        }
    }

    /// The number of blocks.
    #[inline]
    pub fn blocks(&self) -> usize {
        1 + self.shifts.len()
    }

    /// Evaluates with a group's constants at `self.y`. What the function does not write is NaN.
    #[inline]
    fn run(&mut self, function: Function<'_>, group: usize, t: Tangent, len: usize) {
        let count = self.model.shape().constants;
        let buffers = (&self.constants[group * count..][..count], &mut *self.scratch);
        self.out.clear();
        self.out.resize(len, Tangent::constant(f64::NAN));
        let first_block = (group * WIDTH < self.shifts.len()).then_some(1 + group * WIDTH);
        self.model.differentiate(function, buffers, first_block, t, &self.y, &mut self.out);
    }

    /// Writes a function's values and their derivatives, in blocks like those of `y`.
    #[inline]
    pub fn derive(&mut self, function: Function<'_>, t: f64, y: &[f64], out: &mut [f64]) {
        let (n, directions, len) = (self.n, self.shifts.len(), out.len() / self.blocks());
        for group in 0..directions.div_ceil(WIDTH).max(1) {
            let first = group * WIDTH;
            let width = WIDTH.min(directions - first);
            for (i, dual) in self.y.iter_mut().enumerate() {
                *dual =
                    Tangent::new(
                        y[i],
                        |k| if k < width { y[(1 + first + k) * n + i] } else { 0.0 },
                    );
            }
            let time = Tangent::new(t, |k| if k < width { self.shifts[first + k] } else { 0.0 });
            self.run(function, group, time, len);
            for (i, dual) in self.out.iter().enumerate() {
                out[i] = dual.value;
                (0..width).for_each(|k| out[(1 + first + k) * len + i] = dual.tangents[k]);
            }
        }
    }

    /// [`Self::derive`] for a function with `len` values.
    #[inline]
    pub fn derived(&mut self, function: Function<'_>, t: f64, y: &[f64], len: usize) -> Vec<f64> {
        let mut out = vec![0.0; len * self.blocks()];
        self.derive(function, t, y, &mut out);
        out
    }

    /// The derivative of a function's `len` values as `(t, y)` moves by `(dt, dy)`.
    #[inline]
    pub fn along(
        &mut self,
        function: Function<'_>,
        (t, y): (f64, &[f64]),
        (dt, dy): (f64, &[f64]),
        len: usize,
    ) -> Vec<f64> {
        for (i, dual) in self.y.iter_mut().enumerate() {
            *dual = Tangent::new(y[i], |_| dy[i]);
        }
        self.run(function, self.shifts.len().div_ceil(WIDTH), Tangent::new(t, |_| dt), len);
        self.out.iter().map(|dual| dual.tangents[0]).collect()
    }

    /// The states followed by the model's `outputs`, in blocks.
    #[inline]
    pub fn readings(&mut self, t: f64, y: &[f64], outputs: usize) -> Vec<f64> {
        if outputs == 0 {
            return y.to_vec();
        }
        let values = self.derived(Function::Outputs, t, y, outputs);
        let blocks = y.chunks_exact(self.n).zip(values.chunks_exact(outputs));
        blocks.flat_map(|(states, outputs)| states.iter().chain(outputs)).copied().collect()
    }

    /// Differentiates the Jacobian of a hand-written system, by taking it on either side.
    #[inline]
    fn difference_coupling(&mut self, at: Point<'_>, with_time: bool) -> Result<(), Error> {
        let (n, len) = (self.n, self.coupling.len() / self.blocks());
        let (mut moved, mut ft) = (vec![0.0; n], vec![0.0; n]);
        self.coupling.fill(0.0);
        for (s, coupling) in at.y.chunks_exact(n).zip(self.coupling.chunks_exact_mut(len)).skip(1) {
            let Some(reach) = unit_reach(&at.y[..n], |i| s[i]) else { continue };
            for step in [SECOND_DIFFERENCE * reach, -SECOND_DIFFERENCE * reach] {
                (0..n).for_each(|i| moved[i] = at.y[i] + step * s[i]);
                let at = Point { y: &moved, atol: &at.atol[..n], ..at };
                self.model.linearise(at, with_time.then_some(&mut ft))?;
                let values = self.model.entries().iter().chain(&ft);
                coupling.iter_mut().zip(values).for_each(|(sum, value)| *sum += 0.5 * value / step);
            }
        }
        Ok(())
    }

    /// The derivative of each block's right-hand side as the time and the state move by `(dt, dy)`,
    /// by a central difference.
    fn difference_along(&mut self, (t, y): (f64, &[f64]), (dt, dy): (f64, &[f64])) -> Vec<f64> {
        let [ahead, behind] = [1.0, -1.0].map(|sign| {
            let mut moved = y.to_vec();
            moved.iter_mut().zip(dy).for_each(|(y, dy)| *y += sign * dy);
            self.derived(Function::Rhs, t + sign * dt, &moved, self.n)
        });
        let difference = ahead.iter().zip(behind).map(|(ahead, behind)| 0.5 * (ahead - behind));
        difference.map(|x| if x.is_finite() { x } else { 0.0 }).collect()
    }

    /// The Jacobian of a sliding motion. Its coupling is not confined to the model's pattern, so each
    /// column is taken by a difference of the exact first derivatives.
    #[cold]
    fn linearise_sliding(
        &mut self,
        at: Point<'_>,
        mut ft: Option<&mut [f64]>,
    ) -> Result<(), Error> {
        let (n, mut columns) = (self.n, Vec::new());
        columns
            .try_reserve_exact(n.saturating_mul(at.y.len()))
            .map_err(|_| ErrorKind::OutOfMemory)?;
        for i in 0..n {
            let mut moved = vec![0.0; n];
            moved[i] = CENTRAL * (at.y[i].abs() + at.atol[i] / CENTRAL);
            columns.extend(
                self.difference_along((at.t, at.y), (0.0, &moved)).iter().map(|x| x / moved[i]),
            );
        }
        self.sliding_coupling = columns;
        if let Some(ft) = &mut ft {
            let dt = (at.t + SECOND_DIFFERENCE * at.h) - at.t;
            let change = self.difference_along((at.t, at.y), (dt, &[]));
            ft.iter_mut()
                .zip(change)
                .for_each(|(ft, x)| *ft = if dt == 0.0 { 0.0 } else { x / dt });
        }
        self.model.linearise(
            Point { y: &at.y[..n], atol: &at.atol[..n], ..at },
            ft.map(|ft| &mut ft[..n]),
        )
    }

    /// Forward substitution over the blocks, where `solve` solves for one.
    fn solve_blocks<T>(&mut self, x: &mut [T], solve: impl Fn(&mut dyn Differentiable, &mut [T]))
    where
        T: Copy + core::ops::Mul<f64, Output = T> + core::ops::AddAssign,
    {
        let len = (self.coupling.len() / self.blocks()).max(1);
        let (state, rest) = x.split_at_mut(self.n);
        solve(self.model, state);
        if !self.sliding_coupling.is_empty() {
            for (column, &change) in
                self.sliding_coupling.chunks_exact(self.n + rest.len()).zip(&*state)
            {
                rest.iter_mut().zip(&column[self.n..]).for_each(|(x, &value)| *x += change * value);
            }
            return rest.chunks_exact_mut(self.n).for_each(|x| solve(self.model, x));
        }
        let Some(pattern) = &self.pattern else { return };
        for (x, coupling) in rest.chunks_exact_mut(self.n).zip(self.coupling.chunks(len).skip(1)) {
            for ((row, column), &value) in pattern.positions().zip(coupling) {
                x[row] += state[column] * value;
            }
            solve(self.model, x);
        }
    }
}

impl Problem for Extended<'_> {
    #[inline]
    fn traits(&self) -> Traits {
        self.model.traits()
    }

    #[inline]
    fn mass(&self) -> Option<&[f64]> {
        (!self.mass.is_empty()).then_some(&self.mass)
    }

    #[inline]
    fn counts(&mut self) -> &mut Counts {
        self.model.counts()
    }

    #[inline]
    fn expand(&mut self, request: &mut Request<'_>) -> Answer {
        let &mut Request { t, unit, order, ref mut states, ref mut arguments } = request;
        let (n, dim, count) = (self.n, self.n * self.blocks(), self.model.shape().constants);
        let mut own = states[..n].repeat(order + 1);
        let mut answer =
            self.model.expand(&mut Request { t, unit, order, states: &mut own, arguments });
        for (row, own) in states.chunks_exact_mut(dim).zip(own.chunks_exact(n)) {
            row[..n].copy_from_slice(own);
        }
        for (group, first) in (1..self.blocks()).step_by(WIDTH).enumerate() {
            if answer != Answer::Expanded {
                break;
            }
            let blocks = first..self.blocks().min(first + WIDTH);
            let tangent = |i: usize, k: usize| {
                if k < blocks.len() { states[(first + k) * n + i] } else { 0.0 }
            };
            self.out.clear();
            self.out.extend((0..n).map(|i| Tangent::new(states[i], |k| tangent(i, k))));
            self.out.resize((order + 1) * n + arguments.len(), Tangent::constant(0.0));
            let (duals, arguments) = self.out.split_at_mut((order + 1) * n);
            let buffers = (&self.constants[group * count..][..count], &mut *self.scratch);
            let (t, unit) = (Tangent::constant(t), Tangent::constant(unit));
            answer = self
                .model
                .differentiate_series(buffers, Rows { t, unit, order, states: duals, arguments });
            for (row, duals) in states.chunks_exact_mut(dim).zip(duals.chunks_exact(n)) {
                for (k, block) in blocks.clone().enumerate() {
                    row[block * n..]
                        .iter_mut()
                        .zip(duals)
                        .for_each(|(s, dual)| *s = dual.tangents[k]);
                }
            }
        }
        answer
    }

    #[inline]
    fn reach(&self, request: &Request<'_>, length: f64, rtol: f64) -> Reach {
        self.model.reach(request, length, rtol)
    }

    #[inline]
    fn evaluate(&mut self, t: f64, y: &[f64], dy: &mut [f64]) {
        let n = self.n;
        if !self.shifts.is_empty() {
            self.derive(Function::Rhs, t, y, dy);
            if !all_finite(&dy[..n]) && !self.model.slides() {
                // As for the state: a held branch or a negative state may have left the domain.
                let mut raised = y.to_vec();
                let held = self.model.take_branches(t, &mut raised[..n]);
                self.derive(Function::Rhs, t, &raised, dy);
                self.model.modes().copy_from_slice(&held);
            }
        }
        if self.shifts.is_empty() || !self.model.floors().is_empty() {
            self.model.evaluate(t, &y[..n], &mut dy[..n]);
        }
    }

    #[inline]
    fn linearise(&mut self, at: Point<'_>, ft: Option<&mut [f64]>) -> Result<(), Error> {
        if self.shifts.is_empty() {
            return self.model.linearise(at, ft);
        }
        if self.model.slides() {
            return self.linearise_sliding(at, ft);
        }
        self.sliding_coupling.clear();
        let (n, entries) = (self.n, self.model.shape().entries);
        if self.pattern.is_none() {
            let len = (entries + n).saturating_mul(self.blocks());
            self.coupling.try_reserve_exact(len).map_err(|_| ErrorKind::OutOfMemory)?;
            self.coupling.resize(len, 0.0);
            self.pattern = Some(self.model.pattern()?);
        }
        if self.traits().symbolic {
            let mut coupling = core::mem::take(&mut self.coupling);
            self.derive(Function::Jacobian, at.t, at.y, &mut coupling);
            self.coupling = coupling;
        } else {
            self.difference_coupling(at, ft.is_some())?;
        }
        // An infinite second derivative holds at one point only, and error control copes without it.
        self.coupling.iter_mut().filter(|x| !x.is_finite()).for_each(|x| *x = 0.0);
        let ft = ft.map(|ft| {
            let couplings = self.coupling.chunks_exact(entries + n);
            for (ft, coupling) in ft.chunks_exact_mut(n).zip(couplings).skip(1) {
                ft.copy_from_slice(&coupling[entries..]);
            }
            &mut ft[..n]
        });
        self.model.linearise(Point { y: &at.y[..n], atol: &at.atol[..n], ..at }, ft)
    }

    #[inline]
    fn factor(&mut self, shift: f64) -> bool {
        self.model.factor(shift)
    }

    #[inline]
    fn solve(&mut self, x: &mut [f64]) {
        self.solve_blocks(x, |model, x| model.solve(x));
    }

    #[inline]
    fn discard_factors(&mut self) {
        self.model.discard_factors();
    }

    #[inline]
    fn factor_complex(&mut self, slot: usize, shift: Complex<f64>) -> bool {
        self.model.factor_complex(slot, shift)
    }

    #[inline]
    fn solve_complex(&mut self, slot: usize, x: &mut [Complex<f64>]) {
        self.solve_blocks(x, |model, x| model.solve_complex(slot, x));
    }
}
