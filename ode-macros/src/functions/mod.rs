//! The functions of the language. All that the macro knows of one is its row in [`table`].

mod formulas;
mod special;
mod table;

pub use formulas::remainder;

use crate::graph::{Graph, Id, SwitchKind};
use std::hash::{Hash, Hasher};
use std::ops::RangeInclusive;
use table::{FUNCTIONS, SPECIAL};

/// A function of the language.
#[derive(Debug)]
pub struct Function {
    pub name: &'static str,
    pub arity: RangeInclusive<usize>,
    pub units: Units,
    pub definition: Definition,
}

#[derive(Debug)]
pub enum Definition {
    Primitive(Primitive),
    /// Builds the value from the arguments, with other functions and operations.
    Composite(fn(&mut Graph, &[Id]) -> Id),
}

/// A function of one argument that the runtime's arithmetic has under the same name.
#[derive(Debug)]
pub struct Primitive {
    pub name: &'static str,
    /// The macro cannot evaluate a special function.
    pub value: Option<fn(f64) -> f64>,
    /// The derivative, from the argument and the value. It is made of nodes that have derivatives
    /// themselves, so every higher derivative follows from it.
    pub slope: fn(&mut Graph, Id, Id) -> Id,
    pub smoothness: Smoothness,
    pub values: Values,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Smoothness {
    Smooth,
    /// Smooth, and nearly constant far to one side. A function of time made with it can be quiet
    /// for long and then change quickly.
    Saturating,
    /// Undefined beyond some argument, at which the value is not finite either.
    Bounded,
    /// Has a point with a finite value and an infinite slope.
    Steep,
    /// Has a pole at each zero of the named function of the same argument.
    Poles(&'static str),
    /// Changes from `-x` to `x` at zero.
    Corner,
    /// Constant between jumps, which are those of this kind of switch.
    Stepped(SwitchKind),
}

/// What is known of a function's sign and zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Values {
    Any,
    /// Zero where the argument is, and elsewhere of the argument's sign.
    SignOfArgument,
    /// Zero where the argument is, and elsewhere positive.
    NotNegative,
    Positive,
}

/// How the unit of a function's value follows from those of its arguments.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Units {
    /// The arguments and the value are pure numbers.
    Pure,
    /// The first argument's unit, raised to the second argument.
    Power,
    /// The argument's unit, raised to this exponent.
    Raised(f64),
    /// The arguments and the value all have one unit.
    Alike,
    /// The arguments have one unit, and the value has none.
    Ratio,
    /// The value has the unit of the first argument, whatever those of the others.
    First,
    /// The value has no unit, whatever that of the argument.
    Sign,
    /// The argument's unit times a degree raised to this exponent.
    Degrees(f64),
    /// The product of the first two arguments has the unit of the third.
    MulAdd,
}

impl PartialEq for Primitive {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Primitive {}

impl Hash for Primitive {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

pub fn find(name: &str) -> Option<&'static Function> {
    FUNCTIONS.iter().chain(SPECIAL).find(|function| function.name == name)
}

/// How many arguments `name` takes, if it is one of the functions that `f64` has.
pub fn arity(name: &str) -> Option<RangeInclusive<usize>> {
    FUNCTIONS.iter().find(|function| function.name == name).map(|function| function.arity.clone())
}

/// Whether `name` is one of the special functions, each of which has one argument.
pub fn is_special(name: &str) -> bool {
    arity(name).is_none() && names().any(|known| known == name)
}

/// All that a model can call.
pub fn names() -> impl Iterator<Item = &'static str> {
    let all = FUNCTIONS.iter().chain(SPECIAL).map(|function| function.name);
    all.filter(|name| !name.ends_with("_of_positive"))
}

/// The function whose value is the mode of a switch of this kind.
pub fn stepped(kind: SwitchKind) -> Option<&'static Primitive> {
    FUNCTIONS.iter().find_map(|function| match &function.definition {
        Definition::Primitive(it) if it.smoothness == Smoothness::Stepped(kind) => Some(it),
        _ => None,
    })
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
        "gammaln" | "lgamma" | "loggamma" => "`ln_gamma(x)`",
        "tgamma" => "`gamma(x)`",
        "exprel" => "`1/bernoulli(x)`",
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
