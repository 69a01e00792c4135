//! Heat in a plate of 20 by 10, with one short edge at 100 and the others at 0: steady, and in time.

use ode_runtime::prelude::*;

ode_system! {
    /// The heat equation on the `nx` by `ny` interior points of a grid of spacing `h`.
    struct Plate;
    param nx: usize, ny: usize, h, alpha = 1, hot = 100;
    state u[nx][ny] = 0;

    du[i][j]/dt = alpha/h^2*(
          if i > 0 { u[i-1][j] } else { hot } + if i < nx - 1 { u[i+1][j] } else { 0 }
        + if j > 0 { u[i][j-1] } else { 0 }   + if j < ny - 1 { u[i][j+1] } else { 0 }
        - 4*u[i][j]
    ) for i in 0..nx for j in 0..ny;
}

/// The steady temperature at the centre, from the Fourier series.
const CENTRE: f64 = 5.48848997;

fn with_intervals(across: usize) -> Plate {
    Plate::with_defaults(2 * across - 1, across - 1, 10.0 / across as f64)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let centre = |state: &PlateState| state.u[state.u.len() / 2][state.u[0].len() / 2];

    println!("steady\n   grid    centre    error");
    for across in [2, 4, 8, 16, 32, 64] {
        let plate = with_intervals(across);
        let value = centre(&plate.steady_state(plate.initial_state())?);
        println!("{:3} x {:2}  {value:.5}  {:.1e}", plate.nx, plate.ny, value - CENTRE);
    }

    let plate = with_intervals(32);
    let steady = plate.steady_state(plate.initial_state())?;
    let heating =
        Ivp::new(&plate, plate.initial_state(), 0.0..80.0).rtol(1e-4).atol(1e-4).solve()?;
    println!("\nin time, {} x {}\n  t   centre", plate.nx, plate.ny);
    for t in [5.0, 10.0, 20.0, 40.0, 80.0] {
        println!("{t:3}  {:.5}", centre(&heating.at(t)?));
    }

    std::fs::create_dir_all("target")?;
    Plot::of_state(&plate, &steady).title("The steady plate").save("target/plate-steady.svg")?;
    heating
        .plot()
        .heat_map("u")
        .at([5.0])
        .title("The plate warming")
        .save("target/plate-early.svg")?;
    let axis = ["u[3][15]", "u[7][15]", "u[15][15]", "u[31][15]"];
    heating.plot().states(axis).title("Along the plate's axis").save("target/plate-time.svg")?;
    println!("\nwrote target/plate-steady.svg, target/plate-early.svg and target/plate-time.svg");
    Ok(())
}
