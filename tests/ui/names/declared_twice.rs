use ode_runtime::ode_system;

ode_system! {
    struct Twice;
    param k = 1, k = 2;
    state x;
    let x = 3;
    let r = k;
    let r = 2*k;
    fn f(a, a) = a;
    pub let rhs = r;

    dx/dt = f(x, r);
}

ode_system! {
    struct Independent;
    independent t;
    independent z = 0;
    param t;

    dx/dt = 1;
}

ode_system! {
    struct Bounded;
    independent t = 0;
    struct Again;

    dx/dt = 1;
}

fn main() {}
