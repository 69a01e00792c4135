use ode_runtime::ode_system;

ode_system! {
    struct Misspelled;
    param a: Kg, b: meters/sec, c: mol/m3, d: furlong, e: degF, f: dB, g: dimensionless;
    param h: J/mol*K, i: m s-1, j: m^n, k: "m/s", l: -, m: mol/, n: m + s;
    param o: float, p: int;

    dx/dt = a + b + c + d + e + f + g + h + i + j + k + l + m + n + o + p;
}

fn main() {}
