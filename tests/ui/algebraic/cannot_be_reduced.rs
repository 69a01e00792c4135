use ode_runtime::ode_system;

ode_system! {
    struct ReadsArray;
    state u[2], x, z;
    du[i]/dt = -u[i] for i in 0..2;
    dx/dt = z;
    0 = x - u[0];
}

ode_system! {
    struct BesideMassMatrix;
    state u[2], x, z;
    2*du[i]/dt + du[1 - i]/dt = x for i in 0..2;
    dx/dt = z;
    0 = x - t;
}

ode_system! {
    struct Entangled;
    state a, b;
    dx/dt + dy/dt = a;
    dx/dt - dy/dt = b;
    0 = a*b - x;
    0 = (a*b)^2 - y;
}

ode_system! {
    struct Opaque;
    state force;
    d2x/dt2 = force;
    0 = x - f64::sin(t);
}

fn main() {}
