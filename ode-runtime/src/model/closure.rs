//! Systems written as closures.

use super::{Jacobian, State, System};
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;

type NoJacobian = fn(f64, &[f64], &mut Jacobian<'_>);

/// A [`System`] made by [`from_fn`] or [`from_fn_in_place`].
#[derive(Clone)]
pub struct FnSystem<S, F, J = NoJacobian> {
    dimension: usize,
    rhs: F,
    jacobian: J,
    pattern: Option<Vec<(usize, usize)>>,
    names: Vec<String>,
    state: PhantomData<S>,
}

/// A system of `N` states from a closure that returns `dy/dt`.
///
/// ```
/// use ode_runtime::prelude::*;
///
/// let spring = from_fn(|_t, &[x, v]| [v, -x]);
/// let [x, _] = spring.solve([1.0, 0.0], 0.0..1.0)?.last();
/// assert!((x - 1.0_f64.cos()).abs() < 1e-6);
/// # Ok::<(), ode_runtime::Error>(())
/// ```
#[allow(clippy::type_complexity)] // A closure's type has no name to abbreviate.
pub fn from_fn<const N: usize>(
    rhs: impl Fn(f64, &[f64; N]) -> [f64; N],
) -> FnSystem<[f64; N], impl Fn(f64, &[f64], &mut [f64])> {
    FnSystem::new(N, move |t, y: &[f64], dy: &mut [f64]| {
        dy.copy_from_slice(&rhs(t, &core::array::from_fn(|i| y[i])));
    })
}

/// A system of any size from a closure that writes every element of `dy/dt`.
pub fn from_fn_in_place<F>(dimension: usize, rhs: F) -> FnSystem<Vec<f64>, F>
where
    F: Fn(f64, &[f64], &mut [f64]),
{
    FnSystem::new(dimension, rhs)
}

impl<S, F> FnSystem<S, F> {
    fn new(dimension: usize, rhs: F) -> Self {
        let jacobian: NoJacobian = |_, _, jacobian| jacobian.leave_unknown();
        Self { dimension, rhs, jacobian, pattern: None, names: Vec::new(), state: PhantomData }
    }

    /// Gives the Jacobian, in place of finite differences. See [`System::jacobian`].
    pub fn with_jacobian<J>(self, jacobian: J) -> FnSystem<S, F, J>
    where
        J: Fn(f64, &[f64], &mut Jacobian<'_>),
    {
        let Self { dimension, rhs, pattern, names, state, .. } = self;
        FnSystem { dimension, rhs, jacobian, pattern, names, state }
    }
}

impl<S, F, J> FnSystem<S, F, J> {
    /// Gives the positions where the Jacobian can be non-zero. See [`System::pattern`].
    #[must_use]
    pub fn with_pattern(mut self, positions: impl IntoIterator<Item = (usize, usize)>) -> Self {
        self.pattern = Some(positions.into_iter().collect());
        self
    }

    /// Names the states, in order.
    #[must_use]
    pub fn with_names(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.names = names.into_iter().map(Into::into).collect();
        self
    }
}

impl<S, F, J> System for FnSystem<S, F, J>
where
    S: State,
    F: Fn(f64, &[f64], &mut [f64]),
    J: Fn(f64, &[f64], &mut Jacobian<'_>),
{
    type State = S;

    fn dimension(&self) -> usize {
        self.dimension
    }

    #[inline]
    fn rhs(&self, t: f64, y: &[f64], dy: &mut [f64]) {
        (self.rhs)(t, y, dy);
    }

    fn jacobian(&self, t: f64, y: &[f64], jacobian: &mut Jacobian<'_>) {
        (self.jacobian)(t, y, jacobian);
    }

    fn pattern(&self) -> Option<Vec<(usize, usize)>> {
        self.pattern.clone()
    }

    fn name(&self, index: usize) -> Option<String> {
        self.names.get(index).cloned()
    }
}

impl<S, F, J> fmt::Debug for FnSystem<S, F, J> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FnSystem").field("dimension", &self.dimension).finish_non_exhaustive()
    }
}
