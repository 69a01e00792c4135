//! A double pendulum in Cartesian coordinates, with its two rods as constraints.

use ode_runtime::prelude::*;

ode_system! {
    /// `p` and `q` are the tensions in the rods, over their lengths.
    struct DoublePendulum;
    independent t: s;
    param m1: kg = 1.5, m2: kg = 1, l1: m = 1, l2: m = 0.7, g: m/s^2 = 9.81;
    state x1: m = l1, dx1_dt = 0, y1: m = 0, dy1_dt = 0;
    state x2: m = l1, dx2_dt = 0, y2: m = l2, dy2_dt = 0;
    state p: N/m = 0, q: N/m = 0;

    m1*d2x1/dt2 = -p*x1 + q*(x2 - x1);
    m1*d2y1/dt2 = -p*y1 + q*(y2 - y1) - m1*g;
    m2*d2x2/dt2 = -q*(x2 - x1);
    m2*d2y2/dt2 = -q*(y2 - y1) - m2*g;
    l1^2 = x1^2 + y1^2;
    l2^2 = (x2 - x1)^2 + (y2 - y1)^2;
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = DoublePendulum::default();
    let solution = Ivp::new(&model, model.initial_state(), 0.0..8.0).rtol(1e-9).solve()?;
    let stretch = solution.states().map(|state| (state.x1.hypot(state.y1) - model.l1).abs());
    println!("the upper rod keeps its length to {:.0e} m", stretch.fold(0.0, f64::max));

    std::fs::create_dir_all("target")?;
    solution
        .plot()
        .phase("x2", "y2")
        .title("The path of the lower mass")
        .save("target/double-pendulum.svg")?;
    println!("wrote target/double-pendulum.svg");
    Ok(())
}
