//! Systems with a mass matrix or a delay, in the forms that the peers take.

use crate::System;
use crate::solvers::delayed::DelaySystem;
use crate::solvers::mass::MassSystem;
use std::f64::consts::PI;

/// The transistor amplifier in node voltages.
#[derive(Clone, Copy, Debug)]
pub struct TransistorAmplifier;

const SUPPLY: f64 = 6.0;
const THERMAL: f64 = 0.026;
const ALPHA: f64 = 0.99;
const SATURATION: f64 = 1e-6;
/// The conductance of the input resistor, and of all others.
const G0: f64 = 1e-3;
const G: f64 = 1.0 / 9000.0;

impl System<8> for TransistorAmplifier {
    #[inline]
    fn rhs(&self, t: f64, y: &[f64; 8], dy: &mut [f64; 8]) {
        dy[0] = G0 * (y[0] - 0.1 * (200.0 * PI * t).sin());
        for base in [1, 4] {
            let current = SATURATION * (((y[base] - y[base + 1]) * (1.0 / THERMAL)).exp() - 1.0);
            dy[base] = G * (2.0 * y[base] - SUPPLY) + (1.0 - ALPHA) * current;
            dy[base + 1] = G * y[base + 1] - current;
            dy[base + 2] = G * (y[base + 2] - SUPPLY) + ALPHA * current;
        }
        dy[7] = G * y[7];
    }
}

impl MassSystem<8> for TransistorAmplifier {
    #[inline]
    fn mass(&self, mut set: impl FnMut(usize, usize, f64)) {
        for (node, capacity) in [(0, 1e-6), (3, 3e-6), (6, 5e-6)] {
            for (row, column) in [(node, node + 1), (node + 1, node)] {
                set(row, row, -capacity);
                set(row, column, capacity);
            }
        }
        set(2, 2, -2e-6);
        set(5, 5, -4e-6);
    }

    #[inline]
    fn slopes(&self, _: f64, y: &[f64; 8], mut set: impl FnMut(usize, usize, f64)) {
        set(0, 0, G0);
        for base in [1, 4] {
            let slope = SATURATION / THERMAL * ((y[base] - y[base + 1]) * (1.0 / THERMAL)).exp();
            set(base, base, 2.0 * G + (1.0 - ALPHA) * slope);
            set(base, base + 1, -(1.0 - ALPHA) * slope);
            set(base + 1, base, -slope);
            set(base + 1, base + 1, G + slope);
            set(base + 2, base, ALPHA * slope);
            set(base + 2, base + 1, -ALPHA * slope);
            set(base + 2, base + 2, G);
        }
        set(7, 7, G);
    }
}

/// The car axis in its form of index 3: four positions, their velocities and two multipliers.
#[derive(Clone, Copy, Debug)]
pub struct CarAxis;

const WHEEL_MASS: f64 = 5e-4;
const SPRING_LENGTH: f64 = 0.5;

/// Where the right wheel touches the road.
#[inline]
fn road(t: f64) -> [f64; 2] {
    let height = 0.1 * (10.0 * t).sin();
    [(1.0 - height * height).sqrt(), height]
}

impl System<10> for CarAxis {
    #[inline]
    fn rhs(&self, t: f64, y: &[f64; 10], dy: &mut [f64; 10]) {
        let (road, axis) = (road(t), [y[0] - y[2], y[1] - y[3]]);
        let [left, right] = [[y[0], y[1]], [y[2] - road[0], y[3] - road[1]]].map(|[x, y]| {
            let stretch = SPRING_LENGTH / (x * x + y * y).sqrt() - 1.0;
            [stretch * x, stretch * y - WHEEL_MASS]
        });
        dy[..4].copy_from_slice(&y[4..8]);
        for k in 0..2 {
            dy[4 + k] = left[k] + y[8] * road[k] + 2.0 * y[9] * axis[k];
            dy[6 + k] = right[k] - 2.0 * y[9] * axis[k];
        }
        dy[8] = road[0] * y[0] + road[1] * y[1];
        dy[9] = axis[0] * axis[0] + axis[1] * axis[1] - 1.0;
    }

    #[inline]
    fn outer_index(i: usize) -> usize {
        [0, 2, 4, 6, 1, 3, 5, 7, 8, 9][i]
    }
}

impl MassSystem<10> for CarAxis {
    const HIGHER_INDEX: [usize; 2] = [4, 2];

    #[inline]
    fn mass(&self, mut set: impl FnMut(usize, usize, f64)) {
        (0..8).for_each(|i| set(i, i, if i < 4 { 1.0 } else { WHEEL_MASS }));
    }

    #[inline]
    fn slopes(&self, t: f64, y: &[f64; 10], mut set: impl FnMut(usize, usize, f64)) {
        let (road, axis) = (road(t), [y[0] - y[2], y[1] - y[3]]);
        let springs = [[y[0], y[1]], [y[2] - road[0], y[3] - road[1]]];
        for (wheel, spring) in springs.into_iter().enumerate() {
            let length_sq = spring[0] * spring[0] + spring[1] * spring[1];
            let (ratio, sign) = (SPRING_LENGTH / length_sq.sqrt(), [2.0, -2.0][wheel]);
            for k in 0..2 {
                let (own, other) = (2 * wheel + k, 2 * (1 - wheel) + k);
                let bend = -ratio / length_sq * spring[k];
                set(own, 4 + own, 1.0);
                set(4 + own, own, ratio - 1.0 + bend * spring[k] + 2.0 * y[9]);
                set(4 + own, own ^ 1, bend * spring[1 - k]);
                set(4 + own, other, -2.0 * y[9]);
                set(4 + own, 9, sign * axis[k]);
                set(9, own, sign * axis[k]);
            }
        }
        for (k, slope) in road.into_iter().enumerate() {
            set(4 + k, 8, slope);
            set(8, k, slope);
        }
    }
}

/// Mackey and Glass's equation.
#[derive(Clone, Copy, Debug)]
pub struct MackeyGlass;

impl DelaySystem for MackeyGlass {
    const LAG: f64 = 17.0;

    #[inline]
    fn slope(x: f64, past: f64) -> f64 {
        0.2 * past / (1.0 + past.powi(10)) - 0.1 * x
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_slopes<S: MassSystem<N>, const N: usize>(system: S) {
        const STEP: f64 = 1e-6;
        let y: [f64; N] = std::array::from_fn(|i| 1.0 + (i as f64).sin() / 9.0);
        let mut analytic = [[0.0; N]; N];
        system.slopes(0.3, &y, |row, column, value| analytic[column][row] = value);
        for (column, analytic) in analytic.iter().enumerate() {
            let [below, above] = [-STEP, STEP].map(|shift| {
                let (mut y, mut dy) = (y, [0.0; N]);
                y[column] += shift;
                system.rhs(0.3, &y, &mut dy);
                dy
            });
            for row in 0..N {
                let error = (above[row] - below[row]) / (2.0 * STEP) - analytic[row];
                assert!(error.abs() <= 1e-6 * analytic[row].abs() + 1e-9, "({row}, {column})");
            }
        }
    }

    #[test]
    fn slopes_agree_with_differences() {
        assert_slopes(TransistorAmplifier);
        assert_slopes(CarAxis);
    }
}
