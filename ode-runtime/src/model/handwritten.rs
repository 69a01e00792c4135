//! Systems written by hand.

use super::{Equations, Extent, Frame, Model, ModelError, Pattern, Shape, State, Variable};
use crate::number::{Arith, Const, Dyn};
use alloc::string::String;
use alloc::vec::Vec;

/// A system `dy/dt = f(t, y)` written by hand. It works with every method.
///
/// Only [`rhs`](Self::rhs) and the dimension are required. Without a Jacobian the implicit methods
/// use finite differences. The solver cannot see inside `rhs`, so it knows nothing of its
/// discontinuities: list their times with [`Ivp::on_times`](crate::Ivp::on_times), or bound the step.
///
/// ```
/// use ode_runtime::prelude::*;
///
/// struct Decay(f64);
///
/// impl System for Decay {
///     type State = [f64; 1];
///
///     fn dimension(&self) -> usize {
///         1
///     }
///
///     fn rhs(&self, _t: f64, y: &[f64], dy: &mut [f64]) {
///         dy[0] = -self.0 * y[0];
///     }
/// }
///
/// let [y] = Decay(2.0).solve([1.0], 0.0..1.0)?.last();
/// assert!((y - (-2.0_f64).exp()).abs() < 1e-6);
/// # Ok::<(), ode_runtime::Error>(())
/// ```
#[allow(unused_variables)]
pub trait System {
    /// `[f64; N]` or `Vec<f64>`.
    type State: State;

    /// The number of states.
    fn dimension(&self) -> usize;

    /// Writes every element of `f(t, y)`.
    fn rhs(&self, t: f64, y: &[f64], dy: &mut [f64]);

    /// Sets the non-zero entries of `∂f/∂y`.
    fn jacobian(&self, t: f64, y: &[f64], jacobian: &mut Jacobian<'_>) {
        jacobian.leave_unknown();
    }

    /// The `(row, column)` of every Jacobian entry that can be non-zero, in any order.
    ///
    /// With a pattern, large systems get band or sparse LU, and cheap finite differences.
    fn pattern(&self) -> Option<Vec<(usize, usize)>> {
        None
    }

    /// Whether row `index` is the residual of an algebraic equation, `0 = f(t, y)`, and state
    /// `index` is an algebraic state. The system must be of index 1.
    fn is_algebraic(&self, index: usize) -> bool {
        false
    }

    /// The name of state `index`, for messages and tables; `y[index]` by default.
    fn name(&self, index: usize) -> Option<String> {
        None
    }
}

/// Receives the entries of a hand-written Jacobian. Entries that are not set are zero.
pub struct Jacobian<'a> {
    set: &'a mut dyn FnMut(usize, usize, f64),
    given: bool,
}

impl Jacobian<'_> {
    /// Sets `∂f[row]/∂y[column]`. A position outside the pattern makes the solve an error.
    pub fn set(&mut self, row: usize, column: usize, value: f64) {
        (self.set)(row, column, value);
    }

    pub(super) fn leave_unknown(&mut self) {
        self.given = false;
    }
}

impl core::fmt::Debug for Jacobian<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Jacobian").finish_non_exhaustive()
    }
}

fn sorted_pattern<S: System>(system: &S) -> Option<Vec<(usize, usize)>> {
    let mut positions = system.pattern()?;
    positions.sort_unstable();
    positions.dedup();
    Some(positions)
}

#[diagnostic::do_not_recommend]
impl<S: System> Model for S {
    type State = S::State;
}

#[diagnostic::do_not_recommend]
impl<S: System> Equations for S {
    type Values = S::State;
    type Constants = Const<0>;
    type Entries = Dyn;
    type Factors = Const<0>;
    type Denominators = Const<0>;
    type Switches = Const<0>;
    type Inputs = Const<0>;
    type Slots = Const<0>;
    type Tape = Const<0>;

    const SYMBOLIC: bool = false;
    const ALGEBRAIC: bool = true;

    fn shape(system: &S) -> Result<Shape, ModelError> {
        let states = system.dimension();
        if states == 0 {
            return Err(ModelError::Empty);
        }
        let entries = match sorted_pattern(system) {
            None => states.saturating_mul(states),
            Some(positions) => match positions.iter().find(|p| p.0.max(p.1) >= states) {
                Some(&(row, column)) => return Err(ModelError::OutsidePattern { row, column }),
                None => positions.len(),
            },
        };
        Ok(Shape { states, entries, ..Shape::default() })
    }

    fn state_variables(system: &S) -> Vec<Variable> {
        let states = system.dimension();
        if (0..states).all(|i| system.name(i).is_none()) {
            return alloc::vec![Variable::named("y".into(), Extent::Vector(states))];
        }
        let name = |i| system.name(i).unwrap_or_else(|| alloc::format!("y[{i}]"));
        (0..states).map(|i| Variable::named(name(i), Extent::Scalar)).collect()
    }

    #[inline(always)]
    fn rhs<A: Arith>(
        a: A,
        system: &S,
        _: Frame<'_, A::Num>,
        t: A::Num,
        y: &[A::Num],
        dy: &mut [A::Num],
    ) {
        a.opaque(t, y, dy, |t, y, dy| System::rhs(system, t, y, dy));
    }

    #[inline]
    fn is_algebraic(system: &S, index: usize) -> bool {
        System::is_algebraic(system, index)
    }

    /// The positions are sorted, so that the runtime can look them up.
    fn pattern(system: &S, pattern: &mut Pattern) {
        let n = system.dimension();
        match sorted_pattern(system) {
            Some(positions) => positions.into_iter().for_each(|(i, j)| pattern.push(i, j)),
            None => (0..n * n).for_each(|k| pattern.push(k / n, k % n)),
        }
    }

    fn given_jacobian(
        system: &S,
        t: f64,
        y: &[f64],
        set: &mut dyn FnMut(usize, usize, f64),
    ) -> bool {
        let mut jacobian = Jacobian { set, given: true };
        System::jacobian(system, t, y, &mut jacobian);
        jacobian.given
    }
}
