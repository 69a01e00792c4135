//! A gas dissolves in a liquid film, diffuses and reacts: a two-point boundary value problem.
//!
//! With `--features plot` it also draws the profile.

use ode_runtime::prelude::*;

ode_system! {
    /// Diffusion with a first-order reaction.
    struct Film;
    independent x: m;
    param D: m^2/s = 1e-8, k: 1/s = 10;
    state c: mol/m^3, q: mol/(m^2*s);

    dc/dx = -q/D;
    dq/dx = -k*c;
}

const THICKNESS: f64 = 1e-4;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The second reaction is so fast that a single shot would magnify an error by e^100.
    for film in [Film::default(), Film { k: 1e4, ..Film::default() }] {
        let result = Bvp::new(&film, 0.0..THICKNESS)
            .start("c", 1.0)
            .end("c", 0.0)
            .guess(FilmState { c: 1.0, q: 2e-4 })
            .solve()?;

        let hatta = THICKNESS * (film.k / film.D).sqrt();
        println!("Hatta number {hatta:.2}\n{result}");
        println!("interface flux  {:.9e}", result.solution().first().q);
        println!("closed form     {:.9e}\n", film.D / THICKNESS * hatta / hatta.tanh());

        #[cfg(feature = "plot")]
        {
            std::fs::create_dir_all("target")?;
            let path = format!("target/film-{hatta:.0}.svg");
            let title = format!("Liquid film at a Hatta number of {hatta:.2}");
            result.solution().plot().states(["c"]).title(title).save(&path)?;
            println!("wrote {path}\n");
        }
    }
    Ok(())
}
