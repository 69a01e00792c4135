//! A model's `pub let`s along a solution.

use crate::driver::dense::{Dense, Piece};
use crate::error::{Error, ErrorKind, unsupported};
use crate::ivp::Solution;
use crate::ivp::solution::typed;
use crate::model::{Model, State, evaluate};
use crate::number::math;
use alloc::vec;
use alloc::vec::Vec;
use core::f64::consts::PI;

/// The points in each step through which the outputs are interpolated.
pub(super) const NODES: usize = 9;

impl<S: State> Solution<S> {
    /// The `pub let`s of `model` along this solution, as a solution of their own to print, save or plot.
    ///
    /// They are exact at the points. Between them they are interpolated, which blurs a jump or a kink
    /// that only an output has; there, call the model's method on [`Self::at`] instead.
    ///
    /// # Errors
    /// If the model has no `pub let`, or other sizes than this solution.
    pub fn outputs<M: Model<State = S>>(&self, model: &M) -> Result<Solution<Vec<f64>>, Error> {
        M::check_state(model, &M::shape(model)?, &self.template)?;
        let of = |t: f64, y: &S| evaluate::outputs(model, t, y);
        let template = of(self.times[0], &self.first());
        if template.is_empty() {
            let (option, with) = ("outputs", "a model without `pub let`");
            return Err(unsupported(option, with, "declare one"));
        }
        let mut y = self.template.to_values();
        let mut between = |piece: Piece<'_>, t: f64| {
            piece.at(t, &mut y);
            self.floors.iter().for_each(|&i| y[i] = y[i].max(0.0));
            of(t, &typed(&self.template, &y))
        };
        let dense = self.dense.as_ref().map(|dense| resample(dense, self.span.1, &mut between));
        let event =
            |event: &crate::driver::record::Event<S>| event.clone().map(|y| of(event.t, &y));
        Ok(Solution {
            error_estimate: None,
            template,
            independent: self.independent.clone(),
            variables: M::output_variables(model),
            span: self.span,
            times: self.times.clone(),
            values: self.iter().flat_map(|(t, y)| of(t, &y)).collect(),
            dense: dense.transpose()?,
            floors: Vec::new(),
            events: self.events.iter().map(event).collect(),
            stopped: self.stopped,
            stats: self.stats.clone(),
        })
    }
}

/// Interpolates `values` at Chebyshev points, over the part of each piece that holds.
#[inline]
fn resample(
    dense: &Dense,
    end: f64,
    values: &mut dyn FnMut(Piece<'_>, f64) -> Vec<f64>,
) -> Result<Dense, ErrorKind> {
    let nodes: [f64; NODES] =
        core::array::from_fn(|k| 0.5 - 0.5 * math::cos(PI * (k as f64 + 0.5) / NODES as f64));
    let mut resampled = Dense::default();
    for index in 0..dense.steps.len() {
        let piece = dense.piece(index);
        let h = dense.steps.get(index + 1).map_or(end, |next| next.0) - piece.t;
        let samples = nodes.map(|theta| values(piece, piece.t + theta * h));
        let n = samples[0].len();
        let mut coefficients = vec![0.0; NODES * n];
        for i in 0..n {
            let polynomial = through(nodes, core::array::from_fn(|k| samples[k][i]));
            (0..NODES).for_each(|power| coefficients[power * n + i] = polynomial[power]);
        }
        if h != 0.0 {
            resampled.push(Piece { t: piece.t, h, coefficients: &coefficients })?;
        }
    }
    Ok(resampled)
}

/// The coefficients of the polynomial through the values `c`, by way of divided differences.
#[inline]
fn through(nodes: [f64; NODES], mut c: [f64; NODES]) -> [f64; NODES] {
    for order in 1..NODES {
        for k in (order..NODES).rev() {
            c[k] = (c[k] - c[k - 1]) / (nodes[k] - nodes[k - order]);
        }
    }
    for first in (0..NODES - 1).rev() {
        for k in first..NODES - 1 {
            c[k] -= nodes[first] * c[k + 1];
        }
    }
    c
}
