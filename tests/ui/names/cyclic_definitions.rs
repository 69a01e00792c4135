use ode_runtime::ode_system;

ode_system! {
    struct Lets;
    let a = b + x;
    let b = c;
    let c = 2*a;
    let own = own + 1;
    fn factorial(n) = n*factorial(n - 1);

    dx/dt = a + own + factorial(3);
}

ode_system! {
    struct Defaults;
    param a = b, b = a;
    state x = y, y = x;

    dx/dt = a;
    dy/dt = b;
}

ode_system! {
    struct RunningTotal;
    let total[i] = total[i - 1] + x for i in 1..4;
    let total[0] = 0;

    dx/dt = total[3];
}

fn main() {}
