//! Models with parts, reactions and special functions.

use crate::named::{Ball, Robertson, Rod};
use renamed::prelude::*;

ode_system! {
    /// An enzyme in a row of cells, to compare with [`Robertson`].
    pub struct Enzyme;
    param n: usize = crate::CELLS, k[n] = 2;
    state E = 1, S[n] = 1, ES[n] = 0, P = 0;

    E + S[i] <-> ES[i]: k[i], 1 for i in 0..n;
    ES[i] -> E + 0.5 P: rate erf(ES[i]) + bernoulli(E)*sinc(t) for i in 0..n;
    dP/dt = production(P) - erfc(P)*gamma(1 + P) + ln_gamma(2 + P);
}

ode_system! {
    pub(crate) struct Inner;
    part r#type[i]: Robertson { k1: crate::GRAVITY*i } for i in 0..2;
}

ode_system! {
    /// Parts within parts, one of which is private.
    #[derive(PartialOrd)]
    pub struct Whole;
    part inner: Inner;
    part Cell: Enzyme { k[j]: 1 + j };
    part rod: Rod;
    state inner.r#type[i].a = 0.5 for i in 0..2;
    when Cell.P > 1 { Cell.E = inner.r#type[1].a; }
}

/// The names in a model that is an expression and has a part.
#[must_use]
pub fn names(mass: f64, push: &Table) -> usize {
    ode_system! {
        /// A model inside a function.
        pub struct Local;
        dx/dt = -x;
    }
    let both = ode_system! { part ball: Ball { m: mass, push }; part local: Local; };
    both.state_names().len()
}
