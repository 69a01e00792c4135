use ode_runtime::ode_system;

ode_system! {
    struct Two;
    dx/dt = 1;
    dx/dt = 2;
}

ode_system! {
    struct Without;
    state x, y;

    dx/dt = y;
}

ode_system! {
    struct NotGiven;
    dx/dt = d2y/dt2;
    dy/dt = 1;
}

fn main() {}
