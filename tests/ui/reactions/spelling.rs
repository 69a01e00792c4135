use ode_runtime::ode_system;

ode_system! {
    struct Arrows;
    A -> B;
    A -> B -> C: 1;
    A -> B: 1, 2;
    A <-> B: 1;
    -> B: 1;
    A - B -> C: 1;
    A => B: 1;
    A -> f*B: 1;
    A -> 0.0 B: 1;
    A -> B: rate (2*A);
}

fn main() {}
