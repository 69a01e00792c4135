//! The systems from applications at their usual parameters, which the compiler sees as constants.

use super::members;
use crate::System;
use crate::calls::{Events, Trigger};

macro_rules! fixed {
    ($($(#[$doc:meta])* $name:ident: $states:literal = $member:expr;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub struct $name;

        impl System<$states> for $name {
            #[inline]
            fn rhs(&self, t: f64, y: &[f64; $states], dy: &mut [f64; $states]) {
                $member.rhs(t, y, dy);
            }
        }
    )*};
}

const DRUG: members::RepeatedDoses =
    members::RepeatedDoses { ka: 1.2, vmax: 10.0, dose: 100.0, interval: 12.0 };
const NEURON: members::Izhikevich = members::Izhikevich { current: 10.0 };

fixed! {
    /// Three genes that repress each other.
    Repressilator: 6 = members::Repressilator { alpha: 216.0, n: 2.1 };
    /// One dose of a drug with Michaelis-Menten elimination.
    SaturableDrug: 3 = DRUG;
    /// The same drug, with a dose every 12 hours.
    RepeatedDoses: 3 = DRUG;
    /// The squid's giant axon under a constant current.
    HodgkinHuxley: 4 = members::HodgkinHuxley { current: 10.0 };
    /// A regularly spiking neuron with a reset.
    Izhikevich: 2 = NEURON;
    /// A damped pendulum under a periodic torque.
    DrivenPendulum: 2 = members::DrivenPendulum { torque: 0.3 };
}

impl Events<3> for RepeatedDoses {
    const TRIGGER: Trigger = members::RepeatedDoses::TRIGGER;

    #[inline]
    fn interval(&self) -> f64 {
        DRUG.interval
    }

    #[inline]
    fn jump(&self, y: [f64; 3]) -> [f64; 3] {
        DRUG.jump(y)
    }
}

impl Events<2> for Izhikevich {
    const TRIGGER: Trigger = members::Izhikevich::TRIGGER;

    #[inline]
    fn condition(y: &[f64; 2]) -> f64 {
        members::Izhikevich::condition(y)
    }

    #[inline]
    fn jump(&self, y: [f64; 2]) -> [f64; 2] {
        NEURON.jump(y)
    }
}
