//! Numbers, including those that Rust's lexer takes apart or runs into a name.

use super::cursor::Cursor;
use super::{Expr, Kind};

const RUST_SUFFIXES: [&str; 8] = ["", "f64", "f32", "usize", "u32", "u64", "i32", "i64"];

/// Splits a literal into its number, without underscores, and its suffix.
pub fn split(literal: &str) -> (String, &str) {
    let digits = |from: usize| {
        let length = literal[from..].find(|c: char| !matches!(c, '0'..='9' | '_' | '.'));
        length.map_or(literal.len(), |length| from + length)
    };
    let mut end = digits(0);
    if let Some(exponent) = literal[end..].strip_prefix(['e', 'E']) {
        let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
        if unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '_') {
            end = digits(literal.len() - unsigned.len());
        }
    }
    (literal[..end].replace('_', ""), &literal[end..])
}

/// Whether a suffix can only be a name that lacks its `*`.
pub fn is_factor(suffix: &str) -> bool {
    suffix.starts_with(char::is_alphabetic)
        && !suffix.starts_with(['d', 'D'])
        && !matches!(suffix, "wp" | "x10")
        && !RUST_SUFFIXES.contains(&suffix)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

impl Cursor<'_> {
    /// Reads a literal, or the `.` and the literal of `.5`.
    pub fn number(&mut self) -> Expr {
        let start = self.place();
        let mut literal = if self.eat(".") { "0.".to_owned() } else { String::new() };
        literal += self.text(0);
        self.advance(1);
        if is_digits(&literal) && self.text(0) == "." {
            // `1.e3` arrives as `1`, `.`, `e3`.
            let word = self.text(1);
            let exponent = word.strip_prefix(['e', 'E', 'd', 'D']);
            if exponent.is_some_and(|digits| digits.is_empty() || is_digits(digits)) {
                literal = format!("{literal}.0{word}");
                self.advance(2);
            }
        }
        if matches!(split(&literal).1, "e" | "E" | "d" | "D")
            && matches!(self.text(0), "+" | "-")
            && is_digits(self.text(1))
        {
            literal = format!("{literal}{}{}", self.text(0), self.text(1));
            self.advance(2);
        }
        let place = start.to(self.previous);
        match value(&literal) {
            Ok(number) => Expr { kind: number, place },
            Err(message) => {
                self.report(place, message);
                Expr::error(place)
            }
        }
    }
}

fn value(literal: &str) -> Result<Kind, String> {
    let (digits, suffix) = split(literal);
    let Ok(value) = digits.parse::<f64>() else {
        return Err(format!("expected a number, found `{literal}`"));
    };
    let fortran_exponent = suffix
        .strip_prefix(['d', 'D'])
        .filter(|exponent| is_digits(exponent.trim_start_matches(['+', '-'])));
    let mantissa = digits.split(['e', 'E']).next().unwrap_or_default();
    if let Some(exponent) = fortran_exponent {
        Err(format!("an exponent is written with `e`; write `{digits}e{exponent}`"))
    } else if literal.contains("_dp") || literal.contains("_wp") {
        Err(format!("all numbers have double precision; write `{digits}`"))
    } else if suffix == "x10" {
        Err(format!("a power of ten is written `{digits}e3` or `{digits}*10^3`"))
    } else if is_digits(literal) && literal.len() > 1 && literal.starts_with('0') {
        // The `000` of `max(x, 1,000)` would pass for one more argument.
        Err("a number has no comma or leading zero; write `1000` or `0.05`".to_owned())
    } else if !RUST_SUFFIXES.contains(&suffix) {
        Err(format!("missing `*` in `{literal}`; write `{digits}*{suffix}`"))
    } else if value.is_infinite() || value == 0.0 && mantissa.contains(|c| matches!(c, '1'..='9')) {
        Err(format!("`{literal}` is outside the range of `f64`; rescale the model"))
    } else {
        Ok(Kind::Number(value, digits))
    }
}
