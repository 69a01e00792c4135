//! Numbers as people and spreadsheets write them.

use alloc::string::String;

/// What stands before the decimals. The other of the two may set off thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Point,
    Comma,
}

const MISSING: [&str; 7] = ["", "NA", "N/A", "#N/A", "NaN", "null", "<NA>"];
/// These set off thousands whatever the decimal mark: three kinds of space, and the Swiss apostrophes.
const SPACERS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

impl Mark {
    pub fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    fn character(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }
}

pub fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether the cell is a number with either mark.
pub fn is_number(cell: &str) -> bool {
    parse(cell, Mark::Point).or_else(|| parse(cell, Mark::Comma)).is_some()
}

/// Whether a cell that is a number has `mark`'s counterpart between its thousands.
pub fn is_grouped(cell: &str, mark: Mark) -> bool {
    cell.contains(mark.other().character())
}

/// The value of a cell that is not missing.
pub fn parse(cell: &str, mark: Mark) -> Option<f64> {
    let plain = (mark == Mark::Point).then(|| cell.parse::<f64>().ok()).flatten();
    let value = plain.or_else(|| respelled(cell, mark)?.parse().ok())?;
    // Only the word itself is infinite, and not a number that is too large.
    let is_word = !cell.contains(|c: char| c.is_ascii_digit());
    (value.is_finite() || value.is_infinite() && is_word).then_some(value)
}

/// The cell in Rust's spelling, unless its thousands are set off wrongly.
fn respelled(cell: &str, mark: Mark) -> Option<String> {
    let cell = cell.replace(['−', '–'], "-");
    let digits = cell.trim_start_matches(['+', '-']);
    let end = digits.find([mark.character(), 'e', 'E', 'd', 'D']).unwrap_or(digits.len());
    let (whole, rest) = digits.split_at(end);
    let sets_off = |c: char| c == mark.other().character() || SPACERS.contains(&c);
    if rest.contains(sets_off) {
        return None;
    }
    let mut groups = whole.split(sets_off);
    let first = groups.next()?;
    let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
    if first.len() < whole.len() && !(leads && groups.all(|group| group.len() == 3)) {
        return None;
    }
    let mut text = String::from(&cell[..cell.len() - digits.len()]);
    text.extend(whole.chars().filter(|&c| !sets_off(c)));
    text.extend(rest.chars().map(|c| match c {
        ',' => '.',
        // Fortran writes the exponent of a double with this letter.
        'd' | 'D' => 'e',
        other => other,
    }));
    Some(text)
}
