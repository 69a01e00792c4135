//! The functions of the language, with the arguments that each can take.

use Domain::{AboveOne, Any, Integer, Lower, OffJumps, Positive, Unit, Upper};

/// What an argument must keep to, whatever the states are.
#[derive(Clone, Copy)]
pub enum Domain {
    Any,
    Positive,
    AboveOne,
    /// Between -1 and 1. It also keeps a function that grows fast from magnifying rounding.
    Unit,
    /// Never identically a round number, so that a random point lies on no jump.
    OffJumps,
    /// A small literal.
    Integer,
    /// The limits of `clamp`, of which the lower is negative and the upper positive.
    Lower,
    Upper,
}

pub struct Function {
    pub name: &'static str,
    /// The function of hyper-dual numbers that stands for it.
    pub reference: &'static str,
    pub domains: &'static [Domain],
}

macro_rules! functions {
    ($($name:ident($($domain:ident),*) $(as $reference:ident)?;)*) => {
        pub const FUNCTIONS: &[Function] = &[$(Function {
            name: stringify!($name),
            reference: [$(stringify!($reference),)? stringify!($name)][0],
            domains: &[$($domain),*],
        }),*];
    };
}

functions! {
    sqrt(Positive);
    cbrt(OffJumps);
    pow(Positive, Unit);
    powf(Positive, Unit) as pow;
    powi(OffJumps, Integer);
    recip(Positive);
    hypot(Any, OffJumps);
    mul_add(Any, Any, Any);
    midpoint(Any, Any);
    exp(Unit);
    exp2(Unit);
    exp_m1(Unit);
    ln(Positive);
    log2(Positive);
    log10(Positive);
    ln_1p(Positive);
    log(Positive) as ln;
    log(Positive, AboveOne);
    sin(Any);
    cos(Any);
    tan(Unit);
    asin(Unit);
    acos(Unit);
    atan(Any);
    atan2(OffJumps, Any);
    to_degrees(Unit);
    to_radians(Any);
    sinh(Unit);
    cosh(Unit);
    tanh(Any);
    asinh(Any);
    acosh(AboveOne);
    atanh(Unit);
    abs(Any);
    min(Any, Any);
    max(Any, Any);
    min(Any, Any, Any) as min_of_three;
    clamp(Any, Lower, Upper);
    signum(OffJumps);
    copysign(Any, OffJumps);
    floor(OffJumps);
    ceil(OffJumps);
    round(OffJumps);
    round_ties_even(OffJumps);
    trunc(OffJumps);
    fract(OffJumps);
    rem_euclid(OffJumps, Positive);
    div_euclid(OffJumps, Positive);
}
