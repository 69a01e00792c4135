use ode_runtime::ode_system;

ode_system! {
    struct Reactor;
    independent t: s;
    param k: 1/s, E: J/mol, R: J/(mol*K), wall: K;
    state T: degC, c: mol/L;

    dT/dt = k*(wall - T);
    dc/dt = -k*exp(-E/(R*T))*c;
}

ode_system! {
    struct Cup;
    independent t: s;
    param heating: K/s;
    state T: C;

    dT/dt = heating;
}

fn main() {}
