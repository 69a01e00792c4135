use ode_runtime::ode_system;

ode_system! {
    struct Fortran;
    parameter k = 1;

    dx/dt = 1.0d-3*x + 2.0_dp + dexp(x);
    dy/dt = (y .gt. 0);
}

fn main() {}
