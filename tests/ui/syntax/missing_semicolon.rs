use ode_runtime::ode_system;

ode_system! {
    struct Missing;
    param a = 1 b = 2;
    param k = 1
    state x = 1, y = 0, z = 0;

    dx/dt = -k*x
    dy/dt = a*x,
    dz/dt = b*y;
    du/dt = -u
    -dv/dt = u;
}

fn main() {}
