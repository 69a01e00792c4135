//! Recovers the rate constants of A -> B <-> C from noisy measurements, starting ten times off.

use ode_runtime::prelude::*;

ode_system! {
    /// A first-order step, followed by a reversible one.
    struct Reactions;
    param k1, k2, k3;
    state a = 1, b = 0, c = 0;

    da/dt = -k1*a;
    db/dt = k1*a - k2*b + k3*c;
    dc/dt = k2*b - k3*c;
}

/// Nearly normal noise of variance 1, as the sum of twelve uniform numbers.
fn noise(seed: &mut u64) -> f64 {
    let mut uniform = || {
        *seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (*seed >> 11) as f64 / (1_u64 << 53) as f64
    };
    (0..12).map(|_| uniform()).sum::<f64>() - 6.0
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let truth = Reactions { k1: 0.8, k2: 0.3, k3: 0.1 };
    let exact = Ivp::new(&truth, truth.initial_state(), 0.0..15.0).output_every(0.5).solve()?;
    let mut seed = 1;
    let b: Vec<f64> = exact.states().map(|y| y.b + 0.01 * noise(&mut seed)).collect();
    let c: Vec<f64> = exact.states().map(|y| y.c + 0.01 * noise(&mut seed)).collect();

    let guess = Reactions { k1: 8.0, k2: 0.03, k3: 1.0 };
    let run = Experiment::new(&guess, guess.initial_state(), 0.0..15.0)
        .measure("b", exact.times(), &b)
        .measure("c", exact.times(), &c);
    let rates = ["k1", "k2", "k3"];
    let fitted = Fit::new(run).estimate(rates).positive(rates).solve()?;

    println!("start  {guess:?}\ntruth  {truth:?}\n\n{fitted}");
    Ok(())
}
