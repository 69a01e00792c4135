//! Small systems on which courses demonstrate the methods.

use ode_runtime::ode_system;

ode_system! {
    /// A stiff linear pair: `c1` is `2 exp(-t) - exp(-1000 t)`, `c2` is `exp(-1000 t) - exp(-t)`.
    pub struct StiffPair;
    state c1 = 1, c2 = 0;

    dc1/dt =  998*c1 + 1998*c2;
    dc2/dt = -999*c1 - 1999*c2;
}

ode_system! {
    /// Chapra and Canale's quadrature: `y` is `-x^4/2 + 4 x^3 - 10 x^2 + 8.5 x + 1`.
    pub struct Quartic;
    state y = 1;

    dy/dx = -2*x^3 + 12*x^2 - 20*x + 8.5;
}

ode_system! {
    /// Decay driven by a ramp: `x` is `(5 exp(-2 t) + 2 t - 1)/4`.
    pub struct Ramp;
    state x = 1;

    dx/dt = -2*x + t;
}

ode_system! {
    /// Approach to a steady state: `x` is `12.5 (1 - exp(-0.2 t))`.
    pub struct Relaxation;
    state x = 0;

    dx/dt = -0.2*x + 2.5;
}

ode_system! {
    /// A damped rotation: `x1` is `-(2/√3) exp(-1.5 t) sin(√3 t/2)`.
    pub struct Spiral;
    state x1 = 0, x2 = 1;

    dx1/dt = -x1 - x2;
    dx2/dt =  x1 - 2*x2;
}

ode_system! {
    /// A mass released on a slack spring: `x` is `(m g/k) (1 - cos(√(k/m) t))`.
    pub struct Spring;
    param m = 1, k = 2, g = 9.81;
    state x = 0, dx_dt = 0;

    m*d2x/dt2 + k*x = m*g;
}

ode_system! {
    /// A nonlinear equation of third order, defined while `dx/dt` is positive.
    pub struct ThirdOrder;

    d3x/dt3 = 14 + x^2 - 36*ln(dx/dt) - sin(2*t);
}

ode_system! {
    /// [`ThirdOrder`], reduced to first order by hand.
    pub struct ThirdOrderReduced;

    dx/dt = v;
    dv/dt = a;
    da/dt = 14 + x^2 - 36*ln(v) - sin(2*t);
}
