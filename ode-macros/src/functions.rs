//! The functions of the language.

use crate::graph::{Graph, Id};
use std::f64::consts::{LN_2, LN_10};
use std::ops::RangeInclusive;

/// A function of one argument that the runtime's arithmetic has under the same name.
#[derive(Debug)]
pub struct Primitive {
    pub name: &'static str,
    pub value: fn(f64) -> f64,
    /// The derivative, from the argument and the value.
    pub slope: fn(&mut Graph, Id, Id) -> Id,
    pub nature: Nature,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nature {
    Smooth,
    /// Undefined beyond some argument, at which the value is not finite either.
    Bounded,
    /// Has a point with a finite value and an infinite slope.
    Steep,
    /// Constant between jumps.
    Stepped,
}

macro_rules! primitives {
    ($($name:ident: $nature:ident, $slope:expr;)*) => {
        static PRIMITIVES: &[Primitive] = &[$(Primitive {
            name: stringify!($name),
            value: f64::$name,
            slope: $slope,
            nature: Nature::$nature,
        }),*];
    };
}

primitives! {
    sqrt: Steep, |g, _, value| over(g, 0.5, value);
    cbrt: Steep, |g, _, value| { let square = g.mul(value, value); over(g, 1.0 / 3.0, square) };
    exp: Smooth, |_, _, value| value;
    exp2: Smooth, |g, _, value| { let scale = g.number(LN_2); g.mul(scale, value) };
    exp_m1: Smooth, |g, x, _| g.apply("exp", x);
    ln: Bounded, |g, x, _| over(g, 1.0, x);
    log2: Bounded, |g, x, _| over(g, 1.0 / LN_2, x);
    log10: Bounded, |g, x, _| over(g, 1.0 / LN_10, x);
    ln_1p: Bounded, |g, x, _| { let sum = g.add(Id::ONE, x); over(g, 1.0, sum) };
    sin: Smooth, |g, x, _| g.apply("cos", x);
    cos: Smooth, |g, x, _| { let sine = g.apply("sin", x); g.neg(sine) };
    tan: Smooth, |g, _, value| one_plus_square(g, value);
    asin: Steep, |g, x, _| { let d = one_minus_square(g, x); over_root(g, 1.0, d) };
    acos: Steep, |g, x, _| { let d = one_minus_square(g, x); over_root(g, -1.0, d) };
    atan: Smooth, |g, x, _| { let d = one_plus_square(g, x); over(g, 1.0, d) };
    sinh: Smooth, |g, x, _| g.apply("cosh", x);
    cosh: Smooth, |g, x, _| g.apply("sinh", x);
    tanh: Smooth, |g, _, value| one_minus_square(g, value);
    asinh: Smooth, |g, x, _| { let d = one_plus_square(g, x); over_root(g, 1.0, d) };
    acosh: Steep, |g, x, _| { let d = one_minus_square(g, x); let d = g.neg(d); over_root(g, 1.0, d) };
    atanh: Bounded, |g, x, _| { let d = one_minus_square(g, x); over(g, 1.0, d) };
    abs: Smooth, |g, x, _| { let (below, down) = (g.less(x, Id::ZERO), g.number(-1.0)); g.select(below, down, Id::ONE) };
    floor: Stepped, |_, _, _| Id::ZERO;
    ceil: Stepped, |_, _, _| Id::ZERO;
    round: Stepped, |_, _, _| Id::ZERO;
    round_ties_even: Stepped, |_, _, _| Id::ZERO;
    trunc: Stepped, |_, _, _| Id::ZERO;
}

/// The functions that are written in terms of others, and how many arguments each takes.
static COMPOSITES: &[(&str, RangeInclusive<usize>)] = &[
    ("log", 1..=2),
    ("pow", 2..=2),
    ("powf", 2..=2),
    ("powi", 2..=2),
    ("recip", 1..=1),
    ("hypot", 2..=2),
    ("atan2", 2..=2),
    ("mul_add", 3..=3),
    ("to_degrees", 1..=1),
    ("to_radians", 1..=1),
    ("midpoint", 2..=2),
    ("min", 2..=usize::MAX),
    ("max", 2..=usize::MAX),
    ("clamp", 3..=3),
    ("signum", 1..=1),
    ("copysign", 2..=2),
    ("fract", 1..=1),
    ("rem_euclid", 2..=2),
    ("div_euclid", 2..=2),
];

fn over(g: &mut Graph, numerator: f64, x: Id) -> Id {
    let numerator = g.number(numerator);
    g.div(numerator, x)
}

fn over_root(g: &mut Graph, numerator: f64, x: Id) -> Id {
    let root = g.apply("sqrt", x);
    over(g, numerator, root)
}

fn one_plus_square(g: &mut Graph, x: Id) -> Id {
    let square = g.mul(x, x);
    g.add(Id::ONE, square)
}

/// As `(1 - x)(1 + x)`, which keeps its digits near ±1.
fn one_minus_square(g: &mut Graph, x: Id) -> Id {
    let (below, above) = (g.sub(Id::ONE, x), g.add(Id::ONE, x));
    g.mul(below, above)
}

pub fn primitive(name: &str) -> Option<&'static Primitive> {
    PRIMITIVES.iter().find(|function| function.name == name)
}

/// How many arguments `name` takes, if it is a function of the language.
pub fn arity(name: &str) -> Option<RangeInclusive<usize>> {
    let composite = COMPOSITES.iter().find(|(composite, _)| *composite == name);
    composite.map(|(_, arity)| arity.clone()).or_else(|| primitive(name).map(|_| 1..=1))
}

pub fn names() -> impl Iterator<Item = &'static str> {
    PRIMITIVES.iter().map(|function| function.name).chain(COMPOSITES.iter().map(|row| row.0))
}

/// What to write for a function of another language.
pub fn translation(name: &str) -> Option<&'static str> {
    Some(match name {
        "sign" | "sgn" => "`signum(x)`, which is 1 at zero, or `(x > 0) - (x < 0)`",
        "heaviside" | "step" => "`(x > 0)`",
        "mod" => "`rem_euclid(x, m)`",
        "rem" | "fmod" => "`x % m`",
        "power" => "`x^n`",
        "square" => "`x^2`",
        "fabs" | "dabs" => "`abs(x)`",
        "dexp" => "`exp(x)`",
        "dsqrt" => "`sqrt(x)`",
        "dlog" | "alog" => "`log(x)`",
        "expm1" => "`exp_m1(x)`",
        "log1p" => "`ln_1p(x)`",
        "arcsin" => "`asin(x)`",
        "arccos" => "`acos(x)`",
        "arctan" => "`atan(x)`",
        "arctan2" => "`atan2(y, x)`",
        "maximum" | "fmax" => "`max(a, b)`",
        "minimum" | "fmin" => "`min(a, b)`",
        "clip" => "`clamp(x, low, high)`",
        "fix" => "`trunc(x)`",
        "where" | "ifelse" => "`if condition { a } else { b }`",
        "sum" => "`sum(u[i] for i in 0..n)`",
        "diff" | "der" => "`dx/dt`",
        _ => return None,
    })
}
