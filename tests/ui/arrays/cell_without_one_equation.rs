use ode_runtime::ode_system;

ode_system! {
    struct Missing;
    state u[4];

    du[i]/dt = 0 for i in 1..4;
}

ode_system! {
    struct Twice;
    state u[4];

    du[i]/dt = 0 for i in 0..4;
    du[3]/dt = 1;
}

ode_system! {
    struct Lets;
    let r[i] = x for i in 1..3;
    let s[i] = x for i in 0..2;
    let s[1] = 0;
    pub let shown[i] = x for i in 1..3;

    dx/dt = r[0] + s[0];
}

ode_system! {
    struct Orders;
    state u[2];

    du[0]/dt = 0;
    d2u[1]/dt2 = 0;
}

fn main() {}
