use ode_runtime::ode_system;

macro_rules! doubled {
    ([] $($tokens:tt)*) => { ode_system! { struct Long; dx/dt = $($tokens)*; } };
    ([$_:tt $($levels:tt)*] $tokens:tt) => { doubled!([$($levels)*] ($tokens + $tokens)); };
}

doubled!([1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17] x);

ode_system! {
    struct Expanded;
    fn a(x) = sin(x) + x;
    fn b(x) = a(a(a(a(a(a(a(a(x))))))));
    fn c(x) = b(b(b(b(b(b(b(b(x))))))));
    fn e(x) = c(c(c(c(c(c(c(c(x))))))));
    fn f(x) = e(e(e(e(e(e(e(e(x))))))));
    fn g(x) = f(f(f(f(f(f(f(f(x))))))));
    fn h(x) = g(g(g(g(g(g(g(g(x))))))));
    fn k(x) = h(h(h(h(h(h(h(h(x))))))));

    dx/dt = k(x);
}

fn main() {}
