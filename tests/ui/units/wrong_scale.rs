use ode_runtime::ode_system;

ode_system! {
    struct Dose;
    independent t: s;
    param k: 1/min, K: M, n, rate: mM/s, tilt: deg;
    state a: mM, b: mM, c: mM, d: mM, x: m, dx_dt: km/h;

    da/dt = -k*a;
    db/dt = -60*k*b;
    dc/dt = rate/(1 + c/K);
    dd/dt = rate*d^n/(K^n + d^n)*sin(tilt);
    d2x/dt2 = 0;
}

fn main() {}
