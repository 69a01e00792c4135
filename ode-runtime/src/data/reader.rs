//! Reads the body of a table into columns.

use super::layout::{self, Layout, is_comment, length};
use super::number::{Mark, is_grouped, is_missing, parse};
use super::{Column, DataError, DataErrorKind, unit};
use alloc::string::String;
use alloc::vec::Vec;
use csv::StringRecord;

/// The most characters of a cell that an error repeats.
const QUOTED: usize = 40;

/// How the numbers of a file are written.
#[derive(Clone, Copy)]
struct Notation {
    mark: Mark,
    /// The other mark is known to set off thousands.
    is_grouped: bool,
}

/// A column while it is read.
#[derive(Default)]
struct Tally {
    values: Vec<f64>,
    numbers: usize,
    words: usize,
    first_word: Option<DataError>,
}

impl Layout<'_> {
    fn body(&self) -> impl Iterator<Item = StringRecord> {
        layout::rows(&self.text, self.separator).skip(self.skipped).filter(|row| !is_comment(row))
    }

    /// An error in the cell of `row` with this index.
    fn error(&self, kind: DataErrorKind, row: &StringRecord, column: usize) -> DataError {
        // A row's position lies before any line ends that lead up to it.
        let position = row.position().cloned().unwrap_or_else(csv::Position::new);
        let rest = self.text.as_bytes()[position.byte() as usize..].iter();
        let blank = rest.take_while(|byte| b"\r\n".contains(byte)).filter(|&&byte| byte == b'\n');
        DataError::at(kind, position.line() as usize + blank.count(), column + 1)
    }

    /// Looks for numbers that can be read with one mark only.
    fn notation(&self) -> Notation {
        let mut found: Option<Notation> = None;
        for row in self.body() {
            for cell in row.iter().filter(|cell| cell.contains(['.', ','])) {
                let mark = match [Mark::Point, Mark::Comma].map(|it| parse(cell, it).is_some()) {
                    [true, false] => Mark::Point,
                    [false, true] => Mark::Comma,
                    _ => continue,
                };
                let known = found.get_or_insert(Notation { mark, is_grouped: false });
                known.is_grouped |= known.mark == mark && is_grouped(cell, mark);
                // Between commas, a number with a comma has been quoted on purpose.
                if known.is_grouped || self.separator == b',' && known.mark == Mark::Point {
                    return Notation { is_grouped: true, ..*known };
                }
            }
        }
        found.unwrap_or(Notation { mark: Mark::Point, is_grouped: false })
    }

    /// Whether any number shows the decimal mark, or else the separator does.
    fn shows_mark(&self) -> bool {
        let shows = |cell: &str| {
            cell.contains(['.', ','])
                && parse(cell, Mark::Point).is_some() != parse(cell, Mark::Comma).is_some()
        };
        self.separator == b',' || self.is_spaced || self.body().any(|row| row.iter().any(shows))
    }

    fn check_length(&self, row: &StringRecord) -> Result<(), DataError> {
        let (found, expected) = (length(row), self.header.len());
        if found > expected || self.is_spaced && found < expected {
            return Err(self.error(
                DataErrorKind::RowLength { found, expected },
                row,
                expected.min(found),
            ));
        }
        Ok(())
    }

    /// A cell that is never closed takes in the rest of the file, and so is the last of the `last` row.
    fn check_quotes(&self, last: &StringRecord) -> Result<(), DataError> {
        let start = last.position().map_or(0, |position| position.byte() as usize);
        let quotes = self.text.as_bytes()[start..].iter().filter(|&&byte| byte == b'"').count();
        if quotes % 2 == 1 && last[last.len() - 1].contains('\n') {
            return Err(self.error(DataErrorKind::OpenQuote, last, last.len() - 1));
        }
        Ok(())
    }
}

pub fn columns(text: &str, given: Option<Mark>) -> Result<Vec<Column>, DataError> {
    let layout = layout::find(text)?;
    let notation =
        given.map_or_else(|| layout.notation(), |mark| Notation { mark, is_grouped: true });
    let (mark, is_certain) = (notation.mark, given.is_some() || layout.shows_mark());
    let mut tallies: Vec<Tally> = layout.header.iter().map(|_| Tally::default()).collect();
    let mut last = None;
    for row in layout.body() {
        layout.check_length(&row)?;
        for (column, tally) in tallies.iter_mut().enumerate() {
            let cell = row.get(column).unwrap_or_default();
            let value = if is_missing(cell) { None } else { Some(parse(cell, mark)) };
            tally.values.push(value.flatten().unwrap_or(f64::NAN));
            let text = || cell.chars().take(QUOTED).collect();
            match value {
                None => {}
                Some(Some(_))
                    if !notation.is_grouped && is_grouped(cell, mark)
                        || !is_certain && cell.contains('.') =>
                {
                    return Err(layout.error(
                        DataErrorKind::AmbiguousNumber { text: text() },
                        &row,
                        column,
                    ));
                }
                Some(Some(_)) => tally.numbers += 1,
                Some(None) => {
                    tally.words += 1;
                    tally.first_word.get_or_insert_with(|| {
                        let (name, has_other_mark) =
                            (layout.header[column].clone(), parse(cell, mark.other()).is_some());
                        let kind = DataErrorKind::NotANumber { text: text(), name, has_other_mark };
                        layout.error(kind, &row, column)
                    });
                }
            }
        }
        last = Some(row);
    }
    last.map_or(Ok(()), |last| layout.check_quotes(&last))?;

    let mistakes = tallies.iter().filter(|tally| tally.numbers >= tally.words);
    if let Some(first) = mistakes.filter_map(|it| it.first_word.as_ref()).min_by_key(|it| it.line())
    {
        return Err(first.clone());
    }
    let named = tallies.into_iter().zip(&layout.header).enumerate().filter(|it| !it.1.1.is_empty());
    Ok(named.map(|(k, (tally, header))| column(header, layout.units.get(k), tally)).collect())
}

fn column(header: &str, below: Option<&String>, tally: Tally) -> Column {
    // NumPy writes its header as a comment, and a spreadsheet's text may start with an apostrophe.
    let header = header.trim_start_matches("# ").trim_start_matches('\'');
    let (name, unit) = unit::split(header);
    let unit = unit.or(below.map(|cell| unit::without_brackets(cell)));
    Column {
        header: header.into(),
        name: name.into(),
        unit: unit.filter(|unit| !matches!(*unit, "" | "-")).map(Into::into),
        values: tally.first_word.map_or(Ok(tally.values), Err),
    }
}
