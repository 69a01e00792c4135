//! The names of units, for the macro's checks and for the headers of data files.
//!
//! Sizes are those of the SI Brochure (9th edition) and of NIST SP 811.
#![no_std]

use core::f64::consts::PI;

/// The exponents of the kilogram, metre, second, ampere, kelvin, mole and candela.
pub type Dimension = [i8; 7];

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
pub type Row = (&'static str, &'static str, f64, Dimension);

/// The units that take a prefix.
pub const PREFIXED: &[Row] = &[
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

/// Those that take none.
pub const PLAIN: &[Row] = &[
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
pub const PREFIXES: [(&str, &str, i8); 24] = [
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

/// A unit with a name.
#[derive(Clone, Copy, Debug)]
pub struct Unit {
    /// What it measures.
    pub dimension: Dimension,
    /// Its size in SI units, without its prefix.
    pub size: f64,
    /// The power of ten of its prefix.
    pub power: i8,
}

fn whole(rows: &[Row], name: &str) -> Option<Unit> {
    let row = rows.iter().find(|row| row.0.split(' ').any(|spelling| spelling == name))?;
    Some(Unit { dimension: row.3, size: row.2, power: 0 })
}

/// A whole name comes before a prefix and a name, so `min` is a minute and `cd` a candela.
pub fn find(name: &str) -> Option<Unit> {
    let prefixed = |&(spellings, _, power): &(&str, &str, i8)| {
        let stem = spellings.split(' ').find_map(|prefix| name.strip_prefix(prefix))?;
        whole(PREFIXED, stem).map(|unit| Unit { power, ..unit })
    };
    let unprefixed = whole(PLAIN, name).or_else(|| whole(PREFIXED, name));
    unprefixed.or_else(|| PREFIXES.iter().find_map(prefixed))
}
