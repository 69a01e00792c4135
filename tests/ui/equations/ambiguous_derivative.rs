use ode_runtime::ode_system;

ode_system! {
    struct Quotient;
    param dx = 1, dt = 2;

    dx/dt = -x;
}

ode_system! {
    struct Spelling;
    d2x/dt2 = dx/dt^2 + 1/dx/dt;
}

ode_system! {
    struct Clash;
    param dx_dt = 0;

    d2x/dt2 = -x;
}

fn main() {}
