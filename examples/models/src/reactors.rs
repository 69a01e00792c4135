//! Stirred tanks and batch reactors with known solutions.

use ode_runtime::ode_system;

ode_system! {
    /// A batch reaction of order `n`.
    ///
    /// `c` is `exp(-k t)` for order 1, and `(1 + (n - 1) k t)^(1/(1 - n))` otherwise.
    pub struct BatchReactor;
    param k = 1, n = 1;
    state c = 1;

    dc/dt = -k*c^n;
}

ode_system! {
    /// A tank of brine flushed with fresh water, in litres, minutes and grams.
    ///
    /// `c` is `c_in + (35 - c_in) exp(-q t/V)`.
    pub struct Tank;
    param V = 1000, q = 1, c_in = 0;
    state c = 35;

    V*dc/dt = q*(c_in - c);
}

ode_system! {
    /// A flushed tank, with time in residence times: `c` is `exp(-t)`.
    pub struct FlushedTank;
    state c = 1;

    dc/dt = -c;
}

ode_system! {
    /// [`FlushedTank`] with the mass `m` that has left it, so that `c + m` stays 1.
    pub struct TankWithOutflow;
    state c = 1, m = 0;

    dc/dt = -c;
    dm/dt = c;
}

ode_system! {
    /// Three equal tanks in series, which hold `exp(-t)` times 1, `t` and `t^2/2`.
    pub struct ThreeTanks;
    state c0 = 1, c1 = 0, c2 = 0;

    dc0/dt = -c0;
    dc1/dt = c0 - c1;
    dc2/dt = c1 - c2;
}

ode_system! {
    /// A tank feeding one that is `ratio` times smaller, which makes the system stiff.
    ///
    /// `c1` is `(exp(-t) - exp(-ratio t))/(1 - 1/ratio)`.
    pub struct UnequalTanks;
    param ratio = 1000;
    state c0 = 1, c1 = 0;

    dc0/dt = -c0;
    dc1/dt = ratio*(c0 - c1);
}

ode_system! {
    /// A feed that opens at `t = 10`.
    ///
    /// From 3, `x(10)` is the cube root of 12 and `x(20)` is 4.729797544. From 2, `x` reaches zero
    /// at `t = 16/3` and the solution ends there.
    pub struct SwitchedFeed;
    param k1 = 0.5, k2 = 1;
    state x = 3;

    dx/dt = (t > 10)*k2/x - k1/x^2;
}
