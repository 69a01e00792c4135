//! A feedback loop with a dead time: the water feels as the tap stood some seconds ago.

use ode_runtime::prelude::*;

ode_system! {
    struct Shower;
    independent t: s;
    param wanted: degC = 38, haste: 1/s = 0.3, pipe: s = 4, skin: s = 0.5;
    state tap: degC = 20, felt: degC = 20;

    dtap/dt = haste*(wanted - felt);
    skin*dfelt/dt = tap(t - pipe) - felt;
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = Shower::default();
    let solution = model.solve(model.initial_state(), 0.0..90.0)?;
    let hottest = solution.column("felt")?.into_iter().fold(0.0, f64::max);
    println!("the water overshoots to {hottest:.1} °C");

    std::fs::create_dir_all("target")?;
    solution.plot().title("A shower with a long pipe").save("target/shower.svg")?;
    println!("wrote target/shower.svg");
    Ok(())
}
