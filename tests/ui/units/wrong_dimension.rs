use ode_runtime::ode_system;

ode_system! {
    struct Spring;
    independent t: s;
    param m: kg, k: N/m, c: N*s/m, g: m/s^2, L: m, w: rad/s = k/m;
    state x: m = m*g, dx_dt: m;

    m*d2x/dt2 + c*x + k*x = m*g;
    pub let energy: J = m*dx/dt*L + 0.5*k*x;
    pub let decay = exp(-t) + 2^x;
    when x > t { x = g; }
}

ode_system! {
    struct Inferred;
    independent t: s;
    param k, Vmax: mol/s, K: mol, tau: s;
    state a: mol, b: mol, c;

    fn saturation(s, half) = s/(half + s);
    da/dt = -k*a + Vmax*saturation(a, tau);
    db/dt = k*a*b + Vmax*saturation(b, K);
    dc/dt = -c;
}

fn main() {}
