use ode_runtime::ode_system;

ode_system! {
    struct Numbers;
    dx/dt = 1e999*x + 1e-999 + "two";
    dy/dt = (1 + );
    dz/dt = (1, 2);
    dw/dt = w @ x;
}

fn main() {}
