use ode_runtime::ode_system;

ode_system! {
    struct TooMany;
    state z;

    dx/dt = z;
    0 = z - x;
    0 = x - 1;
}

ode_system! {
    struct TooFew;
    state y, z;

    dx/dt = y + z;
    0 = y - x;
}

fn main() {}
