//! The observed orders of the textbook methods on a batch reactor: `cargo run --example convergence`.

use ode_runtime::prelude::*;

ode_system! {
    /// A reaction of order `n`, followed by its conversion `X = 1 - c`.
    struct Reactor;
    param n;
    dX/dt = (1 - X)^n;
}

fn study(method: impl Method, n: f64) -> Result<(), ode_runtime::Error> {
    let exact = |t: f64| {
        let c = if n == 1.0 { (-t).exp() } else { (1.0 + (n - 1.0) * t).powf(1.0 / (1.0 - n)) };
        [1.0 - c]
    };
    let table = Ivp::new(&Reactor { n }, [0.0], 0.0..2.0)
        .method(method)
        .convergence_to(exact, [20, 40, 80, 160, 320])?;
    println!("n = {n}, {table}\n");
    Ok(())
}

fn main() -> Result<(), ode_runtime::Error> {
    study(Euler, 1.0)?;
    study(Heun, 1.0)?;
    study(Midpoint, 1.0)?;
    study(Rk4, 1.0)?;
    study(LinearlyImplicitEuler, 2.0)?;
    // This method happens to be exact for a reaction of second order.
    study(LinearlyImplicitMidpoint, 2.0)?;
    study(LinearlyImplicitMidpoint, 3.0)
}
