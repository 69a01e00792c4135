//! The systems, as a careful user of the peers would write them. `ode-models` credits their authors.

mod applications;
mod cable;
mod coupled;
mod dual;
mod events;
pub mod members;
mod non_stiff;
mod pollu;
mod stiff;

pub use applications::{
    DrivenPendulum, HodgkinHuxley, Izhikevich, RepeatedDoses, Repressilator, SaturableDrug,
};
pub use cable::LuoRudyCable;
pub use coupled::{CarAxis, MackeyGlass, TransistorAmplifier};
pub use events::{BallWithDrag, LorenzSection};
pub use non_stiff::{Arenstorf, Lorenz, LotkaVolterra, Pleiades};
pub use pollu::Pollu;
pub use stiff::{Brusselator, Hires, Oregonator, Robertson, StiffPair, VanDerPol};

use crate::calls::solvers_for_the_end;
use crate::solvers::{banded, delayed, explicit, fastest_explicit, implicit, mass};
use crate::{Problem, Solver};

macro_rules! problems {
    ($($system:ty => $solvers:expr;)*) => {$(
        impl Problem for $system {
            // Keeps the solvers' instances in this crate.
            #[inline(never)]
            fn solvers() -> Vec<Solver<Self>> {
                $solvers
            }
        }
    )*};
}

problems! {
    // Mild enough that an explicit method has a chance.
    StiffPair => implicit().into_iter().chain(explicit()).collect();
    Robertson => implicit();
    VanDerPol => implicit();
    Hires => implicit();
    Oregonator => implicit();
    Pollu => implicit();
    Brusselator => banded(2);
    LotkaVolterra => explicit();
    Lorenz => explicit();
    Arenstorf => explicit();
    Pleiades => explicit();
    Repressilator => explicit();
    SaturableDrug => explicit();
    HodgkinHuxley => explicit();
    DrivenPendulum => explicit();
    LuoRudyCable => implicit().into_iter().map(cable::restarted_at_the_pulse).collect();
    TransistorAmplifier => mass::index_one();
    CarAxis => mass::radau();
    MackeyGlass => delayed::explicit();
    members::RepeatedDoses => solvers_for_the_end();
    members::Izhikevich => solvers_for_the_end();
    members::HodgkinHuxley => fastest_explicit();
    members::DrivenPendulum => fastest_explicit();
    members::Repressilator => fastest_explicit();
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::System;

    /// Each right-hand side is at most quadratic in any one state, so a wide central difference
    /// is exact up to rounding.
    fn assert_jacobian<S: System<N>, const N: usize>(system: S) {
        let y: [f64; N] = std::array::from_fn(|i| 1.0 + (i as f64).sin() / 2.0);
        let mut analytic = vec![[0.0; N]; N];
        system.jacobian(&y, |row, column, value| analytic[column][row] = value);
        for (column, analytic) in analytic.iter().enumerate() {
            let [below, above] = [-0.5, 0.5].map(|shift| {
                let (mut y, mut dy) = (y, [0.0; N]);
                y[column] += shift;
                system.rhs(0.0, &y, &mut dy);
                dy
            });
            for row in 0..N {
                let error = (above[row] - below[row] - analytic[row]).abs();
                let rounding = 1e-11 * (1.0 + above[row].abs() + below[row].abs());
                assert!(error <= rounding, "entry ({row}, {column}) is off by {error}");
            }
        }
    }

    #[test]
    fn jacobians_agree_with_differences() {
        assert_jacobian(StiffPair);
        assert_jacobian(Robertson::default());
        assert_jacobian(VanDerPol);
        assert_jacobian(Hires);
        assert_jacobian(Oregonator);
        assert_jacobian(Pollu);
        assert_jacobian(Brusselator);
    }
}
