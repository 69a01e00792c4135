use ode_runtime::ode_system;

ode_system! {
    struct Unknown;
    param gamma = 1, n: usize = 3;
    state u[n];

    dx/dt = -gama*x + GRAVITY + e^x + sin;
    du[k]/dt = 0;
}

fn main() {}
