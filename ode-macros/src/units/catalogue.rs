//! The names of units, and advice on those that are none.

use super::unit::Measure;
use crate::spelling;
use ode_units::{PLAIN, PREFIXED, PREFIXES, Row};

/// Suggestions keep to this many of [`PREFIXES`].
const COMMON_PREFIXES: usize = 10;

pub fn find(name: &str) -> Option<Measure> {
    let ode_units::Unit { dimension, size, power } = ode_units::find(name)?;
    Some(Measure { dimension: dimension.map(f64::from), scale: size.log10() + f64::from(power) })
}

/// What to write for a name that is not a unit.
pub fn advice(name: &str) -> String {
    match (name, meant(name)) {
        ("degF" | "fahrenheit" | "degR", _) => "give temperatures in `K` or `degC`".to_owned(),
        ("float" | "real" | "double", _) => "numbers are `f64`; remove the type".to_owned(),
        ("int" | "integer", _) => "a whole number is a `usize`".to_owned(),
        ("dB" | "pH", _) => "a logarithm is a pure number; write `1`".to_owned(),
        ("dimensionless" | "unitless" | "none", _) => "write `1` for a pure number".to_owned(),
        (_, Some(meant)) => format!("did you mean `{meant}`?"),
        (_, None) => "write it in SI units, or leave it out to have it inferred".to_owned(),
    }
}

fn first(spellings: &str) -> &str {
    spellings.split(' ').next().unwrap_or_default()
}

fn meant(name: &str) -> Option<String> {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    if stem != name && find(stem).is_some() {
        return Some(format!("{stem}^{}", &name[stem.len()..]));
    }
    let idiom = match name {
        "kph" | "kmh" => Some("km/h"),
        "mph" => Some("mile/h"),
        "cc" => Some("mL"),
        "mcg" => Some("ug"),
        "micron" => Some("um"),
        "Nm" => Some("N*m"),
        "Ns" => Some("N*s"),
        "Pas" => Some("Pa*s"),
        _ => None,
    };
    let spellings = |rows: &'static [Row]| rows.iter().flat_map(|row| row.0.split(' '));
    let mut known: Vec<String> =
        spellings(PREFIXED).chain(spellings(PLAIN)).map(Into::into).collect();
    for (prefix, ..) in &PREFIXES[..COMMON_PREFIXES] {
        known.extend(spellings(PREFIXED).map(|stem| format!("{}{stem}", first(prefix))));
    }
    // Nearly any two letters are one edit from some unit.
    let near = spelling::nearest(name, known.iter().map(String::as_str));
    let nearest = || near.filter(|_| name.chars().count() > 2).map(Into::into);
    let found = idiom.map(Into::into).or_else(|| from_word(name));
    let miscased = || known.iter().find(|unit| unit.eq_ignore_ascii_case(name)).cloned();
    found.or_else(miscased).or_else(|| product(name)).or_else(nearest)
}

/// The symbol for a word such as `kilometres`, or for a plural such as `mins`.
fn from_word(name: &str) -> Option<String> {
    let lower = name.to_lowercase();
    let prefix = PREFIXES.iter().find(|prefix| lower.starts_with(prefix.1));
    let (prefix, word) = prefix.map_or(("", &*lower), |p| (first(p.0), &lower[p.1.len()..]));
    let forms = [word, word.strip_suffix('s').unwrap_or(word)];
    let is_meant = |row: &&Row| {
        let long_spellings = row.0.split(' ').filter(|spelling| spelling.len() > 1);
        let mut words = row.1.split_whitespace().chain(long_spellings);
        words.any(|word| forms.contains(&word.to_lowercase().as_str()))
    };
    let stem = first(PREFIXED.iter().chain(PLAIN).find(is_meant)?.0);
    let symbol = format!("{prefix}{}", if stem == "sec" { "s" } else { stem });
    find(&symbol).map(|_| symbol)
}

/// Two units run together, as in `molK`.
fn product(name: &str) -> Option<String> {
    let splits = name.char_indices().rev().map(|(at, _)| name.split_at(at));
    // A word in lower case, such as `int`, splits into units only by chance.
    let mut splits = splits.filter(|_| name.contains(char::is_uppercase) || name.starts_with("kg"));
    let (left, right) = splits.find(|(left, right)| find(left).and(find(right)).is_some())?;
    Some(format!("({left}*{right})"))
}
