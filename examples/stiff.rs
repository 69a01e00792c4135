//! A stiff pair, with the rates 1 and 1000, by an explicit method and two implicit ones.

use ode_runtime::prelude::*;

ode_system! {
    /// `c1 = 2 exp(-t) - exp(-1000 t)` and `c2 = exp(-1000 t) - exp(-t)`.
    struct StiffPair;
    state c1 = 1, c2 = 0;

    dc1/dt =  998*c1 + 1998*c2;
    dc2/dt = -999*c1 - 1999*c2;
}

/// The largest error at any point of the solution.
fn error(solution: &Solution<StiffPairState>) -> f64 {
    let errors = solution.iter().map(|(t, y)| {
        let (slow, fast) = ((-t).exp(), (-1000.0 * t).exp());
        (y.c1 - (2.0 * slow - fast)).abs().max((y.c2 - (fast - slow)).abs())
    });
    errors.fold(0.0, f64::max)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = StiffPair;
    let problem = || Ivp::new(&model, model.initial_state(), 0.0..1.0).rtol(1e-3).atol(1e-6);
    let dopri = problem().method(Dopri5).solve()?;
    let rodas = problem().method(Rodas5P).solve()?;
    let bdf = problem().method(Bdf).solve()?;

    println!("method    steps  largest error");
    for (name, solution) in [("Dopri5", &dopri), ("Rodas5P", &rodas), ("Bdf", &bdf)] {
        println!("{name:8} {:6}  {:13.1e}", solution.stats().steps, error(solution));
    }

    let title = format!("The stiff pair in {} steps of Rodas5P", rodas.stats().steps);
    std::fs::create_dir_all("target")?;
    rodas.plot().log_x().title(title).save("target/stiff.svg")?;
    println!("wrote target/stiff.svg");
    Ok(())
}
