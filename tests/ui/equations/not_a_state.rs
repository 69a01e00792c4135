use ode_runtime::ode_system;

ode_system! {
    struct NotAState;
    param k = 1;
    let r = k*x;

    dx/dt = dr/dt + dt/dt;
    dk/dt = 0;
}

fn main() {}
