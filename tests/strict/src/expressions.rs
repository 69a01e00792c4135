//! Models that are expressions, and take their names from the function around them.

use renamed::prelude::*;

/// Where a stiff pair ends up.
#[must_use]
pub fn stiff(k: f64) -> Option<f64> {
    let pair = ode_system! {
        dc1/dt = k*c1 + 1998*c2;
        dc2/dt = -999*c1 - 1999*c2
    };
    Some(pair.solve([1.0, 0.0], 0.0..1.0).ok()?.last().c1)
}

/// The acceleration of a driven ball at rest.
#[must_use]
pub fn ball(mass: f64, push: &Table) -> f64 {
    let spring = |x: f64| mass * x;
    let friction = |x: f64, v: f64| x * v;
    let ball = ode_system! {
        independent t: s;
        param area: m^2 = 0.01;
        state x: m = 1, dx_dt = 0, slack = 0;

        fn cube(y) = y^3;
        pub let weight = mass*crate::GRAVITY;
        mass*d2x/dt2 = push(t) - spring(x) - friction(x, dx/dt) - crate::drag(dx/dt, area)
            - (t > 1)*weight;
        0 = cube(slack) + slack - if x > 0 { 1 } else { sin(3*(t % 2)) };
        when x < 0 { dx_dt = -0.8*dx_dt; }
        when t == 5 { stop; }
    };
    ball.rhs(0.0, ball.initial_state()).dx_dt
}

/// The first rate of a ring of coupled cells.
#[must_use]
pub fn ring(n: usize, weights: &[f64]) -> f64 {
    let ring = ode_system! {
        state u[n] = i for i in 0..n;
        let step[i] = u[(i+1) % n] - u[i] for i in 0..n;
        du[i]/dt = step[i] + sum(weights[j]*u[j] for j in 0..n if j != i) for i in 0..n;
    };
    ring.rhs(0.0, ring.initial_state()).u[0]
}
