//! Models that expand to items.

use renamed::ode_system;

ode_system! {
    /// Robertson's reaction, with its conservation law in place of the last equation.
    #[derive(PartialOrd)]
    pub struct Robertson;
    /// The slow rate.
    param k1 = 0.04;
    param k2 = 3e7, k3 = k2/3000, _spare = 0;
    state a = 1, b = 0, c = 1 - a;

    let recombination = k3*b*c;
    da/dt = -k1*a + recombination;
    db/dt = k1*a - recombination - k2*b**2;
    0 = a + b + c - 1;
}

ode_system! {
    /// A driven ball on a spring, which bounces.
    pub struct Ball;
    independent t: s;
    param m: kg = 1, k: N/m = 10, A: m^2 = 0.01, push: Table;
    state x: m = 1, dx_dt: m/s = 0;

    m*d^2x/dt^2 + k*x = push(t) - m*crate::GRAVITY - crate::drag(dx/dt, A) + crate::forcing(t);
    /// What the bounces use up.
    pub let energy: J = (m*(dx/dt)^2 + k*x^2)/2;
    when x < 0 { let speed = dx/dt; dx_dt = -0.8*speed; x += 1e-9; }
    when dx/dt == 0 { }
    when energy < 1e-3 || t > 100 { stop; }
}

ode_system! {
    /// A reactor with a switched feed, and names that Rust would frown on.
    pub struct Reactor;
    param Vmax, K_m, n, λ, r#type;

    fn hill(c, K) = c^n/(K^n + c^n);
    let feed = if z % 24 < 1 && !(S > 5) { 2 } else if 1 < z < 2 { 1 } else { 0 };
    dS/dz = feed - Vmax*hill(S, K_m) + (z >= 10)*λ/S;
    d3θ/dz3 = r#type*sin(2*pi*z) - θ.abs() + max(S, 0, floor(z))*core::f64::consts::E;
    dw/dz = sqrt(w) + exp(-w)*ln(S) + atan2(w, S) + hypot(w, 1) + clamp(w, 0, 1) + signum(w)
        + tanh(w)^-1 + log(w, 2) + rem_euclid(w, 3) + pow(w, 1.5) + (w == 1) + 123456.789;
}

ode_system! {
    /// Heat in a rod with one end held, and a probe at the other.
    pub struct Rod;
    param n: usize = 50, D[n] = 1, L = 1;
    state u[n] = sin(pi*i/n) for i in 0..n, probe = 0;

    let h = L/(n - 1);
    pub let flux[i] = -D[i]*(u[i+1] - u[i])/h for i in 0..n-1;
    0 = u[0];
    du[i]/dt = (flux[i-1] - flux[i])/h for i in 1..n-1;
    du[n-1]/dt = flux[n-2]/h;
    dprobe/dt = sum(u[j] for j in 0..n if j != 0)/n - probe;
    when probe > 1 { u[i] *= 0.5 for i in 1..n; }
}

ode_system! {
    /// Waves on a torus.
    pub struct Torus;
    param c[2][2] = [[1, 2], [3, 4]], n: usize = crate::CELLS;
    state u[n][3] = 1;

    d2u[i][j]/dt2 = c[0][1]*(u[(i+1) % n][j] - 2*u[i][j] + u[i][(j-1) % 3])
        for i in 0..n for j in 0..=2;
}

ode_system! {
    pub struct Clock;
    dx/dt = 1;
}

ode_system! {
    struct Private;
    param k = 1;
    state x = 1;
    dx/dt = -k*x;
}

/// Uses only a little of a private model, and the rest of it must not count as dead code.
#[must_use]
pub fn private_rate() -> f64 {
    Private::default().rhs(0.0, [1.0]).x
}
