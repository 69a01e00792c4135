//! How long does it take to flush a salt tank down to a tenth? An event that stops the solve.

use ode_runtime::prelude::*;

ode_system! {
    /// A stirred tank fed with fresh water.
    struct Tank;
    independent t: min;
    param V: L = 1000, q: L/min = 1, c_in: g/L = 0;
    state c: g/L = 35;

    V*dc/dt = q*(c_in - c);
    when c < 3.5 { stop; }
}

fn main() -> Result<(), ode_runtime::Error> {
    let tank = Tank::default();
    let solution = Ivp::new(&tank, tank.initial_state(), 0.0..1e4).rtol(1e-10).solve()?;
    println!("down to {:.1} g/L after {:.6} min", solution.last().c, solution.last_time());
    println!("the closed form gives  {:.6} min", tank.V / tank.q * 10_f64.ln());
    Ok(())
}
