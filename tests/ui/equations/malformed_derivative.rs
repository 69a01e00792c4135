use ode_runtime::ode_system;

ode_system! {
    struct Malformed;
    d/dt x = 1;
    d(m*v)/dt = 1;
    d^2y/dt^3 = 1;
    d2z/dt = 1;
}

fn main() {}
