//! The equations of two-point boundary value problems.

use ode_runtime::ode_system;

ode_system! {
    /// Diffusion with a first-order reaction in a liquid film, in metres and seconds.
    ///
    /// With `c(0) = 1` and `c(1e-4) = 0`, the flux at the interface is 3.173630104e-4.
    pub struct LiquidFilm;
    param D = 1e-8, k = 10;

    D*d2c/dx2 = k*c;
    /// The diffusive flux.
    pub let flux = -D*dc/dx;
}

ode_system! {
    /// A film with saturating kinetics.
    ///
    /// With `c(0) = 1` and no flux at `x = 1`, `c'(0)` is -2.07331856 and `c(1)` is 0.15852942.
    pub struct SaturatingFilm;
    param k = 10, saturation = 2;

    d2c/dx2 = k*c/(1 + saturation*c);
}

ode_system! {
    /// The ignition problem of G. Bratu (1914).
    ///
    /// With `y(0) = y(1) = 0` it has two solutions, with `y'(0)` 0.5493527288 and 10.84689902.
    pub struct Bratu;
    param lambda = 1;

    d2y/dx2 = -lambda*exp(y);
}
