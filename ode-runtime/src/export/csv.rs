//! Comma-separated values, as in RFC 4180 but with `\n` ending each line.

use crate::ivp::Solution;
use crate::model::{State, Variable};
use alloc::format;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// The characters that start a formula, and their full-width forms, which East Asian locales accept.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
/// Those of RFC 4180, and the other separators at which a spreadsheet may start a new cell.
const NEED_QUOTES: [char; 6] = [',', '"', '\n', '\r', ';', '\t'];

impl<S: State> Solution<S> {
    /// Writes a header of names, such as `t,c,u[0],u[1]`, and then a line for each point. Each number
    /// has the fewest digits that read back as the same `f64`.
    ///
    /// A name that starts with `=`, `+`, `-` or `@` gets an apostrophe before it, so that a spreadsheet
    /// does not take it for a formula.
    ///
    /// # Errors
    /// Those of the writer.
    pub fn write_csv(&self, writer: impl Write) -> io::Result<()> {
        let mut out = BufWriter::new(writer);
        write_name(&mut out, self.independent.name())?;
        for name in Variable::flat_names(&self.variables) {
            out.write_all(b",")?;
            write_name(&mut out, &name)?;
        }
        for (t, row) in self.times.iter().zip(self.rows()) {
            write!(out, "\n{t:?}")?;
            row.iter().try_for_each(|value| write!(out, ",{value:?}"))?;
        }
        writeln!(out)?;
        out.flush()
    }

    /// [Writes CSV](Self::write_csv) to a file, replacing any that is there.
    ///
    /// # Errors
    /// If the file cannot be written. The message names it.
    pub fn save_csv(&self, path: impl AsRef<Path>) -> io::Result<()> {
        let path = path.as_ref();
        File::create(path).and_then(|file| self.write_csv(file)).map_err(|error| {
            io::Error::new(error.kind(), format!("cannot write `{}`: {error}", path.display()))
        })
    }
}

fn write_name(out: &mut impl Write, name: &str) -> io::Result<()> {
    // Quotes do not keep a spreadsheet from evaluating a formula, but a leading apostrophe does.
    let mark = if looks_like_formula(name) { "'" } else { "" };
    if name.contains(NEED_QUOTES) {
        write!(out, "\"{mark}{}\"", name.replace('"', "\"\""))
    } else {
        write!(out, "{mark}{name}")
    }
}

/// Spreadsheets may drop blanks and control characters before they look at the first character.
fn looks_like_formula(name: &str) -> bool {
    name.trim_start_matches(|c: char| c.is_whitespace() || c.is_control())
        .starts_with(FORMULA_STARTS)
}
