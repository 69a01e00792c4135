//! Units as products of rational powers.
//!
//! The arithmetic gives `None` past sizes that no real unit reaches. What it was working out is
//! then left unchecked, and the cost of each operation stays bounded.

use std::fmt::{self, Display, Formatter};

const MAX_PART: i64 = 100_000;
const MAX_ATOMS: usize = 48;

/// A fraction in its lowest terms, with a positive denominator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ratio(i64, i64);

impl Ratio {
    pub const ONE: Self = Self(1, 1);
    pub const MINUS_ONE: Self = Self(-1, 1);

    fn new(above: i64, below: i64) -> Option<Self> {
        let (mut divisor, mut rest) = (above.abs(), below.abs());
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        let divisor = divisor * below.signum();
        let reduced = Self(above.checked_div(divisor)?, below / divisor);
        (reduced.0.abs().max(reduced.1) <= MAX_PART).then_some(reduced)
    }

    /// The fraction that `x` is but for rounding, found from its continued fraction.
    pub fn of(x: f64) -> Option<Self> {
        let (mut previous, mut current, mut rest) = ((0.0, 1.0), (1.0, 0.0), x);
        loop {
            let whole = rest.floor();
            let next = (whole * current.0 + previous.0, whole * current.1 + previous.1);
            if !rest.is_finite() || next.0.abs().max(next.1) > MAX_PART as f64 {
                return None;
            }
            if (next.0 / next.1 - x).abs() < 1e-11 {
                return Self::new(next.0 as i64, next.1 as i64);
            }
            (previous, current, rest) = (current, next, 1.0 / (rest - whole));
        }
    }

    pub fn value(self) -> f64 {
        self.0 as f64 / self.1 as f64
    }

    pub fn negated(self) -> Self {
        Self(-self.0, self.1)
    }

    pub fn inverse(self) -> Option<Self> {
        Self::new(self.1, self.0)
    }

    fn plus(self, other: Self) -> Option<Self> {
        Self::new(self.0 * other.1 + other.0 * self.1, self.1 * other.1)
    }

    fn times(self, other: Self) -> Option<Self> {
        Self::new(self.0 * other.0, self.1 * other.1)
    }
}

/// As an exponent, with its `^`.
impl Display for Ratio {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::ONE => Ok(()),
            Self(above, 1) => write!(f, "^{above}"),
            Self(_, below) if below > 4 && MAX_PART % below == 0 => write!(f, "^{}", self.value()),
            Self(above, below) => write!(f, "^({above}/{below})"),
        }
    }
}

/// A product of powers of the solver's atoms, sorted by atom. The default is the pure number.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Unit(Vec<(usize, Ratio)>);

impl Unit {
    pub fn atom(atom: usize) -> Self {
        Self(vec![(atom, Ratio::ONE)])
    }

    pub fn powers(&self) -> &[(usize, Ratio)] {
        &self.0
    }

    /// `self × other^exponent`.
    pub fn times(mut self, other: &Self, exponent: Ratio) -> Option<Self> {
        for &(atom, power) in &other.0 {
            let added = power.times(exponent)?;
            match self.0.binary_search_by_key(&atom, |known| known.0) {
                Ok(at) => self.0[at].1 = self.0[at].1.plus(added)?,
                Err(at) => self.0.insert(at, (atom, added)),
            }
        }
        self.0.retain(|(_, power)| power.0 != 0);
        (self.0.len() <= MAX_ATOMS).then_some(self)
    }

    pub fn over(self, other: &Self) -> Option<Self> {
        self.times(other, Ratio::MINUS_ONE)
    }

    pub fn raised(&self, exponent: Ratio) -> Option<Self> {
        Self::default().times(self, exponent)
    }

    pub fn without(mut self, atom: usize) -> Self {
        self.0.retain(|power| power.0 != atom);
        self
    }
}

/// What a unit amounts to in the SI.
#[derive(Clone, Copy, Debug, Default)]
pub struct Measure {
    /// The exponents of [`Measure::BASES`].
    pub dimension: [f64; 7],
    /// The decimal logarithm of its size.
    pub scale: f64,
}

impl Measure {
    pub const BASES: [&str; 7] = ["kg", "m", "s", "A", "K", "mol", "cd"];
    /// Far above rounding, and far below the gap between any two units.
    pub const TOLERANCE: f64 = 1e-8;

    /// `self × other^exponent`.
    pub fn times(self, other: Self, exponent: f64) -> Self {
        let dimension = std::array::from_fn(|k| self.dimension[k] + exponent * other.dimension[k]);
        Self { dimension, scale: self.scale + exponent * other.scale }
    }

    pub fn is_dimensionless(self) -> bool {
        self.dimension.iter().all(|exponent| exponent.abs() < Self::TOLERANCE)
    }

    pub fn is_one(self) -> bool {
        self.is_dimensionless() && self.scale.abs() < Self::TOLERANCE
    }

    pub fn equals(self, other: Self) -> bool {
        self.times(other, -1.0).is_one()
    }
}
