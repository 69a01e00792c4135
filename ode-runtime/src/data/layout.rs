//! Finds the separator and the header, from the first rows of a file.
//!
//! A column is *numeric* if most of its filled cells are numbers. The *body* begins with the first row in which those
//! columns hold nothing else. The header is the row of words before it, and whatever comes earlier is a title.

use super::number::{is_missing, is_number};
use super::{DataError, DataErrorKind, unit};
use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;
use csv::{ReaderBuilder, StringRecord, Trim};

/// A separator that is rare within cells is tried before one that is not.
const SEPARATORS: [u8; 4] = *b"\t;|,";
/// The separator of a file with one column, and what takes the place of runs of spaces.
const UNUSED: u8 = 0x1f;
/// The rows that are looked at.
const SAMPLE: usize = 1000;

pub struct Layout<'a> {
    pub text: Cow<'a, str>,
    pub separator: u8,
    /// Spaces separate the cells, so that an empty one would shift those after it.
    pub is_spaced: bool,
    pub header: Vec<String>,
    /// The cells of a second row of the header, if that holds units.
    pub units: Vec<String>,
    /// How many of the [`rows`] come before the body.
    pub skipped: usize,
}

/// The rows that are not blank.
pub fn rows(text: &str, separator: u8) -> impl Iterator<Item = StringRecord> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true).trim(Trim::All);
    // Reading valid text from memory, with rows of any length, cannot fail.
    let all = builder.from_reader(text.as_bytes()).into_records().map_while(Result::ok);
    all.filter(|row| length(row) > 0)
}

/// The number of cells up to the last that is not empty.
pub fn length(row: &StringRecord) -> usize {
    (0..row.len()).rfind(|&column| !row[column].is_empty()).map_or(0, |last| last + 1)
}

pub fn is_comment(row: &StringRecord) -> bool {
    row[0].starts_with("# ") || &row[0] == "#"
}

/// The text with each run of spaces between cells as one separator. A unit in brackets stays with its name.
fn without_spaces(text: &str) -> String {
    let mut joined = String::with_capacity(text.len());
    for line in text.lines() {
        for (number, word) in line.split([' ', '\t']).filter(|it| !it.is_empty()).enumerate() {
            let stays = word.starts_with(['(', '[']) && !joined.ends_with([')', ']']);
            let follows_sign = number == 1 && joined.ends_with('#');
            joined.extend((number > 0).then_some(if stays || follows_sign {
                ' '
            } else {
                UNUSED.into()
            }));
            joined += word;
        }
        joined.push('\n');
    }
    joined
}

pub fn find(text: &str) -> Result<Layout<'_>, DataError> {
    // Excel may name the separator in a first line of its own.
    let named = text.strip_prefix("sep=").and_then(|rest| rest.bytes().next()).filter(u8::is_ascii);
    let mut is_headless = false;
    let mut attempt = |text: &str, separator: u8, least_width: usize| {
        let sample: Vec<StringRecord> = rows(text, separator).take(SAMPLE).collect();
        let body = first_of_body(&sample, least_width)?;
        let found = header(&sample[..=body], least_width);
        is_headless |= found.is_none();
        found
    };
    let mut separators = named.into_iter().chain(SEPARATORS);
    let separated = separators.find_map(|it| Some((text.into(), it, attempt(text, it, 2)?)));
    let single = || Some((text.into(), UNUSED, attempt(text, UNUSED, 1)?));
    if let Some((text, separator, found)) = separated.or_else(single) {
        return Ok(found.of(text, separator, false));
    }
    let spaced = without_spaces(text);
    match attempt(&spaced, UNUSED, 2) {
        Some(found) => Ok(found.of(spaced.into(), UNUSED, true)),
        None if is_headless => Err(DataErrorKind::NoHeader.into()),
        None => Err(DataErrorKind::NoTable.into()),
    }
}

fn first_of_body(sample: &[StringRecord], least_width: usize) -> Option<usize> {
    let has_numbers = |row: &&StringRecord| row.len() >= least_width && row.iter().any(is_number);
    let candidates: Vec<&StringRecord> = sample.iter().filter(has_numbers).collect();
    // The last rows are the least likely to be titles, and a wrong separator finds few there.
    let later = &sample[sample.len() / 2..];
    if 3 * later.iter().filter(has_numbers).count() < later.len() {
        return None;
    }
    let is_numeric = |&column: &usize| {
        let cells =
            candidates.iter().filter_map(|row| row.get(column)).filter(|it| !is_missing(it));
        cells.map(|cell| if is_number(cell) { 1 } else { -1 }).sum::<isize>() > 0
    };
    let width = candidates.last()?.len();
    let numeric: Vec<usize> = (0..width).filter(is_numeric).collect();
    let is_regular = |row: &StringRecord| {
        let mut cells = numeric.iter().filter_map(|&column| row.get(column));
        has_numbers(&row) && cells.all(|cell| is_missing(cell) || is_number(cell))
    };
    sample.iter().position(|row| is_regular(row) && !is_comment(row))
}

struct Header {
    names: Vec<String>,
    units: Vec<String>,
    skipped: usize,
}

impl Header {
    fn of(self, text: Cow<'_, str>, separator: u8, is_spaced: bool) -> Layout<'_> {
        let Self { names: header, units, skipped } = self;
        Layout { text, separator, is_spaced, header, units, skipped }
    }
}

/// The header among `rows`, of which the last is the first of the body.
fn header(rows: &[StringRecord], least_width: usize) -> Option<Header> {
    let above = &rows[..rows.len() - 1];
    let is_words = |row: &StringRecord| {
        length(row) >= least_width && !row.iter().any(is_number) && !row.iter().all(is_missing)
    };
    // A row with some numbers may be a row of the body with a mistake, so it is a header only if nothing else is.
    let last = above.iter().rposition(is_words);
    let last =
        last.or(above.len().checked_sub(1).filter(|&row| above[row].len() >= least_width))?;
    let cells = |row: usize| Vec::from_iter(above[row].iter().map(String::from));
    let has_names_above =
        last > 0 && is_words(&above[last - 1]) && length(&above[last - 1]) >= length(&above[last]);
    let (names, units) = match has_names_above && above[last].iter().all(unit::stands_alone) {
        true => (cells(last - 1), cells(last)),
        false => (cells(last), Vec::new()),
    };
    Some(Header { names, units, skipped: last + 1 })
}
