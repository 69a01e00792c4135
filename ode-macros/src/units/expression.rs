//! The unit of each kind of expression.

use super::agree::{Side, Subject};
use super::solver::Atom;
use super::term::{Content, Factor, Origin, Term};
use super::unit::Measure;
use super::{Checker, catalogue};
use crate::functions::{self, Units};
use crate::syntax::{Binding, Callee, Expr, Kind, Operator};
use std::f64::consts::{PI, TAU};

impl<'m> Checker<'m, '_> {
    pub fn term(&mut self, expr: &'m Expr) -> Term {
        self.open_term(expr).settled(&mut self.solver)
    }

    pub fn side(&mut self, expr: &'m Expr) -> Side<'m> {
        Side::of(expr, self.term(expr))
    }

    /// The term as a factor of a product that may go on.
    pub fn open_term(&mut self, expr: &'m Expr) -> Term {
        self.expanded += usize::from(!self.calls.is_empty());
        self.nesting += 1;
        let term = self.compute(expr.bare());
        self.nesting -= 1;
        term
    }

    fn compute(&mut self, expr: &'m Expr) -> Term {
        match &expr.kind {
            Kind::Error | Kind::Brackets(_) | Kind::List(_) => Term::default(),
            Kind::Number(value, _) => Term::number(*value, &mut self.solver),
            Kind::Variable(variable) => self.variable(variable),
            Kind::Past(variable, time) => {
                self.time(time);
                self.variable(variable)
            }
            Kind::Path(path) => self.rust_constant(&path.text),
            Kind::Derivative(derivative) => {
                let of = self.variable(&derivative.of);
                self.rate(of, derivative.order)
            }
            Kind::Production(species) => {
                let of = self.variable(species);
                self.rate(of, 1)
            }
            Kind::Negate(inner) => {
                let term = self.open_term(inner);
                Term { constant: term.constant.map(|value| -value), ..term }
            }
            Kind::Sum(terms) => self.sum(terms, None),
            Kind::Product(factors) => self.product(factors, expr),
            Kind::Power(base, exponent) => self.power(base, exponent),
            Kind::Compare(_, left, right) => {
                self.equal(left, right);
                Term::count()
            }
            Kind::Not(_) | Kind::All(_) | Kind::Any(_) => {
                expr.children().into_iter().for_each(|part| drop(self.term(part)));
                Term::count()
            }
            Kind::If(parts) => {
                self.term(&parts[0]);
                self.choice(&parts[1..])
            }
            Kind::Call(callee, arguments) => self.call(callee, arguments, expr),
            Kind::Series(series) => {
                let term = self.within(&series.loops, |this| this.open_term(&series.expr));
                Term { constant: None, ..term }
            }
        }
    }

    fn rust_constant(&mut self, path: &str) -> Term {
        match path.rsplit_once("consts::").map(|(_, name)| name) {
            Some("PI") => self.mathematical_constant(PI),
            Some("TAU") => self.mathematical_constant(TAU),
            Some(_) if path.contains("f64::") => Term { factor: Factor::Round, ..Term::count() },
            _ => Term::default(),
        }
    }

    /// Something that has the unit of each of `options`.
    fn choice(&mut self, options: &'m [Expr]) -> Term {
        let sides: Vec<_> = options.iter().map(|option| self.side(option)).collect();
        self.alike(&sides)
    }

    fn product(&mut self, factors: &'m [(Operator, Expr)], expr: &'m Expr) -> Term {
        let mut product = Term { constant: Some(1.0), ..Term::count() };
        for (position, (operator, factor)) in factors.iter().enumerate() {
            product = match operator {
                Operator::Times => product.times(&self.open_term(factor)),
                Operator::Over => {
                    let divisor = self.open_term(factor);
                    // The 1 of `1/(1 + exp(x))` is a height like any other, such as a rate of 1/ms.
                    if position == 1 && product.constant == Some(1.0) && is_logistic(factor) {
                        product.factor = product.factor.max(Factor::Round);
                    }
                    product.times(&self.raised(divisor, -1.0, factor))
                }
                Operator::Remainder => {
                    let subject = match position {
                        1 => Subject::Expr(&factors[0].1),
                        _ => Subject::Dividend(expr.place),
                    };
                    let dividend = Side { subject, term: product.settled(&mut self.solver) };
                    let sides = [dividend, self.side(factor)];
                    self.alike(&sides)
                }
            };
        }
        product
    }

    /// Fits in powers of a Celsius temperature are common, but none has a root, a negative power or
    /// the fourth power of radiation.
    fn raised(&mut self, term: Term, exponent: f64, base: &'m Expr) -> Term {
        if term.origin == Origin::Celsius && ![1.0, 2.0, 3.0].contains(&exponent) {
            self.needs_absolute(base);
            return Term::default();
        }
        term.raised(exponent)
    }

    fn power(&mut self, base: &'m Expr, exponent: &'m Expr) -> Term {
        let term = self.open_term(base);
        let power = self.pure_argument(exponent, Subject::Exponent);
        if let Some(power) = power.constant {
            return self.raised(term, power, base);
        }
        if term.is_number() {
            // `10^-pH` is a concentration.
            let factor = if term.constant == Some(10.0) { Factor::Measured } else { Factor::Pure };
            return Term { factor, content: power.content.min(Content::Variables), ..Term::pure() };
        }
        let term = term.settled(&mut self.solver);
        if term.measure(&mut self.solver).is_some_and(Measure::is_one) {
            return Term::pure();
        }
        let Some(unit) = term.unit.and_then(|unit| self.solver.resolve(&unit)) else {
            return Term::default();
        };
        let power = self.scope.powers.entry((unit, exponent.to_string()));
        let unit = power.or_insert_with(|| self.solver.add(Atom::Unknown("…".to_owned())));
        Term::of(Some(unit.clone()))
    }

    fn pure_argument(&mut self, argument: &'m Expr, subject: Subject<'m>) -> Term {
        self.expect(argument, &Side { subject, term: Term::pure() })
    }

    fn call(&mut self, callee: &'m Callee, arguments: &'m [Expr], expr: &'m Expr) -> Term {
        match callee {
            Callee::Named { name, binding: Binding::BuiltIn, .. } => {
                self.built_in(&name.text, arguments)
            }
            Callee::Named { binding: Binding::Symbol(symbol), .. } => {
                self.own_call(*symbol, arguments, expr)
            }
            _ => {
                arguments.iter().for_each(|argument| drop(self.term(argument)));
                Term::default()
            }
        }
    }

    fn built_in(&mut self, name: &'m str, arguments: &'m [Expr]) -> Term {
        let Some(function) = functions::find(name) else { return Term::default() };
        match (function.units, arguments) {
            (Units::Power, [base, exponent]) => self.power(base, exponent),
            (Units::Raised(exponent), [x]) => {
                let term = self.open_term(x);
                self.raised(term, exponent, x)
            }
            (Units::Alike, _) => self.choice(arguments),
            (Units::Ratio, _) => {
                self.choice(arguments);
                Term::pure()
            }
            (Units::First, [x, sign @ ..]) => {
                sign.iter().for_each(|sign| drop(self.term(sign)));
                Term { constant: None, ..self.term(x) }
            }
            (Units::Sign, [x]) => {
                self.term(x);
                Term::count()
            }
            (Units::Degrees(exponent), [x]) => {
                let degree = catalogue::find("deg").map(|size| self.solver.named("deg", size));
                match self.term(x) {
                    term if term.is_number() => Term { factor: term.factor, ..Term::count() },
                    term => term.times(&Term::of(degree).raised(exponent)),
                }
            }
            (Units::MulAdd, [x, y, z]) => {
                let term = self.open_term(x).times(&self.open_term(y)).settled(&mut self.solver);
                let sides = [Side { subject: Subject::Product(x, y), term }, self.side(z)];
                self.alike(&sides)
            }
            _ => {
                let mut result = Term::count();
                for argument in arguments {
                    let term = self.pure_argument(argument, Subject::Argument(name));
                    result.content = result.content.max(term.content.min(Content::Variables));
                }
                result
            }
        }
    }
}

/// Whether this is a sum of a number and an exponential.
fn is_logistic(divisor: &Expr) -> bool {
    let Kind::Sum(terms) = &divisor.bare().kind else { return false };
    let [(_, first), (_, second)] = &terms[..] else { return false };
    match (&first.bare().kind, &second.bare().kind) {
        (Kind::Number(..), Kind::Call(Callee::Named { name, .. }, _))
        | (Kind::Call(Callee::Named { name, .. }, _), Kind::Number(..)) => name.text == "exp",
        _ => false,
    }
}
