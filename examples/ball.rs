//! A bouncing ball: an event that changes the state, and what happens when events pile up.

use ode_runtime::prelude::*;

ode_system! {
    /// A ball dropped on a floor.
    struct Ball;
    param g = 9.81, restitution = 0.8;
    state y = 1, v = 0;

    dy/dt = v;
    dv/dt = -g;
    when y < 0 { v = -restitution*v; }
}

fn main() -> Result<(), ode_runtime::Error> {
    let ball = Ball::default();
    let solution = ball.solve(ball.initial_state(), 0.0..3.0)?;
    println!("impact at      speed before   speed after");
    for impact in solution.events() {
        println!("{:.9} s  {:8.4} m/s   {:7.4} m/s", impact.t, -impact.before.v, impact.after.v);
    }

    // The bounces shorten geometrically, so infinitely many fall before t = 4.0637.
    if let Err(error) = ball.solve(ball.initial_state(), 0.0..10.0) {
        println!("\nOver ten seconds the model has no solution:\n{error}");
    }
    Ok(())
}
