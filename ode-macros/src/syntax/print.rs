//! The tree as text, for messages and documentation.

use super::boolean;
use super::{Callee, Derivative, Expr, Formula, Kind, Loops, Operator, Relation, Sign, Variable};
use std::fmt::{Display, Formatter, Result};

impl Relation {
    pub fn spelling(self) -> &'static str {
        match self {
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Greater => ">",
            Self::AtLeast => ">=",
            Self::Equal => "==",
            Self::Unequal => "!=",
        }
    }
}

fn joined(exprs: &[Expr], separator: &str) -> String {
    exprs.iter().map(Expr::to_string).collect::<Vec<_>>().join(separator)
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match &self.kind {
            Kind::Error => f.write_str("…"),
            Kind::Number(_, text) => f.write_str(text),
            Kind::Variable(variable) => variable.fmt(f),
            Kind::Path(path) => f.write_str(&path.text),
            Kind::Derivative(derivative) => derivative.fmt(f),
            Kind::Past(variable, time) => write!(f, "{variable}({time})"),
            Kind::Brackets(x) => write!(f, "({x})"),
            Kind::List(items) => write!(f, "[{}]", joined(items, ", ")),
            Kind::Negate(x) => write!(f, "-{x}"),
            Kind::Not(x) => write!(f, "!{x}"),
            Kind::Sum(terms) => terms.iter().enumerate().try_for_each(|(k, term)| match term {
                (_, x) if k == 0 => x.fmt(f),
                (Sign::Plus, x) => write!(f, " + {x}"),
                (Sign::Minus, x) => write!(f, " - {x}"),
            }),
            Kind::Product(all) => all.iter().enumerate().try_for_each(|(k, factor)| match factor {
                (_, x) if k == 0 => x.fmt(f),
                (Operator::Times, x) => write!(f, "*{x}"),
                (Operator::Over, x) => write!(f, "/{x}"),
                (Operator::Remainder, x) => write!(f, " % {x}"),
            }),
            Kind::Power(base, exponent) => write!(f, "{base}^{exponent}"),
            Kind::Compare(relation, x, y) => match boolean::word_of(x) {
                Some(word) => f.write_str(word),
                None => write!(f, "{x} {} {y}", relation.spelling()),
            },
            Kind::All(conditions) => f.write_str(&joined(conditions, " && ")),
            Kind::Any(conditions) => f.write_str(&joined(conditions, " || ")),
            Kind::If(parts) => match &**parts {
                [test, yes, no @ Expr { kind: Kind::If(_), .. }] => {
                    write!(f, "if {test} {{ {yes} }} else {no}")
                }
                [test, yes, no] => write!(f, "if {test} {{ {yes} }} else {{ {no} }}"),
            },
            Kind::Call(Callee::Named { name, method: true, .. }, arguments) => {
                write!(f, "{}.{}({})", arguments[0], name.text, joined(&arguments[1..], ", "))
            }
            Kind::Call(Callee::Named { name, .. }, arguments) => {
                write!(f, "{}({})", name.text, joined(arguments, ", "))
            }
            Kind::Call(Callee::Path(path), arguments) => {
                write!(f, "{}({})", path.text, joined(arguments, ", "))
            }
            Kind::Series(series) => write!(f, "sum({series})"),
        }
    }
}

impl Display for Variable {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(&self.name.text)?;
        self.indices.iter().try_for_each(|index| write!(f, "[{index}]"))
    }
}

impl Display for Derivative {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self.order {
            1 => write!(f, "d{}/d{}", self.of, self.by.text),
            order => write!(f, "d{order}{}/d{}{order}", self.of, self.by.text),
        }
    }
}

/// Starts with a space, unless it is empty.
impl Display for Loops {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        for range in &self.ranges {
            let dots = if range.inclusive { "..=" } else { ".." };
            write!(f, " for {} in {}{dots}{}", range.index.text, range.start, range.end)?;
        }
        self.filter.iter().try_for_each(|filter| write!(f, " if {filter}"))
    }
}

impl Display for Formula {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{}{}", self.expr, self.loops)
    }
}
