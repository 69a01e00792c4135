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
    let bend = d2y/dt2;
    dx/dt = bend;
    dy/dt = 1;
}

fn main() {}
