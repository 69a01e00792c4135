use ode_runtime::ode_system;

ode_system! {
    struct Forgotten;
    A + B -> C: 1;
    dA/dt = 1 - A;
}

ode_system! {
    struct Boundary;
    state A[5];
    A[i] -> 0: 1 for i in 0..5;
    dA[0]/dt = A[1] - A[0];
    dA[i]/dt = A[i-1] - 2*A[i] + A[i+1] + production(A[i]) for i in 1..4;
    dA[4]/dt = 0;
}

ode_system! {
    struct Misused;
    A -> B: rate production(B);
    dx/dt = production(x) + production(2*A);
}

ode_system! {
    struct Unsized;
    A[i] -> 0: 1 for i in 0..5;
}

ode_system! {
    struct Source;
    dA/dt = 1;
}

ode_system! {
    struct Reaching;
    part source: Source;
    source.A -> B: 1;
}

ode_system! {
    struct Units;
    independent t: s;
    param k: 1/s = 1, Vmax: mM = 1;
    state A: mM, B: mM, C: mM, D: M;
    A + 2B -> C: k;
    C -> A: rate Vmax;
    C -> D: k;
}

fn main() {}
