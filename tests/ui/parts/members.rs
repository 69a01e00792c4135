use ode_runtime::ode_system;

ode_system! {
    struct Tank;
    param q = 1, k = 2*q;
    state level = q;
    let outflow = k*level;
    dlevel/dt = -outflow;
}

ode_system! {
    struct Reading;
    part first: Tank;
    part tank[i]: Tank for i in 0..3;
    dx/dt = first.levle + first.outflow + first + tank.level + first[0].level;
    dy/dt = frist.level;
}

ode_system! {
    struct Writing;
    part first: Tank;
    dfirst.level/dt = 1;
}

ode_system! {
    struct Values;
    part first: Tank;
    state first.levle = 1, first.q = 1;
    param first.k = 1, first.k = 2;
    state first.level: m = 1;
}

ode_system! {
    struct Varying;
    part first: Tank { q: sin(t) };
}

fn main() {}
