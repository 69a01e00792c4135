//! Celestial mechanics.

use ode_runtime::ode_system;

ode_system! {
    /// A satellite on a closed orbit around the Earth and the Moon, in the rotating frame.
    ///
    /// R. F. Arenstorf, Amer. J. Math. 85 (1963) 27-35.
    pub struct Arenstorf;
    param mu = 0.012277471;
    state x = 0.994, y = 0, vx = 0, vy = -2.0015851063790824;

    let nu = 1 - mu;
    let earth = ((x + mu)^2 + y^2)^1.5;
    let moon = ((x - nu)^2 + y^2)^1.5;

    dx/dt = vx;
    dy/dt = vy;
    dvx/dt = x + 2*vy - nu*(x + mu)/earth - mu*(x - nu)/moon;
    dvy/dt = y - 2*vx - nu*y/earth - mu*y/moon;
}

ode_system! {
    /// Seven stars in a plane, with every term written out.
    ///
    /// E. Hairer, S. P. Nørsett and G. Wanner, Solving Ordinary Differential Equations I, II.10.
    pub struct Pleiades;
    param m1 = 1, m2 = 2, m3 = 3, m4 = 4, m5 = 5, m6 = 6, m7 = 7;
    state x1 = 3, x2 = 3, x3 = -1, x4 = -3, x5 = 2, x6 = -2, x7 = 2;
    state y1 = 3, y2 = -3, y3 = 2, y4 = 0, y5 = 0, y6 = -4, y7 = 4;
    state vx1 = 0, vx2 = 0, vx3 = 0, vx4 = 0, vx5 = 0, vx6 = 1.75, vx7 = -1.5;
    state vy1 = 0, vy2 = 0, vy3 = 0, vy4 = -1.25, vy5 = 1, vy6 = 0, vy7 = 0;

    let r12 = ((x1 - x2)^2 + (y1 - y2)^2)^1.5;
    let r13 = ((x1 - x3)^2 + (y1 - y3)^2)^1.5;
    let r14 = ((x1 - x4)^2 + (y1 - y4)^2)^1.5;
    let r15 = ((x1 - x5)^2 + (y1 - y5)^2)^1.5;
    let r16 = ((x1 - x6)^2 + (y1 - y6)^2)^1.5;
    let r17 = ((x1 - x7)^2 + (y1 - y7)^2)^1.5;
    let r23 = ((x2 - x3)^2 + (y2 - y3)^2)^1.5;
    let r24 = ((x2 - x4)^2 + (y2 - y4)^2)^1.5;
    let r25 = ((x2 - x5)^2 + (y2 - y5)^2)^1.5;
    let r26 = ((x2 - x6)^2 + (y2 - y6)^2)^1.5;
    let r27 = ((x2 - x7)^2 + (y2 - y7)^2)^1.5;
    let r34 = ((x3 - x4)^2 + (y3 - y4)^2)^1.5;
    let r35 = ((x3 - x5)^2 + (y3 - y5)^2)^1.5;
    let r36 = ((x3 - x6)^2 + (y3 - y6)^2)^1.5;
    let r37 = ((x3 - x7)^2 + (y3 - y7)^2)^1.5;
    let r45 = ((x4 - x5)^2 + (y4 - y5)^2)^1.5;
    let r46 = ((x4 - x6)^2 + (y4 - y6)^2)^1.5;
    let r47 = ((x4 - x7)^2 + (y4 - y7)^2)^1.5;
    let r56 = ((x5 - x6)^2 + (y5 - y6)^2)^1.5;
    let r57 = ((x5 - x7)^2 + (y5 - y7)^2)^1.5;
    let r67 = ((x6 - x7)^2 + (y6 - y7)^2)^1.5;

    dx1/dt = vx1;
    dx2/dt = vx2;
    dx3/dt = vx3;
    dx4/dt = vx4;
    dx5/dt = vx5;
    dx6/dt = vx6;
    dx7/dt = vx7;
    dy1/dt = vy1;
    dy2/dt = vy2;
    dy3/dt = vy3;
    dy4/dt = vy4;
    dy5/dt = vy5;
    dy6/dt = vy6;
    dy7/dt = vy7;
    dvx1/dt = m2*(x2 - x1)/r12 + m3*(x3 - x1)/r13 + m4*(x4 - x1)/r14
            + m5*(x5 - x1)/r15 + m6*(x6 - x1)/r16 + m7*(x7 - x1)/r17;
    dvx2/dt = m1*(x1 - x2)/r12 + m3*(x3 - x2)/r23 + m4*(x4 - x2)/r24
            + m5*(x5 - x2)/r25 + m6*(x6 - x2)/r26 + m7*(x7 - x2)/r27;
    dvx3/dt = m1*(x1 - x3)/r13 + m2*(x2 - x3)/r23 + m4*(x4 - x3)/r34
            + m5*(x5 - x3)/r35 + m6*(x6 - x3)/r36 + m7*(x7 - x3)/r37;
    dvx4/dt = m1*(x1 - x4)/r14 + m2*(x2 - x4)/r24 + m3*(x3 - x4)/r34
            + m5*(x5 - x4)/r45 + m6*(x6 - x4)/r46 + m7*(x7 - x4)/r47;
    dvx5/dt = m1*(x1 - x5)/r15 + m2*(x2 - x5)/r25 + m3*(x3 - x5)/r35
            + m4*(x4 - x5)/r45 + m6*(x6 - x5)/r56 + m7*(x7 - x5)/r57;
    dvx6/dt = m1*(x1 - x6)/r16 + m2*(x2 - x6)/r26 + m3*(x3 - x6)/r36
            + m4*(x4 - x6)/r46 + m5*(x5 - x6)/r56 + m7*(x7 - x6)/r67;
    dvx7/dt = m1*(x1 - x7)/r17 + m2*(x2 - x7)/r27 + m3*(x3 - x7)/r37
            + m4*(x4 - x7)/r47 + m5*(x5 - x7)/r57 + m6*(x6 - x7)/r67;
    dvy1/dt = m2*(y2 - y1)/r12 + m3*(y3 - y1)/r13 + m4*(y4 - y1)/r14
            + m5*(y5 - y1)/r15 + m6*(y6 - y1)/r16 + m7*(y7 - y1)/r17;
    dvy2/dt = m1*(y1 - y2)/r12 + m3*(y3 - y2)/r23 + m4*(y4 - y2)/r24
            + m5*(y5 - y2)/r25 + m6*(y6 - y2)/r26 + m7*(y7 - y2)/r27;
    dvy3/dt = m1*(y1 - y3)/r13 + m2*(y2 - y3)/r23 + m4*(y4 - y3)/r34
            + m5*(y5 - y3)/r35 + m6*(y6 - y3)/r36 + m7*(y7 - y3)/r37;
    dvy4/dt = m1*(y1 - y4)/r14 + m2*(y2 - y4)/r24 + m3*(y3 - y4)/r34
            + m5*(y5 - y4)/r45 + m6*(y6 - y4)/r46 + m7*(y7 - y4)/r47;
    dvy5/dt = m1*(y1 - y5)/r15 + m2*(y2 - y5)/r25 + m3*(y3 - y5)/r35
            + m4*(y4 - y5)/r45 + m6*(y6 - y5)/r56 + m7*(y7 - y5)/r57;
    dvy6/dt = m1*(y1 - y6)/r16 + m2*(y2 - y6)/r26 + m3*(y3 - y6)/r36
            + m4*(y4 - y6)/r46 + m5*(y5 - y6)/r56 + m7*(y7 - y6)/r67;
    dvy7/dt = m1*(y1 - y7)/r17 + m2*(y2 - y7)/r27 + m3*(y3 - y7)/r37
            + m4*(y4 - y7)/r47 + m5*(y5 - y7)/r57 + m6*(y6 - y7)/r67;
}
