//! The warning is made an error, since only a build that fails has its output compared.
#![deny(unused_variables)]

use ode_runtime::ode_system;

pub const G: f64 = 9.81;

ode_system! {
    struct Decay;
    param k = 1, forgotten = 2, _deliberate = 3;
    param G = 4, None = 5;

    dx/dt = -k*x;
}

fn main() {
    let _ = ode_system! { param spare = 1; dx/dt = -x; };
}
