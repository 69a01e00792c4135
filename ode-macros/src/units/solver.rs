//! Equations between units, solved as they arrive.
//!
//! They are linear in the exponents, so this is sparse Gaussian elimination over the rationals. An
//! equation that contradicts the earlier ones is reported and dropped.

use super::unit::{Measure, Ratio, Unit};
use std::collections::HashMap;

/// How closely a number has to match a conversion factor, as a decimal logarithm: 0.5 %.
const CONVERSION_TOLERANCE: f64 = 2.2e-3;
/// With more numbers than this in one equation, some choice of them is taken to fit.
const MAX_CONVERSIONS: usize = 8;

#[derive(Debug)]
pub enum Atom {
    /// A unit as the user spelled it, so that messages can speak of it in the same way.
    Named(String, Measure),
    /// The unit of something that has none declared.
    Unknown(String),
    /// The unit of a number that may have one. If it has no dimension, it has no scale either.
    Coefficient,
    /// The unit of a number that either is pure or converts: the 60 of `60*x` is in 1 or in s/min.
    Conversion(f64),
}

enum Value {
    Free,
    Bound(Unit),
    /// Too large to write out.
    Lost,
}

#[derive(Clone, Copy, Debug)]
pub enum Mismatch {
    Dimension,
    /// The decimal logarithm of the factor by which a value has to be multiplied.
    Scale(f64),
    /// This number would convert, if it stood on the other side of the fraction bar.
    Backwards(f64),
}

#[derive(Default)]
pub struct Solver {
    atoms: Vec<(Atom, Value)>,
    names: HashMap<String, Unit>,
}

impl Solver {
    pub fn add(&mut self, atom: Atom) -> Unit {
        self.atoms.push((atom, Value::Free));
        Unit::atom(self.atoms.len() - 1)
    }

    pub fn named(&mut self, name: &str, measure: Measure) -> Unit {
        if !self.names.contains_key(name) {
            let unit = self.add(Atom::Named(name.to_owned(), measure));
            self.names.insert(name.to_owned(), unit);
        }
        self.names[name].clone()
    }

    pub fn atom(&self, atom: usize) -> &Atom {
        &self.atoms[atom].0
    }

    /// The unit in terms of free atoms alone. Chains of bindings can be thousands long, so the
    /// search keeps its own stack, and shortens them as it goes.
    pub fn resolve(&mut self, unit: &Unit) -> Option<Unit> {
        let mut pending: Vec<usize> = unit.powers().iter().map(|power| power.0).collect();
        while let Some(&atom) = pending.last() {
            if let Value::Bound(value) = &self.atoms[atom].1 {
                let mut inner = value.powers().iter().map(|power| power.0);
                if let Some(stale) = inner.find(|&inner| self.is_stale(inner)) {
                    pending.push(stale);
                    continue;
                }
                if self.is_stale(atom) {
                    self.atoms[atom].1 = self.substitute(value).map_or(Value::Lost, Value::Bound);
                }
            }
            pending.pop();
        }
        self.substitute(unit)
    }

    fn is_stale(&self, atom: usize) -> bool {
        let Value::Bound(value) = &self.atoms[atom].1 else { return false };
        value.powers().iter().any(|power| !matches!(self.atoms[power.0].1, Value::Free))
    }

    fn substitute(&self, unit: &Unit) -> Option<Unit> {
        unit.powers().iter().try_fold(Unit::default(), |product, &(atom, power)| {
            match &self.atoms[atom].1 {
                Value::Free => product.times(&Unit::atom(atom), power),
                Value::Bound(value) => product.times(value, power),
                Value::Lost => None,
            }
        })
    }

    /// The measure of the named units in a resolved unit.
    pub fn named_part(&self, unit: &Unit) -> Measure {
        unit.powers().iter().fold(Measure::default(), |all, &(atom, power)| match self.atom(atom) {
            Atom::Named(_, measure) => all.times(*measure, power.value()),
            _ => all,
        })
    }

    /// The measure of a unit that is known, with its numbers taken as pure.
    pub fn measure(&mut self, unit: &Unit) -> Option<Measure> {
        let unit = self.resolve(unit)?;
        let open = self.those(&unit, |atom| matches!(atom, Atom::Unknown(_) | Atom::Coefficient));
        open.is_empty().then(|| self.named_part(&unit))
    }

    fn those(&self, unit: &Unit, test: fn(&Atom) -> bool) -> Vec<(usize, Ratio)> {
        unit.powers().iter().copied().filter(|power| test(self.atom(power.0))).collect()
    }

    pub fn equate(&mut self, found: &Unit, wanted: &Unit) -> Result<(), Mismatch> {
        let Some(gap) = found.clone().over(wanted).and_then(|gap| self.resolve(&gap)) else {
            return Ok(());
        };
        let measure = self.named_part(&gap);
        let unknowns = self.those(&gap, |atom| matches!(atom, Atom::Unknown(_)));
        let coefficients = self.those(&gap, |atom| matches!(atom, Atom::Coefficient));
        let carries = coefficients.len() > 1 || !measure.is_dimensionless();
        if let Some(&pivot) = unknowns.last().or(coefficients.last().filter(|_| carries)) {
            self.eliminate(pivot, gap);
            return Ok(());
        }
        if !measure.is_dimensionless() {
            return Err(Mismatch::Dimension);
        }
        let conversions = self.those(&gap, |atom| matches!(atom, Atom::Conversion(_)));
        self.converts(&conversions, measure.scale)?;
        let mut gap = gap;
        for (coefficient, _) in coefficients {
            self.atoms[coefficient].1 = Value::Bound(Unit::default());
            gap = gap.without(coefficient);
        }
        if let Some(&pivot) = conversions.last() {
            self.eliminate(pivot, gap);
        }
        Ok(())
    }

    /// Solves `gap = 1` for one of its atoms.
    fn eliminate(&mut self, (atom, power): (usize, Ratio), gap: Unit) {
        let value = power.negated().inverse().and_then(|root| gap.without(atom).raised(root));
        self.atoms[atom].1 = value.map_or(Value::Lost, Value::Bound);
    }

    /// Whether some of the numbers make up for a difference in scale.
    fn converts(&self, conversions: &[(usize, Ratio)], scale: f64) -> Result<(), Mismatch> {
        if scale.abs() < Measure::TOLERANCE || conversions.len() > MAX_CONVERSIONS {
            return Ok(());
        }
        let mut reachable: Vec<(f64, f64)> = Vec::new();
        for &(atom, power) in conversions {
            let Atom::Conversion(number) = *self.atom(atom) else { continue };
            let own = power.value() * number.log10();
            let others = reachable.iter().map(|&(sum, _)| sum).chain([0.0]);
            let extended: Vec<_> = others.map(|sum| (sum + own, number)).collect();
            reachable.extend(extended);
        }
        let reaches =
            |aim: f64| reachable.iter().find(|(sum, _)| (sum - aim).abs() < CONVERSION_TOLERANCE);
        match (reaches(scale), reaches(-scale)) {
            (Some(_), _) => Ok(()),
            (None, Some(&(_, number))) => Err(Mismatch::Backwards(number)),
            (None, None) => Err(Mismatch::Scale(scale)),
        }
    }
}
