//! Printing reports.

use crate::report::write_rows;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec;
use alloc::vec::Vec;
use core::fmt;

/// A table whose columns are as wide as they need to be, and aligned on the right. Each line of it
/// starts with a line break.
pub struct Table(Vec<Vec<String>>);

impl Table {
    pub fn new<T: ToString>(headings: impl IntoIterator<Item = T>) -> Self {
        Self(vec![headings.into_iter().map(|heading| heading.to_string()).collect()])
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.0.push(cells.into_iter().collect());
    }
}

impl fmt::Display for Table {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f)?;
        write_rows(f, &self.0, "  ", 0)
    }
}

/// A number to `digits` significant digits, with an exponent only where it helps.
#[inline]
pub fn rounded(x: f64, digits: usize) -> String {
    let x = format!("{x:.*e}", digits - 1).parse().unwrap_or(x);
    if x == 0.0 || (1e-3..1e6).contains(&x.abs()) {
        format!("{}", x + 0.0)
    } else {
        format!("{x:e}")
    }
}

/// At most `most` indices below `len`, evenly spread, with the first and the last.
#[inline]
pub fn spread(len: usize, most: usize) -> impl Iterator<Item = usize> {
    let count = len.min(most);
    (0..count).map(move |i| (i as u64 * (len as u64 - 1) / (count as u64 - 1).max(1)) as usize)
}

/// The rows of a long report that are worth printing: a few evenly spread, and the `notable` one.
#[inline]
pub fn excerpt(len: usize, notable: usize) -> Vec<usize> {
    let mut rows: Vec<_> = spread(len, 6).chain([notable]).collect();
    rows.sort_unstable();
    rows.dedup();
    rows
}

/// Where the largest magnitude is; NaN counts as larger than any.
pub fn largest(values: impl Iterator<Item = f64>) -> usize {
    let first_largest = values.enumerate().min_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    first_largest.map_or(0, |(index, _)| index)
}
