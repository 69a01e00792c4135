//! Recovers the rate constants of A -> B <-> C from a file of noisy measurements, starting ten times off.

use ode_runtime::prelude::*;

ode_system! {
    /// A first-order step, followed by a reversible one.
    struct Reactions;
    independent t: min;
    param k1: 1/min = 8, k2: 1/min = 0.03, k3: 1/min = 1;
    state A: mol/L = 1, B: mol/L = 0, C: mol/L = 0;

    A -> B: k1;
    B <-> C: k2, k3;
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/fit.csv");
    let data = Data::read_csv(std::env::args().nth(1).as_deref().unwrap_or(sample))?;

    let guess = Reactions::default();
    let run = Experiment::new(&guess, guess.initial_state(), 0.0..15.0);
    let run = run.measure_columns(&data, ["B", "C"])?;
    let rates = ["k1", "k2", "k3"];
    let fitted = Fit::new(run).estimate(rates).positive(rates).intervals(0.95).solve()?;
    println!("{fitted}");

    std::fs::create_dir_all("target")?;
    fitted.plot().title("A → B ⇌ C").save("target/fit.svg")?;
    println!("wrote target/fit.svg");
    Ok(())
}
