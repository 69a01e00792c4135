//! Robertson's reaction as a user of diffsol would solve it.

use diffsol::{NalgebraLU, NalgebraMat, OdeBuilder, OdeSolverMethod};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let problem = OdeBuilder::<NalgebraMat<f64>>::new()
        .p([0.04, 3e7, 1e4])
        .rtol(1e-6)
        .atol([1e-9])
        .rhs_implicit(
            |y, k, _t, dy| {
                dy[0] = -k[0] * y[0] + k[2] * y[1] * y[2];
                dy[2] = k[1] * y[1] * y[1];
                dy[1] = -dy[0] - dy[2];
            },
            |y, k, _t, v, product| {
                product[0] = -k[0] * v[0] + k[2] * (v[1] * y[2] + y[1] * v[2]);
                product[2] = 2.0 * k[1] * y[1] * v[1];
                product[1] = -product[0] - product[2];
            },
        )
        .init(|_k, _t, y| y.copy_from_slice(&[1.0, 0.0, 0.0]), 3)
        .build()?;
    let mut solver = problem.bdf::<NalgebraLU<f64>>()?;
    solver.solve(1e5)?;
    println!("{:?}", solver.state().y);
    Ok(())
}
