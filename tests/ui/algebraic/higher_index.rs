use ode_runtime::ode_system;

ode_system! {
    struct Pendulum;
    state tension;

    d2x/dt2 = -tension*x;
    d2y/dt2 = -tension*y - 9.81;
    0 = x^2 + y^2 - 1;
}

ode_system! {
    struct Shared;
    state a, b;

    dx/dt = a + b;
    0 = a - x;
    0 = a^3 - t;
}

ode_system! {
    struct Cells;
    state u[3], z[3];

    du[i]/dt = z[i] for i in 0..3;
    0 = u[i] - 1 for i in 0..3;
}

ode_system! {
    struct Full;
    state u[2];

    du[i]/dt = 1 for i in 0..2;
    0 = u[0];
}

fn main() {}
