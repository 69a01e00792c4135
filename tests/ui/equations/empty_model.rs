use ode_runtime::ode_system;

ode_system! {
    struct Empty;
    param k = 1;
}

fn main() {}
