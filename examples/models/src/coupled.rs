//! Models with a mass matrix, with constraints of higher index, and with delays.

use ode_runtime::ode_system;

ode_system! {
    /// P. Rentrop's two-stage amplifier in node voltages, from the Test Set for IVP Solvers (F. Mazzia and
    /// C. Magherini). Its mass matrix has rank 5.
    pub struct TransistorAmplifier;
    param Ub = 6, UF = 0.026, alpha = 0.99, beta = 1e-6;
    param R0 = 1000, R1 = 9000, R2 = 9000, R3 = 9000, R4 = 9000, R5 = 9000, R6 = 9000, R7 = 9000, R8 = 9000, R9 = 9000;
    param C1 = 1e-6, C2 = 2e-6, C3 = 3e-6, C4 = 4e-6, C5 = 5e-6;
    state y1 = 0, y2 = Ub/(R2/R1 + 1), y3 = Ub/(R2/R1 + 1), y4 = Ub, y5 = Ub/(R6/R5 + 1), y6 = Ub/(R6/R5 + 1), y7 = Ub, y8 = 0;
    let Ue = 0.1*sin(200*pi*t);
    let g1 = beta*(exp((y2 - y3)/UF) - 1);
    let g2 = beta*(exp((y5 - y6)/UF) - 1);
    -C1*dy1/dt + C1*dy2/dt = (y1 - Ue)/R0;
    C1*dy1/dt - C1*dy2/dt = y2/R1 + (y2 - Ub)/R2 + (1 - alpha)*g1;
    -C2*dy3/dt = y3/R3 - g1;
    -C3*dy4/dt + C3*dy5/dt = (y4 - Ub)/R4 + alpha*g1;
    C3*dy4/dt - C3*dy5/dt = y5/R5 + (y5 - Ub)/R6 + (1 - alpha)*g2;
    -C4*dy6/dt = y6/R7 - g2;
    -C5*dy7/dt + C5*dy8/dt = (y7 - Ub)/R8 + alpha*g2;
    C5*dy7/dt - C5*dy8/dt = y8/R9;
}

ode_system! {
    /// A car axis on a bumpy road, from the same Test Set. Its index is 3.
    pub struct CarAxis;
    param eps = 0.01, mass = 10, L = 1, L0 = 0.5, r = 0.1, w = 10, g = 1;
    state xl = 0, dxl_dt = -0.5, yl = 0.5, dyl_dt = 0, xr = 1, dxr_dt = -0.5, yr = 0.5, dyr_dt = 0;
    state lambda1 = 0, lambda2 = 0;
    let K = mass*eps^2/2;
    let yb = r*sin(w*t);
    let xb = sqrt(L^2 - yb^2);
    let Ll = sqrt(xl^2 + yl^2);
    let Lr = sqrt((xr - xb)^2 + (yr - yb)^2);
    K*d2xl/dt2 = (L0 - Ll)*xl/Ll + lambda1*xb + 2*lambda2*(xl - xr);
    K*d2yl/dt2 = (L0 - Ll)*yl/Ll + lambda1*yb + 2*lambda2*(yl - yr) - K*g;
    K*d2xr/dt2 = (L0 - Lr)*(xr - xb)/Lr - 2*lambda2*(xl - xr);
    K*d2yr/dt2 = (L0 - Lr)*(yr - yb)/Lr - 2*lambda2*(yl - yr) - K*g;
    0 = xb*xl + yb*yl;
    0 = (xl - xr)^2 + (yl - yr)^2 - L^2;
}

ode_system! {
    /// The production of blood cells after M. C. Mackey and L. Glass, Science 197 (1977), in its chaotic setting.
    pub struct MackeyGlass;
    param beta = 0.2, gamma = 0.1, tau = 17;
    state x = 1.2;
    let past = x(t - tau);
    dx/dt = beta*past/(1 + past^10) - gamma*x;
}
