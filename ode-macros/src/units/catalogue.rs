//! The names of units. Sizes are those of the SI Brochure (9th edition) and of NIST SP 811.

use super::unit::Measure;
use crate::spelling;
use std::f64::consts::PI;

/// The exponents of [`Measure::BASES`].
type Dimension = [i8; 7];

const NUMBER: Dimension = [0, 0, 0, 0, 0, 0, 0];
const MASS: Dimension = [1, 0, 0, 0, 0, 0, 0];
const LENGTH: Dimension = [0, 1, 0, 0, 0, 0, 0];
const TIME: Dimension = [0, 0, 1, 0, 0, 0, 0];
const TEMPERATURE: Dimension = [0, 0, 0, 0, 1, 0, 0];
const RATE: Dimension = [0, 0, -1, 0, 0, 0, 0];
const VOLUME: Dimension = [0, 3, 0, 0, 0, 0, 0];
const FORCE: Dimension = [1, 1, -2, 0, 0, 0, 0];
const PRESSURE: Dimension = [1, -1, -2, 0, 0, 0, 0];
const ENERGY: Dimension = [1, 2, -2, 0, 0, 0, 0];
const CHARGE: Dimension = [0, 0, 1, 1, 0, 0, 0];
const DOSE: Dimension = [0, 2, -2, 0, 0, 0, 0];
const LIGHT: Dimension = [0, 0, 0, 0, 0, 0, 1];

const DAY: f64 = 86_400.0;
const YEAR: f64 = 365.25 * DAY;
const POUND: f64 = 0.453_592_37;
const GRAVITY: f64 = 9.806_65;
const INCH: f64 = 0.0254;

/// Spellings, the words that people write instead, size, dimension.
type Row = (&'static str, &'static str, f64, Dimension);

const PREFIXED: &[Row] = &[
    ("m", "metre meter", 1.0, LENGTH),
    ("g", "gram gm", 1e-3, MASS),
    ("s", "", 1.0, TIME),
    ("A", "ampere amp", 1.0, [0, 0, 0, 1, 0, 0, 0]),
    ("K", "kelvin degK", 1.0, TEMPERATURE),
    ("mol", "mole", 1.0, [0, 0, 0, 0, 0, 1, 0]),
    ("cd", "candela", 1.0, LIGHT),
    ("rad", "radian", 1.0, NUMBER),
    ("sr", "steradian", 1.0, NUMBER),
    ("Hz", "hertz", 1.0, RATE),
    ("N", "newton", 1.0, FORCE),
    ("Pa", "pascal", 1.0, PRESSURE),
    ("J", "joule", 1.0, ENERGY),
    ("W", "watt", 1.0, [1, 2, -3, 0, 0, 0, 0]),
    ("C", "coulomb", 1.0, CHARGE),
    ("V", "volt", 1.0, [1, 2, -3, -1, 0, 0, 0]),
    ("F", "farad", 1.0, [-1, -2, 4, 2, 0, 0, 0]),
    ("ohm Ohm \u{3a9} \u{2126}", "", 1.0, [1, 2, -3, -2, 0, 0, 0]),
    ("S", "siemens mho", 1.0, [-1, -2, 3, 2, 0, 0, 0]),
    ("Wb", "weber", 1.0, [1, 2, -2, -1, 0, 0, 0]),
    ("T", "tesla", 1.0, [1, 0, -2, -1, 0, 0, 0]),
    ("H", "henry", 1.0, [1, 2, -2, -2, 0, 0, 0]),
    ("lm", "lumen", 1.0, LIGHT),
    ("lx", "lux", 1.0, [0, -2, 0, 0, 0, 0, 1]),
    ("Bq", "becquerel", 1.0, RATE),
    ("Gy", "gray", 1.0, DOSE),
    ("Sv", "sievert", 1.0, DOSE),
    ("kat", "katal", 1.0, [0, 0, -1, 0, 0, 1, 0]),
    ("L l", "litre liter", 1e-3, VOLUME),
    ("M", "molar", 1e3, [0, -3, 0, 0, 0, 1, 0]),
    ("bar", "", 1e5, PRESSURE),
    ("Torr torr", "", 101_325.0 / 760.0, PRESSURE),
    ("eV", "electronvolt", 1.602_176_634e-19, ENERGY),
    ("cal", "calorie", 4.184, ENERGY),
    ("Wh", "", 3600.0, ENERGY),
    ("Ah", "", 3600.0, CHARGE),
    ("Da", "dalton amu", 1.660_539_068_92e-27, MASS),
    ("yr", "", YEAR, TIME),
];

const PLAIN: &[Row] = &[
    ("sec second seconds", "", 1.0, TIME),
    ("min minute minutes", "", 60.0, TIME),
    ("h hr hour hours", "", 3600.0, TIME),
    ("day days d", "", DAY, TIME),
    ("week weeks", "wk", 7.0 * DAY, TIME),
    ("month months", "mo", YEAR / 12.0, TIME),
    ("year years", "a y annum", YEAR, TIME),
    ("rpm", "", 1.0 / 60.0, RATE),
    ("degC", "celsius centigrade oC ºC", 1.0, TEMPERATURE),
    ("deg degree degrees", "", PI / 180.0, NUMBER),
    ("percent %", "pct", 1e-2, NUMBER),
    ("ppm", "", 1e-6, NUMBER),
    ("ppb", "", 1e-9, NUMBER),
    ("count cell cells molecule molecules individual individuals", "person people", 1.0, NUMBER),
    ("atm", "atmosphere", 101_325.0, PRESSURE),
    ("mmHg", "", 133.322_387_415, PRESSURE),
    ("cmH2O", "", 10.0 * GRAVITY, PRESSURE),
    ("psi", "", POUND * GRAVITY / (INCH * INCH), PRESSURE),
    ("cP", "centipoise", 1e-3, [1, -1, -1, 0, 0, 0, 0]),
    ("tonne t", "ton", 1e3, MASS),
    ("kt", "", 1e6, MASS),
    ("Mt", "", 1e9, MASS),
    ("Gt", "", 1e12, MASS),
    ("lb", "pound lbm", POUND, MASS),
    ("lbf", "", POUND * GRAVITY, FORCE),
    ("dyn", "dyne", 1e-5, FORCE),
    ("erg", "", 1e-7, ENERGY),
    ("angstrom \u{c5} \u{212b}", "", 1e-10, LENGTH),
    ("inch in", "inches", INCH, LENGTH),
    ("ft", "foot feet", 12.0 * INCH, LENGTH),
    ("mile mi", "", 63_360.0 * INCH, LENGTH),
    ("au AU", "", 149_597_870_700.0, LENGTH),
    ("ha", "hectare", 1e4, [0, 2, 0, 0, 0, 0, 0]),
];

/// Spellings, word, power of ten. The commonest come first, and so are suggested first.
const PREFIXES: [(&str, &str, i8); 24] = [
    ("k", "kilo", 3),
    ("m", "milli", -3),
    ("u \u{b5} \u{3bc}", "micro", -6),
    ("n", "nano", -9),
    ("c", "centi", -2),
    ("M", "mega", 6),
    ("G", "giga", 9),
    ("p", "pico", -12),
    ("d", "deci", -1),
    ("h", "hecto", 2),
    ("f", "femto", -15),
    ("T", "tera", 12),
    ("da", "deca", 1),
    ("a", "atto", -18),
    ("P", "peta", 15),
    ("E", "exa", 18),
    ("z", "zepto", -21),
    ("Z", "zetta", 21),
    ("y", "yocto", -24),
    ("Y", "yotta", 24),
    ("r", "ronto", -27),
    ("R", "ronna", 27),
    ("q", "quecto", -30),
    ("Q", "quetta", 30),
];

/// Suggestions keep to this many of [`PREFIXES`].
const COMMON_PREFIXES: usize = 10;

fn whole(rows: &[Row], name: &str) -> Option<Measure> {
    let row = rows.iter().find(|row| row.0.split(' ').any(|spelling| spelling == name))?;
    Some(Measure { dimension: row.3.map(f64::from), scale: row.2.log10() })
}

/// A whole name comes before a prefix and a name, so `min` is a minute and `cd` a candela.
pub fn find(name: &str) -> Option<Measure> {
    let prefixed = |&(spellings, _, power): &(&str, &str, i8)| {
        let stem = spellings.split(' ').find_map(|prefix| name.strip_prefix(prefix))?;
        whole(PREFIXED, stem).map(|unit| Measure { scale: unit.scale + f64::from(power), ..unit })
    };
    let unprefixed = whole(PLAIN, name).or_else(|| whole(PREFIXED, name));
    unprefixed.or_else(|| PREFIXES.iter().find_map(prefixed))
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
