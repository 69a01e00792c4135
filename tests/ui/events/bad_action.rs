use ode_runtime::ode_system;

ode_system! {
    struct Actions;
    param k = 1;
    let energy = v^2;

    dx/dt = v;
    dv/dt = -k*x;
    when x < 0 { k = 2; energy = 0; return; }
    when x > 1 { if v > 0 { v = 0 } }
    when x > 2 { v = 0; x = energy; }
}

fn main() {}
