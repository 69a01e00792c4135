//! The Newton equations at an iterate, in unknowns and residuals of size 1.

use super::linear::Linear;
use super::scales::Scales;
use super::solver::{Iterate, Solver};
use crate::sensitivity::Seed;
use alloc::vec::Vec;
use nalgebra::{DMatrix, DVector};

/// The factored equations.
pub struct Equations {
    pub linear: Linear,
    /// The unit of each unknown in a correction.
    pub sizes: Vec<f64>,
    /// The reciprocal unit of each residual.
    weights: DVector<f64>,
}

impl Equations {
    /// The residuals of `at`, in their units.
    #[inline]
    pub fn residuals(&self, at: &Iterate) -> DVector<f64> {
        at.residuals.component_mul(&self.weights)
    }

    /// The correction for the residuals of `at`; `None` if it is not finite.
    #[inline]
    pub fn correction(&self, at: &Iterate) -> Option<Vec<f64>> {
        self.linear.step(&self.residuals(at)).map(|step| step.data.into())
    }
}

/// The conditions, linearised.
pub struct LinearConditions {
    /// The weighted derivatives by the first node, the last and the unknown parameters.
    pub matrix: DMatrix<f64>,
    pub weights: DVector<f64>,
}

impl Solver<'_> {
    /// The equations with the same scales at every node; `None` if they are not finite.
    #[inline]
    pub fn equations(&self, at: &Iterate, scales: &Scales) -> Option<Equations> {
        self.equations_in(at, &alloc::vec![scales; at.shots.len()])
    }

    /// Whether the equations are regular when each node is measured by the states on its own shot.
    ///
    /// A family of solutions makes them singular in any scales. A state that falls by many orders
    /// along the span does so only when all nodes are measured by its peak.
    #[inline]
    pub fn is_regular_in_local_scales(&self, at: &Iterate) -> bool {
        let local: Vec<_> = at.shots.iter().map(|shot| self.scales.on_shot(shot)).collect();
        let equations = self.equations_in(at, &local.iter().collect::<Vec<_>>());
        equations.is_some_and(|equations| !equations.linear.is_singular())
    }

    /// The equations with the given scales for each shot.
    #[inline]
    fn equations_in(&self, at: &Iterate, scales: &[&Scales]) -> Option<Equations> {
        let states = &self.shooter.states;
        let n = at.shots[0].node.len();
        let d = states.len();
        let last = at.shots.len() - 1;
        let sizes: Vec<_> = scales.iter().map(|scales| scales.of_seeds()).collect();
        let conditions = self.linear_conditions(at, [scales[0], scales[last]]);
        let shots = (0..last).map(|k| {
            DMatrix::from_fn(d, sizes[k].len(), |i, j| {
                at.shots[k].end[(1 + j) * n + states[i]] * sizes[k][j] / sizes[k + 1][i]
            })
        });
        // Differences in place of a hand-written system's derivatives are good to eight digits.
        let least = if self.shooter.model.traits().symbolic { 1e-11 } else { 1e-8 };
        let accuracy = (10.0 * self.rtol).clamp(least, 1e-3);
        let linear = Linear::new(d, shots, &conditions.matrix, accuracy)?;

        let gaps = sizes[1..].iter().flat_map(|sizes| &sizes[..d]).map(|size| 1.0 / size);
        let weights = DVector::from_vec(gaps.chain(conditions.weights.iter().copied()).collect());
        let nodes = sizes.iter().flat_map(|sizes| &sizes[..d]);
        let sizes = nodes.chain(&sizes[0][d..]).copied().collect();
        Some(Equations { linear, sizes, weights })
    }

    /// Linearises the conditions, with the `scales` of the first shot and of the last.
    #[inline]
    pub fn linear_conditions(&self, at: &Iterate, scales: [&Scales; 2]) -> LinearConditions {
        let width = self.conditions.width;
        let n = at.shots[0].node.len();
        let d = self.shooter.states.len();
        let count = self.shooter.seeds.len();
        let sizes = scales.map(Scales::of_seeds);
        let slopes = [0, 1].map(|side| {
            DMatrix::from_fn(width, count, |i, seed| {
                at.ends[side][(1 + seed) * width + i] * sizes[side][seed]
            })
        });
        let output = |side: usize, i: usize| at.ends[side][i].abs().max(slopes[side].row(i).amax());
        let reading = |side: usize, i| {
            if i < n { scales[side].values[i] } else { output(side, i).max(1e-100) }
        };
        let readings = (0..2 * width).map(|i| reading(i / width, i % width));
        let spread: Vec<_> = readings.chain(scales[0].values[n..].iter().copied()).collect();
        let gradient = self.conditions.gradient(&at.z, &spread);

        let mut matrix = DMatrix::zeros(count, d + count);
        for (side, slopes) in slopes.iter().enumerate() {
            let chained = gradient.columns(side * width, width) * slopes;
            matrix.columns_mut(side * d, d).copy_from(&chained.columns(0, d));
            (d..count).for_each(|j| matrix.column_mut(d + j).axpy(1.0, &chained.column(j), 1.0));
        }
        for (j, seed) in self.shooter.seeds.iter().enumerate() {
            if let Seed::Parameter(i) = *seed {
                matrix.column_mut(d + j).axpy(sizes[0][j], &gradient.column(2 * width + i), 1.0);
            }
        }
        // A condition is measured before the chain rule, so that terms which cancel in it show.
        let spread = gradient.abs() * DVector::from_vec(spread);
        let weights = spread.map(|size| if size > 0.0 { 1.0 / size } else { 1.0 });
        matrix.row_iter_mut().zip(&weights).for_each(|(mut row, weight)| row *= *weight);
        LinearConditions { matrix, weights }
    }
}
