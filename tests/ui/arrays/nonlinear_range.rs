use ode_runtime::ode_system;

ode_system! {
    struct Stairs;
    param n: usize;
    state w[n];
    dw[i]/dt = sum((t > j) for j in 0..i*i) for i in 0..n;
}

fn main() {}
