//! A plant from the parts of another crate. A controller heats the feed to hold the reactor's temperature.

use ode_models::parts::{Controller, HeatExchanger, MixedTank, Reactor};
use ode_runtime::prelude::*;

ode_system! {
    struct Plant;
    param flow: L/min = 10, wanted: K = 345, feed: mol/L = 1, sensor_lag: min = 0.5;

    // After two hours the feed turns richer, and the reaction gives more heat.
    part mixer: MixedTank { q: flow, c_in: if t < 120 { feed } else { 1.5*feed } };
    part heater: HeatExchanger { q: flow, T_wall: control.output };
    part reactor: Reactor { q: flow, A_in: mixer.c, T_in: heater.T_out };
    part control: Controller {
        setpoint: wanted, measured: reactor.T(t - sensor_lag),
        gain: 4, reset_time: 10, low: 300, high: 360,
    };
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut plant = Plant::default();
    plant.mixer.V = 50.0;
    let solution = plant.solve(plant.initial_state(), 0.0..240.0)?;
    let end = solution.last();
    println!("the reactor ends at {:.2} K, and gives {:.3} mol/L", end.reactor.T, end.reactor.B);

    std::fs::create_dir_all("target")?;
    let plot = solution.plot().states(["reactor.T", "heater.T[4]"]);
    plot.title("A reactor under control").save("target/plant.svg")?;
    println!("wrote target/plant.svg");
    Ok(())
}
