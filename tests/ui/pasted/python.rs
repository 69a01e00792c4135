use ode_runtime::ode_system;

ode_system! {
    struct Python;
    param n: usize = 3;
    state u[n];

    dx/dt = np.exp(x) + np.maximum(x, 0) + math.pi;
    dy/dt = y if y > 0 else 0;
    dz/dt = (z > 0 and t < 1) + math.e;
    dw/dt = (not w > 0);
    du[i]/dt = 0 for i in range(n);
    dv/dt = v > 0 ? 1 : 0; # a comment
}

fn main() {}
