use ode_runtime::ode_system;

ode_system! {
    struct Wrong;
    param n: usize = 3, size = 3, m[n] = 1;
    state u[n], v[size], g[n][n], w[n];

    du[i]/dt = m + g[i] + u[i/1.5] + self::f([1, 2]) for i in 0..n;
    dv[i]/dt = 0 for i in 0..3;
    dg[i, j]/dt = 0 for i in 0..n for j in 0..n;
    dw[2*i]/dt = 0 for i in 0..n;
    dx/dt = i for i in 0..n;
}

ode_system! {
    struct Ranges;
    param n: usize = 3;
    state u[n], v[n], w[n];

    for i in 0..n { du[i]/dt = 0; };
    dv[i]/dt = 0 for i in 0..n if v[i] > 0;
}

fn main() {}
