//! Coarser grids by smoothed aggregation (P. Vaněk, J. Mandel and M. Brezina, Computing 56 (1996) 179-196).
//!
//! Each variable is coarsened by itself. Only the diffusive part of a coupling smooths the interpolation, so that a flow
//! with little diffusion stays upwind on every grid.

use super::level::Level;
use super::rows::{Builder, Rows};
use crate::linear::element::Element;
use crate::linear::memory::{OutOfMemory, filled};
use crate::number::math;
use alloc::vec::Vec;

/// A coupling is strong from this fraction of the strongest ones at its two ends on.
const STRONG: f64 = 0.25;
/// The weight of the Jacobi step that smooths the interpolation.
const DAMPING: f64 = 2.0 / 3.0;
/// A coarser grid is of no use unless it has at most this share of the unknowns.
const MOST_KEPT: f64 = 0.6;
/// Row scales make a matrix symmetric if its entries then differ by less than this fraction, and they span no more
/// than this factor. Those of a flow grow exponentially, and would pass it.
const ASYMMETRY: f64 = 1e-6;
const WIDEST_SCALES: f64 = 1e10;
/// The aggregate of an unknown that the smoother alone deals with.
const NONE: u32 = u32::MAX;

/// The way between a grid and the next coarser one.
pub struct Transfer {
    interpolation: Rows,
    /// The factors by which the rows are multiplied before they are restricted.
    scales: Vec<f64>,
}

impl Transfer {
    /// Writes the right-hand side on the coarse grid.
    pub fn restrict<T: Element>(&self, fine: &[T], coarse: &mut [T]) {
        coarse.fill(T::ZERO);
        for (i, (residual, &scale)) in fine.iter().zip(&self.scales).enumerate() {
            let residual = residual.scale(scale);
            self.interpolation.row(i).for_each(|(j, weight)| coarse[j] += residual.scale(weight));
        }
    }

    /// Adds a coarse solution to one on the fine grid.
    pub fn interpolate<T: Element>(&self, coarse: &[T], fine: &mut [T]) {
        self.interpolation.multiply(coarse, fine, |_, fine, value| *fine += value);
    }
}

/// The next coarser level, if there is a useful one.
pub fn coarsen(level: &Level) -> Result<Option<(Transfer, Level)>, OutOfMemory> {
    let scales = symmetrising_scales(level)?;
    let strong = strong_couplings(level, &scales)?;
    let (mut aggregates, mut fields) = (filled(level.dim(), NONE)?, Vec::new());
    let mut count = 0;
    for field in &level.fields {
        let end = aggregate(&strong, field.clone(), count, &mut aggregates);
        fields.push(core::mem::replace(&mut count, end)..end);
    }
    if count == 0 || count as f64 > MOST_KEPT * level.dim() as f64 {
        return Ok(None);
    }
    let interpolation = smoothed_interpolation(level, &scales, &strong, &aggregates, count)?;
    drop(strong);
    let transfer = Transfer { interpolation, scales };
    let jacobian = galerkin_product(level, &transfer, count)?;
    let (mut ones, mut mass) = (filled(level.dim(), 0.0)?, filled(count, 1.0)?);
    transfer.interpolate(&mass, &mut ones);
    ones.iter_mut().zip(&level.mass).for_each(|(one, mass)| *one *= mass);
    transfer.restrict(&ones, &mut mass);
    Ok(Some((transfer, Level::new(jacobian, mass, fields)?)))
}

/// Row scales that give each diagonal entry of `J` a minus sign, and where possible make the couplings within each
/// variable symmetric. They undo a capacity or a volume that differs from cell to cell.
fn symmetrising_scales(level: &Level) -> Result<Vec<f64>, OutOfMemory> {
    let (mut scales, mut queue) = (filled(level.dim(), 0.0)?, Vec::new());
    for (root, field) in level.unknowns() {
        if scales[root] != 0.0 {
            continue;
        }
        scales[root] = 1.0;
        queue.clear();
        queue.push(root as u32);
        let (mut next, mut is_symmetric) = (0, true);
        while let Some(i) = queue.get(next).map(|&i| i as usize) {
            next += 1;
            for (j, entry) in level.neighbours(i, field) {
                let scale = (scales[i] * entry / level.jacobian.at(j, i)).abs();
                if !scale.is_normal() {
                    continue;
                }
                if scales[j] == 0.0 {
                    is_symmetric &= (1.0 / WIDEST_SCALES..WIDEST_SCALES).contains(&scale);
                    scales[j] = if is_symmetric { scale } else { 1.0 };
                    queue.push(j as u32);
                }
                is_symmetric &= (scales[j] - scale).abs() <= ASYMMETRY * scale;
            }
        }
        if !is_symmetric {
            queue.iter().for_each(|&i| scales[i as usize] = 1.0);
        }
    }
    for (i, scale) in scales.iter_mut().enumerate() {
        if level.mass[i] == 0.0 && level.diagonal(i) > 0.0 || level.mass[i] < 0.0 {
            *scale = -*scale;
        }
    }
    Ok(scales)
}

/// The strong couplings, each with the mean of its two scaled entries. A row that reads no neighbour, such as a fixed
/// boundary value, has none.
fn strong_couplings(level: &Level, scales: &[f64]) -> Result<Rows, OutOfMemory> {
    let couplings = |i: usize, field| {
        level.neighbours(i, field).map(move |(j, entry)| {
            (j, 0.5 * (scales[i] * entry + scales[j] * level.jacobian.at(j, i)))
        })
    };
    let mut strongest = filled(level.dim(), 0.0)?;
    for (i, field) in level.unknowns() {
        strongest[i] = math::sqrt(couplings(i, field).fold(0.0, |most, (_, mean)| mean.max(most)));
    }
    let mut strong = Builder::new(level.dim())?;
    for (i, field) in level.unknowns() {
        for (j, mean) in couplings(i, field) {
            if strongest[j] > 0.0 && mean > STRONG * strongest[i] * strongest[j] {
                strong.add(j, mean);
            }
        }
        strong.end_row()?;
    }
    Ok(strong.finish())
}

/// Groups the unknowns of a field into aggregates, numbered from `first` on. Gives the number after the last.
fn aggregate(
    strong: &Rows,
    field: core::ops::Range<usize>,
    first: usize,
    aggregates: &mut [u32],
) -> usize {
    let mut count = first;
    for i in field.clone().filter(|&i| !strong.range(i).is_empty()) {
        if aggregates[i] == NONE && strong.row(i).all(|(j, _)| aggregates[j] == NONE) {
            strong.row(i).map(|(j, _)| j).chain([i]).for_each(|j| aggregates[j] = count as u32);
            count += 1;
        }
    }
    // Each of the others lies beside one of these aggregates, and joins that to which it is coupled most strongly.
    let joined = |i: usize| {
        let taken = strong.row(i).filter(|&(j, _)| aggregates[j] != NONE);
        Some((i, aggregates[taken.max_by(|x, y| x.1.total_cmp(&y.1))?.0]))
    };
    for (i, aggregate) in
        Vec::from_iter(field.filter(|&i| aggregates[i] == NONE).filter_map(joined))
    {
        aggregates[i] = aggregate;
    }
    count
}

/// The interpolation that is constant on each aggregate, after one step of damped Jacobi iteration.
fn smoothed_interpolation(
    level: &Level,
    scales: &[f64],
    strong: &Rows,
    aggregates: &[u32],
    count: usize,
) -> Result<Rows, OutOfMemory> {
    let mut interpolation = Builder::new(count)?;
    for (i, field) in level.unknowns() {
        if aggregates[i] != NONE {
            // What the row loses to a boundary, to a fixed value or to a reaction.
            let exchanged: f64 = level
                .neighbours(i, field)
                .filter(|&(j, _)| aggregates[j] != NONE)
                .map(|it| it.1)
                .sum();
            let sink = (-scales[i] * (level.diagonal(i) + exchanged)).max(0.0);
            let entry = |j: usize| scales[i] * level.jacobian.at(i, j);
            let step =
                DAMPING / (sink + strong.row(i).map(|(j, mean)| entry(j).max(mean)).sum::<f64>());
            let mut own = if sink > 0.0 { 1.0 - step * sink } else { 1.0 };
            for (j, mean) in strong.row(i).filter(|&(j, _)| aggregates[j] != NONE) {
                let diffusive = mean - (entry(j) - mean).abs();
                if diffusive > 0.0 {
                    interpolation.add(aggregates[j] as usize, step * diffusive);
                    own -= step * diffusive;
                }
            }
            interpolation.add(aggregates[i] as usize, own);
        }
        interpolation.end_row()?;
    }
    Ok(interpolation.finish())
}

/// `Pᵀ S J P`, for the interpolation `P` and the scales `S`.
fn galerkin_product(
    level: &Level,
    Transfer { interpolation, scales }: &Transfer,
    count: usize,
) -> Result<Rows, OutOfMemory> {
    let (restriction, mut product) = (interpolation.transposed(count)?, Builder::new(count)?);
    // One row of `Pᵀ S J` at a time, with the last coarse row that had a term in each column.
    let (mut sums, mut touched) = (filled(level.dim(), (0.0, NONE))?, Vec::new());
    for row in 0..count {
        for (i, weight) in restriction.row(row) {
            for (j, entry) in level.jacobian.row(i) {
                if core::mem::replace(&mut sums[j].1, row as u32) != row as u32 {
                    touched.push(j);
                }
                sums[j].0 += weight * scales[i] * entry;
            }
        }
        product.add(row, 0.0);
        for j in touched.drain(..) {
            let sum = core::mem::take(&mut sums[j].0);
            interpolation.row(j).for_each(|(column, weight)| product.add(column, sum * weight));
        }
        product.end_row()?;
    }
    Ok(product.finish())
}
