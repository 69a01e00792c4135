//! The ensembles under test. All use one method, which keeps the build short.

use ode_runtime::prelude::*;
use std::ops::Range;

ode_system! {
    pub struct Decay;
    param k;
    dc/dt = -k*c;
}

ode_system! {
    pub struct Doses;
    param k;
    pub let rate = k*c;
    pub let undefined = sqrt(-c);
    pub let infinite = exp(2000*c);
    dc/dt = -rate;
    when c < 0.5 { c = 1; }
}

ode_system! {
    /// Its whole number keeps it out of lanes.
    pub struct Single;
    param n: usize;
    dc/dt = -n*c;
}

ode_system! {
    pub struct Cells;
    param n: usize, k;
    state u[n];
    du[i]/dt = -k*u[i] for i in 0..n;
}

pub type Tested<'a, M> = Ensemble<'a, M, Tsit5>;

pub fn rate(index: usize) -> f64 {
    0.5 + 0.001 * index as f64
}

/// Members that share lanes. `visit` is called with the index of each one that is made.
pub fn decays<'a>(members: Range<usize>, visit: impl Fn(usize) + Sync + 'a) -> Tested<'a, Decay> {
    let member = move |index| {
        visit(index);
        (Decay { k: rate(index) }, [1.0])
    };
    Ensemble::new(members, 0.0..1.0, member).method(Tsit5)
}

/// Members that are solved one by one, and so travel in small pieces.
pub fn singles<'a>(members: Range<usize>, visit: impl Fn(usize) + Sync + 'a) -> Tested<'a, Single> {
    let member = move |index| {
        visit(index);
        (Single { n: index % 3 }, [1.0])
    };
    let ensemble = Ensemble::new(members, 0.0..3.0, member).method(Tsit5);
    assert!(!ensemble.uses_lanes());
    ensemble
}

/// Members with events and outputs.
pub fn doses(members: Range<usize>) -> Tested<'static, Doses> {
    Ensemble::new(members, 0.0..3.0, |index| (Doses { k: rate(index) }, [1.0])).method(Tsit5)
}

/// Members with an array of the length that `length` gives for their index.
pub fn cells<'a>(
    members: Range<usize>,
    length: impl Fn(usize) -> usize + Sync + 'a,
) -> Tested<'a, Cells> {
    let member = move |index| {
        let n = length(index);
        (Cells { n, k: rate(index) }, (1..=n).map(|i| i as f64).collect::<Vec<_>>())
    };
    Ensemble::new(members, 0.0..1.0, member).method(Tsit5)
}
