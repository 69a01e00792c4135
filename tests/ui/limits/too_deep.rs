use ode_runtime::ode_system;

ode_system! {
    struct Nested;
    dx/dt = (((((((((((((((((((((((((((((((((((((((((((((((((((((((((((((((((
        (((((((((((((((((((((((((((((((((((((((((((((((((((((((((((((((((x))
        )))))))))))))))))))))))))))))))))))))))))))))))))))))))))))))))
        )))))))))))))))))))))))))))))))))))))))))))))))))))))))))))))))));
}

ode_system! {
    struct Order;
    d17x/dt17 = 0;
}

ode_system! {
    struct Ranges;
    dx/dt = sum(x
        for a in 0..2 for b in 0..2 for c in 0..2 for d in 0..2 for e in 0..2 for f in 0..2
        for g in 0..2 for h in 0..2 for i in 0..2 for j in 0..2 for k in 0..2 for l in 0..2
        for m in 0..2 for n in 0..2 for o in 0..2 for p in 0..2 for q in 0..2);
}

fn main() {}
