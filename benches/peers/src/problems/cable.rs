//! Three coupled heart cells after Luo and Rudy.
//!
//! Every exponential depends on the potential of its cell alone, so one pass with dual numbers
//! gives the whole Jacobian for little more than the cost of a right-hand side.

use super::dual::{Dual, Real};
use crate::{Solver, System, Task};

const CELLS: usize = 3;
/// Each cell has its potential, the gates m, h, j, d, f and x, and its calcium, in this order.
const PER_CELL: usize = 8;
const STATES: usize = CELLS * PER_CELL;

const G_NA: f64 = 23.0;
const G_SI: f64 = 0.09;
const E_NA: f64 = 54.4;
const NERNST_SLOPE: f64 = 13.0287;
const COUPLING: f64 = 1.0;
const PULSE: f64 = 80.0;
const PULSE_START: f64 = 10.0;
const PULSE_END: f64 = 12.0;

/// The cable, whose solvers apply the pulse.
#[derive(Clone, Copy, Debug, Default)]
pub struct LuoRudyCable {
    /// The constant current into the first cell.
    stimulus: f64,
}

/// Solves before, during and after the pulse in turn, so that no step straddles an edge.
pub(super) fn restarted_at_the_pulse(mut solver: Solver<LuoRudyCable>) -> Solver<LuoRudyCable> {
    Solver::new(solver.peer, solver.method, move |_, mut y: [f64; STATES], task| {
        let phases =
            [(0.0, PULSE_START), (PULSE, PULSE_END - PULSE_START), (0.0, task.end - PULSE_END)];
        for (stimulus, duration) in phases {
            let initial = y;
            let phase = Task { initial: &initial, end: duration, ..*task };
            (solver.solve)(&LuoRudyCable { stimulus }, &phase, &mut y).then_some(())?;
        }
        Some(y)
    })
}

/// The functions of a cell's potential.
struct Rates<T> {
    /// The opening and closing rate of each gate.
    gates: [[T; 2]; 6],
    /// The time-dependent potassium current when its gate is open.
    potassium: T,
    /// The sum of the currents that have no gate among the states.
    ungated: T,
}

#[inline]
fn rates<T: Real>(v: T) -> Rates<T> {
    let exp = |rate: f64, shift: f64| ((v + shift) * rate).exp();
    let m = [(v + 47.13) * -0.32 / (exp(-0.1, 47.13) - 1.0), (v * (-1.0 / 11.0)).exp() * 0.08];
    let (h, j) = if v.value() < -40.0 {
        let beta_h = (v * 0.079).exp() * 3.56 + (v * 0.35).exp() * 3.1e5;
        let growth = (v * 0.2444).exp() * -127140.0 + (v * -0.04391).exp() * -3.474e-5;
        let alpha_j = growth * (v + 37.78) / (exp(0.311, 79.23) + 1.0);
        let beta_j = (v * -0.01052).exp() * 0.1212 / (exp(-0.1378, 40.14) + 1.0);
        ([exp(-1.0 / 6.8, 80.0) * 0.135, beta_h], [alpha_j, beta_j])
    } else {
        let beta_h = T::from(1.0 / 0.13) / (exp(-1.0 / 11.1, 10.66) + 1.0);
        let beta_j = (v * -2.535e-7).exp() * 0.3 / (exp(-0.1, 32.0) + 1.0);
        ([T::from(0.0), beta_h], [T::from(0.0), beta_j])
    };
    let rate = |scale, above, below, shift| exp(above, shift) * scale / (exp(below, shift) + 1.0);
    let d = [rate(0.095, -0.01, -0.072, -5.0), rate(0.07, -0.017, 0.05, 44.0)];
    let f = [rate(0.012, -0.008, 0.15, 28.0), rate(0.0065, -0.02, -0.2, 30.0)];
    let x = [rate(0.0005, 0.083, 0.057, 50.0), rate(0.0013, -0.06, -0.04, 20.0)];

    // The driving force cancels the denominator of the rectifier.
    let rectified = if v.value() > -100.0 {
        (exp(0.04, 77.0) - 1.0) * 2.837 / exp(0.04, 35.0)
    } else {
        v + 77.0
    };
    let u = v + 87.9;
    let alpha_k1 = T::from(1.02) / (((u - 59.215) * 0.2385).exp() + 1.0);
    let beta_k1 = (((u + 5.476) * 0.08032).exp() * 0.49124 + ((u - 594.31) * 0.06175).exp())
        / (((u + 4.753) * -0.5143).exp() + 1.0);
    let inward = alpha_k1 * 0.6047 / (alpha_k1 + beta_k1);
    let plateau = T::from(0.0183) / (exp(-1.0 / 5.98, -7.488) + 1.0);
    Rates {
        gates: [m, h, j, d, f, x],
        potassium: rectified * 0.282,
        ungated: (inward + plateau) * u + (v + 59.87) * 0.03921,
    }
}

#[inline]
fn neighbours(cell: usize) -> impl Iterator<Item = usize> {
    [cell.wrapping_sub(1), cell + 1].into_iter().filter(|&other| other < CELLS)
}

impl System<STATES> for LuoRudyCable {
    #[inline]
    fn rhs(&self, _t: f64, y: &[f64; STATES], dy: &mut [f64; STATES]) {
        let cells = y.as_chunks::<PER_CELL>().0;
        for (cell, dy) in dy.as_chunks_mut::<PER_CELL>().0.iter_mut().enumerate() {
            let [v, m, h, j, d, f, x, calcium] = cells[cell];
            let Rates { gates, potassium, ungated } = rates(v);
            let sodium = G_NA * m.powi(3) * h * j * (v - E_NA);
            let slow_inward = G_SI * d * f * (v - 7.7 + NERNST_SLOPE * calcium.ln());
            let axial: f64 = neighbours(cell).map(|other| COUPLING * (cells[other][0] - v)).sum();
            dy[0] = axial - sodium - slow_inward - x * potassium - ungated;
            for (index, [alpha, beta]) in (1..).zip(gates) {
                dy[index] = alpha - (alpha + beta) * cells[cell][index];
            }
            dy[7] = 0.07 * (1e-4 - calcium) - 1e-4 * slow_inward;
        }
        dy[0] += self.stimulus;
    }

    #[inline]
    fn jacobian(&self, y: &[f64; STATES], mut set: impl FnMut(usize, usize, f64)) {
        for (cell, y) in y.as_chunks::<PER_CELL>().0.iter().enumerate() {
            let first = cell * PER_CELL;
            let mut axial = 0.0;
            for other in neighbours(cell) {
                set(first, other * PER_CELL, COUPLING);
                axial += COUPLING;
            }
            let mut set = |row, column, value| set(first + row, first + column, value);

            let [v, m, h, j, d, f, x, calcium] = *y;
            let Rates { gates, potassium, ungated } = rates(Dual { value: v, slope: 1.0 });
            for (index, [alpha, beta]) in (1..).zip(gates) {
                set(index, 0, alpha.slope - (alpha.slope + beta.slope) * y[index]);
                set(index, index, -alpha.value - beta.value);
            }

            let slow_by_v = G_SI * d * f;
            let slow_by_calcium = slow_by_v * NERNST_SLOPE / calcium;
            let open_slow = G_SI * (v - 7.7 + NERNST_SLOPE * calcium.ln());
            let open_sodium = G_NA * (v - E_NA);
            let sodium_by_v = G_NA * m.powi(3) * h * j;
            set(0, 0, -axial - sodium_by_v - slow_by_v - x * potassium.slope - ungated.slope);
            set(0, 1, -3.0 * open_sodium * m * m * h * j);
            set(0, 2, -open_sodium * m.powi(3) * j);
            set(0, 3, -open_sodium * m.powi(3) * h);
            set(0, 4, -open_slow * f);
            set(0, 5, -open_slow * d);
            set(0, 6, -potassium.value);
            set(0, 7, -slow_by_calcium);
            set(7, 0, -1e-4 * slow_by_v);
            set(7, 4, -1e-4 * open_slow * f);
            set(7, 5, -1e-4 * open_slow * d);
            set(7, 7, -0.07 - 1e-4 * slow_by_calcium);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_jacobian_agrees_with_differences_on_both_branches() {
        const SHIFT: f64 = 1e-5;
        let mut y: [f64; STATES] = std::array::from_fn(|i| 0.5 + (i as f64).sin() / 4.0);
        for (cell, v) in [-80.0, -50.0, 10.0].into_iter().enumerate() {
            y[cell * PER_CELL] = v;
        }
        let cable = LuoRudyCable::default();
        let mut analytic = [[0.0; STATES]; STATES];
        cable.jacobian(&y, |row, column, value| analytic[column][row] = value);
        for (column, analytic) in analytic.iter().enumerate() {
            let [below, above] = [-SHIFT, SHIFT].map(|shift| {
                let (mut y, mut dy) = (y, [0.0; STATES]);
                y[column] += shift;
                cable.rhs(0.0, &y, &mut dy);
                dy
            });
            for row in 0..STATES {
                let error = ((above[row] - below[row]) / (2.0 * SHIFT) - analytic[row]).abs();
                let allowed = 1e-6 * analytic[row].abs() + 1e-10;
                assert!(error <= allowed, "entry ({row}, {column}) is off by {error}");
            }
        }
    }
}
