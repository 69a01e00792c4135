//! A user's own explicit Runge-Kutta method.

use super::trees::{self, SLACK};
use crate::error::{Error, Number};
use crate::method::coefficients::Butcher;
use crate::method::explicit::{Erk, Explicit};
use crate::method::{Info, Scheme, Setup};
use crate::number::{Dyn, Size, all_finite};
use crate::step::stepper::Boxed;
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

const MOST_STAGES: usize = 64;

/// An explicit Runge-Kutta method from its Butcher tableau.
///
/// Its [order](crate::method::Method::order) is found from the order conditions, which must hold to
/// 1e-10. Without embedded weights it needs a fixed step. A node outside [0, 1] makes it evaluate
/// the equations outside the step, and so outside the span.
///
/// ```
/// use ode_runtime::prelude::*;
///
/// let heun_euler = Tableau::new(&[0.0, 1.0], &[&[1.0]], &[0.5, 0.5])?.with_embedded(&[1.0, 0.0])?;
/// assert_eq!((heun_euler.order(), heun_euler.embedded_order()), (2, Some(1)));
///
/// let decay = from_fn(|_, &[y]| [-y]);
/// let [y] = Ivp::new(&decay, [1.0], 0.0..1.0).method(heun_euler).end_state()?;
/// assert!((y - (-1.0_f64).exp()).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Tableau {
    name: &'static str,
    c: Vec<f64>,
    /// The strict lower triangle, row by row.
    a: Vec<f64>,
    b: Vec<f64>,
    /// The weights less the embedded ones, or empty.
    e: Vec<f64>,
    order: usize,
    embedded_order: Option<usize>,
    first_same_as_last: bool,
}

impl Tableau {
    /// The method with nodes `c`, matrix `a` and weights `b`.
    ///
    /// Each row of `a` holds the entries left of the diagonal, and may go on with zeros. The first
    /// row, which has no entries, may be left out.
    ///
    /// # Errors
    /// If the sizes disagree, a number is not finite, the method is implicit, a row does not sum to
    /// its node, or the weights do not sum to 1.
    #[inline]
    pub fn new(c: &[f64], a: &[&[f64]], b: &[f64]) -> Result<Self, TableauError> {
        let stages = c.len();
        if !(1..=MOST_STAGES).contains(&stages) {
            return Err(TableauError::Stages { found: stages });
        }
        if !all_finite(c) || !a.iter().all(|row| all_finite(row)) {
            return Err(TableauError::NotFinite { part: if all_finite(c) { "a" } else { "c" } });
        }
        if a.len() != stages && a.len() != stages - 1 {
            return Err(TableauError::Length { part: "a", expected: stages, found: a.len() });
        }
        let (mut lower, omitted) = (Vec::new(), stages - a.len());
        for (i, &node) in c.iter().enumerate() {
            let (row, stage) = (i.checked_sub(omitted).map_or(&[][..], |at| a[at]), i + 1);
            if !(i..=stages).contains(&row.len()) {
                return Err(TableauError::RowLength { stage, found: row.len() });
            }
            if row[i..].iter().any(|&entry| entry != 0.0) {
                return Err(TableauError::Implicit { stage });
            }
            let sum = row.iter().fold(0.0, |sum, entry| sum + entry);
            if (sum - node).abs() > SLACK {
                return Err(TableauError::RowSum { stage, sum, node });
            }
            lower.extend_from_slice(&row[..i]);
        }
        let mut tableau = Self {
            name: "Tableau",
            c: c.to_vec(),
            a: lower,
            b: b.to_vec(),
            e: Vec::new(),
            order: 0,
            embedded_order: None,
            first_same_as_last: false,
        };
        tableau.order = tableau.order_of("b", b)?;
        let last = stages - 1;
        tableau.first_same_as_last = b[last] == 0.0 && tableau.butcher().row(last) == &b[..last];
        Ok(tableau)
    }

    /// The method of two stages and order 2 whose second node is `c2`: 1 gives
    /// [`Heun`](super::Heun), 1/2 [`Midpoint`](super::Midpoint) and 2/3 [`Ralston`](super::Ralston).
    ///
    /// # Errors
    /// If `c2` is zero or not finite.
    #[inline]
    pub fn two_stage(c2: f64) -> Result<Self, TableauError> {
        let b2 = 0.5 / c2;
        if !(c2.is_finite() && b2.is_finite()) {
            return Err(TableauError::NotFinite { part: "c2 or 1/c2" });
        }
        Self::new(&[0.0, c2], &[&[c2]], &[1.0 - b2, b2])
    }

    /// Adds a second set of weights, whose result is compared with the first to choose the steps.
    /// The solution still follows `b`.
    ///
    /// # Errors
    /// If they are not one finite number for each stage, do not sum to 1, or equal `b`.
    #[inline]
    pub fn with_embedded(mut self, weights: &[f64]) -> Result<Self, TableauError> {
        self.embedded_order = Some(self.order_of("embedded", weights)?);
        self.e = self.b.iter().zip(weights).map(|(b, other)| b - other).collect();
        if self.e.iter().all(|e| e.abs() <= SLACK) {
            return Err(TableauError::SameWeights);
        }
        Ok(self)
    }

    /// Names the method, for messages and statistics.
    #[must_use]
    #[inline]
    pub fn with_name(self, name: &'static str) -> Self {
        Self { name, ..self }
    }

    /// Guards against a mistyped coefficient.
    ///
    /// # Errors
    /// If the method's order is below `expected`.
    #[inline]
    pub fn require_order(self, expected: usize) -> Result<Self, TableauError> {
        let found = self.order;
        if found < expected { Err(TableauError::Order { expected, found }) } else { Ok(self) }
    }

    /// The order of the embedded weights, if there are any.
    #[inline]
    pub fn embedded_order(&self) -> Option<usize> {
        self.embedded_order
    }

    #[inline]
    fn order_of(&self, part: &'static str, weights: &[f64]) -> Result<usize, TableauError> {
        let (expected, found) = (self.c.len(), weights.len());
        if found != expected {
            return Err(TableauError::Length { part, expected, found });
        }
        if !all_finite(weights) {
            return Err(TableauError::NotFinite { part });
        }
        match trees::order(self.butcher(), weights) {
            0 => Err(TableauError::WeightSum { part, sum: weights.iter().sum() }),
            order => Ok(order),
        }
    }

    #[inline]
    fn boxed(&self, dim: usize) -> Boxed {
        Box::new(Erk::<_, Dyn, { MOST_STAGES + 1 }>::new(self.clone(), dim))
    }
}

impl Explicit for Tableau {
    const CONSTANT: bool = false;

    #[inline]
    fn butcher(&self) -> Butcher<'_> {
        Butcher {
            order: self.order,
            error_order: self.embedded_order.map_or(self.order, |order| order.min(self.order)),
            first_same_as_last: self.first_same_as_last,
            c: &self.c,
            a: &self.a,
            b: &self.b,
            e: &self.e,
            e_coarse: &[],
            dense: &[],
        }
    }
}

impl Scheme for Tableau {
    type Stepper<N: Size> = Boxed;

    #[inline]
    fn info(method: &Self) -> Info {
        let start = method.embedded_order.map(|_| method.butcher().error_order);
        Info::explicit(method.name, method.order, start)
    }

    fn stepper<N: Size>(method: &Self, setup: &Setup) -> Result<Boxed, Error> {
        Ok(method.boxed(setup.dim))
    }
}

/// Why coefficients do not make a [`Tableau`]. Stages are counted from 1.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum TableauError {
    /// There are no nodes, or more than 64.
    #[non_exhaustive]
    Stages {
        /// The number of nodes.
        found: usize,
    },
    /// A part does not have one entry for each node.
    #[non_exhaustive]
    Length {
        /// The part.
        part: &'static str,
        /// The number of nodes.
        expected: usize,
        /// Its length.
        found: usize,
    },
    /// A row is too short or too long.
    #[non_exhaustive]
    RowLength {
        /// Its stage.
        stage: usize,
        /// Its length.
        found: usize,
    },
    /// A number is infinite or NaN.
    #[non_exhaustive]
    NotFinite {
        /// The part that holds it.
        part: &'static str,
    },
    /// A stage depends on itself or on a later one.
    #[non_exhaustive]
    Implicit {
        /// The stage.
        stage: usize,
    },
    /// A row does not sum to its node.
    #[non_exhaustive]
    RowSum {
        /// Its stage.
        stage: usize,
        /// Its sum.
        sum: f64,
        /// The node.
        node: f64,
    },
    /// Weights do not sum to 1.
    #[non_exhaustive]
    WeightSum {
        /// Which weights.
        part: &'static str,
        /// Their sum.
        sum: f64,
    },
    /// The embedded weights equal the main ones.
    SameWeights,
    /// The order is lower than [`Tableau::require_order`] asks.
    #[non_exhaustive]
    Order {
        /// The order asked for.
        expected: usize,
        /// The order that the conditions give.
        found: usize,
    },
}

impl fmt::Display for TableauError {
    #[inline]
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const ADVICE: &str = "check the coefficients, and give them to full precision";
        match *self {
            Self::Stages { found } => {
                write!(f, "the tableau has {found} nodes; give from 1 to {MOST_STAGES}")
            }
            Self::Length { part, expected, found } => write!(
                f,
                "the tableau's `{part}` has length {found}; give one entry for each of the \
                 {expected} nodes"
            ),
            Self::RowLength { stage, found } => write!(
                f,
                "the tableau's row for stage {stage} has length {found}; give the {} entries left \
                 of the diagonal",
                stage - 1
            ),
            Self::NotFinite { part } => {
                write!(f, "the tableau's `{part}` is infinite or NaN; give finite numbers")
            }
            Self::Implicit { stage } => write!(
                f,
                "stage {stage} of the tableau depends on itself or a later stage; give an explicit \
                 method, with zeros on and above the diagonal"
            ),
            Self::RowSum { stage, sum, node } => write!(
                f,
                "the tableau is inconsistent: the row for stage {stage} sums to {}, but its node \
                 is {}; {ADVICE}",
                Number(sum),
                Number(node)
            ),
            Self::WeightSum { part, sum } => write!(
                f,
                "the tableau is inconsistent: the weights `{part}` sum to {sum}, not 1; {ADVICE}"
            ),
            Self::SameWeights => f.write_str(
                "the tableau's embedded weights equal `b`, so they estimate no error; give those \
                 of another order",
            ),
            Self::Order { expected, found } => write!(
                f,
                "the tableau has order {found}, not {expected}: a condition of order {} fails; \
                 {ADVICE}",
                found + 1
            ),
        }
    }
}

impl core::error::Error for TableauError {}
