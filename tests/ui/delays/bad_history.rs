use ode_runtime::ode_system;

ode_system! {
    struct NoState;
    param k = 1;
    history k = 2, z = 3;
    dx/dt = -k*x(t - 1);
}

ode_system! {
    struct Twice;
    history x = 1;
    history x = 2;
    dx/dt = -x(t - 1);
}

ode_system! {
    struct Indices;
    state u[2];
    history u = 1;
    du[i]/dt = -u[i] for i in 0..2;
}

ode_system! {
    struct Argument;
    history x(t) = 1;
    dx/dt = -x(t - 1);
}

ode_system! {
    struct ReadsState;
    history x = y;
    dx/dt = -x(t - 1);
    dy/dt = 1;
}

fn main() {}
