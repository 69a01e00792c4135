use ode_runtime::ode_system;

ode_system! {
    struct Tank;
    param volume = 1, q = 1, n: usize = 2, k[n] = 1, feed: Table;
    state c = 1;
    let flushing = q/volume;
    dc/dt = feed(t) - flushing*c*k[0];
}

ode_system! {
    struct Unknown;
    part a: Tank { volumen: 2 };
    part b: Tank { c: 2 };
    part c: Tank { flushing: 2 };
    part d: Tank { q: 1, q: 2 };
    part e: Tank { k[0]: 1 };
    part f: Tank { feed: 2*t };
    part g: Tank { q = 1 };
}

ode_system! {
    struct Arrays;
    fn none(x) = 0*x;
    part a[i]: Tank { n: i + 1, feed: none } for i in 0..3;
    part b[i]: Tank for i in 0..3;
}

ode_system! {
    struct Shapes;
    param a = 1;
    part a: Tank { q: a };
    part b[i]: Tank for i in 1..3;
    part c[i][j][l]: Tank for i in 0..3 for j in 0..3 for l in 0..3;
    part d Tank;
}

fn main() {
    let _ = ode_system! { part a: Tank; };
}
