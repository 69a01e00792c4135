//! Laying out the tables that solutions and reports print.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

/// Writes rows as lines that start with `indent`, with no newline after the last. The first `labels`
/// columns are flush left and the others flush right.
pub fn write_rows(
    f: &mut fmt::Formatter<'_>,
    rows: &[impl AsRef<[String]>],
    indent: &str,
    labels: usize,
) -> fmt::Result {
    let widest = |column: usize| rows.iter().map(|row| row.as_ref()[column].chars().count()).max();
    let columns = rows.first().map_or(0, |row| row.as_ref().len());
    let widths: Vec<_> = (0..columns).filter_map(widest).collect();
    for (line, row) in rows.iter().enumerate() {
        write!(f, "{}{indent}", if line == 0 { "" } else { "\n" })?;
        for (column, (cell, width)) in row.as_ref().iter().zip(&widths).enumerate() {
            let (gap, padding) =
                (if column == 0 { "" } else { "  " }, " ".repeat(width - cell.chars().count()));
            if column < labels {
                write!(f, "{gap}{cell}{padding}")?;
            } else {
                write!(f, "{gap}{padding}{cell}")?;
            }
        }
    }
    Ok(())
}

/// Writes rows whose first column is a label, each with its newline.
pub fn write_table<const N: usize>(
    f: &mut fmt::Formatter<'_>,
    rows: &[[String; N]],
) -> fmt::Result {
    write_rows(f, rows, "", 1)?;
    if rows.is_empty() { Ok(()) } else { writeln!(f) }
}

/// `count` with a noun, in the plural where that is due.
#[inline]
pub fn counted(count: usize, noun: &str) -> String {
    alloc::format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
