//! The special functions, as formulas that can be differentiated any number of times.
//!
//! Where one formula does not serve for all arguments, two meet at a *seam*. They agree there to rounding, and so do
//! their slopes, so the solver has nothing to locate. Only a Taylor series ends its step on it.

use super::formulas::{over, scaled};
use crate::graph::{Graph, Id, Op};
use std::f64::consts::{FRAC_2_SQRT_PI, PI};

/// The Bernoulli numbers B₂, B₄, …
const BERNOULLI: [f64; 8] = [
    1.0 / 6.0,
    -1.0 / 30.0,
    1.0 / 42.0,
    -1.0 / 30.0,
    5.0 / 66.0,
    -691.0 / 2730.0,
    7.0 / 6.0,
    -3617.0 / 510.0,
];

/// Within this distance of zero, a quotient that is 0/0 there gives way to its power series.
const NEAR_ZERO: f64 = 0.5;
/// The asymptotic series of the digamma function is exact to rounding this far above any positive argument.
const SHIFT: u8 = 10;

/// `below` where `x` is less than `limit`, and otherwise `above`.
fn seam(g: &mut Graph, x: Id, limit: f64, [below, above]: [Id; 2]) -> Id {
    let limit = g.number(limit);
    let is_below = g.compare(Op::Corner, x, limit);
    g.select(is_below, below, above)
}

/// `c₁ x + c₂ x² + …`
fn series(g: &mut Graph, x: Id, coefficients: impl DoubleEndedIterator<Item = f64>) -> Id {
    coefficients.rev().fold(Id::ZERO, |higher, coefficient| {
        let coefficient = g.number(coefficient);
        let sum = g.add(coefficient, higher);
        g.mul(sum, x)
    })
}

fn factorial(n: usize) -> f64 {
    (1..=n).map(|k| k as f64).product()
}

/// `sin(x)/x`.
pub fn sinc(g: &mut Graph, x: Id) -> Id {
    let square = g.mul(x, x);
    let opposite = g.neg(square);
    let change = series(g, opposite, (1..=7).map(|k| 1.0 / factorial(2 * k + 1)));
    let near = g.add(Id::ONE, change);
    let sine = g.call("sin", &[x]);
    let far = g.div(sine, x);
    seam(g, square, NEAR_ZERO * NEAR_ZERO, [near, far])
}

/// `x/(exp(x) - 1)`.
pub fn bernoulli(g: &mut Graph, x: Id) -> Id {
    let (square, half) = (g.mul(x, x), scaled(g, 0.5, x));
    let coefficients = BERNOULLI.iter().enumerate().map(|(k, b)| b / factorial(2 * k + 2));
    let (line, bend) = (g.sub(Id::ONE, half), series(g, square, coefficients));
    let near = g.add(line, bend);

    // With the exponential of -|x|, neither the value nor its slope can overflow.
    let opposite = g.neg(x);
    let exponent = seam(g, x, 0.0, [x, opposite]);
    let decay = g.call("exp", &[exponent]);
    let decayed = g.mul(x, decay);
    let (above, below) = (seam(g, x, 0.0, [opposite, decayed]), g.sub(Id::ONE, decay));
    let far = g.div(above, below);
    seam(g, square, NEAR_ZERO * NEAR_ZERO, [near, far])
}

pub fn slope_of_erf(g: &mut Graph, x: Id, sign: f64) -> Id {
    let square = g.mul(x, x);
    let exponent = g.neg(square);
    let bell = g.call("exp", &[exponent]);
    scaled(g, sign * FRAC_2_SQRT_PI, bell)
}

/// The slope of `ln Γ(x)` for a positive `x`, from `ψ(x) = ψ(x + 1) - 1/x` and the asymptotic series.
pub fn digamma(g: &mut Graph, x: Id) -> Id {
    let shifted = |g: &mut Graph, by: u8| {
        let by = g.number(by.into());
        g.add(x, by)
    };
    let far = shifted(g, SHIFT);
    let (logarithm, inverse) = (g.call("ln", &[far]), over(g, 1.0, far));
    let (half, square) = (scaled(g, 0.5, inverse), g.mul(inverse, inverse));
    let tail = series(g, square, BERNOULLI.iter().enumerate().map(|(k, b)| b / (2 * k + 2) as f64));
    let mut deficit = g.add(tail, half);
    for by in (0..SHIFT).rev() {
        let divisor = shifted(g, by);
        let term = over(g, 1.0, divisor);
        deficit = g.add(deficit, term);
    }
    g.sub(logarithm, deficit)
}

/// The parts of Euler's reflection `Γ(x) Γ(1 - x) = π/sin(πx)`: `function` of whichever of `x` and `1 - x` is the
/// greater, and the right-hand side. Its denominator shows the solver where the poles are.
fn reflection(g: &mut Graph, function: &str, x: Id) -> [Id; 2] {
    let mirrored = g.sub(Id::ONE, x);
    let greater = seam(g, x, 0.5, [mirrored, x]);
    // Where the reflection is not used it is held constant, or else its poles would limit a Taylor series.
    let half = g.number(0.5);
    let lesser = seam(g, x, 0.5, [x, half]);
    let angle = scaled(g, PI, lesser);
    let sine = g.call("sin", &[angle]);
    [g.call(function, &[greater]), over(g, PI, sine)]
}

pub fn gamma(g: &mut Graph, x: Id) -> Id {
    let [direct, product] = reflection(g, "gamma_of_positive", x);
    let reflected = g.div(product, direct);
    seam(g, x, 0.5, [reflected, direct])
}

/// `ln |Γ(x)|`.
pub fn ln_gamma(g: &mut Graph, x: Id) -> Id {
    let [direct, product] = reflection(g, "ln_gamma_of_positive", x);
    let size = g.call("abs", &[product]);
    let sum = g.call("ln", &[size]);
    let reflected = g.sub(sum, direct);
    seam(g, x, 0.5, [reflected, direct])
}
