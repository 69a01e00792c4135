use ode_runtime::ode_system;

ode_system! {
    struct Stencil;
    state u[4];

    du[i]/dt = u[i + 1] - u[i - 1] for i in 0..4;
}

ode_system! {
    struct Grid;
    state u[2][3];

    du[i][j]/dt = 0 for i in 0..3 for j in 0..3;
}

fn main() {}
