//! The tree as text, for messages and documentation.

use super::boolean;
use super::{
    Callee, Coefficient, Derivative, Expr, Formula, Kind, Loops, Operator, Participant, Rate,
    Reaction, Relation, Sign, Variable,
};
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
            Kind::Production(species) => write!(f, "production({species})"),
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
                // A function in an array of parts takes the part's indices first.
                let (indices, own) =
                    arguments.split_at(name.text.matches("[]").count().min(arguments.len()));
                write!(f, "{}({})", indexed(&name.text, indices), joined(own, ", "))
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
        f.write_str(&indexed(&self.name.text, &self.indices))
    }
}

/// A name with its indices, of which the first fill the `[]` of arrays of parts.
pub fn indexed(name: &str, indices: &[impl Display]) -> String {
    let (mut text, mut rest) = (String::new(), name);
    for index in indices {
        let (before, after) = rest.split_once("[]").unwrap_or((rest, ""));
        text += &format!("{before}[{index}]");
        rest = after;
    }
    text + rest
}

impl Display for Coefficient {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self.below {
            // A denominator that divides a power of ten comes from a decimal number.
            below if 1_000_000_000 % below == 0 => self.value().fmt(f),
            below => write!(f, "{}/{below}", self.above),
        }
    }
}

impl Display for Rate {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "{}{}", if self.is_mass_action { "" } else { "rate " }, self.expr)
    }
}

impl Display for Reaction {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let term = |it: &Participant| match it.coefficient {
            Coefficient { above: 1, below: 1 } => it.species.to_string(),
            coefficient => format!("{coefficient} {}", it.species),
        };
        let [left, right] = [&self.reactants, &self.products].map(|side| match &side[..] {
            [] => "0".to_owned(),
            side => side.iter().map(term).collect::<Vec<_>>().join(" + "),
        });
        let Self { forward, loops, .. } = self;
        match &self.backward {
            Some(backward) => write!(f, "{left} <-> {right}: {forward}, {backward}{loops}"),
            None => write!(f, "{left} -> {right}: {forward}{loops}"),
        }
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
