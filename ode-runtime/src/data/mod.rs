//! Measurements from files.

mod error;
mod layout;
mod number;
mod reader;
mod text;
mod unit;

pub use error::{DataError, DataErrorKind};

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use number::Mark;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The largest file that is read, in bytes.
const MAX_BYTES: u64 = 1 << 30;

/// Named columns of numbers, for [`Table`](crate::Table)s and [`Experiment`](crate::Experiment)s.
///
/// The reader finds the encoding, the separator, the decimal mark, the header and its units by itself. Where a file
/// can be read in two ways it says so, and [`CsvFormat`] settles it. A file may have up to 1 GiB.
///
/// ```
/// use ode_runtime::prelude::*;
///
/// let data = Data::from_csv("Run 7\n\nt (min);q [L/min]\n0;1,5\n10;2,5\n")?;
/// let inflow = Table::linear(data.column("t")?, data.column_in("q", "L/min")?)?;
/// assert_eq!(inflow.at(5.0), 2.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Data {
    columns: Vec<Column>,
}

#[derive(Clone)]
struct Column {
    /// The whole of its header, and the two parts of that.
    header: String,
    name: String,
    unit: Option<String>,
    /// For a column of text, the error that its first word gives.
    values: Result<Vec<f64>, DataError>,
}

/// What to assume of a file that does not show it.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct CsvFormat {
    mark: Option<Mark>,
    encoding: Option<String>,
}

impl CsvFormat {
    /// Assumes nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// `1.234` is a little above one, and `1,234` above a thousand.
    pub fn decimal_point(self) -> Self {
        Self { mark: Some(Mark::Point), ..self }
    }

    /// The other way round.
    pub fn decimal_comma(self) -> Self {
        Self { mark: Some(Mark::Comma), ..self }
    }

    /// The encoding of a file that is not in Unicode, such as `"windows-1251"` or `"shift_jis"`. By default it is
    /// `"windows-1252"`.
    pub fn encoding(self, label: &str) -> Self {
        Self { encoding: Some(label.into()), ..self }
    }

    /// As [`Data::read_csv`].
    ///
    /// # Errors
    /// The same.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Data, DataError> {
        let (path, mut bytes) = (path.as_ref(), Vec::new());
        let read = File::open(path).and_then(|file| match file.metadata()?.len() {
            length if length > MAX_BYTES => Ok(None),
            _ => file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map(Some),
        });
        let data = match read {
            Ok(Some(_)) => self.parse(bytes),
            Ok(None) => Err(DataErrorKind::TooLarge.into()),
            Err(error) => Err(DataErrorKind::Io(error.into()).into()),
        };
        data.map_err(|error| error.in_file(path))
    }

    /// As [`Data::from_csv`].
    ///
    /// # Errors
    /// The same.
    pub fn parse(&self, bytes: impl AsRef<[u8]>) -> Result<Data, DataError> {
        let bytes = bytes.as_ref();
        if bytes.len() as u64 > MAX_BYTES {
            return Err(DataErrorKind::TooLarge.into());
        }
        let text = text::decode(bytes, self.encoding.as_deref())?;
        Ok(Data { columns: reader::columns(&text, self.mark)? })
    }
}

impl Data {
    /// Reads a table of text with a header.
    ///
    /// # Errors
    /// If the file cannot be read or holds no table, a column of numbers has a cell that is none, or the file can
    /// be read in two ways. The error gives the line and the column.
    pub fn read_csv(path: impl AsRef<Path>) -> Result<Self, DataError> {
        CsvFormat::new().read(path)
    }

    /// The same from the contents of a file.
    ///
    /// # Errors
    /// As [`Self::read_csv`].
    pub fn from_csv(bytes: impl AsRef<[u8]>) -> Result<Self, DataError> {
        CsvFormat::new().parse(bytes)
    }

    /// The names of the columns, without their units.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.columns.iter().map(|column| column.name.as_str())
    }

    /// The position of the column with this name, or with this whole header.
    fn position(&self, name: &str) -> Result<usize, DataError> {
        let positions = |is_meant: &dyn Fn(&Column) -> bool| {
            Vec::from_iter((0..self.columns.len()).filter(|&k| is_meant(&self.columns[k])))
        };
        let mut found = positions(&|column| column.name == name);
        if found.is_empty() {
            found = positions(&|column| column.header == name);
        }
        let (name, known) = (name.into(), || self.names().map(Into::into).collect());
        match found[..] {
            [position] => Ok(position),
            [] => Err(DataErrorKind::UnknownColumn { name, known: known() }.into()),
            _ => Err(DataErrorKind::RepeatedColumn { name }.into()),
        }
    }

    /// The numbers of a column, with NaN for those that are missing.
    ///
    /// # Errors
    /// Unless one column has this name and holds numbers.
    pub fn column(&self, name: &str) -> Result<&[f64], DataError> {
        self.columns[self.position(name)?].values.as_deref().map_err(Clone::clone)
    }

    /// The same, if the header gives this unit or none. Nothing is converted.
    ///
    /// # Errors
    /// As [`Self::column`], or if the units differ. The error gives the factor between them.
    pub fn column_in(&self, name: &str, unit: &str) -> Result<&[f64], DataError> {
        if let Some(found) = self.unit(name)? {
            unit::check(name, found, unit)?;
        }
        self.column(name)
    }

    /// The unit in a column's header.
    ///
    /// # Errors
    /// Unless one column has this name.
    pub fn unit(&self, name: &str) -> Result<Option<&str>, DataError> {
        Ok(self.columns[self.position(name)?].unit.as_deref())
    }

    /// Gives a column the name that it has in a model.
    ///
    /// # Errors
    /// Unless one column has the name `from`.
    pub fn rename(mut self, from: &str, to: &str) -> Result<Self, DataError> {
        let position = self.position(from)?;
        self.columns[position].name = to.into();
        Ok(self)
    }
}

impl fmt::Debug for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = self.columns.iter().find_map(|column| Some(column.values.as_ref().ok()?.len()));
        f.debug_struct("Data")
            .field("columns", &Vec::from_iter(self.names()))
            .field("rows", &rows.unwrap_or(0))
            .finish()
    }
}
