use ode_runtime::ode_system;

ode_system! {
    struct Paper;
    param k = 1;

    dx/dt = -k(t)*x + x(1 - x);
    dy/dt = x·y;
    dz/dt = |z|;
    w_dot = 1;
    x(0) = 1;
    k = 2;
    rate = 3*x;
}

fn main() {}
