//! A solution as a table for people to read.

use crate::ivp::Solution;
use crate::number::math;
use crate::system::{State, Variable};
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
            [heading].into_iter().chain(entries).collect::<Vec<_>>()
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
        let widest = |column: &Vec<String>| column.iter().map(|text| text.chars().count()).max();
        let widths: Vec<_> = columns.iter().filter_map(widest).collect();
        for line in 0..=rows.len() {
            for (k, (column, &width)) in columns.iter().zip(&widths).enumerate() {
                let lead = [["", "\n"][line.min(1)], "  "][k.min(1)];
                let padding = " ".repeat(width - column[line].chars().count());
                write!(f, "{lead}{padding}{}", column[line])?;
            }
        }
        if rows.contains(&None) || cells.contains(&None) {
            let plural = |count| if count == 1 { "" } else { "s" };
            write!(f, "\n({points} point{}, {dim} state{})", plural(points), plural(dim))?;
        }
        Ok(())
    }
}

impl Variable {
    /// The variable that holds the number at `index` in the flat order, and the place within it.
    #[inline]
    pub(crate) fn locate(variables: &[Self], mut index: usize) -> (&Self, usize) {
        let mut rest = variables;
        while rest.len() > 1 && index >= rest[0].extent().count() {
            (index, rest) = (index - rest[0].extent().count(), &rest[1..]);
        }
        (&rest[0], index)
    }

    /// The name of one of its numbers, with the unit.
    #[inline]
    pub(crate) fn label(&self, cell: usize) -> String {
        self.with_unit(&self.cell_name(cell))
    }

    /// `text`, followed by the unit if there is one.
    #[inline]
    pub(crate) fn with_unit(&self, text: &str) -> String {
        self.unit().map_or_else(|| text.into(), |unit| format!("{text} ({unit})"))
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
