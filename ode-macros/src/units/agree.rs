//! Terms that have to share a unit, and which of them to blame when they do not.

use super::Checker;
use super::term::{Content, Origin, Term};
use super::unit::Measure;
use crate::errors::Place;
use crate::syntax::{Expr, Kind, Sign};

/// The vote among the terms of a sum has this many candidates at most, which keeps it linear.
const MAX_CANDIDATES: usize = 8;

/// A term, and how a message speaks of it.
pub struct Side<'m> {
    pub subject: Subject<'m>,
    pub term: Term,
}

#[derive(Clone, Copy)]
pub enum Subject<'m> {
    Expr(&'m Expr),
    /// The base of a power.
    Base(&'m Expr),
    /// The first two arguments of `mul_add`.
    Product(&'m Expr, &'m Expr),
    /// The factors before a `%`.
    Dividend(Place),
    Declaration(usize, Place),
    /// The derivative of a state, of some order.
    Rate(usize, usize),
    /// The argument of this table.
    Lookup(usize),
    /// The argument of this function of the language.
    Argument(&'m str),
    /// The rate of a reaction, or the rate constant of one of this order.
    Reaction(Option<f64>),
    Exponent,
    Independent,
    /// The 1 of `1 + c/K`.
    One,
}

impl<'m> Side<'m> {
    pub fn of(expr: &'m Expr, term: Term) -> Self {
        Self { subject: Subject::Expr(expr), term }
    }
}

impl<'m> Checker<'m, '_> {
    /// `false` after reporting that `found` is at fault.
    pub fn agree(&mut self, found: &Side<'m>, wanted: &Side<'m>) -> bool {
        let (Some(own), Some(other)) = (found.term.demand(), wanted.term.demand()) else {
            return true;
        };
        match (self.solver.equate(own, other), found.term.origin, wanted.term.origin) {
            (Err(mismatch), ..) => self.mismatch(mismatch, found, wanted),
            (_, Origin::Celsius, Origin::Kelvin) | (_, Origin::Kelvin, Origin::Celsius) => {
                self.mixed_origins(found, wanted)
            }
            _ => return true,
        }
        false
    }

    /// The term of `expr`, which has to agree with `wanted`.
    pub fn expect(&mut self, expr: &'m Expr, wanted: &Side<'m>) -> Term {
        let term = match &expr.bare().kind {
            Kind::Sum(terms) => self.sum(terms, Some(wanted)),
            Kind::If(parts) if wanted.term.demand().is_some() => {
                self.term(&parts[0]);
                let [yes, no] = [&parts[1], &parts[2]].map(|branch| self.expect(branch, wanted));
                return Term { content: yes.content.max(no.content), ..Term::default() };
            }
            _ => self.term(expr),
        };
        let found = Side::of(expr, term);
        self.agree(&found, wanted);
        found.term
    }

    /// The term that stands for all of `sides`. Those in the minority are at fault.
    pub fn alike(&mut self, sides: &[Side<'m>]) -> Term {
        let mut votes: Vec<(usize, Measure, usize)> = Vec::new();
        for (position, side) in sides.iter().enumerate() {
            let Some(measure) = side.term.measure(&mut self.solver) else { continue };
            match votes.iter().position(|vote| vote.1.equals(measure)) {
                Some(known) => votes[known].2 += 1,
                None if votes.len() < MAX_CANDIDATES => votes.push((position, measure, 1)),
                None => {}
            }
        }
        // A tie goes to the first, or to one that differs from it only by being in plain SI units.
        let is_plain = |own: Measure| own.equals(Measure { scale: 0.0, ..votes[0].1 });
        let winner = votes.iter().rev().max_by_key(|vote| (vote.2, is_plain(vote.1)));
        let winner = winner.map(|vote| vote.0);
        match winner.or_else(|| sides.iter().position(|side| side.term.demand().is_some())) {
            Some(reference) => self.follow(sides, &sides[reference]),
            None if sides.iter().all(|side| side.term.is_number()) => {
                let factor = sides.iter().map(|side| side.term.factor).max().unwrap_or_default();
                // A number with a name may have any unit, and so may its sum with others.
                let named = |term: &Term| term.unit.is_none() && term.constant != Some(0.0);
                let open = sides.iter().any(|side| named(&side.term));
                Term { factor, unit: Term::count().unit.filter(|_| !open), ..Term::count() }
            }
            None => Term::default(),
        }
    }

    fn follow(&mut self, sides: &[Side<'m>], reference: &Side<'m>) -> Term {
        let faults = sides.iter().filter(|side| !self.agree(side, reference)).count();
        let quantities = sides.iter().map(|side| &side.term).filter(|term| !term.is_number());
        let content = quantities.clone().map(|term| term.content).min();
        let origin = reference.term.origin;
        let shared = quantities.into_iter().all(|term| term.origin == origin);
        Term {
            content: content.unwrap_or(Content::Variables),
            origin: if shared { origin } else { Origin::None },
            ..Term::of(reference.term.unit.clone().filter(|_| faults == 0))
        }
    }

    /// If the terms differ among themselves and `wanted` is known, it says which are at fault.
    pub fn sum(&mut self, terms: &'m [(Sign, Expr)], wanted: Option<&Side<'m>>) -> Term {
        let before = self.mismatches;
        self.bases(terms);
        if self.mismatches > before {
            return Term::default();
        }
        let mut sides: Vec<_> = terms.iter().map(|(_, term)| self.side(term)).collect();
        let origin = origin_of_sum(terms, &mut sides);
        let quantities = sides.iter().filter(|side| !side.term.is_number());
        let measures: Vec<_> = quantities.map(|side| side.term.measure(&mut self.solver)).collect();
        let united =
            measures.iter().all(|own| own.zip(measures[0]).is_some_and(|(x, y)| x.equals(y)));
        let wanted = wanted.filter(|w| !united && w.term.measure(&mut self.solver).is_some());
        let mut term = match wanted {
            Some(wanted) => {
                let term = Term { origin: Origin::None, ..wanted.term.clone() };
                self.follow(&sides, &Side { subject: wanted.subject, term })
            }
            None => self.alike(&sides),
        };
        if self.mismatches == before && !self.is_ratio_pure(&sides, &term) {
            term.unit = None;
        }
        let values = terms.iter().zip(&sides).map(|((sign, _), side)| {
            side.term.constant.map(|value| if *sign == Sign::Plus { value } else { -value })
        });
        let origin = if term.unit.is_some() { origin } else { Origin::None };
        Term { constant: values.sum(), origin, ..term }
    }

    /// In `1 + c/K` the 1 does not stand for 1 mM/M.
    fn is_ratio_pure(&mut self, sides: &[Side<'m>], sum: &Term) -> bool {
        let one = sides.iter().any(|side| side.term.constant == Some(1.0));
        let ratio = one && sum.measure(&mut self.solver).is_some_and(Measure::is_dimensionless);
        let first = sides.iter().find(|side| ratio && side.term.demand().is_some());
        first.is_none_or(|side| {
            self.agree(side, &Side { subject: Subject::One, term: Term::pure() })
        })
    }

    /// In `K^n + c^n` the bases agree, whatever `n` is. They are made equal before the powers are
    /// worked out, so that those share a unit.
    fn bases(&mut self, terms: &'m [(Sign, Expr)]) {
        let power = |term: &'m Expr| match &term.bare().kind {
            Kind::Power(base, exponent) => match (&base.kind, &exponent.kind) {
                (Kind::Variable(_), Kind::Variable(n)) => Some((&**base, n.to_string())),
                _ => None,
            },
            _ => None,
        };
        let mut powers = terms.iter().filter_map(|(_, term)| power(term));
        let Some((first, exponent)) = powers.next() else { return };
        let wanted = self.side(first);
        for (base, _) in powers.filter(|other| other.1 == exponent) {
            let found = Side { subject: Subject::Base(base), term: self.term(base) };
            self.agree(&found, &wanted);
        }
    }
}

/// Adding or taking away 273.15 changes the origin, and any other difference has none.
fn origin_of_sum(terms: &[(Sign, Expr)], sides: &mut [Side<'_>]) -> Origin {
    let origins: Vec<Origin> = sides.iter().map(|side| side.term.origin).collect();
    if let Some(offset) = origins.iter().position(|&origin| origin == Origin::Offset) {
        sides.iter_mut().for_each(|side| side.term.origin = Origin::None);
        return match (terms[offset].0, &origins[..]) {
            (Sign::Plus, [Origin::Celsius, _] | [_, Origin::Celsius]) => Origin::Kelvin,
            (Sign::Minus, [Origin::Kelvin, _]) => Origin::Celsius,
            _ => Origin::None,
        };
    }
    let mut quantities = sides.iter().filter(|side| !side.term.is_number());
    let first = quantities.next().map_or(Origin::None, |side| side.term.origin);
    let added =
        |(sign, term): &(Sign, Expr)| *sign == Sign::Plus && !matches!(term.kind, Kind::Negate(_));
    let kept = terms.iter().all(added) && quantities.all(|side| side.term.origin == first);
    if kept { first } else { Origin::None }
}
