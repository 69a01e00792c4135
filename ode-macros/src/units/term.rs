//! What is known of an expression, and the rules for the bare numbers in it.

use super::solver::{Atom, Solver};
use super::unit::{Measure, Ratio, Unit};

#[derive(Clone, Debug, Default)]
pub struct Term {
    /// `None` if it is left alone: it comes from Rust, or has a mistake already reported.
    pub unit: Option<Unit>,
    pub content: Content,
    pub factor: Factor,
    /// Its value, if it is made of literals.
    pub constant: Option<f64>,
    pub origin: Origin,
}

/// What a product holds besides numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Content {
    /// Nothing, so it takes the unit of whatever it is added to or compared with.
    Numbers,
    #[default]
    Variables,
    /// A parameter declared with a dimension. Whoever names one constant of a product is taken to
    /// have named them all.
    Parameters,
}

/// The number in a product that is likeliest to have a unit of its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Factor {
    /// There is none, or it is 1 or a count.
    #[default]
    Pure,
    /// It has a unit if it is the only constant, as in `0.04*a` and `sin(2*t)`.
    Round,
    /// It may have one anywhere, as in `9.81*m`.
    Measured,
}

/// Where the zero of a temperature lies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Origin {
    /// It is a difference, or no temperature, or not known to be one.
    #[default]
    None,
    Celsius,
    Kelvin,
    /// It is 273.15, which leads from one to the other.
    Offset,
}

impl Term {
    pub fn of(unit: Option<Unit>) -> Self {
        Self { unit, ..Self::default() }
    }

    /// A dimensionless quantity.
    pub fn pure() -> Self {
        Self::of(Some(Unit::default()))
    }

    /// An index, a size, or a condition as 0 or 1.
    pub fn count() -> Self {
        Self { content: Content::Numbers, ..Self::pure() }
    }

    pub fn number(value: f64, solver: &mut Solver) -> Self {
        let scientific = format!("{value:e}");
        let digits = scientific.split('e').next().unwrap_or_default().replace('.', "");
        let factor = match value {
            1.0 => Factor::Pure,
            // Gravity is the one constant that is commonly given to two digits.
            9.8 => Factor::Measured,
            _ if digits.len() >= 3 && (value.fract() != 0.0 || value > 1e15) => Factor::Measured,
            _ => Factor::Round,
        };
        // No two units differ by 2, 0.5, 300 or the like, and each open choice weakens the check.
        let converts = value != 1.0 && (digits.len() > 1 || matches!(&*digits, "1" | "6" | "7"));
        let unit = match value {
            0.0 => None,
            _ if converts => Some(solver.add(Atom::Conversion(value))),
            _ => Some(Unit::default()),
        };
        let origin = if is_offset(value) { Origin::Offset } else { Origin::None };
        Self { unit, content: Content::Numbers, factor, constant: Some(value), origin }
    }

    pub fn is_number(&self) -> bool {
        self.content == Content::Numbers
    }

    /// The unit that its neighbours have to share, if it insists on one.
    pub fn demand(&self) -> Option<&Unit> {
        self.unit.as_ref().filter(|_| !self.is_number())
    }

    pub fn times(self, other: &Self) -> Self {
        let origin = match (self.origin, other.origin) {
            (Origin::None | Origin::Offset, Origin::Offset) => Origin::None,
            (Origin::Offset, Origin::None) => Origin::None,
            (origin, Origin::None | Origin::Offset) | (Origin::None | Origin::Offset, origin) => {
                origin
            }
            _ => Origin::None,
        };
        Self {
            unit: self.unit.zip(other.unit.as_ref()).and_then(|(x, y)| x.times(y, Ratio::ONE)),
            content: self.content.max(other.content),
            factor: self.factor.max(other.factor),
            constant: self.constant.zip(other.constant).map(|(x, y)| x * y),
            origin,
        }
    }

    pub fn raised(self, exponent: f64) -> Self {
        Self {
            unit: self.unit.zip(Ratio::of(exponent)).and_then(|(unit, power)| unit.raised(power)),
            constant: self.constant.map(|base| base.powf(exponent)),
            origin: Origin::None,
            ..self
        }
    }

    /// Ends a product, which settles whether its numbers can have a unit.
    pub fn settled(mut self, solver: &mut Solver) -> Self {
        if self.is_number() {
            return self;
        }
        if let (Factor::Measured, _) | (Factor::Round, Content::Variables) =
            (self.factor, self.content)
        {
            let own = solver.add(Atom::Coefficient);
            self.unit = self.unit.and_then(|unit| unit.times(&own, Ratio::ONE));
        }
        // A ratio such as `x/K` cannot be the constant that gives an outer product its dimension.
        if self.content == Content::Parameters
            && self.measure(solver).is_some_and(Measure::is_dimensionless)
        {
            self.content = Content::Variables;
        }
        Self { factor: Factor::Pure, ..self }
    }

    pub fn measure(&self, solver: &mut Solver) -> Option<Measure> {
        solver.measure(self.demand()?)
    }
}

pub fn is_offset(value: f64) -> bool {
    (273.0..=273.2).contains(&value)
}
