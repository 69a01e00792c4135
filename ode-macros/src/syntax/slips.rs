//! Notation from paper and from other languages that would be misread if it were let through.

use super::cursor::Cursor;
use super::{Expr, Formula, Kind, Loops, Name, Operator, Token};

fn ambiguous_divisor(first: &str, second: &str) -> String {
    format!(
        "missing `*`; write `/({first}*{second})` to divide by both, or `/{first}*{second}` to \
         divide by the first"
    )
}

impl Cursor<'_> {
    pub fn missing_operator(&mut self, factors: &mut [(Operator, Expr)]) {
        let Some((operator, last)) = factors.last_mut() else { return };
        let next = if self.rest[0].is_group() { "(…)" } else { self.text(0) };
        let text = last.to_string();
        let message = if text == "not" {
            "`not` is not an operator; write `!(…)`".to_owned()
        } else if crate::functions::arity(&text).is_some() {
            format!("a function takes its argument in brackets; write `{text}({next})`")
        } else {
            let message = match operator {
                Operator::Over if !text.starts_with('d') => ambiguous_divisor(&text, next),
                _ => format!("missing `*`; write `{text}*{next}`"),
            };
            self.report(self.place(), message);
            return;
        };
        *last = self.fail(last.place, message);
    }

    /// Reports and skips a `5 %`, or the `2x` of `1/2x`. On paper that may divide by both, which
    /// merely adding the `*` would not.
    pub fn slip_after(&mut self, operator: Operator) -> Option<Expr> {
        if operator == Operator::Remainder && matches!(self.text(0), "*" | "/" | "+" | ";" | "") {
            return Some(self.fail(self.previous, "`%` is the remainder; write `0.05` for 5 %"));
        }
        let numeral = self.numeral_at(0)?;
        if operator != Operator::Over || !numeral.runs_into_name() {
            return None;
        }
        let place = self.place();
        self.advance(1);
        self.report(place, ambiguous_divisor(&numeral.digits, &numeral.suffix));
        if self.eat("^") || self.eat("**") {
            self.nested(Self::unary);
        }
        Some(Expr::error(place))
    }

    /// Reports `sin^2(x)` and `x^1/2`, and says whether the rest of the statement was skipped.
    pub fn misplaced_power(&mut self, base: &Expr, exponent: &Expr) -> bool {
        if let Kind::Variable(function) = &base.kind
            && self.text(0) == "("
            && crate::functions::arity(&function.name.text).is_some()
        {
            self.fail(base.place, format!("the power comes last; write `{base}(x)^{exponent}`"));
            return true;
        }
        if matches!(exponent.kind, Kind::Number(1.0, _))
            && self.text(0) == "/"
            && matches!(self.text(1), "2" | "3" | "4")
        {
            let message =
                format!("a fractional power needs brackets; write `^(1/{})`", self.text(1));
            self.report(exponent.place.to(self.rest[1].place), message);
        }
        false
    }

    /// Reports and skips a value with a unit after it, as in `9.81 m/s^2` or `3 [kg]`.
    pub fn value_before_unit(&mut self, name: &Name) -> Option<Formula> {
        let signed = usize::from(self.text(0) == "-");
        let literal = self.rest.get(signed).is_some_and(Token::is_literal);
        let follows = matches!(self.text(signed + 1), "[" | ":") || self.name_at(signed + 1);
        if !literal || !follows {
            return None;
        }
        let length = (signed + 1..self.rest.len()).find(|&ahead| self.ends_annotation(ahead));
        let length = length.unwrap_or(self.rest.len());
        if !matches!(self.text(length), "," | ";" | "") {
            return None;
        }
        let (value, rest) = self.advance(length).split_at(signed + 1);
        let unit = Token::spell(rest);
        let (name, value, unit) =
            (&name.text, Token::spell(value), unit.trim_matches([':', '[', ']']));
        let place = rest[0].place.to(self.previous);
        let message = format!(
            "a unit follows the name; write `{name}: {unit} = {value}`, or `{value}*{unit}` to \
             multiply"
        );
        self.report(place, message);
        Some(Formula { expr: Expr::error(place), loops: Loops::default() })
    }
}
