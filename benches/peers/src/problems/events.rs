//! The systems of the calls, and their events.

use super::{Lorenz, LotkaVolterra, SaturableDrug};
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

/// A regularly spiking neuron with a reset.
#[derive(Clone, Copy, Debug)]
pub struct Izhikevich;

impl System<2> for Izhikevich {
    #[inline]
    fn rhs(&self, _t: f64, &[v, u]: &[f64; 2], dy: &mut [f64; 2]) {
        *dy = [0.04 * v * v + 5.0 * v + 150.0 - u, 0.02 * (0.2 * v - u)];
    }
}

impl Events<2> for Izhikevich {
    const TRIGGER: Trigger = Trigger::JumpAtRoot;

    #[inline]
    fn condition(&[v, _]: &[f64; 2]) -> f64 {
        v - 30.0
    }

    #[inline]
    fn jump([_, u]: [f64; 2]) -> [f64; 2] {
        [-65.0, u + 8.0]
    }
}

/// The saturable drug, with a dose every 12 hours.
#[derive(Clone, Copy, Debug)]
pub struct RepeatedDoses;

impl System<3> for RepeatedDoses {
    #[inline]
    fn rhs(&self, t: f64, y: &[f64; 3], dy: &mut [f64; 3]) {
        SaturableDrug.rhs(t, y, dy);
    }
}

impl Events<3> for RepeatedDoses {
    const TRIGGER: Trigger = Trigger::JumpEvery(12.0);

    #[inline]
    fn jump([gut, plasma, tissue]: [f64; 3]) -> [f64; 3] {
        [gut + 100.0, plasma, tissue]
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
    fn jump([y, v]: [f64; 2]) -> [f64; 2] {
        [y, -0.9 * v]
    }
}
