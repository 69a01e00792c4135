use ode_runtime::ode_system;

ode_system! {
    struct Negative;
    dx/dt = 1;
    when x > 1 after -2 { stop; }
}

ode_system! {
    struct Units;
    independent t: s;
    param lag: min = 1, k: 1/s = 1, start: kg = 1;
    state x: m;
    history x = start;
    dx/dt = -k*x(t - lag);
    when x < 0 after lag { stop; }
}

fn main() {}
