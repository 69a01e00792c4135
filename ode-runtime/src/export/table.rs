//! A solution as a table for people to read.

use super::text::printable;
use crate::ivp::Solution;
use crate::model::{State, Variable};
use crate::number::math;
use crate::report::{counted, write_rows};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

/// The points, and the numbers of a state, that are shown at each end of a larger table.
const END_ROWS: usize = 10;
const END_COLUMNS: usize = 3;
const DIGITS: usize = 6;
const GAP: &str = "...";

/// Prints a table with names and units. The middle of a long or wide one is left out, unless the
/// format is `{:#}`. A precision, as in `{:.3}`, sets the significant digits; the default is 6.
impl<S: State> fmt::Display for Solution<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (points, dim) = (self.times.len(), self.values.len() / self.times.len());
        let digits = f.precision().unwrap_or(DIGITS).clamp(1, 17);
        let rows = shown(points, END_ROWS, f.alternate());
        let cells = shown(dim, END_COLUMNS, f.alternate());
        let column = |heading: String, value: &dyn Fn(usize) -> f64| {
            let style = Style::fitting(rows.iter().flatten().map(|&row| value(row)), digits);
            let entries = rows.iter().map(|row| row.map_or(GAP.into(), |i| style.print(value(i))));
            [printable(&heading)].into_iter().chain(entries).collect::<Vec<_>>()
        };
        let times = column(self.independent.label(0), &|row| self.times[row]);
        let states = cells.iter().map(|cell| match *cell {
            Some(cell) => {
                let (variable, within) = Variable::locate(&self.variables, cell);
                column(variable.label(within), &|row| self.values[row * dim + cell])
            }
            None => alloc::vec![GAP.into(); rows.len() + 1],
        });
        let columns: Vec<_> = [times].into_iter().chain(states).collect();
        let line =
            |line: usize| columns.iter().map(|column| column[line].clone()).collect::<Vec<_>>();
        write_rows(f, &(0..=rows.len()).map(line).collect::<Vec<_>>(), "", 0)?;
        if rows.contains(&None) || cells.contains(&None) {
            write!(f, "\n({}, {})", counted(points, "point"), counted(dim, "state"))?;
        }
        Ok(())
    }
}

/// The positions to show out of `count`, with `None` for the gap.
#[inline]
fn shown(count: usize, end: usize, all: bool) -> Vec<Option<usize>> {
    if all || count <= 2 * end + 1 {
        return (0..count).map(Some).collect();
    }
    (0..end).map(Some).chain([None]).chain((count - end..count).map(Some)).collect()
}

/// How the numbers of a column are written, so that their points line up.
#[derive(Clone, Copy)]
enum Style {
    Decimals(usize),
    Exponent(usize),
}

impl Style {
    fn fitting(values: impl Iterator<Item = f64> + Clone, digits: usize) -> Self {
        let sizes = values.map(f64::abs).filter(|size| size.is_normal());
        let powers = sizes.clone().map(|size| math::floor(math::log10(size)) as i32);
        let (low, high) = (powers.clone().min().unwrap_or(0), powers.max().unwrap_or(0));
        if low < -3 || high >= digits as i32 || high - low > 4 {
            return Self::Exponent(digits - 1);
        }
        // Decimals that are zero in every row are dropped.
        let most = (digits as i32 - 1 - low) as usize;
        let zeros = |size: f64| {
            format!("{size:.most$}").bytes().rev().take_while(|&digit| digit == b'0').count()
        };
        Self::Decimals(most - sizes.map(zeros).fold(most, usize::min))
    }

    #[inline]
    fn print(self, value: f64) -> String {
        match self {
            Self::Decimals(decimals) => format!("{value:.decimals$}"),
            Self::Exponent(decimals) => {
                let text = format!("{value:.decimals$e}");
                let parts = text.split_once('e').map(|(head, tail)| (head, tail.parse::<i32>()));
                match parts {
                    Some((head, Ok(power))) => format!("{head}e{power:+03}"),
                    _ => text,
                }
            }
        }
    }
}
