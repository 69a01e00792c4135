//! The non-stiff systems from applications. Divisions by constants are written as products.

use crate::System;

/// Three genes that repress each other: the messengers, then the proteins.
#[derive(Clone, Copy, Debug)]
pub struct Repressilator;

impl System<6> for Repressilator {
    #[inline]
    fn rhs(&self, _t: f64, &[m1, m2, m3, p1, p2, p3]: &[f64; 6], dy: &mut [f64; 6]) {
        let transcription = |repressor: f64| 216.0 / (1.0 + repressor.powf(2.1)) + 0.216;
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

/// A drug with Michaelis-Menten elimination.
#[derive(Clone, Copy, Debug)]
pub struct SaturableDrug;

impl System<3> for SaturableDrug {
    #[inline]
    fn rhs(&self, _t: f64, &[gut, plasma, tissue]: &[f64; 3], dy: &mut [f64; 3]) {
        let absorption = 1.2 * gut;
        let exchange = 0.5 * plasma - 0.3 * tissue;
        *dy = [-absorption, absorption - exchange - 10.0 * plasma / (5.0 + plasma), exchange];
    }
}

/// The squid's giant axon under a constant current.
#[derive(Clone, Copy, Debug)]
pub struct HodgkinHuxley;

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
            10.0 - sodium - potassium - 0.3 * (v + 54.4),
            alpha_m * (1.0 - m) - beta_m * m,
            alpha_h * (1.0 - h) - beta_h * h,
            alpha_n * (1.0 - n) - beta_n * n,
        ];
    }
}

/// A damped pendulum under a periodic torque.
#[derive(Clone, Copy, Debug)]
pub struct DrivenPendulum;

impl System<2> for DrivenPendulum {
    #[inline]
    fn rhs(&self, t: f64, &[angle, speed]: &[f64; 2], dy: &mut [f64; 2]) {
        *dy = [speed, 0.3 * (2.0 / 3.0 * t).cos() - 0.1 * speed - angle.sin()];
    }
}
