//! Lorenz's attractor: a table, a CSV file, the states in time and a phase portrait.

use ode_runtime::prelude::*;

ode_system! {
    /// Convection in a layer of fluid heated from below.
    struct Lorenz;
    param sigma = 10, rho = 28, beta = 8/3;
    state x = 1, y = 0, z = 0;

    dx/dt = sigma*(y - x);
    dy/dt = x*(rho - z) - y;
    dz/dt = x*y - beta*z;
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = Lorenz::default();
    let solution = Ivp::new(&model, model.initial_state(), 0.0..40.0).rtol(1e-10).solve()?;
    println!("{solution}\n{}", solution.stats());

    let eye = model.steady_state([8.0, 8.0, 25.0])?;
    println!("one wing circles the unstable steady state {eye:.4?}");

    std::fs::create_dir_all("target")?;
    solution.save_csv("target/lorenz.csv")?;
    solution.plot().title("The Lorenz system").save("target/lorenz.svg")?;
    solution
        .plot()
        .phase("x", "z")
        .title("The Lorenz attractor")
        .save("target/lorenz-phase.svg")?;
    println!("wrote target/lorenz.csv, target/lorenz.svg and target/lorenz-phase.svg");
    Ok(())
}
