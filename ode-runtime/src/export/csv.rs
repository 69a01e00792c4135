//! Comma-separated values, as in RFC 4180 but with `\n` ending each line.

use crate::ivp::Solution;
use crate::model::{State, Variable};
use alloc::format;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

impl<S: State> Solution<S> {
    /// Writes a header of names, such as `t,c,u[0],u[1]`, and then a line for each point. Each number
    /// has the fewest digits that read back as the same `f64`.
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
    if name.contains([',', '"', '\n', '\r']) {
        write!(out, "\"{}\"", name.replace('"', "\"\""))
    } else {
        out.write_all(name.as_bytes())
    }
}
