use ode_runtime::ode_system;

ode_system! {
    struct Missing;
    param k, a;

    dx/dt = 2x + 3 a + 2(x + 1) + (k)(a) + k (a + x) + k[a + x];
    dy/dt = sin y;
}

fn main() {}
