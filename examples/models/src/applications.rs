//! Models from biology, pharmacology and mechanics, with the functions and events usual there.

use ode_runtime::ode_system;

ode_system! {
    /// Three genes that repress each other in a ring, with messengers `m` and proteins `p`.
    ///
    /// After M. B. Elowitz and S. Leibler, Nature 403 (2000) 335-338, with a real Hill exponent.
    pub struct Repressilator;
    param alpha = 216, leak = 0.216, beta = 0.2, n = 2.1;
    state m1 = 1, m2 = 0, m3 = 0, p1 = 2, p2 = 1, p3 = 3;

    dm1/dt = alpha/(1 + p3^n) + leak - m1;
    dm2/dt = alpha/(1 + p1^n) + leak - m2;
    dm3/dt = alpha/(1 + p2^n) + leak - m3;
    dp1/dt = beta*(m1 - p1);
    dp2/dt = beta*(m2 - p2);
    dp3/dt = beta*(m3 - p3);
}

ode_system! {
    /// One oral dose of a drug that spreads to the tissue and whose elimination saturates.
    ///
    /// The rate of elimination is that of L. Michaelis and M. L. Menten (1913).
    pub struct SaturableDrug;
    param ka = 1.2, k12 = 0.5, k21 = 0.3, vmax = 10, km = 5;
    state gut = 100, plasma = 0, tissue = 0;

    let exchange = k12*plasma - k21*tissue;
    dgut/dt = -ka*gut;
    dplasma/dt = ka*gut - exchange - vmax*plasma/(km + plasma);
    dtissue/dt = exchange;
}

ode_system! {
    /// [`SaturableDrug`] with a further dose after each interval.
    pub struct RepeatedDoses;
    param ka = 1.2, k12 = 0.5, k21 = 0.3, vmax = 10, km = 5, dose = 100, interval = 12;
    state gut = dose, plasma = 0, tissue = 0;

    let exchange = k12*plasma - k21*tissue;
    dgut/dt = -ka*gut;
    dplasma/dt = ka*gut - exchange - vmax*plasma/(km + plasma);
    dtissue/dt = exchange;
    when t % interval == 0 { gut += dose; }
}

ode_system! {
    /// The squid's giant axon under a constant current, in mV and ms, with its rest at -65 mV.
    ///
    /// After A. L. Hodgkin and A. F. Huxley, J. Physiol. 117 (1952) 500-544.
    pub struct HodgkinHuxley;
    param current = 10, g_na = 120, g_k = 36, g_leak = 0.3, e_na = 50, e_k = -77, e_leak = -54.4;
    state v = -65, m = 0.053, h = 0.596, n = 0.318;

    dv/dt = current - g_na*m^3*h*(v - e_na) - g_k*n^4*(v - e_k) - g_leak*(v - e_leak);
    dm/dt = 0.1*(v + 40)/(1 - exp(-(v + 40)/10))*(1 - m) - 4*exp(-(v + 65)/18)*m;
    dh/dt = 0.07*exp(-(v + 65)/20)*(1 - h) - h/(1 + exp(-(v + 35)/10));
    dn/dt = 0.01*(v + 55)/(1 - exp(-(v + 55)/10))*(1 - n) - 0.125*exp(-(v + 65)/80)*n;
}

ode_system! {
    /// A regularly spiking neuron, whose potential is reset at the peak of each spike.
    ///
    /// After E. M. Izhikevich, IEEE Trans. Neural Netw. 14 (2003) 1569-1572.
    pub struct Izhikevich;
    param a = 0.02, b = 0.2, c = -65, d = 8, current = 10;
    state v = -65, u = -13;

    dv/dt = 0.04*v^2 + 5*v + 140 - u + current;
    du/dt = a*(b*v - u);
    when v > 30 { v = c; u += d; }
}

ode_system! {
    /// A damped pendulum under a periodic torque that is too weak to make it chaotic.
    pub struct DrivenPendulum;
    param damping = 0.1, torque = 0.3, frequency = 2/3;
    state angle = 1, speed = 0;

    dangle/dt = speed;
    dspeed/dt = torque*cos(frequency*t) - damping*speed - sin(angle);
}

ode_system! {
    /// A bouncing ball with quadratic drag.
    pub struct BallWithDrag;
    param g = 9.81, drag = 0.02, restitution = 0.9;
    state y = 10, v = 0;

    dy/dt = v;
    dv/dt = -g - drag*v*abs(v);
    when y < 0 { v = -restitution*v; }
}

ode_system! {
    /// [`Lorenz`](crate::Lorenz) with an event that records each rise of `z` through a level.
    pub struct LorenzSection;
    param sigma = 10, rho = 28, beta = 8/3, level = 27;
    state x = 1, y = 0, z = 0;

    dx/dt = sigma*(y - x);
    dy/dt = x*(rho - z) - y;
    dz/dt = x*y - beta*z;
    when z > level {}
}

ode_system! {
    /// Three coupled heart cells, in mV and ms. A pulse of current excites the first.
    ///
    /// Each cell is after C. H. Luo and Y. Rudy, Circ. Res. 68 (1991) 1501-1526, with fixed
    /// reversal potentials for sodium and potassium.
    pub struct LuoRudyCable;
    param g_na = 23, g_si = 0.09, g_k = 0.282, g_k1 = 0.6047, g_kp = 0.0183, g_b = 0.03921;
    param e_na = 54.4, e_k = -77, e_k1 = -87.9, e_b = -59.87;
    param coupling = 1, pulse = 80, pulse_start = 10, pulse_end = 12;
    state V1 = -84.5, m1 = 0.0017, h1 = 0.983, j1 = 0.99, d1 = 0.003, f1 = 1, x1 = 0.0057, Ca1 = 2e-4;
    state V2 = -84.5, m2 = 0.0017, h2 = 0.983, j2 = 0.99, d2 = 0.003, f2 = 1, x2 = 0.0057, Ca2 = 2e-4;
    state V3 = -84.5, m3 = 0.0017, h3 = 0.983, j3 = 0.99, d3 = 0.003, f3 = 1, x3 = 0.0057, Ca3 = 2e-4;

    fn gate(open, alpha, beta) = alpha*(1 - open) - beta*open;
    fn alpha_m(V) = 0.32*(V + 47.13)/(1 - exp(-0.1*(V + 47.13)));
    fn beta_m(V) = 0.08*exp(-V/11);
    fn alpha_h(V) = if V < -40 { 0.135*exp(-(V + 80)/6.8) } else { 0 };
    fn beta_h(V) = if V < -40 {
        3.56*exp(0.079*V) + 3.1e5*exp(0.35*V)
    } else {
        1/(0.13*(1 + exp(-(V + 10.66)/11.1)))
    };
    fn alpha_j(V) = if V < -40 {
        (-127140*exp(0.2444*V) - 3.474e-5*exp(-0.04391*V))*(V + 37.78)/(1 + exp(0.311*(V + 79.23)))
    } else {
        0
    };
    fn beta_j(V) = if V < -40 {
        0.1212*exp(-0.01052*V)/(1 + exp(-0.1378*(V + 40.14)))
    } else {
        0.3*exp(-2.535e-7*V)/(1 + exp(-0.1*(V + 32)))
    };
    fn alpha_d(V) = 0.095*exp(-0.01*(V - 5))/(1 + exp(-0.072*(V - 5)));
    fn beta_d(V) = 0.07*exp(-0.017*(V + 44))/(1 + exp(0.05*(V + 44)));
    fn alpha_f(V) = 0.012*exp(-0.008*(V + 28))/(1 + exp(0.15*(V + 28)));
    fn beta_f(V) = 0.0065*exp(-0.02*(V + 30))/(1 + exp(-0.2*(V + 30)));
    fn alpha_x(V) = 0.0005*exp(0.083*(V + 50))/(1 + exp(0.057*(V + 50)));
    fn beta_x(V) = 0.0013*exp(-0.06*(V + 20))/(1 + exp(-0.04*(V + 20)));
    fn rectifier(V) = if V > -100 {
        2.837*(exp(0.04*(V + 77)) - 1)/((V + 77)*exp(0.04*(V + 35)))
    } else {
        1
    };
    fn alpha_k1(u) = 1.02/(1 + exp(0.2385*(u - 59.215)));
    fn beta_k1(u) = (0.49124*exp(0.08032*(u + 5.476)) + exp(0.06175*(u - 594.31)))
        /(1 + exp(-0.5143*(u + 4.753)));
    fn open_k1(u) = alpha_k1(u)/(alpha_k1(u) + beta_k1(u));

    fn sodium(V, m, h, j) = g_na*m^3*h*j*(V - e_na);
    fn slow_inward(V, d, f, Ca) = g_si*d*f*(V - 7.7 + 13.0287*ln(Ca));
    fn potassium(V, x) = g_k*x*rectifier(V)*(V - e_k);
    fn ungated(V) = (g_k1*open_k1(V - e_k1) + g_kp/(1 + exp((7.488 - V)/5.98)))*(V - e_k1)
        + g_b*(V - e_b);

    let stimulus = if pulse_start <= t < pulse_end { pulse } else { 0 };

    let calcium1 = slow_inward(V1, d1, f1, Ca1);
    let ionic1 = sodium(V1, m1, h1, j1) + calcium1 + potassium(V1, x1) + ungated(V1);
    dV1/dt = stimulus + coupling*(V2 - V1) - ionic1;
    dm1/dt = gate(m1, alpha_m(V1), beta_m(V1));
    dh1/dt = gate(h1, alpha_h(V1), beta_h(V1));
    dj1/dt = gate(j1, alpha_j(V1), beta_j(V1));
    dd1/dt = gate(d1, alpha_d(V1), beta_d(V1));
    df1/dt = gate(f1, alpha_f(V1), beta_f(V1));
    dx1/dt = gate(x1, alpha_x(V1), beta_x(V1));
    dCa1/dt = 0.07*(1e-4 - Ca1) - 1e-4*calcium1;

    let calcium2 = slow_inward(V2, d2, f2, Ca2);
    let ionic2 = sodium(V2, m2, h2, j2) + calcium2 + potassium(V2, x2) + ungated(V2);
    dV2/dt = coupling*(V1 - 2*V2 + V3) - ionic2;
    dm2/dt = gate(m2, alpha_m(V2), beta_m(V2));
    dh2/dt = gate(h2, alpha_h(V2), beta_h(V2));
    dj2/dt = gate(j2, alpha_j(V2), beta_j(V2));
    dd2/dt = gate(d2, alpha_d(V2), beta_d(V2));
    df2/dt = gate(f2, alpha_f(V2), beta_f(V2));
    dx2/dt = gate(x2, alpha_x(V2), beta_x(V2));
    dCa2/dt = 0.07*(1e-4 - Ca2) - 1e-4*calcium2;

    let calcium3 = slow_inward(V3, d3, f3, Ca3);
    let ionic3 = sodium(V3, m3, h3, j3) + calcium3 + potassium(V3, x3) + ungated(V3);
    dV3/dt = coupling*(V2 - V3) - ionic3;
    dm3/dt = gate(m3, alpha_m(V3), beta_m(V3));
    dh3/dt = gate(h3, alpha_h(V3), beta_h(V3));
    dj3/dt = gate(j3, alpha_j(V3), beta_j(V3));
    dd3/dt = gate(d3, alpha_d(V3), beta_d(V3));
    df3/dt = gate(f3, alpha_f(V3), beta_f(V3));
    dx3/dt = gate(x3, alpha_x(V3), beta_x(V3));
    dCa3/dt = 0.07*(1e-4 - Ca3) - 1e-4*calcium3;
}
