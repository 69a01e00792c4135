//! The systems from applications, with the parameters in which the members of an ensemble differ.
//!
//! The other parameters are constants. Divisions by constants are written as products.

use crate::System;
use crate::calls::{Events, Trigger};

/// Three genes that repress each other: the messengers, then the proteins.
#[derive(Clone, Copy, Debug)]
pub struct Repressilator {
    /// The rate of transcription without a repressor.
    pub alpha: f64,
    /// The Hill exponent.
    pub n: f64,
}

impl System<6> for Repressilator {
    #[inline]
    fn rhs(&self, _t: f64, &[m1, m2, m3, p1, p2, p3]: &[f64; 6], dy: &mut [f64; 6]) {
        let transcription = |repressor: f64| self.alpha / (1.0 + repressor.powf(self.n)) + 0.216;
        *dy = [
            transcription(p3) - m1,
            transcription(p1) - m2,
            transcription(p2) - m3,
            0.2 * (m1 - p1),
            0.2 * (m2 - p2),
            0.2 * (m3 - p3),
        ];
    }
}

/// A drug with Michaelis-Menten elimination, and a dose after each interval.
#[derive(Clone, Copy, Debug)]
pub struct RepeatedDoses {
    /// The rate constant of absorption.
    pub ka: f64,
    /// The greatest rate of elimination.
    pub vmax: f64,
    /// The amount of each dose.
    pub dose: f64,
    /// The time between doses.
    pub interval: f64,
}

impl System<3> for RepeatedDoses {
    #[inline]
    fn rhs(&self, _t: f64, &[gut, plasma, tissue]: &[f64; 3], dy: &mut [f64; 3]) {
        let absorption = self.ka * gut;
        let exchange = 0.5 * plasma - 0.3 * tissue;
        *dy = [-absorption, absorption - exchange - self.vmax * plasma / (5.0 + plasma), exchange];
    }
}

impl Events<3> for RepeatedDoses {
    const TRIGGER: Trigger = Trigger::JumpAtIntervals;

    #[inline]
    fn interval(&self) -> f64 {
        self.interval
    }

    #[inline]
    fn jump(&self, [gut, plasma, tissue]: [f64; 3]) -> [f64; 3] {
        [gut + self.dose, plasma, tissue]
    }
}

/// The squid's giant axon under a constant current.
#[derive(Clone, Copy, Debug)]
pub struct HodgkinHuxley {
    /// The applied current.
    pub current: f64,
}

impl System<4> for HodgkinHuxley {
    #[inline]
    fn rhs(&self, _t: f64, &[v, m, h, n]: &[f64; 4], dy: &mut [f64; 4]) {
        let alpha_m = 0.1 * (v + 40.0) / (1.0 - (-0.1 * (v + 40.0)).exp());
        let beta_m = 4.0 * ((v + 65.0) * (-1.0 / 18.0)).exp();
        let alpha_h = 0.07 * (-0.05 * (v + 65.0)).exp();
        let beta_h = 1.0 / (1.0 + (-0.1 * (v + 35.0)).exp());
        let alpha_n = 0.01 * (v + 55.0) / (1.0 - (-0.1 * (v + 55.0)).exp());
        let beta_n = 0.125 * (-0.0125 * (v + 65.0)).exp();
        let sodium = 120.0 * m.powi(3) * h * (v - 50.0);
        let potassium = 36.0 * n.powi(4) * (v + 77.0);
        *dy = [
            self.current - sodium - potassium - 0.3 * (v + 54.4),
            alpha_m * (1.0 - m) - beta_m * m,
            alpha_h * (1.0 - h) - beta_h * h,
            alpha_n * (1.0 - n) - beta_n * n,
        ];
    }
}

/// A regularly spiking neuron with a reset.
#[derive(Clone, Copy, Debug)]
pub struct Izhikevich {
    /// The applied current.
    pub current: f64,
}

impl System<2> for Izhikevich {
    #[inline]
    fn rhs(&self, _t: f64, &[v, u]: &[f64; 2], dy: &mut [f64; 2]) {
        *dy = [0.04 * v * v + 5.0 * v + (140.0 + self.current) - u, 0.02 * (0.2 * v - u)];
    }
}

impl Events<2> for Izhikevich {
    const TRIGGER: Trigger = Trigger::JumpAtRoot;

    #[inline]
    fn condition(&[v, _]: &[f64; 2]) -> f64 {
        v - 30.0
    }

    #[inline]
    fn jump(&self, [_, u]: [f64; 2]) -> [f64; 2] {
        [-65.0, u + 8.0]
    }
}

/// A damped pendulum under a periodic torque.
#[derive(Clone, Copy, Debug)]
pub struct DrivenPendulum {
    /// The amplitude of the torque.
    pub torque: f64,
}

impl System<2> for DrivenPendulum {
    #[inline]
    fn rhs(&self, t: f64, &[angle, speed]: &[f64; 2], dy: &mut [f64; 2]) {
        *dy = [speed, self.torque * (2.0 / 3.0 * t).cos() - 0.1 * speed - angle.sin()];
    }
}
