//! The formulas that are too long for a row of the table.

use crate::graph::{Graph, Id, IndexOp, Op};

pub fn scaled(g: &mut Graph, factor: f64, x: Id) -> Id {
    let factor = g.number(factor);
    g.mul(factor, x)
}

pub fn over(g: &mut Graph, numerator: f64, x: Id) -> Id {
    let numerator = g.number(numerator);
    g.div(numerator, x)
}

pub fn over_root(g: &mut Graph, numerator: f64, x: Id) -> Id {
    let root = g.call("sqrt", &[x]);
    over(g, numerator, root)
}

pub fn one_plus_square(g: &mut Graph, x: Id) -> Id {
    let square = g.mul(x, x);
    g.add(Id::ONE, square)
}

/// As `(1 - x)(1 + x)`, which keeps its digits near ±1.
pub fn one_minus_square(g: &mut Graph, x: Id) -> Id {
    let below = g.sub(Id::ONE, x);
    let above = g.add(Id::ONE, x);
    g.mul(below, above)
}

pub fn slope_of_abs(g: &mut Graph, x: Id) -> Id {
    let negative = g.less(x, Id::ZERO);
    let minus_one = g.number(-1.0);
    g.select(negative, minus_one, Id::ONE)
}

/// The natural logarithm, or with a second argument the logarithm to that base.
pub fn log(g: &mut Graph, arguments: &[Id]) -> Id {
    let natural = g.call("ln", &arguments[..1]);
    let Some(&base) = arguments.get(1) else { return natural };
    let of_base = g.call("ln", &[base]);
    g.div(natural, of_base)
}

/// The sign, which is 1 at zero.
pub fn signum(g: &mut Graph, x: Id) -> Id {
    let not_negative = g.compare(Op::AtMost, Id::ZERO, x);
    let minus_one = g.number(-1.0);
    g.select(not_negative, Id::ONE, minus_one)
}

/// The greatest or least. A tie or a NaN gives the argument that varies, so that `max(c, 0)` hides
/// no failure.
pub fn extreme(g: &mut Graph, op: IndexOp, arguments: &[Id]) -> Id {
    arguments[1..].iter().fold(arguments[0], |best, &next| {
        if let Some((best, next)) = g.as_indices(best, next) {
            return g.whole(best.combine(op, &next));
        }
        let (kept, rival) = if g.facts(best).is_constant() { (next, best) } else { (best, next) };
        let beaten = match op {
            IndexOp::Max => g.compare(Op::Corner, kept, rival),
            _ => g.compare(Op::Corner, rival, kept),
        };
        g.select(beaten, rival, kept)
    })
}

/// `x % m`, which has the sign of `x`.
pub fn remainder(g: &mut Graph, x: Id, m: Id) -> Id {
    let quotient = g.div(x, m);
    let periods = g.call("trunc", &[quotient]);
    let whole = g.mul(m, periods);
    g.sub(x, whole)
}

/// How many whole lengths `|m|` lie below `x`.
fn periods_below(g: &mut Graph, x: Id, m: Id) -> Id {
    let period = g.call("abs", &[m]);
    let quotient = g.div(x, period);
    g.call("floor", &[quotient])
}

pub fn rem_euclid(g: &mut Graph, x: Id, m: Id) -> Id {
    if let Some((x, m)) = g.as_indices(x, m) {
        return g.whole(x.combine(IndexOp::Remainder, &m));
    }
    let periods = periods_below(g, x, m);
    let period = g.call("abs", &[m]);
    let whole = g.mul(period, periods);
    g.sub(x, whole)
}

pub fn div_euclid(g: &mut Graph, x: Id, m: Id) -> Id {
    if let Some((x, m)) = g.as_indices(x, m) {
        return g.whole(x.combine(IndexOp::Quotient, &m));
    }
    let periods = periods_below(g, x, m);
    let sign = signum(g, m);
    g.mul(sign, periods)
}
