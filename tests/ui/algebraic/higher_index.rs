use ode_runtime::ode_system;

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
