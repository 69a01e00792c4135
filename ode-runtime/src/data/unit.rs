//! The units in headers. They have the names that a model's units have, in the looser spellings of print.

use super::DataErrorKind;
use alloc::string::String;
use core::iter::Peekable;
use core::str::Chars;

/// Sizes whose logarithms differ by less than this are the same.
const SAME: f64 = 1e-9;
const MAX_NESTING: usize = 8;

/// The exponents of the base units, and last the decimal logarithm of the size.
type Measure = [f64; 8];

pub fn without_brackets(text: &str) -> &str {
    let inside = |[open, close]: [char; 2]| text.strip_prefix(open)?.strip_suffix(close);
    inside(['(', ')']).or(inside(['[', ']'])).map_or(text, str::trim)
}

/// Whether a cell could be in a row of units. As a header, `t` is the time far more often than tonnes.
pub fn stands_alone(cell: &str) -> bool {
    let is_bracketed = without_brackets(cell) != cell;
    is_bracketed || matches!(cell, "" | "-") || cell != "t" && measure(cell).is_some()
}

/// The name and the unit of `c (mol/L)`, `c [mol/L]`, `t/min` or `t, min`.
pub fn split(header: &str) -> (&str, Option<&str>) {
    let mut depth = 0;
    let opening = header.char_indices().rev().find(|&(_, c)| {
        depth += i32::from(matches!(c, ')' | ']')) - i32::from(matches!(c, '(' | '['));
        depth <= 0
    });
    let is_unit = |text: &str| measure(text).is_some();
    let separated = header
        .split_once(['/', ','])
        .filter(|(name, unit)| !name.contains(['(', '[']) && is_unit(unit));
    match (separated, opening) {
        (Some((name, unit)), _) => (name.trim(), Some(without_brackets(unit.trim()))),
        (_, Some((start @ 1.., '(' | '['))) => {
            let (name, unit) = (&header[..start], without_brackets(&header[start..]));
            let is_index = !name.ends_with(' ') && unit.parse::<usize>().is_ok();
            if is_index { (header, None) } else { (name.trim(), Some(unit)) }
        }
        _ => (header, None),
    }
}

/// Checks that the unit `found` in the header of the column `name` is the one `expected`.
pub fn check(name: &str, found: &str, expected: &str) -> Result<(), DataErrorKind> {
    if found == expected {
        return Ok(());
    }
    let known = |unit: &str| {
        measure(unit)
            .ok_or_else(|| DataErrorKind::UnknownUnit { name: name.into(), unit: unit.into() })
    };
    let (own, other) = (known(found)?, known(expected)?);
    let agrees = |k: usize| (own[k] - other[k]).abs() < SAME;
    let is_celsius = |unit: &str| plain_spelling(unit).trim() == "degC";
    let is_comparable = (0..7).all(agrees) && is_celsius(found) == is_celsius(expected);
    if is_comparable && agrees(7) {
        return Ok(());
    }
    // Rounding in the logarithms would show in the last digits.
    let rounded = |x: f64| alloc::format!("{x:.11e}").parse().unwrap_or(x);
    let factor = is_comparable.then(|| rounded(10_f64.powf(own[7] - other[7])));
    let (name, found, expected) = (name.into(), found.into(), expected.into());
    Err(DataErrorKind::UnitsDiffer { name, found, expected, factor })
}

/// The text without the signs that only print has.
fn plain_spelling(text: &str) -> String {
    let text = text.replace("**", "^").replace(['°', 'º'], "deg").replace('℃', "degC");
    let plain = |c: char| match "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().position(|raised| raised == c)
    {
        Some(digit) => char::from(b'0' + digit as u8),
        None if matches!(c, '⁻' | '−') => '-',
        None if matches!(c, '·' | '⋅' | '×') => '*',
        None => c,
    };
    text.chars().map(plain).collect()
}

fn measure(text: &str) -> Option<Measure> {
    let text = plain_spelling(text);
    let mut rest = text.chars().peekable();
    product(&mut rest, 0).filter(|_| rest.peek().is_none())
}

fn take(rest: &mut Peekable<Chars<'_>>, belongs: impl Fn(char) -> bool) -> String {
    core::iter::from_fn(|| rest.next_if(|&c| belongs(c))).collect()
}

/// Factors up to a closing bracket. One that follows a divisor after a mere space divides too, as in `J/mol K`.
fn product(rest: &mut Peekable<Chars<'_>>, depth: usize) -> Option<Measure> {
    let (mut total, mut sign) = (None, 1.0);
    loop {
        take(rest, char::is_whitespace);
        if matches!(rest.peek(), None | Some(')')) {
            return total;
        }
        if let Some(operator) = rest.next_if(|c| matches!(c, '*' | '/' | '.')) {
            sign = match operator {
                '/' => -1.0,
                '*' => 1.0,
                _ => sign,
            };
            take(rest, char::is_whitespace);
        }
        let factor = factor(rest, depth)?;
        let power = sign * exponent(rest)?;
        let sum: &mut Measure = total.get_or_insert_default();
        sum.iter_mut().zip(factor).for_each(|(sum, own)| *sum += power * own);
    }
}

fn factor(rest: &mut Peekable<Chars<'_>>, depth: usize) -> Option<Measure> {
    if rest.next_if_eq(&'(').is_some() {
        let inner = product(rest, (depth < MAX_NESTING).then_some(depth + 1)?);
        return rest.next_if_eq(&')').and(inner);
    } else if rest.next_if_eq(&'1').is_some() {
        return rest.peek().is_none_or(|c| !c.is_ascii_digit()).then_some([0.0; 8]);
    }
    let (dimension, scale) = ode_units::find(&take(rest, |c| c.is_alphabetic() || c == '%'))
        .map(|unit| (unit.dimension, unit.size.log10() + f64::from(unit.power)))?;
    Some(core::array::from_fn(|k| dimension.get(k).map_or(scale, |&power| power.into())))
}

/// `^2`, `^-1`, `^(1/2)`, or digits alone as in `m3` and `s-1`.
fn exponent(rest: &mut Peekable<Chars<'_>>) -> Option<f64> {
    let is_raised = rest.next_if_eq(&'^').is_some();
    if is_raised && rest.next_if_eq(&'(').is_some() {
        let inside = take(rest, |c| c != ')');
        let (above, below) = inside.split_once('/').unwrap_or((&inside, "1"));
        return rest.next().and(Some(above.parse::<f64>().ok()? / below.parse::<f64>().ok()?));
    }
    match take(rest, |c| c.is_ascii_digit() || c == '-' || is_raised && c == '.') {
        digits if digits.is_empty() && !is_raised => Some(1.0),
        digits => digits.parse().ok(),
    }
}
