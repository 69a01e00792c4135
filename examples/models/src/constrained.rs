//! Systems with an algebraic equation, of index 1.

use ode_runtime::ode_system;

ode_system! {
    /// [`Robertson`](crate::Robertson) with the mass balance in place of its third equation.
    pub struct RobertsonDae;
    param k1 = 0.04, k2 = 3e7, k3 = 1e4;
    state a = 1, b = 0, c = 0;

    da/dt = -k1*a + k3*b*c;
    db/dt =  k1*a - k3*b*c - k2*b^2;
    0 = a + b + c - 1;
}

ode_system! {
    /// A reactor fed with carbon dioxide, in which one complex is at equilibrium.
    ///
    /// Contributed to the Test Set for IVP Solvers by Akzo Nobel Central Research.
    pub struct ChemicalAkzo;
    param k1 = 18.7, k2 = 0.58, k3 = 0.09, k4 = 0.42, K = 34.4, klA = 3.3, Ks = 115.83;
    param pCO2 = 0.9, H = 737;
    state y1 = 0.444, y2 = 0.00123, y3 = 0, y4 = 0.007, y5 = 0, y6 = 0.35999964;

    let r1 = k1*y1^4*sqrt(y2);
    let r2 = k2*y3*y4;
    let r3 = (k2/K)*y1*y5;
    let r4 = k3*y1*y4^2;
    let r5 = k4*y6^2*sqrt(y2);
    let Fin = klA*(pCO2/H - y2);

    dy1/dt = -2*r1 + r2 - r3 - r4;
    dy2/dt = -0.5*r1 - r4 - 0.5*r5 + Fin;
    dy3/dt = r1 - r2 + r3;
    dy4/dt = -r2 + r3 - 2*r4;
    dy5/dt = r2 - r3 + r5;
    0 = Ks*y1*y4 - y6;
}
