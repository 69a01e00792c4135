use ode_runtime::ode_system;

ode_system! {
    struct Unknown;
    dx/dt = sqr(x) + bessel(x) + sign(x);
}

ode_system! {
    struct Arguments;
    fn hill(x, n) = x^n/(1 + x^n);

    dx/dt = sin(x, 2) + hill(x) + max(x) + log(x, 2, 3) + x.atan2();
}

ode_system! {
    struct NotAFunction;
    param k, a, q: Table;
    fn f(x) = x;
    let r = a;

    dx/dt = k (a + r) + k(t) + q + f;
}

fn main() {
    let _ = ode_system! {
        dx/dt = f(x) + f;
    };
}
