//! Every phase reports in the same build, and the messages come in the order of the source.

use ode_runtime::ode_system;

ode_system! {
    struct Reactor;
    independent t: s;
    param rate: 1/min, feed: mol/s, rate = 2;
    state a: mol, b: mol, c, u[2];

    let first = second;
    let second = first;
    da/dt = fead - rate*a;
    db/dt = 2b + expp(t);
    (dz/dt)^2 = z;
    du[i]/dt = 0*u[i + 1] for i in 0..2;
}

fn main() {}
