use ode_runtime::ode_system;

ode_system! {
    struct Mixed;
    dx/dt = y;
    dy/dz = -x;
}

ode_system! {
    struct Partial;
    du/dt = d2u/dx2;
}

fn main() {}
