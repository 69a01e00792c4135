use ode_runtime::ode_system;

ode_system! {
    struct Varying;
    param a = t, b = x, q: Table = 0, n: usize = -1;
    state x = sin(t), y = z, z;

    dx/dt = a + b + q(t) + n;
    dy/dt = 0;
    dz/dt = 0;
}

fn main() {}
