//! The stiff systems other than POLLU.

use crate::System;

/// Two linear equations with the eigenvalues -1 and -1000.
#[derive(Clone, Copy, Debug)]
pub struct StiffPair;

impl System<2> for StiffPair {
    #[inline]
    fn rhs(&self, _t: f64, &[c1, c2]: &[f64; 2], dy: &mut [f64; 2]) {
        *dy = [998.0 * c1 + 1998.0 * c2, -999.0 * c1 - 1999.0 * c2];
    }

    #[inline]
    fn jacobian(&self, _y: &[f64; 2], mut set: impl FnMut(usize, usize, f64)) {
        set(0, 0, 998.0);
        set(0, 1, 1998.0);
        set(1, 0, -999.0);
        set(1, 1, -1999.0);
    }
}

/// Robertson's autocatalytic reaction.
#[derive(Clone, Copy, Debug)]
pub struct Robertson {
    /// The three rate constants.
    pub rates: [f64; 3],
}

impl Default for Robertson {
    fn default() -> Self {
        Self { rates: [0.04, 3e7, 1e4] }
    }
}

impl System<3> for Robertson {
    #[inline]
    fn rhs(&self, _t: f64, &[a, b, c]: &[f64; 3], dy: &mut [f64; 3]) {
        let [k1, k2, k3] = self.rates;
        let (net, formation) = (k3 * b * c - k1 * a, k2 * b * b);
        *dy = [net, -net - formation, formation];
    }

    #[inline]
    fn jacobian(&self, &[_, b, c]: &[f64; 3], mut set: impl FnMut(usize, usize, f64)) {
        let [k1, k2, k3] = self.rates;
        set(0, 0, -k1);
        set(0, 1, k3 * c);
        set(0, 2, k3 * b);
        set(1, 0, k1);
        set(1, 1, -k3 * c - 2.0 * k2 * b);
        set(1, 2, -k3 * b);
        set(2, 1, 2.0 * k2 * b);
    }
}

/// Van der Pol's oscillator with μ = 1000.
#[derive(Clone, Copy, Debug)]
pub struct VanDerPol;

impl System<2> for VanDerPol {
    #[inline]
    fn rhs(&self, _t: f64, &[x, v]: &[f64; 2], dy: &mut [f64; 2]) {
        *dy = [v, 1000.0 * (1.0 - x * x) * v - x];
    }

    #[inline]
    fn jacobian(&self, &[x, v]: &[f64; 2], mut set: impl FnMut(usize, usize, f64)) {
        set(0, 1, 1.0);
        set(1, 0, -2000.0 * x * v - 1.0);
        set(1, 1, 1000.0 * (1.0 - x * x));
    }
}

/// HIRES, with its rate constants folded together.
#[derive(Clone, Copy, Debug)]
pub struct Hires;

impl System<8> for Hires {
    #[inline]
    fn rhs(&self, _t: f64, y: &[f64; 8], dy: &mut [f64; 8]) {
        let binding = 280.0 * y[5] * y[7];
        *dy = [
            -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007,
            1.71 * y[0] - 8.75 * y[1],
            -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4],
            8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3],
            -1.745 * y[4] + 0.43 * (y[5] + y[6]),
            -binding + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6],
            binding - 1.81 * y[6],
            1.81 * y[6] - binding,
        ];
    }

    #[inline]
    fn jacobian(&self, y: &[f64; 8], mut set: impl FnMut(usize, usize, f64)) {
        let (by_5, by_7) = (280.0 * y[7], 280.0 * y[5]);
        set(0, 0, -1.71);
        set(0, 1, 0.43);
        set(0, 2, 8.32);
        set(1, 0, 1.71);
        set(1, 1, -8.75);
        set(2, 2, -10.03);
        set(2, 3, 0.43);
        set(2, 4, 0.035);
        set(3, 1, 8.32);
        set(3, 2, 1.71);
        set(3, 3, -1.12);
        set(4, 4, -1.745);
        set(4, 5, 0.43);
        set(4, 6, 0.43);
        set(5, 3, 0.69);
        set(5, 4, 1.71);
        set(5, 5, -by_5 - 0.43);
        set(5, 6, 0.69);
        set(5, 7, -by_7);
        set(6, 5, by_5);
        set(6, 6, -1.81);
        set(6, 7, by_7);
        set(7, 5, -by_5);
        set(7, 6, 1.81);
        set(7, 7, -by_7);
    }
}

/// The Oregonator.
#[derive(Clone, Copy, Debug)]
pub struct Oregonator;

impl Oregonator {
    const S: f64 = 77.27;
    const Q: f64 = 8.375e-6;
    const W: f64 = 0.161;
}

impl System<3> for Oregonator {
    #[inline]
    fn rhs(&self, _t: f64, &[x, y, z]: &[f64; 3], dy: &mut [f64; 3]) {
        *dy = [
            Self::S * (y + x * (1.0 - Self::Q * x - y)),
            (z - (1.0 + x) * y) * (1.0 / Self::S),
            Self::W * (x - z),
        ];
    }

    #[inline]
    fn jacobian(&self, &[x, y, _]: &[f64; 3], mut set: impl FnMut(usize, usize, f64)) {
        set(0, 0, Self::S * (1.0 - 2.0 * Self::Q * x - y));
        set(0, 1, Self::S * (1.0 - x));
        set(1, 0, -y * (1.0 / Self::S));
        set(1, 1, -(1.0 + x) * (1.0 / Self::S));
        set(1, 2, 1.0 / Self::S);
        set(2, 0, Self::W);
        set(2, 2, -Self::W);
    }
}

/// The Brusselator on 500 points, with u and v interleaved so that the Jacobian is banded.
#[derive(Clone, Copy, Debug)]
pub struct Brusselator;

impl Brusselator {
    const POINTS: usize = 500;
    const DIFFUSION: f64 = 0.02 * 501.0 * 501.0;
    const EDGE: [f64; 2] = [1.0, 3.0];

    #[inline]
    fn cell(left: [f64; 2], [u, v]: [f64; 2], right: [f64; 2]) -> [f64; 2] {
        let reaction = u * u * v;
        [
            1.0 + reaction - 4.0 * u + Self::DIFFUSION * (left[0] - 2.0 * u + right[0]),
            3.0 * u - reaction + Self::DIFFUSION * (left[1] - 2.0 * v + right[1]),
        ]
    }
}

impl System<1000> for Brusselator {
    #[inline]
    fn rhs(&self, _t: f64, y: &[f64; 1000], dy: &mut [f64; 1000]) {
        let (y, dy, last) = (y.as_chunks().0, dy.as_chunks_mut().0, Self::POINTS - 1);
        dy[0] = Self::cell(Self::EDGE, y[0], y[1]);
        for i in 1..last {
            dy[i] = Self::cell(y[i - 1], y[i], y[i + 1]);
        }
        dy[last] = Self::cell(y[last - 1], y[last], Self::EDGE);
    }

    #[inline]
    fn jacobian(&self, y: &[f64; 1000], mut set: impl FnMut(usize, usize, f64)) {
        for i in (0..y.len()).step_by(2) {
            let (u, v) = (y[i], y[i + 1]);
            set(i, i, 2.0 * u * v - 4.0 - 2.0 * Self::DIFFUSION);
            set(i, i + 1, u * u);
            set(i + 1, i, 3.0 - 2.0 * u * v);
            set(i + 1, i + 1, -u * u - 2.0 * Self::DIFFUSION);
        }
        for i in 2..y.len() {
            set(i, i - 2, Self::DIFFUSION);
            set(i - 2, i, Self::DIFFUSION);
        }
    }

    #[inline]
    fn outer_index(i: usize) -> usize {
        i % 2 * Self::POINTS + i / 2
    }
}
