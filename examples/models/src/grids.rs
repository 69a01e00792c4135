//! Equations on grids in two and three dimensions.

use ode_runtime::ode_system;

ode_system! {
    /// The Brusselator on a periodic square of n × n cells, with a source in a disc from t = 1.1 on.
    ///
    /// E. Hairer and G. Wanner, Solving Ordinary Differential Equations II, section IV.10. At t = 11.5, `u[0][0]` is
    /// 3.6347 for n = 32 and 4.0556 for n = 100.
    pub struct PlaneBrusselator;
    param n: usize = 32;
    state u[n][n] = 22*(j/n*(1 - j/n))^1.5 for i in 0..n for j in 0..n;
    state v[n][n] = 27*(i/n*(1 - i/n))^1.5 for i in 0..n for j in 0..n;

    let D = 10*n^2;
    let source[i][j] = 5*((i/n - 0.3)^2 + (j/n - 0.6)^2 <= 0.01) for i in 0..n for j in 0..n;
    du[i][j]/dt = 1 + u[i][j]^2*v[i][j] - 4.4*u[i][j] + source[i][j]*(t >= 1.1)
        + D*(u[(i-1) % n][j] + u[(i+1) % n][j] + u[i][(j-1) % n] + u[i][(j+1) % n] - 4*u[i][j])
        for i in 0..n for j in 0..n;
    dv[i][j]/dt = 3.4*u[i][j] - u[i][j]^2*v[i][j]
        + D*(v[(i-1) % n][j] + v[(i+1) % n][j] + v[i][(j-1) % n] + v[i][(j+1) % n] - 4*v[i][j])
        for i in 0..n for j in 0..n;
}

ode_system! {
    /// Heat in a unit cube with n × n × n interior points and cold faces. It starts in two of its modes.
    pub struct Cube;
    param n: usize = 8;
    let h = 1/(n + 1);
    fn mode(m, i) = sin(m*pi*(i + 1)*h);
    state u[n][n][n] = mode(1, i)*mode(1, j)*mode(1, k) + mode(2, i)*mode(3, j)*mode(5, k)
        for i in 0..n for j in 0..n for k in 0..n;

    du[i][j][k]/dt = (if i > 0 { u[i-1][j][k] } else { 0 } + if i < n - 1 { u[i+1][j][k] } else { 0 }
        + if j > 0 { u[i][j-1][k] } else { 0 } + if j < n - 1 { u[i][j+1][k] } else { 0 }
        + if k > 0 { u[i][j][k-1] } else { 0 } + if k < n - 1 { u[i][j][k+1] } else { 0 }
        - 6*u[i][j][k])/h^2
        for i in 0..n for j in 0..n for k in 0..n;

    fn decayed(m, i) = mode(m, i)*exp(-(2*sin(m*pi*h/2)/h)^2*t);
    /// The exact solution of these equations.
    pub let exact[i][j][k] = decayed(1, i)*decayed(1, j)*decayed(1, k) + decayed(2, i)*decayed(3, j)*decayed(5, k)
        for i in 0..n for j in 0..n for k in 0..n;
}

ode_system! {
    /// Dye in a closed square, stirred by one vortex and spread by little diffusion, in upwind finite volumes.
    ///
    /// The total stays as it is, and the dye ends evenly spread.
    pub struct Vortex;
    param n: usize = 32, D = 1e-4;
    state c[n][n] = exp(-50*((i/n - 0.3)^2 + (j/n - 0.5)^2)) for i in 0..n for j in 0..n;

    fn stream(i, j) = n^2/pi*sin(pi*i/n)*sin(pi*j/n);
    let along[i][j] = stream(i, j + 1) - stream(i, j) for i in 0..n+1 for j in 0..n;
    let across[i][j] = stream(i, j) - stream(i + 1, j) for i in 0..n for j in 0..n+1;
    fn inflow(speed, from, here) = (max(speed, 0) + D*n^2)*(from - here);
    dc[i][j]/dt = if i > 0 { inflow(along[i][j], c[i-1][j], c[i][j]) } else { 0 }
        + if i < n - 1 { inflow(-along[i+1][j], c[i+1][j], c[i][j]) } else { 0 }
        + if j > 0 { inflow(across[i][j], c[i][j-1], c[i][j]) } else { 0 }
        + if j < n - 1 { inflow(-across[i][j+1], c[i][j+1], c[i][j]) } else { 0 }
        for i in 0..n for j in 0..n;
}

ode_system! {
    /// Heat in a square with sixteen inclusions, which conduct `contrast` times as well as the rest. One side is held at
    /// 1 and the opposite one at 0, and the others are insulated.
    pub struct Inclusions;
    param n: usize = 32, contrast = 1e4;
    state u[n][n] = 0;

    let k[i][j] = if sin(4*pi*(i + 0.5)/n)^2 > 0.3 && sin(4*pi*(j + 0.5)/n)^2 > 0.3 { contrast } else { 1 }
        for i in 0..n for j in 0..n;
    fn between(a, b) = 2*n^2*a*b/(a + b);
    let along[i][j] = between(k[i][j], k[i+1][j]) for i in 0..n-1 for j in 0..n;
    let across[i][j] = between(k[i][j], k[i][j+1]) for i in 0..n for j in 0..n-1;
    du[i][j]/dt = if i > 0 { along[i-1][j]*(u[i-1][j] - u[i][j]) } else { 2*n^2*(1 - u[i][j]) }
        + if i < n - 1 { along[i][j]*(u[i+1][j] - u[i][j]) } else { -2*n^2*u[i][j] }
        + if j > 0 { across[i][j-1]*(u[i][j-1] - u[i][j]) } else { 0 }
        + if j < n - 1 { across[i][j]*(u[i][j+1] - u[i][j]) } else { 0 }
        for i in 0..n for j in 0..n;
}
