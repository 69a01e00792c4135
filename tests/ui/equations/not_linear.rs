use ode_runtime::ode_system;

ode_system! {
    struct Squared;
    (dx/dt)^2 = x;
    sin(dy/dt) = y;
}

ode_system! {
    struct Cancelled;
    dx/dt = dx/dt + x;
}

fn main() {}
