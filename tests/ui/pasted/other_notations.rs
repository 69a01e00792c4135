use ode_runtime::ode_system;

ode_system! {
    struct Notations;
    d[A]/dt = -1;
    der(B) = -1;
    dx/dt = sin^2(x);
    dv/dt = (v =< 1);
    dy/dt = -y + ...
        x;
    dz/dt = (z /= 0);
    dw/dt = not (w > 0);
    x = 1;
}

fn main() {}
