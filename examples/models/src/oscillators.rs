//! Classical nonlinear oscillators.

use ode_runtime::ode_system;

ode_system! {
    /// Prey `x` and predators `y`, after A. J. Lotka (1925) and V. Volterra (1926).
    pub struct LotkaVolterra;
    param alpha = 1.5, beta = 1, gamma = 3, delta = 1;
    state x = 1, y = 1;

    dx/dt = alpha*x - beta*x*y;
    dy/dt = delta*x*y - gamma*y;
}

ode_system! {
    /// Chaotic convection.
    ///
    /// E. N. Lorenz, J. Atmos. Sci. 20 (1963) 130-141.
    pub struct Lorenz;
    param sigma = 10, rho = 28, beta = 8/3;
    state x = 1, y = 0, z = 0;

    dx/dt = sigma*(y - x);
    dy/dt = x*(rho - z) - y;
    dz/dt = x*y - beta*z;
}

ode_system! {
    /// A relaxation oscillator, stiff for large `mu`.
    ///
    /// B. van der Pol, Phil. Mag. 2 (1926) 978-992.
    pub struct VanDerPol;
    param mu = 1000;
    state x = 2, dx_dt = 0;

    d2x/dt2 = mu*(1 - x^2)*dx/dt - x;
}

ode_system! {
    /// [`VanDerPol`] with time divided by `mu`, so that `eps` is `1/mu^2`.
    ///
    /// E. Hairer and G. Wanner, Solving Ordinary Differential Equations II, IV.10.
    pub struct ScaledVanDerPol;
    param eps = 1e-6;
    state y1 = 2, y2 = 0;

    dy1/dt = y2;
    eps*dy2/dt = (1 - y1^2)*y2 - y1;
}
