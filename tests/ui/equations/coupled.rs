use ode_runtime::ode_system;

ode_system! {
    struct Product;
    (dx/dt)*(dy/dt) = 1;
    dx/dt + dy/dt = 3;
}

ode_system! {
    struct Unsized;
    du[i]/dt + dv[i]/dt = 1 for i in 0..3;
    du[i]/dt - dv[i]/dt = u[i] for i in 0..3;
}

ode_system! {
    struct AlgebraicCell;
    state u[3];
    (2 + u[i])*du[i]/dt + du[i - 1]/dt = 1 for i in 1..3;
    0 = u[0] - t;
}

ode_system! {
    struct Hidden;
    state u[2];
    pub let rate = du[0]/dt;
    2*du[i]/dt + du[1 - i]/dt = 1 for i in 0..2;
}

ode_system! {
    struct AtStart;
    state x = 1, y = dx/dt;
    dx/dt + dy/dt = 1;
    dx/dt - dy/dt = x;
}

ode_system! {
    struct Changed;
    dx/dt + dy/dt = 1;
    dx/dt - dy/dt = x;
    when x > 1 { x = 0; y = dy/dt; }
}

fn main() {}
