//! The warning is made an error, since only a build that fails has its output compared.
#![deny(deprecated)]

use ode_runtime::ode_system;

ode_system! {
    struct Decay;
    param k = 1, forgotten = 2, _deliberate = 3;

    dx/dt = -k*x;
}

fn main() {}
