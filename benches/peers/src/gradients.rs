//! The problems whose gradients are timed, with diffsol's adjoint for each.

use crate::problems::Pollu;
use crate::solvers::diffsol::{dense_adjoints, sparse_adjoints};
use crate::{System, Task};

/// The cells of the rod, and its parameters.
pub const CELLS: usize = 1000;

/// Gives the gradient of a weighted sum of the end state.
type Solve = dyn Fn(&Task, &[f64]) -> Option<Vec<f64>>;

/// One of diffsol's methods, both forwards and backwards.
pub struct Adjoint {
    /// Its name.
    pub method: &'static str,
    /// Takes the weights of the states; `None` if the solver failed.
    pub solve: Box<Solve>,
}

/// A system with its derivatives by the parameters.
pub(crate) trait Reversible<const N: usize>: System<N> {
    /// Writes `weightsᵀ ∂f/∂p`.
    fn by_parameters(&self, y: &[f64; N], weights: &[f64; N], slopes: &mut [f64]);
}

/// POLLU by its 25 rates.
pub fn pollu() -> Vec<Adjoint> {
    dense_adjoints(Pollu)
}

/// A rod by the conductance on the left of each cell. Its left end is held at zero, and its right end is insulated.
pub fn rod(conductances: &[f64]) -> Vec<Adjoint> {
    sparse_adjoints(Rod(crate::solvers::array(conductances.to_vec().leak())))
}

#[derive(Clone, Copy)]
struct Rod(&'static [f64; CELLS]);

const SCALE: f64 = (CELLS * CELLS) as f64;

impl System<CELLS> for Rod {
    const PARAMETERS: usize = CELLS;

    #[inline]
    fn rhs(&self, _t: f64, u: &[f64; CELLS], du: &mut [f64; CELLS]) {
        let (k, last) = (self.0, CELLS - 1);
        du[0] = SCALE * (k[1] * (u[1] - u[0]) - k[0] * u[0]);
        for i in 1..last {
            du[i] = SCALE * (k[i + 1] * (u[i + 1] - u[i]) - k[i] * (u[i] - u[i - 1]));
        }
        du[last] = -SCALE * k[last] * (u[last] - u[last - 1]);
    }

    #[inline]
    fn jacobian(&self, _: &[f64; CELLS], mut set: impl FnMut(usize, usize, f64)) {
        let k = self.0;
        for i in 1..CELLS {
            set(i - 1, i - 1, -SCALE * (k[i - 1] + k[i]));
            set(i - 1, i, SCALE * k[i]);
            set(i, i - 1, SCALE * k[i]);
        }
        set(CELLS - 1, CELLS - 1, -SCALE * k[CELLS - 1]);
    }
}

impl Reversible<CELLS> for Rod {
    #[inline]
    fn by_parameters(&self, u: &[f64; CELLS], w: &[f64; CELLS], slopes: &mut [f64]) {
        let slopes = &mut slopes[..CELLS];
        slopes[0] = -SCALE * u[0] * w[0];
        for i in 1..CELLS {
            slopes[i] = SCALE * (u[i] - u[i - 1]) * (w[i - 1] - w[i]);
        }
    }
}
