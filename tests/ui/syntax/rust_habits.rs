use ode_runtime::ode_system;

ode_system! {
    struct Types;
    param n: u32 = 3, a: f32 = 1, v: Vec<f64>, b: = 2;
    pub param c = 1;
    state x: usize, u[2]: Table;
    let mut r = 1;
    let s: usize = 2;

    dx/dt = n as f32;
    du[i]/dt = 0 for i in 0..2;
}

ode_system! {
    struct Functions;
    let f(x) = x^2;
    fn g(x: m) = x;
    fn h(x) { x };
    fn k = 1;
    const G = 9.81;
    var y = 1;
    param in = 2;

    dx/dt = self::TABLE[0];
    dz/dt = p.rate;
    /// A comment on nothing.
}

ode_system! {
    struct Fields { k: f64 }
}

fn main() {}
