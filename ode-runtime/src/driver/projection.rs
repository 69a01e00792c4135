//! Keeping the solution on the constraints of a model whose index has been reduced.
//!
//! Such a model integrates derivatives of its constraints, from which its errors would take it away. So each step ends
//! with the least change, measured in tolerances, that satisfies the constraints again (E. Eich, SIAM J. Numer. Anal.
//! 30 (1993) 1467-1482). That is no larger than the step's error, and leaves the method its order. The same linear
//! map moves the sensitivities onto the tangent space.

use super::Run;
use super::guards::Objection;
use crate::error::{Error, ErrorKind, unsupported};
use crate::model::Constraints;
use crate::number::{all_finite, math};
use alloc::boxed::Box;
use alloc::format;
use alloc::vec;
use alloc::vec::Vec;

/// The most Gauss-Newton iterations. One is enough after an ordinary step, and many are needed only from a guess.
const ITERATIONS: usize = 50;
/// Away from the steps, the iteration goes on until its change is this many tolerances.
const EXACT: f64 = 1e-6;
/// A constraint adds nothing to the earlier ones if less than this fraction of its gradient is left of it.
const DEPENDENT: f64 = 1e-13;
/// A state that is off by up to this many tolerances may come from a solve, and one that is off by this many has not.
const SOLVED: f64 = 10.0;
const ASTRAY: f64 = 1e3;
/// Any given value may be off by this fraction, as it is after a trip through an `f32`.
const IMPRECISE: f64 = 1e-6;
/// A value such as 1 or 0.5 is taken to be right to this many digits.
const DIGITS_OF_SHORT_VALUES: usize = 4;
/// The least change is not spread evenly, so a value may move by this many times its own rounding.
const UNEVEN: f64 = 1.5;
/// A derivative of the state that has to move by more than this fraction does not respect the constraints.
const OFF_TANGENT: f64 = 1e-2;

/// The constraints, and room for projecting onto them.
#[derive(Clone)]
pub struct Projector {
    constraints: Constraints,
    /// The states in the constraints, and for each entry the number of its state among those.
    columns: Vec<usize>,
    slots: Vec<usize>,
    /// How freely each of them moves.
    weights: Vec<f64>,
    /// In each block, the constraints followed by their entries.
    values: Vec<f64>,
    /// The weighted gradients, made orthogonal, and the reciprocal of each one's squared length.
    basis: Vec<f64>,
    reciprocals: Vec<f64>,
    before: Vec<f64>,
}

/// How far a value may be from the one that was meant, if its last digit has been rounded.
fn rounding_of_digits(value: f64) -> f64 {
    if value == 0.0 {
        return 0.0;
    }
    let text = format!("{:e}", value.abs());
    let (mantissa, exponent) = text.split_once('e').unwrap_or_default();
    let digits = mantissa.bytes().filter(u8::is_ascii_digit).count();
    let digits = if digits <= 2 { DIGITS_OF_SHORT_VALUES } else { digits };
    let last_place = exponent.parse::<f64>().unwrap_or(0.0) + 1.0 - digits as f64;
    (0.5 * math::powf(10.0, last_place)).max(IMPRECISE * value.abs())
}

impl Projector {
    /// A projector if the model has constraints.
    #[inline]
    pub fn new(run: &mut Run<'_>) -> Option<Box<Self>> {
        run.engine.hybrid().constraints().map(Self::of)
    }

    fn of(constraints: Constraints) -> Box<Self> {
        let mut columns: Vec<usize> = Vec::new();
        let slot = |&(_, state): &(usize, usize)| {
            columns.iter().position(|&column| column == state).unwrap_or_else(|| {
                columns.push(state);
                columns.len() - 1
            })
        };
        let slots = constraints.entries.iter().map(slot).collect();
        Box::new(Self {
            weights: vec![0.0; columns.len()],
            basis: vec![0.0; constraints.rows.len() * columns.len()],
            reciprocals: vec![0.0; constraints.rows.len()],
            values: Vec::new(),
            before: Vec::new(),
            slots,
            columns,
            constraints,
        })
    }

    /// The length of a block of [`Self::values`].
    fn stride(&self) -> usize {
        self.constraints.rows.len() + self.slots.len()
    }

    fn evaluate(&mut self, run: &mut Run<'_>, t: f64, y: &[f64]) {
        let blocks = y.len() / run.engine.hybrid().shape().states;
        self.values.resize(blocks * self.stride(), 0.0);
        run.engine.constraint_values(t, y, &mut self.values);
    }

    /// Makes the weighted gradients orthogonal by the modified Gram-Schmidt process, and treats the residuals alike.
    fn orthogonalise(&mut self) {
        let (rows, width, stride) =
            (self.constraints.rows.len(), self.columns.len(), self.stride());
        let dot = |x: &[f64], y: &[f64]| x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>();
        self.basis.fill(0.0);
        for (k, (&(row, _), &slot)) in self.constraints.entries.iter().zip(&self.slots).enumerate()
        {
            self.basis[row * width + slot] = self.values[rows + k] * self.weights[slot];
        }
        for i in 0..rows {
            let (earlier, rest) = self.basis.split_at_mut(i * width);
            let row = &mut rest[..width];
            let written_sq = dot(row, row);
            for j in 0..i {
                let other = &earlier[j * width..][..width];
                let factor = dot(row, other) * self.reciprocals[j];
                row.iter_mut().zip(other).for_each(|(entry, other)| *entry -= factor * other);
                self.values
                    .chunks_exact_mut(stride)
                    .for_each(|block| block[i] -= factor * block[j]);
            }
            let length_sq = dot(row, row);
            let is_dependent = length_sq <= DEPENDENT * DEPENDENT * written_sq;
            self.reciprocals[i] = if is_dependent { 0.0 } else { 1.0 / length_sq };
        }
    }

    /// One Gauss-Newton iteration. Gives the largest change of a state in tolerances.
    fn iterate(&mut self, run: &mut Run<'_>, t: f64, y: &mut [f64]) -> f64 {
        self.evaluate(run, t, y);
        self.orthogonalise();
        let (n, width) = (run.engine.hybrid().shape().states, self.columns.len());
        let mut largest: f64 = 0.0;
        for (block, residuals) in self.values.chunks_exact(self.stride()).enumerate() {
            for (slot, (&state, weight)) in self.columns.iter().zip(&self.weights).enumerate() {
                let rows = self.reciprocals.iter().zip(residuals).enumerate();
                let change = rows.map(|(i, (reciprocal, residual))| {
                    self.basis[i * width + slot] * reciprocal * residual
                });
                let change = weight * change.sum::<f64>();
                y[block * n + state] -= change;
                if block == 0 {
                    largest = largest.max(change.abs() / run.step_tolerance(state, y[state]));
                }
            }
        }
        largest
    }

    /// Says how freely each state moves, given the state and its value.
    fn weigh(&mut self, y: &[f64], weight: impl Fn(usize, f64) -> f64) {
        self.weights
            .iter_mut()
            .zip(&self.columns)
            .for_each(|(own, &state)| *own = weight(state, y[state]));
        // Only the ratios matter, and the squares must not underflow.
        let largest = self.weights.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        self.weights.iter_mut().for_each(|weight| *weight /= largest);
    }

    /// Moves `y` onto the constraints, until a change is below `target` tolerances or is only rounding. Gives the size of
    /// the first change, unless the iteration fails.
    fn project(&mut self, run: &mut Run<'_>, t: f64, y: &mut [f64], target: f64) -> Option<f64> {
        if self.constraints.rows.is_empty() {
            return Some(0.0);
        }
        let first = self.iterate(run, t, y);
        let (mut last, mut earlier) = (first, f64::INFINITY);
        for _ in 0..ITERATIONS {
            if last <= target || last <= 1.0 && last >= earlier {
                return all_finite(y).then_some(first);
            }
            earlier = core::mem::replace(&mut last, self.iterate(run, t, y));
        }
        None
    }

    /// Corrects the end `y` of a step, and the linear term of the step's interpolant `rows` if there is one. Tells
    /// whether the method has to start afresh, since what it remembers has drifted.
    pub fn correct_step(
        &mut self,
        run: &mut Run<'_>,
        t: f64,
        y: &mut [f64],
        rows: &mut [f64],
        last_chance: bool,
    ) -> Result<bool, Objection> {
        self.before.clear();
        self.before.extend_from_slice(y);
        let control = run.control;
        self.weigh(y, |state, value| run.step_tolerance(state, value));
        let size = self.project(run, t, y, 1.0);
        run.engine.complete(t, y);
        let size =
            size.filter(|&size| (size <= ASTRAY || last_chance && control.fixed) && all_finite(y));
        let size = size.ok_or(Objection { restarts: true, ..Objection::shorter(0.5) })?;
        for (term, (after, before)) in rows.iter_mut().skip(y.len()).zip(y.iter().zip(&self.before))
        {
            *term += after - before;
        }
        Ok(size > SOLVED && !control.fixed)
    }

    /// Corrects a state that has been interpolated.
    pub fn correct_point(&mut self, run: &mut Run<'_>, t: f64, y: &mut [f64]) {
        let mut moved = y.to_vec();
        self.weigh(y, |state, value| run.step_tolerance(state, value));
        if self.project(run, t, &mut moved, EXACT).is_some() {
            y.copy_from_slice(&moved);
        }
    }

    /// Corrects a state that the user or an event has given. Guesses move freely, and other values by their rounding.
    pub fn admit(&mut self, run: &mut Run<'_>, t: f64, y: &mut [f64]) -> Result<(), Error> {
        let (guesses, given) = (self.constraints.guesses.clone(), y.to_vec());
        let freedom =
            |state: usize, value: f64| guesses.contains(&state).then(|| 1.0 + value.abs());
        self.weigh(y, |state, value| freedom(state, value).unwrap_or(0.0));
        if !guesses.is_empty() && self.project(run, t, y, EXACT).is_none() {
            y.copy_from_slice(&given);
        }
        let guessed = y.to_vec();
        let tolerances =
            Vec::from_iter(guessed.iter().enumerate().map(|(i, &y)| run.step_tolerance(i, y)));
        let solved = |state: usize| SOLVED * tolerances[state];
        let typed = |state: usize| solved(state) + rounding_of_digits(guessed[state]);
        for allowance in [&solved as &dyn Fn(usize) -> f64, &typed] {
            y.copy_from_slice(&guessed);
            self.weigh(y, |state, value| freedom(state, value).unwrap_or_else(|| allowance(state)));
            if self.project(run, t, y, EXACT).is_some() && self.is_satisfied(run, t, y, &solved) {
                let stays = |i: &usize| {
                    guesses.contains(i) || (y[*i] - given[*i]).abs() <= UNEVEN * allowance(*i)
                };
                if self.columns.iter().all(stays) {
                    return self.check_tangents(run, t, &given, y);
                }
            }
        }
        y.copy_from_slice(&given);
        let offsets = self.offsets(run, t, &guessed, &typed);
        let worst = (0..offsets.len()).max_by(|&i, &j| offsets[i].total_cmp(&offsets[j]));
        let row = offsets.iter().position(|&offset| offset > 1.0).or(worst).unwrap_or(0);
        let (constraint, residual) = (self.constraints.rows[row], self.values[row]);
        let kind = ErrorKind::ConstraintViolated {
            constraint: constraint.text,
            order: constraint.order,
            residual,
        };
        Err(run.failure(t, kind))
    }

    /// Each constraint's residual, over the most that errors of the size of `allowance` in the states could explain.
    fn offsets(
        &mut self,
        run: &mut Run<'_>,
        t: f64,
        y: &[f64],
        allowance: &dyn Fn(usize) -> f64,
    ) -> Vec<f64> {
        self.evaluate(run, t, y);
        let (residuals, slopes) = self.values.split_at(self.constraints.rows.len());
        let mut explained = vec![f64::MIN_POSITIVE; residuals.len()];
        for (&(row, state), slope) in self.constraints.entries.iter().zip(slopes) {
            explained[row] += slope.abs() * allowance(state);
        }
        let offset =
            |(residual, explained): (&f64, f64)| (residual.abs() / explained).min(f64::INFINITY);
        residuals.iter().zip(explained).map(offset).collect()
    }

    /// Whether the constraints that the iteration has passed over as dependent hold too.
    fn is_satisfied(
        &mut self,
        run: &mut Run<'_>,
        t: f64,
        y: &[f64],
        allowance: &dyn Fn(usize) -> f64,
    ) -> bool {
        self.constraints.rows.is_empty()
            || self.offsets(run, t, y, allowance).iter().all(|&it| it <= 1.0)
    }

    /// Refuses sensitivities that the projection has changed, since the solve would fail for their neighbouring values.
    fn check_tangents(
        &self,
        run: &mut Run<'_>,
        t: f64,
        given: &[f64],
        y: &[f64],
    ) -> Result<(), Error> {
        let n = run.engine.hybrid().shape().states;
        let fixed = self.columns.iter().filter(|state| !self.constraints.guesses.contains(state));
        for first in (n..y.len()).step_by(n) {
            let positions = || fixed.clone().map(|state| first + state);
            let size = positions().map(|i| given[i].abs()).fold(0.0, f64::max);
            let allowed =
                |i: usize| OFF_TANGENT * size + ASTRAY * run.control.tolerance(i, given[i]);
            if positions().any(|i| (y[i] - given[i]).abs() > allowed(i)) {
                let remedy = "a change of one of the chosen names would take the state off a constraint, so \
                              declare the initial values in terms of parameters that keep them on it";
                let error = unsupported("sensitivities", "0 = ..", remedy);
                return Err(run.failure(t, error.kind().clone()));
            }
        }
        Ok(())
    }
}
