use ode_runtime::ode_system;

ode_system! {
    struct Heater;
    state T = 15;
    discrete on = 1;
    dT/dt = 6*on - T;
    don/dt = 0;
    when T > 21 { on = 0; }
}

fn main() {}
