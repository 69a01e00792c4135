//! Reads a unit such as `m^3/(mol*s)`, `kg m s^-2` or `1e6/mL`.

use super::catalogue;
use super::solver::Solver;
use super::unit::{Measure, Ratio, Unit};
use crate::errors::{Errors, Place};
use crate::syntax::{self, Token};

/// `None` after reporting a mistake.
pub fn parse(written: &syntax::Unit, solver: &mut Solver, errors: &mut Errors) -> Option<Unit> {
    Reader { solver, errors, rest: &written.tokens, previous: written.place }.product()
}

struct Reader<'a> {
    solver: &'a mut Solver,
    errors: &'a mut Errors,
    rest: &'a [Token],
    previous: Place,
}

impl<'a> Reader<'a> {
    fn next(&mut self) -> Option<&'a Token> {
        let (token, rest) = self.rest.split_first()?;
        (self.rest, self.previous) = (rest, token.place);
        Some(token)
    }

    fn eat(&mut self, texts: &[&str]) -> bool {
        let ahead = self.rest.iter().take(texts.len()).map(|token| token.text.as_str());
        let found = ahead.eq(texts.iter().copied());
        for _ in texts.iter().filter(|_| found) {
            self.next();
        }
        found
    }

    /// Reports a mistake in the last token, and skips what follows it.
    fn fail<T>(&mut self, message: impl Into<String>) -> Option<T> {
        self.errors.add(self.previous, message);
        self.rest = &[];
        None
    }

    fn product(&mut self) -> Option<Unit> {
        let (mut unit, mut divided) = (self.power(false), false);
        while !self.rest.is_empty() {
            let divides = self.eat(&["/"]);
            let _ = divides || self.eat(&["*"]) || self.eat(&["."]);
            let factor = self.power(divides || divided);
            if divided && !divides && factor.is_some() {
                return self.fail(AMBIGUOUS);
            }
            divided |= divides;
            let exponent = if divides { Ratio::MINUS_ONE } else { Ratio::ONE };
            unit = unit.zip(factor).and_then(|(unit, factor)| unit.times(&factor, exponent));
        }
        unit
    }

    fn power(&mut self, divided: bool) -> Option<Unit> {
        let Some(token) = self.next() else { return self.fail("expected a unit after this") };
        // `kg·m^2` arrives as the name `kg·m` and an exponent, which belongs to the `m` alone.
        let (before, base) = match token.text.rsplit_once('·').filter(|_| token.is_word()) {
            Some(_) if divided => return self.fail(AMBIGUOUS),
            Some((before, last)) => {
                let product = before.split('·').try_fold(Unit::default(), |product, name| {
                    product.times(&self.named(name)?, Ratio::ONE)
                });
                (product, self.named(last))
            }
            None => (Some(Unit::default()), self.primary(token)),
        };
        let raised = self.eat(&["^"]) || self.eat(&["*", "*"]);
        let exponent = if raised { self.exponent()? } else { Ratio::ONE };
        if base.is_some() && self.rest.first().is_some_and(|next| next.text == "-") {
            self.next();
            return self.fail("a power is written `s^-1`, and a product `N*m`");
        }
        before?.times(&base?, exponent)
    }

    fn primary(&mut self, token: &'a Token) -> Option<Unit> {
        let text = token.text.trim_start_matches("r#");
        match number(text) {
            Some(1.0) => Some(Unit::default()),
            Some(size) if size.is_normal() && size > 0.0 => {
                Some(self.solver.named(text, Measure { scale: size.log10(), ..Measure::default() }))
            }
            _ if token.is_word() || text == "%" => self.named(text),
            _ if matches!(text, "(" | "[") => {
                let rest = std::mem::replace(&mut self.rest, &token.inner);
                let unit = self.product();
                (self.rest, self.previous) = (rest, token.place);
                unit
            }
            _ if text == "-" => self.fail("write `1` for a pure number"),
            _ if text.starts_with('"') => self.fail("a unit is written without quotes"),
            _ => self.fail(format!("expected a unit such as `mol/m^3`, found `{text}`")),
        }
    }

    fn named(&mut self, name: &str) -> Option<Unit> {
        let measure = catalogue::find(name);
        if measure.is_none() {
            let advice = catalogue::advice(name);
            self.errors.add(self.previous, format!("unknown unit `{name}`; {advice}"));
        }
        Some(self.solver.named(name, measure?))
    }

    fn exponent(&mut self) -> Option<Ratio> {
        let sign = if self.eat(&["-"]) { -1.0 } else { 1.0 };
        let value = self.next().and_then(|token| {
            if !token.is_group() {
                return number(&token.text);
            }
            let text = Token::spell(&token.inner);
            let (above, below) = text.split_once('/').unwrap_or((&text, "1"));
            Some(number(above)? / number(below)?)
        });
        let exponent = value.and_then(|value| Ratio::of(sign * value));
        exponent.or_else(|| self.fail("the exponent of a unit is a number: `2`, `-1` or `(1/2)`"))
    }
}

const AMBIGUOUS: &str = "a product after `/` is ambiguous; bracket the denominator, as in \
                         `J/(mol*K)`, or put the factor before the `/`";

fn number(text: &str) -> Option<f64> {
    let numeric = text.starts_with(|c: char| c.is_ascii_digit() || c == '-');
    text.replace('_', "").parse().ok().filter(|_| numeric)
}
