use ode_runtime::ode_system;

ode_system! {
    struct Conditions;
    state u[2];

    dx/dt = -1;
    du[i]/dt = -1 for i in 0..2;
    when x { stop; }
    when x < 0 { stop; } else { x = 1 };
    when x = 0 { stop; };
    when u[i] < 0 { stop; } for i in 0..2;
}

fn main() {}
