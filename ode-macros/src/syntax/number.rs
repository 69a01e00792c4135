//! Numbers, including those that Rust's lexer takes apart or runs into a name.

use super::cursor::Cursor;
use super::{Expr, Kind};
use proc_macro2::TokenTree;
use syn::Lit;

const RUST_SUFFIXES: [&str; 8] = ["", "f64", "f32", "usize", "u32", "u64", "i32", "i64"];

/// A numeric literal in two parts, such as `2.5e3` and `f64`.
#[derive(Default)]
pub struct Numeral {
    /// As written, but without underscores.
    pub digits: String,
    pub suffix: String,
}

impl Numeral {
    /// Whether the suffix can only be a name that lacks its `*`.
    pub fn runs_into_name(&self) -> bool {
        let suffix = self.suffix.as_str();
        suffix.starts_with(char::is_alphabetic)
            && !suffix.starts_with(['d', 'D'])
            && !matches!(suffix, "wp" | "x10")
            && !RUST_SUFFIXES.contains(&suffix)
    }
}

/// Whether `text` is one of `letters` followed by a whole number, which may have a sign.
fn is_exponent(text: &str, letters: [char; 2]) -> bool {
    text.strip_prefix(letters).is_some_and(|power| is_digits(power.trim_start_matches(['+', '-'])))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

impl Cursor<'_> {
    /// The token `ahead` places on, if it is a numeric literal.
    pub fn numeral_at(&self, ahead: usize) -> Option<Numeral> {
        let token = self.rest.get(ahead)?;
        let TokenTree::Literal(literal) = &token.tree else { return None };
        let literal = Lit::new(literal.clone());
        if !matches!(literal, Lit::Int(_) | Lit::Float(_)) {
            return None;
        }
        // syn's own digits are normalised, whereas messages and event labels quote the user's.
        let digits = token.text.strip_suffix(literal.suffix())?.replace('_', "");
        Some(Numeral { digits, suffix: literal.suffix().to_owned() })
    }

    /// Reads a literal, or the `.` and the literal of `.5`.
    pub fn number(&mut self) -> Expr {
        let start = self.place();
        let before = self.rest;
        let numeral = self.whole_numeral();
        let taken = &before[..before.len() - self.rest.len()];
        let spelling: String = taken.iter().map(|token| token.text.as_str()).collect();
        let place = start.to(self.previous);
        match value(numeral.unwrap_or_default(), &spelling) {
            Ok(number) => Expr { kind: number, place },
            Err(message) => {
                self.report(place, message);
                Expr::error(place)
            }
        }
    }

    /// Joins the tokens of a number that is no single literal in Rust, such as `.5` or `1.e-3`.
    fn whole_numeral(&mut self) -> Option<Numeral> {
        let starts_with_point = self.eat(".");
        let is_integer = !starts_with_point && is_digits(self.text(0));
        let numeral = self.numeral_at(0);
        self.advance(1);
        let Numeral { mut digits, mut suffix } = numeral?;
        if starts_with_point {
            digits.insert_str(0, "0.");
        }
        // `1.e3` arrives as `1`, `.`, `e3`.
        let power = self.text(1).strip_prefix(['e', 'E', 'd', 'D']);
        let exponent_follows = power.is_some_and(|power| power.is_empty() || is_digits(power));
        if is_integer && self.text(0) == "." && exponent_follows {
            digits += ".0";
            suffix += self.text(1);
            self.advance(2);
        }
        // The sign and the power of `1.e-3` are two more tokens.
        if matches!(suffix.as_str(), "e" | "E" | "d" | "D")
            && matches!(self.text(0), "+" | "-")
            && is_digits(self.text(1))
        {
            suffix += self.text(0);
            suffix += self.text(1);
            self.advance(2);
        }
        if is_exponent(&suffix, ['e', 'E']) {
            digits += &std::mem::take(&mut suffix);
        }
        Some(Numeral { digits, suffix })
    }
}

/// The number that was written as `literal`, or what is wrong with it.
fn value(Numeral { digits, suffix }: Numeral, literal: &str) -> Result<Kind, String> {
    if matches!(digits.get(..2), Some("0x" | "0o" | "0b")) {
        return Err(format!("`{literal}` is not a decimal number; write it in base ten"));
    }
    let Ok(value) = digits.parse::<f64>() else {
        return Err(format!("expected a number, found `{literal}`"));
    };
    let mantissa = digits.split(['e', 'E']).next().unwrap_or_default();
    if is_exponent(&suffix, ['d', 'D']) {
        Err(format!("an exponent is written with `e`; write `{digits}e{}`", &suffix[1..]))
    } else if literal.contains("_dp") || literal.contains("_wp") {
        Err(format!("all numbers have double precision; write `{digits}`"))
    } else if suffix == "x10" {
        Err(format!("a power of ten is written `{digits}e3` or `{digits}*10^3`"))
    } else if is_digits(literal) && literal.len() > 1 && literal.starts_with('0') {
        // The `000` of `max(x, 1,000)` would pass for one more argument.
        Err("a number has no comma or leading zero; write `1000` or `0.05`".to_owned())
    } else if !RUST_SUFFIXES.contains(&suffix.as_str()) {
        Err(format!("missing `*` in `{literal}`; write `{digits}*{suffix}`"))
    } else if value.is_infinite() || value == 0.0 && mantissa.contains(|c| matches!(c, '1'..='9')) {
        Err(format!("`{literal}` is outside the range of `f64`; rescale the model"))
    } else {
        Ok(Kind::Number(value, digits))
    }
}
