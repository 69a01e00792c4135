use ode_runtime::ode_system;

ode_system! {
    struct Overdetermined;
    state a, b;
    dx/dt = a + b;
    0 = x - 1;
    0 = x - t;
}

ode_system! {
    struct Underdetermined;
    dx/dt + dy/dt = 1;
}

ode_system! {
    struct Redundant;
    state a, b;
    d2x/dt2 = -(a + b)*x;
    d2y/dt2 = -(a + b)*y;
    0 = x^2 + y^2 - 1;
    0 = 2*x^2 + 2*y^2 - 2;
}

fn main() {}
