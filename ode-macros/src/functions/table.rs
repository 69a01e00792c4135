//! One row for each function of the language.

use super::formulas::{self as f, one_minus_square, one_plus_square, over, over_root};
use super::special as s;
use super::{Definition, Function, Primitive, Smoothness::*, Units::*, Values::*};
use crate::graph::{Id, IndexOp, Op, SwitchKind};
use std::f64::consts::{LN_2, LN_10, PI};

macro_rules! functions {
    (
        $table:ident, values from $values_from:ident;
        primitives { $($name:ident: $units:expr, $smoothness:expr, $values:expr, $slope:expr;)* }
        composites { $($composite:ident($arity:expr): $composite_units:expr, $build:expr;)* }
    ) => {
        pub static $table: &[Function] = &[
            $(Function {
                name: stringify!($name),
                arity: 1..=1,
                units: $units,
                definition: Definition::Primitive(Primitive {
                    name: stringify!($name),
                    value: $values_from!($name),
                    slope: $slope,
                    smoothness: $smoothness,
                    values: $values,
                }),
            },)*
            $(Function {
                name: stringify!($composite),
                arity: $arity,
                units: $composite_units,
                definition: Definition::Composite($build),
            },)*
        ];
    };
}

macro_rules! of_f64 {
    ($name:ident) => {
        Some(f64::$name)
    };
}

macro_rules! nowhere {
    ($name:ident) => {
        None
    };
}

functions! {
    FUNCTIONS, values from of_f64;
    // name: units, smoothness, values, the slope from the argument `x` and the value `y`
    primitives {
        sqrt: Raised(0.5), Steep, NotNegative, |g, _, y| over(g, 0.5, y);
        cbrt: Raised(1.0 / 3.0), Steep, SignOfArgument, |g, _, y| { let d = g.mul(y, y); over(g, 1.0 / 3.0, d) };
        exp: Pure, Saturating, Positive, |_, _, y| y;
        exp2: Pure, Saturating, Positive, |g, _, y| f::scaled(g, LN_2, y);
        exp_m1: Pure, Saturating, SignOfArgument, |g, x, _| g.call("exp", &[x]);
        ln: Pure, Bounded, Any, |g, x, _| over(g, 1.0, x);
        log2: Pure, Bounded, Any, |g, x, _| over(g, 1.0 / LN_2, x);
        log10: Pure, Bounded, Any, |g, x, _| over(g, 1.0 / LN_10, x);
        ln_1p: Pure, Bounded, SignOfArgument, |g, x, _| { let d = g.add(Id::ONE, x); over(g, 1.0, d) };
        sin: Pure, Smooth, Any, |g, x, _| g.call("cos", &[x]);
        cos: Pure, Smooth, Any, |g, x, _| { let sine = g.call("sin", &[x]); g.neg(sine) };
        tan: Pure, Poles("cos"), Any, |g, _, y| one_plus_square(g, y);
        asin: Pure, Steep, SignOfArgument, |g, x, _| { let d = one_minus_square(g, x); over_root(g, 1.0, d) };
        acos: Pure, Steep, Any, |g, x, _| { let d = one_minus_square(g, x); over_root(g, -1.0, d) };
        atan: Pure, Saturating, SignOfArgument, |g, x, _| { let d = one_plus_square(g, x); over(g, 1.0, d) };
        sinh: Pure, Smooth, SignOfArgument, |g, x, _| g.call("cosh", &[x]);
        cosh: Pure, Smooth, Positive, |g, x, _| g.call("sinh", &[x]);
        tanh: Pure, Saturating, SignOfArgument, |g, _, y| one_minus_square(g, y);
        asinh: Pure, Smooth, SignOfArgument, |g, x, _| { let d = one_plus_square(g, x); over_root(g, 1.0, d) };
        acosh: Pure, Steep, Any, |g, x, _| { let d = one_minus_square(g, x); let d = g.neg(d); over_root(g, 1.0, d) };
        atanh: Pure, Bounded, SignOfArgument, |g, x, _| { let d = one_minus_square(g, x); over(g, 1.0, d) };
        abs: First, Corner, NotNegative, |g, x, _| f::slope_of_abs(g, x);
        floor: First, Stepped(SwitchKind::Floor), Any, |_, _, _| Id::ZERO;
        ceil: First, Stepped(SwitchKind::Ceil), Any, |_, _, _| Id::ZERO;
        round: First, Stepped(SwitchKind::Round), Any, |_, _, _| Id::ZERO;
        round_ties_even: First, Stepped(SwitchKind::RoundTiesEven), Any, |_, _, _| Id::ZERO;
        trunc: First, Stepped(SwitchKind::Trunc), Any, |_, _, _| Id::ZERO;
    }
    // name(how many arguments): units, the value from the arguments `x`
    composites {
        log(1..=2): Pure, f::log;
        pow(2..=2): Power, |g, x| g.pow(x[0], x[1]);
        powf(2..=2): Power, |g, x| g.pow(x[0], x[1]);
        powi(2..=2): Power, |g, x| g.pow(x[0], x[1]);
        recip(1..=1): Raised(-1.0), |g, x| g.div(Id::ONE, x[0]);
        hypot(2..=2): Alike, |g, x| g.insert(Op::Hypot, x);
        atan2(2..=2): Ratio, |g, x| g.insert(Op::Atan2, x);
        mul_add(3..=3): MulAdd, |g, x| { let product = g.mul(x[0], x[1]); g.add(product, x[2]) };
        to_degrees(1..=1): Degrees(1.0), |g, x| f::scaled(g, 180.0 / PI, x[0]);
        to_radians(1..=1): Degrees(-1.0), |g, x| f::scaled(g, PI / 180.0, x[0]);
        midpoint(2..=2): Alike, |g, x| { let sum = g.add(x[0], x[1]); f::scaled(g, 0.5, sum) };
        min(2..=usize::MAX): Alike, |g, x| f::extreme(g, IndexOp::Min, x);
        max(2..=usize::MAX): Alike, |g, x| f::extreme(g, IndexOp::Max, x);
        clamp(3..=3): Alike, |g, x| { let raised = g.call("max", &x[..2]); g.call("min", &[raised, x[2]]) };
        signum(1..=1): Sign, |g, x| f::signum(g, x[0]);
        copysign(2..=2): First, |g, x| { let size = g.call("abs", &x[..1]); let sign = f::signum(g, x[1]); g.mul(size, sign) };
        fract(1..=1): First, |g, x| f::remainder(g, x[0], Id::ONE);
        rem_euclid(2..=2): Alike, |g, x| f::rem_euclid(g, x[0], x[1]);
        div_euclid(2..=2): Ratio, |g, x| f::div_euclid(g, x[0], x[1]);
    }
}

functions! {
    SPECIAL, values from nowhere;
    primitives {
        erf: Pure, Saturating, SignOfArgument, |g, x, _| s::slope_of_erf(g, x, 1.0);
        erfc: Pure, Saturating, Positive, |g, x, _| s::slope_of_erf(g, x, -1.0);
        gamma_of_positive: Pure, Smooth, Positive, |g, x, y| { let d = s::digamma(g, x); g.mul(y, d) };
        ln_gamma_of_positive: Pure, Smooth, Any, |g, x, _| s::digamma(g, x);
    }
    composites {
        gamma(1..=1): Pure, |g, x| s::gamma(g, x[0]);
        ln_gamma(1..=1): Pure, |g, x| s::ln_gamma(g, x[0]);
        sinc(1..=1): Pure, |g, x| s::sinc(g, x[0]);
        bernoulli(1..=1): Pure, |g, x| s::bernoulli(g, x[0]);
    }
}
