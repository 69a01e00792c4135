//! The fields of models and states: numbers and arrays.

use super::cells::extent;
use crate::model::{Equations, Extent, ModelError, Variable, evaluate};
use alloc::format;
use alloc::vec::Vec;
use core::cell::Cell;

/// `f64`, or up to three `Vec`s around it. An extent is given as the size of each axis.
pub trait Block: Sized {
    /// How many numbers it holds.
    fn count(&self) -> usize;
    /// Its size along `axis`, judged by the first row.
    fn length(&self, axis: usize) -> i64;
    /// One number, or NaN if there is no such cell.
    fn cell(&self, at: &[i64]) -> f64;
    /// Copies it to the start of `values`, and returns the rest.
    fn write<'a>(&self, values: &'a mut [f64]) -> &'a mut [f64];
    /// Overwrites it from the start of `values`, and returns the rest.
    fn read<'a>(&mut self, values: &'a [f64]) -> &'a [f64];
    /// Checks that the array called `name` has these sizes.
    fn check(&self, name: &str, sizes: &[i64]) -> Result<(), ModelError>;
    /// From its numbers, row by row; NaN or empty if there are none.
    fn from_flat(values: Vec<f64>, extent: Extent) -> Self;
}

/// The element with this index, if there is one.
pub fn element<T>(values: &[T], index: i64) -> Option<&T> {
    values.get(usize::try_from(index).ok()?)
}

fn check_length(name: core::fmt::Arguments, size: i64, found: usize) -> Result<(), ModelError> {
    match usize::try_from(size).unwrap_or(0) {
        expected if expected == found => Ok(()),
        expected => Err(ModelError::WrongLength { array: format!("{name}"), expected, found }),
    }
}

/// Checks that the array of parts called `name`, which has `found` elements, has this size.
pub fn check_parts(name: &str, size: i64, found: usize) -> Result<(), ModelError> {
    check_length(format_args!("{name}"), size, found)
}

impl Block for f64 {
    fn count(&self) -> usize {
        1
    }

    fn length(&self, _: usize) -> i64 {
        1
    }

    fn cell(&self, _: &[i64]) -> f64 {
        *self
    }

    fn write<'a>(&self, values: &'a mut [f64]) -> &'a mut [f64] {
        values[0] = *self;
        &mut values[1..]
    }

    fn read<'a>(&mut self, values: &'a [f64]) -> &'a [f64] {
        *self = values[0];
        &values[1..]
    }

    fn check(&self, _: &str, _: &[i64]) -> Result<(), ModelError> {
        Ok(())
    }

    fn from_flat(values: Vec<f64>, _: Extent) -> Self {
        values.first().copied().unwrap_or(f64::NAN)
    }
}

impl Block for Vec<f64> {
    fn count(&self) -> usize {
        self.len()
    }

    #[inline]
    fn length(&self, _: usize) -> i64 {
        self.len() as i64
    }

    fn cell(&self, at: &[i64]) -> f64 {
        element(self, at[0]).copied().unwrap_or(f64::NAN)
    }

    fn write<'a>(&self, values: &'a mut [f64]) -> &'a mut [f64] {
        let (own, rest) = values.split_at_mut(self.len());
        own.copy_from_slice(self);
        rest
    }

    fn read<'a>(&mut self, values: &'a [f64]) -> &'a [f64] {
        let (own, rest) = values.split_at(self.len());
        self.copy_from_slice(own);
        rest
    }

    fn check(&self, name: &str, sizes: &[i64]) -> Result<(), ModelError> {
        check_length(format_args!("{name}"), sizes[0], self.len())
    }

    fn from_flat(values: Vec<f64>, _: Extent) -> Self {
        values
    }
}

impl<T> Block for Vec<Vec<T>>
where
    Vec<T>: Block,
{
    fn count(&self) -> usize {
        self.iter().map(Block::count).sum()
    }

    #[inline]
    fn length(&self, axis: usize) -> i64 {
        if axis == 0 {
            self.len() as i64
        } else {
            self.first().map_or(0, |row| row.length(axis - 1))
        }
    }

    fn cell(&self, at: &[i64]) -> f64 {
        element(self, at[0]).map_or(f64::NAN, |row| row.cell(&at[1..]))
    }

    fn write<'a>(&self, values: &'a mut [f64]) -> &'a mut [f64] {
        self.iter().fold(values, |rest, row| row.write(rest))
    }

    fn read<'a>(&mut self, values: &'a [f64]) -> &'a [f64] {
        self.iter_mut().fold(values, |rest, row| row.read(rest))
    }

    fn check(&self, name: &str, sizes: &[i64]) -> Result<(), ModelError> {
        check_length(format_args!("{name}"), sizes[0], self.len())?;
        // The name of a row is put together only for one that is wrong.
        let wrong = self.iter().position(|row| row.check(name, &sizes[1..]).is_err());
        wrong.map_or(Ok(()), |i| self[i].check(&format!("{name}[{i}]"), &sizes[1..]))
    }

    fn from_flat(values: Vec<f64>, extent: Extent) -> Self {
        let sizes = extent.sizes();
        let Some((&rows, inner)) = sizes.split_first() else { return Vec::new() };
        let inner = Extent::of(inner);
        (0..rows)
            .map(|row| {
                Block::from_flat(values[row * inner.count()..][..inner.count()].to_vec(), inner)
            })
            .collect()
    }
}

/// An array of zeros that `fill` has written to; empty if the sizes are not valid.
pub fn filled<B: Block>(sizes: &[i64], fill: impl FnOnce(&[Cell<f64>])) -> B {
    if super::Cells::new("", sizes).is_err() {
        return B::from_flat(Vec::new(), Extent::Scalar);
    }
    let mut values = alloc::vec![0.0; extent(sizes).count()];
    fill(super::shared(&mut values));
    B::from_flat(values, extent(sizes))
}

/// The `pub let` with the number `which`; NaN or empty if the model is not valid.
pub fn output<E: Equations, B: Block>(model: &E, t: f64, state: &E::Values, which: usize) -> B {
    if E::shape(model).is_err() {
        return B::from_flat(Vec::new(), Extent::Scalar);
    }
    let variables = E::output_variables(model);
    let start: usize = Variable::flat_count(&variables[..which]);
    let extent = variables[which].extent();
    let mut values = evaluate::outputs(model, t, state);
    values.truncate(start + extent.count());
    values.drain(..start);
    B::from_flat(values, extent)
}
