//! Only the mistakes are reported, however the model is used afterwards.

use ode_runtime::prelude::*;

ode_system! {
    pub struct Named;
    param k = 1, n: usize = 3;
    state x = 1, u[n] = 0;

    d2x/dt2 = -kk*x;
    du[i]/dt = 2x for i in 0..n;
    dy/dt = sine(x)
    pub let energy = k*x^2;
    when x < 0 { stop; }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = Named { k: 2.0, ..Default::default() };
    let y = NamedState { x: 1.0, dx_dt: 0.0, u: vec![0.0; 3], y: 0.0 };
    println!("{} {}", model.rhs(0.0, &y).x, model.jacobian(0.0, &y)[(0, 0)]);
    println!("{}", model.energy(0.0, &y));
    let solution = Ivp::new(&model, y, 0.0..1.0).method(Rodas5P).solve()?;
    println!("{}", solution.last().u[0] + solution.at(0.5)?.dx_dt);

    let rate = 2.0;
    let inline = ode_system! { dx/dt = -rate*2x };
    println!("{}", inline.solve([1.0], 0.0..1.0)?.last().x);
    Ok(())
}
