use ode_runtime::ode_system;

ode_system! {
    struct Sizes;
    param a[3] = [1, 2], b[2][2] = [1, 2], c[-1] = 0, cube[2][2][2][2] = 0;
    param k = i for i in 0..3;
    state u[4] = i for i in 1..4;

    du[i]/dt = 0 for i in 0..4;
}

ode_system! {
    struct Velocity;
    state x[2], dx_dt[3];

    d2x[i]/dt2 = 0 for i in 0..2;
}

ode_system! {
    struct Unbounded;
    param n: usize = 3;
    let r[i][j] = x for i in 0..n for j in 0..i*i;

    dx/dt = r[2][0];
}

fn main() {}
