use ode_runtime::ode_system;

ode_system! {
    struct Conditions;
    if t > 1 { dw/dt = 0 };
    dx/dt = if t > 1 { x };
    dy/dt = if x { 1 } else { 0 };
    dz/dt = (0 < x > 1);
    dv/dt == 1;
}

fn main() {}
