//! The systems of the calls, and their events.

use super::{Izhikevich, Lorenz, LotkaVolterra, RepeatedDoses};
use crate::System;
use crate::calls::{Call, CallSolver, Events, Trigger, solvers, solvers_for_a_grid};

macro_rules! calls {
    ($($system:ty => $solvers:expr;)*) => {$(
        impl Call for $system {
            // Keeps the solvers' instances in this crate.
            #[inline(never)]
            fn solvers() -> Vec<CallSolver<Self>> {
                $solvers
            }
        }
    )*};
}

calls! {
    Lorenz => solvers();
    LotkaVolterra => solvers_for_a_grid();
    LorenzSection => solvers();
    Izhikevich => solvers();
    RepeatedDoses => solvers();
    BallWithDrag => solvers();
}

impl Events<3> for Lorenz {}

impl Events<2> for LotkaVolterra {}

/// Lorenz's model, recording each rise of z through 27.
#[derive(Clone, Copy, Debug)]
pub struct LorenzSection;

impl System<3> for LorenzSection {
    #[inline]
    fn rhs(&self, t: f64, y: &[f64; 3], dy: &mut [f64; 3]) {
        Lorenz { rho: 28.0 }.rhs(t, y, dy);
    }
}

impl Events<3> for LorenzSection {
    const TRIGGER: Trigger = Trigger::RecordedRoot;

    #[inline]
    fn condition(&[_, _, z]: &[f64; 3]) -> f64 {
        z - 27.0
    }
}

/// A bouncing ball with quadratic drag.
#[derive(Clone, Copy, Debug)]
pub struct BallWithDrag;

impl System<2> for BallWithDrag {
    #[inline]
    fn rhs(&self, _t: f64, &[_, v]: &[f64; 2], dy: &mut [f64; 2]) {
        *dy = [v, -9.81 - 0.02 * v * v.abs()];
    }
}

impl Events<2> for BallWithDrag {
    const TRIGGER: Trigger = Trigger::JumpAtRoot;

    #[inline]
    fn condition(&[y, _]: &[f64; 2]) -> f64 {
        -y
    }

    #[inline]
    fn jump(&self, [y, v]: [f64; 2]) -> [f64; 2] {
        [y, -0.9 * v]
    }
}
