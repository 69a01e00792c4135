use ode_runtime::ode_system;

ode_system! {
    struct Matlab;
    param k = 1, m[2] = [1, 2];

    dxdt = -k*x;
    dy/dt = (y ~= 0) + (y > 0 & t < 1) + mod(t, 2) + m(1);
    dz/dt = ~(z > 0);
    dw/dt = -k*w; % decay
}

fn main() {}
