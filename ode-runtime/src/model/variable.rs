//! Names, units and extents of states, parameters and outputs.

use alloc::borrow::Cow;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

/// How many numbers a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Extent {
    /// One number.
    Scalar,
    /// `u[i]`, with this length.
    Vector(usize),
    /// `u[i][j]`, with this many rows and columns.
    Grid(usize, usize),
    /// `u[i][j][k]`, with these sizes.
    Volume(usize, usize, usize),
}

impl Extent {
    /// How many numbers that is.
    pub fn count(self) -> usize {
        match self {
            Self::Scalar => 1,
            Self::Vector(len) => len,
            Self::Grid(rows, columns) => rows.saturating_mul(columns),
            Self::Volume(first, second, third) => {
                first.saturating_mul(second).saturating_mul(third)
            }
        }
    }

    /// The extent with this size along each axis.
    pub(crate) fn of(sizes: &[usize]) -> Self {
        match *sizes {
            [] => Self::Scalar,
            [length] => Self::Vector(length),
            [rows, columns] => Self::Grid(rows, columns),
            [first, second, third, ..] => Self::Volume(first, second, third),
        }
    }

    /// The size along each axis.
    pub(crate) fn sizes(self) -> Vec<usize> {
        match self {
            Self::Scalar => Vec::new(),
            Self::Vector(length) => alloc::vec![length],
            Self::Grid(rows, columns) => alloc::vec![rows, columns],
            Self::Volume(first, second, third) => alloc::vec![first, second, third],
        }
    }

    /// The indices of the cell at a flat position.
    pub(crate) fn indices(self, mut cell: usize) -> Vec<i64> {
        let mut indices: Vec<i64> = self
            .sizes()
            .into_iter()
            .rev()
            .map(|size| {
                let index = cell % size.max(1);
                cell /= size.max(1);
                index as i64
            })
            .collect();
        indices.reverse();
        indices
    }
}

/// A state, parameter or output of a model, or its independent variable.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Variable {
    name: Cow<'static, str>,
    unit: Option<Cow<'static, str>>,
    extent: Extent,
}

/// Describes a variable of a generated model.
pub fn variable(name: &'static str, unit: Option<&'static str>, extent: Extent) -> Variable {
    Variable { name: name.into(), unit: unit.map(Cow::Borrowed), extent }
}

impl Variable {
    pub(crate) fn named(name: String, extent: Extent) -> Self {
        Self { name: name.into(), unit: None, extent }
    }

    /// The name as it stands in the model. In a part it is dotted, as `first.c` is, and in an array of parts it shows
    /// where the index goes, as `tank[].c` does.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The unit, if the model states one.
    pub fn unit(&self) -> Option<&str> {
        self.unit.as_deref()
    }

    /// Whether it is a number or an array.
    pub fn extent(&self) -> Extent {
        self.extent
    }

    /// The name of one of its numbers, such as `u[2][3]`.
    pub(crate) fn cell_name(&self, cell: usize) -> String {
        indexed(&self.name, &self.extent.indices(cell))
    }

    /// Whether `name` is that of the whole variable. The `[]` of an array of parts may be left out.
    pub(crate) fn is_called(&self, name: &str) -> bool {
        self.name == name || self.name.contains("[]") && self.name.replace("[]", "") == name
    }

    /// How many numbers `variables` hold together.
    pub(crate) fn flat_count(variables: &[Self]) -> usize {
        variables.iter().map(|variable| variable.extent.count()).sum()
    }

    /// The names of all numbers of `variables`, in flat order.
    pub(crate) fn flat_names(variables: &[Self]) -> Vec<String> {
        let cells = variables.iter().flat_map(|v| (0..v.extent.count()).map(|i| v.cell_name(i)));
        cells.collect()
    }

    /// The name of the number at `index` in the flat order of `variables`.
    pub(crate) fn name_at(variables: &[Self], index: usize) -> String {
        let (variable, cell) = Self::locate(variables, index);
        variable.cell_name(cell)
    }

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

    /// The flat positions of `name`: a whole variable, or one cell such as `u[3]`.
    pub(crate) fn find(variables: &[Self], name: &str) -> Option<Range<usize>> {
        let mut start = 0;
        for variable in variables {
            if variable.is_called(name) {
                return Some(start..start + variable.extent.count());
            }
            if let Some(cells) = variable.cells(name) {
                return Some(start + cells.start..start + cells.end);
            }
            start += variable.extent.count();
        }
        None
    }

    /// The cells that have the first indices in `name`, such as `u[2][3]`, the row `u[2]`, or `rod[1].u` in an array
    /// of parts.
    fn cells(&self, name: &str) -> Option<Range<usize>> {
        let (mut own, mut rest) = (&*self.name, name);
        let (mut first, mut count) = (0, self.extent.count());
        for size in self.extent.sizes() {
            let (before, after) = own.split_once("[]").unwrap_or((own, ""));
            let (text, following) =
                rest.strip_prefix(before)?.strip_prefix('[')?.split_once(']')?;
            let index = text.trim().parse::<usize>().ok().filter(|&i| i < size)?;
            (own, rest, count) = (after, following, count / size);
            first += index * count;
            if own == rest {
                return Some(first..first + count);
            }
        }
        None
    }
}

/// A name with its indices, of which the first fill the `[]` of arrays of parts.
pub(super) fn indexed(name: &str, indices: &[i64]) -> String {
    let (mut text, mut rest) = (String::new(), name);
    for index in indices {
        let (before, after) = rest.split_once("[]").unwrap_or((rest, ""));
        text += &format!("{before}[{index}]");
        rest = after;
    }
    text + rest
}
