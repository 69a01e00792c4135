//! The Brusselator on a periodic square of 100 × 100 cells, for the peers that take a system so large.

use crate::solvers::{cvode, diffsol};
use crate::{Solver, System};

const N: usize = 100;
const CELLS: usize = N * N;
const STATES: usize = 2 * CELLS;
const D: f64 = 10.0 * CELLS as f64;

/// All of `u`, and then all of `v`.
#[derive(Clone, Copy, Debug)]
pub struct PlaneBrusselator {
    source: &'static [f64],
}

impl Default for PlaneBrusselator {
    fn default() -> Self {
        let place = |index: usize| index as f64 / N as f64;
        let is_inside =
            |cell| (place(cell / N) - 0.3).powi(2) + (place(cell % N) - 0.6).powi(2) <= 0.01;
        Self {
            source: Vec::from_iter((0..CELLS).map(|cell| 5.0 * f64::from(is_inside(cell)))).leak(),
        }
    }
}

/// diffsol's BDF with its sparse LU, and CVODE's with GMRES on two lengths of basis.
pub fn solvers() -> Vec<Solver<PlaneBrusselator>> {
    let bdf = diffsol::sparse::<_, STATES>().swap_remove(0);
    vec![
        bdf,
        cvode::gmres::<_, STATES>("BDF, GMRES(5)", 5),
        cvode::gmres::<_, STATES>("BDF, GMRES(30)", 30),
    ]
}

/// Visits each cell with its four neighbours. The cells inside a row come in a loop that can vectorise.
#[inline(always)]
fn each_cell(mut visit: impl FnMut(usize, [usize; 4])) {
    for i in 0..N {
        let (above, row, below) = ((i + N - 1) % N * N, i * N, (i + 1) % N * N);
        visit(row, [above, below, row + N - 1, row + 1]);
        for j in 1..N - 1 {
            visit(row + j, [above + j, below + j, row + j - 1, row + j + 1]);
        }
        visit(row + N - 1, [above + N - 1, below + N - 1, row + N - 2, row]);
    }
}

impl System<STATES> for PlaneBrusselator {
    #[inline]
    fn rhs(&self, t: f64, y: &[f64; STATES], dy: &mut [f64; STATES]) {
        let ((u, v), (du, dv), on) =
            (y.split_at(CELLS), dy.split_at_mut(CELLS), f64::from(t >= 1.1));
        each_cell(|cell, around| {
            let spread =
                |w: &[f64]| D * (around.iter().map(|&other| w[other]).sum::<f64>() - 4.0 * w[cell]);
            let reaction = u[cell] * u[cell] * v[cell];
            du[cell] = 1.0 + reaction - 4.4 * u[cell] + on * self.source[cell] + spread(u);
            dv[cell] = 3.4 * u[cell] - reaction + spread(v);
        });
    }

    #[inline]
    fn jacobian(&self, y: &[f64; STATES], mut set: impl FnMut(usize, usize, f64)) {
        each_cell(|cell, around| {
            let (by_u, by_v) = (2.0 * y[cell] * y[CELLS + cell], y[cell] * y[cell]);
            set(cell, cell, by_u - 4.4 - 4.0 * D);
            set(cell, CELLS + cell, by_v);
            set(CELLS + cell, cell, 3.4 - by_u);
            set(CELLS + cell, CELLS + cell, -by_v - 4.0 * D);
            for other in around {
                set(cell, other, D);
                set(CELLS + cell, CELLS + other, D);
            }
        });
    }
}
