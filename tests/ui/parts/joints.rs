use ode_runtime::ode_system;

ode_system! {
    struct Tank;
    independent t: min;
    param q: L/min = 1, V: L = 1, c_in: mol/L = 0;
    state c: mol/L = 1;
    V*dc/dt = q*(c_in - c);
    pub let mixed = (c + c_in)/2;
}

ode_system! {
    struct Pipe;
    dp/dx = -1;
}

ode_system! {
    struct Units;
    param flow: m^3/s = 1;
    part a: Tank { q: flow };
    part b: Tank { V: a.c };
}

ode_system! {
    struct Seconds;
    independent t: s;
    part a: Tank;
}

ode_system! {
    struct Variables;
    part a: Tank;
    part b: Pipe;
}

ode_system! {
    struct Circle;
    part a: Tank { c_in: b.mixed };
    part b: Tank { c_in: a.mixed };
}

ode_system! {
    struct Cascade;
    part a[i]: Tank { c_in: if i > 0 { a[i-1].mixed } else { 0 } } for i in 0..3;
}

ode_system! {
    struct Itself;
    part inner: Itself;
    dx/dt = inner.x;
}

ode_system! {
    struct OnBroken;
    part broken: Itself;
    dy/dt = broken.x;
}

fn main() {}
