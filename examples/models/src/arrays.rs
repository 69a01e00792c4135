//! Models written with an index. The grids hold interior points only.

use ode_runtime::ode_system;

ode_system! {
    /// `n` equal tanks in series: `c[k]` is `t^k exp(-t)/k!`.
    pub struct TanksInSeries;
    param n: usize = 10;
    state c[n] = if i == 0 { 1 } else { 0 } for i in 0..n;

    dc[0]/dt = -c[0];
    dc[i]/dt = c[i-1] - c[i] for i in 1..n;
}

ode_system! {
    /// A rod of length 1 whose ends are held at zero.
    ///
    /// The initial sine keeps its shape and decays at the rate `4 alpha (sin(pi h/2)/h)^2`.
    pub struct Heat;
    param n: usize = 100, alpha = 1;
    state u[n] = sin(pi*(i + 1)/(n + 1)) for i in 0..n;

    let h = 1/(n + 1);
    du[0]/dt = alpha*(-2*u[0] + u[1])/h^2;
    du[i]/dt = alpha*(u[i-1] - 2*u[i] + u[i+1])/h^2 for i in 1..n-1;
    du[n-1]/dt = alpha*(u[n-2] - 2*u[n-1])/h^2;
}

ode_system! {
    /// A plate with the edge `x = 0` held at `hot` and the others at zero.
    ///
    /// On the default grid the steady state is 100/56 times (15, 4, 1), and as the grid is refined
    /// the centre tends to 5.48848997. The optional source is such that it raises the steady
    /// temperature by `rise sin(pi x/length) sin(pi y/width)`.
    pub struct Plate;
    param nx: usize = 3, ny: usize = 1;
    param length = 20, width = 10, hot = 100, alpha = 1, rise = 0;
    state u[nx][ny] = 0;

    let hx = length/(nx + 1);
    let hy = width/(ny + 1);
    let strength = alpha*rise*((pi/length)^2 + (pi/width)^2);
    let along[i] = sin(pi*(i + 1)/(nx + 1)) for i in 0..nx;
    let across[j] = sin(pi*(j + 1)/(ny + 1)) for j in 0..ny;

    du[i][j]/dt =
        alpha*(if i > 0 { u[i-1][j] } else { hot } - 2*u[i][j]
            + if i < nx - 1 { u[i+1][j] } else { 0 })/hx^2
        + alpha*(if j > 0 { u[i][j-1] } else { 0 } - 2*u[i][j]
            + if j < ny - 1 { u[i][j+1] } else { 0 })/hy^2
        + strength*along[i]*across[j]
        for i in 0..nx for j in 0..ny;
}

ode_system! {
    /// The Brusselator of I. Prigogine and R. Lefever with diffusion, on `n` points of 0..1.
    ///
    /// E. Hairer and G. Wanner, Solving Ordinary Differential Equations II, IV.1. Their reference
    /// values belong to an `amplitude` of 0.5.
    pub struct Brusselator;
    param n: usize = 500;
    param A = 1, B = 3, alpha = 0.02, u_edge = 1, v_edge = 3, amplitude = 0.5;
    state u[n] = 1 + amplitude*sin(2*pi*(i + 1)/(n + 1)) for i in 0..n;
    state v[n] = 3;

    let D = alpha*(n + 1)^2;
    fn f(x, y) = A + x^2*y - (B + 1)*x;
    fn g(x, y) = B*x - x^2*y;

    du[i]/dt = f(u[i], v[i]) + D*(u[i-1] - 2*u[i] + u[i+1]) for i in 1..n-1;
    dv[i]/dt = g(u[i], v[i]) + D*(v[i-1] - 2*v[i] + v[i+1]) for i in 1..n-1;

    du[0]/dt = f(u[0], v[0]) + D*(u_edge - 2*u[0] + u[1]);
    dv[0]/dt = g(u[0], v[0]) + D*(v_edge - 2*v[0] + v[1]);
    du[n-1]/dt = f(u[n-1], v[n-1]) + D*(u[n-2] - 2*u[n-1] + u_edge);
    dv[n-1]/dt = g(u[n-1], v[n-1]) + D*(v[n-2] - 2*v[n-1] + v_edge);
}

ode_system! {
    /// [`Pleiades`](crate::Pleiades), written with `sum`.
    pub struct PleiadesSum;
    param m[7] = [1, 2, 3, 4, 5, 6, 7];
    state x[7] = [3, 3, -1, -3, 2, -2, 2];
    state y[7] = [3, -3, 2, 0, 0, -4, 4];
    state vx[7] = [0, 0, 0, 0, 0, 1.75, -1.5];
    state vy[7] = [0, 0, 0, -1.25, 1, 0, 0];

    fn cubed_distance(a, b) = (a^2 + b^2)^1.5;

    dx[i]/dt = vx[i] for i in 0..7;
    dy[i]/dt = vy[i] for i in 0..7;
    dvx[i]/dt = sum(m[j]*(x[j] - x[i])/cubed_distance(x[j] - x[i], y[j] - y[i])
        for j in 0..7 if j != i) for i in 0..7;
    dvy[i]/dt = sum(m[j]*(y[j] - y[i])/cubed_distance(x[j] - x[i], y[j] - y[i])
        for j in 0..7 if j != i) for i in 0..7;
}
