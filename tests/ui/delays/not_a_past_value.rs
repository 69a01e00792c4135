use ode_runtime::ode_system;

ode_system! {
    struct Products;
    param k[2] = 1;
    let w = 2*pi;
    dx/dt = x(1 - x) + sin(w(t - 1)) + k[0](t - 1);
}

ode_system! {
    struct Ahead;
    dx/dt = x(t + 1);
}

ode_system! {
    struct Neutral;
    dx/dt = 1 + dx/dt(t - 1);
}

ode_system! {
    struct Coupled;
    let rate = dx/dt;
    dx/dt + dy/dt = rate(t - 1);
    dx/dt - dy/dt = x;
}

ode_system! {
    struct Output;
    pub let earlier = x(t - 1);
    dx/dt = -earlier;
}

fn main() {}
