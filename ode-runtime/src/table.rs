//! Measured data as a function.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;

/// A function given by its values at some points, for `param inflow: Table;` and `inflow(t)`.
///
/// Outside its points a table keeps its first or last value, unless it is
/// [`extrapolated`](Self::extrapolated). When the argument depends on time alone the solver stops
/// on every point, so no feature of the data is stepped over. Clones share their data.
///
/// ```
/// use ode_runtime::Table;
///
/// let inflow = Table::linear([0.0, 10.0, 30.0], [0.0, 5.0, 1.0])?;
/// assert_eq!(inflow.at(20.0), 3.0);
/// assert_eq!(inflow.at(99.0), 1.0);
/// # Ok::<(), ode_runtime::TableError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(into = "Saved", try_from = "Saved"))]
pub struct Table {
    kind: Kind,
    extrapolated: bool,
    knots: Arc<[f64]>,
    values: Arc<[f64]>,
    /// The slope at each knot, for a cubic.
    slopes: Arc<[f64]>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Kind {
    Step,
    Linear,
    Cubic,
}

/// Why data do not make a [`Table`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TableError {
    /// There are no points.
    Empty,
    /// The two lists differ in length.
    Lengths {
        /// The number of knots.
        knots: usize,
        /// The number of values.
        values: usize,
    },
    /// A knot or a value is infinite or NaN, or the slope up to it is.
    NotFinite {
        /// The position of the point.
        index: usize,
    },
    /// A knot is not above the one before it.
    NotIncreasing {
        /// The position of the knot.
        index: usize,
    },
}

impl Table {
    /// Each value holds from its knot up to the next.
    ///
    /// # Errors
    /// Unless the knots increase, each has a value, and all are finite.
    pub fn step(knots: impl AsRef<[f64]>, values: impl AsRef<[f64]>) -> Result<Self, TableError> {
        Self::new(Kind::Step, knots.as_ref(), values.as_ref())
    }

    /// Straight lines between the points.
    ///
    /// # Errors
    /// As for [`Self::step`].
    pub fn linear(knots: impl AsRef<[f64]>, values: impl AsRef<[f64]>) -> Result<Self, TableError> {
        Self::new(Kind::Linear, knots.as_ref(), values.as_ref())
    }

    /// A smooth curve that never overshoots the data: the monotone cubic of Fritsch and Butland,
    /// which Matlab and SciPy call PCHIP.
    ///
    /// # Errors
    /// As for [`Self::step`].
    pub fn cubic(knots: impl AsRef<[f64]>, values: impl AsRef<[f64]>) -> Result<Self, TableError> {
        Self::new(Kind::Cubic, knots.as_ref(), values.as_ref())
    }

    /// Continues the slope at each end beyond the points, instead of the value.
    #[must_use]
    pub fn extrapolated(self) -> Self {
        Self { extrapolated: true, ..self }
    }

    /// The value at `x`.
    pub fn at(&self, x: f64) -> f64 {
        if x.is_nan() { x } else { self.in_segment(self.segment(x), x).0 }
    }

    /// The arguments at which the values are given.
    pub fn knots(&self) -> &[f64] {
        &self.knots
    }

    /// The value at each knot.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    fn new(kind: Kind, knots: &[f64], values: &[f64]) -> Result<Self, TableError> {
        if knots.len() != values.len() {
            return Err(TableError::Lengths { knots: knots.len(), values: values.len() });
        }
        if knots.is_empty() {
            return Err(TableError::Empty);
        }
        let (mut widths, mut secants) = (Vec::new(), Vec::new());
        for index in 0..knots.len() {
            if !knots[index].is_finite() || !values[index].is_finite() {
                return Err(TableError::NotFinite { index });
            }
            let Some(before) = index.checked_sub(1) else { continue };
            let width = knots[index] - knots[before];
            let secant = (values[index] - values[before]) / width;
            if width <= 0.0 {
                return Err(TableError::NotIncreasing { index });
            }
            if kind != Kind::Step && !(width.is_finite() && secant.is_finite()) {
                return Err(TableError::NotFinite { index });
            }
            widths.push(width);
            secants.push(secant);
        }
        let slopes =
            if kind == Kind::Cubic { monotone_slopes(&widths, &secants) } else { Vec::new() };
        Ok(Self {
            kind,
            extrapolated: false,
            knots: knots.into(),
            values: values.into(),
            slopes: slopes.into(),
        })
    }

    pub(crate) fn shared_knots(&self) -> Arc<[f64]> {
        self.knots.clone()
    }

    pub(crate) fn jumps(&self) -> bool {
        self.kind == Kind::Step
    }

    /// How many knots are at or below `x`.
    pub(crate) fn segment(&self, x: f64) -> usize {
        self.knots.partition_point(|&knot| knot <= x)
    }

    /// The value and slope of one segment, which is monotone even for an `x` outside it.
    pub(crate) fn in_segment(&self, segment: usize, x: f64) -> (f64, f64) {
        let (knots, values, count) = (&*self.knots, &*self.values, self.knots.len());
        let left = segment.clamp(1, count) - 1;
        let outside = segment == 0 || segment >= count;
        if self.kind == Kind::Step || count == 1 || outside && !self.extrapolated {
            return (values[left], 0.0);
        }
        let k = left.min(count - 2);
        let width = knots[k + 1] - knots[k];
        let secant = (values[k + 1] - values[k]) / width;
        if self.kind == Kind::Linear || outside {
            let slope = self.slopes.get(left).copied().unwrap_or(secant);
            return (values[left] + slope * (x - knots[left]), slope);
        }
        let s = ((x - knots[k]) / width).clamp(0.0, 1.0);
        let [start, square, cube] = self.coefficients(k);
        let value = values[k] + width * s * (start + s * (square + s * cube));
        (value, start + s * (2.0 * square + 3.0 * s * cube))
    }

    /// The rise from knot `k` over the width to the next is `a s + b s^2 + c s^3`, at the fraction `s` of it.
    fn coefficients(&self, k: usize) -> [f64; 3] {
        let secant = (self.values[k + 1] - self.values[k]) / (self.knots[k + 1] - self.knots[k]);
        let (start, end) = (self.slopes[k], self.slopes[k + 1]);
        [start, 3.0 * secant - 2.0 * start - end, start + end - 2.0 * secant]
    }

    /// A derivative of one segment, from the second on.
    pub(crate) fn higher_derivative(&self, segment: usize, x: f64, order: u8) -> f64 {
        let is_cubic = !matches!(self.kind, Kind::Step | Kind::Linear);
        if !is_cubic || !(1..self.knots.len()).contains(&segment) || order > 3 {
            return 0.0;
        }
        let (left, [_, square, cube]) = (self.knots[segment - 1], self.coefficients(segment - 1));
        let width = self.knots[segment] - left;
        let third = 6.0 * cube / (width * width);
        if order == 3 { third } else { 2.0 * square / width + third * (x - left) }
    }

    /// The knot at or below `x`, or the one above it.
    pub(crate) fn knot_near(&self, x: f64, is_upper: bool) -> Option<f64> {
        self.knots.get(self.segment(x).checked_sub(usize::from(!is_upper))?).copied()
    }
}

/// Weighted harmonic means of the secants (Fritsch and Butland, 1984), and at the ends the
/// three-point formula, limited as in Moler's *Numerical Computing with MATLAB*.
fn monotone_slopes(widths: &[f64], secants: &[f64]) -> Vec<f64> {
    let count = secants.len();
    if count < 2 {
        return alloc::vec![secants.first().copied().unwrap_or(0.0); count + 1];
    }
    let agree = |a: f64, b: f64| a > 0.0 && b > 0.0 || a < 0.0 && b < 0.0;
    let end = |near: usize, far: usize| {
        let weight = widths[near] / (widths[near] + widths[far]);
        let (slope, limit) =
            (secants[near] + weight * (secants[near] - secants[far]), 3.0 * secants[near]);
        match agree(slope, secants[near]) {
            false => 0.0,
            true if slope.abs() > limit.abs() => limit,
            true => slope,
        }
    };
    let inner = (1..count).map(|k| {
        let (before, after) = (2.0 * widths[k] + widths[k - 1], widths[k] + 2.0 * widths[k - 1]);
        let mean = (before + after) / (before / secants[k - 1] + after / secants[k]);
        if agree(secants[k - 1], secants[k]) { mean } else { 0.0 }
    });
    [end(0, 1)].into_iter().chain(inner).chain([end(count - 1, count - 2)]).collect()
}

/// A table as it is saved, so that loading checks it like any other.
#[cfg(feature = "serde")]
#[derive(serde::Serialize, serde::Deserialize)]
struct Saved {
    kind: Kind,
    extrapolated: bool,
    knots: Vec<f64>,
    values: Vec<f64>,
}

#[cfg(feature = "serde")]
impl From<Table> for Saved {
    fn from(Table { kind, extrapolated, knots, values, .. }: Table) -> Self {
        Self { kind, extrapolated, knots: knots.to_vec(), values: values.to_vec() }
    }
}

#[cfg(feature = "serde")]
impl TryFrom<Saved> for Table {
    type Error = TableError;

    fn try_from(Saved { kind, extrapolated, knots, values }: Saved) -> Result<Self, TableError> {
        Ok(Self { extrapolated, ..Self::new(kind, &knots, &values)? })
    }
}

impl fmt::Display for TableError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => f.write_str("the table has no points; give it at least one"),
            Self::Lengths { knots, values } => {
                write!(
                    f,
                    "the table has {knots} knots but {values} values; give one value for each"
                )
            }
            Self::NotFinite { index } => {
                write!(
                    f,
                    "point {index} of the table, or the slope up to it, is not finite; leave it out"
                )
            }
            Self::NotIncreasing { index } => write!(
                f,
                "knot {index} of the table is not above the one before it; sort the points and \
                 remove repeats"
            ),
        }
    }
}

impl core::error::Error for TableError {}
