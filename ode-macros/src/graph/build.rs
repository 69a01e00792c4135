//! Making nodes, with the simplifications that change no value beyond rounding.

use super::{Graph, Id, Index, IndexOp, Loop, Node, Op};
use crate::functions::{self, Definition, Primitive, Smoothness};

/// Larger numbers in a real expression are physical constants, whose products could overflow.
const MAX_FOLDED: f64 = 1e6;
/// Repeated squaring through `let`s would otherwise double an index at every level.
const MAX_INDEX_WEIGHT: usize = 64;

impl Graph {
    pub fn number(&mut self, x: f64) -> Id {
        if x == 0.0 { Id::ZERO } else { self.insert(Op::Number(x.to_bits()), []) }
    }

    pub fn literal(&self, id: Id) -> Option<f64> {
        if let Op::Number(bits) = self[id].op { Some(f64::from_bits(bits)) } else { None }
    }

    pub fn whole(&mut self, index: Index) -> Id {
        self.insert(Op::Whole(index), [])
    }

    /// The node as an index, if it is one or is a small whole number.
    pub fn as_index(&self, id: Id) -> Option<Index> {
        if let Op::Whole(index) = &self[id].op {
            return Some(index.clone());
        }
        self.literal(id)
            .filter(|x| x.fract() == 0.0 && x.abs() <= MAX_FOLDED)
            .map(|x| (x as i64).into())
    }

    /// Both nodes as indices, unless they are both plain numbers.
    pub fn as_indices(&self, x: Id, y: Id) -> Option<(Index, Index)> {
        if !matches!(self[x].op, Op::Whole(_)) && !matches!(self[y].op, Op::Whole(_)) {
            return None;
        }
        let pair = self.as_index(x).zip(self.as_index(y));
        pair.filter(|(x, y)| x.weight() + y.weight() <= MAX_INDEX_WEIGHT)
    }

    fn fold(&mut self, x: Id, y: Id, real: fn(f64, f64) -> f64) -> Option<Id> {
        let (x, y) = self.literal(x).zip(self.literal(y))?;
        Some(self.number(real(x, y)))
    }

    fn fold_whole(&mut self, x: Id, y: Id, whole: fn(&Index, &Index) -> Index) -> Option<Id> {
        let (x, y) = self.as_indices(x, y)?;
        let index = whole(&x, &y);
        let small = |value: i64| value.unsigned_abs() < 1 << 53;
        let exact = small(index.constant) && index.terms.iter().all(|term| small(term.1));
        exact.then(|| self.whole(index))
    }

    fn negated(&self, id: Id) -> Option<Id> {
        (self[id].op == Op::Neg).then(|| self[id].args[0])
    }

    pub fn add(&mut self, x: Id, y: Id) -> Id {
        if let Some(id) =
            self.fold(x, y, |x, y| x + y).or_else(|| self.fold_whole(x, y, Index::plus))
        {
            return id;
        }
        match (self.negated(x), self.negated(y)) {
            _ if x == Id::ZERO => y,
            _ if y == Id::ZERO => x,
            (_, Some(y)) => self.sub(x, y),
            (Some(x), _) => self.sub(y, x),
            _ => self.insert(Op::Add, [x.min(y), x.max(y)]),
        }
    }

    pub fn sub(&mut self, x: Id, y: Id) -> Id {
        if let Some(id) =
            self.fold(x, y, |x, y| x - y).or_else(|| self.fold_whole(x, y, Index::minus))
        {
            return id;
        }
        match self.negated(y) {
            _ if y == Id::ZERO => x,
            _ if x == Id::ZERO => self.neg(y),
            Some(y) => self.add(x, y),
            None => self.insert(Op::Sub, [x, y]),
        }
    }

    pub fn neg(&mut self, x: Id) -> Id {
        match &self[x].op {
            Op::Number(bits) => self.number(-f64::from_bits(*bits)),
            Op::Whole(index) => self.whole(Index::default().minus(index)),
            Op::Neg => self[x].args[0],
            _ => self.insert(Op::Neg, [x]),
        }
    }

    /// Signs move outwards, so that `-k*x` and `k*x` share their product.
    fn signed(&mut self, x: Id, y: Id, make: fn(&mut Self, Id, Id) -> Id) -> Option<Id> {
        let mut positive = |id| match self.literal(id) {
            Some(value) if value < 0.0 => Some(self.number(-value)),
            _ => self.negated(id),
        };
        let magnitude = match (positive(x), positive(y)) {
            (Some(x), _) => make(self, x, y),
            (_, Some(y)) => make(self, x, y),
            _ => return None,
        };
        Some(self.neg(magnitude))
    }

    pub fn mul(&mut self, x: Id, y: Id) -> Id {
        let folded = self.fold(x, y, |x, y| x * y).or_else(|| self.fold_whole(x, y, Index::times));
        if let Some(id) = folded.or_else(|| self.signed(x, y, Self::mul)) {
            return id;
        }
        match (x.min(y), x.max(y)) {
            (Id::ZERO, other) if !self.facts(other).has(super::Facts::ERROR) => Id::ZERO,
            (Id::ONE, other) => other,
            (x, y) => match (self.indicated(x), self.indicated(y)) {
                (Some(condition), _) => self.select(condition, y, Id::ZERO),
                (_, Some(condition)) => self.select(condition, x, Id::ZERO),
                _ if x == y => self.insert(Op::Square, [x]),
                _ => self.insert(Op::Mul, [x, y]),
            },
        }
    }

    pub fn div(&mut self, x: Id, y: Id) -> Id {
        match self.fold(x, y, |x, y| x / y).or_else(|| self.signed(x, y, Self::div)) {
            Some(id) => id,
            None if y == Id::ONE || x == Id::ZERO && !self.facts(y).has(super::Facts::ERROR) => x,
            None => self.insert(Op::Div, [x, y]),
        }
    }

    pub fn non_zero(&mut self, x: Id) -> Id {
        match x {
            Id::ZERO => Id::ONE,
            _ if self.literal(x).is_some() => x,
            _ => match self.negated(x) {
                Some(opposite) => {
                    let magnitude = self.insert(Op::NonZero, [opposite]);
                    self.neg(magnitude)
                }
                None => self.insert(Op::NonZero, [x]),
            },
        }
    }

    pub fn vanishing_mul(&mut self, x: Id, y: Id) -> Id {
        if self.literal(x).is_some() || self.literal(y).is_some_and(f64::is_finite) {
            return self.mul(x, y);
        }
        self.insert(Op::VanishingMul, [x, y])
    }

    pub fn pow(&mut self, x: Id, n: Id) -> Id {
        // A small power of an index is an index.
        if let Some(count @ 0..=32) = self.as_indices(x, n).and_then(|(_, n)| n.literal()) {
            return (0..count).fold(Id::ONE, |power, _| self.mul(power, x));
        }
        match (self.fold(x, n, f64::powf), self.literal(n)) {
            (Some(id), _) => id,
            (_, Some(0.0)) => Id::ONE,
            (_, Some(1.0)) => x,
            (_, Some(2.0)) => self.mul(x, x),
            (_, Some(0.5)) => self.call("sqrt", &[x]),
            (_, Some(-1.0)) => self.div(Id::ONE, x),
            _ => self.insert(Op::Pow, [x, n]),
        }
    }

    /// A function of the language, by name.
    pub fn call(&mut self, name: &str, arguments: &[Id]) -> Id {
        match functions::find(name).map(|function| &function.definition) {
            Some(Definition::Primitive(function)) => self.apply(function, arguments[0]),
            Some(Definition::Composite(build)) => build(self, arguments),
            None => Id::ERROR,
        }
    }

    pub fn apply(&mut self, function: &'static Primitive, x: Id) -> Id {
        if let Some((value, x)) = function.value.zip(self.literal(x)) {
            return self.number(value(x));
        }
        match (&self[x].op, function.smoothness) {
            (Op::Whole(_), Smoothness::Stepped(_)) => x,
            (Op::Whole(index), Smoothness::Corner) => {
                self.whole(index.combine(IndexOp::Max, &Index::default().minus(index)))
            }
            _ => self.insert(Op::Apply(function), [x]),
        }
    }

    /// A node with new arguments, simplified as it would have been had they been written so.
    pub fn rebuild(&mut self, Node { op, args }: Node) -> Id {
        match (op, &args[..]) {
            (Op::Add, &[x, y]) => self.add(x, y),
            (Op::Sub, &[x, y]) => self.sub(x, y),
            (Op::Mul, &[x, y]) => self.mul(x, y),
            (Op::Div, &[x, y]) => self.div(x, y),
            (Op::Pow, &[x, n]) => self.pow(x, n),
            (Op::Neg, &[x]) => self.neg(x),
            (Op::Square, &[x]) => self.mul(x, x),
            (Op::Apply(function), &[x]) => self.apply(function, x),
            (Op::Sum(over), &[term]) => self.sum(over, term),
            (Op::Select, &[condition, yes, no]) => self.select(condition, yes, no),
            (op @ (Op::Less | Op::AtMost | Op::Corner | Op::Equal), &[x, y]) => {
                self.compare(op, x, y)
            }
            (Op::And, &[x, y]) => self.and(x, y),
            (Op::Or, &[x, y]) => self.or(x, y),
            (Op::Not, &[x]) => self.not(x),
            (op, _) => self.insert(op, args),
        }
    }

    pub fn select(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        match condition {
            Id::TRUE => yes,
            Id::FALSE => no,
            _ if yes == no => yes,
            _ => self.insert(Op::Select, [condition, yes, no]),
        }
    }

    /// The condition of which `id` is the value as 0 or 1.
    pub fn indicated(&self, id: Id) -> Option<Id> {
        match (&self[id].op, &self[id].args[..]) {
            (Op::Select, &[condition, Id::ONE, Id::ZERO]) => Some(condition),
            _ => None,
        }
    }

    pub fn sum(&mut self, over: Loop, term: Id) -> Id {
        if term == Id::ZERO { term } else { self.insert(Op::Sum(over), [term]) }
    }

    pub fn truth(truth: bool) -> Id {
        if truth { Id::TRUE } else { Id::FALSE }
    }

    pub fn not_negative(&mut self, index: Index) -> Id {
        match index.literal() {
            Some(value) => Self::truth(value >= 0),
            None => self.insert(Op::NotNegative(index), []),
        }
    }

    pub fn is_zero(&mut self, index: Index) -> Id {
        match index.literal() {
            Some(value) => Self::truth(value == 0),
            None => self.insert(Op::IsZero(index), []),
        }
    }

    /// A whole number with the sign of `y - x`, if both are indices or fractions such as `n/2`.
    fn lead(&self, x: Id, y: Id) -> Option<Index> {
        let fraction = |id: Id| match (&self[id].op, &self[id].args[..]) {
            (Op::Div, &[above, below]) if self.literal(below).is_some_and(|d| d > 0.0) => {
                self.as_indices(above, below)
            }
            _ => Some((self.as_index(id)?, 1.into())),
        };
        let ((x, x_below), (y, y_below)) = (fraction(x)?, fraction(y)?);
        Some(y.times(&x_below).minus(&x.times(&y_below)))
    }

    /// [`Op::Less`], [`Op::Corner`], [`Op::AtMost`] or [`Op::Equal`].
    pub fn compare(&mut self, op: Op, x: Id, y: Id) -> Id {
        match (op, self.literal(x).zip(self.literal(y)), self.lead(x, y)) {
            (Op::Less | Op::Corner, Some((x, y)), _) => Self::truth(x < y),
            (Op::AtMost, Some((x, y)), _) => Self::truth(x <= y),
            (_, Some((x, y)), _) => Self::truth(x == y),
            (Op::Less | Op::Corner, _, Some(lead)) => self.not_negative(lead.shifted(-1)),
            (Op::AtMost, _, Some(lead)) => self.not_negative(lead),
            (_, _, Some(lead)) => self.is_zero(lead),
            (op, ..) => self.insert(op, [x, y]),
        }
    }

    pub fn less(&mut self, x: Id, y: Id) -> Id {
        self.compare(Op::Less, x, y)
    }

    pub fn and(&mut self, x: Id, y: Id) -> Id {
        match (x, y) {
            (Id::FALSE, _) | (_, Id::FALSE) => Id::FALSE,
            (Id::TRUE, other) | (other, Id::TRUE) => other,
            _ if x == y => x,
            _ => self.insert(Op::And, [x, y]),
        }
    }

    pub fn or(&mut self, x: Id, y: Id) -> Id {
        match (x, y) {
            (Id::TRUE, _) | (_, Id::TRUE) => Id::TRUE,
            (Id::FALSE, other) | (other, Id::FALSE) => other,
            _ => self.insert(Op::Or, [x, y]),
        }
    }

    pub fn not(&mut self, x: Id) -> Id {
        match self[x].op {
            Op::Truth(truth) => Self::truth(!truth),
            Op::Not => self[x].args[0],
            _ => self.insert(Op::Not, [x]),
        }
    }

    /// The conditions that `condition` joins with `&&`.
    pub fn conjuncts(&self, condition: Id) -> Vec<Id> {
        let mut all = self.reach([condition], |id| self[id].op == Op::And);
        all.retain(|&id| self[id].op != Op::And);
        all
    }

    /// What follows about indices from `condition` having the outcome `holds`.
    pub fn implied(&mut self, condition: Id, holds: bool) -> Id {
        let (mut pending, mut implied) = (vec![(condition, holds)], Id::TRUE);
        let mut seen = crate::hash::HashSet::default();
        while let Some((id, holds)) = pending.pop() {
            let args = self[id].args.iter();
            match (&self[id].op, holds) {
                _ if !seen.insert((id, holds)) => {}
                _ if self.facts(id).is_index_condition() => {
                    let part = if holds { id } else { self.not(id) };
                    implied = self.and(implied, part);
                }
                (Op::And, true) | (Op::Or, false) => pending.extend(args.map(|&arg| (arg, holds))),
                (Op::Not, _) => pending.extend(args.map(|&arg| (arg, !holds))),
                _ => {}
            }
        }
        implied
    }

    /// A condition on indices, with the loops' indices replaced by `values`.
    pub fn substitute(&mut self, condition: Id, values: &[Index]) -> Id {
        let node = self[condition].clone();
        let args: Vec<Id> = node.args.iter().map(|&arg| self.substitute(arg, values)).collect();
        match node.op {
            Op::NotNegative(index) => self.not_negative(index.substitute(values)),
            Op::IsZero(index) => self.is_zero(index.substitute(values)),
            Op::And => self.and(args[0], args[1]),
            Op::Or => self.or(args[0], args[1]),
            Op::Not => self.not(args[0]),
            _ => condition,
        }
    }
}
