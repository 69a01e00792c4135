//! The middle of three crates: its models have parts from `ode-models`, and are parts in the test suite.
//!
//! All that they read is private to this crate: a constant, a size, a function and a model.
#![no_std]

pub use hidden::Train;

const STAGES: usize = 2;

mod hidden {
    use ode_models::parts::{MixedTank as Vessel, Reactor};

    const VOLUME: f64 = 20.0;

    fn doubled(x: f64) -> f64 {
        2.0 * x
    }

    renamed::ode_system! {
        struct Meter;
        param reading = 0;
        state total = 0;
        dtotal/dt = self::doubled(reading);
    }

    renamed::ode_system! {
        /// Two tanks and a reactor that gives no heat.
        pub struct Train;
        param flow: L/min = 10, feed: mol/L = 1;
        part stage[i]: Vessel {
            V: self::VOLUME, q: flow, c_in: if i > 0 { stage[i-1].c } else { feed },
        } for i in 0..crate::STAGES;
        part reactor: Reactor { q: flow, A_in: stage[crate::STAGES - 1].c, heating: 0 };
        part meter: Meter { reading: stage[0].c };
    }
}
