//! Sparse matrices, stored by rows.

use crate::linear::element::Element;
use crate::linear::memory::{OutOfMemory, filled, reserved};
use alloc::vec::Vec;
use core::ops::Range;

/// A real matrix whose rows list their columns in order, each once.
pub struct Rows {
    starts: Vec<u32>,
    pub columns: Vec<u32>,
    pub values: Vec<f64>,
}

impl Rows {
    /// A matrix of zeros with elements at these positions, which may repeat.
    pub fn with_positions(
        count: usize,
        positions: impl Iterator<Item = (usize, usize)> + Clone,
    ) -> Result<Self, OutOfMemory> {
        let mut starts = filled(count + 1, 0_usize)?;
        positions.clone().for_each(|(row, _)| starts[row] += 1);
        (0..count).for_each(|row| starts[row + 1] += starts[row]);
        let mut columns = filled(starts[count], 0)?;
        for (row, column) in positions {
            starts[row] -= 1;
            columns[starts[row]] = column as u32;
        }
        u32::try_from(columns.len()).map_err(|_| OutOfMemory)?;
        let (mut kept, mut ends) = (0, reserved(count + 1)?);
        ends.push(0);
        for range in starts.windows(2) {
            columns[range[0]..range[1]].sort_unstable();
            let mut last = None;
            for at in range[0]..range[1] {
                columns[kept] = columns[at];
                kept += usize::from(last.replace(columns[at]) != Some(columns[at]));
            }
            ends.push(kept as u32);
        }
        columns.truncate(kept);
        columns.shrink_to_fit();
        Ok(Self { starts: ends, columns, values: filled(kept, 0.0)? })
    }

    /// The number of rows.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The elements of a row.
    #[inline(always)]
    pub fn range(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    /// The columns and values of a row.
    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let range = self.range(row);
        self.columns[range.clone()]
            .iter()
            .zip(&self.values[range])
            .map(|(&column, &value)| (column as usize, value))
    }

    /// The element at a position.
    pub fn find(&self, row: usize, column: usize) -> Option<usize> {
        let range = self.range(row);
        self.columns[range.clone()].binary_search(&(column as u32)).ok().map(|at| range.start + at)
    }

    /// The value at a position.
    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.find(row, column).map_or(0.0, |element| self.values[element])
    }

    /// Gives `write` each element of `out`, with its number and its row's product with `x`. Large matrices share their rows
    /// among threads, which changes no bit.
    pub fn multiply<T: Element>(
        &self,
        x: &[T],
        out: &mut [T],
        write: impl Fn(usize, &mut T, T) + Sync,
    ) {
        let rows = |first: usize, out: &mut [T]| {
            for (row, out) in (first..).zip(out) {
                write(
                    row,
                    out,
                    self.row(row)
                        .fold(T::ZERO, |sum, (column, value)| sum + x[column].scale(value)),
                );
            }
        };
        #[cfg(feature = "parallel")]
        {
            use rayon::prelude::*;
            const ROWS_PER_TASK: usize = 1 << 14;
            if out.len() >= 4 * ROWS_PER_TASK {
                return out
                    .par_chunks_mut(ROWS_PER_TASK)
                    .enumerate()
                    .for_each(|(task, out)| rows(task * ROWS_PER_TASK, out));
            }
        }
        rows(0, out);
    }

    /// The transpose of a matrix with this many columns.
    pub fn transposed(&self, width: usize) -> Result<Self, OutOfMemory> {
        let mut starts = filled(width + 1, 0)?;
        self.columns.iter().for_each(|&column| starts[column as usize] += 1);
        (0..width).for_each(|column| starts[column + 1] += starts[column]);
        let (mut columns, mut values) =
            (filled(self.columns.len(), 0)?, filled(self.columns.len(), 0.0)?);
        for row in (0..self.count()).rev() {
            for (column, value) in self.row(row) {
                starts[column] -= 1;
                (columns[starts[column] as usize], values[starts[column] as usize]) =
                    (row as u32, value);
            }
        }
        Ok(Self { starts, columns, values })
    }
}

/// Makes a matrix row by row, from terms that add up.
pub struct Builder {
    rows: Rows,
    /// For each column, its sum in the present row, and the last row that had a term in it.
    sums: Vec<(f64, u32)>,
    touched: Vec<u32>,
}

impl Builder {
    /// For a matrix with this many columns.
    pub fn new(width: usize) -> Result<Self, OutOfMemory> {
        let rows = Rows { starts: alloc::vec![0], columns: Vec::new(), values: Vec::new() };
        Ok(Self { rows, sums: filled(width, (0.0, u32::MAX))?, touched: Vec::new() })
    }

    #[inline(always)]
    pub fn add(&mut self, column: usize, value: f64) {
        let (sum, row) = (&mut self.sums[column], self.rows.count() as u32);
        if sum.1 == row {
            sum.0 += value;
        } else {
            *sum = (value, row);
            self.touched.push(column as u32);
        }
    }

    pub fn end_row(&mut self) -> Result<(), OutOfMemory> {
        let Rows { starts, columns, values } = &mut self.rows;
        columns
            .try_reserve(self.touched.len())
            .and(values.try_reserve(self.touched.len()))
            .map_err(|_| OutOfMemory)?;
        self.touched.sort_unstable();
        values.extend(self.touched.iter().map(|&column| self.sums[column as usize].0));
        columns.append(&mut self.touched);
        starts.push(u32::try_from(columns.len()).map_err(|_| OutOfMemory)?);
        Ok(())
    }

    pub fn finish(mut self) -> Rows {
        self.rows.columns.shrink_to_fit();
        self.rows.values.shrink_to_fit();
        self.rows
    }
}
