use ode_runtime::ode_system;

ode_system! {
    struct Misread;
    param E = 1, R = 1;

    dx/dt = 1/2x + E/R x;
    dy/dt = y^1/2 + log(10, y) + max(y, 1,000);
    dz/dt = 1.5x10^3 + 5% * z;
}

ode_system! {
    struct SecondOrder;
    dx2/dt2 = -x;
}

fn main() {}
